"""Forecasts and policy scenarios, with names and dates."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bvar.fit.system import System
from bvar.forecast.conditions import read_conditions
from bvar.forecast.draws import Bands, band_keys
from bvar.forecast.projection import Outlook, Projection, incomplete_rows, project
from estimation.dates import period_index
from estimation.errors import InputError
from estimation.results.records import Result

_RECENT_ROWS = 24
_IMPLAUSIBLE = 0.01
_UNINFORMATIVE = 5  # times the width of the free forecast's band


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """One future. Paths are by variable, and start at step 1.

    Attributes
    ----------
    shocks : dict
        The unit-variance shocks that produce `point`.
    p_value : float or None
        The chance that ordinary shocks are at least as large as the conditions need: the
        upper tail of `shock_sum_of_squares`, a chi-square with a degree of freedom for
        each condition. None without conditions.
    """

    description: str
    point: dict[str, np.ndarray]
    bands: dict[str, Bands]
    shocks: dict[str, np.ndarray]
    shock_sum_of_squares: float
    p_value: float | None

    def verdict(self) -> str:
        """Say how unusual the shocks of a conditional scenario are."""
        assert self.p_value is not None
        word = "ordinary" if self.p_value >= 0.1 else "unusual"
        word = "implausible" if self.p_value < _IMPLAUSIBLE else word
        chance = f"= {self.p_value:.2g}" if self.p_value >= 0.001 else "< 0.001"
        chance = "> 0.99" if self.p_value > 0.99 else chance
        return f"the shocks are {word} (sum of squares {self.shock_sum_of_squares:.4g}, p {chance})"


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

    def headline(self) -> str:
        """Say what is imposed, and how unusual each scenario is."""
        lines = [f"Forecast for {self.periods[0]} to {self.periods[-1]}."]
        if not self.conditions:
            return lines[0]
        lines.append(f"Conditions: {self.describe_conditions()}.")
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
        parts = []
        for name, path in self.conditions.items():
            steps = np.flatnonzero(~np.isnan(path))
            first, last = self.periods[steps[0]], self.periods[steps[-1]]
            when = f"in {first}" if len(steps) == 1 else f"from {first} to {last}"
            if len(steps) <= steps[-1] - steps[0]:
                when = f"in {len(steps)} periods {when}"
            start, end = path[steps[0]], path[steps[-1]]
            what = f"going from {start:g} to {end:g}" if np.ptp(path[steps]) else f"at {start:g}"
            parts.append(f"{name} {what} {when}")
        return "; ".join(parts)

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
        if not self.conditions:
            return tables | {"comparison": self.comparison()}
        shocks = {k: self._frame(s.shocks) for k, s in self.scenarios.items() if k != "A"}
        implied = pd.concat(shocks, names=["scenario"])
        return {"comparison": self.comparison(), **tables, "shocks": implied}

    def last_band(self) -> pd.DataFrame:
        """Give the widest band in the last period, for each variable."""
        level = self.levels[-1]
        lower, upper = band_keys(level)
        rows = {
            name: [self.bands[name][lower][-1], path[-1], self.bands[name][upper][-1]]
            for name, path in self.point.items()
        }
        labels = [f"lower {level:g}%", "point", f"upper {level:g}%"]
        scenario = f", {list(self.scenarios)[-1]}" if self.conditions else ""
        return pd.DataFrame(rows, index=pd.Index(labels, name=self.periods[-1] + scenario))

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.comparison() if self.conditions else self._frame(self.point), self.last_band()]

    def _frame(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(columns, index=period_index(self.periods, self.frequency))


def forecast(system: System, outlook: Outlook, conditions: Any, via: Any) -> Forecast:
    """Compute scenario A, B if there are conditions, and C if `via` names shocks."""
    wanted = read_conditions(conditions, system, outlook.horizon)
    count = int((~np.isnan(wanted)).sum())
    chosen = [] if via is None else system.positions(via, "shock")
    if chosen and not count:
        raise InputError(
            "via names the shocks that meet the conditions, but there is no condition."
        )
    via_names = tuple(system.names[shock] for shock in chosen)
    shock_sets = [list(range(len(system.names)))] * bool(count) + [chosen] * bool(chosen)
    descriptions = {
        "A": "no conditions",
        "B": "conditions met by all shocks",
        "C": f"conditions met by {' and '.join(via_names)} shocks alone",
    }
    projections = project(system, system.posterior(), outlook, wanted, shock_sets)
    scenarios = {
        key: _scenario(system, projection, descriptions[key], 0 if key == "A" else count)
        for key, projection in zip("ABC", projections, strict=False)
    }
    asked = list(scenarios.values())[-1]
    rows = len(system.values)
    recent = range(max(0, rows - _RECENT_ROWS), rows)
    simulated = outlook.bands == "full"
    return Forecast(
        periods=system.calendar.labels(range(rows, rows + outlook.horizon)),
        frequency=system.calendar.frequency,
        point=asked.point,
        bands=asked.bands,
        shocks=asked.shocks,
        shock_sum_of_squares=asked.shock_sum_of_squares,
        p_value=asked.p_value,
        conditions={
            k: path for k, path in system.by_name(wanted).items() if np.isfinite(path).any()
        },
        via=via_names,
        scenarios=scenarios,
        band_method=outlook.bands,
        levels=tuple(outlook.levels),
        draws=outlook.draws if simulated else None,
        recent_periods=system.calendar.labels(recent),
        recent=system.by_name(system.values[recent.start :]),
        warnings=(*system.warnings, *_warnings(system, scenarios, projections, outlook)),
        provenance=system.provenance(outlook.seed if simulated else None),
    )


def _scenario(system: System, projection: Projection, description: str, count: int) -> Scenario:
    squares = float((projection.shocks**2).sum())
    return Scenario(
        description=description,
        point=system.by_name(projection.point),
        bands={
            name: {key: np.array(edge[:, i]) for key, edge in projection.bands.items()}
            for i, name in enumerate(system.names)
        },
        shocks=system.by_name(projection.shocks),
        shock_sum_of_squares=squares,
        p_value=float(chdtrc(count, squares)) if count else None,
    )


def _warnings(
    system: System, scenarios: dict[str, Scenario], projections: list[Projection], outlook: Outlook
) -> list[str]:
    warnings = []
    if incomplete_rows(system):
        warnings.append(
            "The forecast needs values that are missing at the end of the sample. They are "
            "inferred from the values observed around them."
        )
    lower, upper = band_keys(outlook.levels[-1])
    widths = [projection.bands[upper] - projection.bands[lower] for projection in projections]
    for (key, scenario), width in zip(scenarios.items(), widths, strict=True):
        if scenario.p_value is not None and scenario.p_value < _IMPLAUSIBLE:
            largest = max(np.abs(path).max() for path in scenario.shocks.values())
            warnings.append(
                f"Scenario {key} needs shocks of up to {largest:.3g} standard deviations. People "
                "would notice such a change of regime, and the estimated relations may not hold."
            )
        if (ratio := (width / widths[0]).max()) > _UNINFORMATIVE:
            warnings.append(
                f"Scenario {key}'s bands are up to {ratio:,.0f} times as wide as A's: the allowed "
                "shocks have a weak or uncertain hold on the conditioned variables, and must "
                "offset all other shocks too. Allow more shocks; simple bands show how much of "
                "the width is left when the parameters are taken as known."
            )
    return warnings
