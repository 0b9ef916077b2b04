"""How the system moves, given its coefficients: paths and impulse responses, in pure JAX."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from bvar.model import TREND_STATES
from estimation.filters.regression import LEVEL, SLOPE


class Dynamics(NamedTuple):
    """A VAR over H steps: ``y(h) = intercepts(h) + lags(h) window(h) + impact shocks(h)``."""

    intercepts: Any  # (H, n)
    lags: Any  # (H, n, n p), or (n, n p) if they do not change
    impact: Any  # (n, n), of shocks with unit variance
    window: Any  # (n p,) the p rows before the first step, newest first


def held_dynamics(states: Any, impact: Any, window: Any, steps: Any) -> Dynamics:
    """Hold the (n, k) states' coefficients, and extend their trends by each of `steps`."""
    intercepts = states[:, LEVEL] + steps[:, None] * states[:, SLOPE]
    return Dynamics(intercepts, states[:, TREND_STATES:], impact, window)


def propagate(lags: Any, inputs: Any, window: Any) -> Array:
    """Iterate ``y(h) = inputs(h) + lags(h) window(h)``, giving an (H, n) path."""
    changing = lags.ndim == 3

    def step(window: Array, row: tuple[Array, Any]) -> tuple[Array, Array]:
        value = row[0] + (row[1] if changing else lags) @ window
        return jnp.concatenate([value, window[: -value.size]]), value

    return lax.scan(step, window, (inputs, lags if changing else None))[1]


def simulate(dynamics: Dynamics, shocks: Any) -> Array:
    """Give the (H, n) path that follows from (H, n) shocks."""
    inputs = dynamics.intercepts + shocks @ dynamics.impact.T
    return propagate(dynamics.lags, inputs, dynamics.window)


def shock_contributions(lags: Any, impact: Any, shocks: Any) -> Array:
    """Give what each column of (H, n) shocks adds to the path, as (step, variable, shock)."""

    def one(column: Array, series: Array) -> Array:
        return propagate(lags, jnp.outer(series, column), jnp.zeros(lags.shape[-1]))

    return jax.vmap(one, in_axes=1, out_axes=2)(impact, shocks)


def impulse_responses(states: Any, impact: Any, horizon: int) -> Array:
    """Give responses to shocks of one standard deviation, as (step, variable, shock).

    Steps run from 0, the impact, to `horizon`, with the (n, k) states' coefficients held.
    """
    impulses = jnp.outer(jnp.arange(horizon + 1) == 0, jnp.ones(impact.shape[0]))
    return shock_contributions(states[:, TREND_STATES:], impact, impulses)
