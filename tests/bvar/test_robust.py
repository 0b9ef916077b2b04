from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lastro
from bvar import model
from bvar.fit import hyperparameters
from bvar.forecast.plausibility import p_value
from estimation.runtime.jit import quick_jit
from tests.bvar import reference
from tests.bvar.reference import LAGS, NAMES, ROBUST, robust, robust_fit, stacked, us_fit, us_table

HELD = {"horizon": 8, "conditions": "cpi[1:8]=0.5", "via": "m1"}


@pytest.fixture(scope="module")
def estimated():
    return lastro.bvar.fit(us_table(), LAGS, progress=False)


def test_check_values(estimated):
    fit = robust_fit()
    assert fit.loglik == pytest.approx(-870.941749, abs=1e-6)
    assert robust(us_table(), fixed={"own_mean": 0}).loglik == pytest.approx(-868.376067, abs=1e-6)
    constant = robust(us_table(), fixed={"vol_gain": 0, "tail": 0})
    assert constant.loglik == pytest.approx(-999.478567, abs=1e-6)
    assert np.diag(fit.sigma) == pytest.approx([4.968673, 0.995767, 1.588739, 0.532416], abs=1e-6)
    last = fit.forecast(horizon=8).frame.iloc[-1].tolist()
    assert last == pytest.approx([0.854857, 0.465052, 0.823070, 2.057742], abs=1e-6)
    assert estimated.objective >= -830.84 and estimated.loglik == pytest.approx(-825.41, abs=0.01)
    assert (estimated.df_model, estimated.nobs) == (8, 198)


@settings(max_examples=6)
@given(
    st.fixed_dictionaries({name: st.floats(v / 10, v * 2) for name, v in ROBUST.items()}),
    st.sampled_from([0, 1e-4]),
    st.lists(st.tuples(st.integers(LAGS, 200), st.integers(0, 3)), max_size=4),
)
def test_the_filter_agrees_with_dense_algebra_with_gaps_and_a_slope(hyper, slope_noise, gaps):
    table, hyper = us_table(), hyper | {"slope_noise": slope_noise}
    for cell in gaps:
        table.iloc[cell] = np.nan
    fit = robust(table, fixed=hyper)
    loglik, states, factors, *_ = reference.robust_filter(table.to_numpy(), LAGS, hyper)
    assert fit.loglik == pytest.approx(loglik, abs=1e-7)
    np.testing.assert_allclose(fit.coefficients, states, atol=1e-8)
    variances = factors * hyper["obs_scale"] * fit.scale**2 / (1 - 2 * hyper["tail"])
    np.testing.assert_allclose(fit.volatility**2, variances)


def test_the_fast_gradient_matches_differences_of_the_plain_likelihood():
    table = us_table()
    table.iloc[[60, 130], [1, 3]] = np.nan
    fit = robust(table)
    given = fit._problem().data
    params = {name: np.float64(v) for name, v in ROBUST.items() if name != "slope_noise"}
    value, slopes = quick_jit(jax.value_and_grad(hyperparameters.log_likelihood))(params, given)
    assert value == pytest.approx(fit.loglik, abs=1e-8)
    for name, at in params.items():
        up, down = (robust(table, fixed={name: at * (1 + h)}).loglik for h in (1e-5, -1e-5))
        assert slopes[name] == pytest.approx((up - down) / (2e-5 * at), rel=1e-5)


def test_smoothing_and_past_sigmas_follow_the_filter():
    fit, centred = robust_fit(), (us_table() - us_table().mean()).to_numpy()
    _, _, factors, weights, squares = reference.robust_filter(centred, LAGS, ROBUST)
    peer, g = list(reference.state_spaces(centred, LAGS, ROBUST))[2], factors[:, 2]
    prior = model.prior(fit._system.hyper, fit._system.design)
    peer.initialize_known(np.array(prior.mean[2]), np.diag(prior.variance[2]))
    peer["obs_cov"] = peer["obs_cov"][..., None] * g / weights[:, 2]
    peer["state_cov"] = peer["state_cov"][..., None] * np.roll(g, -1)
    smoothed, path = peer.smooth(), fit.paths().path("cpi", "m1(-2)")
    np.testing.assert_allclose(path["mean"], smoothed.smoothed_state[6], atol=1e-8)
    np.testing.assert_allclose(path["deviation"] ** 2, smoothed.smoothed_state_cov[6, 6], rtol=1e-5)

    impact = fit.irf(dates="1980Q2").frame.xs(0, level="step")
    following = squares[us_table().index.get_loc("1980Q3") - LAGS]
    np.testing.assert_allclose((impact**2).sum(), following / (1 - 2 * ROBUST["tail"]))


def test_history_follows_its_baseline_without_shocks():
    fit = robust_fit()
    history, terms = fit.history(), fit.tables()["coefficients"].index
    means = fit.paths().means
    path = list(us_table().to_numpy()[:LAGS] - fit.centre)
    for states in np.array([[means[v][term] for term in terms] for v in NAMES]).transpose(2, 0, 1):
        path.append(states[:, 0] + states[:, 2:] @ np.ravel(path[: -LAGS - 1 : -1]))
    np.testing.assert_allclose(stacked(history.baseline), path[LAGS:] + fit.centre, atol=1e-7)
    assert stacked(history.shocks).std(axis=0) == pytest.approx([1] * 4, abs=0.3)


def results(fit, shift=0, unit=1):
    """Every result, in the original units."""
    shift, unit = shift + np.zeros(4), unit + np.zeros(4)
    conditions = {"cpi": shift[2] + 0.5 * unit[2]}
    forecast, irf = fit.forecast(**HELD | {"conditions": conditions}, draws=200), fit.irf(draws=200)
    history = fit.history()
    ends = [forecast.intervals(scenario=key).to_numpy().reshape(4, -1).T for key in "ABC"]
    return [
        fit.loglik + fit.nobs * np.log(unit).sum(),
        fit.sigma / np.outer(unit, unit),
        fit.volatility / unit,
        (np.vstack([*ends, forecast.frame, stacked(history.baseline)]) - shift) / unit,
        [[s.p_value, s.shock_sum_of_squares] for s in list(forecast.scenarios.values())[1:]],
        irf.frame / unit,
        irf.intervals().to_numpy().reshape(4, 4, -1) / unit[:, None],
        stacked(history.shocks),
    ]


@settings(max_examples=5)
@given(st.tuples(*[st.floats(-1000, 1000)] * 4), st.tuples(*[st.floats(-6, 6)] * 4))
def test_shifting_or_rescaling_a_series_moves_every_result_only_as_it_should(shifts, powers):
    unit = 10.0 ** np.array(powers)
    moved = robust((us_table() + np.array(shifts)) * unit)
    assert moved.outliers == robust_fit().outliers
    for ours, expected in zip(
        results(moved, shifts * unit, unit), results(robust_fit()), strict=True
    ):
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-6)


def test_the_estimates_and_the_backtest_ignore_origins_and_units(estimated):
    moved = (us_table() + [100, -40, 0, 7]) * [1, 1e3, 1e-3, 5]
    again = lastro.bvar.fit(moved, LAGS, progress=False)
    assert again.hyperparameters == pytest.approx(estimated.hyperparameters, rel=1e-4)
    options = {"horizon": 8, "first_origin": "2007Q2", "fixed": ROBUST, "progress": False}
    one, other = (
        lastro.bvar.backtest(t, LAGS, **options).comparison() for t in (us_table(), moved)
    )
    other["log score"] += np.log(5) / 4
    np.testing.assert_allclose(one, other, rtol=1e-4)


def test_one_step_bands_are_those_of_the_likelihoods_student():
    fit, tail = robust(us_table(), fixed={"level_noise": 1}), ROBUST["tail"]
    result = fit.forecast(horizon=1, draws=40_000, levels=[98])
    reach = result.intervals(level=98)["upper"].to_numpy() - result.frame.iloc[0]
    scale = np.sqrt(np.diag(fit.sigma) * (1 - 2 * tail))
    np.testing.assert_allclose(reach / scale, stats.t.ppf(0.99, 1 / tail), rtol=0.04)


@pytest.mark.parametrize("fitted", [us_fit, robust_fit])
@pytest.mark.parametrize(("level", "edge"), [(90, "upper"), (68, "lower")])
def test_a_condition_on_the_edge_of_a_band_gets_that_bands_p_value(fitted, level, edge):
    value = fitted().forecast(horizon=8).intervals("cpi", level)[edge].iloc[5]
    result = fitted().forecast(horizon=8, conditions={"cpi": {6: value}})
    assert result.p_value == pytest.approx(1 - level / 100, abs=0.003)


def test_p_values_of_skewed_and_dependent_draws_are_uniform():
    rng = np.random.default_rng(0)
    draws = np.exp(rng.standard_t(4, (500, 200, 3)).cumsum(axis=2))
    assert stats.kstest([p_value(d[1:], d[0]) for d in draws], "uniform").pvalue > 0.01
    assert p_value(draws[0], np.array([1, 1, 1e30])) == 1 / 201


def test_excluded_dates_are_as_if_blank_and_are_not_called_missing():
    blank = us_table()
    blank.loc["1980"] = blank.loc["2005Q3"] = np.nan
    fit = robust(us_table(), exclude=["1980", "2005Q3:2005Q3"])
    assert fit.loglik == robust(blank).loglik
    assert "1980Q1:1980Q4, 2005Q3" in fit.headline()
    assert not any("missing" in warning for warning in fit.warnings)


def test_bands_that_explode_are_withheld_and_growth_rates_are_advised_only_for_levels():
    table = us_table()
    table["cpi"] = (table["cpi"] + 3) * 1.05 ** np.maximum(np.arange(202) - 150, 0)
    result = robust(table, fixed={"drift": 0.05}).forecast(horizon=60, draws=500)
    bands, usable = result.intervals("cpi"), result.scenarios["A"].usable_steps
    assert 0 < usable < 60 and bands["upper"].isna().iloc[-1]
    assert (bands["upper"] - bands["lower"]).max() <= 100 * np.ptp(table["cpi"])
    assert f"from step {usable + 1} " in result.warnings[-1]
    assert not any("growth rates" in warning.lower() for warning in result.warnings)
    levels = us_table().assign(cpi=np.exp(us_table()["cpi"].cumsum() / 20))
    assert "Growth rates of cpi may" in robust(levels).warnings[-1]


def test_a_fit_saved_before_there_were_two_models_is_the_papers():
    folder = Path(__file__).parents[1] / "compatibility/format_1"
    fit, then = lastro.load(folder / "bvar.fit.json"), lastro.load(folder / "bvar.forecast.json")
    now = fit.forecast(horizon=3, conditions="cpi[1:2]=0.5", via="m1")
    assert fit.model == now.model == "paper" and fit.objective == fit.loglik
    np.testing.assert_allclose(now.tables()["bands"], then.tables()["bands"], rtol=1e-11)


def test_a_profile_peaks_at_the_penalised_estimate(estimated):
    curve = estimated.profile({"tail": [0.12, 0.24]}, progress=False).profiles["tail"]
    assert curve.objective.argmax() == 1 and curve.objective[1] == estimated.objective
    assert curve.objective.min() > estimated.objective - 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "student"}, "Unknown model"),
        ({"model": "paper", "fixed": {"tail": 0.1}}, "no tail"),
        ({"fixed": {"tail": 0.5}}, "out of range"),
        ({"exclude": "2020"}, "outside the data"),
        ({"exclude": "1990:1980"}, "end before they start"),
        ({"exclude": "soon"}, "as a date"),
        ({"exclude": "1961:"}, "Too few rows"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lastro.InputError, match=message):
        lastro.bvar.fit(us_table(), **options)
