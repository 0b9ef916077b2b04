"""A solved scenario of the overlapping-generations model, in words and in percent."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from dge.framework.plugin import Description, Outputs, Scenario
from dge.olg import generations
from dge.olg.catalogue import is_shocked
from dge.olg.diagnostics import Settings, accuracy, bent_quarters, last_quarter, refund_quarters
from dge.olg.generations import percent, signed
from estimation.words import listed

_LEVELS = {
    "inflation": "Inflation (% a quarter)",
    "debt": "Debt (% of initial GDP)",
    "deficit": "Deficit (% of initial GDP)",
    "inflation_tax": "Inflation tax (% of initial GDP)",
    "real_rate": "Real interest rate (% a quarter)",
}
_CHANGES = {
    "gdp": "GDP (% change)",
    "employment": "Employment (% change)",
    "money": "Money (% change)",
    "savings": "Savings (% change)",
    "credit": "Credit (% change)",
    "consumption_investors": "Investors' consumption (% change)",
    "consumption_low_wage": "Low-wage consumption (% change)",
}
_TITLES = _LEVELS | _CHANGES
HEADLINE = ("inflation", "gdp", "debt")
OTHERS = tuple(name for name in _TITLES if name not in HEADLINE)
_CALIBRATED = ("beta", "savings0", "money0", "r0", "tfp", "eta", "wage", "gov_capital")

_NOTES = (
    "The households, firms and calibration are Mérette's (2000), and the steady state reproduces "
    "the paper's Table 2. Quarter 0 is that steady state (the paper's quarter 1). GDP is a "
    "quarter's, so stocks look four times as large as they do against a year's.",
    "The transition is a reconstruction. The paper's printed model has no stable path, and omits "
    "how deficits are split between money and debt and how the seizure is booked. The fixed "
    "coupon on old bonds, that split, the accounts of the seizure and its refund, the ending and "
    "the measure of welfare are lastro's.",
    "The accounts of the seizure were chosen to give the paper's effects on impact, so those are "
    "no test. Of its other results for the Collor Plan, the final debt reproduces. Its final "
    "inflation, the timing of the rebound, the harmless refund, the size of the redistribution, "
    "the sizes in its Table 4 and the effect of austerity do not.",
    "Investors save in plans of a few quarters: they hold money early in a plan, and savings late. "
    "A gain is the change in consumption, in every remaining quarter of a plan, that is worth as "
    "much as the policy. It leaves out what government consumption is worth. Quarters are "
    "weighted by the investors' discount factor, for low-wage workers too; where that is above 1, "
    "as in the paper, later quarters count for more.",
)


def _policy(settings: Settings) -> str:
    assets = {"seize_money": "money", "seize_savings": "savings", "seize_debt": "bonds"}
    by_share: dict[float, list[str]] = {}
    for name, asset in assets.items():
        if settings[name]:
            by_share.setdefault(settings[name], []).append(asset)
    seized = [f"{100 * share:.4g}% of {listed(names)}" for share, names in by_share.items()]
    parts = [f"seize {', '.join(seized)}"] if seized else []
    if settings["seize_savings"] and (frozen := settings["frozen_share"]):
        parts.append(f"keep {'' if frozen == 1 else f'{100 * frozen:.4g}% of '}those savings idle")
    if refunds := refund_quarters(settings):
        share = (
            "" if settings["refund_share"] == 1 else f"{100 * settings['refund_share']:.4g}% of "
        )
        when = f"s {refunds[0]} to {refunds[-1]}" if len(refunds) > 1 else f" {refunds[0]}"
        parts.append(f"refund {share}the deposits in quarter{when}")
    if cut := settings["spending_cut"]:
        parts.append(
            f"{'cut' if cut > 0 else 'raise'} government spending by {100 * abs(cut):.4g}%"
        )
    return "; ".join(parts) or "the steady state"


def _question(scenario: Scenario) -> str:
    own = set(scenario.given) & set(scenario.model.parameters)
    return f"Brazil{', with your parameters' if own else ''}: {_policy(scenario.settings)}."


def _course(path: pd.Series, write: Callable[[float], str] = "{:,.1f}%".format) -> str:
    """Tell a path's impact, its later extremes if they go beyond both ends, and its end."""
    path = path.iloc[1:]
    first, last = path.iloc[0], path.iloc[-1]
    visible = 0.1 * np.ptp(path) + 0.05
    stops = {path.index[0]: "", path.index[-1]: ""}
    if path.max() > max(first, last) + visible:
        stops[path.idxmax()] = "a peak of "
    if path.min() < min(first, last) - visible:
        stops[path.idxmin()] = "a low of "
    return listed([f"{stops[t]}{write(path[t])} in quarter {t}" for t in sorted(stops)])


def in_percent(paths: Mapping[str, np.ndarray], names: Iterable[str], end: int) -> pd.DataFrame:
    """Give these paths up to quarter `end`, each under a title that says its unit."""
    shares = {n: paths[n] if n in _LEVELS else paths[n] / paths[n][0] - 1 for n in names}
    table = pd.DataFrame({_TITLES[name]: percent(share) for name, share in shares.items()})
    return table.rename_axis("quarter").loc[:end]


def _figures(outputs: Outputs, end: int, gains: pd.DataFrame) -> dict[str, float]:
    """Give the rows of a comparison. A steady state has the same ones, so that it lines up."""
    figures: dict[str, float] = {}
    for title, path in in_percent(outputs.paths, HEADLINE, end).loc[1:].items():
        summary = {"quarter 1": path[1], "lowest": path.min(), "highest": path.max()}
        figures |= {f"{title}, {k}": v for k, v in (summary | {"last": path.iloc[-1]}).items()}
    for group, gain in gains.iloc[:, 0].dropna().items():
        figures[f"Gain in the plan under way (%), {group}"] = gain
    return figures | {name: outputs.baseline[name] for name in ("beta", "savings0")}


def _steady_state(scenario: Scenario, outputs: Outputs) -> Description:
    base = outputs.baseline
    calibration = pd.DataFrame({"value": {name: float(base[name]) for name in _CALIBRATED}})
    titles = {"c": "Consumption (% GDP)"} | generations.HELD
    plan = pd.DataFrame(
        {title: percent(base[name]) for name, title in titles.items()},
        pd.RangeIndex(1, len(base["c"]) + 1, name="stage"),
    )
    finding = (
        f"With beta = {base['beta']:.5g}, investors hold money worth {100 * base['money']:.1f}% "
        f"and savings worth {100 * base['savings']:.1f}% of a quarter's GDP. Inflation is "
        f"{100 * base['inflation']:.4g}% a quarter and raises {100 * base['inflation_tax']:.3g}% "
        f"of GDP, and savings pay {100 * base['r0']:.2f}% a quarter in real terms."
    )
    return Description(
        headline=f"{_question(scenario)}\n{finding}",
        tables={"plan": plan, "calibration": calibration},
        notes=_NOTES[:1],
    )


def _transition(
    scenario: Scenario, outputs: Outputs, display: pd.DataFrame, gains: pd.DataFrame
) -> Description:
    settings, end = scenario.settings, display.index[-1]
    told = in_percent(outputs.paths, (*HEADLINE, "consumption_low_wage"), end)
    inflation, gdp, debt, low_wage = (path for _, path in told.items())
    lines = [
        _question(scenario),
        f"Quarterly inflation goes from {inflation[0]:,.1f}% to {_course(inflation)}.",
        f"GDP differs from its initial level by {_course(gdp, signed)}.",
        f"Debt goes from {debt[0]:.1f}% of initial quarterly GDP to {_course(debt)}.",
        *generations.findings(gains, low_wage[1]),
        "This path is a reconstruction: several of the paper's results do not reproduce.",
    ]
    quarters = sorted({t for t in (0, 1, 2, 4, 8, 12, end) if t <= end})
    table = display.loc[quarters].T.set_axis([f"quarter {t}" for t in quarters], axis=1)
    notes = list(_NOTES)
    if bent := bent_quarters(settings):
        notes.append(f"The ending bends the last {bent} quarters solved, so they are not shown.")
    return Description(
        headline="\n".join(lines),
        tables={
            "generations": generations.deposits(outputs.baseline).join(gains),
            "milestones": table,
            "welfare": generations.by_plan(outputs.scalars, settings["n_stages"], end),
        },
        notes=notes,
        solver=accuracy(settings, outputs),
    )


def describe(scenario: Scenario, outputs: Outputs) -> Description:
    """Describe a transition, or the steady state if nothing is shocked."""
    end = last_quarter(scenario.settings)
    display = in_percent(outputs.paths, (*HEADLINE, *OTHERS), end)
    gains = generations.gains(outputs.scalars, scenario.settings["n_stages"], end)
    if is_shocked(scenario.settings):
        told = _transition(scenario, outputs, display, gains)
    else:
        told = _steady_state(scenario, outputs)
    return dataclasses.replace(told, display=display, figures=_figures(outputs, end, gains))
