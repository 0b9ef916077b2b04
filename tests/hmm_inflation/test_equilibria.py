import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from estimation.runtime.jit import quick_jit
from hmm_inflation.equilibria import largest_stable_deficit
from hmm_inflation.model.checks import checked_model
from hmm_inflation.model.mean_dynamics import expected_inflation
from hmm_inflation.model.steady_state import largest_deficit
from lastro.hyperinflation import equilibria

# Low steady state; low SCE with the calmest shocks; low fixed-m SCE.
CHECKS = {
    "peru": (
        [0.049742, 0.010804, 0.002828],
        [0.054340, 0.011984, 0.003521],
        [0.084895, 0.028744, 0.016279],
    ),
    "argentina": ([0.068591, 0.005086], [0.073612, 0.005670], [0.101449, 0.012072]),
    "bolivia": ([0.111552, 0.005253], [0.120463, 0.006034], [0.182284, 0.016910]),
    "brazil": (
        [0.209001, 0.059230, 0.005719],
        [0.216342, 0.059632, 0.005791],
        [None, 0.063221, 0.006406],
    ),
}
ONE_STATE = {"lam": 0.7, "gain": 0.1, "deficit": 0.01, "sigma_d": 0.5, "sigma_pi": 0.1}
expect = quick_jit(expected_inflation)


@pytest.mark.parametrize("country", CHECKS)
def test_equilibria_at_the_published_parameters(country):
    found = equilibria(f"published:{country}")
    steady, calmest, fixed_m = CHECKS[country]
    assert [low for low, _ in found.steady_states] == pytest.approx(steady, abs=1e-6)
    assert [pairs[-1][0] for pairs in found.sce_fixed_mv] == pytest.approx(calmest, abs=1e-6)
    assert [low for low, _ in found.sce_fixed_m] == pytest.approx(fixed_m, abs=1e-6)


def test_rational_expectations_in_peru():
    assert equilibria("published:peru").ree == pytest.approx([0.0831, 0.0331, 0.0185], abs=5e-5)


def test_the_root_made_by_reforms_is_not_an_equilibrium():
    brazil = equilibria("published:brazil")
    assert brazil.mean_dynamics[0, 0] > 0 > brazil.mean_dynamics[0, -1]
    assert brazil.sce_fixed_m[0] == [None, None]
    assert "high-deficit state has no self-confirming equilibrium" in brazil.summary()


@given(
    sigma=st.sampled_from([0.05, 0.3, 1.0, 5.0, 20.0]),
    before=st.floats(1.0, 1.42),
    now=st.floats(1.0, 1.41),
    delta=st.sampled_from([0.01, 0.001]),
)
def test_expected_inflation_matches_adaptive_quadrature(sigma, before, now, delta):
    model = checked_model(ONE_STATE, {"sigma_d": sigma, "delta": delta, "sigma_pi": 2.0})
    num, den = 0.99 * (1 - 0.7 * before), 1 - 0.7 * now
    z_cap = np.log((den - delta * num) / 0.01) / sigma
    top = min(z_cap, 10)
    no_reform = integrate.quad(
        lambda z: num / (den - 0.01 * np.exp(sigma * z)) * stats.norm.pdf(z),
        min(-10, top),
        top,
        points=top - np.geomspace(1e-6, 1, 7) / sigma,
        limit=200,
    )[0]
    b = 1 + 0.99 * 0.7 - 0.01
    low = (b - np.sqrt(b * b - 4 * 0.99 * 0.7)) / 1.4
    below = -np.log(delta * low) / 2
    reform = integrate.quad(lambda z: low * np.exp(2 * z) * stats.norm.pdf(z), -12, below)[0]
    wanted = no_reform + stats.norm.sf(z_cap) * reform / stats.norm.cdf(below)
    found = expect(model.arrays, model.settings, np.array(before), np.array(now)).inflation
    assert found.item() == pytest.approx(wanted, rel=2e-7)


def test_without_shocks_every_kind_of_equilibrium_is_the_steady_state():
    found = equilibria(ONE_STATE | {"sigma_d": 1e-5})
    low, high = np.exp(found.steady_states[0])
    for pi in (low, high):
        assert 0.99 * (1 - 0.7 * pi) / (1 - 0.7 * pi - 0.01) == pytest.approx(pi)
    for pair in (found.sce_fixed_m[0], found.sce_fixed_mv[0][0], found.sce_unconditional):
        assert pair == pytest.approx(found.steady_states[0], abs=1e-8)
    assert found.ree == pytest.approx([np.log(low)], abs=1e-8)
    calm = checked_model(ONE_STATE | {"sigma_d": 1e-5})
    assert largest_stable_deficit(calm) == pytest.approx(largest_deficit(0.7, 0.99), rel=1e-4)


def test_the_two_equilibria_meet_and_vanish_at_the_largest_stable_deficit():
    model = checked_model(ONE_STATE)
    limit = largest_stable_deficit(model)
    low, high = equilibria(ONE_STATE | {"deficit": limit}).sce_fixed_m[0]
    assert 0 < high - low < 0.003
    assert equilibria(ONE_STATE | {"deficit": limit * 1.0001}).sce_fixed_m[0] == [None, None]
    safe = largest_stable_deficit(model, belief=1.35)
    assert equilibria(ONE_STATE | {"deficit": safe}).sce_fixed_m[0][1] == pytest.approx(
        np.log(1.35), abs=1e-4
    )
    assert largest_stable_deficit(model, belief=1.5) is None
