"""Annual seigniorage that the model implies.

    S = (d_1 + ... + d_12) / 12,    log d_t ~ N(log deficit[m_t], sigma_d[v_t]^2)

d_t is a month's monetised deficit, and its state (m_t, v_t) is drawn given all the data.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", appendix E.
"""

import dataclasses

import numpy as np
import pandas as pd

from estimation.errors import InputError
from hmm_inflation.model.checks import Model

_DRAWS = 2000
_LARGEST_LOG = 600.0  # keeps a year's average finite under the widest shocks


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Seigniorage:
    """The 16%, 50% and 84% quantiles of each whole calendar year's average deficit.

    Without `actual`, the unit is the model's own, in which real balances are 1 - lam beta.
    With it, all three are multiplied by `scale`, which makes the medians
    average the same as `actual` over the years that both cover.
    """

    years: tuple[int, ...]
    lower: np.ndarray
    median: np.ndarray
    upper: np.ndarray
    scale: float
    actual: np.ndarray | None


def seigniorage_bands(
    model: Model, months: pd.PeriodIndex, smoothed: np.ndarray, actual: pd.Series | None, seed: int
) -> Seigniorage:
    """Draw each month's state from `smoothed`, then its deficit, and average over the year."""
    params, rng = model.arrays, np.random.default_rng(seed)
    log_median = np.repeat(np.log(params.deficit), model.states[1])
    sigma = np.tile(params.sigma_d, model.states[0])
    januaries = np.flatnonzero(months.month[: max(len(months) - 11, 0)] == 1)
    bands = np.empty((3, len(januaries)))
    for column, january in enumerate(januaries):
        cumulative = smoothed[january : january + 12].cumsum(axis=1)[:, :-1]
        state = (rng.random((_DRAWS, 12, 1)) > cumulative).sum(axis=2)
        logs = log_median[state] + sigma[state] * rng.standard_normal(state.shape)
        yearly = np.exp(np.minimum(logs, _LARGEST_LOG)).mean(axis=1)
        bands[:, column] = np.quantile(yearly, [0.16, 0.5, 0.84])

    years = tuple(months.year[januaries].tolist())
    scale, aligned = 1.0, None
    if actual is not None:
        aligned = actual.reindex(years).to_numpy(dtype=float)
        both = np.isfinite(aligned)
        if not both.any():
            raise InputError(
                f"The seigniorage series has no year in common with the whole years of "
                f"{months[0]} to {months[-1]}."
            )
        scale = float(aligned[both].mean() / bands[1, both].mean())
        if scale <= 0:
            raise InputError("The seigniorage series must be positive on average to set a scale.")
    lower, median, upper = bands * scale
    return Seigniorage(
        years=years, lower=lower, median=median, upper=upper, scale=scale, actual=aligned
    )
