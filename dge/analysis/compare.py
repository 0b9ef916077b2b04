"""Solved scenarios side by side."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from dge.framework.registry import BUILT_IN
from dge.framework.solution import Solution, show_setting
from estimation.deferred import pd
from estimation.errors import InputError
from estimation.results.records import Provenance, Result

MOST_COMPARED = 40
_WIDEST_SUMMARY = 100


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """Several solutions, by label, in `scenarios`."""

    result_type = "dge.comparison"

    scenarios: dict[str, Solution]

    def headline(self) -> str:
        """Say what each label stands for."""
        lines = [f"{label}: {one.findings[0]}" for label, one in self.scenarios.items()]
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the key figures, the settings that differ, and every path in reading units."""
        figures = {label: pd.Series(one.figures) for label, one in self.scenarios.items()}
        settings = pd.concat(
            {label: pd.Series(_settings(one)) for label, one in self.scenarios.items()}, axis=1
        )
        tables = {
            "comparison": _grouped(pd.concat(figures, axis=1, sort=False)),
            "differences": settings[settings.nunique(axis=1, dropna=False) > 1],
        }
        if displays := self.displays():
            tables["display"] = pd.concat(displays, names=["scenario"])
        return tables

    def displays(self) -> dict[str, pd.DataFrame]:
        """Give the paths in reading units of each scenario that has any."""
        found = {label: one.display() for label, one in self.scenarios.items()}
        return {label: frame for label, frame in found.items() if frame is not None}

    def _summary_tables(self) -> list[pd.DataFrame]:
        """Split the table, so that each part fits a terminal."""
        table = self.tables()["comparison"]
        room = _WIDEST_SUMMARY - max(map(len, table.index), default=0)
        across = max(room // (max(9, *map(len, table.columns)) + 2), 2)
        return [table.iloc[:, i : i + across] for i in range(0, table.shape[1], across)]


def _grouped(table: pd.DataFrame) -> pd.DataFrame:
    """Keep rows that differ only in a final date together, and in the order of their dates."""
    stems = [label.rstrip("0123456789") for label in table.index]
    keys = [
        (stems.index(stem), len(label), label)
        for stem, label in zip(stems, table.index, strict=True)
    ]
    return table.loc[[label for *_, label in sorted(keys)]]


def _settings(solution: Solution) -> dict[str, str]:
    named = {"calibration": solution.calibration, "experiment": solution.experiment}
    return named | {n: show_setting(v) for n, v in (solution.parameters | solution.options).items()}


def _labels(solutions: Sequence[Solution]) -> list[str]:
    """Label by name; where names repeat, add the calibration, then a number."""
    labels = [one.name for one in solutions]
    if len({one.model for one in solutions}) > 1:
        labels = [one.model + f" {one.name}" * (len(set(labels)) > 1) for one in solutions]
    if len({one.calibration for one in solutions}) > 1 and len(set(labels)) < len(labels):
        shared = len(set(labels)) == 1
        labels = [one.calibration + ("" if shared else f" {one.name}") for one in solutions]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    return labels


def require_comparable(models: Sequence[str]) -> None:
    """Refuse too few or too many scenarios, or a built-in model beside another."""
    if not 2 <= len(models) <= MOST_COMPARED:
        raise InputError(
            f"A comparison takes 2 to {MOST_COMPARED} scenarios, not {len(models)}. "
            "To vary one setting over many values, use sweep."
        )
    if len(set(models)) > 1 and set(models) & set(BUILT_IN):
        raise InputError(
            f"These scenarios use different models ({', '.join(sorted(set(models)))}). "
            "Compare scenarios of one model."
        )


def compare_solutions(
    solutions: Sequence[Solution], labels: Sequence[str] | None = None
) -> Comparison:
    """Put solutions side by side."""
    require_comparable([one.model for one in solutions])
    scenarios = dict(zip(labels or _labels(solutions), solutions, strict=True))
    return Comparison(
        scenarios=scenarios,
        warnings=tuple(f"{n}: {text}" for n, one in scenarios.items() for text in one.warnings),
        provenance=Provenance.of(),
    )
