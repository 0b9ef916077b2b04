"""Smoothed variables and shocks, and the historical decomposition.

With x[t] = T x[t - 1] + R e[t], a variable's deviation from its steady state is

    x[t] = T^(t + 1) x[-1] + sum over shocks j and dates s <= t of T^(t - s) R[:, j] e[j, s]

The first term is the initial conditions' part, and the sum over s is shock j's. Each is taken at
the smoothed values, so the parts add up to the smoothed variable.
"""

import dataclasses
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dge.estimation.draws import PATHS, Analysis, Bands, Draws, Names, bands_of, entry
from estimation.dates import period_index
from estimation.results.bands import LEVEL

INITIAL = "initial conditions"
STEADY = "steady state"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(Analysis):
    """What the model infers about the sample, from all the data.

    Attributes
    ----------
    smoothed, shocks : dict
        The mean of each variable and shock, with a value for each of `periods`.
    bands : dict
        By variable or shock: `median`, `lower` and `upper` (90%), `lower_68` and so on.
    contributions : dict
        ``contributions[variable][shock]``. With "initial conditions" and "steady state" (which
        includes any trend), these add up to ``smoothed[variable]``.
    data : dict
        The observed series. They differ from `smoothed` by their measurement errors.
    """

    result_type: ClassVar[str] = "dge.history"

    periods: tuple[str, ...]
    smoothed: dict[str, np.ndarray]
    shocks: dict[str, np.ndarray]
    bands: dict[str, Bands]
    contributions: dict[str, dict[str, np.ndarray]]
    data: dict[str, np.ndarray]

    @property
    def index(self) -> pd.Index:
        """The periods, as an index."""
        return period_index(self.periods, self.frequency)

    @property
    def covering(self) -> str:
        """A sentence on the uncertainty that the bands hold."""
        return self._covering("what is not observed")

    @property
    def frame(self) -> pd.DataFrame:
        """The smoothed variables, by period."""
        return pd.DataFrame(self.smoothed, self.index)

    def decomposition(self, variable: str) -> pd.DataFrame:
        """Give the parts of a variable by period: a row adds up to its smoothed value."""
        return pd.DataFrame(entry("variable", variable, self.contributions), self.index)

    def intervals(self, name: str, level: float = LEVEL) -> pd.DataFrame:
        """Give the median and the band of a variable or shock; `level` is 68, 90 or 95."""
        bands = entry("variable or shock", name, self.bands)
        return self._table(
            bands, self.index, name if name in self.shocks else self._units(name), level
        )

    def headline(self) -> str:
        """Say what was smoothed, and what the table shows."""
        return (
            f"{self.model}: history from {self.periods[0]} to {self.periods[-1]}, {self.basis}\n"
            f"{self.covering}\n"
            f"What the model attributes each value{' (in logs)' * self.in_logs} in "
            f"{self.periods[-1]} to:"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the smoothed variables and shocks, their 90% bands, and the decompositions."""
        bands = {name: self.intervals(name).rename_axis(columns=None) for name in self.bands}
        parts = {name: self.decomposition(name) for name in self.contributions}
        return {
            "smoothed": self.frame,
            "shocks": pd.DataFrame(self.shocks, self.index),
            "bands": pd.concat(bands, names=["name"]),
            "decomposition": pd.concat(parts, names=["variable"]),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        shown = list(self.contributions)[:7]
        table = pd.DataFrame({name: self.decomposition(name).iloc[-1] for name in shown})
        table.loc["total"] = table.sum()
        return [table.mask(table.abs() < 1e-10 * table.abs().max(), 0.0)]


def _decomposed(
    loading: np.ndarray, lagged: list[int], rows: list[int], states: np.ndarray
) -> np.ndarray:
    """Give (periods, variables, shocks + 1) parts, the last being the initial conditions'."""
    carried, moves = len(lagged), loading[lagged]
    shocks = states.shape[1] - carried
    parts = np.zeros((*states.shape, shocks + 1))
    parts[:, carried:, :-1] = states[:, carried:, None] * np.eye(shocks)
    parts[0, :carried, -1] = states[0, :carried]
    for period in range(1, len(states)):
        parts[period, :carried] = moves @ parts[period - 1]
    decomposed: np.ndarray = loading[rows] @ parts
    return decomposed


def history(draws: Draws, variables: Names) -> History:
    """Smooth at each draw, and average."""
    chosen, count = draws.chosen(variables), len(draws.solutions)
    rows, shocks, active = list(chosen.values()), draws.shocks, draws.active_shocks
    places = np.array([shocks.index(name) - len(shocks) for name in active], int)
    means, deviations, parts = [], [], np.zeros(())
    for solved in draws.solutions:
        found = draws.smooth(solved)
        means.append(np.hstack([found.values[:, rows], found.states[:, places]]))
        deviations.append(found.deviations[:, [*rows, *places]])
        parts = parts + _decomposed(solved.loading, draws.lagged, rows, found.states) / count
    # Given the parameters each value is normal, so its band is that of a mixture of normals.
    each = -(-PATHS // count)
    scores = ndtri((np.random.default_rng(0).permutation(each * count) + 0.5) / (each * count))
    scores = scores.reshape(each, count, 1)
    centres, spreads = (np.moveaxis(np.array(a), 2, 0) for a in (means, deviations))
    names = [*chosen, *active]
    average = dict(zip(names, centres.mean(axis=1), strict=True))
    return History(
        **draws.fields(),
        periods=tuple(map(str, draws.data.index)),
        smoothed={name: average[name] for name in chosen},
        shocks={name: average[name] for name in active},
        bands={
            name: bands_of(np.concatenate(centre + spread * scores))
            for name, centre, spread in zip(names, centres, spreads, strict=True)
        },
        contributions={
            name: {shock: part[:, shocks.index(shock)] for shock in active}
            | {INITIAL: part[:, -1], STEADY: average[name] - part.sum(axis=1)}
            for name, part in zip(chosen, parts.swapaxes(0, 1), strict=True)
        },
        data={name: column.to_numpy() for name, column in draws.data.items()},
        warnings=draws.warnings,
    )
