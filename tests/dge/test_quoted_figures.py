"""Each number that the built-in models' pages quote is recomputed."""

from pathlib import Path

import pandas as pd
import pytest

import lastro
from dge.olg.generations import LOW_WAGE

DOCS = Path(__file__).parents[2] / "docs"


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
