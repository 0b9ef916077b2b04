"""Steady states, which unit roots may leave undetermined, and paths of steady growth."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

from dge.solvers.sparse.roots import Attempt, Step, homotopy, newton
from dge.solvers.system import Array, System, scatter, typical_sizes
from estimation.errors import ConvergenceError

CLOSE_ENOUGH = 1e-5  # For a steady state that the user supplies, as in Dynare.
_MOST_TRENDS = 5
_RANK = 1e-11
_NONE = np.zeros(0, int)


@dataclasses.dataclass(frozen=True)
class Rest:
    """A steady state, or a point on a path of steady growth.

    Attributes
    ----------
    growth, geometric
        Each variable's change per period, in logs if `geometric`.
    pins, redundant, basis
        With unit roots: the variables that were held at their guesses, the equations that say
        nothing new, and how the steady state moves with each pinned variable.
    """

    values: Array
    parameters: Array
    exogenous: Array
    growth: Array
    geometric: bool = False
    pins: np.ndarray = dataclasses.field(default_factory=_NONE.copy)
    redundant: np.ndarray = dataclasses.field(default_factory=_NONE.copy)
    basis: np.ndarray = dataclasses.field(default_factory=_NONE.copy)
    steps: int = 0
    residual: float = 0.0
    warnings: tuple[str, ...] = ()
    xp: Any = np

    @classmethod
    def at(cls, values: np.ndarray, parameters: np.ndarray, exogenous: np.ndarray) -> "Rest":
        """Take `values` as they are."""
        return cls(values, parameters, exogenous, np.zeros(len(values)))

    @property
    def columns(self) -> Array:
        """The variables, and then the exogenous ones."""
        return self.xp.concatenate([self.values, self.exogenous])

    def factors(self, dates: np.ndarray) -> Array:
        """Give how much a change in `values` has grown by each date: (dates, variables)."""
        return self.xp.exp(dates[:, None] * self.growth * self.geometric)

    def line(self, dates: np.ndarray) -> Array:
        """Give the values at each date, counted from that of `values`."""
        drift = dates[:, None] * self.growth * (not self.geometric)
        return self.values * self.factors(dates) + drift

    def slots(self, system: System, date: int = 0) -> tuple[Array, Array]:
        """Give the value of each slot at a date, and its derivative in its column's level."""
        level, xp = self.columns[system.columns], self.xp
        rates = xp.concatenate([self.growth, np.zeros(len(self.exogenous))])
        moved = rates[system.columns] * (system.shifts + date)
        if self.geometric:
            return level * self.xp.exp(moved), self.xp.exp(moved)
        return level + moved, np.ones(len(level))

    def slopes(self, system: System, t: int = 0) -> Array:
        """Differentiate the equations here. Geometric growth is taken out of the variables."""
        values, factors = self.slots(system)
        return system.slopes(values, self.parameters, t, self.xp) * factors[system.slots]


@dataclasses.dataclass(frozen=True)
class _Static:
    """The equations at rest. The unknowns are the levels, then the growth of the `growing`.

    Growth takes the equations of two dates. `held` variables stay at their values in `start`,
    and with `stepping` so do all lags, which makes the solution one period's move.
    """

    system: System
    start: Rest
    growing: np.ndarray = dataclasses.field(default_factory=_NONE.copy)
    held: np.ndarray = dataclasses.field(default_factory=_NONE.copy)
    stepping: bool = False

    def rest(self, x: np.ndarray) -> Rest:
        n = len(self.start.values)
        return dataclasses.replace(self.start, values=x[:n], growth=scatter(n, self.growing, x[n:]))

    def _dates(self, x: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        for date in (0, 1) if self.growing.size else (0,):
            values, factors = self.rest(x).slots(self.system, date)
            if self.stepping:
                past = self.system.shifts < 0
                values, factors = (
                    np.where(past, self.start.slots(self.system)[0], values),
                    1.0 * ~past,
                )
            yield date, values, factors

    def residuals(self, x: np.ndarray) -> np.ndarray:
        parts = [self.system.residuals(v, self.start.parameters, 0) for _, v, _ in self._dates(x)]
        return np.concatenate([*parts, x[self.held] - self.start.values[self.held]])

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """Give it balanced, the scales of its rows and columns, and the two sizes of terms."""
        system, n = self.system, len(self.start.values)
        usual = typical_sizes(np.concatenate([self.start.values, self.start.exogenous]))
        inside = system.columns[system.slots] < n
        places = (system.rows * n + system.columns[system.slots])[inside]
        lists: tuple[Any, ...] = ([], [], [], [])
        signed, gross, terms, typical = lists
        for date, values, factors in self._dates(x):
            slopes = system.slopes(values, self.start.parameters, 0)
            slopes = np.where(inside | np.isfinite(slopes), slopes, 0.0)
            in_growth = (system.shifts + date) * (values if self.start.geometric else 1.0)
            chains = (factors, in_growth) if self.growing.size else (factors,)
            entries = [(slopes * chain[system.slots])[inside] for chain in chains]
            for blocks, size in ((signed, np.positive), (gross, np.abs)):
                level, *rate = (scatter(n * n, places, size(e)).reshape(n, n) for e in entries)
                blocks.append(np.hstack([level, rate[0][:, self.growing]]) if rate else level)
            terms.append(system.term_sizes(slopes, values))
            typical.append(system.term_sizes(slopes, usual[system.columns]))
        holds = np.eye(len(x))[self.held]
        terms, typical = (np.concatenate([*v, usual[self.held]]) for v in (terms, typical))
        rows = np.where(np.add(terms, typical) > 0, np.add(terms, typical), 1.0)
        # Sizes before terms cancel, so that what rounding leaves of them still counts as zero.
        units = (np.vstack([*gross, holds]) / rows[:, None]).max(axis=0)
        units[units == 0] = 1.0
        return np.vstack([*signed, holds]) / rows[:, None] / units, rows, units, terms, typical

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, Step]:
        matrix, rows, units, terms, typical = self.jacobian(x)

        def step(residuals: np.ndarray, ridge: float) -> np.ndarray | None:
            left, right = matrix, residuals / rows
            if ridge:
                left = np.vstack([left, np.sqrt(ridge) * np.eye(len(x))])
                right = np.pad(right, (0, len(x)))
            if not np.isfinite(left).all():
                return None
            return scipy.linalg.lstsq(left, right, 1e-13, lapack_driver="gelsy")[0] / units

        return terms, typical, step


def _with_unit_roots(system: System, rest: Rest) -> Rest:
    """Find the directions in which the steady state can move, and a variable to pin each."""
    n = len(rest.values)
    growing = np.flatnonzero(rest.growth)
    x = np.concatenate([rest.values, rest.growth[growing]])
    matrix, _, units, *_ = _Static(system, rest, growing).jacobian(x)
    if not np.isfinite(matrix).all():
        return rest
    left, sizes, right = np.linalg.svd(matrix[:n, :n])
    if not (count := int(np.sum(sizes < _RANK))):
        return rest

    def leading(vectors: np.ndarray) -> np.ndarray:
        return np.sort(scipy.linalg.qr(vectors, mode="r", pivoting=True)[1][:count])

    free = np.where(np.abs(right[-count:]) > 1e-9, right[-count:], 0.0)
    pins = leading(free * np.where(system.lags[:n] > 0, 1.0, 1e-6))  # History pins a state.
    basis = np.linalg.solve(free[:, pins] / units[pins], free / units[:n]).T
    return dataclasses.replace(rest, pins=pins, redundant=leading(left[:, -count:].T), basis=basis)


def independent_equations(system: System, rest: Rest) -> np.ndarray:
    """Choose, among the equations of two dates and the pins, enough to pin a path of growth."""
    growing = np.flatnonzero(rest.growth)
    x = np.concatenate([rest.values, rest.growth[growing]])
    matrix = _Static(system, rest, growing, rest.pins).jacobian(x)[0]
    return np.sort(scipy.linalg.qr(matrix.T, mode="r", pivoting=True)[1][: len(x)])


def _attempts(
    system: System, start: Rest, before: Rest | None, thorough: bool
) -> Iterator[Attempt]:
    """Try each method in turn, the quickest first."""
    static, guess = _Static(system, start), start.values
    yield newton(static, guess)
    if before is not None:
        gap = before.exogenous - start.exogenous

        def blended(share: float) -> _Static:
            x = start.exogenous + (1 - share) * gap
            return _Static(system, dataclasses.replace(start, exogenous=x))

        yield homotopy(blended, guess)[0]
        yield newton(static, system.closed_form(start.parameters, start.exogenous, guess)[0])
    if not thorough:
        return
    yield newton(static, guess, "unscaled", 200)
    yield newton(static, guess, "marquardt", 300)
    yield newton(static, guess, "full")
    moving = start
    for period in range(1, 257 if len(guess) <= 50 else 17):  # Let the economy find its own way.
        move = newton(_Static(system, moving, stepping=True), moving.values, most=20)
        if move.cause:
            break
        moving = dataclasses.replace(moving, values=move.x)
        if period in (16, 64, 256):
            yield newton(static, move.x)
    for factor in (1, 10, 0.1, 100):
        yield newton(static, np.where(guess == 0, 0.5, guess) * factor)


def _nil(values: np.ndarray, guess: np.ndarray) -> Any:
    return np.abs(values) < np.where(guess == 0, 1e-9, 1e-6 * np.abs(guess))


def _collapsed(system: System, rest: Rest, guess: np.ndarray) -> list[str]:
    """Name the variables that are zero where an equation's slope in them is infinite."""
    nil = _nil(rest.values, guess)
    if not nil.any():
        return []
    slopes = dataclasses.replace(rest, values=np.where(nil, 0.0, rest.values)).slopes(system)
    steep = np.unique(system.columns[system.slots[~np.isfinite(slopes)]])
    return [system.variables[i] for i in steep if i < len(nil) and nil[i]]


def _found(static: _Static, attempt: Attempt) -> Rest:
    """Complete a solution. Variables that the equations leave open go back to their guesses."""
    system, steps = static.system, attempt.steps
    rest = _with_unit_roots(system, static.rest(attempt.x))
    if np.any(rest.values[rest.pins] != static.start.values[rest.pins]):
        pinned = newton(dataclasses.replace(static, held=rest.pins), attempt.x)
        if not pinned.cause:
            attempt, rest = pinned, _with_unit_roots(system, static.rest(pinned.x))
    return dataclasses.replace(rest, steps=steps, residual=float(np.abs(attempt.residuals).max()))


def _multiplying(
    system: System, start: Rest, near: np.ndarray
) -> Iterator[tuple[_Static, Attempt]]:
    """Let levels grow by factors. Each trend needs a level held, or they all go to zero."""
    n, columns = len(start.values), system.columns[system.slots]
    slopes = [dataclasses.replace(start, values=start.values * k).slopes(system) for k in (1, 2)]
    curved = np.bincount(system.rows, slopes[0] != slopes[1], n) > 0
    reads = np.zeros((n, n), bool)
    reads[system.rows[columns < n], columns[columns < n]] = True
    # A linear law of motion of its own leaves no doubt that zero is a variable's steady state.
    able = (start.values != 0) & ~reads[~curved & (reads.sum(axis=1) == 1)].any(axis=0)
    static = _Static(system, dataclasses.replace(start, geometric=True), np.flatnonzero(able))
    nil = able & _nil(near, start.values)
    nil = nil if nil.any() else able
    for _ in range(_MOST_TRENDS):
        if not (states := np.flatnonzero(nil & (system.lags[:n] > 0))).size:
            return
        company = np.where(reads[:, states], (reads @ nil.astype(int))[:, None], n).min(axis=0)
        static = dataclasses.replace(static, held=np.append(static.held, states[company.argmin()]))
        attempt = newton(static, np.pad(start.values, (0, static.growing.size)), most=40)
        if not (nil := able & _nil(attempt.x[:n], start.values)).any():
            yield static, attempt


def _trends(system: System, start: Rest, near: np.ndarray) -> Iterator[tuple[_Static, Attempt]]:
    stuck = _with_unit_roots(system, dataclasses.replace(start, values=near))
    if stuck.pins.size:
        static = _Static(system, start, np.flatnonzero(stuck.basis.any(axis=1)), stuck.pins)
        yield static, newton(static, np.pad(start.values, (0, static.growing.size)), most=40)
    yield from _multiplying(system, start, near)


def _trend(system: System, start: Rest, near: np.ndarray) -> Rest | None:
    """Look for steady growth: by sums in the variables that have unit roots, or by factors."""
    for static, attempt in _trends(system, start, near):
        attempt.x[len(near) :] *= np.abs(attempt.x[len(near) :]) > 1e-12
        rest = static.rest(attempt.x)
        if attempt.cause or not rest.growth.any():
            continue
        values = rest.slots(system, 20)[0]
        sizes = system.term_sizes(system.slopes(values, rest.parameters, 0), values)
        misses = np.abs(system.residuals(values, rest.parameters, 0))
        if np.all(misses <= 1e-9 * (sizes + attempt.scales[: len(near)])):
            return _found(static, attempt)
    return None


def _absorbed(system: System, rest: Rest, start: Rest) -> bool:
    """Say whether a level has gone to a zero that nothing can move, as in ``P = P(-1) * Pi``."""
    nil = _nil(rest.values, start.values) & (start.values != 0)
    if not nil.any():
        return False
    slopes = dataclasses.replace(rest, values=np.where(nil, 0.0, rest.values)).slopes(system)
    others = ~np.pad(nil, (0, len(rest.exogenous)))[system.columns[system.slots]]
    was, now = (np.bincount(system.rows, others & (s != 0)) for s in (start.slopes(system), slopes))
    return bool(np.any((was > 0) & (now == 0)) or not np.isfinite(slopes).all())


def _supplied(system: System, start: Rest) -> Rest:
    """Check the user's own steady state against the equations."""
    for name, value in zip(system.variables, start.values, strict=True):
        if not np.isfinite(value):
            raise ConvergenceError(
                f"The steady state that the model supplies gives no number for {name}. Look for "
                "a parameter without a value, or a log or power of a negative number."
            )
    static = _Static(system, start)
    residuals, terms = static.residuals(start.values), static.jacobian(start.values)[3]
    misses = np.abs(residuals) / np.maximum(1, 1e-5 * np.nan_to_num(terms, posinf=0))
    worst = int(np.argmax(np.nan_to_num(misses, nan=np.inf)))
    if system.checked and not misses[worst] <= CLOSE_ENOUGH:
        raise ConvergenceError(
            "The steady state that the model supplies does not solve it: equation "
            f"'{system.equations[worst]}' misses by {residuals[worst]:.3g}. Correct one of the two."
        )
    return dataclasses.replace(
        _with_unit_roots(system, start), residual=float(abs(residuals[worst]))
    )


def find_rest(
    system: System,
    start: Rest,
    *,
    before: Rest | None = None,
    trends: bool = True,
    thorough: bool = True,
) -> Rest:
    """Find a steady state from the guess `start`, or failing that a path of steady growth.

    `before` is the steady state at other exogenous values, whose parameters then stay as they
    are. A degenerate steady state is accepted only if no other is found.
    """
    system, start = system.static, Rest.at(start.values, start.parameters, start.exogenous)
    if before is None:
        values, parameters = system.closed_form(start.parameters, start.exogenous, start.values)
        start = Rest.at(values, parameters, start.exogenous)
        if system.exact:
            return _supplied(system, start)
    static, degenerate, failures = _Static(system, start), None, []
    for attempt in _attempts(system, start, before, thorough):
        holds = np.abs(attempt.residuals).max() == 0  # Even where it has no slope.
        failed = bool(attempt.cause) and not holds
        if trends and (failed or _absorbed(system, static.rest(attempt.x), start)):
            if growing := _trend(system, start, attempt.x):
                return growing
        trends = False
        if failed:
            failures.append(attempt)
            continue
        rest = _found(static, attempt)
        if not (names := _collapsed(system, rest, start.values)):
            note = "The first guess leads to a degenerate steady state, so another was used."
            return dataclasses.replace(rest, warnings=(note,) if degenerate else ())
        note = (
            f"The steady state is degenerate: {', '.join(names[:5])} is zero, where the equations "
            "have no finite slope. If the model has another, start from a guess nearer to it."
        )
        degenerate = degenerate or dataclasses.replace(rest, warnings=(note,))
    if degenerate:
        return degenerate
    error = failures[0].failure("steady state", f"'{system.equations[failures[0].worst]}'")
    raise ConvergenceError(f"{error} Check the equations, or try another first guess.")
