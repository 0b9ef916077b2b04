"""The historical decomposition: how much of each series' past is due to each shock."""

import dataclasses
from typing import Any

import jax
import numpy as np
import pandas as pd

from bvar import dynamics
from bvar.fit.system import System, require_finite
from bvar.forecast.draws import checked_draws
from bvar.identification.rotations import SignRestrictions, identify
from bvar.identification.signs import OTHER, Signs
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
        The path without shocks: the initial rows, the local trend and any exogenous variables.
    contributions : dict
        By variable, then by shock. With sign restrictions, the unnamed shocks are "other".
    """

    result_type = "bvar.history"

    periods: tuple[str, ...]
    frequency: str | None
    values: dict[str, np.ndarray]
    baseline: dict[str, np.ndarray]
    contributions: dict[str, dict[str, np.ndarray]]
    shocks: dict[str, np.ndarray]
    model: str = "paper"
    identification: SignRestrictions | None = None

    @property
    def frame(self) -> pd.DataFrame:
        """The decomposition, by variable and period."""
        return self.tables()["historical_decomposition"]

    def headline(self) -> str:
        """Say what is decomposed."""
        span = f"Historical decomposition from {self.periods[0]} to {self.periods[-1]}"
        if self.identification:
            return f"{span}.\n{self.identification.describe()}"
        return f"{span}, with shocks in the recursive order {', '.join(self.values)}."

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
        return [self.frame.groupby(level=0).tail(rows)]


def history(system: System, signs: Signs = None, seed: int = 0) -> History:
    """Decompose the sample with the smoothed coefficients of each period.

    In the robust model each period's impact is scaled to the volatility of its noise, which keeps
    the signs and zeros on impact. Restrictions on later steps hold in the last period.
    """
    known, end = system.posterior(), system.design.lag_states.stop
    identified = identify(system, known, signs, checked_draws(100, seed)[1])
    states = state_paths(system, smoothed=True)[0].swapaxes(0, 1)[..., : -len(system.names)]
    lags, levels = states[..., system.design.lag_states], states[..., LEVEL]
    if system.exog.size:
        levels = levels + (states[..., end:] * system.design.regressors[:, None, end:]).sum(axis=2)
    impact = identified.impact
    if known.noise:
        impact = (known.noise.deviations / np.sqrt(np.diag(known.sigma)))[..., None] * impact
        values, noise = _completed(system, levels, lags, impact @ impact.swapaxes(1, 2))
        shocks = np.linalg.solve(impact, noise[..., None])[..., 0]
    else:
        values, noise = _completed(system, levels, lags, [known.sigma] * len(lags))
        shocks = np.linalg.solve(impact, noise.T).T
    parts = jax.device_get(_contributions(lags, impact, shocks))
    require_finite("The historical decomposition", parts)
    runaway = np.abs(parts).max(axis=(0, 2)) > _RUNAWAY * np.ptp(values, axis=0)
    warning = (
        "The contributions dwarf the series and offset each other, because the system is "
        "explosive over part of the sample. They say little."
    )
    named = len(identified.names)
    contributions = {}
    for name, own in zip(system.names, parts.transpose(1, 2, 0), strict=True):
        rest = {OTHER: own[named:].sum(axis=0)} if len(own) > named else {}
        contributions[name] = dict(zip(identified.names, np.array(own), strict=False)) | rest
    return History(
        model=system.model,
        identification=identified.record(),
        periods=system.calendar.labels(range(system.lags, len(system.values))),
        frequency=system.calendar.frequency,
        values=system.by_name(values),
        baseline=system.by_name(values - parts.sum(axis=2)),
        contributions=contributions,
        shocks=dict(zip(identified.names, np.array(shocks.T), strict=False)),
        warnings=(*system.warnings, *identified.warnings, *[warning] * bool(runaway.any())),
        provenance=system.provenance(seed if identified.signs else None),
    )


def _completed(
    system: System, levels: np.ndarray, lags: np.ndarray, sigmas: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Give the series and their noise, where missing noise is inferred from the rest of its row."""
    values, noise = system.values - system.centre, np.empty_like(levels)
    for period, row in enumerate(range(system.lags, len(values))):
        expected = levels[period] + lags[period] @ values[period:row][::-1].ravel()
        noise[period] = values[row] - expected
        if (absent := np.isnan(values[row])).any():
            sigma = sigmas[period]
            weights = np.linalg.solve(sigma[np.ix_(~absent, ~absent)], noise[period, ~absent])
            noise[period, absent] = sigma[np.ix_(absent, ~absent)] @ weights
            values[row, absent] = (expected + noise[period])[absent]
    filled = np.where(np.isnan(system.values), values + system.centre, system.values)
    return filled[system.lags :], noise
