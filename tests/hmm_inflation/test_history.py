import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lastro
from hmm_inflation.history.diagnostics import diagnostic_warnings
from lastro import hyperinflation
from lastro.reports.hyperinflation.findings import findings
from tests.hmm_inflation.reference import (
    TOY,
    TOY_GROSS,
    as_percent,
    paper_sample,
    simulated_from_rest,
)

STORMY = TOY | {"gain": 0.15, "sigma_d": [1.5, 0.4], "sigma_pi": 0.15, "reset_beliefs": True}


@pytest.fixture(scope="module", params=["constant", "weighted"])
def long_run(request):
    gains = {} if request.param == "constant" else {"gain": [0.3, 0.1], "learning": "weighted"}
    path, series = simulated_from_rest(STORMY | gains | {"edge": 0}, months=12_000, seed=5)
    return path.frame.reset_index(), hyperinflation.filter(
        series, path, kind="percent", edge=0, trust=True
    )


def assert_calibrated(happened, probability):
    """The count of events is within four standard deviations of what was expected."""
    assert happened.sum() > 50
    spread = np.sqrt((probability * (1 - probability)).sum())
    assert abs(happened.sum() - probability.sum()) < 4 * spread + 1


def test_simulated_frequencies_agree_with_the_computed_probabilities(long_run):
    truth, history = long_run
    fallback = np.log(0.99 / 0.7) / 2
    thresholds = np.exp([high or fallback for _, high in history.equilibria.sce_fixed_m])
    escapes = ~truth["reform"] & (1 + truth["percent"] / 100 > thresholds[truth["mean_state"]])
    assert_calibrated(escapes, history.escape_probability)
    assert_calibrated(truth["reform"], history.reform_probability)
    assert_calibrated(truth["reform"], history.reform_in_hindsight)
    for name, band in history.prediction.items():
        assert_calibrated(truth["percent"] < band, np.full(len(band), float(name[:-1]) / 100))
    assert history.diagnostics.uniformity_p > 0.001
    assert abs(history.diagnostics.autocorrelation) < 0.04


def test_smoothing_knows_the_hidden_states_better_than_filtering(long_run):
    truth, history = long_run
    happened = np.eye(4)[2 * truth["mean_state"] + truth["volatility_state"]]
    filtered, smoothed = (
        ((p - happened) ** 2).mean() for p in (history.filtered, history.smoothed)
    )
    assert smoothed < 0.9 * filtered
    assert history.smoothed.mean(axis=0) == pytest.approx(happened.mean(axis=0), abs=0.02)
    assert not re.search("seasonal|rounded|calibrated|never high", " ".join(history.warnings))


def test_beliefs_follow_the_learning_rule_and_reset():
    history = hyperinflation.filter(as_percent(TOY_GROSS), TOY, kind="percent", reset_beliefs=True)
    assert history.months[0] == "2000-02"
    assert history.beliefs[:2] == pytest.approx([1.02, 1.02 + 0.3 * 0.01])
    assert 0.7 * history.beliefs[7] > 1
    assert history.reform_probability[7] == 1
    assert history.beliefs[8] == pytest.approx(1.08)


def test_peru_had_a_certain_cosmetic_reform(shared):
    peru = hyperinflation.filter(params="published:peru", **paper_sample(shared, "peru"))
    reform = peru.frame["reform_probability"]
    assert reform["1990-09"] == 1
    assert reform["1990-08"] == pytest.approx(0.055, abs=5e-4)
    assert [(e.peak, e.cause, e.cure) for e in peru.episodes] == [
        ("1990-08", "escape", "cosmetic reform")
    ]


@pytest.mark.parametrize(
    ("country", "last"),
    [
        ("bolivia", ("1985-02", "fundamentals", "fiscal reform")),
        ("brazil", ("1994-06", "escape", "fiscal reform")),
        ("chile", ("1973-10", "escape", "calmer shocks")),
        ("argentina", ("1989-07", "escape", "fiscal reform")),
    ],
)
def test_the_great_episodes_are_classed_as_in_the_paper(shared, country, last):
    found = hyperinflation.filter(params=f"published:{country}", **paper_sample(shared, country))
    assert (found.episodes[-1].peak, found.episodes[-1].cause, found.episodes[-1].cure) == last


def read(percent, params=TOY, **options):
    return hyperinflation.filter(as_percent(1 + percent / 100), params, kind="percent", **options)


CALM = np.random.default_rng(0).lognormal(0.7, 0.3, 120)


def test_an_episode_needs_two_high_months_and_may_not_be_over():
    percent = CALM.copy()
    percent[[10, 30, 36, 44, 45, 117, 118]] = 16
    spans = [(e.start, e.end, e.cure == "not over") for e in read(percent).episodes]
    assert spans == [
        ("2002-07", "2003-01", False),
        ("2003-09", "2003-10", False),
        ("2009-10", "2009-11", True),
    ]
    assert not read(percent, episode_threshold=17).episodes


def test_warnings_of_seasonal_rounded_and_miscalibrated_data():
    def warnings(percent):
        return " ".join(read(percent).warnings)

    assert "seasonal" not in warnings(CALM)
    assert "rounded" not in warnings(CALM)
    assert "seasonal" in warnings(CALM + np.resize([2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 120))
    assert "rounded to 1 percentage point" in warnings(CALM.round())
    assert "exactly zero" in warnings(np.where(np.arange(120) < 15, 0, CALM))
    assert "poorly calibrated" in warnings(np.full(120, 0.6) + CALM / 100)


def test_seasonal_adjustment_is_not_advised_to_those_who_used_it():
    seasonal = CALM + np.resize([2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 120)
    assert "Consider seasonal" in " ".join(read(seasonal).warnings)
    data = read(seasonal, seasonal=True).data
    found = dataclasses.replace(read(CALM).diagnostics, seasonality_p=0.0)
    warnings = " ".join(diagnostic_warnings(data, found, 1e-3))
    assert "Some seasons remain" in warnings and "Consider seasonal" not in warnings


def test_the_diagnostics_tests_are_scipys():
    history = read(CALM)
    uniform = stats.kstest(history.rank, "uniform").pvalue
    assert history.diagnostics.uniformity_p == pytest.approx(uniform, abs=2e-3)
    logs = np.log(as_percent(1 + CALM / 100) / 100 + 1)
    around = (logs - logs.rolling(13, center=True).median()).dropna()
    months = [values for _, values in around.groupby(around.index.month)]
    assert history.diagnostics.seasonality_p == pytest.approx(stats.kruskal(*months).pvalue)


def test_beliefs_that_trail_inflation_by_years_are_called_out():
    percent = np.append(np.full(12, 8.0), CALM / 4)
    assert "far worse" in " ".join(read(percent, TOY | {"gain": 0.01}).warnings)
    assert "far worse" not in " ".join(read(percent, TOY | {"gain": 0.3}).warnings)


def test_where_inflation_was_never_high_no_cause_is_claimed():
    history = read(CALM / 8)
    assert "never high" in history.warnings[0]
    assert not [text for text in findings(history) if "stable level" in text or "escape" in text]


@pytest.mark.slow
def test_the_real_plan_is_a_reset_and_a_lasting_fall_and_its_class_a_near_miss(shared):
    fit = hyperinflation.fit(shared("data/cpi_brazil.csv"), "3x2", starts=60, perturbed=20)
    real = fit.episodes[-1]
    assert (real.end, real.cure) == ("1994-06", "cosmetic reform")
    assert min(real.cosmetic_probability, real.lasting_probability) > 0.99
    told = " ".join(findings(fit))
    assert "only just misses" in told and "not the deficit" not in told
    assert any("close call" in warning for warning in fit.forecast(1, draws=100).warnings)


def test_seigniorage_bands_match_the_central_limit_and_take_the_users_scale():
    one_state = TOY | {"deficit": 0.01, "sigma_d": 0.1, "stay_m": 1, "stay_v": 1}
    bands = read(CALM, one_state).seigniorage
    assert bands.years == tuple(range(2001, 2010))
    mean = 0.01 * np.exp(0.005)
    spread = 0.9945 * mean * np.sqrt(np.expm1(0.01) / 12)
    for band, wanted in (
        (bands.lower, mean - spread),
        (bands.median, mean),
        (bands.upper, mean + spread),
    ):
        assert band == pytest.approx(wanted, rel=0.005)
    scaled = read(
        CALM, one_state, seigniorage=pd.Series({1980: 99, 2002: 2.0, 2003: 4.0})
    ).seigniorage
    assert scaled.median[1:3].mean() == pytest.approx(3)
    assert scaled.upper == pytest.approx(bands.upper * scaled.scale)


@pytest.mark.parametrize(
    "text",
    [
        "year,value\n2002,2.5\n2003,4\n2004,\n",
        "Señoreaje\r\naño;% PIB\r\n2003;4,0%\r\n\r\n2002;2,5%\r\n2004;n.d.\r\nFuente: BCRP",
    ],
)
def test_seigniorage_files(tmp_path, text):
    (tmp_path / "s.csv").write_bytes(text.encode("cp1252"))
    actual = read(CALM, seigniorage=tmp_path / "s.csv").seigniorage.actual
    np.testing.assert_array_equal(actual[:4], [np.nan, 2.5, 4, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2002,1\n2002,2", "2002 twice"),
        ("2002,1,2\n2003,1,2", "several numbers"),
        ("1950,1\n1951,2", "no value for any year"),
        ("2002,1\n2003,abc", "'abc'"),
        ("2002-01,1\n2002-02,1", "not a year"),
        ("2002,-1\n2003,-2", "positive"),
    ],
)
def test_bad_seigniorage_files(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(lastro.InputError, match=message):
        read(CALM, seigniorage=tmp_path / "s.csv")
