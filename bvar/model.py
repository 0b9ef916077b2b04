"""The model as pure JAX functions of its hyperparameters: the prior and the likelihood.

For each of n equations, with p lags, centres c and exogenous variables x:

    y_i(t) - c_i = level_i(t) + sum_k sum_j C_ij(t, k) (y_j(t - k) - c_j)
                   + sum_m B_im (x_m(t) - mean x_m) + noise_i(t)
    level_i(t)   = level_i(t - 1) + slope_i(t - 1) + shock
    slope_i(t)   = slope_i(t - 1) + shock
    C_ij(t, k)   = C_ij(t - 1, k) + shock

The paper's model (Lima and Sedlacek, 1990) has c = 0 and normal noise of constant variance. The
robust one centres each series on its mean, has no slope unless `slope_noise` is above zero, and has
the Student errors and moving volatility of `estimation.filters.regression_volatility`.

An equation's state is its level, its slope, the n first lags, the n second lags, ..., and then B.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters import regression, regression_gradient
from estimation.filters.regression import Regression
from estimation.filters.regression_volatility import Volatility, log_density, robust_filter

MODELS = ("robust", "paper")
TREND_STATES = 2

_LEVEL_PRIOR_SD = 10.0
_SLOPE_PRIOR_SD = 0.1
_EXOG_PRIOR_SD = 10.0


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
    vol_gain, tail : float
        In the robust model, how fast volatility moves, and one over the degrees of freedom.
    """

    tightness: Any = 0.2
    cross: Any = 0.5
    decay: Any = 1.0
    drift: Any = 1e-4
    level_noise: Any = 1e-2
    slope_noise: Any = 1e-5
    obs_scale: Any = 0.9
    own_mean: Any = 1.0
    vol_gain: Any = 0.15
    tail: Any = 0.15

    @property
    def volatility(self) -> Volatility:
        """The part that the robust filter takes."""
        return Volatility(self.vol_gain, self.tail)


class Design(NamedTuple):
    """A sample arranged for the filter, less its centres, with NaN where a value is missing."""

    regressors: Any  # (T, k): 1, 0, the lags, then the exogenous variables
    targets: Any  # (n, T)
    scale: Any  # (n,) the s_i
    initial_mean: Any  # (n,) of the rows that are conditioned on
    lag_in_use: Any  # (p,) 1, or 0 for a lag that only pads the arrays to a common shape
    centre: Any = None  # (n,) in the robust model, and None in the paper's
    exog_precision: Any = None  # (m,) one over each exogenous variable's variance

    @property
    def is_robust(self) -> bool:
        """Whether this is a design of the robust model."""
        return self.centre is not None

    @property
    def lag_states(self) -> slice:
        """Where the lags lie among the states."""
        return slice(TREND_STATES, TREND_STATES + self.scale.shape[0] * self.lag_in_use.shape[0])

    def rows(self) -> tuple[Array, Array, Array]:
        """Give the regressors and targets with zeros for NaN, and 1 for each target that counts."""
        without_gaps = jax.vmap(regression.without_gaps, (None, 0), (None, 0, 0))
        return without_gaps(jnp.asarray(self.regressors), self.targets)


def prior(hyper: Hyperparameters, design: Design) -> Regression:
    """Give each equation's state-space model, stacked along the first axis.

    The states are independent, with these standard deviations:

        level_i   10 s_i          C_ij(k)   tightness w_ij s_i / (s_j k^decay)
        slope_i   0.1 s_i         B_im      10 s_i / sd(x_m)

    The own first lag has mean `own_mean`. The level's mean is 0 in the robust model, and
    ``1 - own_mean`` times the mean of the first p values in the paper's. All other means are 0.
    """
    count, lags = design.scale.shape[0], design.lag_in_use.shape[0]
    lag = np.repeat(np.arange(1.0, lags + 1), count)
    own = np.tile(np.eye(count), lags)
    s2 = jnp.square(design.scale)[:, None]
    weight = hyper.tightness**2 * (own + (1 - own) * hyper.cross**2) * lag ** (-2 * hyper.decay)
    variance = weight * s2 * jnp.ravel(design.lag_in_use[:, None] / s2.T)
    own_mean = jnp.broadcast_to(jnp.asarray(hyper.own_mean, float), (count,))[:, None]
    level_mean = (1 - own_mean) * design.initial_mean[:, None]
    slope_variance = _SLOPE_PRIOR_SD**2 * s2
    if design.is_robust:
        level_mean, slope_variance = 0 * level_mean, slope_variance * (hyper.slope_noise > 0)
    means = [level_mean, jnp.zeros((count, 1)), own_mean * (own * (lag == 1))]
    variances = [_LEVEL_PRIOR_SD**2 * s2, slope_variance, variance]
    shocks = [hyper.level_noise * s2, hyper.slope_noise * s2, hyper.drift * variance]
    if design.exog_precision is not None:
        variances.append(_EXOG_PRIOR_SD**2 * s2 * design.exog_precision)
        means.append(0 * variances[-1])
        shocks.append(0 * variances[-1])
    noise = hyper.obs_scale * s2[:, 0]
    return Regression(jnp.hstack(means), jnp.hstack(variances), jnp.hstack(shocks), noise)


def log_densities(hyper: Hyperparameters, design: Design) -> Array:
    """Give each row's log density given the earlier rows, summed over the equations."""
    models = prior(hyper, design)
    if design.is_robust:
        rows = design.rows()
        filtered, scales = robust_filter(models, hyper.volatility, rows)
        terms = rows[2] * log_density(filtered.innovations.errors, scales.variances, hyper.tail)
        return terms.sum(axis=0)

    def one(model: Regression, y: Array) -> Array:
        return regression.kalman_filter(model, design.regressors, y).innovations.contributions()

    total: Array = regression.over_equations(one, models, design.targets).sum(axis=0)
    return total


def log_likelihood(hyper: Hyperparameters, design: Design) -> Array:
    """Sum the equations' marginal log-likelihoods."""
    design = jax.tree.map(jnp.asarray, design)
    if design.is_robust:
        return log_densities(hyper, design).sum()

    def one(model: Regression, target: Array) -> Array:
        return regression_gradient.log_likelihood(model, design.regressors, target)

    total: Array = regression.over_equations(one, prior(hyper, design), design.targets).sum()
    return total
