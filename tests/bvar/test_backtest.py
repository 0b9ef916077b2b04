import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import lastro
from bvar.backtest import predictions
from bvar.backtest.minnesota import Minnesota
from bvar.forecast.projection import Outlook
from tests.bvar import reference
from tests.bvar.reference import FIXED, LAGS, NAMES, us_table


def backtest(table, **options):
    usual = {
        "model": "paper",
        "horizon": 8,
        "first_origin": "2006Q1",
        "fixed": FIXED,
        "bands": "simple",
    }
    return lastro.bvar.backtest(table, LAGS, progress=False, **usual | options)


def first_forecast(result, model):
    return np.column_stack([result.forecasts[model][name][0] for name in NAMES])


def test_forecasts_are_those_of_the_data_up_to_the_origin():
    result, past = backtest(us_table()), us_table()[:"2006Q1"].to_numpy()
    peers = reference.state_spaces(past, LAGS, FIXED)
    states = np.array([peer.filter().filtered_state[:, -1] for peer in peers])
    expected = states[:, 0] + states[:, 1] + states[:, 2:] @ past[: -LAGS - 1 : -1].ravel()
    np.testing.assert_allclose(first_forecast(result, "bvar")[0], expected, atol=1e-8)
    np.testing.assert_allclose(first_forecast(result, "var"), VAR(past).fit(LAGS).forecast(past, 8))
    np.testing.assert_array_equal(first_forecast(result, "random_walk"), [past[-1]] * 8)


def test_scores_skip_outcomes_that_are_not_known():
    result, cpi = backtest(us_table()), us_table()["cpi"]
    errors = (cpi - cpi.shift(-3))["2006Q1":].dropna()
    band = 1.644854 * np.sqrt(3 * (cpi.diff() ** 2).expanding().mean())[errors.index]
    scores = result.tables()["scores"].loc["cpi", "random_walk", 3]
    assert scores["count"] == len(errors) == 12
    assert scores["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert scores["bias"] == pytest.approx(errors.mean())
    assert scores["coverage_90"] == pytest.approx(100 * (errors.abs() <= band).mean())


def test_estimated_hyperparameters_do_not_see_the_future():
    changed = us_table()
    changed.loc["2006Q2":] *= 3
    one, other = (backtest(table, fixed=None) for table in (us_table(), changed))
    np.testing.assert_array_equal(first_forecast(one, "bvar"), first_forecast(other, "bvar"))
    refitted = backtest(us_table(), fixed=None, refit_every=10)
    same = (refitted.forecasts["bvar"]["cpi"] == one.forecasts["bvar"]["cpi"]).all(axis=1)
    assert same.tolist() == [True] * 10 + [False] * 4


@pytest.mark.parametrize(
    ("origin", "message"), [("1960Q1", "first origin must lie"), ("2009Q1", "can be checked")]
)
def test_an_origin_too_early_or_late_is_refused(origin, message):
    with pytest.raises(lastro.InputError, match=message):
        backtest(us_table(), first_origin=origin)


def test_log_scores_are_the_densities_of_the_forecasts():
    result, cpi = backtest(us_table()), us_table()["cpi"]
    errors = (cpi.shift(-1) - cpi)["2006Q1":].dropna()
    spread = np.sqrt((cpi.diff() ** 2).expanding().mean())[errors.index]
    expected = stats.norm.logpdf(errors, scale=spread).mean()
    assert result.scores["random_walk"]["log_score"]["cpi"][0] == pytest.approx(expected)


@pytest.mark.parametrize("fitted", [reference.us_fit, reference.robust_fit])
def test_the_density_of_a_full_forecast_integrates_to_its_band(fitted):
    outlook = Outlook(horizon=8, bands="full", levels=[68], draws=2000, seed=0)

    def predict(outcomes):
        return predictions.predict(fitted()._system, np.zeros((8, 0)), outlook, outcomes)

    lower, upper = predict(np.zeros((8, 4))).bands.values()
    half, (nodes, weights) = (upper - lower) / 2, np.polynomial.legendre.leggauss(5)
    densities = np.exp([predict(lower + half * (1 + node)).log_density for node in nodes])
    np.testing.assert_allclose(half * np.tensordot(weights, densities, 1), 0.68, atol=0.04)


def test_the_minnesota_rival_lies_between_a_random_walk_and_least_squares():
    rival, values = Minnesota(reference.us_fit()._system), us_table().to_numpy()
    loose, deviation = rival.forecast(np.array([1e6, 1e6, 1e6]), np.zeros((8, 0)))
    peer = VAR(values).fit(LAGS)
    np.testing.assert_allclose(loose, peer.forecast(values, 8), atol=1e-4)
    x, z = peer.endog_lagged, np.r_[1, values[: -LAGS - 1 : -1].ravel()]
    squares = (peer.resid**2).sum(axis=0) + reference.us_fit().scale ** 2
    variance = squares / (198 + 6) * (1 + z @ np.linalg.solve(x.T @ x, z))
    np.testing.assert_allclose(deviation[0] ** 2, variance, rtol=1e-4)
    np.testing.assert_allclose(deviation[-1] ** 2, np.diag(peer.mse(8)[-1]), rtol=0.1)
    tight = rival.forecast(np.array([1e-6, 1, 1e-6]), np.zeros((8, 0)))[0]
    np.testing.assert_allclose(tight, [values[-1]] * 8, atol=0.02)


def test_the_minnesota_evidence_is_a_product_of_student_densities():
    rival = Minnesota(reference.fit(us_table().iloc[:49, :1], 1)._system)
    standard = (us_table()["m1"].to_numpy()[:49] - rival._centre) / rival._unit
    x, y, gaps = np.c_[np.ones(48), standard[:-1]], standard[1:], []
    for prior in ([0.2, 1, 1], [0.7, 0.3, 2]):
        rows = rival._dummies(np.array(prior))
        covariance = np.linalg.inv(rows[:, :2].T @ rows[:, :2])
        mean, squares = np.linalg.lstsq(rows[:, :2], rows[:, 2])[:2]
        shape = squares / 5 * (np.eye(48) + x @ covariance @ x.T)
        ours = rival._evidence(np.vstack([rival._data, rows]), 48) - rival._evidence(rows, 0)
        gaps.append(ours - stats.multivariate_t.logpdf(y, x @ mean, shape, df=5))
    assert gaps[0] == pytest.approx(gaps[1])


@pytest.mark.slow
def test_the_robust_model_beats_every_rival_on_the_example():
    result = lastro.bvar.backtest("example:us", LAGS, first_origin="1984Q3", progress=False)
    table = result.comparison()
    errors, scores, coverage = (table[column] for column in table)
    assert errors.xs("bvar", level="model").tolist() == pytest.approx([0.94, 0.91], abs=0.03)
    assert errors[1].idxmin() == scores[1].idxmax() == "bvar"
    assert scores[1, "bvar"] == pytest.approx(-0.97, abs=0.03)
    assert coverage.xs("bvar", level="model").tolist() == pytest.approx([90, 90], abs=3)
