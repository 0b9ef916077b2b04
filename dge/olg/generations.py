"""Who gains and who loses: welfare by group, in percent."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

LOW_WAGE = "low-wage workers"
HELD = {"m": "Money (% GDP)", "s": "Savings (% GDP)"}
_PLANS = ("This plan (%)", "Next plan (%)", "Third plan (%)")


def percent(share: Any) -> Any:
    """Give a share in percent, with rounding errors around zero removed."""
    return np.where(np.abs(share) < 1e-10, 0.0, 100 * np.asarray(share))[()]


def _groups(stages: int) -> pd.Index:
    """Name investors by their stage in quarter 1."""
    return pd.Index([*(f"stage {g}" for g in range(1, stages + 1)), LOW_WAGE], name="group")


def deposits(baseline: Mapping[str, Any]) -> pd.DataFrame:
    """Give each group's money and savings when the policy strikes."""
    held = {title: percent(np.pad(baseline[name][:-1], 1)) for name, title in HELD.items()}
    return pd.DataFrame(held, _groups(len(baseline["c"])))


def gains(scalars: Mapping[str, Any], stages: int, last_quarter: int) -> pd.DataFrame:
    """Give each group's gain in the plan under way, and in the next two.

    Low-wage workers have no plans, and are measured over the same quarters as the investor at
    stage 1. A plan that ends after `last_quarter` is left blank.
    """
    investors, low_wage = (
        np.pad(scalars[name][:last_quarter], (0, 3 * stages), constant_values=np.nan)
        for name in ("welfare", "welfare_low_wage")
    )
    table = {}
    for turn, title in enumerate(_PLANS):
        ends = (turn + 1) * stages - np.arange(1, stages + 1)
        table[title] = percent(np.append(investors[ends], low_wage[ends[0]]))
    return pd.DataFrame(table, _groups(stages)).dropna(axis=1, how="all")


def by_plan(scalars: Mapping[str, Any], stages: int, last_quarter: int) -> pd.DataFrame:
    """Give the gain of each plan, by the quarter in which it began."""
    began = pd.Index(np.arange(last_quarter) + 2 - stages, name="quarter in which the plan began")
    columns = {"Investors (%)": "welfare", "Low-wage workers (%)": "welfare_low_wage"}
    return pd.DataFrame({t: percent(scalars[n][:last_quarter]) for t, n in columns.items()}, began)


def signed(change: float) -> str:
    """Write a percent change with one decimal, or more if that would hide its sign."""
    if change == 0:
        return "0%"
    return f"{change:+,.1f}%" if abs(change) >= 0.05 else f"{change:+.1g}%"


def _ranking(when: str, gains: pd.Series) -> str:
    worst, best = gains.idxmin(), gains.idxmax()
    return (
        f"{when}, investors at {(gains < 0).sum()} of {len(gains)} stages lose: {worst} fares "
        f"worst ({signed(gains[worst])} of consumption), and {best} best ({signed(gains[best])})."
    )


def findings(by_group: pd.DataFrame, impact: float) -> list[str]:
    """Say who loses and who gains, from `gains` and low-wage consumption's change on `impact`."""
    complete, stages = by_group.iloc[:, :2].dropna(axis=1), len(by_group) - 1
    plans = zip(("In the plans under way", "In their next plans"), complete, strict=False)
    lines = [_ranking(when, complete[plan].drop(LOW_WAGE)) for when, plan in plans]
    spans = [
        f"{signed(gain)} over quarters {turn * stages + 1} to {(turn + 1) * stages}"
        for turn, gain in enumerate(complete.loc[LOW_WAGE])
    ]
    worth = f" Their welfare changes by {' and '.join(spans)}." if spans else ""
    return [
        *lines,
        "Low-wage workers hold no assets, but their consumption follows jobs: "
        f"{signed(impact)} in quarter 1.{worth}",
    ]
