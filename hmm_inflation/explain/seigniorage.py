"""Set the deficit that prices imply beside measured seigniorage."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.results.bands import Interval, quantiles
from hmm_inflation.drift.measures import Paths
from hmm_inflation.observations import Observations
from hmm_inflation.words import month_name

AGREES, AGREES_IN_PART = 0.7, 0.4  # correlations
_FEWEST_YEARS = 5
_NEW_CURRENCY = 5.0  # Real money that changes by this factor in a month has changed its unit.


class Measured(NamedTuple):
    """Seigniorage by calendar year, and its units."""

    values: pd.Series
    units: str


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    """How the implied deficit compares with `actual` seigniorage, over the whole `years` of both.

    Attributes
    ----------
    lower, median, upper : ndarray
        Each year's implied deficit and its 90% band, scaled to the mean of `actual`.
    correlation, change_correlation : float
        Of the median with `actual`: in levels, and in changes from one year to the next.
    deficit_now, largest_deficit : Interval or None
        The last month's deficit, and the largest that can last, in `units`. None if the two
        series agree too little for one to be put in the other's units.
    """

    units: str
    years: tuple[int, ...]
    actual: np.ndarray
    lower: np.ndarray
    median: np.ndarray
    upper: np.ndarray
    correlation: float
    change_correlation: float
    deficit_now: Interval | None
    largest_deficit: Interval | None


def from_money(money: pd.Series, data: Observations) -> Measured:
    """Sum (M_t - M_{t-1}) / P_t over each whole year, at the last month's prices."""
    prices = pd.Series(np.exp(np.log(data.gross).cumsum() - np.log(data.gross).sum()), data.months)
    money = money.reindex(data.months)
    if (money <= 0).any():
        raise InputError(
            f"Money is {money.min():g} in {money.idxmin()}. Give its stock, not its change."
        )
    if (jumps := np.log(money / prices).diff().abs() > np.log(_NEW_CURRENCY)).any():
        raise InputError(
            f"Real money changes more than {_NEW_CURRENCY:g}-fold in {jumps.idxmax()}, as when a "
            "currency is replaced. Give the whole series in one unit."
        )
    yearly = (money.diff() / prices).groupby(data.months.year).sum(min_count=12)
    units = f"units of the money series a year, at the prices of {month_name(data.months[-1])}"
    return Measured(yearly.dropna(), units)


def shared_years(measured: Measured, data: Observations) -> pd.Series:
    """Keep the years that the prices cover whole, and check that they can set a scale."""
    counts = data.months[1:].year.value_counts()
    values = measured.values[measured.values.index.isin(counts.index[counts == 12])]
    if len(values) < _FEWEST_YEARS:
        raise InputError(
            f"The comparison needs {_FEWEST_YEARS} whole calendar years of both seigniorage and "
            f"prices ({data.title}), and there are {len(values)}. Give longer series."
        )
    if values.mean() <= 0 or values.nunique() == 1:
        raise InputError("Seigniorage must vary, and be positive on average, to set a scale.")
    return values


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


def agreement(measured: Measured, data: Observations, paths: Paths, seed: int = 0) -> Agreement:
    """Compare, scaling each history so that its mean is that of the measured series."""
    values = shared_years(measured, data)
    actual = values.to_numpy(dtype=float)
    by_year = [paths.deficit[:, data.months.year == year].mean(axis=1) for year in values.index]
    implied = np.transpose(by_year)
    lower, median, upper = quantiles(implied * actual.mean() / implied.mean(axis=1, keepdims=True))
    # A share of one, in the user's units. The years are reweighted, as the match is not exact.
    weights = np.random.default_rng(seed).exponential(size=implied.shape)
    limit = weights @ actual / (weights * implied).sum(axis=1)
    correlation = _correlation(median, actual)
    usable = correlation >= AGREES_IN_PART
    return Agreement(
        units=measured.units,
        years=tuple(values.index.tolist()),
        actual=actual,
        lower=lower,
        median=median,
        upper=upper,
        correlation=correlation,
        change_correlation=_correlation(np.diff(median), np.diff(actual)),
        deficit_now=Interval.of(paths.deficit[:, -1] * limit) if usable else None,
        largest_deficit=Interval.of(limit) if usable else None,
    )
