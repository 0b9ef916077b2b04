"""The drifting-deficit model run forwards: a pure JAX function from shocks to inflation."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hmm_inflation.model import drift, student
from hmm_inflation.model.beliefs import learn
from hmm_inflation.model.density import budget
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.drift_likelihood import DriftPass, DriftSample
from hmm_inflation.model.dynamics import draw_index
from hmm_inflation.model.inputs import Settings

_LARGEST_ASINH = 600.0


class DriftOutlook(NamedTuple):
    """Where the economy stands at the end of a month."""

    states: Array  # (36, 2) probabilities of the month's state
    belief: Array  # beta_t
    adjusted: Array  # p_t, gross inflation less its season
    calendar: Array  # the month, 0 for January


class DriftPolicy(NamedTuple):
    """An intervention from the first month on. By default there is none."""

    hold_rung: Array | bool = False  # The deficit neither drifts nor jumps.
    deficit: Array | np.ndarray | float = np.nan  # a level, or one a month; NaN leaves the rung's
    scale: Array | np.ndarray | float = 1.0  # multiplies the rung's deficit; one, or one a month
    cosmetic_reform: Array | bool = False  # in the first month
    reset_beliefs: Array | bool = False  # to the first month's inflation


class DriftPath(NamedTuple):
    """What happened in each month."""

    gross: Array  # with its season
    belief: Array
    deficit: Array  # x_t, with the month's shock
    level: Array  # d_k, or what the policy put in its place
    rung: Array
    volatility_state: Array
    reform: Array


def outlook_after(forward: DriftPass, sample: DriftSample, month: Array | int) -> DriftOutlook:
    """The standing after month t = `month`, from 1 to T. Later months do not bear on it."""
    row = month - 1
    calendar = jnp.asarray(sample.calendar)[month]
    return DriftOutlook(
        forward.filtered[row], forward.belief_now[row], forward.adjusted[row], calendar
    )


def outlook_at_start(params: DriftParams, gross: Array, calendar: Array | int) -> DriftOutlook:
    """Stand where the likelihood starts: beta_0 = p_0, and every state equally likely."""
    p = gross * jnp.exp(-jnp.asarray(params.season)[calendar])
    return DriftOutlook(jnp.full((RUNGS, 2), 0.5 / RUNGS), p, p, jnp.asarray(calendar))


def _reform_inflation(
    params: DriftParams, settings: Settings, level: Array, uniform: Array
) -> Array:
    """Draw from a reform's truncated distribution, by inverting it."""
    low = drift.reform_centre(params.lam, settings.theta, level)
    below_bound = student.tail(jnp.log(settings.delta * low) / params.sigma_pi)
    return low * jnp.exp(params.sigma_pi * student.quantile(uniform * below_bound))


def simulate_path(
    params: DriftParams,
    settings: Settings,
    outlook: DriftOutlook,
    policy: DriftPolicy,
    uniforms: Array,
) -> DriftPath:
    """Simulate H months from `uniforms`, (H + 1, 4); the first row picks the state at the start."""
    params, horizon = DriftParams(*map(jnp.asarray, params)), len(uniforms) - 1
    levels, c = drift.ladder(params.lam, settings.theta), drift.noise_floor(params)
    rungs = jnp.where(policy.hold_rung, jnp.eye(RUNGS), drift.rung_moves(params))
    volatility = drift.volatility_moves(params)

    def step(carry: tuple, month: tuple[Array, ...]) -> tuple[tuple, DriftPath]:
        (last_k, last_v, before, last_p), (draws, ahead, given, scale) = carry, month
        k, v = draw_index(rungs[last_k], draws[0]), draw_index(volatility[last_v], draws[1])
        level = jnp.where(jnp.isnan(given), scale * levels[k], given)
        now = learn(before, params.gain, last_p)
        terms = budget(params.lam, settings, before, now)

        shock = drift.shock_scale(params, level, params.sigma_d[v]) * student.quantile(draws[2])
        x = c * jnp.sinh(jnp.clip(jnp.arcsinh(level / c) + shock, -_LARGEST_ASINH, _LARGEST_ASINH))
        reform = ~terms.solvable | (x >= terms.cap) | ((ahead == 1) & policy.cosmetic_reform)
        reformed = _reform_inflation(params, settings, level, draws[3])
        p = jnp.where(reform, reformed, terms.num / jnp.where(reform, 1.0, terms.den - x))

        gross = p * jnp.exp(params.season[(outlook.calendar + ahead) % 12])
        kept = jnp.where((ahead == 1) & policy.reset_beliefs, p, now)
        return (k, v, kept, p), DriftPath(gross, now, x, level, k, v, reform)

    k, v = jnp.divmod(draw_index(outlook.states.ravel(), uniforms[0, 0]), 2)
    plan = (jnp.broadcast_to(series, horizon) for series in (policy.deficit, policy.scale))
    months = uniforms[1:], jnp.arange(1, horizon + 1), *plan
    return lax.scan(step, (k, v, outlook.belief, outlook.adjusted), months)[1]
