"""Adaptive beliefs about inflation: equations (7) to (9), and the reset of definition IV.7."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import one_kernel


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
def _paths_and_slopes(gain: Array, *others: Array) -> tuple[Array, Array]:
    """Each row depends on its own gain alone, so one tangent gives every derivative."""
    return jax.jvp(lambda g: belief_paths(g, *others)[0], (gain,), (jnp.ones_like(gain),))


@jax.custom_jvp
def _inherited(gain: Array, lam: Array, reset_beliefs: Array, gross: Array) -> Array:
    return _paths_and_slopes(gain, lam, reset_beliefs, gross)[0]


@_inherited.defjvp
def _inherited_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    before, slope = _paths_and_slopes(*primals)
    return before, slope * tangents[0][:, None]


def fast_belief_paths(
    gain: Array, lam: Array, reset_beliefs: Array | bool, gross: Array
) -> tuple[Array, Array]:
    """`belief_paths` with a gradient that needs no backward loop. The data count as constants."""
    gain = jnp.atleast_1d(gain)
    before = _inherited(gain, lam, jnp.asarray(reset_beliefs), gross)
    return before, learn(before, gain[:, None], gross[:-1])
