"""The historical decomposition: how much of each series' past is due to each shock."""

import dataclasses

import jax
import numpy as np
import pandas as pd

from bvar import dynamics
from bvar.fit.system import System, require_finite
from bvar.model import TREND_STATES
from bvar.paths import state_paths
from estimation.dates import period_index
from estimation.filters.regression import LEVEL
from estimation.results.records import Result
from estimation.runtime.jit import quick_jit

_contributions = quick_jit(dynamics.shock_contributions)

_RUNAWAY = 10  # times a series' range


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(Result):
    """Each series as a baseline plus the accumulated effect of each shock.

    Attributes
    ----------
    values : dict
        The series, with the model's expectation in place of a missing value.
    baseline : dict
        The path without shocks: the initial rows and the local trend, carried forward.
    contributions : dict
        By variable, then by shock.
    """

    result_type = "bvar.history"

    periods: tuple[str, ...]
    frequency: str | None
    values: dict[str, np.ndarray]
    baseline: dict[str, np.ndarray]
    contributions: dict[str, dict[str, np.ndarray]]
    shocks: dict[str, np.ndarray]

    def headline(self) -> str:
        """Say what is decomposed."""
        return (
            f"Historical decomposition from {self.periods[0]} to {self.periods[-1]}, with shocks "
            f"in the recursive order {', '.join(self.values)}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the decomposition and the shocks, by date."""
        index = period_index(self.periods, self.frequency)
        parts = {
            name: pd.DataFrame(
                {"value": values, "baseline": self.baseline[name]}
                | {f"{shock} shocks": part for shock, part in self.contributions[name].items()},
                index=index,
            )
            for name, values in self.values.items()
        }
        return {
            "historical_decomposition": pd.concat(parts, names=["variable"]),
            "shocks": pd.DataFrame(self.shocks, index=index),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        rows = max(1, 16 // len(self.values))
        return [self.tables()["historical_decomposition"].groupby(level=0).tail(rows)]


def history(system: System) -> History:
    """Decompose the sample with the smoothed coefficients of each period."""
    sigma = system.posterior().sigma
    impact = np.linalg.cholesky(sigma)
    states = state_paths(system, smoothed=True)[0].swapaxes(0, 1)
    lags = states[..., TREND_STATES : -len(system.names)]
    values, noise = _completed(system, states[..., LEVEL], lags, sigma)
    shocks = np.linalg.solve(impact, noise.T).T
    parts = jax.device_get(_contributions(lags, impact, shocks))
    require_finite("The historical decomposition", parts)
    runaway = np.abs(parts).max(axis=(0, 2)) > _RUNAWAY * np.ptp(values, axis=0)
    warning = (
        "The contributions dwarf the series and offset each other, because the system is "
        "explosive over part of the sample. They say little."
    )
    return History(
        periods=system.calendar.labels(range(system.lags, len(system.values))),
        frequency=system.calendar.frequency,
        values=system.by_name(values),
        baseline=system.by_name(values - parts.sum(axis=2)),
        contributions={name: system.by_name(parts[:, i]) for i, name in enumerate(system.names)},
        shocks=system.by_name(shocks),
        warnings=(*system.warnings, *[warning] * bool(runaway.any())),
        provenance=system.provenance(),
    )


def _completed(
    system: System, levels: np.ndarray, lags: np.ndarray, sigma: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give the series and their noise, where missing noise is inferred from the rest of its row."""
    values, noise = system.values.copy(), np.empty_like(levels)
    for period, row in enumerate(range(system.lags, len(values))):
        expected = levels[period] + lags[period] @ values[period:row][::-1].ravel()
        noise[period] = values[row] - expected
        if (absent := np.isnan(values[row])).any():
            weights = np.linalg.solve(sigma[np.ix_(~absent, ~absent)], noise[period, ~absent])
            noise[period, absent] = sigma[np.ix_(absent, ~absent)] @ weights
            values[row, absent] = (expected + noise[period])[absent]
    return values[system.lags :], noise
