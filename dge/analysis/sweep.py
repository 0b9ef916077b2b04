"""Solve a scenario at each value of one or two settings."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dge.framework.plugin import Plugin, Scenario
from dge.framework.registry import find_model, is_built_in
from dge.framework.scenario import build_scenario, with_settings
from dge.framework.solution import checked_outputs, provenance_of, show_setting
from estimation.caller import Progress, option
from estimation.deferred import pd
from estimation.errors import ConvergenceError, InputError, LastroError
from estimation.labels import name_of
from estimation.results.records import Result, format_number
from estimation.words import counted

MOST_POINTS = 100_000
_BATCH = 25
_SUMMARY_ROWS = 30
_MOST_WARNINGS = 5


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Result):
    """Outputs over a grid of settings.

    Attributes
    ----------
    over, outputs
        Each varied setting, and each recorded output in levels, with an entry for each point.
    converged, messages
        Whether each point was solved. If not, its outputs are NaN and its message says why;
        if so, its message holds any warnings.
    """

    result_type = "dge.sweep"

    model: str
    title: str
    calibration: str
    experiment: str
    settings: dict[str, Any]
    over: dict[str, tuple[Any, ...]]
    outputs: dict[str, np.ndarray]
    converged: tuple[bool, ...]
    messages: tuple[str, ...]

    def __post_init__(self) -> None:
        if not any(self.converged):
            raise ValueError("it has no solved point")
        super().__post_init__()

    def where(self, point: int) -> str:
        """Give a point's settings in words."""
        return _in_words({name: values[point] for name, values in self.over.items()})

    def headline(self) -> str:
        """Say what was varied, and where each output is highest and lowest."""
        lines = [
            f"{self.model} {self.experiment} ({self.calibration}) over {' and '.join(self.over)}: "
            f"{sum(self.converged):,} of {len(self.converged):,} points solved."
        ]
        solved = np.flatnonzero(self.converged)
        for name, values in self.outputs.items():
            low, high = (solved[pick(values[solved])] for pick in (np.argmin, np.argmax))
            if values[high] - values[low] <= 1e-10 * abs(values[high]):
                lines.append(f"{name} stays at {format_number(values[high])}.")
                continue
            most, least = (format_number(round(values[i], 11)) for i in (high, low))
            lines.append(
                f"{name} is highest, {most}, at {self.where(high)}, "
                f"and lowest, {least}, at {self.where(low)}."
            )
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give a row for each point."""
        table = pd.DataFrame(self.outputs | {"converged": self.converged, "message": self.messages})
        index = pd.MultiIndex.from_arrays(list(self.over.values()), names=list(self.over))
        return {"sweep": table.set_axis(index if index.nlevels > 1 else index.get_level_values(0))}

    def excerpt(self) -> pd.DataFrame:
        """Give the outputs at evenly spread points, few enough to read."""
        table = self.tables()["sweep"][list(self.outputs)]
        table = table.mask(table.abs() < 1e-11 * table.abs().max(), 0.0)  # Rounding noise.
        last = len(table) - 1
        return table.iloc[[*range(0, last, math.ceil(last / _SUMMARY_ROWS) or 1), last]]

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.excerpt()]


class _Job(NamedTuple):
    """What a sweep's points share, as plain data. A built-in model travels as its name."""

    model: str | Plugin
    experiment: str
    calibration: str
    given: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    outputs: list[str]


def _solve_points(job: _Job, points: list[dict[str, Any]]) -> tuple[np.ndarray, np.ndarray]:
    """Give each point's outputs and its warnings, a line each; or else NaN and the reason.

    Each is solved on its own, so that a hard one neither slows nor alters the others.
    """
    model = find_model(job.model) if isinstance(job.model, str) else job.model
    table, messages = np.full((len(points), len(job.outputs)), np.nan), []
    for row, point in zip(table, points, strict=True):
        try:
            scenario = build_scenario(
                model, job.experiment, job.calibration, job.given | point, job.tables
            )
            outputs = checked_outputs(scenario)
            told = model.warnings(scenario, outputs)
            row[:] = [outputs.select(name) for name in job.outputs]
        except LastroError as error:
            told = [str(error)]
        messages.append("\n".join(message.replace("\n", " ") for message in told))
    return table, np.array(messages)


def _in_words(point: Mapping[str, Any]) -> str:
    shown = {n: f"{v:.6g}" if isinstance(v, float) else show_setting(v) for n, v in point.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def _grid(scenario: Scenario, over: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Check each value against its setting's range, and cross the settings."""
    if not isinstance(over, Mapping) or not 1 <= len(over) <= 2:
        raise InputError("A sweep takes one or two settings, each with a list of values.")
    for name, values in over.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"Give a list of values for {name}, not {repr(values)[:100]}.")
    if (size := math.prod(map(len, over.values()))) > MOST_POINTS:
        raise InputError(f"A sweep takes at most {MOST_POINTS:,} points, not {size:,}.")
    axes = [
        [with_settings(scenario, {name: value}).given[name] for value in values]
        for name, values in over.items()
    ]
    if any(isinstance(value, list) for axis in axes for value in axis):
        raise InputError("Each value in a sweep must be one number or word, not a list.")
    return [dict(zip(over, point, strict=True)) for point in itertools.product(*axes)]


def _recorded(scenario: Scenario, points: list[dict[str, Any]], of: Sequence[str]) -> list[str]:
    """Check or choose the outputs on the first point that solves, which also compiles."""
    errors: list[tuple[dict[str, Any], LastroError]] = []
    for point in points:
        try:
            first = with_settings(scenario, point)
            outputs = checked_outputs(first)
        except LastroError as error:
            errors = errors or [(point, error)]
            continue
        names = list(dict.fromkeys(of or scenario.model.key_outputs(first, outputs)))
        for name in names:
            if dimensions := np.ndim(outputs.select(name)):
                example = f"{name_of(name)}[{','.join('0' * dimensions)}]"
                raise InputError(
                    f"{name} is not one number. Pick an entry, such as {option('of', example)}."
                )
        return names
    point, cause = errors[0]
    kind = InputError if isinstance(cause, InputError) else ConvergenceError
    raise kind(f"No point of the sweep could be solved. At {_in_words(point)}: {cause}")


def _warnings(
    points: list[dict[str, Any]], solved: list[bool], messages: list[str]
) -> tuple[str, ...]:
    """Give one example of each kind of message, with the number of points that have it."""
    kinds = collections.defaultdict(list)
    for point, converged, lines in zip(points, solved, messages, strict=True):
        for message in lines.splitlines():
            kind = " ".join(message.split()[:3]) if converged else "had no solution"
            kinds[converged, kind].append((point, message))
    return tuple(
        f"{counted(len(found), 'point')} {'had this warning' if converged else kind}. "
        f"At {_in_words(found[0][0])}: {found[0][1]}"
        for (converged, kind), found in sorted(kinds.items())[:_MOST_WARNINGS]
    )


def sweep_scenario(
    scenario: Scenario,
    over: Mapping[str, Any],
    of: Sequence[str] = (),
    progress: Progress | None = None,
) -> Sweep:
    """Solve at each point of a grid. A point that fails is recorded, and stops nothing."""
    from estimation.runtime.workers import (
        run_tasks,
    )  # It imports JAX, which one solve may not need.

    points, model = _grid(scenario, over), scenario.model
    names = _recorded(scenario, points, of)
    job = _Job(
        model.name if is_built_in(model) else model,
        scenario.experiment,
        scenario.calibration,
        dict(scenario.given),
        dict(scenario.tables),
        names,
    )
    batches = (points[first : first + _BATCH] for first in range(0, len(points), _BATCH))
    table = np.empty((len(points), len(names)))
    messages: list[str] = []
    for values, texts in run_tasks(_solve_points, (job,), batches):
        table[len(messages) : len(messages) + len(values)] = values
        messages += texts.tolist()
        if progress is not None:
            progress(len(messages), len(points))
    solved = [bool(np.isfinite(row).all()) for row in table]
    return Sweep(
        model=model.name,
        title=model.title,
        calibration=scenario.calibration,
        experiment=scenario.experiment,
        settings={name: value for name, value in scenario.settings.items() if name not in over},
        over={name: tuple(point[name] for point in points) for name in over},
        outputs=dict(zip(names, table.T, strict=True)),
        converged=tuple(solved),
        messages=tuple(lines.replace("\n", " ") for lines in messages),
        warnings=_warnings(points, solved, messages),
        provenance=provenance_of(scenario),
    )
