"""A statistical rival: a score-driven trend, cycle and seasons, with Student errors.

    y_t = level_t + cycle_t + season_t + s_t z_t,      z_t ~ t(tail)
    log s_t = log scale + h_t + slope log(sqrt(1 + ((level_t + cycle_t) / 0.01)^2))

y is log gross inflation. With w = (tail + 1) / (tail + z^2), the scores of the density in its
mean and its log scale are proportional to u = s z w and v = z^2 w - 1, and move the states:

    level += gain_level u         cycle = decay cycle + gain_cycle u
    season += gain_season u       h = memory h + gain_scale v

An outlier has a small w, so it moves little. The month's own season takes the update, and the
others give it back evenly. It is damped when s is large, or a hyperinflation would set the
seasons for decades. The class is that of Creal, Koopman and Lucas (2013) and Harvey (2013).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from estimation.mle.problem import Problem
from estimation.parameters import Parameter, Space
from estimation.runtime.jit import one_kernel
from hmm_inflation.model.inputs import Sample, padded_sample
from hmm_inflation.observations import require_estimable

NAME = "score-driven trend"
_ONE_PERCENT = 0.01
_SEASON_UPDATE = np.eye(12)[0] - 1 / 12

# The floor under the scale keeps the likelihood of rounded data bounded.
_SPACE = Space(
    (
        Parameter("gain_level", 0.0, 1.5, meaning="Response of the level", start=0.15),
        Parameter("gain_cycle", 0.0, 1.5, meaning="Response of the cycle", start=0.3),
        Parameter("decay", 0.0, 0.98, meaning="Persistence of the cycle", start=0.6),
        Parameter("gain_season", 0.0, 0.5, meaning="Response of the seasons", start=0.05),
        Parameter("scale", 3e-4, 0.3, meaning="Scale of errors", log_scale=True, start=0.005),
        Parameter("slope", 0.0, 1.5, meaning="Rise of the scale with inflation", start=0.6),
        Parameter("gain_scale", 0.0, 0.5, meaning="Response of the scale", start=0.1),
        Parameter("memory", 0.0, 0.999, meaning="Persistence of the scale", start=0.9),
        Parameter("tail", 2.0, 100.0, meaning="Degrees of freedom", log_scale=True, start=4.0),
    )
)


class State(NamedTuple):
    """What is known before a month. The seasons are on the last axis, that month's first."""

    level: Any
    cycle: Any
    seasons: Any
    log_scale: Any


def predict(params: dict[str, Any], state: State, xp: Any = jnp) -> tuple[Any, Any]:
    """The centre and the scale of the coming month's log inflation."""
    trend = state.level + state.cycle
    log_scale = state.log_scale + params["slope"] * xp.log1p((trend / _ONE_PERCENT) ** 2) / 2
    return trend + state.seasons[..., 0], params["scale"] * xp.exp(log_scale)


def _update(params: dict[str, Any], state: State, scale: Any, z: Any, xp: Any) -> State:
    weight = (params["tail"] + 1) / (params["tail"] + z * z)
    u = scale * z * weight
    change = params["gain_season"] * u / (1 + scale / _ONE_PERCENT)
    return State(
        level=state.level + params["gain_level"] * u,
        cycle=params["decay"] * state.cycle + params["gain_cycle"] * u,
        seasons=xp.roll(state.seasons + change[..., None] * _SEASON_UPDATE, -1, axis=-1),
        log_scale=params["memory"] * state.log_scale + params["gain_scale"] * (z * z * weight - 1),
    )


def _month(params: dict[str, Array], state: State, y: Array) -> tuple[State, Array, Array]:
    """The next state, z_t, and the log density of gross inflation less `_constant`."""
    centre, scale = predict(params, state)
    z, tail = (y - centre) / scale, params["tail"]
    density = -(tail + 1) / 2 * jnp.log1p(z * z / tail) - jnp.log(scale) - y
    return _update(params, state, scale, z, jnp), z, density


def _constant(tail: Array) -> Array:
    return gammaln((tail + 1) / 2) - gammaln(tail / 2) - jnp.log(tail * np.pi) / 2


def _first(logs: Array) -> State:
    return State(logs[0], jnp.zeros(()), jnp.zeros(12), jnp.zeros(()))


def run_filter(params: dict[str, Array], sample: Sample) -> tuple[Array, Array, State]:
    """For each month t = 1..T: the log density of gross inflation, z_t, and the state before."""
    logs = jnp.log(jnp.asarray(sample.gross))

    def step(state: State, y: Array) -> tuple[State, tuple[Array, Array, State]]:
        after, z, density = _month(params, state, y)
        return after, (density, z, state)

    density, z, states = lax.scan(step, _first(logs), logs[1:])[1]
    return jnp.where(sample.observed, density + _constant(params["tail"]), 0.0), z, states


def _contributions(params: dict[str, Array], sample: Sample) -> Array:
    return run_filter(params, sample)[0]


@jax.custom_jvp
def _total(params: dict[str, Array], logs: Array, weights: Array) -> Array:
    def step(carry: tuple[State, Array], month: tuple[Array, Array]) -> tuple[Any, None]:
        after, _, density = _month(params, carry[0], month[0])
        return (after, carry[1] + month[1] * density), None

    return lax.scan(step, (_first(logs), jnp.zeros(())), (logs[1:], weights))[0][1]


@_total.defjvp
def _total_jvp(primals: Any, tangents: Any) -> tuple[Array, Any]:
    """Take the whole gradient in one kernel: a month's arithmetic costs less than its dispatch."""
    value, slopes = one_kernel(jax.value_and_grad(_total.fun))(*primals)
    return value, sum(slope * tangents[0][name] for name, slope in slopes.items())


def _objective(params: dict[str, Array], sample: Sample) -> Array:
    weights = jnp.asarray(sample.observed, float)
    return _total(params, jnp.log(sample.gross), weights) + weights.sum() * _constant(
        params["tail"]
    )


def simulate(
    params: dict[str, Any], state: State, draws: int, months: int, rng: np.random.Generator
) -> np.ndarray:
    """Simulate log inflation onwards from a state: (draws, months)."""
    logs = np.empty((draws, months))
    for month, z in enumerate(rng.standard_t(params["tail"], (months, draws))):
        centre, scale = predict(params, state, np)
        logs[:, month] = centre + scale * z
        state = _update(params, state, scale, z, np)
    return logs


def score_driven_problem(gross: np.ndarray, room_for: int = 0) -> Problem:
    """Pose the rival's estimation for the shared search."""
    require_estimable(gross, len(_SPACE.labels), NAME)
    data = padded_sample(gross, room_for)
    return Problem(contributions=_contributions, objective=_objective, space=_SPACE, data=data)
