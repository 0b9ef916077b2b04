import jax
import numpy as np
import pytest
from scipy.stats import lognorm
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import lastro
from hmm_inflation.compare import autoregression
from lastro import hyperinflation
from tests.hmm_inflation.reference import TOY, chain

TRUTH = TOY | {"gain": 0.08, "deficit": [0.018, 0.004], "sigma_d": [0.35], "stay_v": [1]}
FEW = {"kind": "percent", "starts": 16, "perturbed": 4, "extra_starts": 40}


@pytest.fixture(scope="module")
def series():
    return hyperinflation.simulate(TRUTH, months=190, seed=2).frame["percent"]


def test_the_rivals_filter_agrees_with_statsmodels(series):
    gross = 1 + series.to_numpy() / 100
    problem = autoregression.autoregression_problem(gross)
    p = problem.draw_start(np.random.default_rng(0))
    y = np.log(gross)
    lags = np.column_stack([y[:-1], np.append(y[0], y[:-2])])
    peer = MarkovRegression(y[1:], 4, exog=lags, switching_variance=True)
    transition = np.kron(chain(p["stay_c"]), chain(p["stay_v"]))
    # statsmodels moves the initial probabilities on twice before the first observation.
    peer.initialize_known(np.linalg.solve(transition.T, np.full(4, 0.25)))
    coefficients = [np.repeat(p[name], 2) for name in ("intercept", "ar1", "ar2")]
    vector = np.concatenate([transition.T[:3].ravel(), *coefficients, np.tile(p["sigma"] ** 2, 2)])
    wanted = peer.loglikeobs(vector) - y[1:]
    ours = jax.jit(problem.contributions)(p, problem.data)
    np.testing.assert_allclose(ours[: len(wanted)], wanted, atol=1e-8)
    assert jax.jit(problem.objective)(p, problem.data) == pytest.approx(wanted.sum())


@pytest.mark.slow
def test_select_finds_the_model_that_made_the_data(series):
    found = hyperinflation.select(series, "2x1", **FEW)
    assert found.best == found.candidates[0].model == "2x1, constant gain"
    table = found.tables()["comparison"]
    assert len(table) == 5
    rows = ["1x1, constant gain", "2x1, constant gain", autoregression.NAME]
    assert table.loc[rows, "parameters"].tolist() == [5, 8, 12]
    penalty = table["objective"] - table["schwarz"]
    np.testing.assert_allclose(penalty, table["parameters"] / 2 * np.log(189))
    best = found.candidates[0]
    assert hyperinflation.filter(series, best.params, kind="percent").objective == pytest.approx(
        best.objective
    )


def test_select_leaves_out_what_the_data_are_too_short_for(series):
    found = hyperinflation.select(series[:30], "3x3", reset_beliefs=False, **FEW)
    assert [candidate.model for candidate in found.candidates] == ["1x1, constant gain"]
    assert "Left out 3x3, constant gain. Too few months" in found.warnings[0]


def test_a_backtest_uses_only_the_past_and_compiles_once(series):
    options = FEW | {"first_origin": "2007-12", "refit_every": 40}
    found = hyperinflation.backtest(series, "2x1", **options)
    assert [refit.last_month for refit in found.refits] == ["2007-12", "2011-04", "2014-08"]
    # The first window never leaves the high state, so the true model loses; later it wins.
    scores = found.tables()["log_scores"]
    assert found.winner == scores.mean().idxmax() == autoregression.NAME
    assert scores[40:].mean().idxmax() == "hyperinflation model"
    assert found.scores.loc[found.winner, "coverage_90"] == pytest.approx(0.9, abs=0.08)

    gross = 1 + series.to_numpy() / 100
    sigma = np.sqrt(np.mean(np.diff(np.log(gross[:96])) ** 2))
    wanted = lognorm.logpdf(gross[96], sigma, scale=gross[95])
    assert found.log_scores["random walk"][0] == pytest.approx(wanted)

    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: compiled.append(event)
    )
    changed = series.copy()
    changed["2011-05":] *= 1.5
    again = hyperinflation.backtest(changed, "2x1", **options | {"refit_every": 20})
    jax.monitoring.clear_event_listeners()
    assert not [event for event in compiled if "compile" in event]
    for name, scores in found.log_scores.items():
        np.testing.assert_array_equal(again.log_scores[name][:20], scores[:20])
        assert again.log_scores[name][40] != scores[40]


def test_a_backtest_needs_months_to_learn_from(series):
    with pytest.raises(lastro.InputError, match="before 2000-06. Too few months"):
        hyperinflation.backtest(series, first_origin="2000-05", kind="percent")
