from pathlib import Path

import numpy as np
import pytest

import lastro
from estimation.labels import by_element
from estimation.mle import scouting
from hmm_inflation.published import COUNTRIES
from lastro import hyperinflation
from tests.hmm_inflation.reference import (
    TOY,
    TOY_GROSS,
    as_percent,
    paper_sample,
    simulated_from_rest,
)

BEST_KNOWN = {
    "peru": ("3x2", 1723.683, 1711.8108),
    "argentina": ("2x3", 1290.853, 1261.7939),
    "bolivia": ("2x3", 1162.740, 1115.6948),
    "brazil": ("3x2", 818.842, 818.5011),
    "chile": ("2x3", 1772.308, 1755.4441),
}
TRUTH = TOY | {"gain": 0.08, "deficit": [0.015, 0.004], "stay_m": [0.97, 0.98]}


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("country", BEST_KNOWN)
def test_the_best_known_optimum_is_reached(shared, country, seed):
    states, objective, published = BEST_KNOWN[country]
    sample = paper_sample(shared, country)
    fit = hyperinflation.fit(states=states, reset_beliefs=country == "peru", seed=seed, **sample)
    assert fit.objective > objective - 0.02
    assert fit.loglik >= published
    assert fit.search.confirmed

    page = (Path(__file__).parents[2] / "docs/hyperinflation-countries.md").read_text("utf-8")
    ours, paper = fit.params, COUNTRIES[country].params
    quoted = [
        f"{fit.objective:.2f} | {fit.loglik:.1f} | {ours['lam']:.2f} ({paper['lam']:.3f}) | "
        f"{ours['gain']:.3f} ({paper['gain']:.3f})",
        *(f"{e.start} to {e.end}: {e.cause}, {e.cure}" for e in fit.episodes),
    ]
    assert [text for text in quoted if text not in page] == []


@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.parametrize(("name", "best"), [("hungary_1920s", 36.051), ("turkey_2005", 789.456)])
def test_a_narrow_optimum_is_not_lost_to_a_wide_one(shared, name, best, seed):
    fit = hyperinflation.fit(shared(f"data/other/cpi_{name}.csv"), seed=seed)
    assert fit.objective > best - 0.02


@pytest.mark.parametrize("seed", [100, 101, 105, 112])
def test_a_deficit_at_its_ceiling_does_not_leave_the_maximum_to_rounding(shared, seed):
    path = shared("data/other/cpi_venezuela.csv")
    fit = hyperinflation.fit(path, seed=seed)
    assert fit.objective == pytest.approx(340.553, abs=0.002)
    assert hyperinflation.filter(path, fit.params).objective == pytest.approx(fit.objective)


def test_a_maximum_on_a_knife_edge_gets_the_exact_hessian(shared):
    fit = hyperinflation.fit(shared("data/other/cpi_germany_1920s.csv"), delta=0.001, seed=100)
    assert fit.objective == pytest.approx(101.617, abs=0.002)
    assert fit.status["lam"] == fit.status["gain"] == "estimated"


@pytest.mark.parametrize("seed", [100, 111])
def test_the_drift_search_finds_the_highest_ripple_of_its_ridge(shared, seed):
    fit = hyperinflation.fit(shared("data/other/cpi_mexico.csv"), model="drift", seed=seed)
    assert fit.objective == pytest.approx(2507.065, abs=0.02)


def test_a_scouted_fit_is_exact_and_the_same_on_any_number_of_cores(monkeypatch):
    series, fits = simulated(1), []
    for cores in (1, 3):
        monkeypatch.setattr(scouting, "available_cores", lambda cores=cores: cores)
        fits.append(hyperinflation.fit(series, kind="percent", starts=70, perturbed=20))
    assert fits[0] == fits[1]
    for optimum in fits[0].search.optima[:3]:
        exact = hyperinflation.filter(series, optimum.params, kind="percent").objective
        assert optimum.objective == pytest.approx(exact, abs=1e-8)


def test_every_optimizer_reaches_perus_optimum(shared):
    sample = paper_sample(shared, "peru") | {"states": "3x2", "reset_beliefs": True}
    for optimizer in ("optax", "jaxopt"):
        few = {"starts": 40, "perturbed": 8, "extra_starts": 0}
        fit = hyperinflation.fit(**sample, optimizer=optimizer, **few)
        assert fit.objective == pytest.approx(BEST_KNOWN["peru"][1], abs=0.02)


def simulated(seed, **changes):
    return hyperinflation.simulate(TRUTH | changes, months=400, seed=seed).frame["percent"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_fit_to_simulated_data_beats_the_truth_and_lies_near_it(seed):
    series = simulated(seed)
    fit = hyperinflation.fit(series, kind="percent", starts=60, perturbed=20)
    assert fit.objective >= hyperinflation.filter(series, TRUTH, kind="percent").objective
    truth = by_element(TRUTH)
    for name in ("lam", "gain", "deficit[0]", "deficit[1]", "sigma_d[1]"):
        row = fit.estimates.loc[name]
        assert abs(row["estimate"] - truth[name]) < 4 * row["std_error"] < truth[name] * 1.5


@pytest.mark.parametrize("learning", ["by-state", "weighted"])
@pytest.mark.slow
def test_state_dependent_gains_are_recovered(learning):
    changes = {"gain": [0.12, 0.03], "learning": learning, "sigma_d": [0.4], "stay_v": [1]}
    _, series = simulated_from_rest(TRUTH | changes, months=189, seed=4)
    options = {"kind": "percent", "starts": 24, "perturbed": 8}
    fit = hyperinflation.fit(series, "2x1", learning=learning, **options)
    assert fit.objective >= hyperinflation.filter(series, TRUTH | changes, kind="percent").objective
    assert abs(fit.params["gain"][0] - 0.12) < 4 * fit.standard_errors["gain"][0] < 0.25
    assert fit.beliefs.shape == (189, 2)


@pytest.mark.slow
def test_fixed_parameters_stay_and_floors_are_named():
    fixed = {"deficit[1]": 0.004, "stay_v": [0.8, 0.9], "floor_sigma_d": 0.5}
    fit = hyperinflation.fit(simulated(1), kind="percent", fixed=fixed, starts=30, perturbed=10)
    assert (fit.params["deficit"][1], fit.params["stay_v"]) == (0.004, [0.8, 0.9])
    assert fit.status["deficit"] == ["estimated", "fixed"]
    assert fit.params["sigma_d"][1] == pytest.approx(0.5)
    assert fit.status["sigma_d"][1] == "on lower bound"


@pytest.mark.slow
def test_germany_needs_a_smaller_delta_and_is_told_which(shared):
    path = shared("data/other/cpi_germany_1920s.csv")
    with pytest.raises(lastro.InputError, match=r"296.* in 1923-10.*Lower delta: delta=0\.001"):
        hyperinflation.fit(path)
    fit = hyperinflation.fit(path, delta=0.001)
    assert fit.status["deficit"][0] == "on upper bound"
    assert fit.search.confirmed or "not confirmed" in fit.warnings[0]
    assert "1923-10" in [episode.peak for episode in fit.episodes]


USABLE = np.resize(TOY_GROSS, 60)


@pytest.mark.parametrize(
    ("gross", "options", "message"),
    [
        (TOY_GROSS, {}, "Too few months: 12.* needs at least 33"),
        (np.full(60, 1.02), {}, "constant at 2%"),
        (np.where(np.arange(60) == 14, np.nan, USABLE), {}, "2001-03"),
        (np.where(np.arange(60) == 14, 0.0, USABLE), {}, "2001-03"),
        (USABLE, {"states": "2"}, "must look like 3x2"),
        (USABLE, {"states": "0x2"}, "each at least 1"),
        (USABLE, {"states": "50x50"}, "too many states"),
        (USABLE, {"learning": "bystate"}, "Did you mean 'by-state'"),
        (USABLE, {"fixed": {"lamb": 0.5}}, "Did you mean 'lam'"),
        (USABLE, {"fixed": {"lam": 1.5}}, r"must lie in \(0, 1\)"),
        (USABLE, {"fixed": {"deficit[2]": 0.01}}, "has 2 for deficit"),
        (USABLE, {"fixed": {"sigma_d": [0.1, 0.5]}}, "highest first"),
        (USABLE, {"fixed": {"sigma_d[0]": 0.01}}, "to be fixed alone"),
        (USABLE, {"fixed": {"lam": 0.9, "deficit[0]": 0.1}}, "no steady state"),
        (USABLE, {"fixed": TOY}, "nothing to estimate"),
        (USABLE, {"fixed": {"delta": 0.1}, "delta": 0.2}, "given twice"),
        (USABLE, {"edge": -1}, "edge = -1 is out of range"),
        (USABLE, {"theta": float("nan")}, "theta = nan is out of range"),
    ],
)
def test_refusals(gross, options, message):
    with pytest.raises(lastro.InputError, match=message):
        hyperinflation.fit(as_percent(gross), kind="percent", **options)


def test_the_drift_model_confirms_no_optimum_of_germanys_jagged_objective(shared):
    path = shared("data/other/cpi_germany_1920s.csv")
    fit = hyperinflation.fit(path, model="drift", delta=0.001, seed=111)
    assert fit.objective > 96.9 and fit.status["season"][0] == "at a jump"
    assert not fit.search.confirmed and "not confirmed" in fit.warnings[0]
