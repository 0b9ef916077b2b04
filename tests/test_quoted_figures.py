"""The results and limits that the manual quotes are recomputed, or read from the code."""

import pkgutil
import re
from pathlib import Path

import pandas as pd
import pytest

import lastro
from dge.olg.generations import LOW_WAGE

DOCS = Path(__file__).parents[1] / "docs"


def assert_quoted(page, *phrases):
    text = " ".join((DOCS / f"{page}.md").read_text(encoding="utf-8").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.slow
def test_the_fiscal_page():
    plan = lastro.solve("fiscal", "consolidate_tau_l")
    base, output = plan.baseline, plan["y"] / plan.baseline["y"] - 1
    p = plan.parameters
    at_rest, along = (
        lastro.solve("fiscal", "cut_tau_k_by_tau_l", calibration="greece", options={"long_run": on})
        for on in (True, False)
    )
    assert_quoted(
        "fiscal",
        f"rise from {base['tau_l']:.2%} to {plan['x_first']:.2%}",
        f"fall to {plan['x_second']:.2%}",
        f"drops by {-output[0]:.2%} on impact and is {output[60]:.2%} higher",
        f"lose the equivalent of {-plan['zeta']:.2f}%",
        f"which is {p['growth_z'] * (1 / p['beta'] - p['growth_n']):.3f} in Brazil",
        f"Debt pays {base['rb']:.1%}",
        f"gains {at_rest['zeta']:.2f}% between steady states and loses {-along['zeta']:.2f}%",
    )


@pytest.mark.slow
def test_the_sensitivity_page():
    slopes = lastro.sensitivity("fiscal", "consolidate_tau_l", of="zeta")
    assert_quoted("sensitivity", f"elasticity of {slopes.elasticities['tau_l']:.1f} in the labour")


@pytest.mark.slow
def test_the_olg_page():
    plan = lastro.solve("olg", "collor")
    inflation = plan["inflation"]
    gains = plan.tables()["generations"]["This plan (%)"].drop(LOW_WAGE)
    assert inflation.argmax() == plan.options["refund_start"]
    assert_quoted(
        "olg",
        f"from {inflation[0]:.0%} to {inflation[1]:.0%} a quarter, peaks at {inflation.max():.0%}",
        f"returns to {inflation[-1]:.0%}. GDP falls by {1 - plan['gdp[1]']:.0%}",
        f"lose up to {-gains.min():.0f}%",
        f"gain up to {gains.max():.0f}%",
        f"is {plan.baseline['beta']:.2f}: only investors",
    )
    large = dict.fromkeys(("seize_money", "seize_savings", "seize_debt"), 0.4)
    for options in (large, {"rate_passthrough": 0.2}):
        with pytest.raises(lastro.ConvergenceError):
            lastro.solve("olg", "collor", options=options)


@pytest.mark.slow
def test_the_borrowing_page():
    base, cheap, dear = (lastro.solve("borrowing", name) for name in ("base", "libor_2", "libor_8"))
    dollar = base.options["currency_per_dollar"]
    assert_quoted(
        "borrowing",
        f"from {base['debt[0]'] / dollar:.0f} billion dollars in 1984",
        f"to {base['debt[4]'] / dollar:.0f} billion in 2000",
        f"reaches {cheap['debt[4]'] / dollar:.0f} billion",
        f"At 8% it is {dear['debt[4]'] / dollar:.0f} billion",
        f"start {dear['real_exchange_rate[0]'] / base['real_exchange_rate[0]'] - 1:.0%} dearer",
    )
    notes = pd.read_csv(DOCS / "replication.csv").query("model == 'borrowing'")["note"]
    assert notes.str.contains("sign agrees").any() and not notes.str.contains("sign differs").any()


def test_the_solver_page():
    def capital(tax):
        return (0.33 / ((1 / 0.96 - 1) / (1 - tax) + 0.08)) ** (1 / 0.67)

    parameters = '"alpha": 0.33, "beta": 0.96, "delta": 0.08'
    assert_quoted("solver", parameters, f"from {capital(0):.2f} towards {capital(0.1):.2f}")


@pytest.mark.slow
def test_the_real_plan_just_misses_being_a_fiscal_reform(shared):
    fit = lastro.hyperinflation.fit(shared("data/cpi_brazil.csv"), "3x2")
    assert 0.5 < fit.episodes[-1].fiscal_probability < 0.6
    assert_quoted("hyperinflation-countries", "the Real plan just misses being a fiscal reform")


LIMITS = {
    "bvar": [
        "{bvar.sample:MOST_VARIABLES} variables, {bvar.sample:MOST_LAGS} lags",
        "{bvar.sample:MOST_COEFFICIENTS} lag coefficients an equation, {bvar.sample:MOST_ROWS} row",
        "{bvar.forecast.draws:LONGEST_HORIZON} steps",
        "{estimation.conditions:MOST_CONDITIONS} conditions, {estimation.conditions:MOST_RANGES}",
    ],
    "data": ["hold {lastro.data.formats.archives:_MOST_MEMBERS} files"],
    "dynare": ["| {dge.dynare.limits:VARIABLES};", "; {dge.dynare.limits:PARAMETERS} |"],
    "estimating": [
        "{dge.estimation.declaring:MOST_UNKNOWNS} parameters",
        "{dge.estimation.posing:MOST_STATES} lagged variables",
    ],
    "hyperinflation": [
        "at most {hmm_inflation.model.checks:MOST_STATES} states",
        "up to {hmm_inflation.observations:MOST_MONTHS}.",
        "| {estimation.options:SearchOptions.starts}, {estimation.options:SearchOptions.perturbed}",
        "{estimation.options:SearchOptions.extra_starts} |",
        "uses {hmm_inflation.drift.problem:SEARCH.starts},",
    ],
    "own-likelihood": ["up to {lastro._estimate.declaration:MOST_ELEMENTS} parameters"],
    "sampling": ["to {estimation.options:MOST_REPLICATES}."],
    "scale": ["up to {lastro.data.collection:MOST_SERIES} series"],
    "scenarios": ["{hmm_inflation.scenarios.basis:PARAMETER_DRAWS} draws"],
    "sensitivity": [
        "{estimation.mle.profile:_MOST_VALUES} values in a profile",
        "{dge.fiscal.optimal_policy.search:MOST_PHASES} phases",
        "{dge.fiscal.optimal_policy.search:LONGEST_HORIZON} years",
    ],
    "solver": [
        "up to {dge.framework.timing:LONGEST_HORIZON},",
        "takes {dge.solvers.first_order:MOST_STATES} variables",
        "{dge.analysis.sweep:MOST_POINTS} points",
        "{dge.analysis.compare:MOST_COMPARED} scenarios",
    ],
    "uncertainty": ["at most {estimation.options:MOST_DRAWS} draws"],
}


@pytest.mark.parametrize("page", LIMITS)
def test_limits_and_defaults_are_the_codes(page):
    def value(name):
        return f"{pkgutil.resolve_name(name[1]):,}"

    assert_quoted(page, *(re.sub(r"\{(.*?)\}", value, phrase) for phrase in LIMITS[page]))
