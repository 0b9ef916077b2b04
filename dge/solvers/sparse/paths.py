"""Perfect-foresight paths: every period's equations at once, as one sparse system."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dge.solvers.sparse.linear import Reusing, solve
from dge.solvers.sparse.roots import Attempt, Step, homotopy, newton
from dge.solvers.system import Array, System, typical_sizes

_SMALL = 2_000_000  # Periods times variables squared. Above it, each method costs minutes.


class Inputs(NamedTuple):
    """All that a path depends on. A row of `before`, `after` or `rest` has every column.

    Attributes
    ----------
    before, exogenous, after
        The periods before the first, the exogenous paths (T, m), and the periods after the last.
    carry
        None, or (periods after, n, n): this times the last period's values is added to `after`.
    rest
        What the equations read as the steady state.
    first, past
        For a surprise: before period `first`, the variables keep their values in `past`, (T, n).
    """

    parameters: Array
    before: Array
    exogenous: Array
    after: Array
    carry: Array | None
    rest: Array
    first: Any
    past: Array


def split(
    system: System, x: Array, shape: tuple[int, int], p: Array, xp: Any
) -> tuple[Array, Array]:
    """Give the path in the unknowns `x`, and the parameters `p` with the free ones from `x`."""
    size = shape[0] * shape[1]
    if system.free.size:
        chosen = np.eye(len(p))[system.free]
        p = xp.where(chosen.any(axis=0), x[size:] @ chosen, p)
    return x[:size].reshape(shape), p


@dataclasses.dataclass(frozen=True)
class Stacked:
    """A path's equations, from period `origin`. The unknowns are the path, then free parameters."""

    system: System
    inputs: Inputs
    xp: Any = np
    origin: int = 0
    solver: Reusing = dataclasses.field(default_factory=Reusing)

    def split(self, x: Array) -> tuple[Array, Array]:
        """Give the path, (T, n), and all the parameters."""
        return split(self.system, x, self.inputs.past.shape, self.inputs.parameters, self.xp)

    def table(self, path: Array) -> Array:
        """Give every column in every period, from those before to those after, and at rest."""
        xp, inputs = self.xp, self.inputs
        after = inputs.after
        if inputs.carry is not None:
            after = after + xp.pad(
                inputs.carry @ path[-1], ((0, 0), (0, inputs.exogenous.shape[1]))
            )
        return xp.vstack([inputs.before, xp.hstack([path, inputs.exogenous]), after, inputs.rest])

    def _values(self, path: Array) -> tuple[Array, np.ndarray]:
        system, t = self.system, np.arange(len(path))
        dates = len(self.inputs.before) + system.shifts[:, None] + t
        dates = np.where(system.at_rest[:, None], -1, dates)
        return self.table(path)[dates, system.columns[:, None]], t + self.origin

    def _periods(self, current: Array, frozen: Array) -> Array:
        t = np.arange(current.shape[1])[:, None]
        return self.xp.where(t < self.inputs.first, frozen, current.T).ravel()

    def residuals(self, x: Array) -> Array:
        """Evaluate each period's equations, then the targets."""
        (path, p), xp = self.split(x), self.xp
        values, t = self._values(path)
        found = self._periods(self.system.residuals(values, p, t, xp), path - self.inputs.past)
        if not self.system.free.size:
            return found
        return xp.concatenate([found, self.system.misses(path, self.inputs.exogenous, p, xp)])

    def derivatives(self, x: Array) -> tuple[Array, Array, tuple[Array, ...]]:
        """Give the two sizes of each equation's terms, and the slopes that `matrix` takes."""
        (path, p), xp, system = self.split(x), self.xp, self.system
        values, t = self._values(path)
        slopes = system.slopes(values, p, t, xp)
        known = (system.columns >= path.shape[1]) | system.at_rest
        dates = system.shifts[:, None] + np.arange(len(path))
        known = known[:, None] | (dates < self.inputs.first)
        slopes = xp.where(known[system.slots] & ~xp.isfinite(slopes), 0.0, slopes)
        usual = typical_sizes(xp.abs(self.table(path)).max(axis=0), xp)
        terms, typical = (
            self._periods(system.term_sizes(slopes, sizes, xp), usual[: path.shape[1]])
            for sizes in (values, usual[system.columns][:, None])
        )
        if not system.free.size:
            return terms, typical, (slopes,)
        border = system.border(values, path, self.inputs.exogenous, p, xp)
        sizes = xp.abs(border[1]).sum(axis=1) @ usual[: path.shape[1]]
        sizes += xp.abs(border[2]) @ typical_sizes(p[system.free], xp)
        return xp.append(terms, sizes), xp.append(typical, sizes), (slopes, *border)

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, Step]:
        """Give the sizes of the terms, and a step by sparse LU."""
        terms, typical, slopes = self.derivatives(x)
        scales = np.where(terms + typical > 0, terms + typical, 1.0)

        def step(residuals: np.ndarray, ridge: float) -> np.ndarray | None:
            left = matrix(self.system, self.inputs.carry, self.inputs.first, scales, *slopes)
            right = residuals / scales
            found = _bent(left, right, ridge) if ridge else self.solver(left, right, scales)
            return found if np.isfinite(found).all() else None

        return terms, typical, step

    def name(self, row: int) -> str:
        """Name an equation of the stack."""
        horizon, n = self.inputs.past.shape
        if row >= horizon * n:
            return f"'{self.system.targets[row - horizon * n]}'"
        return f"'{self.system.equations[row % n]}' in period {row // n}"


def _bent(left: Any, right: np.ndarray, ridge: float) -> np.ndarray:
    """Give Marquardt's step."""
    normal = (left.T @ left).tocsc()
    diagonal = normal.diagonal()
    normal.setdiag(diagonal + ridge * np.where(diagonal > 1e-6, diagonal, 1.0))
    return solve(normal, left.T @ right)


def matrix(
    system: System, carry: Array, first: Any, scales: Array, slopes: Array, *border: Array
) -> Any:
    """Assemble the Jacobian of `Stacked.residuals`, with its rows divided by `scales`."""
    from scipy import sparse

    n, horizon = len(system.variables), slopes.shape[1]
    size, moving = n * horizon, (system.columns < n) & ~system.at_rest
    entry, t = np.nonzero((slopes != 0) & moving[system.slots, None])
    slot = system.slots[entry]
    date = t + system.shifts[slot]
    kept = (t >= first) & (date >= first) & ((date < horizon) | (carry is not None))
    frozen = np.arange(n * int(first))
    rows = np.concatenate([(t * n + system.rows[entry])[kept], frozen])
    columns = np.concatenate([(date * n + system.columns[slot])[kept], frozen])
    entries = np.concatenate([slopes[entry, t][kept], np.ones(frozen.size)]) / scales[rows]
    beyond = 0 if carry is None else len(carry) * n
    whole = sparse.csc_matrix((entries, (rows, columns)), shape=(size, size + beyond))
    if beyond:
        links = sparse.hstack([sparse.csc_matrix((beyond, size - n)), carry.reshape(beyond, n)])
        whole = whole[:, :size] + whole[:, size:] @ links
    if border:
        across = border[0].reshape(size, -1) * (np.arange(size) >= frozen.size)[:, None]
        down = np.hstack([border[1].reshape(-1, size), border[2]]) / scales[size:, None]
        whole = sparse.vstack([sparse.hstack([whole, across / scales[:size, None]]), down])
    return sparse.csc_matrix(whole)


def _march(stacked: Stacked, x: np.ndarray) -> np.ndarray:
    """Solve one period after another, with expectations as they are in `x`."""
    inputs, table = stacked.inputs, stacked.table(stacked.split(x)[0])
    (horizon, n), lags, leads = inputs.past.shape, len(inputs.before), len(inputs.after)
    for t in range(inputs.first, horizon):
        now = table[lags + t]
        one = Inputs(
            inputs.parameters, table[t : lags + t], now[None, n:],
            table[lags + t + 1 : lags + t + 1 + leads], None, inputs.rest, 0, now[None, :n],
        )  # fmt: skip
        period = Stacked(stacked.system, one, origin=t)
        for method in ("damped", "full"):
            if not (found := newton(period, table[lags + t - 1, :n], method, 30)).cause:
                break
        if found.cause:
            break
        now[:n] = found.x
    return table[lags : lags + horizon, :n].ravel()


class Search(NamedTuple):
    """An attempt at a path, by name of method, and the share of the shock that it reached."""

    attempt: Attempt
    method: str
    share: float = 0.0
    stages: int = 0


def searches(stacked: Stacked, x: np.ndarray, start: Inputs) -> Iterator[Search]:
    """Try each further method, after Newton's has failed from `x`, which solves `start`."""
    system, inputs = stacked.system, stacked.inputs
    budget = int(np.clip(3e6 / x.size, 30, 600))
    small = x.size * len(system.variables) <= _SMALL

    def blended(share: float) -> Stacked:
        moved = {
            field: getattr(inputs, field)
            + (1 - share) * (getattr(start, field) - getattr(inputs, field))
            for field in ("before", "exogenous", "after", "rest")
        }
        return Stacked(system, inputs._replace(**moved), solver=stacked.solver)

    def marched() -> Iterator[Search]:
        if not system.free.size:
            yield Search(newton(stacked, _march(stacked, x)), "period by period")

    if not system.looks_ahead:
        yield from marched()
    attempt, share, stages = homotopy(blended, x, budget)
    yield Search(attempt, "homotopy", share, stages)
    for method in ("unscaled", "full") if small else ():
        yield Search(newton(stacked, x, method, min(budget, 100)), f"{method} Newton")
    if system.looks_ahead:
        yield from marched()
    if small:
        yield Search(newton(stacked, x, "marquardt", min(budget, 200)), "Levenberg-Marquardt")
