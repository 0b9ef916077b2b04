"""Forecasts and policy scenarios, with names and dates."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from bvar.forecast.draws import Bands, band_keys, check_level
from bvar.identification.rotations import SignRestrictions
from estimation.dates import period_index
from estimation.errors import unknown_name
from estimation.results.bands import LEVEL, band_table
from estimation.results.records import Result

IMPLAUSIBLE = 0.01


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """One future. Paths are by variable, and start at step 1.

    Attributes
    ----------
    point, median : dict
        The likeliest path with the parameters at their estimates, and the middle of the bands.
    usable_steps : int
        The steps before any band explodes. Under the robust model, such bands are NaN.
    shocks : dict
        The unit-variance shocks that produce `point`; with sign restrictions, the named ones.
    p_value : float or None
        The chance that a free forecast strays as far as the conditions do, by the same method
        as the bands. Of the ranges, those count that bind. None without conditions.
    """

    description: str
    point: dict[str, np.ndarray]
    bands: dict[str, Bands]
    shocks: dict[str, np.ndarray]
    shock_sum_of_squares: float
    p_value: float | None
    median: dict[str, np.ndarray] | None = None
    usable_steps: int | None = None

    def verdict(self) -> str:
        """Say how unusual the shocks of a conditional scenario are."""
        assert self.p_value is not None
        word = "ordinary" if self.p_value >= 0.1 else "unusual"
        word = "implausible" if self.p_value < IMPLAUSIBLE else word
        chance = f"= {self.p_value:.2g}" if self.p_value >= 0.001 else "< 0.001"
        if chance in ("= 0.1", "= 0.01") and self.p_value < float(chance[2:]):
            chance = f"< {chance[2:]}"  # Rounding must not contradict the word.
        chance = "> 0.99" if self.p_value > 0.99 else chance
        squares = round(self.shock_sum_of_squares, 12)
        return f"the shocks are {word} (sum of squares {squares:.4g}, p {chance})"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Result):
    """A forecast, beside the scenarios that it is to be compared with.

    Attributes
    ----------
    point, bands, shocks, shock_sum_of_squares, p_value
        Those of the scenario that was asked for, the last of `scenarios`.
    scenarios : dict of Scenario
        A has no conditions, B meets them with all shocks, and C with those in `via` alone.
    conditions : dict
        The path imposed on each conditioned variable, with NaN at its free steps.
    other_conditions : tuple of str
        The conditions on means, sums and ranges, in words.
    exog : dict
        The path of each exogenous variable.
    identification : SignRestrictions or None
        None if the shocks are identified by the order of the columns.
    recent : dict
        The last observations, in `recent_periods`.
    """

    result_type = "bvar.forecast"

    periods: tuple[str, ...]
    frequency: str | None
    point: dict[str, np.ndarray]
    bands: dict[str, Bands]
    shocks: dict[str, np.ndarray]
    shock_sum_of_squares: float
    p_value: float | None
    conditions: dict[str, np.ndarray]
    via: tuple[str, ...]
    scenarios: dict[str, Scenario]
    band_method: str
    levels: tuple[float, ...]
    draws: int | None
    recent_periods: tuple[str, ...]
    recent: dict[str, np.ndarray]
    model: str = "paper"
    other_conditions: tuple[str, ...] = ()
    exog: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    identification: SignRestrictions | None = None

    @property
    def frame(self) -> pd.DataFrame:
        """The point forecast, by period and variable."""
        return self._frame(self.point)

    @property
    def is_conditional(self) -> bool:
        """Whether there is a scenario besides A."""
        return len(self.scenarios) > 1

    def intervals(
        self, variable: str | None = None, level: float = LEVEL, *, scenario: str | None = None
    ) -> pd.DataFrame:
        """Give the median inside a band.

        Parameters
        ----------
        variable : str, optional
            By default all, one under another.
        level : float
            One of `levels`.
        scenario : {"A", "B", "C"}, optional
            By default, the last.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper`` by period, in the units of the fitted series.
        """
        lower, upper = check_level(level, self.levels)
        if scenario is not None and scenario not in self.scenarios:
            raise unknown_name("scenario", scenario, self.scenarios)
        if variable is not None and variable not in self.point:
            raise unknown_name("variable", variable, self.point)
        one, index = self.scenarios[scenario or list(self.scenarios)[-1]], self.frame.index
        names = list(self.point) if variable is None else [variable]
        # Forecasts saved before the median was kept have it only if their bands are normal.
        normal = self.band_method == "simple"
        median = one.median or {k: v if normal else np.nan * v for k, v in one.point.items()}
        ends = np.hstack([[one.bands[v][lower], median[v], one.bands[v][upper]] for v in names])
        if variable is None:
            index = pd.MultiIndex.from_product([names, index], names=["variable", "period"])
        return band_table(ends, index, f"units of {variable or 'each series'}", level)

    def headline(self) -> str:
        """Say what is imposed, and how unusual each scenario is."""
        lines = [f"Forecast for {self.periods[0]} to {self.periods[-1]}."]
        if self.exog:
            lines.append(f"Exogenous: {'; '.join(self._described(self.exog))}.")
        if not self.is_conditional:
            return "\n".join(lines)
        lines.append(f"Conditions: {self.describe_conditions()}.")
        if self.identification:
            lines.append(self.identification.describe())
        for key, scenario in self.scenarios.items():
            verdict = "" if scenario.p_value is None else f"; {scenario.verdict()}"
            lines.append(f"{key}: {scenario.description}{verdict}.")
        return "\n".join(lines + ["Quarterly means of the monthly values:"] * self.is_monthly)

    @property
    def is_monthly(self) -> bool:
        """Whether `comparison` averages months."""
        return self.frequency == "M"

    def describe_conditions(self) -> str:
        """Put the conditions in words."""
        return "; ".join([*self._described(self.conditions), *self.other_conditions])

    def _described(self, paths: dict[str, np.ndarray]) -> list[str]:
        parts = []
        for name, path in paths.items():
            steps = np.flatnonzero(~np.isnan(path))
            first, last = self.periods[steps[0]], self.periods[steps[-1]]
            when = f"in {first}" if len(steps) == 1 else f"from {first} to {last}"
            if len(steps) <= steps[-1] - steps[0]:
                when = f"in {len(steps)} periods {when}"
            start, end = path[steps[0]], path[steps[-1]]
            what = f"going from {start:g} to {end:g}" if np.ptp(path[steps]) else f"at {start:g}"
            if (np.diff(path[steps]) > 0).any() and (np.diff(path[steps]) < 0).any():
                what = f"moving between {np.nanmin(path):g} and {np.nanmax(path):g}"
            parts.append(f"{name} {what} {when}")
        return parts

    def comparison(self) -> pd.DataFrame:
        """Put the scenarios side by side: by quarter for monthly data, else by period."""
        frames = {key: self._frame(scenario.point) for key, scenario in self.scenarios.items()}
        periods: Any = list(self.periods)
        if self.is_monthly:
            quarters = period_index(self.periods, "M").asfreq("Q").astype(str)
            months = quarters.value_counts()
            periods = [q if months[q] == 3 else f"{q} ({months[q]} of 3 months)" for q in quarters]
        means = {k: f.groupby(np.array(periods), sort=False).mean() for k, f in frames.items()}
        unit = "quarter" if (self.frequency or "").startswith(("M", "Q")) else "period"
        order = pd.MultiIndex.from_product([means["A"].index, means], names=[unit, "scenario"])
        return pd.concat(means).swaplevel().reindex(order)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the comparison, the point forecast, all bands, and the implied shocks."""
        paths = {
            (key, name): self._frame({"point": path, **scenario.bands[name]})
            for key, scenario in self.scenarios.items()
            for name, path in scenario.point.items()
        }
        tables = {
            "forecast": self._frame(self.point),
            "bands": pd.concat(paths, names=["scenario", "variable"]),
        }
        if not self.is_conditional:
            return tables | {"comparison": self.comparison()}
        shocks = {k: self._frame(s.shocks) for k, s in self.scenarios.items() if k != "A"}
        implied = pd.concat(shocks, names=["scenario"])
        return {"comparison": self.comparison(), **tables, "shocks": implied}

    def last_band(self) -> pd.DataFrame:
        """Give the widest band in the last period, or in the last before any band explodes."""
        level, (key, asked) = self.levels[-1], list(self.scenarios.items())[-1]
        lower, upper = band_keys(level)
        step = -1 if asked.usable_steps is None else max(asked.usable_steps - 1, 0)
        rows = {
            name: [self.bands[name][lower][step], path[step], self.bands[name][upper][step]]
            for name, path in self.point.items()
        }
        labels = [f"lower {level:g}%", "point", f"upper {level:g}%"]
        when = self.periods[step] + f", {key}" * self.is_conditional
        return pd.DataFrame(rows, index=pd.Index(labels, name=when))

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.comparison() if self.is_conditional else self.frame, self.last_band()]

    def _frame(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(columns, index=period_index(self.periods, self.frequency))
