"""The model as pure JAX functions of its hyperparameters: prior, likelihood and states.

For each of n equations, with p lags:

    y_i(t)     = level_i(t) + sum_k sum_j C_ij(t, k) y_j(t - k) + noise_i(t)
    level_i(t) = level_i(t - 1) + slope_i(t - 1) + shock
    slope_i(t) = slope_i(t - 1) + shock
    C_ij(t, k) = C_ij(t - 1, k) + shock

An equation's state is its level, its slope, the n first lags, the n second lags, and so on.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters import regression, regression_gradient
from estimation.filters.regression import Gaussian, Innovations, Regression, StatePath

TREND_STATES = 2

_LEVEL_PRIOR_SD = 10.0
_SLOPE_PRIOR_SD = 0.1


class Hyperparameters(NamedTuple):
    """The prior, with ``s_i`` the residual standard deviation of series i's own autoregression.

    Attributes
    ----------
    tightness, cross, decay : float
        ``C_ij(k)`` has prior standard deviation ``tightness w s_i / (s_j k^decay)``, where w
        is 1 for own lags and `cross` for others.
    drift : float
        Variance of a coefficient's shock, as a share of its prior variance.
    level_noise, slope_noise, obs_scale : float
        Variances of the level's shock, the slope's shock and the noise, over ``s_i^2``.
    own_mean : float or (n,) array
        Prior mean of the own first lag.
    """

    tightness: Any = 0.2
    cross: Any = 0.5
    decay: Any = 1.0
    drift: Any = 1e-4
    level_noise: Any = 1e-2
    slope_noise: Any = 1e-5
    obs_scale: Any = 0.9
    own_mean: Any = 1.0


class Design(NamedTuple):
    """A sample arranged for the filter, with NaN where a value is missing."""

    regressors: Any  # (T, k): 1, 0, then the lags
    targets: Any  # (n, T)
    scale: Any  # (n,) the s_i
    initial_mean: Any  # (n,) of the rows that are conditioned on
    lag_in_use: Any  # (p,) 1, or 0 for a lag that only pads the arrays to a common shape


class Posterior(NamedTuple):
    """The states in one period, and the shocks that move the system on from there."""

    states: Gaussian  # (n, k) and (n, k, k)
    shock_variance: Array  # (n, k)
    sigma: Array  # (n, n) of the one-step errors
    sigma_rows: Array  # how many errors `sigma` averages
    noise_share: Array  # of `sigma`; the rest is error in the states
    loglik: Array


def prior(hyper: Hyperparameters, design: Design) -> Regression:
    """Give each equation's state-space model, stacked along the first axis."""
    count, lags = design.scale.shape[0], design.lag_in_use.shape[0]
    lag = np.repeat(np.arange(1.0, lags + 1), count)
    own = np.tile(np.eye(count), lags)
    s2 = jnp.square(design.scale)[:, None]
    weight = hyper.tightness**2 * (own + (1 - own) * hyper.cross**2) * lag ** (-2 * hyper.decay)
    variance = weight * s2 * jnp.ravel(design.lag_in_use[:, None] / s2.T)
    own_mean = jnp.broadcast_to(jnp.asarray(hyper.own_mean, float), (count,))[:, None]
    level_mean = (1 - own_mean) * design.initial_mean[:, None]
    return Regression(
        mean=jnp.hstack([level_mean, jnp.zeros((count, 1)), own_mean * (own * (lag == 1))]),
        variance=jnp.hstack([_LEVEL_PRIOR_SD**2 * s2, _SLOPE_PRIOR_SD**2 * s2, variance]),
        shock_variance=jnp.hstack(
            [hyper.level_noise * s2, hyper.slope_noise * s2, hyper.drift * variance]
        ),
        noise_variance=hyper.obs_scale * s2[:, 0],
    )


def log_likelihood(hyper: Hyperparameters, design: Design) -> Array:
    """Sum the equations' marginal log-likelihoods."""
    design = Design(*map(jnp.asarray, design))

    def one(model: Regression, target: Array) -> Array:
        return regression_gradient.log_likelihood(model, design.regressors, target)

    total: Array = regression.over_equations(one, prior(hyper, design), design.targets).sum()
    return total


def posterior(
    hyper: Hyperparameters, design: Design, period: Array | int = -1, smoothed: bool = False
) -> Posterior:
    """Give the states in one period, from the data up to it or, if `smoothed`, from all."""
    models = prior(hyper, design)
    innovations, path = _passes(models, design, period, smoothed, jnp.diagonal)
    complete = (innovations.precisions != 0).all(axis=0)
    counted = complete & (jnp.cumsum(complete) > design.lag_in_use.sum())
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
    )


def state_paths(
    hyper: Hyperparameters, design: Design, smoothed: bool = True
) -> tuple[Array, Array]:
    """Give the states' means and variances, each (n, T, k + n).

    The last n columns are each variable's coefficients summed over its lags.
    """
    count = design.scale.shape[0]
    spread = functools.partial(_variances_with_sums, count=count)
    path = _passes(prior(hyper, design), design, -1, smoothed, spread)[1]
    sums = path.means[..., TREND_STATES:].reshape(*path.means.shape[:2], -1, count).sum(axis=2)
    return jnp.concatenate([path.means, sums], axis=2), path.spreads


def _variances_with_sums(covariance: Array, count: int) -> Array:
    lags = (covariance.shape[0] - TREND_STATES) // count
    blocks = covariance[TREND_STATES:, TREND_STATES:].reshape(lags, count, lags, count)
    sums = jnp.diagonal(blocks, axis1=1, axis2=3).sum(axis=(0, 1))
    return jnp.concatenate([jnp.diagonal(covariance), sums])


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
