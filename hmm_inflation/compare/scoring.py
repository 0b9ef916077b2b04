"""Scores of forecasts, and whether a difference between them is more than sampling error."""

import dataclasses

import numpy as np
from scipy.special import stdtrit

HORIZONS = (1, 3, 12)
BEST, TIE, BEHIND = "best", "tie", "behind"
_LEVELS = (np.arange(99) + 0.5) / 99
_COVERAGE_SLACK = 0.05


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Errors:
    """How forecasts of 100 times the log rise in prices over a horizon fared, origin by origin.

    Attributes
    ----------
    error : ndarray
        The outcome less the median forecast.
    crps : ndarray
        The continuous ranked probability score: an absolute error for the whole distribution.
    rank : ndarray
        The share of the simulated paths that fell below the outcome.
    """

    error: np.ndarray
    crps: np.ndarray
    rank: np.ndarray


def score_draws(draws: np.ndarray, outcome: float) -> tuple[float, float, float]:
    """Give one origin's `Errors`.

    The CRPS is twice the mean quantile loss (Gneiting and Ranjan, 2011), here over 99 levels,
    so that a single explosive path cannot decide it.
    """
    ordered = np.sort(draws)
    misses = outcome - ordered[(_LEVELS * len(ordered)).astype(int)]
    crps = 2 * np.mean(misses * (_LEVELS - (misses < 0)))
    return misses[len(misses) // 2], crps, np.searchsorted(ordered, outcome) / len(ordered)


def _lags(count: int, horizon: int) -> int:
    # Forecasts of overlapping months have errors that are correlated by construction.
    return min(max(int(count ** (1 / 3)), 2 * (horizon - 1)), count - 1)


def standard_error(values: np.ndarray, horizon: int) -> float:
    """Newey and West's standard error of the mean of successive forecasts' `values`."""
    centred, lags = values - values.mean(), _lags(len(values), horizon)
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float(np.sqrt(max(variance, 0)) / len(values))


def t_ratio(differences: np.ndarray, horizon: int = 1) -> float:
    """Diebold and Mariano's statistic."""
    error = standard_error(differences, horizon)
    return float(differences.mean() / error) if error > 0 else np.nan


def is_clear(differences: np.ndarray, horizon: int) -> bool:
    """Whether the mean is above zero by more than sampling error, in a two-sided 5% test.

    Few independent forecasts make the standard error uncertain, so the critical value is
    Student's, with the degrees of freedom that are equivalent to Newey and West's weights.
    """
    count = len(differences)
    freedom = 1.5 * count / (_lags(count, horizon) + 1)
    return count > 2 * horizon and t_ratio(differences, horizon) > stdtrit(freedom, 0.975)


def covers_poorly(ranks: np.ndarray, level: float, horizon: int) -> bool:
    """Whether a band's coverage is off by five points or more, and by more than chance."""
    inside = (np.abs(ranks - 0.5) <= level / 2).astype(float)
    # A band that always or never holds would seem to have no sampling error.
    least = np.sqrt(level * (1 - level) * max(1, horizon / 3) / len(ranks))
    gap = abs(inside.mean() - level)
    return bool(gap >= _COVERAGE_SLACK and gap > 2 * max(standard_error(inside, horizon), least))
