"""Impulse responses at chosen dates, and the variance decomposition that follows from them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from bvar.dynamics import impulse_responses
from bvar.fit.system import System, explosive_warnings, largest_root, require_finite
from bvar.forecast import draws as uncertainty
from estimation.errors import InputError, require_count
from estimation.results.records import Result
from estimation.runtime.jit import tuned_jit

MOST_DATES = 4

_responses = tuned_jit(jax.vmap(impulse_responses, in_axes=(0, 0, None)), static_argnums=2)


@dataclasses.dataclass(frozen=True, kw_only=True)
class DatedResponses:
    """The responses with one date's coefficients, from step 0, the impact.

    Attributes
    ----------
    point, bands : dict
        By shock, then by the variable that responds.
    variance_shares : dict
        By shock, then by variable: the shock's share of the forecast error variance.
    """

    point: dict[str, dict[str, np.ndarray]]
    bands: dict[str, dict[str, uncertainty.Bands]]
    variance_shares: dict[str, dict[str, np.ndarray]]
    largest_root: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Responses(Result):
    """Responses to shocks of one standard deviation, identified in the order of `variables`."""

    result_type = "bvar.responses"

    variables: tuple[str, ...]
    horizon: int
    dates: dict[str, DatedResponses]
    cumulated: tuple[str, ...]
    smoothed: bool
    levels: tuple[float, ...]
    draws: int

    def headline(self) -> str:
        """Say whose coefficients are used, and how shocks are identified."""
        return (
            f"Responses to shocks of one standard deviation, with the "
            f"{'smoothed' if self.smoothed else 'filtered'} coefficients of "
            f"{' and '.join(self.dates)}.\nRecursive order: {', '.join(self.variables)}."
            + (f" Cumulated: {', '.join(self.cumulated)}." if self.cumulated else "")
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the responses with their bands, and the variance decomposition."""
        dated, names = self.dates.values(), self.variables
        keys = [key for level in self.levels for key in uncertainty.band_keys(level)]
        index = pd.MultiIndex.from_product(
            [list(self.dates), names, names, range(self.horizon + 1)],
            names=["date", "shock", "variable", "step"],
        )
        cells = [(at, shock, name) for at in dated for shock in names for name in names]
        columns = {"response": np.concatenate([at.point[s][v] for at, s, v in cells])}
        columns |= {k: np.concatenate([at.bands[s][v][k] for at, s, v in cells]) for k in keys}
        shares = np.concatenate([at.variance_shares[s][v] for at, s, v in cells])
        return {
            "responses": pd.DataFrame(columns, index=index),
            "variance_decomposition": pd.DataFrame({"share": shares}, index=index),
        }

    def last_shares(self) -> pd.DataFrame:
        """Give each variable's error variance at the horizon, in percent by shock."""
        rows = {
            (date, name): [100 * at.variance_shares[shock][name][-1] for shock in self.variables]
            for date, at in self.dates.items()
            for name in self.variables
        }
        index = pd.MultiIndex.from_tuples(rows, names=["date", "variable"])
        shocks = pd.Index(self.variables, name=f"% of variance at step {self.horizon} due to")
        return pd.DataFrame(list(rows.values()), index=index, columns=shocks).round(1)

    def _summary_tables(self) -> list[pd.DataFrame]:
        steps = sorted({0, 1, self.horizon // 4, self.horizon // 2, self.horizon})
        rows = {
            (shock, name, date): at.point[shock][name][steps]
            for shock in self.variables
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
        paths = np.array(_responses(states, impacts, horizon))
        require_finite("An impulse response", paths)
        paths[:, :, cumulated] = paths[:, :, cumulated].cumsum(axis=1)
        return paths

    def by_shock(array: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        return {shock: system.by_name(part) for shock, part in system.by_name(array).items()}

    def at(row: int) -> DatedResponses:
        known = system.posterior(row, bool(smoothed))
        point = compute(known.states.mean[None], np.linalg.cholesky(known.sigma)[None])[0]
        sampler = uncertainty.Sampler(known, seed)
        drawn = uncertainty.in_batches(
            lambda size: compute(sampler.states(size), sampler.impacts(size)),
            draws,
            cells + 3 * known.states.mean.size,
        )
        edges = {k: by_shock(e) for k, e in uncertainty.quantile_bands(drawn, levels).items()}
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (point**2).cumsum(axis=0)
            shares = squares / squares.sum(axis=2, keepdims=True)
        require_finite("The variance decomposition", shares)
        return DatedResponses(
            point=by_shock(point),
            bands={
                shock: {
                    name: {k: e[shock][name] for k, e in edges.items()} for name in system.names
                }
                for shock in system.names
            },
            variance_shares=by_shock(shares),
            largest_root=largest_root(known.states.mean),
        )

    found = {system.calendar.label(row): at(row) for row in sorted(rows or {system.last})}
    explosive = [
        w for date, one in found.items() for w in explosive_warnings(one.largest_root, date)
    ]
    return Responses(
        variables=system.names,
        horizon=horizon,
        dates=found,
        cumulated=tuple(system.names[i] for i in cumulated),
        smoothed=bool(smoothed),
        levels=levels,
        draws=draws,
        warnings=tuple(dict.fromkeys([*system.warnings, *explosive])),
        provenance=system.provenance(seed),
    )
