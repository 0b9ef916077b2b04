"""A statistical rival: a 2x2 Markov-switching AR(2) of log inflation.

    y_t = intercept[c] + ar1[c] y_{t-1} + ar2[c] y_{t-2} + sigma[v] e_t,    e_t ~ N(0, 1)

y is log gross inflation. One chain, c, moves the coefficients and an independent one, v, the
variance, as in the rival of Sargent, Williams and Zha's table 2. Densities are of gross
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


def one_step(params: dict[str, Array], sample: Sample) -> tuple[Array, Array, Array, Array]:
    """Each month's log density, rank and state probabilities given the months before; the chain."""
    z, log_scale = _standardised(params, sample)
    logs = jnp.where(sample.observed, -0.5 * z**2 - log_scale, 0.0)
    forward = hamilton.hamilton_filter(*_chain(params), logs.T)
    predicted = forward.predicted.probabilities
    ranks = (predicted * vector_math.normal_tail(-z.T)).sum(axis=1)
    density = jnp.where(sample.observed, forward.contributions, 0.0)
    return density, ranks, predicted, _chain(params)[1]


def simulate(
    params: dict[str, Any],
    predicted: np.ndarray,
    transition: np.ndarray,
    last_two: np.ndarray,
    draws: int,
    months: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Simulate log inflation, (draws, months), from the first month's `predicted` states."""
    logs, (before, last), chances = np.empty((draws, months)), last_two, predicted[None]
    for month in range(months):
        state = (rng.random((draws, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
        c, v = np.divmod(state, 2)
        mean = params["intercept"][c] + params["ar1"][c] * last + params["ar2"][c] * before
        logs[:, month] = mean + params["sigma"][v] * rng.standard_normal(draws)
        before, last, chances = last, logs[:, month], transition[state]
    return logs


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
    slope: dict[str, Any] = {"lower": -_LARGEST_COEFFICIENT, "upper": _LARGEST_COEFFICIENT}
    slope |= {"shape": 2, "prior": "normal(0, 1)"}
    stay: dict[str, Any] = {"lower": 0.0, "upper": 1.0, "shape": 2, "prior": "beta(8, 1)"}
    spread: dict[str, Any] = {"log_scale": True, "descending": True, "prior": "lognormal(0.01, 2)"}
    space = Space(
        (
            Parameter("intercept", -reach, reach, 2, meaning="Intercept", prior="normal(0, 0.2)"),
            Parameter("ar1", meaning="Response to last month", **slope),
            Parameter("ar2", meaning="Response to the month before", **slope),
            Parameter("sigma", _SIGMA_FLOOR, 2 * reach, 2, meaning="Size of shocks", **spread),
            Parameter("stay_c", meaning="Monthly chance that the coefficients last", **stay),
            Parameter("stay_v", meaning="Monthly chance that the variance lasts", **stay),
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
