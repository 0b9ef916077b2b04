"""The functions that look ahead: forecast and stabilize."""

from collections.abc import Mapping
from typing import Any

from hmm_inflation import forecast as forecasting
from hmm_inflation.forecast import FanOptions
from lastro._keywords import forwards_to
from lastro.data import read
from lastro.hyperinflation._inputs import ParamSource, model, observations

Overrides = Mapping[str, Any] | None


@forwards_to(read)
def forecast(
    data: Any,
    params: ParamSource,
    *,
    horizon: int = 24,
    above: float = 50.0,
    draws: int = 10_000,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> forecasting.Forecast:
    """Simulate inflation on from the last month, taking the parameters as known.

    Parameters
    ----------
    horizon : int
        Months ahead.
    above : float
        Percent a month; the result has the probability of a month above it.
    draws : int
        How many paths to simulate.
    """
    options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
    chosen = model(params, overrides, reset_beliefs=reset_beliefs, learning=learning)
    return forecasting.forecast(observations(data, chosen.settings.delta, reading), chosen, options)


@forwards_to(read)
def stabilize(
    data: Any,
    params: ParamSource,
    *,
    month: str | None = None,
    deficit: float | None = None,
    horizon: int = 24,
    above: float = 50.0,
    draws: int = 10_000,
    overrides: Overrides = None,
    reset_beliefs: bool | None = None,
    learning: str | None = None,
    seed: int = 0,
    **reading: Any,
) -> forecasting.Stabilization:
    """Compare no change with a fiscal, a cosmetic and a credible reform.

    Parameters
    ----------
    month : str, optional
        The last month before the policy, YYYY-MM. By default, the last of the data.
    deficit : float, optional
        The median deficit after the fiscal reform. By default, that of the lowest state.
        The other options are those of `forecast`.
    """
    options = FanOptions(horizon=horizon, above=above, draws=draws, seed=seed)
    chosen = model(params, overrides, reset_beliefs=reset_beliefs, learning=learning)
    series = observations(data, chosen.settings.delta, reading)
    return forecasting.stabilize(series, chosen, month, deficit, options)
