"""The argument DATA and its options, for every command that reads an inflation series."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

import lastro

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True, kw_only=True)
class Data:
    """Which series to read, and how."""

    source: Annotated[str, typer.Argument(metavar="DATA", help="A file, or example:NAME.")]
    column: Annotated[str | None, typer.Option(help="The column to read.")] = None
    kind: Annotated[
        str | None, typer.Option(help="What the numbers are: index, percent, gross or log.")
    ] = None
    start: Annotated[
        str | None, typer.Option("--from", metavar="YYYY-MM", help="First month of inflation.")
    ] = None
    end: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="Last month.")] = None

    def read(self) -> "pd.Series":
        """Read the monthly percent changes."""
        return lastro.read(**dataclasses.asdict(self))
