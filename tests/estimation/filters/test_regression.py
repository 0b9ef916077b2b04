import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from estimation.filters.regression import Regression, kalman_filter, kalman_smoother, over_equations
from estimation.filters.regression_gradient import log_likelihood
from estimation.runtime.jit import quick_jit, tuned_jit

PERIODS, STATES = 30, 5


def case(seed, gaps=(), periods=PERIODS, states=STATES):
    rng = np.random.default_rng(seed)
    variances = rng.uniform(0.1, 3, states), rng.uniform(0, 0.1, states)
    model = Regression(rng.normal(size=states), *variances, np.array(rng.uniform(0.2, 2)))
    regressors, observations = rng.normal(size=(periods, states)), rng.normal(size=periods)
    observations[list(gaps)] = np.nan
    return model, regressors, observations


def in_statsmodels(model, regressors, observations):
    states = len(model.mean)
    peer = KalmanSmoother(1, states, tolerance=0)
    peer.bind(np.where(np.isnan(regressors).any(axis=1), np.nan, observations))
    peer["design"] = np.nan_to_num(regressors).T[None]
    peer["transition"] = np.eye(states) + np.outer(np.eye(states)[0], np.eye(states)[1])
    peer["selection"], peer["state_cov"] = np.eye(states), np.diag(model.shock_variance)
    peer["obs_cov"] = [[float(model.noise_variance)]]
    peer.initialize_known(model.mean, np.diag(model.variance))
    return peer.smooth()


@quick_jit
def both_passes(model, regressors, observations, keep):
    filtered = kalman_filter(model, regressors, observations, keep, lambda whole: whole)
    smoothed = kalman_smoother(model, regressors, filtered, keep, lambda whole: whole)
    return filtered.path, smoothed, filtered.innovations.contributions()


@given(st.integers(0, 10**6), st.sets(st.integers(0, PERIODS - 1)), st.integers(-1, PERIODS - 1))
def test_filter_and_smoother_agree_with_statsmodels_whatever_is_missing(seed, gaps, keep):
    model, regressors, observations = case(seed, gaps)
    regressors[seed % PERIODS, seed % STATES] = np.nan
    filtered, smoothed, logliks = jax.device_get(both_passes(model, regressors, observations, keep))
    peer = in_statsmodels(model, regressors, observations)
    np.testing.assert_allclose(logliks, peer.llf_obs, atol=1e-10)
    for ours, means, covariances in [
        (filtered, peer.filtered_state, peer.filtered_state_cov),
        (smoothed, peer.smoothed_state, peer.smoothed_state_cov),
    ]:
        np.testing.assert_allclose(ours.means, means.T, atol=1e-8)
        np.testing.assert_allclose(ours.spreads, covariances.T, atol=1e-8)
        np.testing.assert_array_equal(ours.kept.mean, ours.means[keep])
        np.testing.assert_array_equal(ours.kept.covariance, ours.spreads[keep])


@pytest.mark.parametrize("drift", [0, 1e-8])
def test_covariances_stay_symmetric_and_positive_in_a_long_ill_conditioned_sample(drift):
    model, regressors, observations = case(0, periods=3000)
    regressors[:, :2] = 1, 0
    regressors[:, 2:] = 100 + regressors[:, 2:3].cumsum(axis=0) + 0.01 * regressors[:, 2:]
    model = model._replace(shock_variance=np.full(STATES, float(drift)))
    for path in jax.device_get(both_passes(model, regressors, observations, -1))[:2]:
        deviations = np.sqrt(np.diagonal(path.spreads, axis1=1, axis2=2))
        correlations = path.spreads / deviations[:, None] / deviations[:, :, None]
        np.testing.assert_allclose(correlations, correlations.swapaxes(1, 2), atol=1e-12)
        assert np.linalg.eigvalsh(correlations).min() > 0


# The regressors' gradient goes through the filter; the others' has a backward pass of its own.
@pytest.mark.parametrize("arguments", [(0, 2), (1,)])
def test_gradients_match_central_differences_of_statsmodels(arguments):
    inputs = case(3, gaps=[0, 7, 8, PERIODS - 1])
    value, gradient = tuned_jit(jax.value_and_grad(log_likelihood, arguments))(*inputs)
    assert value == pytest.approx(in_statsmodels(*inputs).llf, abs=1e-10)
    point, unflatten = ravel_pytree([inputs[i] for i in arguments])

    def peer(x):
        changed = dict(zip(arguments, jax.device_get(unflatten(x)), strict=True))
        return in_statsmodels(*(changed.get(i, given) for i, given in enumerate(inputs))).llf

    point = np.asarray(point)
    slopes = [(peer(point + h) - peer(point - h)) / 2e-6 for h in 1e-6 * np.eye(point.size)]
    np.testing.assert_allclose(ravel_pytree(gradient)[0], slopes, rtol=1e-6, atol=1e-6)


def test_equations_too_large_to_vmap_give_the_same_likelihoods():
    cases = [case(seed, periods=4, states=130) for seed in range(2)]
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *cases)
    ours = tuned_jit(lambda *inputs: over_equations(log_likelihood, *inputs))(*stacked)
    np.testing.assert_allclose(ours, [in_statsmodels(*one).llf for one in cases], atol=1e-10)
