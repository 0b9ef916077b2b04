"""The ``lastro hyperinflation`` commands that look ahead: forecast, stabilize and backtest."""

import dataclasses
from typing import Annotated, Any

import typer

import lastro
from lastro.cli import hyperinflation_options as shared
from lastro.cli.data_options import Data
from lastro.cli.options import Seed, command
from lastro.cli.output import Output


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ahead:
    """How the future is simulated."""

    horizon: Annotated[int, typer.Option(help="Months ahead.")] = 24
    above: Annotated[
        float, typer.Option(help="Give the probability of a month above this, in percent.")
    ] = 50.0
    draws: Annotated[int, typer.Option(help="Paths to simulate.")] = 10_000
    seed: Seed = 0


def forecast(data: Data, model: shared.Given, ahead: Ahead, output: Output) -> None:
    """Forecast from the last month, with the risk of an escape.

    \b
    Example: lastro hyperinflation forecast example:peru --params lastro-demo --above 2
    """
    output.show(lastro.hyperinflation.forecast(data.read(), **model.keywords(), **vars(ahead)))


def stabilize(
    data: Data,
    model: shared.Given,
    ahead: Ahead,
    output: Output,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Last month before the policy. Default: the last."),
    ] = None,
    deficit: Annotated[
        float | None,
        typer.Option(help="Median deficit after the fiscal reform. Default: the lowest state's."),
    ] = None,
) -> None:
    """Compare no change with a fiscal, a cosmetic and a credible reform.

    \b
    Example: lastro hyperinflation stabilize example:peru --params published:peru --month 1991-07
    """
    options: dict[str, Any] = model.keywords() | vars(ahead) | {"month": month, "deficit": deficit}
    output.show(lastro.hyperinflation.stabilize(data.read(), **options))


def backtest(
    data: Data,
    model: shared.Estimated,
    output: Output,
    first_origin: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Last month of the first fit. Default: mid-sample."),
    ] = None,
    refit_every: Annotated[int, typer.Option(help="Months between refits.")] = 12,
    starts: shared.Starts = 60,
    perturbed: shared.Perturbed = 20,
    extra_starts: shared.ExtraStarts = 200,
    seed: Seed = 0,
) -> None:
    """Score forecasts out of sample, against an AR(2) and a random walk.

    \b
    Example: lastro hyperinflation backtest example:peru --first-origin 2014-12
    """
    search: dict[str, Any] = {
        "starts": starts,
        "perturbed": perturbed,
        "extra_starts": extra_starts,
        "seed": seed,
    }
    options: dict[str, Any] = (
        model.keywords() | search | {"first_origin": first_origin, "refit_every": refit_every}
    )
    output.show(lastro.hyperinflation.backtest(data.read(), **options))


def register(app: typer.Typer) -> None:
    """Add the commands to the ``hyperinflation`` group."""
    command(app)(forecast)
    command(app)(stabilize)
    command(app, long=True)(backtest)
