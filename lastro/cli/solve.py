"""``lastro solve`` and its companions, ``compare`` and ``sweep``."""

from typing import Annotated, Any

import typer

import lastro
from estimation.errors import InputError
from estimation.results.files import is_saved_result
from lastro.cli.options import Assignments, command, parse_assignments
from lastro.cli.output import Output
from lastro.cli.solve_options import (
    CommandNumber,
    Definitions,
    ScenarioChoice,
    Tables,
    parse_grid,
    parse_tables,
    with_macros,
)


def solve(
    choice: ScenarioChoice,
    output: Output,
    listing: Annotated[
        bool,
        typer.Option("--list", help="List the models, or a model's experiments and settings."),
    ] = False,
) -> None:
    """Solve a policy experiment in a perfect-foresight model.

    --set changes a parameter or an option, and overrides a scenario file.

    \b
    Examples:
      lastro solve fiscal --list
      lastro solve fiscal consolidate_tau_c --calibration brazil --set b_y=0.85 --out plan
      lastro solve model.mod --set beta=0.98
    """
    if listing:
        output.show(lastro.dge.models(choice.source()))
    else:
        scenario = choice.scenario()
        output.show(lastro.dge.solve(scenario))


def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="[MODEL] SCENARIO...",
            help="Experiments of MODEL, scenario files, or folders written by solve --out.",
        ),
    ],
    output: Output,
    calibrations: Annotated[
        list[str] | None,
        typer.Option("--calibration", metavar="NAME", help="Solve each under this; may repeat."),
    ] = None,
    assignments: Assignments = None,
    tables: Tables = None,
    definitions: Definitions = None,
    number: CommandNumber = None,
) -> None:
    """Compare scenarios of one model side by side.

    \b
    Examples:
      lastro compare fiscal consolidate_tau_l consolidate_tau_c consolidate_gi --out choices
      lastro compare fiscal consolidate_tau_k --calibration brazil --calibration greece
      lastro compare peg.mod float.mod
    """
    from lastro.dge._scenarios.choosing import is_file, names_a_model, open_model

    first = with_macros(scenarios[0], definitions, number)
    model = open_model(first) if names_a_model(first) else None
    if model is not None:
        scenarios = scenarios[1:]
        if scenarios and all(is_file(word) and names_a_model(word) for word in scenarios):
            scenarios = [first, *(with_macros(word, definitions, number) for word in scenarios)]
            model = None
    changes: dict[str, Any] = {
        "parameters": parse_assignments(assignments),
        "tables": parse_tables(tables),
    }
    each_calibration: list[Any] = calibrations or [None]
    items: list[Any] = []
    for word in scenarios:
        if is_saved_result(word) and (model is None or word not in model.experiments):
            if calibrations or assignments or tables:
                raise InputError(
                    f"{word} is a saved result, so its settings cannot change. "
                    "Drop --calibration, --set and --table, or give its scenario instead."
                )
            items.append(lastro.dge.Solution.load(word))
            continue
        names = (word,) if model is None else (model, word)
        items += [lastro.dge.scenario(*names, calibration=c, **changes) for c in each_calibration]
    output.show(lastro.dge.compare(items))


def sweep(
    choice: ScenarioChoice,
    output: Output,
    over: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=FIRST:LAST:COUNT",
            help="The setting to vary, over a range or a list A,B,C; twice for a grid.",
        ),
    ],
    of: Annotated[
        list[str] | None,
        typer.Option(metavar="OUTPUT", help="What to record, such as zeta or 'y[10]'; may repeat."),
    ] = None,
) -> None:
    """Solve a scenario over a range of one or two settings.

    \b
    Example, a Laffer curve:
      lastro sweep fiscal long_run --set adjust=gtr --over shocks.tau_l=-0.1:0.4:26 --of revenue
    """
    grid, scenario = parse_grid(over), choice.scenario()
    output.show(lastro.dge.sweep(scenario, over=grid, of=of or ()))


def register(app: typer.Typer) -> None:
    """Add the commands to the top level."""
    for function in (solve, compare, sweep):
        command(app, long=function is sweep)(function)
