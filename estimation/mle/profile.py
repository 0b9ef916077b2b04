"""Likelihood profiles: the best fit at each value of one parameter, with the rest re-estimated."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.errors import InputError, require_number, unknown_name
from estimation.labels import name_of
from estimation.mle.bfgs import Status
from estimation.mle.local_search import climb
from estimation.mle.multistart import SAME_OPTIMUM
from estimation.mle.problem import Problem
from estimation.results.fit import FIXED, Fit
from estimation.results.records import Provenance, Result, format_number
from estimation.runtime.workers import side_by_side
from estimation.words import counted

CRITICAL_ROOT = 1.959964  # The root of twice the fall in log-likelihood that ends a 95% interval.
_LAST_ROOT = 3.0
_STRIDE = 0.4  # in that root, between points
_MOST_STEPS = 40
_MOST_VALUES = 1000
_TOLERANCE = 1e-7
_START_MARGIN = 1e-4
_MOST_RETREATS = 4
_FIRST_OPTIMA, _MOST_OPTIMA = 3, 11

_Points = Iterator[tuple[float, float]]


class Axis(NamedTuple):
    """A parameter that can be profiled. `fixed` says that the fit did not estimate it."""

    value: float
    standard_error: float | None
    lower: float
    upper: float
    fixed: bool = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Fitted:
    """A maximum, and how to look for it again with one more thing held.

    Attributes
    ----------
    pose
        ``pose(name, value)`` gives the problem with that held, or raises `InputError`.
    optima
        Parameters as the problem takes them: the estimate, and then any rival maxima.
    """

    title: str
    objective: float
    axes: Mapping[str, Axis]
    pose: Callable[[str, float], Problem]
    optima: Sequence[Mapping[str, Any]]
    provenance: Provenance

    @classmethod
    def of(cls, fit: Fit, problem: Problem, optima: Sequence[Mapping[str, Any]]) -> Self:
        """Offer each of a problem's parameters, as `fit` estimated them."""
        table = fit.estimates.astype(object).replace({np.nan: None})
        rows = table[["estimate", "std_error", "status"]].itertuples()
        found = {label: (value, error, status == FIXED) for label, value, error, status in rows}
        return cls(
            title=fit.headline().splitlines()[0].rstrip("."),
            objective=fit.objective,
            axes={
                label: Axis(*found[label][:2], p.lower, p.upper, found[label][2])
                for p in problem.space.parameters
                for label in (p.labels[:-1] if p.zero_sum else p.labels)
            },
            pose=lambda label, value: problem.holding({label: float(value)}),
            optima=optima,
            provenance=fit.provenance,
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Curve:
    """One parameter's profile.

    Attributes
    ----------
    values, objective : ndarray
        The values tried, in order, and the highest log-likelihood found at each.
    interval : pair
        The 95% likelihood-ratio interval. An end is None if the profile did not fall that far.
    """

    estimate: float
    standard_error: float | None
    fixed: bool
    values: np.ndarray
    objective: np.ndarray
    interval: tuple[float | None, float | None]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles(Result):
    """Likelihood profiles by parameter, and the `objective` of the fit that they start from."""

    result_type = "sensitivity.profiles"

    title: str
    objective: float
    profiles: dict[str, Curve]

    def headline(self) -> str:
        """Give each interval in words."""
        lines = [f"Likelihood profiles: {self.title}."]
        for name, curve in self.profiles.items():
            low, high = (
                f"{format_number(last)} (not ruled out)" if end is None else format_number(end)
                for end, last in zip(curve.interval, curve.values[[0, -1]], strict=True)
            )
            how = "was fixed at" if curve.fixed else "is estimated at"
            lines.append(f"{name} {how} {format_number(curve.estimate)}; 95%: {low} to {high}.")
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the intervals beside the Hessian's, and every point."""
        rows, points = {}, {}
        for name, curve in self.profiles.items():
            reach = CRITICAL_ROOT * (curve.standard_error or math.nan)
            wald = curve.estimate - reach, curve.estimate + reach
            rows[name] = np.array([curve.estimate, *curve.interval, *wald], dtype=float)
            points[name] = pd.DataFrame(
                {"objective": curve.objective, "change": curve.objective - self.objective},
                pd.Index(curve.values, name="value"),
            )
        columns = ["estimate", "profile low", "profile high", "Hessian low", "Hessian high"]
        intervals = pd.DataFrame(list(rows.values()), pd.Index(rows, name="parameter"), columns)
        return {"intervals": intervals, "profiles": pd.concat(points, names=["parameter"])}


def _best(problem: Problem, starts: Sequence[Mapping[str, Any]]) -> tuple[float, Any]:
    """Climb from each start, and give the highest end; NaN if no climb finished."""
    space, data = problem.space, problem.data
    ends = climb(problem, [space.unconstrain(s, data, _START_MARGIN) for s in starts], _TOLERANCE)
    if Status.OUT_OF_EVALUATIONS in ends.status:
        ends = climb(problem, ends.x, _TOLERANCE)
    best = int(ends.objective.argmax())
    if ends.status[best] not in (Status.CONVERGED, Status.STALLED):
        return math.nan, starts[0]
    return float(ends.objective[best]), space.constrain(ends.x[best], data)


def _height(fitted: Fitted, name: str, value: float, last: Any) -> tuple[float, Any]:
    """Climb from the last point and the fit's optima; from more, before ruling `value` out."""
    problem = fitted.pose(name, value)
    found = _best(problem, [last, *fitted.optima[:_FIRST_OPTIMA]])
    others = fitted.optima[_FIRST_OPTIMA:_MOST_OPTIMA]
    if others and not fitted.objective - found[0] < CRITICAL_ROOT**2 / 2:
        again = _best(problem, others)
        return again if again[0] > found[0] or math.isnan(found[0]) else found
    return found


def _follow(fitted: Fitted, name: str, sign: int, grid: Sequence[float]) -> _Points:
    """Visit the values on one side of the estimate, the nearest first."""
    last = fitted.optima[0]
    for value in sorted(grid)[::sign]:
        if sign * (value - fitted.axes[name].value) > 0:
            objective, last = _height(fitted, name, value, last)
            yield value, objective


def _march(fitted: Fitted, name: str, sign: int) -> _Points:
    """Move away from the estimate in steps that suit the curvature, until well past the limit."""
    axis, last = fitted.axes[name], fitted.optima[0]
    limit = axis.upper if sign > 0 else axis.lower
    step = _STRIDE * (axis.standard_error or 0.01 * abs(axis.value) or 1e-6)
    value, before, top, retreats = axis.value, fitted.objective, fitted.objective, 0
    for _ in range(_MOST_STEPS):
        if (room := sign * (limit - value)) <= 1e-9 * abs(limit):
            return
        # Limits are often singular, so a step goes at most half way until little is left.
        step = min(step, room if room < 0.02 * abs(limit - axis.value) else room / 2)
        trial = limit if step == room else value + sign * step
        try:
            objective, params = _height(fitted, name, trial, last)
        except InputError:  # Other fixed parameters leave no room there.
            limit, step = trial, step / 4
            continue
        top = max(top, objective)
        roots = np.sqrt(2 * (top - np.array([before, objective])))
        if not roots[1] - roots[0] < 3 * _STRIDE and retreats < _MOST_RETREATS:
            step, retreats = step / 3, retreats + 1
            continue
        yield trial, objective
        if not roots[1] < _LAST_ROOT:
            return
        step /= np.clip((roots[1] - roots[0]) / _STRIDE, 0.5 if np.ptp(roots) > 0.01 else 0.25, 2)
        value, before, last = trial, objective, params


def _interval(values: np.ndarray, objective: np.ndarray) -> tuple[float | None, float | None]:
    """Interpolate the outermost crossings, in the root, which is linear for a normal estimate."""
    roots = np.sqrt(2 * (objective.max() - objective))
    inside = np.flatnonzero(roots <= CRITICAL_ROOT)

    def end(inner: int, outer: int) -> float | None:
        if not 0 <= outer < len(values):
            return None
        return float(np.interp(CRITICAL_ROOT, roots[[inner, outer]], values[[inner, outer]]))

    return end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)


def _grids(fitted: Fitted, wanted: Any) -> dict[str, list[float] | None]:
    """Read a name, several, or a mapping to values. A vector's name stands for its elements."""
    wanted = [wanted] if isinstance(wanted, str) else wanted
    if isinstance(wanted, list | tuple):
        wanted = dict.fromkeys(map(str, wanted))
    if not isinstance(wanted, Mapping) or not wanted:
        raise InputError("profile takes a parameter's name, a list of names, or names with values.")
    grids: dict[str, list[float] | None] = {}
    for label, values in wanted.items():
        label = str(label).replace(" ", "")
        if not (names := [n for n in fitted.axes if label in (n, name_of(n))]):
            raise unknown_name("parameter to profile", label, fitted.axes)
        for name in names:
            axis, grids[name] = fitted.axes[name], None
            if not fitted.pose(name, axis.value).space.is_free.any():
                raise InputError(f"With {name} held, nothing is left to estimate. Fix less.")
            if values is None:
                continue
            if not 1 <= len(given := np.ravel(np.array(values, object)).tolist()) <= _MOST_VALUES:
                raise InputError(f"A profile takes 1 to {_MOST_VALUES:,} values of {name}.")
            grid = {require_number(name, v, axis.lower, axis.upper, "[]") for v in given}
            for value in grid:
                fitted.pose(name, value)
            grids[name] = list(grid)
    return grids


def profiles(fitted: Fitted, wanted: Any, progress: Progress | None = None) -> Profiles:
    """Profile each parameter in `wanted`, from the estimate outwards in both directions."""
    grids = _grids(fitted, wanted)
    jobs = [(name, sign) for name in grids for sign in (-1, 1)]

    def half(job: tuple[str, int]) -> list[tuple[float, float]]:
        grid = grids[job[0]]
        return list(_march(fitted, *job) if grid is None else _follow(fitted, *job, grid))

    halves = side_by_side(half, jobs, progress)
    curves, warnings = {}, []
    for name, below, above in zip(grids, halves[::2], halves[1::2], strict=True):
        axis = fitted.axes[name]
        points = np.array([*below[::-1], (axis.value, fitted.objective), *above])
        values, objective = points[np.isfinite(points[:, 1])].T.copy()
        if lost := len(points) - len(values):
            warnings.append(
                f"No maximum was found at {counted(lost, 'value')} of {name}, left out."
            )
        if (gain := objective.max() - fitted.objective) > SAME_OPTIMUM and not axis.fixed:
            warnings.append(
                f"At {name} = {values[objective.argmax()]:.6g} the log-likelihood is {gain:.3g} "
                "above the fit's, so the fit missed the maximum. Fit again with more starts."
            )
        curves[name] = Curve(
            estimate=axis.value,
            standard_error=axis.standard_error,
            fixed=axis.fixed,
            values=values,
            objective=objective,
            interval=_interval(values, objective),
        )
    return Profiles(
        title=fitted.title,
        objective=fitted.objective,
        profiles=curves,
        warnings=tuple(warnings),
        provenance=fitted.provenance,
    )
