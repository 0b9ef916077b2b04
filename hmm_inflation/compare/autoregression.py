"""The statistical rival: a 2x2 Markov-switching AR(2) of log inflation.

One chain moves the coefficients and an independent one the variance. Densities are of gross
inflation, like the structural model's, and cover the same months: the lag before pi_0 is
taken to be pi_0.
"""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters import forward_backward, hamilton
from estimation.filters.markov import joint_chain, neighbour_chain
from estimation.mle.problem import Problem
from estimation.parameters import Parameter, Space
from estimation.runtime import vector_math
from hmm_inflation.model.inputs import Sample, padded_sample
from hmm_inflation.observations import require_estimable

NAME = "Markov-switching AR(2)"
# As with the structural model, rounded data make the likelihood unbounded without a floor.
_SIGMA_FLOOR = 1e-3
_LARGEST_COEFFICIENT = 10.0


def _standardised(params: dict[str, Array], sample: Sample) -> tuple[Array, Array]:
    """Residuals over sigma, and the log of what divides their density: each (4, T)."""
    logs = vector_math.log(jnp.asarray(sample.gross))
    now, last, before = logs[1:], logs[:-1], jnp.append(logs[:1], logs[:-2])
    intercept, ar1, ar2 = (params[name][:, None] for name in ("intercept", "ar1", "ar2"))
    residual = now - intercept - ar1 * last - ar2 * before
    z = residual[:, None] * (1 / params["sigma"][:, None])
    log_scale = jnp.tile(jnp.log(params["sigma"]), 2)[:, None] + vector_math.LOG_SQRT_2PI + now
    return z.reshape(4, -1), log_scale


def _chain(params: dict[str, Array]) -> tuple[Array, Array]:
    transition = joint_chain(neighbour_chain(params["stay_c"]), neighbour_chain(params["stay_v"]))
    return transition.mean(axis=0), transition


def _objective(params: dict[str, Array], sample: Sample) -> Array:
    z, log_scale = _standardised(params, sample)
    density = jnp.where(sample.observed, vector_math.exp(-0.5 * z**2 - log_scale), 1.0)
    return forward_backward.log_likelihood(*_chain(params), density)


def one_step(params: dict[str, Array], sample: Sample) -> tuple[Array, Array]:
    """Each month's log density, and its rank in the prediction, given the months before."""
    z, log_scale = _standardised(params, sample)
    logs = jnp.where(sample.observed, -0.5 * z**2 - log_scale, 0.0)
    forward = hamilton.hamilton_filter(*_chain(params), logs.T)
    ranks = (forward.predicted.probabilities * vector_math.normal_tail(-z.T)).sum(axis=1)
    return jnp.where(sample.observed, forward.contributions, 0.0), ranks


def _contributions(params: dict[str, Array], sample: Sample) -> Array:
    return one_step(params, sample)[0]


def _draw_start(rng: np.random.Generator, logs: np.ndarray) -> dict[str, Any]:
    changes = np.abs(np.diff(logs)) + _SIGMA_FLOOR
    ar1, ar2 = rng.uniform(0, 1, 2), rng.uniform(-0.2, 0.3, 2)
    typical = np.quantile(logs, [rng.uniform(0.5, 1), rng.uniform(0, 0.7)])
    wide = max(changes.max() / 8, changes.std())
    return {
        "intercept": typical * (1 - ar1 - ar2),
        "ar1": ar1,
        "ar2": ar2,
        "sigma": np.array([wide, np.median(changes)]) * np.exp(rng.uniform(-0.7, 0.7, 2)),
        "stay_c": 1 - np.exp(rng.uniform(-5, -0.5, 2)),
        "stay_v": 1 - np.exp(rng.uniform(-5, -0.5, 2)),
    }


def autoregression_problem(gross: np.ndarray, room_for: int = 0) -> Problem:
    """Pose the rival's estimation for the shared search."""
    logs = np.log(gross)
    reach = 2 * float(np.abs(logs).max()) + 0.01
    space = Space(
        (
            Parameter("intercept", -reach, reach, 2),
            Parameter("ar1", -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT, 2),
            Parameter("ar2", -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT, 2),
            Parameter("sigma", _SIGMA_FLOOR, 2 * reach, 2, log_scale=True, descending=True),
            Parameter("stay_c", 0.0, 1.0, 2),
            Parameter("stay_v", 0.0, 1.0, 2),
        )
    )
    require_estimable(gross, len(space.labels), NAME)
    return Problem(
        objective=_objective,
        contributions=_contributions,
        space=space,
        data=padded_sample(gross, room_for),
        draw_start=functools.partial(_draw_start, logs=logs),
    )
