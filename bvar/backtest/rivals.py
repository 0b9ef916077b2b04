"""The simple forecasts that a backtest measures the model against."""

import numpy as np
import pandas as pd


def random_walk(values: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Give the (horizon, n) means and standard deviations of a forecast of no change."""
    variance = np.nanmean(np.diff(values, axis=0) ** 2, axis=0)
    return np.tile(values[-1], (horizon, 1)), np.sqrt(np.outer(np.arange(1, horizon + 1), variance))


def var_rows_needed(variables: int, lags: int) -> int:
    """Count the rows that leave a least-squares VAR a few degrees of freedom."""
    return lags + variables * lags + 1 + max(variables, 4)


def least_squares_var(
    values: np.ndarray, lags: int, exog: np.ndarray, future: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the same for statsmodels' VAR with a constant, which needs gaps interpolated.

    `exog` is (rows, m) and `future` (horizon, m); m may be zero.
    """
    horizon, varies = len(future), np.ptp(exog[lags:], axis=0) > 0
    past, ahead = (
        (x - exog.mean(axis=0))[:, varies] / exog.std(axis=0)[varies] if varies.any() else None
        for x in (exog, future)
    )
    filled = pd.DataFrame(values).interpolate().to_numpy()
    centre, unit = filled.mean(axis=0), filled.std(axis=0)
    standard = (filled - centre) / unit  # so that no column is lost to rounding
    if values.shape[1] == 1:
        from statsmodels.tsa.ar_model import AutoReg

        prediction = (
            AutoReg(standard[:, 0], lags, exog=past)
            .fit()
            .get_prediction(len(values), len(values) + horizon - 1, exog_oos=ahead)
        )
        mean, deviation = prediction.predicted_mean[:, None], prediction.se_mean[:, None]
    else:
        from statsmodels.tsa.vector_ar.var_model import VAR

        fitted = VAR(standard, past).fit(lags)
        mean = fitted.forecast(standard[-lags:], horizon, ahead)
        deviation = np.sqrt(np.diagonal(fitted.mse(horizon), axis1=1, axis2=2))
    return centre + unit * mean, unit * deviation
