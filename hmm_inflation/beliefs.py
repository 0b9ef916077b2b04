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


@one_kernel
def _paths_and_slopes(
    gain: Array, lam: Array, reset_beliefs: Array, gross: Array
) -> tuple[Array, Array]:
    def step(
        carry: tuple[Array, Array], inflation: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        (before, slope_before), (last, current) = carry, inflation
        now = learn(before, gain, last)
        slope = (1 - gain) * slope_before + (last - before)
        reset = is_reset(now, lam, reset_beliefs)
        return (jnp.where(reset, current, now), jnp.where(reset, 0, slope)), carry

    start = (jnp.full_like(gain, gross[0]), jnp.zeros_like(gain))
    before, slope = lax.scan(step, start, (gross[:-1], gross[1:]))[1]
    return before.T, slope.T


@jax.custom_jvp
def _inherited(gain: Array, lam: Array, reset_beliefs: Array, gross: Array) -> Array:
    return _paths_and_slopes(gain, lam, reset_beliefs, gross)[0]


@_inherited.defjvp
def _inherited_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    before, slope = _paths_and_slopes(*primals)
    return before, slope * tangents[0][:, None]


def belief_paths(
    gain: Array, lam: Array, reset_beliefs: Array | bool, gross: Array
) -> tuple[Array, Array]:
    """beta_{t-1} (after any reset) and beta_t (before one) for t = 1..T, a row for each gain.

    The derivative with respect to the gain is carried along the recursion, which is
    cheaper than differentiating it. The data are treated as constants.
    """
    gain = jnp.atleast_1d(gain)
    before = _inherited(gain, lam, jnp.asarray(reset_beliefs), gross)
    return before, learn(before, gain[:, None], gross[:-1])
