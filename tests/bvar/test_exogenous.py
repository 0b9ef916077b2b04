import numpy as np
import pandas as pd
import pytest

import lastro
from tests.bvar import reference
from tests.bvar.reference import LAGS, ROBUST, robust, stacked

LAG_MATRIX = 0.5 * np.eye(4) + 0.1 * np.eye(4, k=-1)
EFFECTS = np.array([[0.4, 0, -0.3, 0.1], [3, -2, 0, 1]])
CALM = {"own_mean": 0.5, "drift": 0, "level_noise": 0, "vol_gain": 0.02, "tail": 0.02}
SPAN = "1990Q1:1992Q4"


@pytest.fixture(scope="module")
def table():
    """Four series, then oil, which alone runs on for eight more quarters."""
    rng, quarters = np.random.default_rng(1), pd.period_range("1959Q2", periods=210, freq="Q")
    exog = np.c_[50 + 3 * rng.normal(size=210), (quarters >= "1990Q1") & (quarters <= "1992Q4")]
    inputs = (exog - [50, 0]) @ EFFECTS + rng.normal(size=(210, 4))
    series = reference.simulated(LAG_MATRIX, inputs).iloc[:202]
    return series.reindex(quarters).assign(oil=exog[:, 0])


@pytest.fixture(scope="module")
def fit(table):
    return robust(table, fixed=CALM, exog="oil", dummies=SPAN)


def test_known_effects_are_recovered(fit):
    effects = fit.exog_effects
    assert (np.abs(effects["estimate"] - EFFECTS.ravel()) < 3 * effects["std_error"]).all()
    assert effects["std_error"]["oil"].between(0.015, 0.035).all()  # 1 / (3 sqrt 198)


def test_without_drift_the_effects_are_the_conjugate_posteriors(table):
    hyper = reference.FIXED | {"drift": 0, "level_noise": 0, "slope_noise": 0}
    fit = lastro.bvar.fit(table, LAGS, model="paper", exog="oil", fixed=hyper, progress=False)
    values, oil = table.to_numpy()[:202, :4], table["oil"].to_numpy()[:202]
    x, y, mean, variances, s2 = next(reference.equations(values, LAGS, hyper))
    x[:, 1] = np.arange(len(x))
    x, variances = np.c_[x, (oil - oil.mean())[LAGS:]], np.r_[variances, 100 * s2 / oil.var()]
    covariance = np.linalg.inv(np.diag(1 / variances) + x.T @ x / (0.9 * s2))
    expected = covariance @ (np.r_[mean, 0] / variances + x.T @ y / (0.9 * s2))
    assert fit.exog_effects.iloc[0].tolist() == pytest.approx(
        [expected[-1], covariance[-1, -1] ** 0.5]
    )


def test_a_future_path_moves_the_forecast_and_its_bands_by_the_effects(fit, table, tmp_path):
    fit.save(tmp_path / "fit.json")
    base = lastro.load(tmp_path / "fit.json").forecast(horizon=8)
    np.testing.assert_array_equal(base.exog["oil"], table["oil"].iloc[202:])
    dearer = f"oil[1]={table['oil'].iloc[202] + 10}"
    moved = fit.forecast(horizon=8, exog=dearer)
    assert moved == fit.forecast(horizon=8, conditions=dearer)
    first = 10 * fit.exog_effects["estimate"]["oil"].to_numpy()
    change = (moved.frame - base.frame).to_numpy()
    np.testing.assert_allclose(change[:2], [first, fit.coefficients[:, 2:6] @ first])
    medians = [stacked(result.scenarios["A"].median) for result in (moved, base)]
    np.testing.assert_allclose(np.subtract(*medians), change, atol=0.1)


def test_a_table_of_exogenous_variables_may_have_any_origin_and_units(fit, table):
    other = robust(table.iloc[:202, :4], fixed=CALM, exog=1e3 * table["oil"] + 5, dummies=SPAN)
    assert other.loglik == pytest.approx(fit.loglik)
    np.testing.assert_allclose(other.forecast(horizon=8).frame, fit.forecast(horizon=8).frame)


def test_history_does_not_take_exogenous_effects_for_shocks(fit):
    assert stacked(fit.history().shocks).std(axis=0) == pytest.approx([1] * 4, abs=0.2)


def test_a_backtest_gives_every_var_the_exogenous_values(table):
    options = {"exog": "oil", "dummies": "2008Q1:", "bands": "simple", "progress": False}
    result = lastro.bvar.backtest(table, 1, first_origin="2004Q4", fixed=ROBUST | CALM, **options)
    for model in ("bvar", "var", "minnesota"):
        assert result.scores[model]["rmse"]["m1"][0] < 1.35  # 1.56 without oil


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t, f: f.forecast(horizon=9), "needs the exogenous variable 'oil' in 2011Q4"),
        (lambda t, f: f.forecast(horizon=8, exog="oil<=3"), "not a mean or range"),
        (lambda t, f: f.forecast(horizon=8, exog="cpi=3"), "Unknown variable 'cpi'"),
        (lambda t, f: reference.us_fit().forecast(exog="oil=3"), "no exogenous variables"),
        (lambda t, f: robust(t, exog="gas"), "Unknown exogenous variable 'gas'"),
        (lambda t, f: robust(t, exog=list(t)), "no series to explain"),
        (lambda t, f: robust(t, exog=t["oil"]), "both a series and"),
        (lambda t, f: robust(t.assign(oil=t.oil.drop("1970Q1")), exog="oil"), "value for 1970Q1"),
        (lambda t, f: robust(t.assign(gas=2 * t.oil), exog="oil,gas"), "collinear"),
        (lambda t, f: robust(t, exog="oil", dummies="1980", exclude="1980"), "is constant"),
    ],
)
def test_bad_requests_are_refused(table, fit, call, message):
    with pytest.raises(lastro.InputError, match=message):
        call(table, fit)
