"""How the system moves, given its coefficients: paths and impulse responses, in pure JAX."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from bvar.model import TREND_STATES
from estimation.filters.regression import LEVEL, SLOPE


class Start(NamedTuple):
    """Where a path of H steps sets out from."""

    window: Any  # (n p,) the p rows before the first step, newest first, less the centres
    steps: Any  # (H,) counted from the last period of the sample
    exog: Any = None  # (H, m) less their means
    centre: Any = None  # (n,)


class Dynamics(NamedTuple):
    """A VAR over H steps: ``y(h) - c = intercepts(h) + lags(h) window(h) + impact shocks(h)``."""

    intercepts: Any  # (H, n)
    lags: Any  # (H, n, n p), or (n, n p) if they do not change
    impact: Any  # (H, n, n) or (n, n), of shocks with unit variance
    window: Any  # (n p,)
    centre: Any = None  # (n,) the c, if not zero


def held_dynamics(states: Any, impact: Any, start: Start) -> Dynamics:
    """Hold the (n, k) states' coefficients: ``intercepts(h) = level + h slope + B x(h)``."""
    end = TREND_STATES + start.window.size
    intercepts = states[:, LEVEL] + start.steps[:, None] * states[:, SLOPE]
    if start.exog is not None:
        intercepts = intercepts + start.exog @ states[:, end:].T
    return Dynamics(intercepts, states[:, TREND_STATES:end], impact, start.window, start.centre)


def propagate(lags: Any, inputs: Any, window: Any) -> Array:
    """Iterate ``y(h) = inputs(h) + lags(h) window(h)``, giving an (H, n) path."""
    changing = lags.ndim == 3

    def step(window: Array, row: tuple[Array, Any]) -> tuple[Array, Array]:
        value = row[0] + (row[1] if changing else lags) @ window
        return jnp.concatenate([value, window[: -value.size]]), value

    return lax.scan(step, window, (inputs, lags if changing else None))[1]


def simulate(dynamics: Dynamics, shocks: Any) -> Array:
    """Give the (H, n) path that follows from (H, n) shocks."""
    impact = dynamics.impact
    noise = shocks @ impact.T if impact.ndim == 2 else (impact * shocks[:, None]).sum(axis=2)
    path = propagate(dynamics.lags, dynamics.intercepts + noise, dynamics.window)
    return path if dynamics.centre is None else path + dynamics.centre


def shock_contributions(lags: Any, impact: Any, shocks: Any) -> Array:
    """Give what each column of (H, n) shocks adds to the path, as (step, variable, shock)."""

    def one(column: Array, series: Array) -> Array:
        return propagate(lags, series[:, None] * column, jnp.zeros(lags.shape[-1]))

    return jax.vmap(one, in_axes=-1, out_axes=2)(impact, shocks)


def impulse_responses(states: Any, impact: Any, horizon: int) -> Array:
    """Give responses to shocks of one standard deviation, as (step, variable, shock).

    Steps run from 0, the impact, to `horizon`, with the coefficients held. The states end with
    the last lag.
    """
    impulses = jnp.outer(jnp.arange(horizon + 1) == 0, jnp.ones(impact.shape[0]))
    return shock_contributions(states[:, TREND_STATES:], impact, impulses)
