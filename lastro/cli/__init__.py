"""The ``lastro`` command. Commands import their models when run, so help loads no JAX."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

import lastro
from estimation import caller
from estimation.errors import ConvergenceError, InputError
from lastro.cli import (
    bvar,
    data,
    dge,
    dge_estimate,
    hyperinflation,
    scenarios,
    sensitivity,
    solve,
    uncertainty,
)
from lastro.cli.explain import explain
from lastro.cli.options import command, command_group
from lastro.cli.replicate import replicate

app = command_group("The economics of high inflation and public debt.\n\nExample: lastro demo")
command(app, long=True)(explain)
command(app)(hyperinflation.demo)
app.add_typer(hyperinflation.app, name="hyperinflation")
app.add_typer(data.app, name="data")
app.add_typer(bvar.app, name="bvar")
app.add_typer(dge.app, name="dge")
solve.register(app)
sensitivity.register(app)
scenarios.register(hyperinflation.app)
uncertainty.register()
dge_estimate.register(dge.app)
command(app, long=True)(replicate)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lastro {lastro.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """Word advice for a terminal, and turn a refusal into one message and an exit code."""
    before, caller.in_terminal = caller.in_terminal, True
    try:
        yield
    except (InputError, ConvergenceError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    finally:
        caller.in_terminal = before


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 2 for bad input, or 3 for no convergence."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name is no reason to lose a result.
    with reporting_errors():
        app(arguments, prog_name="lastro")
