import dataclasses
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lastro
from hmm_inflation.drift import measures
from hmm_inflation.drift.events import Spell, find_events
from hmm_inflation.explain import conclusions, seigniorage, sentences
from hmm_inflation.explain.variants import PAPER, Run
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations, checked_observations
from lastro.hyperinflation._seigniorage_file import read_seigniorage

SCRIPT = Path(__file__).parents[2] / "scripts/simulated_example.py"


def series(percent):
    return Observations(name="Test", first="2000-01", percent=np.asarray(percent, float))


def run_of(name, deficit, first=0, **more):
    deficit = np.outer(np.ones(3), deficit)[:, first:]
    ones = np.ones_like(deficit)
    paths = measures.Paths(deficit, 0 * ones, ones, ones, ones[:, :1] / 2, Settings())
    return Run(name, first, paths, ones[:, :12], 0.0, None, **more)


@pytest.mark.parametrize(
    ("name", "plans"),
    [
        ("cpi_brazil", {"1986-03", "1990-04", "1994-07"}),
        ("cpi_peru", {"1985-09", "1990-09"}),
        ("cpi_argentina", {"1985-07", "2024-01"}),
        ("cpi_bolivia", {"1985-10"}),
        ("other/cpi_mexico", {"1988-02"}),
        ("other/cpi_israel", {"1985-08"}),
        ("other/cpi_germany_1920s", {"1923-12"}),
    ],
)
def test_known_plans_are_dated(shared, name, plans):
    data = checked_observations(lastro.read(shared(f"data/{name}.csv")), 1e-4)
    assert plans <= {str(data.months[t]) for t in find_events(data).stabilizations}


@pytest.mark.parametrize("high", [4, 12, 60])
def test_an_episode_is_found_on_its_own_scale(high):
    found = find_events(series([high / 20] * 40 + [high] * 24 + [high / 20] * 40))
    assert found == ((Spell(40, 63),), {64: "sharp"})


def test_seasons_and_calm_prices_hold_no_stabilisation():
    assert not find_events(series(([8] * 6 + [1] * 6) * 8 + [8] * 6)).stabilizations
    assert find_events(series([2] * 30 + [0.1] * 30), given=[30]) == ((), {})


@given(st.lists(st.tuples(st.floats(-5, 300), st.integers(1, 20)), min_size=2, max_size=12))
def test_episodes_are_apart_and_exist_whenever_inflation_was_high(steps):
    data = series([rate for rate, months in steps for _ in range(months)])
    spells, falls = find_events(data)
    assert bool(spells) == data.was_high
    assert (np.diff([spell.start for spell in spells]) > 0).all()
    assert all(a.end < b.start for a, b in zip(spells, spells[1:], strict=False))
    assert all(1 < t < len(data.percent) for t in falls)


@pytest.mark.parametrize("gain", [0.0, 0.2])
def test_expectations_share_is_what_fixed_beliefs_would_have_saved(gain):
    lam, theta, x, beliefs, gross = 0.6, 0.99, 0.03, [1.01], [1.01]
    for _ in range(24):
        beliefs.append(beliefs[-1] + gain * (gross[-1] - beliefs[-1]))
        gross.append(theta * (1 - lam * beliefs[-2]) / (1 - lam * beliefs[-1] - x))
    path = measures.mean_path([x] * 24, [0] * 24, beliefs[1:], np.array(gross), lam, Settings())
    held = theta / (1 - x / (1 - lam * 1.01))
    wanted = 1 - np.log(held) / np.log(gross[1:]).mean()
    assert measures.expectations_share(path, Spell(1, 24)) == pytest.approx(wanted, abs=1e-12)
    assert (wanted > 0.1) == (gain > 0)


@pytest.mark.parametrize(
    ("main", "other", "robust", "words"),
    [
        (0.2, 0.3, True, "fell to 20% of its former level (90% interval 20% to 20%). "),
        (0.38, 0.7, False, "the direction is robust, but the size is not robust (70% with other)"),
        (0.7, 1.0, False, "but that is not robust (100% with other)"),
        (0.1, 0.4, True, "and under half in all checks (40% with other)"),
        (1.1, 0.95, True, "rose a little"),
        (1.0, 0.4, False, "no clear change, at 100% of its former level (90% interval 100% to"),
    ],
)
def test_a_conclusion_that_changes_is_called_not_robust(main, other, robust, words):
    runs = [run_of(n, [1] * 30 + [r] * 30) for n, r in (("main", main), ("other", other))]
    # Neither a sample that starts too late nor a model with no lower level has a say.
    runs += [run_of("late", [1] * 60, 25), run_of(PAPER, [1] * 60, has_lower_level=np.zeros(60))]
    found = conclusions.disinflation(series([10] * 30 + [1] * 30), 30, "sharp", runs)
    assert found.robust is robust and not found.early
    assert found.deficit_ratio_range == pytest.approx(sorted([main, other]))
    text = sentences.disinflation_sentence(found)
    assert words in text and ("not robust" in text) != robust


@pytest.mark.parametrize(("other", "robust"), [(25, True), (60, False)])
def test_the_risk_of_hyperinflation_is_checked_under_the_variants(other, robust):
    def run(name, percent):
        futures = np.ones((100, 12))
        futures[:percent, 3] = 1.6
        return run_of(name, [1] * 24)._replace(futures=futures)

    found = conclusions.outlook(series([10] * 24), [run("main", 20), run("other", other)])
    ending = "." if robust else ", but that is not robust (60% with other)."
    assert f"above 50% is 20%{ending}" in sentences.outlook_sentence(found)


def test_a_recent_stabilisation_is_early():
    run = run_of("main", [1] * 30 + [0.8, 0.8, 0.5, 0.3])
    found = conclusions.disinflation(series([10] * 30 + [1] * 4), 30, "given", [run])
    assert found.deficit_ratio.median == pytest.approx(0.4)
    assert "early" in sentences.disinflation_sentence(found)


def test_seigniorage_comes_from_money_and_sets_the_units():
    data = series([5.0] * 96)
    money = pd.Series(1.05 ** np.arange(-95.0, 1), data.months)  # Real money is always one.
    yearly = seigniorage.from_money(money, data).values
    assert yearly.to_numpy() == pytest.approx([12 * (1 - 1 / 1.05)] * 7)
    with pytest.raises(lastro.InputError, match="2004-01, as when a currency is replaced"):
        seigniorage.from_money(money.mask(data.months.year >= 2004, money / 1000), data)

    shares = np.linspace(0.1, 0.8, 8)
    paths = run_of("main", shares.repeat(12)).paths
    same = seigniorage.Measured(pd.Series(5 * shares, range(2000, 2008)), "% of GDP")
    found = seigniorage.agreement(same, data, paths)
    assert (found.largest_deficit.median, found.deficit_now.median) == pytest.approx((5, 4))
    opposed = seigniorage.agreement(same._replace(values=5 - same.values), data, paths)
    assert opposed.deficit_now is None and "does not agree" in sentences.agreement_sentence(opposed)


def test_the_simulated_example_is_what_its_script_writes():
    prices = runpy.run_path(str(SCRIPT))["prices"]()
    wanted = 100 * prices.pct_change().iloc[1:].to_numpy()
    assert lastro.read("example:simulated").to_numpy() == pytest.approx(wanted, abs=0.005)


@pytest.mark.slow
def test_explain_recovers_a_simulated_history(cli, tmp_path):
    truth = runpy.run_path(str(SCRIPT))["SHARES"]
    yearly = pd.Series(truth.reshape(-1, 12).mean(axis=1), range(2001, 2017))
    yearly.rename_axis("year").to_csv(tmp_path / "true.csv")
    options = ["--at", "2004-01", "--seigniorage", tmp_path / "true.csv", "--name", "<Nowhere>"]
    found = cli("explain", "example:simulated", *options, "--json", "--out", tmp_path / "o").json

    nothing, reform = found["stabilizations"]
    assert (nothing["month"], nothing["direction"]) == ("2004-01", "neither")
    assert (reform["month"], reform["direction"]) == ("2012-01", "fell")
    assert reform["direction_robust"]
    ratio = truth[144:156].mean() / truth[120:132].mean()
    assert reform["deficit_ratio"]["median"] == pytest.approx(ratio, rel=0.25)
    assert found["deficit_now"]["share"]["median"] == pytest.approx(truth[-1], abs=0.05)
    assert found["seigniorage"]["correlation"] > 0.95
    assert found["seigniorage"]["largest_deficit"]["median"] == pytest.approx(1, rel=0.25)
    assert [episode["peak"] for episode in found["episodes"]] == ["2011-12"]
    assert found["outlook"]["take_off_probability"] < 0.1
    assert len(found["variants"]) >= 6 and "R-hat" in found["findings"][-1]

    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "&lt;Nowhere&gt;: what drove inflation" in page
    saved = lastro.load(tmp_path / "o")
    assert saved.checks().loc["deficit ratio, 2012-01", "main"] == reform["variants"]["main"]
    year = saved.forecast(12, draws=2000).intervals("cumulative").iloc[-1]
    assert year["median"] == pytest.approx(saved.outlook.inflation.median, abs=1)
    doubted = dataclasses.replace(saved, cautions=("a doubt",))
    assert "a doubt" in sentences.findings(doubted)[-1]


@pytest.mark.slow
def test_low_inflation_gets_a_forecast_and_no_causal_claim():
    found = lastro.explain("example:peru", start="2015-01", end="2019-12")
    assert not found.episodes and not found.stabilizations and found.deficit_now is None
    assert "little to tell" in found.findings[0] and 0 < found.outlook.inflation.median < 5
    assert "deficit" not in " ".join(found.findings[1:])
    assert list(lastro.figures(found)) == ["outlook"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": "1999-01"}, "from 2001-01 to 2016-12"),
        ({"at": ["2001-01"]}, "no months before it"),
        ({"end": "2002-01"}, "Too few months"),
        ({"seigniorage": {2005: 1.0, 2006: 2.0}}, "5 whole calendar years"),
        ({"seigniorage": {2005: 1.0}, "money": "money.csv"}, "not both"),
        ({"money": "example:us"}, "must be monthly"),
        ({"states": "3x2"}, "keyword"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, words):
    with pytest.raises(lastro.InputError, match=words):
        lastro.explain("example:simulated", **options)


@pytest.mark.parametrize("text", ["1.5,2000\n2.5,2001\n", "2000,1.5,revised\n2001,2.5,\n"])
def test_seigniorage_may_have_its_years_last_or_a_column_of_remarks(text, tmp_path):
    (path := tmp_path / "seigniorage.csv").write_text(text)
    assert read_seigniorage(path, series([5.0] * 24)).to_dict() == {2000: 1.5, 2001: 2.5}
