"""The ``lastro bvar`` commands."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import lastro
from estimation.errors import InputError
from estimation.results.files import is_saved_result
from lastro.cli.data_options import TableData
from lastro.cli.options import (
    Assignments,
    Optimizer,
    Seed,
    command,
    command_group,
    parse_assignments,
)
from lastro.cli.output import Output
from lastro.cli.uncertainty import Sampler, show_posterior

if TYPE_CHECKING:
    import pandas as pd

    from bvar.fit.result import Fit

app = command_group(
    "A time-varying Bayesian VAR: responses, forecasts and policy scenarios.\n\n"
    "Example: lastro bvar forecast example:us --lags 2 --condition 'cpi[1:8]=0.5'"
)

Horizon = Annotated[int, typer.Option(metavar="H", help="Steps ahead.")]
Draws = Annotated[int, typer.Option(metavar="N", help="Random draws behind the bands.")]
Levels = Annotated[
    list[float] | None,
    typer.Option("--level", metavar="PERCENT", help="A band; may repeat.  [default: 68, 90]"),
]
BandMethod = Annotated[
    str,
    typer.Option(metavar="full|simple", help="With parameter uncertainty and drift, or without."),
]
Signs = Annotated[
    list[str] | None,
    typer.Option(
        "--sign",
        metavar="'SHOCK: A[0:3]>0, B<0, C=0'",
        help="Identify a shock by its responses' signs and zeros; may repeat.",
    ),
]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Model:
    """The options that say which VAR to fit."""

    model: Annotated[
        str | None,
        typer.Option(
            metavar="robust|paper",
            help="Centred, with fat tails and moving volatility, or not.  [default: robust]",
        ),
    ] = None
    exog: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Columns that are exogenous.")
    ] = None
    dummy: Annotated[
        list[str] | None,
        typer.Option(metavar="FIRST:LAST", help="Add a dummy for these dates; may repeat."),
    ] = None
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="FIRST:LAST", help="Leave these dates out; may repeat."),
    ] = None
    lags: Annotated[
        str | None,
        typer.Option(metavar="P|auto", help="Lags.  [default: 6 if monthly, 4 if quarterly]"),
    ] = None
    max_lags: Annotated[
        int | None, typer.Option(metavar="P", help="The most lags that auto compares.")
    ] = None
    assignments: Assignments = None
    no_drift: Annotated[
        bool, typer.Option("--no-drift", help="Constant coefficients and trends.")
    ] = False
    starts: Annotated[int, typer.Option(metavar="N", help="Starting points of the search.")] = 4
    optimizer: Optimizer = "bfgs"

    def options(self) -> dict[str, Any]:
        """Give these options as the Python API takes them."""
        lags = self.lags
        return {
            "model": "robust" if self.model is None else self.model,
            "exog": self.exog,
            "dummies": self.dummy,
            "exclude": self.exclude,
            "lags": int(lags) if lags and lags.isdecimal() and len(lags) < 9 else lags,
            "max_lags": self.max_lags,
            "fixed": parse_assignments(self.assignments),
            "drift": not self.no_drift,
            "starts": self.starts,
            "optimizer": self.optimizer,
        }

    def read(self, data: TableData) -> "pd.DataFrame":
        """Read the series, and the exogenous variables beside them."""
        from lastro.bvar._reading import with_exog

        if data.columns and self.exog:
            data = dataclasses.replace(data, columns=with_exog(data.columns, self.exog))
        return data.read()

    def fit(self, data: TableData, seed: int) -> "Fit":
        """Fit the model, or open the saved fit that DATA names."""
        if not is_saved_result(data.source):
            options = self.options()
            fitted: Fit = lastro.bvar.fit(self.read(data), seed=seed, **options)
            return fitted
        saved: Fit = lastro.bvar.Fit.load(data.source)
        if self not in (Model(), Model(model=saved.model)) or data != TableData(source=data.source):
            raise InputError(
                f"{data.source} is a saved result, so its data and model are settled. Drop the "
                "options that change them, or give the data file instead."
            )
        return saved


def _levels(levels: list[float] | None) -> dict[str, list[float]]:
    return {"levels": levels} if levels else {}


@command(app)
def fit(data: TableData, model: Model, output: Output, seed: Seed = 0) -> None:
    """Estimate the VAR. The order of the columns identifies the shocks.

    --set fixes tightness, cross, decay, drift, level_noise, obs_scale, vol_gain or tail, which
    are otherwise estimated; slope_noise, which only --model paper estimates; or own_mean, the
    prior mean of the own first lag (default 1). The folder that --out writes can stand for DATA
    in forecast, irf, paths and history.

    \b
    Example:
      lastro bvar fit example:us --lags 4 --out us
    """  # noqa: D301
    output.show(model.fit(data, seed))


@command(app)
def forecast(
    data: TableData,
    output: Output,
    *,
    horizon: Horizon = 12,
    condition: Annotated[
        list[str] | None,
        typer.Option(metavar="'NAME[1:8]=VALUE'", help="Hold a variable on a path; may repeat."),
    ] = None,
    via: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Meet the conditions with this shock only; may repeat."),
    ] = None,
    signs: Signs = None,
    future: Annotated[
        list[str] | None,
        typer.Option(metavar="'NAME[1:8]=VALUE'", help="An exogenous variable's path; may repeat."),
    ] = None,
    bands: BandMethod = "full",
    levels: Levels = None,
    draws: Draws = 2000,
    model: Model,
    seed: Seed = 0,
) -> None:
    """Forecast, freely or with variables held on a path.

    Scenario A has no conditions, B meets them with all shocks, and C with the --via shocks
    alone. Steps count from 1 and both ends are included: 'cpi[1:8]=0.5', 'cpi[4]=1',
    'cpi[1:3]=2,1.5,1', 'cpi[2010Q1:2010Q4]=0.5', or 'cpi=0.5' for all steps. A condition may
    be on a mean or a sum, 'mean(cpi[2010])=0.5', or be a range, 'rate[1:4]<=5'.

    \b
    Example:
      lastro bvar forecast example:us --horizon 8 --condition 'cpi[1:8]=0.5' --via m1
    """  # noqa: D301
    result = model.fit(data, seed).forecast(
        horizon=horizon,
        conditions=condition,
        via=via,
        signs=signs,
        exog=future,
        bands=bands,
        draws=draws,
        seed=seed,
        **_levels(levels),
    )
    output.show(result)


@command(app)
def irf(
    data: TableData,
    output: Output,
    *,
    horizon: Horizon = 16,
    dates: Annotated[
        list[str] | None,
        typer.Option("--date", metavar="DATE", help="Use this date's coefficients; may repeat."),
    ] = None,
    cumulate: Annotated[
        bool,
        typer.Option(
            "--cumulate", help="Sum growth rates to levels (all columns, if none is one)."
        ),
    ] = False,
    cumulate_columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Sum just these columns' responses.")
    ] = None,
    smoothed: Annotated[
        bool, typer.Option("--smoothed", help="Estimate a date's coefficients from all the data.")
    ] = False,
    signs: Signs = None,
    levels: Levels = None,
    draws: Draws = 2000,
    model: Model,
    seed: Seed = 0,
) -> None:
    """Impulse responses and the variance decomposition, at any date.

    Shocks are identified by the order of the columns, or by --sign, whose step 0 is the impact.

    \b
    Example:
      lastro bvar irf example:us --date 1979Q4 --date 2007Q4 --cumulate --out responses
      lastro bvar irf example:us --sign 'policy: tbilrate[0:3]>0, cpi<0, m1<0, realgdp=0'
    """  # noqa: D301
    result = model.fit(data, seed).irf(
        horizon=horizon,
        dates=dates,
        cumulate=cumulate_columns or cumulate,
        smoothed=smoothed,
        signs=signs,
        draws=draws,
        seed=seed,
        **_levels(levels),
    )
    output.show(result)


@command(app)
def paths(
    data: TableData,
    output: Output,
    *,
    filtered: Annotated[
        bool, typer.Option("--filtered", help="Use only the data up to each period.")
    ] = False,
    levels: Levels = None,
    model: Model,
    seed: Seed = 0,
) -> None:
    """The local trends, coefficients and volatility through time, with bands.

    \b
    Example:
      lastro bvar paths example:us --out paths
    """  # noqa: D301
    output.show(model.fit(data, seed).paths(smoothed=not filtered, **_levels(levels)))


@command(app)
def history(
    data: TableData, model: Model, output: Output, signs: Signs = None, seed: Seed = 0
) -> None:
    """Decompose each series into the effects of past shocks.

    \b
    Example:
      lastro bvar history example:us --out history
    """  # noqa: D301
    output.show(model.fit(data, seed).history(signs=signs, seed=seed))


@command(app)
def backtest(
    data: TableData,
    output: Output,
    *,
    horizon: Horizon = 4,
    first_origin: Annotated[
        str | None, typer.Option(metavar="DATE", help="The last period of the first sample.")
    ] = None,
    refit_every: Annotated[
        int | None, typer.Option(metavar="N", help="Estimate the hyperparameters every N origins.")
    ] = None,
    bands: BandMethod = "full",
    levels: Levels = None,
    draws: Draws = 500,
    model: Model,
    seed: Seed = 0,
) -> None:
    """Score out-of-sample forecasts against a random walk, a least-squares and a Minnesota VAR.

    \b
    Example:
      lastro bvar backtest example:us --horizon 4 --first-origin 1989Q4
    """  # noqa: D301
    if is_saved_result(data.source):
        raise InputError("A backtest needs the data file: a saved fit has already seen the future.")
    options: dict[str, Any] = model.options() | _levels(levels)
    result = lastro.bvar.backtest(
        model.read(data),
        horizon=horizon,
        first_origin=first_origin,
        refit_every=refit_every,
        bands=bands,
        draws=draws,
        seed=seed,
        **options,
    )
    output.show(result)


@command(app, long=True)
def posterior(
    data: TableData, model: Model, sampler: Sampler, output: Output, seed: Seed = 0
) -> None:
    """Sample the hyperparameters, and forecast with bands that allow for them.

    DATA may be the folder of a fit. --out also writes posterior.nc, for ArviZ. Chains that
    have not mixed are shown, and the exit code is 3.

    \b
    Example:
      lastro bvar posterior example:us --lags 2 --prior 'tightness=gamma(4,0.05)' --out bayes
    """  # noqa: D301
    options = sampler.keywords()
    show_posterior(lastro.bvar.posterior(model.fit(data, seed), seed=seed, **options), output)
