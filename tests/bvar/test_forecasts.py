import jax
import numpy as np
import pytest
from scipy.stats import chi2, norm

import lastro
from bvar import conditioning
from bvar.dynamics import Start
from bvar.fit.system import System
from bvar.forecast import projection
from bvar.forecast.draws import Sampler
from estimation.runtime.jit import quick_jit
from tests.bvar import reference
from tests.bvar.reference import LAGS, NAMES, fit, monthly_fit, stacked, us_fit, us_table

HELD = {"horizon": 8, "conditions": "cpi[1:8]=0.5"}
START = Start(np.zeros(16), np.arange(1, 9))


def deviations(scenario):
    widths = {name: band["upper_90"] - band["lower_90"] for name, band in scenario.bands.items()}
    return stacked(widths).ravel() / (2 * norm.ppf(0.95))


def test_check_values():
    result = us_fit().forecast(**HELD, via="m1")
    a, b, c = (stacked(scenario.point) for scenario in result.scenarios.values())
    assert a[7] == pytest.approx([1.907574, 0.053818, 0.478693, 0.047114], abs=1e-6)
    assert b[0] == pytest.approx([1.494623, 0.419203, 0.5, -0.001616], abs=1e-6)
    assert c[0] == pytest.approx([2.461978, 0.388803, 0.5, -0.236957], abs=1e-6)
    squares = [scenario.shock_sum_of_squares for scenario in result.scenarios.values()]
    assert squares == pytest.approx([0, 0.079917, 0.891415], abs=1e-6)
    assert result.shock_sum_of_squares == squares[2]
    assert not stacked(result.shocks)[:, 1:].any()


@pytest.mark.parametrize("lags", [2, LAGS])
@pytest.mark.parametrize("seed", range(4))
def test_conditioning_on_any_cells_is_dense_gaussian_conditioning(lags, seed):
    model, rng = fit(us_table(), lags), np.random.default_rng(seed)
    wanted = np.full((8, 4), np.nan)
    wanted.flat[rng.choice(32, 8, replace=False)] = rng.normal(size=8)
    conditions = dict(zip(NAMES, wanted.T, strict=True))
    result = model.forecast(horizon=8, conditions=conditions, bands="simple")
    free, loadings = reference.dense_future(model, 8)
    mean, covariance, distance = reference.condition(free, loadings @ loadings.T, wanted)
    np.testing.assert_allclose(stacked(result.point).ravel(), mean, atol=1e-9)
    np.testing.assert_allclose(free + loadings @ stacked(result.shocks).ravel(), mean, atol=1e-9)
    np.testing.assert_allclose(deviations(result) ** 2, np.diag(covariance), atol=1e-9)
    np.testing.assert_allclose(deviations(result.scenarios["A"]) ** 2, (loadings**2).sum(axis=1))
    assert result.shock_sum_of_squares == pytest.approx(distance)
    assert result.p_value == pytest.approx(chi2.sf(distance, 8))


@pytest.mark.parametrize("via", [["m1"], ["realgdp", "tbilrate"]])
def test_chosen_shocks_are_the_smallest_that_meet_the_conditions(via):
    result = us_fit().forecast(**HELD, via=via, bands="simple")
    free, loadings = reference.dense_future(us_fit(), 8)
    inverse = np.linalg.pinv(loadings[2::4] * np.tile(np.isin(NAMES, via), 8))
    shocks = inverse @ (0.5 - free[2::4])
    np.testing.assert_allclose(stacked(result.shocks).ravel(), shocks, atol=1e-8)
    left = loadings - loadings @ inverse @ loadings[2::4]
    np.testing.assert_allclose(deviations(result) ** 2, (left**2).sum(axis=1), atol=1e-8)


def test_the_order_of_the_columns_matters_to_c_but_not_to_b():
    swapped = fit(us_table()[["realgdp", "m1", "cpi", "tbilrate"]])
    one, other = (m.forecast(**HELD, via="m1", bands="simple") for m in (us_fit(), swapped))
    for key, same in [("B", True), ("C", False)]:
        paths = (result.scenarios[key].point["tbilrate"] for result in (one, other))
        assert np.allclose(*paths, atol=1e-9) == same


def test_a_ragged_end_is_conditioned_on_what_was_observed():
    table = us_table()
    table.iloc[-1, 1] = np.nan
    model = fit(table)
    result = model.forecast(horizon=7, bands="simple")
    free, loadings = reference.dense_future(model, 7, dropped=1)
    seen = np.vstack([table.iloc[-1], np.full((7, 4), np.nan)])
    mean, covariance, _ = reference.condition(free, loadings @ loadings.T, seen)
    np.testing.assert_allclose(stacked(result.point).ravel(), mean[4:], atol=1e-9)
    np.testing.assert_allclose(deviations(result) ** 2, np.diag(covariance)[4:], atol=1e-9)


def test_simulated_bands_become_the_simple_ones_when_the_parameters_are_known(monkeypatch):
    known = us_fit()._system.posterior()
    known = known._replace(
        states=known.states._replace(covariance=0 * known.states.covariance),
        shock_variance=0 * known.shock_variance,
        sigma_rows=10**9,
        noise_share=1,
    )
    monkeypatch.setattr(System, "posterior", lambda system: known)
    drawn, exact = (us_fit().forecast(**HELD, via="m1", bands=b) for b in ("full", "simple"))
    for key in "ABC":
        ours, expected = (result.intervals(level=68, scenario=key) for result in (drawn, exact))
        deviation = expected["upper"] - expected["median"]
        assert (ours - expected).abs().le(0.12 * deviation + 1e-9, axis=0).all(axis=None)


def test_draws_make_no_batched_lapack_call_which_could_deadlock():
    drawn = Sampler(us_fit()._system.posterior(), 0).futures(START, 77)
    held = conditioning.Conditions(np.arange(8), np.full(8, 2), np.full(8, 0.5), np.ones((8, 4)))
    program = jax.jit(projection._drawn_paths.__wrapped__).lower(drawn[0], (held,), drawn[1])
    calls = [line for line in program.as_text().splitlines() if "lapack" in line]
    assert calls and not any("<77x" in line for line in calls)


def test_drawn_states_spread_as_the_kalman_prediction_does():
    model = fit(us_table(), drift=0.01, slope_noise=1e-3)
    known = model._system.posterior()
    dynamics, _ = Sampler(known, 0).futures(START, 6000)
    peer = next(reference.state_spaces(us_table().to_numpy(), LAGS, model.hyperparameters))
    filtered, transition = peer.filter(), peer["transition"]
    mean, covariance = filtered.filtered_state[:, -1], filtered.filtered_state_cov[..., -1]
    for _ in range(8):
        mean = transition @ mean
        covariance = transition @ covariance @ transition.T + peer["state_cov"]
    drawn = np.column_stack([dynamics.intercepts[:, -1, 0], dynamics.lags[:, -1, 0]])
    mean, spread = np.delete(mean, 1), np.delete(np.sqrt(np.diag(covariance)), 1)
    np.testing.assert_allclose((drawn.mean(axis=0) - mean) / spread, 0, atol=0.05)
    np.testing.assert_allclose(drawn.std(axis=0), spread, rtol=0.04)


def test_drawn_impacts_are_triangular_roots_of_an_inverse_wishart():
    known = us_fit()._system.posterior()._replace(sigma_rows=15)
    impacts = Sampler(known, 0).impacts(40_000)
    assert not np.triu(impacts, 1).any()
    mean = (impacts @ impacts.swapaxes(1, 2)).mean(axis=0)
    np.testing.assert_allclose(mean, known.sigma * 15 / (15 - 4 - 1), atol=0.02)


def test_full_bands_are_wider_than_simple_ones_and_follow_the_seed():
    full, simple = (us_fit().forecast(horizon=8, bands=bands) for bands in ("full", "simple"))
    assert (deviations(full)[-4:] > deviations(simple)[-4:]).all()
    assert us_fit().forecast(horizon=8) == full
    assert (deviations(us_fit().forecast(horizon=8, seed=1)) != deviations(full)).all()


def test_monthly_scenarios_are_compared_by_quarter():
    result = monthly_fit().forecast(**HELD, via="m1", bands="simple")
    table = result.comparison()
    quarters = ["1988Q4 (1 of 3 months)", "1989Q1", "1989Q2", "1989Q3 (1 of 3 months)"]
    assert list(table.index) == [(quarter, key) for quarter in quarters for key in "ABC"]
    assert table["m1"]["1989Q2", "C"] == pytest.approx(result.point["m1"][4:7].mean())


def test_an_extreme_scenario_is_called_implausible():
    result = us_fit().forecast(horizon=8, conditions={"cpi": 9}, bands="simple")
    assert "implausible" in result.headline()
    assert "standard deviations" in result.warnings[-1]


def test_the_kernel_differentiates_a_scenario():
    system = us_fit()._system
    held = conditioning.Conditions(np.arange(8), np.full(8, 2), np.full(8, 0.5), np.ones((8, 4)))

    def rate(tightness):
        hyper = system.hyper._replace(tightness=tightness)
        return conditioning.forecast(hyper, system.design, 8, held).values[-1, 3]

    def public(tightness):
        model = fit(us_table(), tightness=tightness)
        return model.forecast(**HELD, bands="simple").point["tbilrate"][-1]

    value, slope = quick_jit(lambda x: jax.jvp(rate, (x,), (1.0,)))(0.2)
    assert value == pytest.approx(public(0.2))
    assert slope == pytest.approx((public(0.20001) - public(0.19999)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditions": "m1=1", "via": "cpi"}, "m1 comes before cpi in the column order"),
        ({"conditions": ["cpi[1:4]=1", "m1[1:4]=1"], "via": "m1"}, "more conditions than the 1"),
        ({"via": "m1"}, "there is no condition"),
        ({"conditions": "cpi=1", "via": "money"}, "Unknown shock 'money'"),
        ({"bands": "wide"}, "Unknown kind of bands"),
        ({"levels": [0.9]}, "in percent"),
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": 8, "draws": 10**7}, "draws must be"),
    ],
)
def test_impossible_requests_are_refused_with_the_reason(options, message):
    with pytest.raises(lastro.InputError, match=message):
        us_fit().forecast(**{"horizon": 8} | options)
