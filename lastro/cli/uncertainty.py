"""The ``posterior`` and ``bootstrap`` commands, which join their models' groups."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import lastro
from estimation.errors import ConvergenceError, InputError
from estimation.options import BootstrapOptions, SamplerOptions
from estimation.results.files import is_saved_result
from lastro.cli import hyperinflation
from lastro.cli import hyperinflation_options as shared
from lastro.cli.data_options import Data
from lastro.cli.options import command
from lastro.cli.output import Output

if TYPE_CHECKING:
    from estimation.bayes.result import Posterior

Level = Annotated[float, typer.Option(metavar="PERCENT", help="Probability of the intervals.")]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sampler:
    """The priors, and how long to sample."""

    priors: Annotated[
        list[str] | None,
        typer.Option(
            "--prior",
            metavar="'NAME=FAMILY(A,B)'",
            help="Change a prior: beta(a,b), gamma(shape,scale), inverse_gamma(shape,scale), "
            "lognormal(median,sd_of_log), normal(mean,sd) or uniform(lower,upper). May repeat.",
        ),
    ] = None
    chains: Annotated[int, typer.Option(help="Chains.")] = SamplerOptions.chains
    draws: Annotated[int, typer.Option(help="Draws kept in each chain.")] = SamplerOptions.draws
    warmup: Annotated[int, typer.Option(help="Draws that first tune each chain.")] = (
        SamplerOptions.warmup
    )
    extra_draws: Annotated[
        int, typer.Option(help="Most draws to add to each chain while they have not mixed.")
    ] = SamplerOptions.extra_draws
    target_accept: Annotated[
        float, typer.Option(help="Acceptance rate to tune for; raise it against divergences.")
    ] = SamplerOptions.target_accept
    level: Level = SamplerOptions.level

    def keywords(self) -> dict[str, Any]:
        """Give the options as the Python functions take them."""
        priors: dict[str, str] = {}
        for text in self.priors or []:
            name, _, prior = (part.strip() for part in text.partition("="))
            if not (name and prior):
                raise InputError(f"--prior takes 'NAME=FAMILY(A,B)', not '{text[:60]}'.")
            if name in priors:
                raise InputError(f"--prior gives {name} twice.")
            priors[name] = prior
        return vars(self) | {"priors": priors}


def _to_fit(data: Data, *options: Any) -> dict[str, Any]:
    """Give the series and how to fit it, or the saved fit that DATA names."""
    model, search, reading = options
    if not is_saved_result(data.source):
        return {"data": data.read()} | model.keywords() | vars(search) | vars(reading)
    untouched = shared.Estimated(), shared.Search(), shared.Reading(seed=reading.seed)
    if options != untouched or data != Data(source=data.source):
        raise InputError(
            f"{data.source} is a saved fit, so its data and model are settled. Drop the options "
            "that change them, or give the data file instead."
        )
    saved = lastro.load(data.source)
    if not isinstance(saved, lastro.hyperinflation.Fit | lastro.hyperinflation.DriftFit):
        raise InputError(f"{data.source} holds a '{saved.result_type}', not a hyperinflation.fit.")
    return {"data": saved, "seed": reading.seed}


def show_posterior(result: "Posterior", output: Output) -> None:
    """Unmixed chains are a failure, but their traces are what a user then needs to see."""
    output.show(result)
    if not result.mixed:
        raise ConvergenceError(result.warnings[0])


def posterior(
    data: Data,
    model: shared.Estimated,
    sampler: Sampler,
    search: shared.Search,
    reading: shared.Reading,
    output: Output,
    which: shared.Model = "paper",
) -> None:
    """Sample the posterior, and put bands on the history.

    DATA may be the folder of a fit. --out also writes posterior.nc, for ArviZ. Chains that
    have not mixed are shown, and the exit code is 3.

    \b
    Example: lastro hyperinflation posterior example:peru --prior 'lam=beta(6,4)' --out bayes
    """
    options = sampler.keywords() | _to_fit(data, model, search, reading)
    options |= {} if which == "paper" else {"model": which}
    show_posterior(lastro.hyperinflation.posterior(**options), output)


def bootstrap(
    data: Data,
    model: shared.Estimated,
    *,
    replicates: Annotated[
        int, typer.Option(help="Series to simulate and refit.")
    ] = BootstrapOptions.replicates,
    refit_starts: Annotated[
        int, typer.Option(help="Starts of each refit.")
    ] = BootstrapOptions.refit_starts,
    level: Level = BootstrapOptions.level,
    search: shared.Search,
    reading: shared.Reading,
    output: Output,
) -> None:
    """Give intervals by refitting simulated series, even for estimates on a bound.

    DATA may be the folder of a fit.

    \b
    Example: lastro hyperinflation bootstrap example:peru --out intervals
    """
    options: dict[str, Any] = {
        "replicates": replicates,
        "refit_starts": refit_starts,
        "level": level,
    }
    output.show(lastro.hyperinflation.bootstrap(**options, **_to_fit(data, model, search, reading)))


def register() -> None:
    """Add the commands to ``lastro hyperinflation``."""
    command(hyperinflation.app, long=True)(posterior)
    command(hyperinflation.app, long=True)(bootstrap)
