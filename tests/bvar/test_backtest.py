import numpy as np
import pytest
from statsmodels.tsa.api import VAR

import lastro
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
