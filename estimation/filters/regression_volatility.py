"""Filter n of `estimation.filters.regression`'s regressions, with fat tails and moving volatility.

A factor g_i, which starts at 1, multiplies every variance of equation i. With the state's mean a
and covariance P, regressors z, noise variance R and ``nu = 1 / tail``, each period does this:

    f = z'Pz + R g          e = y - z'a          e is Student-t(nu) with scale sqrt(f)
    w = (nu + 1) / (nu + e^2 / f)                the weight, which is small for an outlier
    d = z'Pz + R g / w      a += Pz e / d        P -= Pz z'P / d
    u = w e^2 / f - 1                            the score of the log variance, at most nu
    g = g exp(gain (u + mean u) / 2) + 0.001 gain

Then the states drift, with their shocks' variances times the new g. The mean of u is over the
equations observed, which is all that ties them together. The volatility follows its score, as in
Creal, Koopman and Lucas (2013). Given g and w, this is a Kalman filter, so its smoother applies.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammaln

from estimation.filters.regression import (
    LEVEL,
    SLOPE,
    Filtered,
    Gaussian,
    Innovations,
    Regression,
    Spread,
    StatePath,
    chosen,
    symmetric_outer,
    unit_vector,
)

LEAST_TAIL = 1e-12  # stands for zero, the normal distribution
_FLOOR = 1e-3  # keeps g from vanishing while a series is pegged


class Volatility(NamedTuple):
    """How fast the volatility moves, and one over the Student degrees of freedom."""

    gain: Any
    tail: Any


class Scales(NamedTuple):
    """The f, w and next period's g of each equation and period, each (n, T)."""

    variances: Array
    weights: Array
    factors: Array


def reweighted(
    volatility: Volatility, squares: Any, seen: Any, factors: Any, xp: Any = jnp
) -> tuple[Any, Any]:
    """Give w and the next g, from ``e^2 / f``. Equations run along the last axis."""
    weights = (1 + volatility.tail) / (1 + volatility.tail * squares)
    scores = seen * (weights * squares - 1)
    common = scores.sum(-1, keepdims=True) / xp.maximum(seen.sum(-1, keepdims=True), 1)
    moved = factors * xp.exp(volatility.gain * (scores + common) / 2)
    return weights, moved + seen * _FLOOR * volatility.gain


def log_density(errors: Any, variances: Any, tail: Any) -> Array:
    """Give the log density of a Student-t with ``1 / tail`` degrees of freedom and scale sqrt f."""
    tail = jnp.maximum(tail, LEAST_TAIL)
    half = 0.5 / jnp.maximum(tail, 1e-3)
    exact = gammaln(half + 0.5) - gammaln(half) - jnp.log(half) / 2
    constant = jnp.where(
        tail > 1e-3, exact, tail**3 / 24 - tail / 4
    )  # The difference loses digits.
    decline = (1 + tail) / tail * jnp.log1p(tail * errors**2 / variances)
    return constant - (jnp.log(2 * math.pi * variances) + decline) / 2


def robust_filter(
    models: Regression,
    volatility: Volatility,
    rows: tuple[Array, Array, Array],
    keep: Array | int = -1,
    spread: Spread = jnp.diagonal,
) -> tuple[Filtered, Scales]:
    """Filter equations that are stacked along the first axis, as the results are too.

    `rows` are the (T, k) regressors, the (n, T) observations, and 1 or 0 for whether each is seen.
    `keep` and `spread` are those of `regression.kalman_filter`. Reverse-mode derivatives with
    respect to the models store no covariance.
    """
    size, periods = models.mean.shape[1], rows[0].shape[0]
    level, slope, identity = unit_vector(size, LEVEL), unit_vector(size, SLOPE), jnp.eye(size)

    def moved(now: Gaussian, slope_row: Array, shock_variance: Array) -> Gaussian:
        shear = symmetric_outer(level, slope_row + level * (slope_row[SLOPE] / 2))
        covariance = now.covariance + shear + identity * shock_variance
        return Gaussian(now.mean + level * now.mean[SLOPE], covariance)

    def step(carry: Any, row: Any) -> Any:
        (mean, covariance), factors, kept = carry
        z, y, seen, is_kept = row
        cross = covariance @ z
        signal, noise = cross @ z, models.noise_variance * factors
        errors = seen * (y - mean @ z)
        weights, factors = reweighted(volatility, errors**2 / (signal + noise), seen, factors)
        total = signal + noise / weights
        gains, root = cross * (seen / total)[:, None], cross * (seen * lax.rsqrt(total))[:, None]
        now = Gaussian(mean + gains * errors[:, None], covariance - root[..., None] * root[:, None])
        slope_rows = covariance @ slope - root[:, SLOPE, None] * root
        ahead = jax.vmap(moved)(now, slope_rows, models.shock_variance * factors[:, None])
        path = now.mean, jax.vmap(spread)(now.covariance)
        scales = Scales(signal + noise, weights, factors)
        record = Innovations(errors, seen / total, gains), path, scales
        return (ahead, factors, chosen(is_kept, now, kept)), record

    prior = Gaussian(jnp.asarray(models.mean), identity * models.variance[:, None])
    start = prior, jnp.ones(len(prior.mean)), prior
    marks = jnp.arange(periods) == keep % periods
    (ahead, _, kept), records = lax.scan(step, start, (rows[0], rows[1].T, rows[2].T, marks))
    innovations, (means, spreads), scales = jax.tree.map(
        lambda array: array.swapaxes(0, 1), records
    )
    return Filtered(innovations, StatePath(means, spreads, kept), ahead), scales
