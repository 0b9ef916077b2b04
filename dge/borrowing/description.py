"""A solved borrowing scenario in words, in the paper's units and in dollars."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dge.borrowing.calibration import YEARS
from dge.borrowing.catalogue import PAPER_PERIODS, PARAMETERS
from dge.borrowing.diagnostics import another_economy
from dge.framework.plugin import Description, Outputs, Scenario

DOLLARS = "US$ bn"
MONEY = {
    "debt": "Debt",
    "borrowing": "Gross borrowing",
    "repayments": "Repayments",
    "interest": "Interest",
    "trade_balance": "Trade balance",
    "current_account": "Current account",
    "exports": "Exports",
    "imports": "Imports",
    "consumption": "Consumption",
    "investment": "Investment",
    "government": "Government",
    "gross_domestic_income": "Gross domestic income",
    "gross_output": "Gross output",
    "capital_stock": "Capital stock",
}
PRICES = {
    "real_exchange_rate": "Real exchange rate",
    "wage": "Wage",
    "capital_rental": "Capital rental",
    "numeraire": "Numeraire",
}
_ROUNDING = 1e-9  # What the solver leaves of a zero, relative to the economy's size.

_NOTES = (
    "A planner with perfect foresight chooses output, investment, trade and loans. Each period "
    "lasts four years and is dated by its first. Flows are per year, stocks are at the start of "
    "the period, and money is at the base year's prices and exchange rate.",
    "Prices are the programme's multipliers, in units of the base year's consumption basket. "
    "A rise in the real exchange rate is a depreciation. The last period is shaped by the "
    "terminal condition. A price of zero means that some of the resource goes unused.",
    "The model is a reconstruction. Tourinho (1985) prints the objective, the debt block, the "
    "input-output table and most parameters. The production, trade and capital constraints are "
    "lastro's, inferred from the paper's tables; the repayment schedules and oil capacity are "
    "fitted to its base case; and all sectors are assumed to use the same capital good.",
    "For Brazil's base case, output and consumption come within 1% of the paper's and debt "
    "within about 3%, but those figures guided the reconstruction. Furthest out are the shadow "
    "prices of 1984 (wage 2.81 against 2.33), the size of many responses in the trade balance, "
    "the current account and borrowing, and the jump in the exchange rate under balanced_ca "
    "(116% against about 70%).",
)


def late_period(settings: Mapping[str, Any]) -> int:
    """Give the last period that is not next to the terminal date: 2000, in the paper."""
    return int(max(settings["n_periods"] - 2, 1))


def _by_year(scenario: Scenario, paths: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Give the paths with their dates. Flows have no entry at the terminal date."""
    settings, dates = scenario.settings, scenario.settings["n_periods"] + 1
    cells = np.full((dates, len(paths)), np.nan)
    for column, (name, path) in enumerate(paths.items()):
        is_money = name in MONEY or name.startswith("output_")
        size = (
            np.resize(paths["value_added"], len(path)) if is_money else float(name != "numeraire")
        )
        cells[: len(path), column] = np.where(np.abs(path) < _ROUNDING * size, 0.0, path)
    years = pd.Index(settings["base_year"] + 1 + YEARS * np.arange(dates), name="year")
    return pd.DataFrame(cells, years, list(paths))


def _display(paths: pd.DataFrame, currency: str, rate: float) -> pd.DataFrame:
    columns = {
        f"{MONEY[name]} ({unit})": paths[name] / per_unit
        for unit, per_unit in ((DOLLARS, rate), (currency, 1.0))
        for name in ("debt", "borrowing", "consumption")
    }
    columns |= {
        f"{MONEY[name]} ({DOLLARS})": paths[name] / rate
        for name in ("trade_balance", "current_account")
    }
    return pd.DataFrame(
        columns
        | {
            "Debt (% of value added)": 100 * paths["debt"] / paths["value_added"],
            "Spread on new loans (%)": 100 * paths["spread"],
            PRICES["real_exchange_rate"]: paths["real_exchange_rate"],
            PRICES["wage"]: paths["wage"],
        }
    )


def _amount(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 1 else f"{value:.2g}"


def _findings(scenario: Scenario, paths: pd.DataFrame, rate: float) -> list[str]:
    place = "Your economy" if scenario.tables else scenario.calibration.capitalize()
    place += ", with your parameters" if set(scenario.given) & set(PARAMETERS) else ""
    meaning = scenario.model.experiments[scenario.experiment].meaning
    first, end, flows = paths.index[0], paths.index[-1], paths.iloc[:-1]
    debt, start, last = paths["debt"] / rate, flows.iloc[0], flows.iloc[-1]
    peak = debt.round(6).idxmax()
    turn = ""
    if first < peak < end:
        turn = f" to a peak of {_amount(debt[peak])} billion in {peak}, and then"
    lines = [
        f"{place}: {meaning[0].lower()}{meaning[1:]}.",
        f"Optimal debt goes from US$ {_amount(debt[first])} billion in {first}{turn} to "
        f"{_amount(debt[end])} billion in {end}.",
        f"In the first period, new loans are US$ {_amount(start['borrowing'] / rate)} billion a "
        f"year, at a spread of {100 * start['spread']:.2f} points, and repayments are "
        f"{_amount(start['repayments'] / rate)} billion.",
    ]
    if len(flows) > 1 and start["consumption"] > 0:
        year = flows.index[-1]
        growth = (last["consumption"] / start["consumption"]) ** (1 / (year - first)) - 1
        lines.append(
            f"Consumption changes by {100 * growth:+.1f}% a year to {year}. The real exchange rate "
            f"goes from {start['real_exchange_rate']:.3f} to {last['real_exchange_rate']:.3f} "
            "(up is a depreciation)."
        )
    return lines


def describe(scenario: Scenario, outputs: Outputs) -> Description:
    """Put an optimal plan into words and tables."""
    rate = scenario.settings["currency_per_dollar"]
    currency = "local bn" if another_economy(scenario) else "Cr$ bn"
    paths = _by_year(scenario, outputs.paths)
    display = _display(paths, currency, rate)
    first, late = paths.index[[0, late_period(scenario.settings)]]
    figures = {"Welfare": float(outputs.scalars["welfare"])}
    for title, years in (
        (f"Debt ({DOLLARS})", [late, paths.index[-1]]),
        (f"Gross borrowing ({DOLLARS})", [first, late]),
        (f"Consumption ({currency})", [first, late]),
        (PRICES["real_exchange_rate"], [first, late]),
    ):
        figures |= {f"{title}, {y}": v for y, v in display[title][years].dropna().items()}

    def by_sector(kind: str) -> pd.DataFrame:
        status: Any = outputs.status
        table = paths[[kind + sector for sector in status.sectors]].iloc[:-1].T
        return table.set_axis(pd.Index(status.sectors, name="sector"))

    money = paths[list(MONEY)].rename(columns=MONEY).T
    tables = {
        "main_paths": display.T,
        "accounts": money.rename_axis(currency),
        "accounts_in_dollars": (money / rate).rename_axis(DOLLARS),
        "shadow_prices": paths[list(PRICES)].iloc[:-1].rename(columns=PRICES).T,
        "sector_prices": by_sector("price_"),
        "sector_output": by_sector("output_"),
    }
    if len(paths) > 2 * PAPER_PERIODS:  # Too many dates to go across a page.
        tables = {name: table.T for name, table in tables.items()}
    return Description(
        headline="\n".join(_findings(scenario, paths, rate)),
        figures=figures,
        display=display,
        tables=tables,
        notes=_NOTES[:-1] if scenario.tables else _NOTES,
    )
