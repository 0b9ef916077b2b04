import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import lastro
from hmm_inflation.compare import autoregression, forecasters, score_driven, scoring
from hmm_inflation.compare.backtest_result import STRUCTURAL
from hmm_inflation.observations import checked_observations
from lastro import hyperinflation
from tests.hmm_inflation.reference import TOY

TRUTH = TOY | {"gain": 0.08, "deficit": [0.018, 0.004], "sigma_d": [0.35], "stay_v": [1]}
FEW = {"kind": "percent", "starts": 16, "perturbed": 4, "extra_starts": 40}
DESIGN = FEW | {"first_origin": "2007-12", "refit_every": 40}


@pytest.fixture(scope="module")
def series():
    return hyperinflation.simulate(TRUTH, months=190, seed=2).frame["percent"]


@pytest.fixture(scope="module")
def found(series):
    return hyperinflation.backtest(series, "2x1", **DESIGN)


def test_the_crps_of_normal_draws_is_the_closed_form():
    draws = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000, 1, 2)
    for z in (-2.0, 0.3):
        error, crps, rank = scoring.score_draws(draws, 1 + 2 * z)
        wanted = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
        assert (error, crps, rank) == pytest.approx((2 * z, wanted, stats.norm.cdf(z)), abs=2e-3)


def test_the_t_ratio_is_statsmodels():
    values = np.random.default_rng(0).normal(0.2, 1, 300)
    peer = sm.OLS(values, np.ones(300)).fit(cov_type="HAC", cov_kwds={"maxlags": 22})
    assert scoring.t_ratio(values, 12) == pytest.approx(peer.tvalues[0])


@pytest.mark.parametrize("horizon", [1, 12])
def test_equal_forecasters_tie_and_honest_bands_pass_but_real_faults_show(horizon):
    shocks = np.random.default_rng(0).standard_normal((2000, 240))
    overlapping = [np.convolve(row, np.ones(horizon), "valid") / horizon**0.5 for row in shocks]

    def share(test):
        return np.mean([test(errors) for errors in overlapping])

    assert share(lambda e: scoring.is_clear(e, horizon)) < 0.06
    assert share(lambda e: scoring.is_clear(e + 1, horizon)) > 0.9
    assert share(lambda e: scoring.covers_poorly(stats.norm.cdf(e), 0.9, horizon)) < 0.07
    assert share(lambda e: scoring.covers_poorly(stats.norm.cdf(2 * e), 0.9, horizon)) > 0.85


def test_the_trends_fast_objective_is_its_filters_and_a_student_density(series):
    problem = score_driven.score_driven_problem(1 + series.to_numpy() / 100)
    params = problem.space.draw(np.random.default_rng(0))
    fast = jax.jit(jax.value_and_grad(problem.objective))(params, problem.data)
    plain = jax.jit(jax.value_and_grad(lambda p: problem.contributions(p, problem.data).sum()))
    np.testing.assert_allclose(jax.tree.leaves(fast), jax.tree.leaves(plain(params)), rtol=1e-8)
    y = np.log1p(series.to_numpy()[:2] / 100)
    scale = params["scale"] * np.hypot(1, y[0] / 0.01) ** params["slope"]
    wanted = stats.t.logpdf(y[1], params["tail"], y[0], scale) - y[1]
    assert jax.jit(problem.contributions)(params, problem.data)[0] == pytest.approx(wanted)


@pytest.mark.parametrize("name", forecasters.RIVALS)
def test_a_rivals_paths_agree_with_its_density(name, series):
    data, rival = checked_observations(series, 0.01), forecasters.RIVALS[name]
    rng, params = np.random.default_rng(1), None
    if rival.pose:
        problem = rival.pose(data, 0)
        params = (problem.draw_start or problem.space.draw)(rng)
    predictions, logs = rival.predict(params, data, 100), np.log(data.gross)
    for origin in range(100, 180, 8):
        below = np.mean(predictions.paths(origin, rng)[:, 0] < logs[origin + 1])
        assert below == pytest.approx(predictions.rank[origin], abs=0.05)


@pytest.mark.slow
def test_the_true_model_wins_once_it_has_seen_both_states(found, series, tmp_path):
    assert [refit.last_month for refit in found.refits] == ["2007-12", "2011-04", "2014-08"]
    scores = found.tables()["log_scores"]
    assert found.winner == scores.mean().idxmax() != STRUCTURAL
    assert scores[40:].mean().idxmax() == STRUCTURAL

    logs = np.log1p(series.to_numpy() / 100)
    sigma = np.sqrt(np.mean(np.diff(logs[:96]) ** 2))
    wanted = stats.norm.logpdf(logs[96], logs[95], sigma) - logs[96]
    assert found.log_scores["random walk"][0] == pytest.approx(wanted)

    # "The same as last year" misses by the change in inflation from one year to the next.
    change = 100 * pd.Series(logs).rolling(12).sum().diff(12).to_numpy()[107:]
    mae = found.accuracy(12).loc[forecasters.LAST_YEAR, "mae"]
    assert mae == pytest.approx(np.abs(change).mean(), rel=0.03)
    assert [len(found.errors[h][STRUCTURAL].crps) for h in ("1", "3", "12")] == [94, 92, 83]

    lead = found.plot().axes[0].lines[0]
    assert lead.get_label() == autoregression.NAME
    assert lead.get_ydata()[-1] == pytest.approx(
        (scores[STRUCTURAL] - scores[lead.get_label()]).sum()
    )
    found.save(tmp_path / "result.json")
    assert lastro.load(tmp_path / "result.json") == found


@pytest.mark.slow
def test_a_backtest_uses_only_the_past_and_compiles_once(found, series):
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: compiled.append(event)
    )
    changed = series.copy()
    changed["2011-05":] *= 1.5
    again = hyperinflation.backtest(changed, "2x1", **DESIGN | {"refit_every": 20})
    jax.monitoring.clear_event_listeners()
    assert not [event for event in compiled if "compile" in event]
    for name, scores in found.log_scores.items():
        np.testing.assert_array_equal(again.log_scores[name][:20], scores[:20])
        assert again.log_scores[name][40] != scores[40]
        yearly = (result.errors["12"][name].crps[:20] for result in (found, again))
        np.testing.assert_array_equal(*yearly)


@pytest.mark.slow
def test_the_drift_model_has_its_known_score_on_brazil_and_beats_the_papers(shared, cli):
    design = ["--first-origin", "1991-12", "--refit-every", 96, "--model", "drift"]
    search = ["--starts", 24, "--perturbed", 8, "--extra-starts", 0, "--json"]
    run = cli("hyperinflation", "backtest", shared("data/cpi_brazil.csv"), *design, *search)
    scores = {name: np.mean(values) for name, values in run.json["log_scores"].items()}
    assert scores[STRUCTURAL] > 4.002 - 0.03
    assert scores[STRUCTURAL] > scores[forecasters.PAPER] + 0.3
    assert run.json["winner"] == STRUCTURAL


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_origin": "2000-05"}, "before 2000-06. Too few months"),
        ({"first_origin": "2015-10"}, "earlier first origin"),
        ({"model": "drfit"}, "Did you mean 'drift'"),
        ({"model": "drift", "fixed": {"deficit": 0.01}}, "parameter of the drift model"),
    ],
)
def test_refusals(series, options, message):
    with pytest.raises(lastro.InputError, match=message):
        hyperinflation.backtest(series, kind="percent", **options)
