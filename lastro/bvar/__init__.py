"""The time-varying Bayesian VAR: `fit` it, then ask the fit for forecasts and responses."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bvar.backtest import result as backtesting
from bvar.backtest.result import Backtest
from bvar.decomposition import History
from bvar.fit import result as fitting
from bvar.fit.result import Fit
from bvar.fit.specification import DEFAULT_STARTS, Specification
from bvar.forecast.draws import DEFAULT_LEVELS
from bvar.forecast.projection import Outlook
from bvar.forecast.result import Forecast, Scenario
from bvar.irf import Responses
from bvar.paths import Paths
from bvar.posterior import Posterior
from estimation.options import SamplerOptions
from estimation.results.fit import require_settled
from lastro._keywords import forwards_to
from lastro.bvar._reading import dataset
from lastro.data import read_table
from lastro.progress import progress_bar

__all__ = [
    "Backtest",
    "Fit",
    "Forecast",
    "History",
    "Paths",
    "Posterior",
    "Responses",
    "Scenario",
    "backtest",
    "fit",
    "posterior",
]


@forwards_to(read_table)
def fit(
    data: str | os.PathLike[str] | pd.DataFrame,
    lags: int | str | None = None,
    *,
    model: str = "robust",
    exog: str | Sequence[str] | pd.DataFrame | pd.Series | None = None,
    dummies: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    max_lags: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    drift: bool = True,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    optimizer: str = "bfgs",
    progress: bool = True,
    **reading: Any,
) -> Fit:
    """Estimate the VAR, with hyperparameters that maximise the marginal likelihood.

    Parameters
    ----------
    data : DataFrame, path or "example:us"
        A column for each variable, in the order that identifies the shocks. NaN is allowed.
    lags : int or "auto", optional
        By default 6 for monthly data, 4 for quarterly and otherwise 2. "auto" compares 1 to
        `max_lags` on a common sample.
    model : {"robust", "paper"}
        The robust model is centred, with Student errors and moving volatility. The paper's
        has normal errors of constant variance.
    exog : name, list of names or DataFrame, optional
        Columns that explain the series and are not explained. Rows after the series' end
        are their future values.
    dummies, exclude : "FIRST:LAST", one date, or a list of these, optional
        Spans that each get an exogenous dummy, and spans to leave out of the data. Either
        end may be open, as in ``"2008Q4:"``.
    fixed : mapping, optional
        Values for any of ``tightness``, ``cross``, ``decay``, ``drift``, ``level_noise``,
        ``obs_scale``, ``vol_gain`` and ``tail``, which are otherwise estimated; for
        ``slope_noise``, which only the paper's model estimates; and for ``own_mean`` (one
        number, or one a variable), which is otherwise 1.
    drift : bool
        False holds the coefficients and the trend constant, under a Minnesota prior.
    starts : int
        Starting points of the search. Up to eight are added until three agree.
    optimizer : {"bfgs", "optax", "jaxopt"}
    **reading
        Options of `lastro.read_table`, such as ``columns``, ``transform`` and ``end``.

    Returns
    -------
    Fit
        With `estimates`, and the next steps `forecast()`, `irf()`, `history()` and `posterior()`.

    Examples
    --------
    >>> fit = lastro.bvar.fit("example:us", lags=4)
    >>> scenarios = fit.forecast(horizon=8, conditions={"cpi": 0.5}, via="m1")
    """
    series = dataset(data, reading, exog, dummies=dummies, exclude=exclude)
    search: dict[str, Any] = {"starts": starts, "seed": seed, "optimizer": optimizer}
    specification = Specification.checked(
        series.table, model=model, lags=lags, max_lags=max_lags, fixed=fixed, drift=drift, **search
    )
    with progress_bar("Fitting", progress) as advance:
        return fitting.fit(series, specification, advance)


@forwards_to(read_table)
def backtest(
    data: str | os.PathLike[str] | pd.DataFrame,
    lags: int | str | None = None,
    *,
    horizon: int = 4,
    first_origin: Any = None,
    refit_every: int | None = None,
    model: str = "robust",
    exog: str | Sequence[str] | pd.DataFrame | pd.Series | None = None,
    dummies: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    max_lags: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    drift: bool = True,
    starts: int = DEFAULT_STARTS,
    bands: str = "full",
    levels: Sequence[float] = DEFAULT_LEVELS,
    draws: int = 500,
    seed: int = 0,
    optimizer: str = "bfgs",
    progress: bool = True,
    **reading: Any,
) -> Backtest:
    """Forecast from many past dates, and score that against a random walk and two other VARs.

    Parameters
    ----------
    first_origin : date, optional
        The last period of the first sample. By default, the middle of the data, or 100
        periods before their end if that is later.
    refit_every : int, optional
        Estimate the hyperparameters again after this many origins; by default, only at the
        first. Coefficients are updated at every origin.

    The other parameters are those of `fit` and `Fit.forecast`.

    Returns
    -------
    Backtest
        With `comparison()`, and every score in `frame`.

    Examples
    --------
    >>> result = lastro.bvar.backtest("example:us", lags=2, first_origin="2005Q4")
    >>> list(result.scores)
    ['bvar', 'random_walk', 'var', 'minnesota']
    """
    outlook = Outlook(horizon=horizon, bands=bands, levels=levels, draws=draws, seed=seed)
    series = dataset(data, reading, exog, dummies=dummies, exclude=exclude)
    search: dict[str, Any] = {"starts": starts, "seed": seed, "optimizer": optimizer}
    specification = Specification.checked(
        series.table, model=model, lags=lags, max_lags=max_lags, fixed=fixed, drift=drift, **search
    )
    origins = {"first_origin": first_origin, "refit_every": refit_every}
    with progress_bar("Forecasting", progress) as advance:
        return backtesting.backtest(series, specification, outlook, **origins, progress=advance)


@forwards_to(fit)
def posterior(
    data: str | os.PathLike[str] | pd.DataFrame | Fit,
    lags: int | str | None = None,
    *,
    priors: Mapping[str, str] | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    extra_draws: int = 3000,
    target_accept: float = 0.8,
    level: float = 90.0,
    seed: int = 0,
    progress: bool = True,
    **fitting: Any,
) -> Posterior:
    """Sample the hyperparameters with NUTS. Check the result's `mixed` before using it.

    Parameters
    ----------
    data : Fit, DataFrame, path or "example:us"
        A fit, or data to fit first. `lags` and `fitting` are then the options of `fit`.
    priors : mapping, optional
        Changes to the default priors, such as ``{"tightness": "gamma(4, 0.05)"}``.

    The other parameters, and the result, are those of `Fit.posterior`.
    """
    lengths = {"chains": chains, "draws": draws, "warmup": warmup, "extra_draws": extra_draws}
    options = SamplerOptions(**lengths, target_accept=target_accept, level=level, seed=seed)
    if isinstance(data, Fit):
        require_settled(lags=lags, **fitting)
    else:
        data = fit(data, lags, seed=seed, progress=progress, **fitting)
    with progress_bar("Draws", progress) as advance:
        return data._posterior(priors, options, advance)
