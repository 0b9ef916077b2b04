"""A solved experiment on a user's model, in words and tables."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dge.framework.plugin import Description, Outputs, Scenario
from dge.framework.solution import entries, show_setting
from dge.framework.timing import last_change
from estimation.results.frames import SavedTable

if TYPE_CHECKING:
    from dge.framework.model import Model


def in_words(settings: Mapping[str, Any]) -> str:
    """List settings briefly."""
    shown = (f"{name} = {show_setting(value)}" for name, value in settings.items())
    return textwrap.shorten(", ".join(shown), 150, placeholder=" ...")


def _without_noise(table: np.ndarray) -> np.ndarray:
    """Show as zero what is only rounding, beside the rest of its row or of the table."""
    largest = np.abs(table).max(axis=1, keepdims=True)
    noise = (np.abs(table) < 1e-11 * largest) | (largest < 1e-15 * largest.max())
    return np.where(noise, 0.0, table)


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
        paths, horizon = dict(entries(paths, leading=1)), scenario.settings["horizon"]
        display = SavedTable.of_numbers(paths, range(horizon), "period")
        first = scenario.settings.get("announced", 0)
        dates = {first, 4 if is_irf else last_change(scenario.settings), first + 10, horizon}
        for t in sorted({min(t, horizon - 1) for t in dates}):
            columns[f"period {t}"] = {name: path[t] for name, path in paths.items()}
    else:
        columns["steady state"] = dict(entries(outputs.steady_state))
    rows = list(next(iter(columns.values())))
    cells = _without_noise(np.array([list(column.values()) for column in columns.values()]).T)
    table = SavedTable.of_numbers(dict(zip(columns, cells.T, strict=True)), rows)
    figures = {
        f"{name}, {when}": value
        for name, row in zip(rows, cells, strict=True)
        for when, value in zip(columns, row, strict=True)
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
