"""The functions that look ahead: forecast and stabilize."""

import contextlib
import dataclasses
from typing import Any

import pandas as pd

from estimation.errors import InputError
from estimation.results.files import is_saved_result, read_json_object, result_file
from estimation.results.records import Result
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios import forecast as forecasting
from hmm_inflation.scenarios import stabilize as stabilizing
from hmm_inflation.scenarios.basis import AnyModel, Basis, DeficitPath, LooksAhead
from hmm_inflation.scenarios.fan import FanOptions
from hmm_inflation.scenarios.policies import Plans
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.data.sources import Source
from lastro.hyperinflation._inputs import Overrides, ParamSource, checked, observations


def _opened(source: Any) -> Any:
    """Open a saved result. Parameters in any other form are left as they are."""
    if not is_saved_result(source):
        return source
    try:
        found = Result.load(source)
    except InputError:
        if "sample_stats" in read_json_object(result_file(source)):
            raise
        return source  # A file that was cut down to its parameters still serves as those.
    return found if isinstance(found, LooksAhead) else source


def _basis(source: Any, model: str | None, overrides: Overrides, **settings: Any) -> Basis:
    """Find the parameters, any draws of them and their warnings, and apply the changes."""

    def changed(one: AnyModel) -> AnyModel:
        return checked(one.params | vars(one.settings), model, overrides, **settings)

    source = _opened(source)
    if not isinstance(source, LooksAhead):
        return Basis(checked(source, model, overrides, **settings))
    basis = source._basis()[1]
    best = changed(basis.model)
    if not overrides and all(value is None for value in settings.values()):
        return basis
    try:
        return dataclasses.replace(basis, model=best, draws=tuple(map(changed, basis.draws)))
    except InputError as error:
        raise InputError(f"The change does not suit every posterior draw. {error}") from None


def _series(
    data: Source, basis: Basis, actual: pd.Series | None, reading: dict[str, Any]
) -> tuple[Observations, pd.Series | None]:
    """Read the data and, if `end` cuts them short, what happened afterwards."""
    series = observations(data, basis.model.settings.delta, reading)
    if actual is None and reading.get("end") is not None:
        # A fault in the months that were cut off is no reason to refuse the others.
        with contextlib.suppress(InputError):
            actual = read(data, **{name: v for name, v in reading.items() if name != "end"})
    return series, actual


@forwards_to(read)
def forecast(
    data: Source,
    params: ParamSource | LooksAhead,
    *,
    model: str | None = None,
    month: str | None = None,
    horizon: int = FanOptions.horizon,
    above: float = FanOptions.above,
    actual: pd.Series | None = None,
    draws: int = FanOptions.draws,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> forecasting.Forecast:
    """Simulate inflation on from the last month. On a fit's own data, use ``fit.forecast()``.

    Parameters
    ----------
    data : Series, path or "example:NAME"
        Monthly prices or inflation; `reading` has the options of `lastro.read`.
    params : fit, posterior, path, dict or "published:NAME"
        The paths are spread over a posterior's draws; other parameters are taken as known.
        The warnings of a fit or a posterior are carried on.
    model : {"paper", "drift"}, optional
        By default, the model that `params` belong to.
    month : str, optional
        The last month that the forecast knows, YYYY-MM. By default, the last of the data.
    horizon : int
        Months ahead.
    above : float
        Percent a month; the result has the probability of a month above it.
    actual : Series, optional
        What really happened, in percent a month, to set beside the forecast. By default, any
        months of `data` after `month` or `end`.
    draws : int
        How many paths to simulate.
    overrides, reset_beliefs, learning : optional
        Changes to `params` and to the settings that come with them.

    Returns
    -------
    Forecast
        Monthly, cumulative and December-on-December inflation, and the chances of trouble.

    Examples
    --------
    >>> import lastro
    >>> ahead = lastro.hyperinflation.forecast("example:peru", "published:peru", month="1994-06")
    >>> ahead.intervals("december").index.tolist()
    [1994, 1995]
    """
    options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
    basis = _basis(params, model, overrides, reset_beliefs=reset_beliefs, learning=learning)
    series, actual = _series(data, basis, actual, reading)
    return forecasting.forecast(series, basis, options, month, actual)


@forwards_to(read)
def stabilize(
    data: Source,
    params: ParamSource | LooksAhead,
    *,
    model: str | None = None,
    month: str | None = None,
    deficit: float | None = None,
    deficit_path: DeficitPath | None = None,
    path_units: str = "model",
    horizon: int = FanOptions.horizon,
    above: float = FanOptions.above,
    actual: pd.Series | None = None,
    draws: int = FanOptions.draws,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> stabilizing.Stabilization:
    """Compare no change with four reforms, and with your own path for the deficit.

    The reforms are fiscal, cosmetic (prices are reset), credible (prices and beliefs are), and
    fiscal with a reset of beliefs. On a fit's own data, use ``fit.stabilize()``.

    Parameters
    ----------
    month : str, optional
        The last month before the policy, YYYY-MM. By default, the last of the data.
    deficit : float, optional
        The median deficit after a fiscal reform, in the model's units. By default that of the
        lowest state or, under the drift model, the one that keeps prices stable.
    deficit_path : list, dict or Series, optional
        Median deficits for the months in turn, or by month, as in ``{"2024-06": 0.5}``. Each
        lasts until the next, and before the first nothing changes.
    path_units : {"model", "present", "limit"}
        The path is in the model's units, in multiples of the present deficit, or in shares of
        the largest deficit that can last. With a posterior, the last two mean the same in
        every draw.
    data, params, model, horizon, above, actual, draws, overrides, reset_beliefs, learning
        As in `forecast`.

    Returns
    -------
    Stabilization
        The paths under each policy, and the largest deficits that can be sustained.

    Examples
    --------
    >>> import lastro
    >>> plan = {"month": "1991-07", "deficit_path": [0.9, 0.7, 0.5], "path_units": "present"}
    >>> found = lastro.hyperinflation.stabilize("example:peru", "published:peru", **plan)
    >>> found.intervals(policy="own deficit path").shape
    (24, 3)
    """
    options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
    plans = Plans(deficit, deficit_path, path_units)
    basis = _basis(params, model, overrides, reset_beliefs=reset_beliefs, learning=learning)
    series, actual = _series(data, basis, actual, reading)
    return stabilizing.stabilize(series, basis, plans, options, month, actual)
