"""Checks on the data and on the one-step predictions.

Warnings are saved with a result, so they read alike in a terminal and in Python.
"""

import dataclasses

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kolmogorov, ndtri

from hmm_inflation.observations import Observations
from hmm_inflation.words import month_name, rate

_SIGNIFICANT = 0.001
_YEARS_TO_JUDGE_SEASONS = 4
_ROUNDING_STEPS = (1.0, 0.5, 0.1, 0.01)  # percentage points
_TOO_MANY_ZEROS = 0.25  # of the months in some stretch
_STRETCH = 36
# Beliefs are far worse than last year's average if their errors are so many times as large:
_WORSE_OVERALL = 1.5  # in the whole sample,
_WORSE_FOR_YEARS = 3.0  # or over a stretch,
_LEAST_ERROR = 0.005  # in which they miss by half a point a month or more.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """How well the one-step predictions are calibrated, and what the data look like.

    Attributes
    ----------
    coverage_68, coverage_90 : float
        Shares of months inside the central 68% and 90% prediction bands.
    uniformity_p : float
        Kolmogorov-Smirnov p-value for the months' ranks in their predictions being uniform.
        It ignores that the parameters were fitted, which flatters the model.
    autocorrelation : float or None
        Of the ranks' normal scores, at one month; zero if nothing predictable is left.
    seasonality_p : float or None
        Kruskal-Wallis p-value for calendar months being alike; None under four years.
    rounding : float or None
        The step, in percentage points, that every value is a multiple of.
    """

    coverage_68: float
    coverage_90: float
    uniformity_p: float
    autocorrelation: float | None
    seasonality_p: float | None
    rounding: float | None


def coverage(ranks: np.ndarray, level: float) -> float:
    """Share of outcomes inside the central band of probability `level`."""
    return float(np.mean(np.abs(ranks - 0.5) <= level / 2))


def _uniformity_p(ranks: np.ndarray) -> float:
    count = len(ranks)
    distance = np.abs(np.sort(ranks) - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return float(kolmogorov(distance * (count**0.5 + 0.12 + 0.11 / count**0.5)))


def _autocorrelation(ranks: np.ndarray) -> float | None:
    scores = ndtri(np.clip(ranks, 1e-6, 1 - 1e-6))
    scores = scores - scores.mean()
    return float(scores[1:] @ scores[:-1] / (scores @ scores)) if scores.any() else None


def _seasonality_p(data: Observations) -> float | None:
    """Compare ranks around a moving median, so that a hyperinflation cannot dominate."""
    if len(data.percent) < 12 * _YEARS_TO_JUDGE_SEASONS:
        return None
    logs = pd.Series(np.log(data.gross), data.months.month)
    ranks = (logs - logs.rolling(13, center=True).median()).dropna().rank()
    if ranks.nunique() == 1:
        return None
    by_month = ranks.groupby(level=0)
    statistic = (by_month.size() * (by_month.mean() - ranks.mean()) ** 2).sum() / ranks.var()
    return float(chdtrc(11, statistic))


def _rounding(percent: np.ndarray) -> float | None:
    for step in _ROUNDING_STEPS:
        if np.allclose(percent / step, np.round(percent / step), rtol=0, atol=1e-6):
            return step
    return None


def diagnose(data: Observations, ranks: np.ndarray) -> Diagnostics:
    """Compute the diagnostics from each month's rank in its one-step prediction."""
    return Diagnostics(
        coverage_68=coverage(ranks, 0.68),
        coverage_90=coverage(ranks, 0.90),
        uniformity_p=_uniformity_p(ranks),
        autocorrelation=_autocorrelation(ranks),
        seasonality_p=_seasonality_p(data),
        rounding=_rounding(data.percent),
    )


def diagnostic_warnings(data: Observations, found: Diagnostics, edge: float) -> list[str]:
    """Warn of seasonal or coarsely rounded data, and of badly calibrated predictions."""
    warnings = []
    if found.seasonality_p is not None and found.seasonality_p < _SIGNIFICANT:
        if any("seasonally adjusted" in note for note in data.notes):
            warnings.append(
                "Some seasons remain after the adjustment, perhaps because they changed over the "
                "years. The model reads them as deficit shocks. A shorter sample may help."
            )
        else:
            warnings.append(
                "The data are seasonal, and the model has no seasons: it reads them as deficit "
                "shocks. Consider seasonal adjustment (--seasonal; in Python, seasonal=True)."
            )
    zeros = pd.Series(data.percent == 0, data.months).rolling(min(_STRETCH, len(data.percent)))
    if found.rounding and found.rounding / 100 > max(edge, 1e-3) * 1.001:
        warnings.append(
            f"The data are rounded to {found.rounding:g} percentage point(s), more coarsely than "
            f"the model allows for. Use unrounded data, or an edge of {found.rounding / 100:g}."
        )
    elif zeros.mean().max() >= _TOO_MANY_ZEROS:
        warnings.append(
            f"Inflation is exactly zero in {zeros.mean().max():.0%} of the months in the stretch "
            f"to {zeros.mean().idxmax()}, a sign of a coarsely rounded index. The model may "
            "mistake that for a calm state. Use unrounded data, or leave those years out."
        )
    if found.uniformity_p < _SIGNIFICANT:
        warnings.append(
            f"The one-step predictions are poorly calibrated: the 68% band holds "
            f"{found.coverage_68:.0%} of months and the 90% band {found.coverage_90:.0%}, and "
            "the outcomes' ranks are not uniform. Treat the probabilities as rough."
        )
    return warnings


def low_inflation_warning(data: Observations) -> str | None:
    """Say that a model of inflationary finance has little to tell, if prices were always calm."""
    if data.was_high:
        return None
    return (
        f"Inflation was never high in these data: at most {rate(data.peak_annual_percent)} over "
        "twelve months. This is a model of deficits financed by printing money, so it has little "
        "to tell here. Its deficits, beliefs and equilibria are no evidence of what caused "
        "inflation or of what a policy would do; read its forecasts as statistical ones."
    )


def belief_warning(data: Observations, beliefs: np.ndarray) -> str | None:
    """Warn if beliefs forecast far worse than the average of the last twelve months does.

    `beliefs` is beta_t for t = 1..T, in percent a month. Both forecasts of a month's inflation
    use the months before it, and are judged by their median absolute errors in logs.
    """
    logs = pd.Series(np.log(data.gross), data.months)
    forecasts = pd.DataFrame({"average": logs.rolling(12).mean().shift()})
    forecasts["belief"] = pd.Series(np.log1p(beliefs / 100), data.months[1:])
    errors = forecasts.dropna().sub(logs, axis=0).abs().dropna()
    if len(errors) < _STRETCH:
        return None
    stretches = errors.rolling(_STRETCH).median().dropna()
    ratios = stretches["belief"] / np.maximum(stretches["average"], 1e-4)
    overall = errors["belief"].median() / max(errors["average"].median(), 1e-4)
    worst = ratios.where(stretches["belief"] >= _LEAST_ERROR, 0)
    if overall >= _WORSE_OVERALL:
        how_much = f"their typical error is {overall:.1f} times as large"
    elif worst.max() >= _WORSE_FOR_YEARS:
        how_much = (
            f"in the three years to {month_name(worst.idxmax())} their typical error is "
            f"{worst.max():.0f} times as large"
        )
    else:
        return None
    month = (worst if worst.any() else ratios).idxmax() - _STRETCH // 2
    belief, average = 100 * np.expm1(forecasts.loc[month, ["belief", "average"]])
    return (
        f"The model's beliefs forecast far worse than last year's average inflation: {how_much}. "
        f"In {month_name(month)} they are {rate(belief)} a month, after a year that averaged "
        f"{rate(average)}. The fit may be using them as a slow trend: do not read them as what "
        "people expected, and doubt what is said of escapes. The drift model, which lastro "
        "explain uses, has less of this fault."
    )
