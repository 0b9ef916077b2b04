"""Forecasts, and the shocks that meet conditions on them.

A path is linear in the future shocks z, in standard deviations, and so are its conditions:
``x = mean + loadings z``. They are met by the smallest change of the shocks that are allowed,

    z + pinv(loadings) (x* - x)

which for normal shocks is a draw from their conditional distribution (Waggoner and Zha 1999).
Every shock comes as a surprise. The conditions do not revise the parameters or today's state.
"""

import dataclasses
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dge.estimation.draws import (
    PATHS,
    Analysis,
    Bands,
    Draws,
    Names,
    Smoothing,
    bands_of,
    entry,
    pick,
    root_of,
)
from dge.estimation.likelihood import Solved
from dge.estimation.responses import LONGEST_HORIZON, impulse_responses, propagate
from estimation import ranges
from estimation.caller import option
from estimation.conditions import Restrictions, Written, read_conditions
from estimation.dates import Calendar, period_index
from estimation.errors import InputError, require_count
from estimation.results.bands import LEVEL

_RECENT = 24
_UNLIKELY = 0.01


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Analysis):
    """A forecast of the model's variables, without their measurement errors.

    Attributes
    ----------
    point, unconditional : dict
        Each variable's path under the smallest shocks that meet the conditions, and under none.
    bands : dict
        By variable: `median`, `lower` and `upper` (90%), `lower_68` and so on.
    conditions, other_conditions
        The values that were set, NaN elsewhere; and the means, sums and ranges, in words.
    shocks : dict
        The shocks behind `point`, in standard deviations, for those in `via`.
    p_value : float or None
        The chance of shocks at least this large, by their sum of squares, if the model is right.
    recent : dict
        The last data, or the smoothed values of what is not observed.
    """

    result_type: ClassVar[str] = "dge.forecast"

    periods: tuple[str, ...]
    point: dict[str, np.ndarray]
    unconditional: dict[str, np.ndarray]
    bands: dict[str, Bands]
    conditions: dict[str, np.ndarray]
    other_conditions: tuple[str, ...]
    via: tuple[str, ...]
    shocks: dict[str, np.ndarray]
    p_value: float | None
    recent_periods: tuple[str, ...]
    recent: dict[str, np.ndarray]

    @property
    def index(self) -> pd.Index:
        """The periods forecast, as an index."""
        return period_index(self.periods, self.frequency)

    @property
    def covering(self) -> str:
        """A sentence on the uncertainty that the bands hold."""
        return self._covering("future shocks", "the present state")

    @property
    def frame(self) -> pd.DataFrame:
        """The point forecasts, by period."""
        return pd.DataFrame(self.point, self.index)

    def intervals(self, variable: str, level: float = LEVEL) -> pd.DataFrame:
        """Give the median and the band of a variable; `level` is 68, 90 or 95."""
        bands = entry("variable", variable, self.bands)
        return self._table(bands, self.index, self._units(variable), level)

    def headline(self) -> str:
        """Say what was forecast, and how large the shocks behind any conditions are."""
        lines = [
            f"{self.model}: forecast{' in logs' * self.in_logs} from {self.periods[0]} to "
            f"{self.periods[-1]}, {self.basis}",
            self.covering,
        ]
        if self.shocks:
            stated = [f"the values set for {name}" for name in self.conditions]
            sizes = pd.DataFrame(self.shocks, self.periods).abs().stack()
            period, shock = sizes.idxmax()
            need = (
                f"The largest is {shock} in {period}, at {sizes.max():.1f} standard deviations."
                if sizes.max() > 1e-9
                else "The forecast without conditions meets them already."
            )
            lines.append(
                f"Conditions: {'; '.join([*stated, *self.other_conditions])}. They are met by "
                f"surprises in {', '.join(self.via)}. {need}"
            )
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the forecast and its 90% bands; with conditions, their shocks and the baseline."""
        bands = {name: self.intervals(name).rename_axis(columns=None) for name in self.bands}
        tables = {"forecast": self.frame, "bands": pd.concat(bands, names=["variable"])}
        more = {"unconditional": self.unconditional, "shocks": self.shocks} if self.shocks else {}
        return tables | {name: pd.DataFrame(paths, self.index) for name, paths in more.items()}

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.frame.iloc[:, :8].round(12)]


def _loadings(
    wanted: Restrictions, responses: np.ndarray, allowed: int, via: list[str]
) -> np.ndarray:
    """Give the targets' (m, periods, allowed) slopes in the last shocks, if those can meet them."""
    horizon = responses.shape[1]
    lags = np.arange(horizon) - np.arange(horizon)[:, None]  # from a shock's date to a later one
    every = np.array(
        [
            (np.where(lags >= 0, responses[:, lags, variable], 0) @ weights).T
            for variable, weights in zip(wanted.variables, wanted.weights, strict=True)
        ]
    )
    slopes = every[..., -allowed:].reshape(len(wanted), -1)
    own = np.zeros(len(wanted))  # the part of each target that the earlier ones do not decide
    own[: slopes.shape[1]] = np.abs(np.diag(np.linalg.qr(slopes.T, mode="r")))
    size = np.maximum(np.linalg.norm(every, axis=(1, 2)), 1e-4 * np.abs(responses).max())
    if (stuck := own <= 1e-9 * size).any():
        raise InputError(
            f"The condition on {wanted.labels[stuck.argmax()]} cannot be met: {', '.join(via)} "
            "cannot move it by then, or not without breaking the other conditions. Drop it, or "
            f"allow other shocks with {option('via')}."
        )
    return slopes


def _simulate(
    draws: Draws,
    solved: Solved,
    found: Smoothing,
    rows: list[int],
    plan: tuple[Restrictions, list[str], int],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Give the unconditional path, the point and random paths, the point's shocks, and their df."""
    (wanted, via, horizon), lagged = plan, draws.lagged
    # Putting the allowed shocks last lets them move alone, even if shocks are correlated.
    order = np.argsort([name in via for name in draws.shocks], kind="stable")
    impulses = root_of(solved.shock_cov[order][:, order])[np.argsort(order)]
    count = -(-PATHS // len(draws.solutions))
    z = rng.standard_normal((1 + count, horizon, len(order)))
    doubt = rng.standard_normal((1 + count, len(found.last_cov)))
    z[0] = doubt[0] = 0
    variances, axes = np.linalg.eigh(found.last_cov)
    states = found.states[-1] + doubt @ (axes * np.sqrt(variances.clip(0))).T
    times = draws.posed.sample.times[-1] + np.arange(1, horizon + 1)
    trend = (solved.level + times[:, None] * solved.slope)[:, rows]

    def paths_after(z: np.ndarray) -> np.ndarray:
        start = states @ solved.loading[lagged].T
        return trend + propagate(solved.loading, lagged, rows, start, z @ impulses.T)

    free = paths_after(z)
    if not len(wanted):
        return free[0], free, z[0, :, :0], 0
    responses = impulse_responses(solved.loading, lagged, rows, impulses, horizon)
    slopes = _loadings(wanted, responses, len(via), via)
    usable, reached = z[..., -len(via) :].reshape(len(z), -1), wanted.measure(free)
    likeliest, binding = ranges.likeliest(wanted, reached[0], slopes)
    targets = np.tile(likeliest, (len(z), 1))
    if wanted.has_ranges:
        means, each = (
            (reached - usable @ slopes.T)[1:],
            np.broadcast_to(slopes, (count, *slopes.shape)),
        )
        targets[1:] = ranges.drawn(wanted, means, each, usable[1:], likeliest, rng)
    basis, triangle = np.linalg.qr(slopes.T)
    change = basis @ np.linalg.solve(triangle.T, (targets - reached).T)
    z[..., -len(via) :] += change.T.reshape(len(z), horizon, -1)
    return free[0], paths_after(z), z[0, :, -len(via) :], len(wanted.values) + int(binding.sum())


def _allowed(draws: Draws, via: Names, wanted: Restrictions) -> list[str]:
    named, active = pick("shock", via, draws.shocks), draws.active_shocks
    if named and not wanted.conditions:
        raise InputError(
            f"{option('via')} says which shocks meet the conditions, and there are none."
        )
    if idle := [name for name in named if name not in active]:
        raise InputError(f"The shock {idle[0]} has no variance, so it cannot meet a condition.")
    return [name for name in active if name in named or not named]


def forecast(
    draws: Draws, horizon: int, conditions: Written, via: Names, variables: Names, seed: int
) -> Forecast:
    """Simulate from each draw's smoothed state, meeting any conditions."""
    horizon = require_count("horizon", horizon, 1, LONGEST_HORIZON)
    rng = np.random.default_rng(require_count("seed", seed, 0, 2**63 - 1))
    ends, total = [], np.zeros(())
    for solved in draws.solutions:
        found = draws.smooth(solved)
        total = total + found.values
        ends.append(
            found._replace(states=found.states[-1:].copy(), values=total[:0], deviations=total[:0])
        )
    inferred = pd.DataFrame(total / len(ends), draws.data.index, draws.variables)
    past = draws.data.reindex(columns=draws.variables).fillna(inferred)
    stated = read_conditions(conditions, past, horizon)
    chosen = draws.chosen(variables, *(draws.variables[c.variable] for c in stated.conditions))
    rows, allowed = list(chosen.values()), _allowed(draws, via, stated)
    wanted = dataclasses.replace(
        stated, variables=np.array([rows.index(v) for v in stated.variables], int)
    )
    runs = [
        _simulate(draws, solved, end, rows, (wanted, allowed, horizon), rng)
        for solved, end in zip(draws.solutions, ends, strict=True)
    ]
    free, paths, shocks, freedom = map(np.array, zip(*runs, strict=True))
    squares = (shocks**2).sum(axis=(1, 2))
    p_value = float(np.where(freedom > 0, chdtrc(freedom.clip(1), squares), 1).mean())
    unlikely = (
        "The conditions need shocks that the model finds very unlikely (a chance of under "
        f"{_UNLIKELY:.0%}). People would probably stop being surprised, so read this with caution."
    )

    def by_name(array: np.ndarray, names: Any = chosen) -> dict[str, np.ndarray]:
        return dict(zip(names, np.moveaxis(array, -1, 0), strict=False))

    set_values = by_name(stated.points[:, rows])
    return Forecast(
        **dataclasses.replace(draws, provenance=draws.provenance.reseeded(seed)).fields(),
        periods=Calendar.of(past.index).labels(range(len(past), len(past) + horizon)),
        point=by_name(paths[:, 0].mean(axis=0)),
        unconditional=by_name(free.mean(axis=0)),
        bands={name: bands_of(p) for name, p in by_name(np.concatenate(paths[:, 1:])).items()},
        conditions={name: path for name, path in set_values.items() if np.isfinite(path).any()},
        other_conditions=stated.descriptions,
        via=tuple(allowed) if len(wanted) else (),
        shocks=by_name(shocks.mean(axis=0), allowed),
        p_value=p_value if len(wanted) else None,
        recent_periods=tuple(map(str, past.index[-_RECENT:])),
        recent={name: past[name].to_numpy()[-_RECENT:] for name in chosen},
        warnings=(*draws.warnings, *[unlikely] * (p_value < _UNLIKELY)),
    )
