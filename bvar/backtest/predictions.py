"""One origin's forecast, with the log of its density at what then happened."""

from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp

from bvar import conditioning, dynamics
from bvar.fit.system import System
from bvar.forecast import draws as uncertainty
from bvar.forecast import projection
from bvar.forecast.course import course_of
from bvar.forecast.projection import Outlook
from estimation.runtime.jit import tuned_jit

_paths = tuned_jit(jax.vmap(dynamics.simulate))
_deviations = tuned_jit(jax.vmap(conditioning.path_deviation))


class Prediction(NamedTuple):
    """Each array is (H, n)."""

    point: np.ndarray
    bands: uncertainty.Bands
    log_density: np.ndarray


def normal(
    mean: np.ndarray, deviation: np.ndarray, outlook: Outlook, outcomes: np.ndarray
) -> Prediction:
    """Describe a normal forecast."""
    bands = uncertainty.normal_bands(mean, deviation, outlook.levels)
    return Prediction(mean, bands, _log_density(outcomes - mean, deviation))


def predict(system: System, exog: np.ndarray, outlook: Outlook, outcomes: np.ndarray) -> Prediction:
    """Forecast as `Fit.forecast` does. With full bands, the density is a mixture over the draws.

    In the paper's model a draw's path is normal given its parameters. In the robust one it is
    Student given its parameters and its earlier steps, and the first step is Student outright.
    """
    course, known = course_of(system, exog), system.posterior()
    plan = projection.free_plan(course, known.states.mean, np.linalg.cholesky(known.sigma))
    if outlook.bands == "simple":
        return normal(plan.point, plan.deviation(), outlook, outcomes)
    projection.require_affordable([plan], known.states.mean.shape[1], outlook.draws)
    sampler = uncertainty.Sampler(known, outlook.seed)

    def draw(size: int) -> np.ndarray:
        future, shocks, factors = sampler.futures_and_factors(course.start, size)
        paths = np.asarray(_paths(future, shocks))
        if known.noise:
            means = paths - (future.impact @ shocks[..., None])[..., 0]
            scales, tail = np.sqrt(known.noise.variance * factors), known.noise.volatility.tail
            means[:, 0], scales[:, 0] = (
                plan.point[0],
                np.sqrt(np.diag(known.sigma) * (1 - 2 * tail)),
            )
        else:
            means, scales, tail = _paths(future, 0 * shocks), _deviations(future), 0
        return np.stack(
            [paths, _log_density(outcomes - np.asarray(means), np.asarray(scales), tail)], axis=1
        )

    numbers = plan.point.size * (known.states.mean.shape[1] + plan.point.size * (not known.noise))
    paths, logs = uncertainty.in_batches(draw, outlook.draws, numbers).swapaxes(0, 1)
    bands = uncertainty.quantile_bands(uncertainty.tamed(paths), outlook.levels)
    mixture = logsumexp(np.nan_to_num(logs, nan=-1e300), axis=0) - np.log(len(logs))
    return Prediction(plan.point, bands, mixture)


def _log_density(errors: np.ndarray, scales: np.ndarray, tail: float = 0) -> np.ndarray:
    """Give the log density of a Student-t with ``1 / tail`` degrees of freedom, or a normal."""
    from scipy import stats

    with np.errstate(over="ignore", invalid="ignore"):
        return (stats.t(1 / tail) if tail else stats.norm).logpdf(errors / scales) - np.log(scales)
