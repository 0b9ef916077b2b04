"""A solved experiment on a user's model, in words and tables."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dge.framework.plugin import Description, Outputs, Scenario
from dge.framework.solution import entries, show_setting
from dge.framework.timing import last_change

if TYPE_CHECKING:
    from dge.framework.model import Model


def in_words(settings: Mapping[str, Any]) -> str:
    """List settings briefly."""
    shown = (f"{name} = {show_setting(value)}" for name, value in settings.items())
    return textwrap.shorten(", ".join(shown), 150, placeholder=" ...")


def without_noise(table: pd.DataFrame) -> pd.DataFrame:
    """Show as zero what is only rounding, beside the rest of its row or of the table."""
    sizes = np.abs(table.to_numpy(float))
    largest = np.nan_to_num(sizes).max(axis=1, keepdims=True, initial=0)
    return table.mask((sizes < 1e-11 * largest) | (largest < 1e-15 * largest.max(initial=0)), 0.0)


def describe(model: "Model", scenario: Scenario, outputs: Outputs) -> Description:
    """Tabulate each variable before, on the way and after."""
    account: Any = outputs.status
    is_irf = scenario.experiment == "irf" and model.has_irf
    chosen = {**({} if is_irf else model.experiments[scenario.experiment].preset), **scenario.given}
    what = "impulse responses" if is_irf else "transition" if outputs.paths else "steady state"
    headline = [f"The {what} of {model.name}{' with ' if chosen else ''}{in_words(chosen)}."]
    headline += [f"{name} is solved as {value:.6g}." for name, value in outputs.scalars.items()]
    columns = {} if is_irf else {"baseline": dict(entries(outputs.baseline))}
    display, paths, shown = None, outputs.paths, model.script.shown
    if is_irf:
        units = "logs' deviations" if model.script.loglinear else "deviations"
        headline.append(
            f"They are first-order {units} from the steady state, named VARIABLE_SHOCK."
        )
        names = [model.response_name(n, shock) for shock in model.system.exogenous for n in shown]
        paths = {name: paths[name] for name in names if name in paths} or paths
    if paths:
        display = pd.DataFrame(dict(entries(paths, leading=1))).rename_axis("period")
        first, last = scenario.settings.get("announced", 0), len(display) - 1
        dates = {first, 4 if is_irf else last_change(scenario.settings), first + 10, last}
        for t in sorted({min(t, last) for t in dates}):
            columns[f"period {t}"] = display.iloc[t].to_dict()
    else:
        columns["steady state"] = dict(entries(outputs.steady_state))
    table = without_noise(pd.DataFrame(columns))
    figures = {
        f"{name}, {when}": value
        for name, row in zip(table.index, table.to_numpy(), strict=True)
        for when, value in zip(table.columns, row, strict=True)
        if when != "baseline"
    }
    return Description(
        headline="\n".join(headline),
        figures=outputs.scalars | figures,
        display=display,
        tables={"responses" if is_irf else "levels": table},
        notes=list(dict.fromkeys(account.notes)),
        parameters=account.parameters,
    )
