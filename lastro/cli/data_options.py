"""The argument DATA and its options, for every command that reads a series or a table."""

import dataclasses
import sys
from typing import TYPE_CHECKING, Annotated

import typer

import lastro
from estimation.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Source:
    """The options that a series and a table share."""

    source: Annotated[
        str,
        typer.Argument(
            metavar="DATA",
            help="A CSV, Excel, JSON, Stata or Parquet file, perhaps zipped; or example:NAME.",
        ),
    ]
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of a workbook, by name or number.")
    ] = None
    country: Annotated[
        str | None, typer.Option(metavar="NAME", help="The country, in a file of several.")
    ] = None
    start: Annotated[
        str | None, typer.Option("--from", metavar="YYYY-MM", help="First month to use.")
    ] = None
    end: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM", help="Last month to use.")
    ] = None
    fill: Annotated[bool, typer.Option("--fill", help="Interpolate missing months.")] = False
    duplicates: Annotated[
        str | None, typer.Option(metavar="first|last", help="Which value of a repeated month wins.")
    ] = None
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark, if ambiguous.")
    ] = None
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="The order in dates, if ambiguous.")
    ] = None
    fiscal_year: Annotated[
        str | None,
        typer.Option(metavar="start|end", help="Which calendar year names a fiscal year."),
    ] = None
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="A code for a missing value; may repeat."),
    ] = None
    dash_is_zero: Annotated[
        bool, typer.Option("--dash-is-zero", help="Read a dash as zero, not as missing.")
    ] = False
    trust: Annotated[
        bool, typer.Option("--trust", help="Accept numbers that look like a mistake.")
    ] = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Data(_Source):
    """Which series to read, and how."""

    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The series, by name or by listed number.")
    ] = None
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What the numbers are, if ambiguous: index, percent, gross, log, fraction, "
            "or relative (previous month = 100).",
        ),
    ] = None
    seasonal: Annotated[bool, typer.Option("--seasonal", help="Adjust for seasonality.")] = False
    rebased: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM", help="First month of an index's new base; may repeat."),
    ] = None

    def read(self) -> "pd.Series":
        """Read the monthly percent changes, and say on standard error how they were read."""
        inflation = lastro.read(**dataclasses.asdict(self))
        print(inflation.attrs["reading"], file=sys.stderr)
        return inflation


@dataclasses.dataclass(frozen=True, kw_only=True)
class TableData(_Source):
    """Which columns to read, and how to transform each."""

    columns: Annotated[
        list[str] | None,
        typer.Option("--columns", "--column", metavar="A,B,C", help="The columns, in order."),
    ] = None
    transform: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HOW", help="growth, log or level (the default); may repeat."),
    ] = None
    seasonal: Annotated[
        bool, typer.Option("--seasonal", help="Adjust growth and log columns for seasonality.")
    ] = False
    seasonal_columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Adjust just these columns for seasonality.")
    ] = None

    def read(self) -> "pd.DataFrame":
        """Read the table, and say on standard error how it was read."""
        options = dataclasses.asdict(self)
        options["seasonal"] = options.pop("seasonal_columns") or self.seasonal
        options["transform"] = _transforms(self.transform or [])
        table = lastro.read_table(**options)
        print(table.attrs["reading"], file=sys.stderr)
        return table


def _transforms(texts: list[str]) -> dict[str, str]:
    """Parse ``NAME=HOW`` and ``A=HOW,B=HOW``. A name may itself hold commas and equals signs."""
    parsed: dict[str, str] = {}
    for text in texts:
        pieces = text.split(",")
        for piece in pieces if all("=" in piece for piece in pieces) else [text]:
            name, _, how = (part.strip() for part in piece.rpartition("="))
            if not (name and how):
                raise InputError(f"--transform takes NAME=HOW, such as m1=growth, not '{piece}'.")
            if name in parsed:
                raise InputError(f"--transform gives {name} twice.")
            parsed[name] = how
    return parsed
