"""Seasonal adjustment that a hyperinflation cannot distort."""

import numpy as np
import pandas as pd

from estimation.errors import InputError
from lastro.data.advice import switch

_LEAST_YEARS = 3
_ROUNDS = 30
_BIWEIGHT = 7.0  # Tukey's 4.685 standard deviations, in median absolute residuals.


def _running_median(values: np.ndarray, width: int) -> np.ndarray:
    return pd.Series(values).rolling(width, center=True, min_periods=1).median().to_numpy()


def _trend(values: np.ndarray, reach: int) -> np.ndarray:
    """Take the median of each value's neighbours. With itself among them it would hide."""
    padded = np.pad(values, reach, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    return pd.DataFrame(np.delete(windows, reach, axis=1)).median(axis=1).to_numpy()


def seasonal_effects(rates: np.ndarray, per_year: int, where: str) -> np.ndarray:
    """Estimate the effect of the season on each rate, which may be NaN.

    The model is ``rate[t] = trend[t] + effect[season(t)] + scale[t] * noise[t]``, with effects
    that sum to zero over a year. Trend and scale are running medians. Each effect is a biweight
    mean with weights ``1 / scale**2``: wild years count for little, and outliers for nothing.
    """
    seasons = np.arange(len(rates)) % per_year
    if np.bincount(seasons[~np.isnan(rates)], minlength=per_year).min() < _LEAST_YEARS:
        raise InputError(
            f"Seasonal adjustment needs {_LEAST_YEARS} full years, and {where} has less. "
            f"Use a longer sample, or leave out {switch('seasonal')}."
        )
    effects = np.zeros(per_year)
    for round_ in range(_ROUNDS):
        adjusted = rates - effects[seasons]
        residuals = adjusted - _trend(adjusted, per_year // 2)
        if round_ < 2:  # Medians give a start that no outlier has moved.
            step = pd.Series(residuals).groupby(seasons).median().fillna(0).to_numpy()
        else:
            scale = _running_median(np.abs(residuals), 2 * per_year + 1)
            # Years of identical rounded values must not take all the weight.
            scale = np.maximum(scale, 0.5 * np.nanmedian(scale) + 1e-12)
            inliers = np.clip(1 - (residuals / (_BIWEIGHT * scale)) ** 2, 0, None) ** 2
            weights = np.nan_to_num(inliers / scale**2)
            totals = np.bincount(seasons, weights * np.nan_to_num(residuals))
            step = 0.7 * totals / np.maximum(np.bincount(seasons, weights), 1e-300)
        effects += step - step.mean()
    return effects[seasons]
