"""The ``lastro`` command. Commands import their models when run, so help loads no JAX."""

import sys
from typing import Annotated

import typer

import lastro
from estimation.errors import ConvergenceError, InputError
from lastro.cli import hyperinflation
from lastro.cli.options import command, command_group

app = command_group("The economics of high inflation and public debt. Start with: lastro demo")
command(app)(hyperinflation.demo)
app.add_typer(hyperinflation.app, name="hyperinflation")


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


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 0, 2 for bad input, or 3 for no convergence."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name is no reason to lose a result.
    try:
        app(arguments, prog_name="lastro")
    except (InputError, ConvergenceError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
