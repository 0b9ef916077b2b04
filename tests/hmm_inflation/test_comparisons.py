import jax
import numpy as np
import pytest
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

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
