"""Adaptive beliefs about inflation.

    beta_t = beta_{t-1} + gain (pi_{t-1} - beta_{t-1}),    beta_0 = pi_0            (7)

pi_t is gross inflation, and beta_t what people expect of pi_{t+1}. Rules (8) and (9) keep a
belief and a gain for each mean state. With a belief reset, definition IV.7, a month in which
lam beta_t >= 1 ends with beta_t set to pi_t.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation".
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime.jit import one_kernel


def learn(belief: Array, gain: Array, last_inflation: Array) -> Array:
    """Equation (7): beta_t from beta_{t-1} and pi_{t-1}."""
    return belief + gain * (last_inflation - belief)


def is_reset(belief: Array, lam: Array, reset_beliefs: Array | bool) -> Array:
    """Whether beta_t is replaced by pi_t once month t is over."""
    return (lam * belief >= 1) & reset_beliefs


def belief_paths(
    gain: Array, lam: Array, reset_beliefs: Array | bool, gross: Array
) -> tuple[Array, Array]:
    """beta_{t-1} (after any reset) and beta_t (before one) for t = 1..T, a row for each gain."""

    def step(before: Array, inflation: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        now = learn(before, gain, inflation[0])
        return jnp.where(is_reset(now, lam, reset_beliefs), inflation[1], now), (before, now)

    before, now = lax.scan(step, jnp.full(gain.size, gross[0]), (gross[:-1], gross[1:]))[1]
    return before.T, now.T


@one_kernel
def inherited_beliefs(
    gain: Array, lam: Array, reset_beliefs: Array | bool, gross: Array
) -> tuple[Array, Array]:
    """beta_{t-1} as `belief_paths` gives it, and its derivative with respect to the gain.

    Each row depends on its own gain alone, so one tangent gives every derivative.
    """

    def before(gain: Array) -> Array:
        return belief_paths(gain, lam, reset_beliefs, gross)[0]

    return jax.jvp(before, (gain,), (jnp.ones_like(gain),))
