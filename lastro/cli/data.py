"""The ``lastro data`` commands."""

from pathlib import Path
from typing import Annotated

import typer

import lastro
from lastro.cli.data_options import Data
from lastro.cli.options import command, command_group
from lastro.cli.output import Output

app = command_group(
    "Check how a data file is read, or download a country's inflation.\n\n"
    "Example: lastro data show example:peru"
)


@command(app)
def show(data: Data, output: Output) -> None:
    """Show the monthly inflation that a file gives.

    Every command reads its data this way. A file with several series lists them.

    \b
    Examples:
      lastro data show example:peru --from 1992-01
      lastro data show prices.xlsx --country Brazil --out report
    """  # noqa: D301
    from lastro.data import Reading

    output.show(Reading.of(data.read()))


@command(app)
def fetch(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="A name or an ISO code.")],
    output: Output,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The service to ask: bis, imf, bcb, ipeadata or bcrp."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the CSV here, not in the cache.")
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ignore the cached answer.")] = False,
    fill: Annotated[bool, typer.Option("--fill", help="Interpolate missing months.")] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="Time for each try.")] = 30.0,
) -> None:
    """Download a country's monthly inflation as a CSV file.

    The source is chosen to reach back to the country's hyperinflation; a warning says if it
    does not.

    \b
    Examples:
      lastro data fetch brazil --save brazil.csv
      lastro data fetch peru --source bis
    """  # noqa: D301
    found = lastro.fetch(
        country, source=source, save=save, refresh=refresh, fill=fill, timeout=timeout
    )
    output.show(found)
