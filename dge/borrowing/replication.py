"""The paper's published figures, recomputed.

``data/published.csv`` holds them, model-transcribed from O. A. F. Tourinho (1985), "Optimal
foreign borrowing in a multisector dynamic equilibrium model: a case study for Brazil", IPEA
Discussion Paper 12.

The paper leaves out part of its model, so no figure can be held to its printed digits. The
tolerances mark the gap at which a reader would draw another conclusion.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dge.borrowing.calibration import YEARS
from dge.borrowing.catalogue import OPTIONS
from dge.borrowing.model import MODEL
from dge.borrowing.tables import packaged
from dge.framework.scenario import build_scenario
from dge.framework.solution import checked_outputs
from estimation.results.verdict import judge

_LEVEL_SHARE = 0.02
_GROWTH_POINTS = 0.25
_CHANGE_POINTS, _CHANGE_SHARE = 0.5, 0.1
_FIRST_YEAR = OPTIONS["base_year"].default + 1
_SHADOW_PRICES = ("wage", "capital_rental", "real_exchange_rate", "price_")
_RESIDUALS = ("trade_balance", "current_account")
_TARGETS = {
    "base": "The missing equations, the repayment schedules and oil capacity were fitted to the "
    "base case.",
    "oil_find": "The path of oil capacity was inferred from this scenario's figures.",
    **dict.fromkeys(
        ("nci_low", "nci_high"), "That only intermediate imports change was inferred from these."
    ),
}

Paths = Mapping[str, Mapping[str, np.ndarray]]  # By scenario, then by name.


class _Row(NamedTuple):
    table: str
    scenario: str
    variable: str
    year: str
    value: float
    status: str

    @property
    def parts(self) -> tuple[str, str]:
        """Split the variable into a path's name and its unit."""
        name, *unit = re.split(r"_(index|usd_bn|growth|pct(?:_vs_\w+)?)$", self.variable)
        return name, unit[0] if unit else "level"


def _ours(row: _Row, paths: Paths) -> float:
    """Compute a figure in the paper's units."""
    name, unit = row.parts
    if name not in paths[row.scenario]:
        return math.nan
    first, *last = ((int(year) - _FIRST_YEAR) // YEARS for year in row.year.split("-"))
    path, dates = paths[row.scenario][name], slice(first, max([first, *last]) + 1)
    value = float(path[dates].mean())
    if unit.startswith("pct"):
        with_flow_rule = row.scenario.removeprefix("stock_spread").removeprefix("_") or "base"
        against = {"pct": "base", "pct_vs_stock": "stock_spread", "pct_vs_flow": with_flow_rule}
        return float(100 * (value / paths[against[unit]][name][dates].mean() - 1))
    if unit == "growth":
        return float(100 * ((value / path[first - 1]) ** (1 / YEARS) - 1))
    return float(
        value / {"index": path[0], "usd_bn": OPTIONS["currency_per_dollar"].default}.get(unit, 1)
    )


def _tolerance(row: _Row) -> tuple[float, str]:
    unit = row.parts[1]
    if unit == "growth":
        return _GROWTH_POINTS, f"{_GROWTH_POINTS} points"
    if unit.startswith("pct"):
        rule = f"{_CHANGE_POINTS} points, or {_CHANGE_SHARE:.0%} of the change if that is more"
        return max(_CHANGE_POINTS, _CHANGE_SHARE * abs(row.value)), rule
    return _LEVEL_SHARE * abs(row.value), f"{_LEVEL_SHARE:.0%} of the figure"


def _target(row: _Row) -> str:
    """Say how the figure guided the reconstruction, if it did."""
    if (row.scenario, row.variable, row.year) == ("discount_8", "debt_usd_bn", "2008"):
        return "terminal_debt_cap was read from this figure."
    return _TARGETS.get(row.scenario, "")


def _remarks(row: _Row, ours: float) -> list[str]:
    name, unit = row.parts
    if math.isnan(ours):
        return [f"The reconstruction has no {name}."]
    remarks = []
    if row.status == "doubtful":
        printed = "a dash, read as 0" if row.value == 0 else "a round figure, in its text"
        remarks.append(f"The paper gives {printed}.")
    if unit.startswith("pct") and row.value:
        remarks.append(f"The sign {'agrees' if ours * row.value > 0 else 'differs'}.")
    if name.startswith(_SHADOW_PRICES) and row.year == str(_FIRST_YEAR):
        remarks.append("First-period prices depend on sectors' capital, which is unpublished.")
    if name in _RESIDUALS:
        remarks.append("It is a small difference between large flows.")
    return remarks


def replicate() -> pd.DataFrame:
    """Recompute each published figure, and `judge` it.

    With the model incomplete, no gap can be pinned on a misprint or on the data.
    """
    paths = {name: checked_outputs(build_scenario(MODEL, name)).paths for name in MODEL.experiments}
    rows = []
    for row in map(_Row._make, packaged("published", index_col=None).itertuples(index=False)):
        ours, (tolerance, rule) = _ours(row, paths), _tolerance(row)
        source = "Text" if row.table == "text" else f"Table {row.table}"
        figure = f"{source}: {row.scenario} {row.variable} {row.year}"
        note = " ".join([*_remarks(row, ours), f"Tolerance: {rule}."])
        rows.append(judge(figure, row.value, ours, tolerance, note, target=_target(row)))
    return pd.DataFrame(rows)
