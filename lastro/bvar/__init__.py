"""The time-varying Bayesian VAR: `fit` it, then ask the fit for forecasts and responses."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

import lastro
from bvar.backtest import result as backtesting
from bvar.backtest.result import Backtest
from bvar.decomposition import History
from bvar.fit import result as fitting
from bvar.fit.result import Fit
from bvar.fit.specification import Specification
from bvar.fit.tuning import DEFAULT_STARTS
from bvar.forecast.draws import DEFAULT_LEVELS
from bvar.forecast.projection import Outlook
from bvar.forecast.result import Forecast, Scenario
from bvar.irf import Responses
from bvar.paths import Paths
from bvar.posterior import Posterior
from bvar.posterior import posterior as _sample
from bvar.sample import numeric_table
from estimation.errors import InputError
from estimation.options import SamplerOptions
from lastro._keywords import forwards_to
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
    max_lags: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    drift: bool = True,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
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
    fixed : mapping, optional
        Values for any of ``tightness``, ``cross``, ``decay``, ``drift``, ``level_noise``,
        ``slope_noise`` and ``obs_scale``, which are otherwise estimated, and for
        ``own_mean`` (one number, or one a variable), which is otherwise 1.
    drift : bool
        False holds the coefficients and the trend constant: a Minnesota VAR.
    starts : int
        Starting points of the search. Up to eight are added until three agree.
    **reading
        Options of `lastro.read_table`, such as ``columns``, ``transform`` and ``end``.

    Examples
    --------
    >>> model = lastro.bvar.fit("example:us", lags=4)
    >>> scenarios = model.forecast(horizon=8, conditions={"cpi": 0.5}, via="m1")
    """
    table, attributes = _read(data, reading)
    specification = Specification.checked(
        table, lags=lags, max_lags=max_lags, fixed=fixed, drift=drift, starts=starts, seed=seed
    )
    transforms = attributes.get("transform") or {}
    with progress_bar("Fitting", progress) as advance:
        return fitting.fit(
            table,
            specification,
            notes=attributes.get("notes", ()),
            growth_rates=[name for name, how in transforms.items() if how == "growth"],
            progress=advance,
        )


@forwards_to(read_table)
def backtest(
    data: str | os.PathLike[str] | pd.DataFrame,
    lags: int | str | None = None,
    *,
    horizon: int = 4,
    first_origin: Any = None,
    refit_every: int | None = None,
    max_lags: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    drift: bool = True,
    starts: int = DEFAULT_STARTS,
    bands: str = "full",
    levels: Sequence[float] = DEFAULT_LEVELS,
    draws: int = 500,
    seed: int = 0,
    progress: bool = True,
    **reading: Any,
) -> Backtest:
    """Forecast from many past dates, and score that against a random walk and an OLS VAR.

    Parameters
    ----------
    first_origin : date, optional
        The last period of the first sample. By default, the middle of the data, or 100
        periods before their end if that is later.
    refit_every : int, optional
        Estimate the hyperparameters again after this many origins; by default, only at the
        first. Coefficients are updated at every origin.

    The other parameters are those of `fit` and `Fit.forecast`.
    """
    outlook = Outlook(horizon=horizon, bands=bands, levels=levels, draws=draws, seed=seed)
    table, attributes = _read(data, reading)
    model = {"lags": lags, "max_lags": max_lags, "fixed": fixed, "drift": drift, "starts": starts}
    specification = Specification.checked(table, seed=seed, **model)  # type: ignore[arg-type]
    with progress_bar("Forecasting", progress) as advance:
        return backtesting.backtest(
            table,
            specification,
            outlook,
            first_origin=first_origin,
            refit_every=refit_every,
            notes=attributes.get("notes", ()),
            progress=advance,
        )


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

    The other parameters are those of `lastro.hyperinflation.posterior`.
    """
    lengths = {"chains": chains, "draws": draws, "warmup": warmup, "extra_draws": extra_draws}
    options = SamplerOptions(**lengths, target_accept=target_accept, level=level, seed=seed)
    if not isinstance(data, Fit):
        data = fit(data, lags, seed=seed, progress=progress, **fitting)
    elif lags is not None or fitting:
        raise InputError(
            f"A fit's data and model are settled, so it takes no {next(iter(fitting), 'lags')}. "
            "Drop that, or give the data instead."
        )
    with progress_bar("Draws", progress) as advance:
        return _sample(data, priors, options, advance)


def _read(data: Any, reading: dict[str, Any]) -> tuple[pd.DataFrame, dict[Any, Any]]:
    """Read the table, unless it is already numbers by period or by row number."""
    ready = (
        isinstance(data, pd.DataFrame)
        and not reading
        and (isinstance(data.index, pd.PeriodIndex) or pd.api.types.is_integer_dtype(data.index))
        and bool((pd.Series(data.index.astype("int64")).diff().iloc[1:] == 1).all())
        and all(map(pd.api.types.is_numeric_dtype, data.dtypes))
    )
    table = data if ready else lastro.read_table(data, **reading)
    return numeric_table(table), table.attrs
