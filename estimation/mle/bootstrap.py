"""The parametric bootstrap: simulate from the estimates, and estimate again in batches."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimation.caller import Progress
from estimation.errors import ConvergenceError
from estimation.mle.bfgs import Status
from estimation.mle.local_search import climb
from estimation.mle.problem import Likelihood, Problem, Simulator
from estimation.options import BootstrapOptions
from estimation.parameters import START_MARGIN, Space
from estimation.runtime.jit import require_float64
from estimation.runtime.workers import run_tasks

_BATCH = 10
_TOLERANCE = 1e-6
_JITTER = 0.04
# These are in the search's coordinates, which run from 0 to pi/2.
_ON_BOUND = 3e-3
_NEAREST, _FARTHEST = 0.01, math.pi / 2 - 0.01
_BISECTIONS = 6
_EXPECTED_IN_TAIL = 10  # series at each trial value, times the tail's probability


class Refits(NamedTuple):
    """A row for each refit that converged."""

    x: np.ndarray  # the search's coordinates
    values: np.ndarray  # a column for each of `Space.labels`


class Intervals(NamedTuple):
    """Refits, and what they say about each of `Space.labels`."""

    values: np.ndarray  # (refits, elements)
    lower: np.ndarray
    upper: np.ndarray
    share_on_bound: np.ndarray


def _refit_batch(
    objective: Likelihood,
    space: Space,
    data: Any,
    simulator: Simulator,
    params: dict[str, Any],
    starts: int,
    task: tuple[int, tuple[int, ...]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, seeds = task
    series_rng, start_rng = np.random.default_rng(seeds).spawn(2)
    centre = space.unconstrain(params, data, START_MARGIN)
    rows = []
    for new in itertools.islice(
        simulator.function(params, data, simulator.context, series_rng), count
    ):
        problem = Problem(contributions=objective, objective=objective, space=space, data=new)
        jitter = start_rng.normal(0, _JITTER, (starts - 1, centre.size))
        ends = climb(problem, [centre, *(centre + jitter)], _TOLERANCE)
        # A stall is a maximum at a jump of the likelihood, which a fit accepts too.
        finished = np.isin(ends.status, (Status.CONVERGED, Status.STALLED))
        x = ends.x[np.where(finished, ends.objective, -np.inf).argmax()]
        rows.append((x, space.flatten(space.constrain(x, new), np), finished.any()))
    x, values, converged = map(np.array, zip(*rows, strict=True))
    return x, values, converged


def refit(
    problem: Problem,
    simulator: Simulator,
    params: Mapping[str, Any],
    count: int,
    starts: int,
    seeds: tuple[int, ...],
    on_done: Callable[[int], None] | None = None,
) -> Refits:
    """Simulate `count` data sets at `params`, and maximise each one's likelihood.

    The first start is `params` and the others are scattered around it. Each batch is
    seeded from its index, so the result does not depend on the workers.
    """
    arrays = {name: np.asarray(value, float) for name, value in params.items()}
    shared = problem.maximand, problem.space, problem.data, simulator, arrays, starts
    tasks = ((min(_BATCH, count - first), (first, *seeds)) for first in range(0, count, _BATCH))
    parts = []
    for part in run_tasks(_refit_batch, shared, tasks):
        parts.append(part)
        if on_done:
            on_done(len(part[0]))
    x, values, converged = map(np.concatenate, zip(*parts, strict=True))
    return Refits(x[converged], values[converged])


def _from_bound(x: np.ndarray) -> np.ndarray:
    return np.minimum(x, math.pi / 2 - x)


def _farthest_plausible(
    problem: Problem,
    params: Mapping[str, Any],
    column: int,
    tail: float,
    refits_at: Callable[[dict[str, Any]], Refits],
) -> float:
    """Find how far from its bound a parameter can be and still be estimated on it.

    Refits at an estimate on a bound mostly return to it, so their percentiles make far too
    short an interval (Andrews, 2000). This inverts a test instead: a value is rejected
    when data simulated there put the estimate on the bound less often than `tail`.
    """
    space, data = problem.space, problem.data
    x, element = space.unconstrain(params, data), np.flatnonzero(space.is_free)[column]
    bound = round(x[column] / (math.pi / 2)) * math.pi / 2

    def moved(distance: float) -> np.ndarray:
        trial, values = x.copy(), space.flatten(params, np)
        trial[column] = abs(bound - distance)
        values[element] = space.flatten(space.constrain(trial, data), np)[element]
        # The other parameters stay where they are, unless this one pushes them.
        inside = space.unconstrain(space.nest(values.tolist()), data)
        return space.flatten(space.constrain(inside, data), np)

    near, far = _NEAREST, _FARTHEST
    for _ in range(_BISECTIONS):
        middle = math.sqrt(near * far)
        ends = refits_at(space.nest(moved(middle).tolist())).x[:, column]
        rejected = (np.abs(ends - bound) < _ON_BOUND).sum() < tail * len(ends)
        near, far = (near, middle) if rejected else (middle, far)
    return float(moved(math.pi / 2 if far == _FARTHEST else far)[element])


def bootstrap(
    problem: Problem,
    simulator: Simulator,
    params: Mapping[str, Any],
    on_bound: np.ndarray,
    options: BootstrapOptions,
    progress: Progress | None = None,
) -> Intervals:
    """Give percentile intervals, or inverted tests for the elements marked `on_bound`.

    Raises
    ------
    ConvergenceError
        If fewer than half of the refits converge.
    """
    require_float64()
    space, count = problem.space, options.replicates
    free = np.flatnonzero(space.is_free)
    per_trial = min(count, math.ceil(_EXPECTED_IN_TAIL / options.tail))
    done, planned = 0, count + int(on_bound.sum()) * _BISECTIONS * per_trial

    def advance(more: int) -> None:
        nonlocal done
        done += more
        if progress:
            progress(done, planned)

    def refits_at(trial: dict[str, Any]) -> Refits:
        # The same shocks at every trial value keep the bisection from following noise.
        return refit(problem, simulator, trial, per_trial, 1, (1, options.seed), advance)

    advance(0)
    found = refit(
        problem, simulator, params, count, options.refit_starts, (0, options.seed), advance
    )
    if 2 * len(found.x) < count:
        raise ConvergenceError(
            f"Only {len(found.x)} of {count} refits converged, too few for intervals. "
            "Use more starts for each refit, or fit a smaller model."
        )
    ends = [options.tail, 1 - options.tail]
    lower, upper = np.quantile(found.values, ends, axis=0, method="weibull")
    for column in np.flatnonzero(on_bound[free]).tolist():
        element = free[column]
        limit = _farthest_plausible(problem, params, column, options.tail, refits_at)
        reach = lower[element], upper[element], limit, space.flatten(params, np)[element]
        lower[element], upper[element] = min(reach), max(reach)
    shares = np.zeros(len(lower))
    shares[free] = (_from_bound(found.x) < _ON_BOUND).mean(axis=0)
    return Intervals(found.values, lower, upper, shares)
