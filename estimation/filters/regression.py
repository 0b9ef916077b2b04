"""Kalman filter and smoother for a regression with a local trend and drifting coefficients.

    y(t)         = z(t)' state(t) + noise(t)
    state(t + 1) = T state(t) + shock(t)

State 0 is a level and state 1 its slope, so T is the identity but for ``T[0, 1] = 1``.
Nothing multiplies two matrices: a step of either pass costs O(k^2) in the k states, and no
covariance is stored along the way. Every change to a covariance is a symmetric matrix, so
covariances stay symmetric without being averaged with their transposes.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401
from estimation.runtime.devices import current_kind

LEVEL, SLOPE = 0, 1

# What to record of each period's covariance.
Spread = Callable[[Array], Any]

_CACHE_BYTES = 2**18


class Regression(NamedTuple):
    """The prior for the first period, and the variances of all shocks, all independent."""

    mean: Array  # (k,)
    variance: Array  # (k,)
    shock_variance: Array  # (k,)
    noise_variance: Array  # ()


class Gaussian(NamedTuple):
    """What is known of the state in one period."""

    mean: Array  # (k,)
    covariance: Array  # (k, k)


class Innovations(NamedTuple):
    """What each observation added. All three are zero in a period that is skipped."""

    errors: Array  # (T,) one step ahead
    precisions: Array  # (T,) one over the errors' variances
    gains: Array  # (T, k)

    def contributions(self) -> Array:
        """Give each period's log-likelihood."""
        seen = self.precisions != 0
        log_precisions = jnp.log(jnp.where(seen, self.precisions / (2 * math.pi), 1))
        return (log_precisions - self.errors**2 * self.precisions) / 2


class StatePath(NamedTuple):
    """The state's mean and spread in every period, and its whole distribution in one."""

    means: Array  # (T, k)
    spreads: Any
    kept: Gaussian


class Filtered(NamedTuple):
    """The forward pass; `ahead` is the prediction for the period after the last."""

    innovations: Innovations
    path: StatePath
    ahead: Gaussian


def unit_vector(size: int, index: int) -> Any:
    """Give a row of the identity. Multiplying by it is faster than writing one element."""
    return (np.arange(size) == index).astype(float)


def symmetric_outer(left: Any, right: Any) -> Array:
    """Give ``left right' + right left'``."""
    return jnp.outer(left, right) + jnp.outer(right, left)


def without_gaps(regressors: Array, observations: Array) -> tuple[Array, Array, Array]:
    """Put zeros for NaN, and give a weight of zero to each period that had one."""
    absent = jnp.isnan(regressors)
    skipped = jnp.isnan(observations) | absent.any(axis=1)
    return jnp.where(absent, 0, regressors), jnp.where(skipped, 0, observations), 1.0 - skipped


def forward_pass(
    model: Regression,
    rows: tuple[Array, Array, Array],
    keep: Array | int = -1,
    spread: Spread = jnp.diagonal,
) -> Filtered:
    """Filter the rows that `without_gaps` returns."""
    size, periods = model.mean.shape[0], rows[1].shape[0]
    level, slope = unit_vector(size, LEVEL), unit_vector(size, SLOPE)
    shock_covariance = jnp.diag(model.shock_variance)

    def step(carry: Any, row: Any) -> Any:
        # The slope's row is carried beside the covariance so that XLA updates that in place.
        (mean, covariance), slope_row, kept = carry
        (z, y, weight), is_kept = row
        cross = covariance @ z
        precision = weight / (z @ cross + model.noise_variance)
        error = weight * (y - z @ mean)
        gain = cross * precision
        root = cross * (weight * lax.rsqrt(z @ cross + model.noise_variance))
        now = Gaussian(mean + gain * error, covariance - jnp.outer(root, root))
        slope_row = slope_row - root[SLOPE] * root
        shear = symmetric_outer(level, slope_row + level * (slope_row[SLOPE] / 2))
        ahead = Gaussian(
            now.mean + level * now.mean[SLOPE], now.covariance + shear + shock_covariance
        )
        slope_row = slope_row + level * slope_row[SLOPE] + slope * model.shock_variance
        record = Innovations(error, precision, gain), now.mean, spread(now.covariance)
        return (ahead, slope_row, chosen(is_kept, now, kept)), record

    prior = Gaussian(jnp.asarray(model.mean), jnp.diag(model.variance))
    (ahead, _, kept), (innovations, means, spreads) = lax.scan(
        step,
        (prior, slope * model.variance, prior),
        (rows, jnp.arange(periods) == keep % periods),
    )
    return Filtered(innovations, StatePath(means, spreads, kept), ahead)


def kalman_filter(
    model: Regression,
    regressors: Array,
    observations: Array,
    keep: Array | int = -1,
    spread: Spread = jnp.diagonal,
) -> Filtered:
    """Estimate each period's state from the observations up to it.

    Parameters
    ----------
    regressors : (T, k) array
        Usually 1 for the level and 0 for the slope, then the explanatory variables.
    observations : (T,) array
        A period with NaN here or among its regressors is skipped: the state only drifts.
    keep : int
        The period whose whole covariance is returned.
    spread : callable
        What to record of every period's covariance; by default, the variances.
    """
    return forward_pass(model, without_gaps(regressors, observations), keep, spread)


def kalman_smoother(
    model: Regression,
    regressors: Array,
    filtered: Filtered,
    keep: Array | int = -1,
    spread: Spread = jnp.diagonal,
    factors: Array | None = None,
) -> StatePath:
    """Estimate each period's state from all observations.

    With r and N the usual backward sums of scores and information, P the predicted
    covariance and Q the shocks', ``T state(t) = state(t + 1) - shock(t)`` gives

        T mean(t)       = mean(t + 1) - Q r
        T cov(t) T'     = cov(t + 1) + Q N P + P N Q - Q - Q N Q

    The product N P has a recursion of its own, which is what keeps a step at O(k^2).
    `factors`, one for each period, multiply the Q that leads out of it.
    """
    size, periods = model.mean.shape[0], regressors.shape[0]
    level, slope = unit_vector(size, LEVEL), unit_vector(size, SLOPE)

    def step(carry: Any, row: Any) -> Any:
        later, score, information, product, kept = carry
        z, (error, precision, gain), is_kept, factor = row
        q = model.shock_variance if factor is None else factor * model.shock_variance
        mean = later.mean - q * score
        half = q[:, None] * (product - information * q / 2)
        covariance = later.covariance + (half + half.T) - jnp.diag(q)
        undo = symmetric_outer(level, covariance[SLOPE] - level * (covariance[SLOPE, SLOPE] / 2))
        now = Gaussian(mean - level * mean[SLOPE], covariance - undo)

        product = product - information * q
        product = product + jnp.outer(slope, product[LEVEL])
        product = product - jnp.outer(product[:, SLOPE], level)
        product = product + jnp.outer(z, gain - gain @ product)
        score = score + slope * score[LEVEL]
        score = score + z * (error * precision - gain @ score)
        level_row = information[LEVEL] + slope * (information[LEVEL, LEVEL] / 2)
        information = information + symmetric_outer(slope, level_row)
        weighted = information @ gain
        curvature = precision + gain @ weighted
        information = information - symmetric_outer(z, weighted - z * (curvature / 2))
        carry = now, score, information, product, chosen(is_kept, now, kept)
        return carry, (now.mean, spread(now.covariance))

    nothing = jnp.zeros((size, size))
    marks = jnp.arange(periods) == keep % periods
    rows = jnp.nan_to_num(regressors), filtered.innovations, marks, factors
    start = filtered.ahead, jnp.zeros(size), nothing, nothing, filtered.ahead
    (*_, kept), (means, spreads) = lax.scan(step, start, rows, reverse=True)
    return StatePath(means, spreads, kept)


def over_equations(function: Callable[..., Any], models: Regression, *others: Any) -> Any:
    """Apply `function` along the first axis of `models` and `others`.

    Equations are vmapped, unless their covariances together overflow a CPU's cache: taking
    them one after another is then about twice as fast.
    """
    equations, size = models.mean.shape
    if current_kind() == "cpu" and 8 * equations * size**2 > _CACHE_BYTES:
        return lax.map(lambda arguments: function(*arguments), (models, *others))
    return jax.vmap(function)(models, *others)


def chosen(condition: Array, this: Gaussian, otherwise: Gaussian) -> Gaussian:
    """Give `this` if the condition holds."""
    return Gaussian(*(jnp.where(condition, a, b) for a, b in zip(this, otherwise, strict=True)))
