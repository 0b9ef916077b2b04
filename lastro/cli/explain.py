"""``lastro explain``."""

from pathlib import Path
from typing import Annotated

import typer

import lastro
from lastro.cli.data_options import Data
from lastro.cli.options import Seed
from lastro.cli.output import Output


def explain(
    data: Data,
    output: Output,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="YYYY-MM", help="Also read this month as a stabilisation; may repeat."
        ),
    ] = None,
    seigniorage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Years and seigniorage, to compare the deficit with."),
    ] = None,
    money: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Instead, the monthly stock of base money.")
    ] = None,
    money_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of --money. Default: the first.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What the report calls the country.")
    ] = None,
    seed: Seed = 0,
) -> None:
    """Say why inflation took off, what ended it, and what comes next.

    DATA is monthly prices or inflation. Each conclusion is checked under other start dates,
    priors and models, and is called not robust if it changes.

    \b
    Example: lastro explain example:simulated --out report
    """
    output.show(
        lastro.explain(
            data.read(),
            at=at,
            seigniorage=seigniorage,
            money=money,
            money_column=money_column,
            name=name,
            seed=seed,
        )
    )
