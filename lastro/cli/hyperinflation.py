"""``lastro demo`` and the ``lastro hyperinflation`` commands."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

import lastro
from lastro.cli import hyperinflation_options as shared
from lastro.cli.data_options import Data
from lastro.cli.options import Optimizer, Seed, command, command_group, parse_assignments
from lastro.cli.output import Output

app = command_group(
    "Why did inflation take off, and what ended it?\n\n"
    "Example: lastro hyperinflation fit example:peru --out peru"
)


def demo(output: Output, seed: Seed = 0) -> None:
    """Fit the end of Peru's hyperinflation, and write a report.

    The report goes to the folder lastro-demo, unless --out names another.

    \b
    Example: lastro demo
    """
    output = dataclasses.replace(output, out=output.out or Path("lastro-demo"))
    output.show(lastro.hyperinflation.fit("example:peru", "2x2", seed=seed))


@command(app, long=True)
def fit(
    data: Data,
    model: shared.Estimated,
    reading: shared.Reading,
    output: Output,
    search: shared.Search,
    which: shared.Model = "paper",
) -> None:
    """Estimate the model, and explain the series with it.

    If no number of starts is changed, the drift model uses 48, 32 and 120.

    \b
    Example: lastro hyperinflation fit peru.csv --states 3x2 --reset-beliefs --out peru
    """
    options: dict[str, Any] = model.keywords() | vars(search) | vars(reading)
    output.show(lastro.hyperinflation.fit(data.read(), model=which, **options))


@command(app, "filter")
def filter_(
    data: Data,
    model: shared.Given,
    reading: shared.Reading,
    output: Output,
    edge: shared.Edge = None,
) -> None:
    """Explain a series at given parameters.

    \b
    Example: lastro hyperinflation filter example:peru --params published:peru
    """
    options: dict[str, Any] = model.keywords() | vars(reading)
    output.show(lastro.hyperinflation.filter(data.read(), edge=edge, **options))


@command(app)
def equilibria(model: shared.Parameters, output: Output) -> None:
    """Find the steady states and the other equilibria.

    \b
    Example: lastro hyperinflation equilibria --params published:brazil
    """
    output.show(lastro.hyperinflation.equilibria(**model.keywords()))


@command(app, long=True)
def select(
    data: Data,
    output: Output,
    states: Annotated[
        str, typer.Option(metavar="LIST", help="State counts to compare, with commas.")
    ] = "1x1,2x2,2x3,3x2",
    learning: Annotated[
        str, typer.Option(metavar="LIST", help="Any of constant, by-state and weighted.")
    ] = "constant",
    reset_beliefs: Annotated[
        bool | None, typer.Option(help="Try only one kind of cosmetic reform. Default: both.")
    ] = None,
    edge: shared.Edge = None,
    fixed: shared.Fixed = None,
    starts: shared.Starts = shared.Search.starts,
    perturbed: shared.Perturbed = shared.Search.perturbed,
    extra_starts: shared.ExtraStarts = 600,
    optimizer: Optimizer = shared.Search.optimizer,
    seed: Seed = 0,
) -> None:
    """Compare specifications, and a statistical rival, by the Schwarz criterion.

    \b
    Example: lastro hyperinflation select example:peru --learning constant,by-state
    """
    model: dict[str, Any] = {"learning": learning, "reset_beliefs": reset_beliefs, "edge": edge}
    search: dict[str, Any] = {
        "starts": starts,
        "perturbed": perturbed,
        "extra_starts": extra_starts,
        "optimizer": optimizer,
        "seed": seed,
    }
    values = parse_assignments(fixed)
    output.show(lastro.hyperinflation.select(data.read(), states, fixed=values, **model, **search))


@command(app)
def simulate(
    model: shared.Given,
    output: Output,
    months: Annotated[int, typer.Option(help="Months to keep.")] = 600,
    burn_in: Annotated[int, typer.Option(help="Months to drop first.")] = 50,
    seed: Seed = 0,
) -> None:
    """Simulate a history of inflation.

    \b
    Example: lastro hyperinflation simulate --params published:economy2 --out economy2
    """
    options: dict[str, Any] = {"months": months, "burn_in": burn_in, "seed": seed}
    output.show(lastro.hyperinflation.simulate(**model.keywords(), **options))


@command(app, long=True)
def panel(
    data: Data,
    model: shared.Estimated,
    output: Output,
    search: shared.Search,
    which: shared.Model = "paper",
    episode_threshold: shared.EpisodeThreshold = 15.0,
    seed: Seed = 0,
) -> None:
    """Fit every series of a folder or a table, and compare them.

    DATA is a folder of files, or one file of many series; --country takes a list, with
    commas. A series that cannot be fitted is reported, and does not stop the rest.

    \b
    Example: lastro hyperinflation panel prices.csv --country Peru,Brazil --from 1980-01
    """
    reading = dataclasses.asdict(data)
    options: dict[str, Any] = model.keywords() | vars(search) | {"model": which, "seed": seed}
    options["episode_threshold"] = episode_threshold
    output.show(lastro.hyperinflation.panel(reading.pop("source"), **options, **reading))
