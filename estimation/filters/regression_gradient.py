"""The likelihood of `estimation.filters.regression`'s regression, with a fast exact gradient.

The gradient is one backward pass over the gains (the disturbance smoother), so it costs
about as much as the filter and stores no covariance.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from estimation.filters.regression import (
    LEVEL,
    SLOPE,
    Innovations,
    Regression,
    forward_pass,
    kalman_filter,
    symmetric_outer,
    unit_vector,
    without_gaps,
)
from estimation.runtime.jit import one_kernel


def _fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` to one kernel, but not its derivatives, which XLA cannot."""
    kernel = one_kernel(function)
    # Without the barrier, XLA aborts the process when an argument is a large constant.
    fused = jax.custom_jvp(lambda *arguments: kernel(*lax.optimization_barrier(arguments)))
    fused.defjvp(lambda primals, tangents: jax.jvp(function, primals, tangents))
    return fused


@_fused
def _innovations(model: Regression, rows: tuple[Array, Array, Array]) -> Innovations:
    return forward_pass(model, rows).innovations


@_fused
def _gradient(regressors: Array, innovations: Innovations) -> tuple[Regression, Array]:
    """Differentiate the log-likelihood with respect to the model and the observations.

    With r the score of a period's state and N its information, the derivative with respect
    to any variance that enters there is ``(r^2 - diag N) / 2``.
    """
    size = regressors.shape[1]
    slope = unit_vector(size, SLOPE)

    def step(carry: Any, row: Any) -> Any:
        # The diagonal and the level's row are carried so that XLA updates N in place.
        score, information, level_row, diagonal, by_variance, by_shock, by_noise = carry
        z, (error, precision, gain) = row
        score = score + slope * score[LEVEL]
        weighted = information @ gain
        surprise = error * precision - gain @ score
        curvature = precision + gain @ weighted
        change = weighted - z * (curvature / 2)
        score = score + z * surprise
        level_row = level_row - z[LEVEL] * change - change[LEVEL] * z
        diagonal = diagonal - 2 * z * change
        shear = level_row + slope * (level_row[LEVEL] / 2)
        return (
            score,
            information - symmetric_outer(z, change) + symmetric_outer(slope, shear),
            level_row + slope * level_row[LEVEL],
            diagonal + 2 * slope * shear,
            (score**2 - diagonal) / 2,
            by_shock + by_variance,
            by_noise + (surprise**2 - curvature) / 2,
        ), -surprise

    zero = jnp.zeros(size)
    start = zero, jnp.zeros((size, size)), zero, zero, zero, zero, jnp.zeros(())
    (score, _, _, _, by_variance, by_shock, by_noise), by_observation = lax.scan(
        step, start, (regressors, innovations), reverse=True
    )
    return Regression(score, by_variance, by_shock, by_noise), by_observation


@jax.custom_jvp
def log_likelihood(model: Regression, regressors: Array, observations: Array) -> Array:
    """Give the log-likelihood of the observations; the arguments are `kalman_filter`'s."""
    return _innovations(model, without_gaps(regressors, observations)).contributions().sum()


def _log_likelihood_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    model, regressors, observations = primals
    if not isinstance(tangents[1], SymbolicZero):
        return _through_the_filter(primals, tangents)
    rows = without_gaps(regressors, observations)
    innovations = _innovations(model, rows)
    by_model, by_observation = _gradient(rows[0], innovations)
    pairs = zip((*by_model, by_observation), (*tangents[0], tangents[2]), strict=True)
    changes = [(by * step).sum() for by, step in pairs if not isinstance(step, SymbolicZero)]
    return innovations.contributions().sum(), sum(changes, jnp.zeros(()))


def _through_the_filter(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Differentiate step by step, which the regressors need."""
    dense = jax.tree.map(
        lambda step: jnp.zeros(step.shape) if isinstance(step, SymbolicZero) else step, tangents
    )
    return jax.jvp(lambda *a: kalman_filter(*a).innovations.contributions().sum(), primals, dense)


log_likelihood.defjvp(_log_likelihood_jvp, symbolic_zeros=True)
