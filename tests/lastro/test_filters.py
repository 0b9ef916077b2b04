import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from lastro import InputError, filters

SERIES = pd.Series(np.random.default_rng(0).normal(size=30).cumsum())


def test_an_autoregression_with_a_constant_has_statsmodels_likelihood():
    gapped = SERIES.mask(SERIES.index == 5)
    peer = sm.tsa.SARIMAX(gapped, order=(1, 0, 0), trend="c").smooth([0.3, 0.8, 1.5])
    ours = filters.kalman_smoother(gapped, 0.8, 1.5, 1, state_intercept=0.3)
    np.testing.assert_allclose(ours.contributions, peer.llf_obs, atol=1e-10)
    np.testing.assert_allclose(ours.mean, peer.smoothed_state.T, atol=1e-10)


def test_constant_coefficients_under_a_changing_design_are_least_squares():
    regressors = np.column_stack([np.ones(30), np.arange(30.0)])
    flat = 1e7 * np.eye(2)
    found = filters.kalman_filter(SERIES, np.eye(2), 0 * flat, regressors, 1.0, initial_cov=flat)
    np.testing.assert_allclose(found.mean[-1], sm.OLS(SERIES, regressors).fit().params, rtol=1e-5)


def test_a_users_likelihood_can_be_differentiated_twice():
    def loglik(variance):
        return filters.kalman_filter(SERIES, 0.0, variance, 1.0).contributions.sum()

    assert jax.jit(jax.hessian(loglik))(2.0) == pytest.approx(30 / 8 - (SERIES**2).sum() / 8)


def test_regimes_agree_with_statsmodels():
    peer = sm.tsa.MarkovRegression(SERIES, 2).smooth([0.9, 0.3, -2.0, 1.0, 1.5])
    log_density = stats.norm.logpdf(SERIES.to_numpy()[:, None], [-2.0, 1.0], 1.5**0.5)
    transition = [[0.9, 0.1], [0.3, 0.7]]
    filtered = filters.hamilton_filter(log_density, transition)
    np.testing.assert_allclose(filtered.contributions, peer.llf_obs)
    np.testing.assert_allclose(filtered.probabilities, peer.filtered_marginal_probabilities)
    smoothed = filters.hamilton_smoother(log_density, transition).probabilities
    np.testing.assert_allclose(smoothed, peer.smoothed_marginal_probabilities)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (filters.kalman_filter, (SERIES, 1.0, 1.0, 1.0), "not stationary.*initial_cov"),
        (filters.kalman_filter, (SERIES, 0.5, -1.0, 1.0), "negative eigenvalue"),
        (filters.kalman_filter, (SERIES, 0.5, 0.0, 1.0), "no density"),
        (filters.kalman_filter, (SERIES, 0.5, 1.0, [1.0, 2.0]), r"design has shape \(2,\)"),
        (filters.kalman_filter, (["a"], 0.5, 1.0, 1.0), "array of numbers"),
        (filters.hamilton_filter, (np.zeros((3, 2)), [[0.9, 0.3], [0.1, 0.7]]), "sum to 1"),
        (filters.hamilton_filter, ([[np.nan, 0]], np.eye(2)), "put 0 in every regime"),
    ],
)
def test_bad_arguments_are_refused(call, arguments, message):
    with pytest.raises(InputError, match=message):
        call(*arguments)
