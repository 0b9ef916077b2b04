"""``lastro replicate``."""

from pathlib import Path
from typing import Annotated

import typer

import lastro
from lastro.cli.output import Output


def replicate(
    output: Output,
    model: Annotated[
        str | None,
        typer.Argument(help="hyperinflation, bvar, fiscal, olg or borrowing. Default: all."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder with cpi_COUNTRY.csv and brazil_var.csv."),
    ] = None,
) -> None:
    """Recompute the papers' published figures, and judge each.

    \b
    Example: lastro replicate fiscal --out replication
    """
    output.show(lastro.replicate(model, data=data))
