"""What the data say of the states and of the errors' covariance, in pure JAX.

With one-step errors e, and leaving out the first p complete rows:

    paper    Sigma = mean(e e')
    robust   Sigma = D Corr D,   D^2 = diag(f) nu / (nu - 2),   Corr = correlation of e sqrt(w / f)

The correlation is uncentred, w is the filter's weight, and f is the squared scale of the next row's
error, with the exogenous variables at their means.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from bvar.model import TREND_STATES, Design, Hyperparameters, prior
from estimation.filters import regression
from estimation.filters.regression import Filtered, Gaussian, Innovations, Regression, StatePath
from estimation.filters.regression_volatility import (
    Scales,
    Volatility,
    log_density,
    robust_filter,
)


class Noise(NamedTuple):
    """The robust model's noise: Student-t, with squared scale `variance` times a factor g."""

    volatility: Volatility
    variance: Any  # (n,)
    correlation: Any  # (n, n)
    factors: Any  # (n,) the g of the next row
    deviations: Any  # (T, n) its standard deviation in each row


class Posterior(NamedTuple):
    """The states in one period, and the shocks that move the system on from there."""

    states: Gaussian  # (n, k) and (n, k, k)
    shock_variance: Array  # (n, k)
    sigma: Array  # (n, n) of the one-step errors
    sigma_rows: Array  # how many errors `sigma` averages
    noise_share: Array | None  # of the paper's `sigma`; the rest is error in the states
    loglik: Array
    surprises: Array  # (n, T) the sizes of the one-step errors, over their scales
    noise: Noise | None = None


def posterior(
    hyper: Hyperparameters, design: Design, period: Array | int = -1, smoothed: bool = False
) -> Posterior:
    """Give the states in one period, from the data up to it or, if `smoothed`, from all."""
    models = prior(hyper, design)
    if design.is_robust:
        return _robust_posterior(models, hyper.volatility, design, period, smoothed)
    innovations, path = _passes(models, design, period, smoothed, jnp.diagonal)
    counted = _counted(innovations, design)
    errors = innovations.errors * counted
    squares = errors**2
    noise = (squares * innovations.precisions).sum(axis=1) * models.noise_variance
    return Posterior(
        states=path.kept,
        shock_variance=models.shock_variance,
        sigma=errors @ errors.T / counted.sum(),
        sigma_rows=counted.sum(),
        noise_share=(noise / squares.sum(axis=1)).mean(),
        loglik=innovations.contributions().sum(),
        surprises=jnp.sqrt(innovations.errors**2 * innovations.precisions),
    )


def _robust_posterior(
    models: Regression, volatility: Volatility, design: Design, period: Array | int, smoothed: bool
) -> Posterior:
    rows = design.rows()
    filtered, scales = robust_filter(models, volatility, rows, period)
    errors, counted = filtered.innovations.errors, _counted(filtered.innovations, design)
    surprises = errors / jnp.sqrt(scales.variances)
    weighted = surprises * jnp.sqrt(scales.weights) * counted
    unit = weighted / jnp.linalg.norm(weighted, axis=1, keepdims=True)
    correlation, factors = unit @ unit.T, scales.factors[:, period]

    z = _next_regressors(design, period)
    with_slope = z.at[regression.SLOPE].set(1)  # The level moves by the slope before it meets z.
    signal = filtered.path.kept.covariance @ with_slope @ with_slope
    f = signal + factors * (models.shock_variance @ z**2 + models.noise_variance)
    to_variance = 1 / (1 - 2 * volatility.tail)
    in_force = jnp.vstack([jnp.ones(len(f)), scales.factors.T[:-1]])
    deviations = jnp.sqrt(in_force * models.noise_variance * to_variance)
    path = _smoothed(models, design, filtered, scales, period) if smoothed else filtered.path
    return Posterior(
        states=path.kept,
        shock_variance=models.shock_variance,
        sigma=correlation * jnp.outer(jnp.sqrt(f), jnp.sqrt(f)) * to_variance,
        sigma_rows=counted.sum(),
        noise_share=None,
        loglik=(rows[2] * log_density(errors, scales.variances, volatility.tail)).sum(),
        surprises=jnp.abs(surprises),
        noise=Noise(volatility, models.noise_variance, correlation, factors, deviations),
    )


def _counted(innovations: Innovations, design: Design) -> Array:
    complete = (innovations.precisions != 0).all(axis=0)
    return complete & (jnp.cumsum(complete) > design.lag_in_use.sum())


def _next_regressors(design: Design, period: Array | int) -> Array:
    """Give the regressors of the row after `period`. A missing value is the last one seen."""
    count, lags = design.scale.shape[0], design.lag_states
    series = jnp.vstack([design.regressors[0, lags].reshape(-1, count)[::-1], design.targets.T])
    seen = jnp.where(jnp.isnan(series), 0, jnp.arange(len(series))[:, None])
    filled = jnp.take_along_axis(series, lax.cummax(seen), axis=0)
    first = period % len(design.regressors) + 1
    window = lax.dynamic_slice_in_dim(filled, first, design.lag_in_use.shape[0])[::-1].ravel()
    return jnp.zeros(design.regressors.shape[1]).at[regression.LEVEL].set(1).at[lags].set(window)


def state_paths(
    hyper: Hyperparameters, design: Design, smoothed: bool = True
) -> tuple[Array, Array]:
    """Give the states' means and variances, each (n, T, k + n).

    The last n columns are each variable's coefficients summed over its lags.
    """
    count, models, lags = design.scale.shape[0], prior(hyper, design), design.lag_states
    spread = functools.partial(_variances_with_sums, count=count, end=lags.stop)
    if design.is_robust:
        filtered, scales = robust_filter(models, hyper.volatility, design.rows(), -1, spread)
        path = (
            _smoothed(models, design, filtered, scales, -1, spread) if smoothed else filtered.path
        )
    else:
        path = _passes(models, design, -1, smoothed, spread)[1]
    sums = path.means[..., lags].reshape(*path.means.shape[:2], -1, count).sum(axis=2)
    return jnp.concatenate([path.means, sums], axis=2), path.spreads


def _variances_with_sums(covariance: Array, count: int, end: int) -> Array:
    lags = (end - TREND_STATES) // count
    blocks = covariance[TREND_STATES:end, TREND_STATES:end].reshape(lags, count, lags, count)
    sums = jnp.diagonal(blocks, axis1=1, axis2=3).sum(axis=(0, 1))
    return jnp.concatenate([jnp.diagonal(covariance), sums])


def _smoothed(
    models: Regression,
    design: Design,
    filtered: Filtered,
    scales: Scales,
    keep: Array | int,
    spread: regression.Spread = jnp.diagonal,
) -> StatePath:
    """Smooth the robust model, taking the filter's weights and volatility as given."""

    def one(model: Regression, forward: Filtered, factors: Array) -> StatePath:
        return regression.kalman_smoother(model, design.regressors, forward, keep, spread, factors)

    path: StatePath = regression.over_equations(one, models, filtered, scales.factors)
    return path


def _passes(
    models: Regression, design: Design, keep: Array | int, smoothed: bool, spread: regression.Spread
) -> tuple[Innovations, StatePath]:
    def one(model: Regression, target: Array) -> tuple[Innovations, StatePath]:
        filtered = regression.kalman_filter(model, design.regressors, target, keep, spread)
        if not smoothed:
            return filtered.innovations, filtered.path
        path = regression.kalman_smoother(model, design.regressors, filtered, keep, spread)
        return filtered.innovations, path

    innovations, path = regression.over_equations(one, models, design.targets)
    return innovations, path
