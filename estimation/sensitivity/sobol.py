"""Global sensitivity: the share of an output's variance that each parameter accounts for."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array, lax

from estimation.caller import Progress, option
from estimation.errors import (
    ConvergenceError,
    InputError,
    LastroError,
    require_count,
    require_number,
    unknown_name,
)
from estimation.labels import name_of
from estimation.results.records import Result, format_number
from estimation.runtime.jit import require_float64
from estimation.runtime.workers import device_kind, run_tasks
from estimation.sensitivity.derivatives import Function, Output, Subject, solver_jit

MOST_SOLVES = 1_000_000
_FEWEST_SAMPLES = 16
_TASK = 64  # solves
_CPU_BATCH_SIZE = 2  # Solves in step wait for the slowest, and a failure takes fifty times as long.
_RESAMPLES = 200
_MOST_KEPT = 2048


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sobol(Result):
    """Sobol indices of one output, with parameters drawn uniformly and independently.

    Attributes
    ----------
    first_order, total : dict
        The share of the variance due to each parameter alone, and with its interactions.
    first_order_interval, total_interval : dict
        95% bootstrap intervals.
    samples, samples_used
        A sample is a set of solves, and is used only if none of them fails.
    solves, failed
        The numbers attempted, and of those that had no solution.
    draws, outcomes
        Up to 2,048 of the independent draws, and the output at each: NaN after a failure.
    failures : dict
        The parameters of up to 2,048 failed solves.
    """

    result_type = "sensitivity.sobol"

    title: str
    of: str
    ranges: dict[str, tuple[float, float]]
    first_order: dict[str, float]
    total: dict[str, float]
    first_order_interval: dict[str, tuple[float, float]]
    total_interval: dict[str, tuple[float, float]]
    mean: float
    percentiles: dict[str, float]
    samples: int
    samples_used: int
    solves: int
    failed: int
    draws: dict[str, np.ndarray]
    outcomes: np.ndarray
    failures: dict[str, np.ndarray]

    def headline(self) -> str:
        """Give the spread of the output, its main source, and the count of failures."""
        low, high = (format_number(self.percentiles[edge]) for edge in ("5%", "95%"))
        main = max(self.total, key=self.total.__getitem__)
        return (
            f"Global sensitivity of {self.of}: {self.title}.\n"
            f"{self.of} averages {format_number(self.mean)}, and lies between {low} and {high} "
            f"in 90% of the draws.\n{main} matters most: it has a part in "
            f"{min(self.total[main], 1):.0%} of the variance.\n"
            f"{self.failed:,} of {self.solves:,} solves failed."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the indices, the draws and any failures."""
        rows = {
            name: [*ends, self.first_order[name], *self.first_order_interval[name]]
            + [self.total[name], *self.total_interval[name]]
            for name, ends in self.ranges.items()
        }
        columns = ["from", "to", "first order", "first low", "first high"]
        columns += ["total", "total low", "total high"]
        indices = pd.DataFrame(list(rows.values()), pd.Index(rows, name="parameter"), columns)
        indices[columns[2:]] = indices[columns[2:]].round(4) + 0.0
        outcomes = pd.Series(self.outcomes, name=self.of)
        tables = {
            "indices": indices.sort_values("total", ascending=False),
            "draws": pd.concat([pd.DataFrame(self.draws), outcomes], axis=1),
        }
        return tables | ({"failures": pd.DataFrame(self.failures)} if self.failed else {})


class _Outcomes(NamedTuple):
    values: Array


@functools.partial(solver_jit, remember=_Outcomes, static_argnums=(0, 1, 2))
def _solve_all(
    function: Function, static: Any, batch_size: int, data: Any, row: Array, points: Array
) -> _Outcomes:
    solve = jax.vmap(lambda point: function(static, point, data)[row])
    return _Outcomes(lax.map(solve, points.reshape(-1, batch_size, points.shape[1])).ravel())


def _task(
    function: Function,
    static: Any,
    batch_size: int,
    data: Any,
    row: np.ndarray,
    centre: np.ndarray,
    varied: np.ndarray,
    draws: np.ndarray,
) -> tuple[np.ndarray]:
    points = np.tile(centre, (_TASK, 1))
    points[: len(draws), varied] = draws
    return (
        np.asarray(_solve_all(function, static, batch_size, data, row, points).values)[
            : len(draws)
        ],
    )


def checked_ranges(over: Any) -> dict[str, tuple[float, float]]:
    """Check that each name has a low and a high end."""
    if not isinstance(over, Mapping) or not over:
        raise InputError("over must give parameters their ranges, as in {'sigma': (1, 3)}.")
    return {str(name): checked_range(name, ends) for name, ends in over.items()}


def checked_range(name: str, ends: Any) -> tuple[float, float]:
    """Check a pair of numbers, the lower first."""
    ends = ends.tolist() if hasattr(ends, "tolist") else ends
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The range of {name} must be (low, high), not {repr(ends)[:100]}.")
    low, high = (require_number(name, end, -1e100, 1e100) for end in ends)
    if low >= high:
        raise InputError(f"The range of {name}, {low:g} to {high:g}, must rise. Put the low first.")
    return low, high


def _require_fit(subject: Subject, output: Output, ranges: dict[str, tuple[float, float]]) -> None:
    if output.rows.ndim:
        entry = output.labels[0] if output.labels else ",".join("0" * output.rows.ndim)
        example = f"{name_of(output.name)}[{entry}]"
        raise InputError(
            f"Sobol indices are of one number. Pick an entry, such as {option('of', example)}."
        )
    for name, ends in ranges.items():
        if name not in subject.parameters:
            raise unknown_name("parameter that can vary continuously", name, subject.parameters)
        for end in ends:
            require_number(name, end, *subject.limits.get(name, (-np.inf, np.inf)), "[]")


def _design(ranges: np.ndarray, samples: int, seed: int) -> np.ndarray:
    """Give two sets of draws A and B, then A with each column from B: (d + 2, samples, d)."""
    from scipy.stats import qmc

    count = len(ranges)
    unit = qmc.Sobol(2 * count, bits=64, rng=seed).random(samples)
    a, b = (qmc.scale(half, *ranges.T) for half in np.hsplit(unit, 2))
    return np.stack([a, b, *(np.where(np.arange(count) == i, b, a) for i in range(count))])


def _indices(outcomes: np.ndarray) -> np.ndarray:
    """Give the first-order and total indices, (2, d), from any number of whole samples."""
    from scipy.stats import sobol_indices

    # SciPy wants a power of two. Samples at the mean add nothing to any of its sums.
    size = 1 << (outcomes.shape[1] - 1).bit_length()
    centred = outcomes - outcomes[:2].mean()
    padded = np.pad(centred, [(0, 0), (0, size - outcomes.shape[1])])[:, None]
    count = len(outcomes) - 2
    # With one parameter SciPy drops an axis that it needs, so the last is given twice.
    mixed = np.concatenate([padded[2:], padded[-1:]])
    found = sobol_indices(func={"f_A": padded[0], "f_B": padded[1], "f_AB": mixed}, n=size)
    return np.stack([found.first_order[:count], found.total_order[:count]])


def _is_allowed(subject: Subject, changes: dict[str, float]) -> bool:
    try:
        subject.check(changes)
    except InputError:
        return False
    return True


def _remarks(subject: Subject, changes: dict[str, float]) -> list[str]:
    where = ", ".join(f"{name} = {value:.6g}" for name, value in changes.items())
    try:
        remarks = list(subject.inspect(changes))
    except LastroError as error:
        remarks = [str(error)]
    return [f"At {where}: {remark}" for remark in remarks[:1]]


def sobol(
    subject: Subject,
    output: Output,
    over: Any,
    samples: int,
    seed: int,
    progress: Progress | None = None,
) -> Sobol:
    """Estimate the indices from ``samples * (len(over) + 2)`` solves, by Saltelli's scheme."""
    require_float64()
    ranges, seed = checked_ranges(over), require_count("seed", seed, 0, 2**63 - 1)
    _require_fit(subject, output, ranges)
    names = list(ranges)
    samples = require_count("samples", samples, _FEWEST_SAMPLES, MOST_SOLVES // (len(names) + 2))
    if samples & (samples - 1):
        below = 1 << (samples.bit_length() - 1)
        raise InputError(f"samples must be a power of two, such as {option('samples', below)}.")
    points = _design(np.array(list(ranges.values())), samples, seed).reshape(-1, len(names))

    def named(point: np.ndarray) -> dict[str, float]:
        return dict(zip(names, point.tolist(), strict=True))

    allowed = np.flatnonzero([_is_allowed(subject, named(point)) for point in points])
    batches = [allowed[first : first + _TASK] for first in range(0, len(allowed), _TASK)]
    batch_size = _CPU_BATCH_SIZE if device_kind() == "cpu" else _TASK
    varied = np.array([list(subject.parameters).index(name) for name in names])
    shared = subject.function, subject.static, batch_size, subject.data, output.rows, subject.point
    solved = run_tasks(_task, (*shared, varied), (points[batch] for batch in batches))
    values = np.full(len(points), np.nan)
    for batch, (found,) in zip(batches, solved, strict=True):
        values[batch] = np.where(np.isfinite(found), found, np.nan)
        if progress:
            progress(int(batch[-1]) + 1, len(points))

    failed, outcomes = np.isnan(values), values.reshape(-1, samples)
    whole = outcomes[:, ~np.isnan(outcomes).any(axis=0)]
    used, warnings = whole.shape[1], list(subject.warnings)
    if failed.any():
        count = f"{failed.sum():,} of {len(points):,} solves failed"
        example = " ".join(_remarks(subject, named(points[failed.argmax()])))
        if used < _FEWEST_SAMPLES:
            raise ConvergenceError(
                f"{count}, which leaves too few for Sobol indices. Narrow the ranges. {example}"
            )
        warnings.append(
            f"{count}, so the indices rest on {used:,} of {samples:,} samples, and describe only "
            f"the part of the ranges in which the model solves. {example}".strip()
        )
    independent = outcomes[:2].ravel()
    if np.ptp(whole[:2]) <= 1e-11 * max(np.abs(whole).max(), 1e-2):
        raise InputError(
            f"{output.name} stays at {whole[0, 0]:.6g} over these ranges, so it has no variance "
            "to explain. Choose another output, or other parameters."
        )
    for extreme in (np.nanargmin(values), np.nanargmax(values)):
        warnings += _remarks(subject, named(points[extreme]))

    rng = np.random.default_rng(seed)
    resampled = [_indices(whole[:, rng.integers(used, size=used)]) for _ in range(_RESAMPLES)]
    intervals = np.moveaxis(np.percentile(resampled, [2.5, 97.5], axis=0), 0, -1).tolist()
    first_order, total = map(named, _indices(whole))
    kept = slice(min(len(independent), _MOST_KEPT))
    return Sobol(
        title=subject.title,
        of=output.name,
        ranges=ranges,
        first_order=first_order,
        total=total,
        first_order_interval=dict(zip(names, map(tuple, intervals[0]), strict=True)),
        total_interval=dict(zip(names, map(tuple, intervals[1]), strict=True)),
        mean=float(np.nanmean(independent)),
        percentiles={f"{p}%": float(np.nanpercentile(independent, p)) for p in (5, 16, 50, 84, 95)},
        samples=samples,
        samples_used=used,
        solves=len(points),
        failed=int(failed.sum()),
        draws=dict(zip(names, points[kept].T.copy(), strict=True)),
        outcomes=independent[kept].copy(),
        failures=dict(zip(names, points[failed][:_MOST_KEPT].T.copy(), strict=True)),
        warnings=tuple(warnings),
        provenance=dataclasses.replace(subject.provenance, seed=seed),
    )
