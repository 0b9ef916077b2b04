import jax
import numpy as np
import pytest
from scipy import linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from estimation.filters import kalman, kalman_doubling
from estimation.filters.kalman import Gaussian, System
from estimation.runtime.jit import quick_jit

PERIODS = 45


def random_case(seed, noise=1.0, root=0.9):
    """Four states, two shocks and two series."""
    rng = np.random.default_rng(seed)
    transition = rng.normal(size=(4, 4))
    transition *= root / np.abs(np.linalg.eigvals(transition)).max()
    impact, errors = rng.normal(size=(4, 2)), noise * rng.normal(size=(2, 2))
    system = System(
        transition,
        impact @ impact.T,
        rng.normal(size=(2, 4)),
        errors @ errors.T,
        rng.normal(size=4),
    )
    return system, Gaussian(rng.normal(size=4), 10 * np.eye(4)), rng.normal(size=(PERIODS, 2))


def by_statsmodels(system, start, data):
    peer = KalmanSmoother(2, size := len(start.mean), size, tolerance=0)
    peer.bind(np.ascontiguousarray(data))
    for name, matrix in system._asdict().items():
        peer[name] = matrix
    peer["selection"] = np.eye(size)
    peer.initialize_known(*start)
    return peer.smooth()


@quick_jit
def filter_and_smooth(system, start, data):
    forward = kalman.kalman_filter(system, start, data)
    return forward, kalman.kalman_smoother(system, forward, data)


@pytest.mark.parametrize("noise", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(4))
def test_filter_and_smoother_agree_with_statsmodels(seed, noise):
    system, start, data = random_case(seed, noise)
    data[np.random.default_rng(seed).random(data.shape) < 0.2] = np.nan
    data[7] = np.nan
    forward, smoothed = filter_and_smooth(system, start, data)
    peer = by_statsmodels(system, start, data)
    for ours, theirs in [
        (forward.contributions, peer.llf_obs),
        (forward.filtered.mean, peer.filtered_state.T),
        (forward.filtered.cov, peer.filtered_state_cov.T),
        (smoothed.mean, peer.smoothed_state.T),
        (smoothed.cov, peer.smoothed_state_cov.T),
        (smoothed.score[1:] @ system.state_cov, peer.smoothed_state_disturbance.T[:-1]),
    ]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7)


def test_a_series_that_repeats_another_has_no_density():
    system, start, data = random_case(0, noise=0.0)
    system.design[1] = 3 * system.design[0]
    assert np.isnan(filter_and_smooth(system, start, data)[0].contributions).all()


def test_stationary_covariance_and_its_derivatives():
    solve = jax.jit(kalman.stationary_covariance)
    for root in (0.0, 0.9, 0.99999):
        system = random_case(1, root=root)[0]
        expected = linalg.solve_discrete_lyapunov(system.transition, system.state_cov)
        np.testing.assert_allclose(solve(*system[:2]), expected, rtol=1e-8)
    for root in (1.0, 1.5):
        assert np.isnan(solve(*random_case(1, root=root)[0][:2])).all()

    def variance(rho):
        return kalman.stationary_covariance(rho * np.eye(1), np.eye(1))[0, 0]

    assert quick_jit(jax.hessian(variance))(0.5) == pytest.approx((2 + 6 * 0.25) / 0.75**3)


def ragged(data):
    data[:2, 0] = data[-2:, 1] = np.nan
    return data


SPAN = kalman_doubling.complete_span(ragged(np.zeros((PERIODS, 2))), 3)
fast = quick_jit(
    jax.value_and_grad(lambda *case: kalman_doubling.log_likelihood(*case, SPAN, 3), (0, 1))
)
plain = quick_jit(
    jax.value_and_grad(lambda *case: kalman.kalman_filter(*case).contributions[3:].sum(), (0, 1))
)


def moving_average(theta):
    """Two series, each e[t] + theta e[t-1]: not invertible beyond 1, over-differenced at -1."""
    shift, design = np.eye(4, k=-2), np.hstack([np.eye(2), theta * np.eye(2)])
    system = System(shift, np.diag([1.0, 1, 0, 0]), design, np.zeros((2, 2)), np.zeros(4))
    return system, Gaussian(np.zeros(4), np.eye(4)), random_case(0)[2]


@pytest.mark.parametrize(
    "case",
    [random_case(seed, noise, root) for seed in (0, 1) for noise in (0, 1) for root in (0.9, 1.02)]
    + [moving_average(theta) for theta in (-1.0, 0.5, 5.0)],
)
def test_doubling_gives_the_filters_likelihood_and_gradient(case):
    system, start, data = case[0], case[1], ragged(case[2])
    assert SPAN == (7, PERIODS - 2)
    value, gradient = fast(system, start, data)
    assert value == pytest.approx(by_statsmodels(system, start, data).llf_obs[3:].sum(), rel=1e-9)
    expected = plain(system, start, data)[1]
    for index, (ours, theirs) in enumerate(
        zip(*map(jax.tree.leaves, (gradient, expected)), strict=True)
    ):
        if index in (1, 3, 6):  # A covariance can only change symmetrically.
            ours, theirs = ours + ours.T, theirs + theirs.T
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * (1 + np.abs(theirs).max()))


def test_the_gradient_agrees_with_differences_of_statsmodels():
    system, start, data = random_case(2)
    direction, data = random_case(3)[0], ragged(data)

    def moved(step):
        changed = System(*(a + step * b for a, b in zip(system, direction, strict=True)))
        return by_statsmodels(changed, start, data).llf_obs[3:].sum()

    gradient = fast(system, start, data)[1][0]
    slope = sum(np.vdot(a, b) for a, b in zip(gradient, direction, strict=True))
    assert slope == pytest.approx((moved(1e-6) - moved(-1e-6)) / 2e-6, rel=1e-6)


def test_scattered_gaps_leave_nothing_to_merge():
    data = np.zeros((PERIODS, 2))
    assert kalman_doubling.complete_span(data) == (4, PERIODS)
    data[::3, 0] = np.nan
    assert kalman_doubling.complete_span(data) == (PERIODS, PERIODS)


def test_a_large_system_with_shocks_among_its_states():
    rng = np.random.default_rng(0)
    transition = np.vstack([rng.normal(size=(18, 20)) / 6, np.zeros((2, 20))])
    shocks, start = np.diag([0.0] * 18 + [1, 2]), Gaussian(np.zeros(20), np.eye(20))
    system = System(transition, shocks, rng.normal(size=(2, 20)), np.zeros((2, 2)), np.zeros(20))
    data = rng.normal(size=(163, 2))
    span = kalman_doubling.complete_span(data)
    found = quick_jit(lambda: kalman_doubling.log_likelihood(system, start, data, span, white=2))()
    assert found == pytest.approx(by_statsmodels(system, start, data).llf_obs.sum(), rel=1e-9)
