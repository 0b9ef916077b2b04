"""A solved scenario of the overlapping-generations model, in words and in percent."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dge.olg import generations
from dge.olg.generations import percent, signed
from dge.olg.kernels import SHOCKS
from dge.plugin import Description, Outputs, Scenario
from dge.settling import settling_warnings, terminal_gap

Settings = Mapping[str, Any]

LEVELS = {
    "inflation": "Inflation (% a quarter)",
    "debt": "Debt (% of initial GDP)",
    "deficit": "Deficit (% of initial GDP)",
    "inflation_tax": "Inflation tax (% of initial GDP)",
    "real_rate": "Real interest rate (% a quarter)",
}
CHANGES = {
    "gdp": "GDP (% change)",
    "employment": "Employment (% change)",
    "money": "Money (% change)",
    "savings": "Savings (% change)",
    "credit": "Credit (% change)",
    "consumption_investors": "Investors' consumption (% change)",
    "consumption_low_wage": "Low-wage consumption (% change)",
}
_TITLES = LEVELS | CHANGES
_HEADLINE = ("inflation", "gdp", "debt")
_STATES = ("inflation", "money", "savings", "credit", "c")
_CALIBRATED = ("beta", "savings0", "money0", "r0", "tfp", "eta", "wage", "gov_capital")

_NOTES = (
    "The households, firms and calibration are Mérette's (2000), and the steady state reproduces "
    "the paper's Table 2. Quarter 0 is that steady state (the paper's quarter 1). GDP is a "
    "quarter's, so stocks look four times as large as they do against a year's.",
    "The transition is a reconstruction. The paper's printed model has no stable path, and omits "
    "how deficits are split between money and debt and how the seizure is booked. The fixed "
    "coupon on old bonds, that split, the accounts of the seizure and its refund, the ending and "
    "the measure of welfare are lastro's.",
    "Of the paper's results for the Collor Plan, the fall in GDP and jobs on impact and the final "
    "debt reproduce. Its final inflation, the timing of the rebound, the harmless refund, the "
    "size of the redistribution, the sizes in its Table 4 and the effect of austerity do not.",
    "Investors save in plans of a few quarters: they hold money early in a plan, and savings late. "
    "A gain is the change in consumption, in every remaining quarter of a plan, that is worth as "
    "much as the policy. It leaves out what government consumption is worth. Quarters are "
    "weighted by the investors' discount factor, for low-wage workers too; where that is above 1, "
    "as in the paper, later quarters count for more.",
)


def refund_quarters(settings: Settings) -> range:
    """Give the quarters in which something is refunded."""
    paid = settings["refund_share"] and (settings["seize_money"] or settings["seize_savings"])
    first = settings["refund_start"]
    return range(first, first + settings["refund_installments"] if paid else first)


def bent_quarters(settings: Settings) -> int:
    """Count the quarters at the end of the path that the terminal condition distorts."""
    return 2 * settings["n_stages"] if settings["terminal"] == "baseline" else 0


def last_quarter(settings: Settings) -> int:
    """Give the last quarter that findings and figures use."""
    return int(settings["horizon"] - bent_quarters(settings))


def goods_market_gap(settings: Settings, outputs: Outputs) -> float:
    """Give the largest gap between output and its uses. No equation imposes that it be zero."""
    paths, refunds = outputs.paths, refund_quarters(settings)
    released = np.zeros(settings["horizon"] + 1)
    released[1] = -1
    released[list(refunds)] = settings["refund_share"] / settings["refund_installments"]
    idle = settings["frozen_share"] * settings["seize_savings"] * outputs.baseline["savings0"]
    consumption = paths["consumption_low_wage"] + paths["consumption_investors"]
    government = (1 - settings["spending_cut"]) * settings["gov_spending0"]
    uses = (consumption + government - idle * released)[1:] + np.diff(paths["credit"])
    return float(np.abs(paths["gdp"][1:] - uses).max())


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _policy(settings: Settings) -> str:
    assets = {"seize_money": "money", "seize_savings": "savings", "seize_debt": "bonds"}
    by_share: dict[float, list[str]] = {}
    for name, asset in assets.items():
        if settings[name]:
            by_share.setdefault(settings[name], []).append(asset)
    seized = [f"{100 * share:.4g}% of {_listed(names)}" for share, names in by_share.items()]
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
    return _listed([f"{stops[t]}{write(path[t])} in quarter {t}" for t in sorted(stops)])


def _steady_state(scenario: Scenario, outputs: Outputs) -> Description:
    base = outputs.baseline
    figures = {name: float(base[name]) for name in _CALIBRATED}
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
        figures=figures,
        tables={"plan": plan, "calibration": pd.DataFrame({"value": figures})},
        notes=_NOTES[:1],
    )


def _transition(scenario: Scenario, outputs: Outputs) -> Description:
    settings, paths, base = scenario.settings, outputs.paths, outputs.baseline
    end = last_quarter(settings)
    columns = {title: percent(paths[name]) for name, title in LEVELS.items()}
    columns |= {title: percent(paths[name] / base[name] - 1) for name, title in CHANGES.items()}
    order = list(dict.fromkeys([*(_TITLES[name] for name in _HEADLINE), *columns]))
    display = pd.DataFrame(columns)[order].rename_axis("quarter").loc[:end]
    inflation, gdp, debt = (display[_TITLES[name]] for name in _HEADLINE)

    groups = generations.by_group(outputs, end)
    lines = [
        _question(scenario),
        f"Quarterly inflation goes from {inflation[0]:,.1f}% to {_course(inflation)}.",
        f"GDP differs from its initial level by {_course(gdp, signed)}.",
        f"Debt goes from {debt[0]:.1f}% of initial quarterly GDP to {_course(debt)}.",
        *generations.findings(groups, display.at[1, CHANGES["consumption_low_wage"]]),
        "This path is a reconstruction: several of the paper's results do not reproduce.",
    ]
    figures = {}
    for title in order[: len(_HEADLINE)]:
        path = display[title].iloc[1:]
        summary = {"quarter 1": path[1], "lowest": path.min(), "highest": path.max()}
        figures |= {f"{title}, {when}": v for when, v in (summary | {"last": path[end]}).items()}
    gains = groups[generations.PLANS[0]].dropna()
    figures |= {f"Gain in the plan under way (%), {group}": gain for group, gain in gains.items()}

    quarters = sorted({t for t in (0, 1, 2, 4, 8, 12, end) if t <= end})
    table = display.loc[quarters].T.set_axis([f"quarter {t}" for t in quarters], axis=1)
    notes = list(_NOTES)
    if bent := bent_quarters(settings):
        notes.append(f"The ending bends the last {bent} quarters solved, so they are not shown.")
    return Description(
        headline="\n".join(lines),
        figures=figures,
        display=display,
        tables={
            "generations": groups,
            "milestones": table,
            "welfare": generations.by_plan(outputs.scalars, settings["n_stages"], end),
        },
        notes=notes,
        solver={
            "terminal_gap": terminal_gap(_states(settings, outputs)),
            "goods_market_gap": goods_market_gap(settings, outputs),
        },
    )


def _states(settings: Settings, outputs: Outputs) -> dict[str, np.ndarray]:
    return {name: outputs.paths[name][: last_quarter(settings) + 1] for name in _STATES}


def describe(scenario: Scenario, outputs: Outputs) -> Description:
    """Describe a transition, or the steady state if nothing is shocked."""
    shocked = any(scenario.settings[name] for name in SHOCKS)
    return (_transition if shocked else _steady_state)(scenario, outputs)


def _idle_options(scenario: Scenario) -> list[str]:
    """Name the user's own choices that change nothing."""
    s = scenario.settings
    no_refund = not refund_quarters(s) and "nothing is refunded (see refund_share)"
    reasons = {
        "refund_share": not (s["seize_money"] or s["seize_savings"]) and "no deposits are seized",
        "refund_start": no_refund,
        "refund_installments": no_refund,
        "frozen_share": not s["seize_savings"] and "no savings are seized",
        "money_revenue_share": not s["seize_money"] and "no money is seized",
        "debt_cap_period": s["debt_cap_period"] >= s["horizon"] and "it is not before the horizon",
    }
    return [
        f"{name} has no effect, because {reason}."
        for name, reason in reasons.items()
        if reason and scenario.given.get(name)
    ]


def warnings(scenario: Scenario, outputs: Outputs) -> list[str]:
    """Say what makes a solution of the equations doubtful as economics."""
    settings, found = scenario.settings, _idle_options(scenario)
    if not 0 <= (share := outputs.baseline["gov_capital"] / settings["capital"]) <= 1:
        found.append(
            f"To balance its initial budget, the government must own {100 * share:.3g}% of the "
            "capital stock. Read that as a lump-sum tax on investors or a transfer to them."
        )
    if any(settings[name] for name in SHOCKS):
        last_change = max(refund_quarters(settings), default=1)
        found += settling_warnings(_states(settings, outputs), last_change=last_change)
    return found
