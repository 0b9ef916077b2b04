"""Solve a scenario, and keep the answer with its names, tables and diagnostics."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dge.framework.plugin import Outputs, Scenario
from estimation.deferred import pd
from estimation.errors import ConvergenceError
from estimation.results.frames import SavedTable
from estimation.results.records import Provenance, Result

_GROUPS = ("steady_state", "baseline", "paths", "scalars")


def _numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """Give floats and float arrays, from JAX's arrays or from saved lists."""
    arrays = {name: np.array(value, dtype=float) for name, value in values.items()}
    return {name: array if array.ndim else float(array) for name, array in arrays.items()}


def entries(values: Mapping[str, Any], leading: int = 0) -> Iterator[tuple[str, Any]]:
    """Name each element, as in ``c[3]``, keeping the `leading` axis (of time) whole."""
    for name, value in values.items():
        array = np.asarray(value)
        for index in np.ndindex(array.shape[leading:]):
            inside = ",".join([":"] * leading + [str(i) for i in index])
            yield f"{name}[{inside}]" if index else name, array[(..., *index)][()]


def show_setting(value: Any) -> str:
    """Write a setting as ``--set`` takes it."""
    if isinstance(value, list | tuple):
        return ",".join(map(show_setting, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result):
    """A solved scenario.

    Attributes
    ----------
    model, title, calibration, experiment, name
        What was solved. `name` labels it in a comparison.
    parameters, options
        The settings that were used, and in `changed` the names of those that you chose.
    steady_state, baseline
        Levels by name. `baseline` is the steady state before the experiment; `steady_state`
        is the same, unless the experiment's answer is a new one.
    paths
        Levels by name, as arrays whose first axis is time.
    scalars
        Single results, such as the welfare gain ``zeta``.
    solver
        Diagnostics: ``iterations``, the largest ``residual``, the ``terminal_gap``.
    figures
        Key numbers in reading units, by label.
    """

    result_type = "dge.solution"

    model: str
    title: str
    calibration: str
    experiment: str
    name: str
    parameters: dict[str, Any]
    options: dict[str, Any]
    changed: tuple[str, ...]
    steady_state: dict[str, Any]
    baseline: dict[str, Any]
    paths: dict[str, Any]
    scalars: dict[str, Any]
    solver: dict[str, Any]
    findings: tuple[str, ...]
    figures: dict[str, Any]
    notes: tuple[str, ...]
    display_table: SavedTable | None
    model_tables: dict[str, SavedTable]

    def __post_init__(self) -> None:
        for group in (*_GROUPS, "figures"):
            object.__setattr__(self, group, _numbers(getattr(self, group)))
        # Table names become file names, and a saved result may have been edited.
        if not self.findings or not all(name.isidentifier() for name in self.model_tables):
            raise ValueError("it needs findings, and tables with plain names")
        super().__post_init__()

    def __getitem__(self, output: str) -> Any:
        """Pick an output: ``solution["zeta"]``, ``solution["y"]``, ``solution["y[10]"]``."""
        return Outputs._make([*(getattr(self, g) for g in _GROUPS), None]).select(str(output))

    def headline(self) -> str:
        """Give the question, then the findings."""
        return "\n".join(self.findings)

    def display(self) -> pd.DataFrame | None:
        """Give the paths in reading units, as reports plot them; None if there are none."""
        return None if self.display_table is None else self.display_table.frame()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the model's own tables, then levels, scalars and settings."""
        own = {name: table.frame() for name, table in self.model_tables.items()}
        paths = {name: pd.Series(path) for name, path in entries(self.paths, leading=1)}
        levels = {g: pd.Series(dict(entries(getattr(self, g))), dtype=float) for g in _GROUPS[:2]}
        settings = self.parameters | self.options
        common = {
            "paths": pd.DataFrame(paths).rename_axis("t"),
            "steady_state": pd.DataFrame(levels).rename_axis("name"),
            "scalars": pd.DataFrame({"value": dict(entries(self.scalars))}).rename_axis("name"),
            "settings": pd.DataFrame(
                {
                    "value": {name: show_setting(value) for name, value in settings.items()},
                    "changed": {name: name in self.changed for name in settings},
                }
            ).rename_axis("name"),
        }
        if (display := self.display()) is not None:
            common = {"display": display} | common
        return own | {n: frame for n, frame in common.items() if n not in own and not frame.empty}


def checked_outputs(scenario: Scenario) -> Outputs:
    """Solve, and give NumPy arrays. Raises `ConvergenceError` unless all of them can be used."""
    outputs = scenario.problem().run()
    if not outputs.status.converged:
        advice = scenario.model.advice(scenario)
        raise ConvergenceError(f"{outputs.status.failure()} {advice}".strip())
    for group in _GROUPS:
        values = getattr(outputs, group)
        if np.isfinite(np.concatenate([0.0, *values.values()], axis=None)).all():
            continue
        for name, value in values.items():
            if not np.isfinite(value).all():
                first = np.argwhere(~np.isfinite(np.atleast_1d(value)))[0][0]
                when = f" from period {first}" if group == "paths" else ""
                raise ConvergenceError(
                    f"No usable solution: {name} is not finite{when}. If the path explodes, "
                    "shorten horizon; otherwise try less extreme settings."
                )
    return outputs


def provenance_of(scenario: Scenario) -> Provenance:
    """Record the libraries, and a hash of any tables that the user supplied."""
    texts = [f"{name}\n{scenario.tables[name].to_csv()}" for name in sorted(scenario.tables)]
    digest = hashlib.sha256("".join(texts).encode(errors="replace")).hexdigest()
    return dataclasses.replace(Provenance.of(), data_hash=digest if texts else None)


def _saved(table: pd.DataFrame | SavedTable) -> SavedTable:
    return table if isinstance(table, SavedTable) else SavedTable.of(table)


def solve_scenario(scenario: Scenario) -> Solution:
    """Solve a checked scenario, and describe the answer."""
    model, outputs = scenario.model, checked_outputs(scenario)
    told = model.describe(scenario, outputs)
    return Solution(
        model=model.name,
        title=model.title,
        calibration=scenario.calibration,
        experiment=scenario.experiment,
        name=scenario.name,
        parameters={n: v for n, v in scenario.settings.items() if n in model.parameters}
        | dict(told.parameters),
        options={n: v for n, v in scenario.settings.items() if n not in model.parameters},
        changed=tuple(scenario.given),
        steady_state=outputs.steady_state,
        baseline=outputs.baseline,
        paths=outputs.paths,
        scalars=outputs.scalars,
        solver=outputs.status.diagnostics() | dict(told.solver),
        findings=tuple(told.headline.splitlines()),
        figures=dict(told.figures),
        notes=tuple(told.notes),
        display_table=None if told.display is None else _saved(told.display),
        model_tables={name: _saved(frame) for name, frame in told.tables.items()},
        warnings=tuple(model.warnings(scenario, outputs)),
        provenance=provenance_of(scenario),
    )
