"""The likelihood of `regression_volatility.robust_filter` without a slope, and its gradient.

With ``c = Pz``, a row maps a few numbers of each equation to a step, a shrinkage and the new g:

    a += step c          P += g Q - shrinkage c c'

The backward pass carries the derivatives with respect to a and P, which a row changes by rank one
and two. It needs each row's c, and no covariance.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.filters.regression import Regression, symmetric_outer
from estimation.filters.regression_volatility import Volatility, log_density, reweighted
from estimation.runtime.jit import one_kernel

_Rows = tuple[Array, Array, Array]


def _dot(left: Array, right: Array) -> Array:
    """Multiply row by row. Written as a sum, a long one could not be part of a kernel."""
    return (left * right) @ jnp.ones(left.shape[1])


def _row(
    given: tuple[Volatility, Array], signal: Array, error: Array, factors: Array, seen: Array
) -> Any:
    volatility, noise = given[0], given[1] * factors
    weights, factors = reweighted(volatility, error**2 / (signal + noise), seen, factors)
    shrinkage = seen / (signal + noise / weights)
    return shrinkage * error, shrinkage, factors, signal + noise


def _forward(models: Regression, volatility: Volatility, rows: _Rows) -> Any:
    identity = jnp.eye(models.mean.shape[1])

    def step(carry: Any, row: Any) -> Any:
        (mean, covariance, factors), (z, y, seen) = carry, row
        cross = covariance @ z
        inputs = cross @ z, seen * (y - mean @ z), factors
        move, shrinkage, factors, variance = _row(
            (volatility, models.noise_variance), *inputs, seen
        )
        root = cross * jnp.sqrt(shrinkage)[:, None]
        drift = identity * (factors[:, None] * models.shock_variance)[:, None]
        covariance = covariance - root[..., None] * root[:, None] + drift
        return (mean + move[:, None] * cross, covariance, factors), (cross, inputs, variance)

    start = models.mean, identity * models.variance[:, None], jnp.ones_like(models.noise_variance)
    return lax.scan(step, start, rows)[1]


def _backward(q: Array, given: tuple[Volatility, Array], rows: Any) -> Any:
    def step(carry: Any, row: Any) -> Any:
        # The diagonal is carried beside the matrix so that XLA updates that in place.
        by_mean, by_covariance, diagonal, by_factors, by_shock, by_given = carry
        z, seen, cross, inputs, (by_error, by_variance) = row
        (move, shrinkage, factors, _), pull = jax.vjp(
            functools.partial(_row, seen=seen), given, *inputs
        )
        weighted = jax.vmap(jnp.dot)(by_covariance, cross)
        more, by_signal, through_row, by_factors = pull(
            (
                _dot(by_mean, cross),
                -_dot(weighted, cross),
                by_factors + _dot(diagonal, q),
                by_variance,
            )
        )
        by_cross = (
            move[:, None] * by_mean - 2 * shrinkage[:, None] * weighted + by_signal[:, None] * z
        )
        return (
            by_mean - (seen * (by_error + through_row))[:, None] * z,
            by_covariance + jax.vmap(symmetric_outer, (0, None))(by_cross, z / 2),
            diagonal + by_cross * z,
            by_factors,
            by_shock + factors[:, None] * diagonal,
            jax.tree.map(jnp.add, by_given, more),
        ), None

    zero = jnp.zeros_like(q)
    start = (
        zero,
        jnp.zeros((*q.shape, q.shape[1])),
        zero,
        zero[:, 0],
        zero,
        jax.tree.map(jnp.zeros_like, given),
    )
    by_mean, _, diagonal, _, by_shock, by_given = lax.scan(step, start, rows, reverse=True)[0]
    return Regression(by_mean, diagonal, by_shock, by_given[1]), by_given[0]


def _fused(function: Callable[..., Any], *arguments: Any) -> Any:
    # Without the barrier, XLA aborts the process when an argument is a large constant.
    return one_kernel(function)(*lax.optimization_barrier(arguments))


def _recorded(models: Regression, volatility: Volatility, rows: _Rows) -> Any:
    cross, inputs, variances = _fused(_forward, models, volatility, rows)
    given = volatility, models.noise_variance
    return (inputs[1], variances), (models.shock_variance, given, (rows[0], rows[2], cross, inputs))


def _pulled_back(kept: Any, slopes: tuple[Array, Array]) -> Any:
    return *_fused(_backward, *kept[:2], (*kept[2], slopes)), None


_innovations = jax.custom_vjp(lambda *arguments: _recorded(*arguments)[0])
_innovations.defvjp(_recorded, _pulled_back)


def log_likelihood(models: Regression, volatility: Volatility, rows: _Rows) -> Array:
    """Sum the log densities. The arguments are `robust_filter`'s, with `rows` taken as constant."""
    errors, variances = _innovations(models, volatility, (rows[0], rows[1].T, rows[2].T))
    return (rows[2].T * log_density(errors, variances, volatility.tail)).sum()
