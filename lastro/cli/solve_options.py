"""The arguments that choose a scenario, for every command that takes one."""

import dataclasses
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

import lastro
from estimation.errors import InputError, require_count
from lastro.cli.options import Assignments, parse_assignments

if TYPE_CHECKING:
    from dge.framework.model import Model
    from dge.framework.plugin import Scenario

_MOST_STEPS = 100_000

Tables = Annotated[
    list[str] | None,
    typer.Option("--table", metavar="NAME=FILE", help="Your own data table; may repeat."),
]
Definitions = Annotated[
    list[str] | None,
    typer.Option(
        "--define", "-D", metavar="NAME=VALUE", help="A Dynare file's macro variable; may repeat."
    ),
]
CommandNumber = Annotated[
    int | None,
    typer.Option(
        "--command", metavar="N", help="Read a Dynare file up to its Nth computing command."
    ),
]


def parse_definitions(definitions: list[str] | None) -> dict[str, str]:
    """Turn ``NAME=VALUE`` texts into macro expressions by name. A bare name is true."""
    parsed: dict[str, str] = {}
    for definition in definitions or []:
        name, equals, text = (part.strip() for part in definition.partition("="))
        if not name or (equals and not text) or name in parsed:
            raise InputError(f"--define takes NAME=VALUE, once for each name, not '{definition}'.")
        parsed[name] = text or "true"
    return parsed


def with_macros(model: Any, definitions: list[str] | None, command: int | None) -> Any:
    """Open a model if options for a Dynare file were given; otherwise pass its name on."""
    if not definitions and command is None:
        return model
    from lastro.dge._scenarios.choosing import open_model

    return open_model(model, parse_definitions(definitions), command)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ModelChoice:
    """``MODEL``, with the options that change it."""

    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="MODEL.mod, MODEL.py, or an example's name.")
    ]
    assignments: Assignments = None
    definitions: Definitions = None
    command: CommandNumber = None

    def open(self) -> "Model":
        """Read the model."""
        from lastro.dge._scenarios.choosing import open_own

        return open_own(self.model, parse_definitions(self.definitions), self.command)

    def settings(self) -> dict[str, Any]:
        """Give the values of ``--set``."""
        return parse_assignments(self.assignments)


def parse_tables(assignments: list[str] | None) -> dict[str, str]:
    """Turn ``NAME=FILE`` texts into a dictionary."""
    tables: dict[str, str] = {}
    for assignment in assignments or []:
        name, _, file = assignment.partition("=")
        if not (name and file) or name in tables:
            raise InputError(f"--table takes NAME=FILE, once for each name, not '{assignment}'.")
        tables[name] = file
    return tables


@dataclasses.dataclass(frozen=True, kw_only=True)
class ScenarioChoice:
    """``MODEL EXPERIMENT`` or ``SCENARIO``, with the options that change it."""

    model: Annotated[
        str | None,
        typer.Argument(
            metavar="MODEL|SCENARIO",
            help="fiscal, olg, borrowing, MODEL.mod, MODEL.py, or a scenario file (TOML or JSON).",
        ),
    ] = None
    experiment: Annotated[
        str | None,
        typer.Argument(metavar="[EXPERIMENT]", help="An experiment's name, or a scenario file."),
    ] = None
    calibration: Annotated[
        str | None, typer.Option(metavar="NAME", help="A named set of parameters.")
    ] = None
    assignments: Assignments = None
    tables: Tables = None
    definitions: Definitions = None
    command: CommandNumber = None

    def source(self) -> Any:
        """Give the model or scenario as the library takes it."""
        return self.model and with_macros(self.model, self.definitions, self.command)

    def scenario(self) -> "Scenario":
        """Read and check the scenario."""
        if self.model is None:
            raise InputError(
                "Name a model and an experiment, or a scenario file. "
                "To see the names: lastro solve --list"
            )
        chosen: Scenario = lastro.dge.scenario(
            self.source(),
            self.experiment,
            calibration=self.calibration,
            parameters=parse_assignments(self.assignments),
            tables=parse_tables(self.tables),
        )
        return chosen


def _evenly_spaced(text: str) -> list[float]:
    try:
        first, last, steps = text.split(":")
        low, high, count = float(first), float(last), int(steps)
    except ValueError:
        low = high = math.nan
    if not math.isfinite(high - low):
        raise InputError(f"A range is FIRST:LAST:COUNT, as in 0:0.5:11, not '{text}'.")
    require_count(f"The count in {text}", count, 2, _MOST_STEPS)
    # Rounding gives 0.3 and 0, where arithmetic gives 0.30000000000000004 and 1e-17.
    digits = 14 - math.floor(math.log10(max(abs(low), abs(high)) or 1))
    return [round(low + (high - low) * i / (count - 1), digits) + 0.0 for i in range(count)]


def parse_grid(assignments: list[str]) -> dict[str, list[Any]]:
    """Turn ``NAME=FIRST:LAST:COUNT`` and ``NAME=A,B,C`` texts into lists of values."""
    grid: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not (name and text) or name in grid:
            raise InputError(
                "--over takes NAME=FIRST:LAST:COUNT or NAME=A,B,C, once for each name, "
                f"not '{assignment}'."
            )
        values = _evenly_spaced(text) if ":" in text else parse_assignments([assignment])[name]
        grid[name] = values if isinstance(values, list) else [values]
    return grid
