"""The ``lastro hyperinflation`` commands that look ahead: forecast, stabilize and backtest."""

import dataclasses
from typing import Annotated, Any

import typer

import lastro
from lastro.cli import hyperinflation_options as shared
from lastro.cli.data_options import Data
from lastro.cli.options import Optimizer, Seed, command
from lastro.cli.output import Output

Above = Annotated[
    float, typer.Option(help="Give the probability of a month above this, in percent.")
]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ahead:
    """How the future is simulated."""

    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Last month that is known. Default: the last."),
    ] = None
    horizon: Annotated[int, typer.Option(help="Months ahead.")] = 24
    above: Above = 50.0
    draws: Annotated[int, typer.Option(help="Paths to simulate.")] = 10_000
    seed: Seed = 0


def _source(data: Data) -> dict[str, Any]:
    """Say how the data read. With --to pass on the source, whose later months are the outcome."""
    series, reading = data.read(), dataclasses.asdict(data)
    return {"data": series} if data.end is None else {"data": reading.pop("source"), **reading}


def forecast(data: Data, given: shared.Given, ahead: Ahead, output: Output) -> None:
    """Forecast inflation by month and by year, with the risk of an escape.

    PARAMS may be a fit or a posterior of either model. A posterior is better: the forecast then
    allows for uncertainty about the parameters. Months after --month or --to are drawn as what
    really happened.

    \b
    Example: lastro hyperinflation forecast example:peru --params lastro-demo --above 2
    """
    output.show(lastro.hyperinflation.forecast(**_source(data), **given.keywords(), **vars(ahead)))


def stabilize(
    data: Data,
    given: shared.Given,
    ahead: Ahead,
    output: Output,
    deficit: Annotated[
        float | None,
        typer.Option(
            help="Median deficit after a fiscal reform. Default: the lowest state's or, under the "
            "drift model, the one that keeps prices stable."
        ),
    ] = None,
    deficit_path: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Your own deficits, for the months in turn (0.03,0.02) or by month "
            "(2024-06=0.03,2025-01=0.02). Each lasts until the next.",
        ),
    ] = None,
    path_units: Annotated[
        str,
        typer.Option(
            metavar="model|present|limit",
            help="The path is in the units of --deficit, in multiples of the present deficit, or "
            "in shares of the largest that can last.",
        ),
    ] = "model",
) -> None:
    """Compare no change with four reforms, and with your own deficit path.

    The reforms are fiscal, cosmetic (prices are reset), credible (prices and beliefs are), and
    fiscal with a reset of beliefs. They start after --month. PARAMS may be a fit or a posterior
    of either model.

    \b
    Example: lastro hyperinflation stabilize example:peru --params published:peru --month 1991-07
    """
    plans = {"deficit": deficit, "deficit_path": deficit_path, "path_units": path_units}
    options: dict[str, Any] = given.keywords() | vars(ahead) | plans
    output.show(lastro.hyperinflation.stabilize(**_source(data), **options))


def backtest(
    data: Data,
    estimated: shared.Estimated,
    output: Output,
    model: shared.Model = "paper",
    first_origin: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Last month of the first fit. Default: mid-sample."),
    ] = None,
    refit_every: Annotated[int, typer.Option(help="Months between refits.")] = 12,
    above: Above = 50.0,
    starts: shared.Starts = 60,
    perturbed: shared.Perturbed = 20,
    extra_starts: shared.ExtraStarts = 200,
    optimizer: Optimizer = "bfgs",
    seed: Seed = 0,
) -> None:
    """Score forecasts 1, 3 and 12 months ahead, out of sample.

    The rivals are a Markov-switching AR(2), a score-driven trend, a random walk and "the same as
    last year". The drift model also meets the paper's, as --states and --learning describe it.

    \b
    Example: lastro hyperinflation backtest example:peru --model drift --first-origin 2014-12
    """
    search = {"starts": starts, "perturbed": perturbed, "extra_starts": extra_starts}
    design = {"first_origin": first_origin, "refit_every": refit_every, "above": above}
    options: dict[str, Any] = estimated.keywords() | search | design | {"model": model}
    output.show(
        lastro.hyperinflation.backtest(data.read(), optimizer=optimizer, seed=seed, **options)
    )


def register(app: typer.Typer) -> None:
    """Add the commands to the ``hyperinflation`` group."""
    command(app)(forecast)
    command(app)(stabilize)
    command(app, long=True)(backtest)
