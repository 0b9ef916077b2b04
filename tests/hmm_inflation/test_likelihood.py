import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from scipy.integrate import cumulative_trapezoid

import lastro
from estimation.runtime.jit import quick_jit
from hmm_inflation.fast.lanes import values_and_gradients
from hmm_inflation.fast.objective import search_objective
from hmm_inflation.model.checks import checked_model
from hmm_inflation.model.density import distribution, log_density
from hmm_inflation.model.inputs import Settings, padded_sample
from hmm_inflation.model.likelihood import log_likelihood
from hmm_inflation.model.steady_state import largest_deficit, steady_states
from hmm_inflation.published import COUNTRIES
from tests.hmm_inflation import reference
from tests.hmm_inflation.reference import TOY, TOY_GROSS

exact = quick_jit(log_likelihood)
exact_gradient = quick_jit(jax.value_and_grad(log_likelihood))
fast_gradient = quick_jit(jax.value_and_grad(search_objective))
in_lanes = quick_jit(values_and_gradients)


@pytest.mark.parametrize(
    ("reset", "edge", "wanted"),
    [
        (False, 0, 5.47782283),
        (False, 1e-3, 5.47731152),
        (True, 0, 10.72314362),
        (True, 1e-3, 10.72273737),
    ],
)
def test_toy_case(reset, edge, wanted):
    model = checked_model(TOY, {"reset_beliefs": reset, "edge": edge})
    assert exact(model.arrays, TOY_GROSS, model.settings) == pytest.approx(wanted, abs=5e-9)


@pytest.mark.parametrize(
    ("country", "wanted"),
    [
        ("peru", 1711.8108),
        ("argentina", 1261.7939),
        ("bolivia", 1115.6948),
        ("brazil", 818.5011),
        ("chile", 1755.4441),
    ],
)
def test_likelihood_at_the_published_parameters(shared, country, wanted):
    sample = reference.paper_sample(shared, country)
    found = lastro.hyperinflation.filter(params=f"published:{country}", **sample)
    assert found.loglik == pytest.approx(wanted, abs=5e-5)


def random_model(seed, states, learning, reset, edge):
    rng = np.random.default_rng(seed)
    lam = rng.uniform(0.3, 0.85)
    values = {
        "lam": lam,
        "gain": rng.uniform(0.05, 0.6, None if learning == "constant" else states[0]),
        "deficit": np.sort(rng.uniform(0.05, 0.99, states[0]))[::-1] * largest_deficit(lam, 0.99),
        "sigma_d": np.sort(rng.uniform(0.3, 3, states[1]))[::-1],
        "sigma_pi": rng.uniform(0.1, 3),
        "stay_m": rng.choice([1.0, 0.9, 0.5], states[0]),
        "stay_v": rng.choice([0.0, 0.9, 1.0], states[1]),
    }
    return checked_model(values, {"learning": learning, "reset_beliefs": reset, "edge": edge})


CASES = [((1, 1), "constant"), ((4, 2), "constant"), ((3, 2), "by-state"), ((3, 2), "weighted")]


@pytest.mark.parametrize(("states", "learning"), CASES)
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), reset=st.booleans())
def test_both_kernels_match_the_plain_likelihood(states, learning, seed, reset):
    model = random_model(seed, states, learning, reset, edge=0)
    wanted = reference.loglik(model.params, TOY_GROSS, learning, reset)
    value, gradient = exact_gradient(model.arrays, TOY_GROSS, model.settings)
    fast_value, fast = fast_gradient(model.arrays, padded_sample(TOY_GROSS), model.settings)
    assert [value, fast_value] == pytest.approx([wanted, wanted], rel=1e-9)
    np.testing.assert_allclose(ravel_pytree(fast)[0], ravel_pytree(gradient)[0], 1e-7, 1e-7)


@pytest.mark.parametrize(("states", "learning"), CASES)
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), reset=st.booleans())
def test_the_searchs_kernel_matches_the_plain_one_at_the_default_edge(
    states, learning, seed, reset
):
    model = random_model(seed, states, learning, reset, Settings.edge)
    # The blur matters only where a month's implied deficit is near zero, as in the second.
    gross = np.append([1.0, 0.99, 0.9895], TOY_GROSS[:-3])
    value, gradient = exact_gradient(model.arrays, gross, model.settings)
    fast_value, fast = fast_gradient(model.arrays, padded_sample(gross), model.settings)
    assert fast_value == pytest.approx(float(value), rel=1e-9)
    np.testing.assert_allclose(ravel_pytree(fast)[0], ravel_pytree(gradient)[0], 1e-7, 1e-7)


@pytest.mark.parametrize("states", [(1, 1), (3, 2)])
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), reset=st.booleans())
def test_each_lane_matches_the_plain_likelihood_in_single_precision(states, seed, reset):
    models = [random_model(seed + i, states, "constant", reset, Settings.edge) for i in range(3)]
    # A chain that cannot move would show the lanes' floor under densities.
    points = [m.arrays._replace(stay_m=m.arrays.stay_m * 0.9) for m in models]
    gross = np.concatenate([[1.0, 0.99, 0.9895], TOY_GROSS, TOY_GROSS[::-1]])  # two blocks of four
    rows = jax.tree.map(lambda *values: np.stack(values), *points)
    values, gradients = in_lanes(rows, padded_sample(gross, room_for=60), models[0].settings)
    for lane, point in enumerate(points):
        value, gradient = exact_gradient(point, gross, models[0].settings)
        assert values[lane] == pytest.approx(float(value), rel=1e-5, abs=1e-4)
        for ours, wanted in zip(gradients, gradient, strict=True):
            np.testing.assert_allclose(ours[lane], wanted, 1e-3, 1e-3)


def test_equal_gains_by_state_are_the_constant_gain():
    model = checked_model(TOY, {"learning": "by-state", "reset_beliefs": True})
    assert model.params["gain"] == [0.3, 0.3]
    assert exact(model.arrays, TOY_GROSS, model.settings) == pytest.approx(10.72273737, abs=5e-9)


def test_gradient_and_hessian_match_differences_on_a_bound_and_at_extreme_months():
    # The fourth month is a reform for certain, and over 100 standard deviations from the mean.
    gross = np.array([1.02, 1.03, 30.0, 1.5, 60.0, 0.2, 1.0, 1.02, 1.01])
    model = checked_model(TOY, {"stay_m": [0.95, 1.0], "sigma_pi": 0.03, "reset_beliefs": True})
    x, unravel = ravel_pytree(model.arrays)

    def value(x):
        return log_likelihood(unravel(x), gross, model.settings)

    both = quick_jit(jax.value_and_grad(value))
    hessian = quick_jit(jax.hessian(value))(x)
    assert both(x)[0] < -5000
    for i, step in enumerate(np.diag(-1e-6 * x)):
        points = [both(x + k * step) for k in range(3)]
        slope, row = ((-3 * a + 4 * b - c) / (2 * step[i]) for a, b, c in zip(*points, strict=True))
        assert float(both(x)[1][i]) == pytest.approx(float(slope), rel=1e-4, abs=1e-3)
        np.testing.assert_allclose(hessian[i], row, rtol=1e-4, atol=1e-6 * np.abs(row).max())


@pytest.mark.parametrize("beliefs", [(1.02, 1.03), (1.38, 1.41), (1.5, 1.2)])
def test_the_density_integrates_to_the_distribution_function_and_to_one(beliefs):
    model = checked_model(TOY)
    pi = np.geomspace(0.3, 100, 200_001)
    pair = tuple(np.full((1, len(pi)), belief) for belief in beliefs)
    both = jax.jit(lambda *a: (jax.numpy.exp(log_density(*a)), distribution(*a)))
    height, cumulative = both(model.arrays, model.settings, pair, pi)
    integral = cumulative_trapezoid(height, pi, initial=0)
    np.testing.assert_allclose(integral, cumulative - cumulative[..., :1], atol=1e-5)
    np.testing.assert_allclose(integral[..., -1], 1, atol=1e-4)


@given(st.floats(0.01, 0.99))
def test_steady_states_meet_at_the_largest_deficit_without_a_nan(lam):
    deficit = 1 + 0.99 * lam - 2 * np.sqrt(0.99 * lam)
    assert steady_states(lam, deficit, 0.99) == pytest.approx([np.sqrt(0.99 / lam)] * 2, rel=1e-6)


def test_the_kernel_can_be_vmapped_over_parameters():
    peru = checked_model(COUNTRIES["peru"].params).arrays
    lams = np.array([0.5, 0.7])
    batch = jax.vmap(
        lambda lam: log_likelihood(peru._replace(lam=lam), TOY_GROSS, Settings(edge=0))
    )
    plain = [COUNTRIES["peru"].params | {"lam": lam} for lam in lams]
    wanted = [reference.loglik(p, TOY_GROSS, "constant", False) for p in plain]
    assert quick_jit(batch)(lams) == pytest.approx(wanted)
