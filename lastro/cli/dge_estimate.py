"""The commands that estimate a model and use the estimate, which join ``lastro dge``."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import lastro
from dge.estimation.defaults import FORECAST_HORIZON, SAMPLER, SEARCH
from estimation.errors import ConvergenceError, InputError
from estimation.results.files import is_saved_result
from lastro.cli.options import Assignments, Optimizer, Seed, command, parse_assignments
from lastro.cli.output import Output
from lastro.cli.solve_options import CommandNumber, Definitions, parse_definitions

if TYPE_CHECKING:
    from dge.estimation.fit import Fit
    from estimation.results.records import Result

Texts = list[str] | None
Variables = Annotated[
    Texts, typer.Option("--variable", metavar="NAME", help="Report this variable; may repeat.")
]
PythonModel = Annotated[
    str | None,
    typer.Option("--model", metavar="FILE.py", help="The Python model that a saved fit was of."),
]


def _pairs(flag: str, form: str, texts: Texts) -> dict[str, str]:
    """Split each ``NAME=TEXT``. The text may be absent where `form` has it in brackets."""
    found: dict[str, str] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not (value or "[" in form):
            raise InputError(f"{flag} takes {form}, not '{text[:60]}'.")
        if name in found:
            raise InputError(f"{flag} gives {name} twice.")
        found[name] = value
    return found


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"In {flag}, '{text[:40]}' is not a number.") from None


def _ends(text: str) -> list[float | None]:
    lower, _, upper = text.partition(":")
    if text and ":" not in text:
        raise InputError(f"--estimate takes NAME or NAME=LOWER:UPPER, not the range '{text[:40]}'.")
    return [_number("--estimate", end) if end.strip() else None for end in (lower, upper)]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Estimation:
    """The model, its data, and how to estimate it. What is not given comes from a .mod file."""

    source: Annotated[
        str, typer.Argument(metavar="MODEL", help="MODEL.mod, MODEL.py, or an example's name.")
    ]
    data: Annotated[
        str | None, typer.Option(metavar="FILE", help="The series: .csv, .xls(x), .mat or .m.")
    ] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None
    observe: Annotated[
        Texts,
        typer.Option(
            metavar="NAME[=COLUMN]",
            help="Observe these variables and no others; may repeat. NAME=COLUMN alone only "
            "says where one of the file's varobs is.",
        ),
    ] = None
    estimate: Annotated[
        Texts,
        typer.Option(
            metavar="NAME[=LOWER:UPPER]",
            help="Estimate these, in place of estimated_params; may repeat.",
        ),
    ] = None
    prior: Annotated[
        Texts,
        typer.Option(
            metavar="'NAME=SHAPE(MEAN,SD)'",
            help="Add or change a prior, such as 'stderr e=inv_gamma_pdf(0.1,2)'; may repeat.",
        ),
    ] = None
    start: Annotated[
        Texts, typer.Option(metavar="NAME=VALUE", help="A starting value; may repeat.")
    ] = None
    assignments: Assignments = None
    no_mode_file: Annotated[
        bool, typer.Option("--no-mode-file", help="Do not start from the file's mode_file.")
    ] = False
    definitions: Definitions = None
    command: CommandNumber = None
    first_obs: Annotated[
        str | None, typer.Option(metavar="ROW|DATE", help="Where the sample starts.")
    ] = None
    nobs: Annotated[int | None, typer.Option(metavar="N", help="Periods in the sample.")] = None
    presample: Annotated[
        int | None, typer.Option(metavar="N", help="First periods to leave out of the likelihood.")
    ] = None
    prefilter: Annotated[
        bool | None, typer.Option(help="Take each series' mean for its steady state.")
    ] = None
    initial: Annotated[
        str | None,
        typer.Option(metavar="stationary|wide", help="How the filter starts: lik_init 1 or 2."),
    ] = None
    at_start: Annotated[
        bool, typer.Option("--at-start", help="Only evaluate the starting values.")
    ] = False
    gradient: Annotated[
        bool, typer.Option("--gradient", help="With --at-start, give the gradient too.")
    ] = False
    starts: Annotated[int, typer.Option(help="Dispersed starts of the search.")] = SEARCH.starts
    perturbed: Annotated[int, typer.Option(help="Starts near the best.")] = SEARCH.perturbed
    extra_starts: Annotated[
        int, typer.Option(help="Most starts to add until the best is confirmed.")
    ] = SEARCH.extra_starts
    optimizer: Optimizer = SEARCH.optimizer
    draws: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help=f"Draws kept in each chain; 0 stops at the mode.  [default: {SAMPLER.draws}, "
            "or 0 without priors or with mh_replic=0]",
        ),
    ] = None
    chains: Annotated[int, typer.Option(help="Chains.")] = SAMPLER.chains
    warmup: Annotated[int, typer.Option(help="Draws that first tune each chain.")] = SAMPLER.warmup
    extra_draws: Annotated[
        int, typer.Option(help="Most draws to add to each chain while they have not mixed.")
    ] = SAMPLER.extra_draws
    target_accept: Annotated[
        float, typer.Option(help="Acceptance rate to tune for; raise it against divergences.")
    ] = SAMPLER.target_accept

    def fit(self, seed: int, model: str | None = None) -> "Fit":
        """Estimate the model, or open the saved fit that MODEL names."""
        if is_saved_result(self.source):
            if self != Estimation(source=self.source):
                raise InputError(
                    f"{self.source} is a saved fit, so its data and estimates are settled. Drop "
                    "the options that change them, or give the model's file instead."
                )
            from lastro.dge._scenarios.choosing import open_own

            saved: Fit = lastro.dge.Fit.load(self.source)
            return saved if model is None else saved.with_model(open_own(model))
        if model is not None:
            raise InputError("--model goes with a saved fit. Give the model's file as MODEL.")
        given: dict[str, Any] = dict(vars(self))
        observed = [part for text in given.pop("observe") or [] for part in _names(text)]
        ranges = _pairs("--estimate", "NAME[=LOWER:UPPER]", given.pop("estimate"))
        starts = _pairs("--start", "NAME=VALUE", given.pop("start"))
        options: dict[str, Any] = {
            "observed": observed or None,
            "parameters": {name: _ends(text) for name, text in ranges.items()} or None,
            "priors": _pairs("--prior", "'NAME=SHAPE(MEAN,SD)'", given.pop("prior")),
            "start": {name: _number("--start", text) for name, text in starts.items()},
            "fixed": parse_assignments(given.pop("assignments")),
            "define": parse_definitions(given.pop("definitions")) or None,
            "mode_file": not given.pop("no_mode_file"),
        }
        fitted: Fit = lastro.dge.estimate(given.pop("source"), **given, **options, seed=seed)
        return fitted


def _names(text: str) -> list[str]:
    """A column's name may have a comma in it, but a variable's may not."""
    return [text] if "=" in text else text.split(",")


def _show(result: "Result", fit: "Fit", output: Output) -> None:
    """Unmixed chains are a failure, but their traces are what a user then needs to see."""
    output.show(result)
    if (drawn := fit.posterior_sample) and not drawn.mixed:
        raise ConvergenceError(drawn.warnings[0])


def estimate(estimation: Estimation, output: Output, seed: Seed = 0) -> None:
    """Estimate a model: the mode from many starts, and then the posterior.

    Without priors it is maximum likelihood. The report has priors against posteriors, responses,
    the history and a forecast, and its folder can stand for MODEL in history and forecast. Chains
    that have not mixed are shown, and the exit code is 3.

    \b
    Example:
      lastro dge estimate model.mod --data series.csv --out fit
    """
    if is_saved_result(estimation.source):
        raise InputError(f"{estimation.source} is a saved result. Give the model's file instead.")
    fit = estimation.fit(seed)
    _show(fit, fit, output)


def history(
    estimation: Estimation,
    output: Output,
    *,
    variables: Variables = None,
    model: PythonModel = None,
    seed: Seed = 0,
) -> None:
    """Smooth the variables and shocks, and say which shocks moved each variable.

    MODEL may be the folder of a fit; otherwise it is first estimated. --at-start uses a
    calibrated model as it stands.

    \b
    Example:
      lastro dge history fit --variable pi --out history
    """
    fit = estimation.fit(seed, model)
    _show(fit.history(variables), fit, output)


def forecast(
    estimation: Estimation,
    output: Output,
    *,
    horizon: Annotated[int, typer.Option(metavar="H", help="Periods ahead.")] = FORECAST_HORIZON,
    condition: Annotated[
        Texts,
        typer.Option(metavar="'NAME[1:4]=VALUE'", help="Hold a variable on a path; may repeat."),
    ] = None,
    via: Annotated[
        Texts, typer.Option(metavar="SHOCK", help="Meet the conditions by this shock; may repeat.")
    ] = None,
    variables: Variables = None,
    model: PythonModel = None,
    seed: Seed = 0,
) -> None:
    """Forecast from the end of the sample, freely or under conditions.

    MODEL may be the folder of a fit; otherwise it is first estimated. Conditions are written as
    for the VAR, on any variable: 'r[1:4]=1', 'mean(pi[2011])=0.5', 'r>=0'.

    \b
    Example:
      lastro dge forecast fit --condition 'r[1:4]=1' --via e_r --out scenario
    """
    fit = estimation.fit(seed, model)
    options = {"conditions": condition, "via": via, "variables": variables}
    _show(fit.forecast(horizon, **options, seed=seed), fit, output)


def register(group: typer.Typer) -> None:
    """Add the commands to ``lastro dge``."""
    for function in (estimate, history, forecast):
        command(group, long=True)(function)
