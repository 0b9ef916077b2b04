"""How the local trends and the coefficients have moved over the sample."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from bvar import states
from bvar.fit.system import System, require_finite
from bvar.forecast import draws
from estimation.dates import period_index
from estimation.errors import unknown_name
from estimation.results.bands import LEVEL, band_table
from estimation.results.records import Result
from estimation.runtime.jit import require_float64, tuned_jit

_state_paths = tuned_jit(states.state_paths, static_argnums=2)


def state_names(variables: Sequence[str], lags: int, exog: Iterable[str] = ()) -> list[str]:
    """Name an equation's states: ``level``, ``slope``, ``cpi(-1)`` and so on, then ``oil(0)``."""
    lagged = [f"{name}(-{lag})" for lag in range(1, lags + 1) for name in variables]
    return ["level", "slope", *lagged, *(f"{name}(0)" for name in exog)]


def sum_name(variable: str) -> str:
    """Name the sum of a variable's coefficients over its lags."""
    return f"{variable}(sum)"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Paths(Result):
    """Every state in every period.

    Attributes
    ----------
    means, deviations : dict
        By equation, then by term: ``level``, ``slope``, a lag such as ``cpi(-2)``, or the
        sum over a variable's lags, such as ``cpi(sum)``.
    volatility : DataFrame or None
        In the robust model, the standard deviation of each equation's noise, by period.
    """

    result_type = "bvar.paths"

    periods: tuple[str, ...]
    frequency: str | None
    means: dict[str, dict[str, np.ndarray]]
    deviations: dict[str, dict[str, np.ndarray]]
    smoothed: bool
    levels: tuple[float, ...]
    model: str = "paper"
    volatility: pd.DataFrame | None = None

    def headline(self) -> str:
        """Say which estimates these are."""
        source = "the whole sample" if self.smoothed else "the data up to each period"
        return (
            f"Local trends and coefficients from {self.periods[0]} to {self.periods[-1]}, "
            f"estimated from {source}."
        )

    def path(self, equation: str, term: str) -> pd.DataFrame:
        """Give one term of one equation by date, with its bands."""
        if equation not in self.means:
            raise unknown_name("equation", equation, self.means)
        if term not in self.means[equation]:
            raise unknown_name("term", term, self.means[equation])
        index = period_index(self.periods, self.frequency)
        return self._banded(self.means[equation][term], self.deviations[equation][term], index)

    def intervals(self, equation: str, term: str, level: float = LEVEL) -> pd.DataFrame:
        """Give one term of one equation as ``lower``, ``median`` and ``upper``, by period."""
        path, levels = self.path(equation, term), draws.checked_levels(level)
        lower, upper = draws.normal_bands(path["mean"], path["deviation"], levels).values()
        return band_table((lower, path["mean"], upper), path.index, f"{term} in {equation}", level)

    @property
    def has_slope(self) -> bool:
        """Whether the local trends have slopes."""
        return any(terms["slope"].any() for terms in self.deviations.values())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the main terms at three dates, and every path with its bands."""
        terms = list(next(iter(self.means.values()), ()))
        index = pd.MultiIndex.from_product(
            [list(self.means), terms, self.periods], names=["equation", "term", "period"]
        )
        mean, deviation = (
            np.concatenate([part[equation][term] for equation in self.means for term in terms])
            for part in (self.means, self.deviations)
        )
        tables = {"overview": self.overview(), "paths": self._banded(mean, deviation, index)}
        return tables if self.volatility is None else tables | {"volatility": self.volatility}

    def overview(self) -> pd.DataFrame:
        """Give the trends and the summed coefficients in the first, middle and last period."""
        shown = [0, len(self.periods) // 2, -1]
        rows = {
            (equation, term): terms[term][shown]
            for equation, terms in self.means.items()
            for term in ["level", *["slope"] * self.has_slope, *map(sum_name, self.means)]
        }
        index = pd.MultiIndex.from_tuples(rows, names=["equation", "term"])
        return pd.DataFrame(list(rows.values()), index, [self.periods[i] for i in shown])

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.overview()]

    def _banded(self, mean: np.ndarray, deviation: np.ndarray, index: pd.Index) -> pd.DataFrame:
        bands = draws.normal_bands(mean, deviation, self.levels)
        return pd.DataFrame({"mean": mean, "deviation": deviation, **bands}, index=index)


def state_paths(system: System, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Give the means and standard deviations of `states.state_paths`."""
    require_float64()
    means, variances = jax.device_get(_state_paths(system.hyper, system.design, smoothed))
    require_finite("The smoother", (means, variances))
    return means, np.sqrt(np.maximum(variances, 0))


def volatility(system: System, known: Any) -> pd.DataFrame | None:
    """Date the noise's standard deviations in a `states.Posterior`, if they move."""
    if not known.noise:
        return None
    index = period_index(
        system.calendar.labels(range(len(system.values))), system.calendar.frequency
    )
    return pd.DataFrame(known.noise.deviations, index[system.lags :], list(system.names))


def paths(system: System, *, smoothed: bool, levels: Any) -> Paths:
    """Name and date the states' paths."""
    levels = draws.checked_levels(levels)
    terms = [*state_names(system.names, system.lags, system.exog), *map(sum_name, system.names)]

    def named(array: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        return {
            name: dict(zip(terms, np.array(rows.T), strict=True))
            for name, rows in zip(system.names, array, strict=True)
        }

    means, deviations = state_paths(system, bool(smoothed))
    return Paths(
        model=system.model,
        volatility=volatility(system, system.posterior()) if system.design.is_robust else None,
        periods=system.calendar.labels(range(system.lags, len(system.values))),
        frequency=system.calendar.frequency,
        means=named(means),
        deviations=named(deviations),
        smoothed=bool(smoothed),
        levels=levels,
        warnings=system.warnings,
        provenance=system.provenance(),
    )
