"""What there is to solve: the models, and each one's experiments and settings."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Mapping

from dge.framework.plugin import Plugin
from dge.framework.registry import BUILT_IN, find_model
from dge.framework.settings import Setting
from dge.framework.solution import show_setting
from estimation.deferred import pd
from estimation.results.records import Provenance, Result

Rows = dict[str, dict[str, str]]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Listing(Result):
    """The `models`; for one of them, also its experiments, settings and input tables."""

    result_type = "dge.listing"

    models: Rows
    calibrations: tuple[str, ...] = ()
    experiments: Rows = dataclasses.field(default_factory=dict)
    parameters: Rows = dataclasses.field(default_factory=dict)
    options: Rows = dataclasses.field(default_factory=dict)
    input_tables: Rows = dataclasses.field(default_factory=dict)

    def headline(self) -> str:
        """Name the model and its calibrations, or say how to see more."""
        if not self.experiments:
            return "For a model's experiments and settings: lastro solve MODEL --list"
        name, row = next(iter(self.models.items()))
        first, *others = self.calibrations
        calibrations = ", ".join([f"{first} (the default)", *others])
        return f"{name}: {row['meaning']}" + (f"\nCalibrations: {calibrations}" if others else "")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give a table for each kind of name."""
        kinds = ["experiments", "parameters", "options", "input_tables"]
        return {
            kind: pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
            for kind in (kinds if self.experiments else ["models"])
            if (rows := getattr(self, kind))
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        return list(self.tables().values())

    def summary(self) -> str:
        """List every name in full, aligned on the left."""
        parts = [_aligned(kind, table) for kind, table in self.tables().items()]
        return "\n\n".join([self.headline(), *parts])


def _aligned(kind: str, table: pd.DataFrame) -> str:
    rows = [[kind.replace("_", " ").upper(), *table.columns], *table.reset_index().to_numpy()]
    widths = [max(len(row[i]) for row in rows) + 2 for i in range(table.shape[1])]
    widths[1:] = [min(width, 14) for width in widths[1:]]
    indent = " " * sum(widths)
    lines = []
    for *cells, meaning in rows:
        start = "".join(f"{cell}  ".ljust(w) for cell, w in zip(cells, widths, strict=True))
        lines.append(
            textwrap.fill(start + meaning, max(100, len(indent) + 40), subsequent_indent=indent)
        )
    return "\n".join(lines)


def _settings(model: Plugin, kinds: Mapping[str, Setting]) -> Rows:
    columns = model.calibrations
    if not any(name in values for name in kinds for values in columns.values()):
        columns = {"default": {}}

    def shown(value: object) -> str:
        return "-" if value is None else show_setting(value)

    return {
        name: {label: shown(values.get(name, kind.default)) for label, values in columns.items()}
        | {"meaning": f"{kind.meaning}; {kind.allowed()}"}
        for name, kind in kinds.items()
    }


def list_names(model: Plugin | None = None) -> Listing:
    """List the built-in models, or the contents of one model."""
    if model is None:
        models = {name: {"meaning": find_model(name).title} for name in BUILT_IN}
        return Listing(models=models, provenance=Provenance.of())
    return Listing(
        models={model.name: {"meaning": model.title}},
        calibrations=tuple(model.calibrations),
        experiments={name: {"meaning": one.meaning} for name, one in model.experiments.items()},
        parameters=_settings(model, model.parameters),
        options=_settings(model, model.options),
        input_tables={name: {"meaning": meaning} for name, meaning in model.tables.items()},
        provenance=Provenance.of(),
    )
