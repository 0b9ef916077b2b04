"""The drift model in filter, simulate, forecast, stabilize, panel and sensitivity."""

import json

import jax
import numpy as np
import pytest
from scipy import stats

import lastro
from lastro import hyperinflation
from tests.hmm_inflation.reference import TOY, TOY_GROSS, as_percent

PARAMS = {
    "lam": 0.7,
    "gain": 0.3,
    "drift": 0.1,
    "jump": 0.01,
    "sigma_d": [0.5, 0.1],
    "stay_v": [0.8, 0.9],
    "noise": 0.01,
    "sigma_pi": 0.08,
    "season": [0.004, -0.004] + [0] * 10,
}
SERIES = as_percent(TOY_GROSS)
FEW = {"starts": 6, "perturbed": 2, "extra_starts": 0, "model": "drift"}


@pytest.fixture(scope="module")
def fit():
    return hyperinflation.fit("example:peru", end="1995-12", **FEW)


def test_filter_takes_a_json_object_and_gives_the_check_values(cli, tmp_path):
    SERIES.to_csv(tmp_path / "toy.csv")
    given = tmp_path / "toy.csv", "--kind", "percent", "--params", json.dumps(PARAMS), "--json"
    found = cli("hyperinflation", "filter", *given, "--model", "drift").json
    assert found["loglik"] == pytest.approx(4.64152413, abs=1e-8)
    assert found["objective"] - found["loglik"] == pytest.approx(-6.78989346, abs=1e-8)
    changed = cli("hyperinflation", "filter", *given, "--set", "gain=0.6").json
    assert changed["loglik"] == pytest.approx(-0.82165443, abs=1e-8)


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        (TOY, {"model": "drift"}, "parameters of the paper model"),
        (PARAMS, {"model": "paper"}, "parameters of the drift model"),
        (PARAMS, {"model": "drfit"}, "Did you mean 'drift'"),
        ({"lam": 0.7}, {"model": "drift"}, "lack gain, drift, jump"),
        (PARAMS, {"learning": "by-state"}, "belongs to the paper's model"),
    ],
)
def test_parameters_must_suit_the_model(params, options, message):
    for command in (hyperinflation.filter, hyperinflation.forecast):
        with pytest.raises(lastro.InputError, match=message):
            command(SERIES, params, kind="percent", **options)
    with pytest.raises(lastro.InputError, match=message):
        hyperinflation.simulate(params, **options)


def test_the_filter_finds_a_simulations_months_uniform_and_its_deficit_in_the_band():
    truth = PARAMS | {"gain": 0.1, "season": [0.02, -0.02] + [0] * 10}
    simulated = hyperinflation.simulate(truth, months=1100, burn_in=7, seed=1)
    history = hyperinflation.filter(simulated.frame["percent"], simulated, kind="percent")
    assert stats.kstest(history.rank, "uniform").pvalue > 0.01
    band, share = history.intervals(), simulated.frame["share_of_limit"][1:]
    assert share.between(band["lower"], band["upper"]).mean() == pytest.approx(0.92, abs=0.06)
    drawn = simulated.plot().axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(drawn[1:], 100 * share)


@pytest.mark.parametrize("known", [5, 8])
def test_the_first_simulated_month_is_the_filters_prediction(known):
    history = hyperinflation.filter(SERIES, PARAMS, kind="percent")
    row = history.frame.iloc[known - 1]
    fan = history.forecast(1, month=str(row.name - 1), above=row["prediction_84"], draws=40_000)
    assert fan.above_probability[0] == pytest.approx(0.16, abs=0.008)
    assert fan.reform_probability[0] == pytest.approx(row["reform_probability"], abs=0.01)


def test_a_deficit_held_below_the_limit_settles_at_its_steady_state():
    quiet = PARAMS | {"gain": 0.1, "sigma_d": [0.02, 0.01], "season": 0}
    history = hyperinflation.filter(SERIES[:4], quiet, kind="percent")
    found = history.stabilize(deficit_path=0.5, path_units="limit", horizon=120, draws=1000)
    deficit = (1 - (0.99 * 0.7) ** 0.5) ** 2 / 2
    low = np.roots([0.7, deficit - 1 - 0.99 * 0.7, 0.99]).min()
    medians = found.intervals()["median"].groupby("policy")
    assert medians.last()["own deficit path"] == pytest.approx(100 * (low - 1), abs=0.1)
    # By default the reform leaves the deficit of stable prices, which a reset brings at once.
    assert medians.last()["fiscal reform"] == pytest.approx(0, abs=0.05)
    assert medians.first()["fiscal reform with reset"] == pytest.approx(0, abs=0.05)


@pytest.mark.slow
def test_a_panel_of_any_lengths_compiles_nothing_new(fit, tmp_path):
    colombia = lastro.read("example:colombia")
    series = {"Peru": fit.data.series, "Colombia": colombia[-100:], "Short": colombia[:9]}
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(lambda e, *_, **__: compiled.append(e))
    found = hyperinflation.panel(series, kind="percent", **FEW)
    jax.monitoring.clear_event_listeners()
    assert not [event for event in compiled if "compile" in event]
    assert found.fits["Peru"].objective == pytest.approx(fit.objective)
    assert "Too few months" in found.failures["Short"]
    last = found.tables()["comparison"]["last_deficit"]
    assert last["Peru"] == fit.intervals()["median"].iloc[-1] and np.isnan(last["Colombia"])
    assert "never high: Colombia" in lastro.write_report(found, tmp_path).read_text()
    assert lastro.load(tmp_path) == found


@pytest.mark.slow
def test_sensitivities_match_differences_and_refits(fit, tmp_path):
    def ratio(**changes):
        history = hyperinflation.filter(fit.data.series, fit, overrides=changes, kind="percent")
        deficit = history.frame["deficit"]
        return deficit["1993-06":"1994-05"].mean() / deficit["1991-06":"1992-05"].mean()

    found = lastro.sensitivity(fit, of="deficit_ratio[1992-06]")
    assert found.value == pytest.approx(ratio())
    for name, value in (fit.params | {"theta": 0.99}).items():
        if np.isscalar(value):
            slope = (ratio(**{name: value + 1e-6}) - ratio(**{name: value - 1e-6})) / 2e-6
            assert found.derivatives[name] == pytest.approx(slope, rel=1e-3, abs=1e-5)
    thetas = [0.98999, 0.99001]
    below, above = (
        hyperinflation.fit("example:peru", end="1995-12", theta=t, **FEW) for t in thetas
    )
    for name in ("lam", "gain"):
        slope = (above.params[name] - below.params[name]) / 2e-5
        assert found.estimates.slopes("")["theta"][name] == pytest.approx(slope, rel=0.05)
    profile = fit.profile({"theta": thetas}).profiles["theta"]
    assert profile.objective[-1] == pytest.approx(above.objective, abs=1e-3)
    assert "The posterior has both" in lastro.write_report(found, tmp_path).read_text()
    with pytest.raises(lastro.InputError, match="months run from 1992-03 to 1994-01"):
        lastro.sensitivity(fit, of="deficit_ratio[1995-01]")
