"""Impulse responses at chosen dates, and the variance decomposition that follows from them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvar.fit.cautions import explosive_warnings
from bvar.fit.system import System, require_finite
from bvar.forecast import draws as uncertainty
from bvar.identification.rotations import SignRestrictions, identify, responses_of
from bvar.identification.signs import Signs
from estimation.errors import InputError, require_count, unknown_name
from estimation.results.bands import LEVEL, band_table
from estimation.results.records import Result

MOST_DATES = 4


@dataclasses.dataclass(frozen=True, kw_only=True)
class DatedResponses:
    """The responses with one date's coefficients, from step 0, the impact.

    Attributes
    ----------
    point, median, bands : dict
        By shock, then by the variable that responds.
    variance_shares : dict
        By shock, then by variable: the shock's share of the forecast error variance.
    identification : SignRestrictions or None
        None if the shocks are identified by the order of the variables.
    """

    point: dict[str, dict[str, np.ndarray]]
    bands: dict[str, dict[str, uncertainty.Bands]]
    variance_shares: dict[str, dict[str, np.ndarray]]
    largest_root: float
    median: dict[str, dict[str, np.ndarray]] | None = None
    identification: SignRestrictions | None = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Responses(Result):
    """Responses to shocks of one standard deviation, identified by order or by signs."""

    result_type = "bvar.responses"

    variables: tuple[str, ...]
    horizon: int
    dates: dict[str, DatedResponses]
    cumulated: tuple[str, ...]
    smoothed: bool
    levels: tuple[float, ...]
    draws: int
    model: str = "paper"

    @property
    def shocks(self) -> tuple[str, ...]:
        """The shocks' names."""
        return tuple(next(iter(self.dates.values())).point)

    @property
    def frame(self) -> pd.DataFrame:
        """The responses by date, shock and step, with a column for each variable."""
        steps = pd.RangeIndex(self.horizon + 1)
        parts = {
            (date, shock): pd.DataFrame(paths, steps)
            for date, at in self.dates.items()
            for shock, paths in at.point.items()
        }
        return pd.concat(parts, names=["date", "shock", "step"])

    def intervals(
        self, shock: str | None = None, variable: str | None = None, level: float = LEVEL
    ) -> pd.DataFrame:
        """Give the median response inside a band.

        Parameters
        ----------
        shock, variable : str, optional
            By default, all.
        level : float
            One of `levels`.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by date, shock, variable and step.
        """
        lower, upper = uncertainty.check_level(level, self.levels)
        table = self.tables()["responses"]
        for what, name, known in (
            ("shock", shock, self.shocks),
            ("variable", variable, self.variables),
        ):
            if name is not None and name not in known:
                raise unknown_name(what, name, known)
            table = table if name is None else table.xs(name, level=what)
        ends = table.reindex(columns=[lower, "median", upper]).to_numpy().T
        return band_table(ends, table.index, f"units of {variable or 'each series'}", level)

    def headline(self) -> str:
        """Say whose coefficients are used, and how shocks are identified."""
        how = [
            f"{date}: " * (len(self.dates) > 1) + at.identification.describe()
            for date, at in self.dates.items()
            if at.identification
        ]
        return (
            f"Responses to shocks of one standard deviation, with the "
            f"{'smoothed' if self.smoothed else 'filtered'} coefficients "
            f"{'and the volatility ' * (self.model == 'robust')}of {' and '.join(self.dates)}.\n"
            + "\n".join(how or [f"Recursive order: {', '.join(self.variables)}."])
            + (f" Cumulated: {', '.join(self.cumulated)}." if self.cumulated else "")
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the responses with their bands, and the variance decomposition."""
        dated, names = self.dates.values(), self.variables
        keys = [key for level in self.levels for key in uncertainty.band_keys(level)]
        index = pd.MultiIndex.from_product(
            [list(self.dates), self.shocks, names, range(self.horizon + 1)],
            names=["date", "shock", "variable", "step"],
        )
        cells = [(at, shock, name) for at in dated for shock in self.shocks for name in names]
        columns = {"response": np.concatenate([at.point[s][v] for at, s, v in cells])}
        columns |= {k: np.concatenate([at.bands[s][v][k] for at, s, v in cells]) for k in keys}
        if medians := [at.median[s][v] for at, s, v in cells if at.median]:
            columns["median"] = np.concatenate(medians)
        shares = np.concatenate([at.variance_shares[s][v] for at, s, v in cells])
        return {
            "responses": pd.DataFrame(columns, index=index),
            "variance_decomposition": pd.DataFrame({"share": shares}, index=index),
        }

    def last_shares(self) -> pd.DataFrame:
        """Give each variable's error variance at the horizon, in percent by shock."""
        rows = {
            (date, name): [100 * at.variance_shares[shock][name][-1] for shock in self.shocks]
            for date, at in self.dates.items()
            for name in self.variables
        }
        index = pd.MultiIndex.from_tuples(rows, names=["date", "variable"])
        shocks = pd.Index(self.shocks, name=f"% of variance at step {self.horizon} due to")
        return pd.DataFrame(list(rows.values()), index=index, columns=shocks).round(1)

    def _summary_tables(self) -> list[pd.DataFrame]:
        steps = sorted({0, 1, self.horizon // 4, self.horizon // 2, self.horizon})
        rows = {
            (shock, name, date): at.point[shock][name][steps]
            for shock in self.shocks
            for name in self.variables
            for date, at in self.dates.items()
        }
        index = pd.MultiIndex.from_tuples(rows, names=["shock", "variable", "date"])
        brief = pd.DataFrame(list(rows.values()), index, pd.Index(steps, name="step"))
        return [brief if len(self.dates) > 1 else brief.droplevel("date"), self.last_shares()]


def responses(
    system: System,
    *,
    horizon: int,
    dates: Any,
    cumulated: Sequence[int],
    smoothed: bool,
    signs: Signs,
    levels: Any,
    draws: int,
    seed: int,
) -> Responses:
    """Compute the responses at each of `dates`, or at the last date if there are none."""
    horizon = require_count("horizon", horizon, 1, uncertainty.LONGEST_HORIZON)
    levels = uncertainty.checked_levels(levels)
    draws, seed = uncertainty.checked_draws(draws, seed)
    count = len(system.names)
    cells = (horizon + 1) * count**2
    uncertainty.require_affordable(draws, cells, cells * count * system.lags)
    listed = [] if dates is None else [dates] if np.ndim(dates) == 0 else list(dates)
    rows = {system.calendar.row_within(d, system.lags, system.last, "The date") for d in listed}
    if len(rows) > MOST_DATES:
        raise InputError(f"At most {MOST_DATES} dates can be compared, not {len(rows)}.")

    def compute(states: np.ndarray, impacts: np.ndarray) -> np.ndarray:
        paths = np.array(
            responses_of(states[..., : system.design.lag_states.stop], impacts, horizon)
        )
        require_finite("An impulse response", paths)
        if signs:  # A zero restriction gives zero, not a rounding error.
            paths[np.abs(paths) < 1e-12 * np.abs(paths[:, :1]).max(axis=3, keepdims=True)] = 0
        paths[:, :, cumulated] = paths[:, :, cumulated].cumsum(axis=1)
        return paths

    warnings = list(system.warnings)

    def at(row: int) -> DatedResponses:
        known, date = system.posterior(row, bool(smoothed)), system.calendar.label(row)
        identified = identify(system, known, signs, seed)
        identified.require_affordable(draws)

        def by_shock(array: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
            return {s: system.by_name(array[..., i]) for i, s in enumerate(identified.names)}

        point = compute(known.states.mean[None], identified.impact[None])[0]
        sampler, select = uncertainty.Sampler(known, seed), identified.selector(seed)
        drawn = uncertainty.in_batches(
            lambda size: compute(
                *select(sampler.parameters, size) if select else sampler.parameters(size)
            ),
            draws,
            cells + 3 * known.states.mean.size,
        )[..., : len(identified.names)]
        bands = uncertainty.quantile_bands(drawn, levels)
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (point**2).cumsum(axis=0)
            shares = squares / squares.sum(axis=2, keepdims=True)
        require_finite("The variance decomposition", shares)

        root = system.largest_root(known.states.mean)
        warnings.extend([*identified.warnings, *explosive_warnings(system, root, date)])
        lower, upper = (bands[key] for key in uncertainty.band_keys(levels[-1]))
        terms = np.where(np.isin(range(count), cumulated), np.arange(1, horizon + 2)[:, None], 1)
        widths = ((upper - lower) / terms[..., None]).swapaxes(1, 2)
        if (runaway := uncertainty.runaway(widths, system.values).swapaxes(1, 2)).any():
            when, robust = f"step {runaway.any(axis=(1, 2)).argmax()}", system.design.is_robust
            warnings.append(uncertainty.runaway_warning(f"Some bands for {date}", when, robust))
            bands = {key: np.where(runaway & robust, np.nan, edge) for key, edge in bands.items()}
        edges = {key: by_shock(edge) for key, edge in bands.items()}
        return DatedResponses(
            point=by_shock(point),
            median=by_shock(uncertainty.median(drawn)),
            bands={
                shock: {
                    name: {k: e[shock][name] for k, e in edges.items()} for name in system.names
                }
                for shock in identified.names
            },
            variance_shares=by_shock(shares),
            largest_root=root,
            identification=identified.record(),
        )

    found = {system.calendar.label(row): at(row) for row in sorted(rows or {system.last})}
    return Responses(
        model=system.model,
        variables=system.names,
        horizon=horizon,
        dates=found,
        cumulated=tuple(system.names[i] for i in cumulated),
        smoothed=bool(smoothed),
        levels=levels,
        draws=draws,
        warnings=tuple(dict.fromkeys(warnings)),
        provenance=system.provenance(seed),
    )
