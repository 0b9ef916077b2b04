"""Terminal conditions for equations that say nothing in a path's last periods.

``next.m * next.R = 1`` has no unknown in the last period, and nor has ``next.c = now.c`` if the
path stays flat. Such an equation gives way there to ``w (x(t) - x(t-1)) = 0``. That rules out
the explosive paths for all weights w but a set of measure zero, so they are drawn once.
"""

from typing import Any

import numpy as np
import scipy.linalg

from dge.solvers.sparse.paths import Stacked, matrix
from dge.solvers.system import Array, System, typical_sizes

_MOST_ROWS = 2_000


class Closed(System):
    """A `system` whose equations are replaced where `idle`, (n, T), is true.

    The path is then to move by `drift`, which is zero unless there is a trend.
    """

    def __init__(self, system: System, idle: np.ndarray, sizes: np.ndarray, drift: np.ndarray):
        for name in ("variables", "exogenous", "parameters", "equations", "free", "targets"):
            setattr(self, name, getattr(system, name))
        n, self._own = len(idle), len(system.columns)
        self._system, self._idle, self._replaced = system, idle, np.flatnonzero(idle.any(axis=1))
        weights = np.random.default_rng(0).uniform(0.5, 1.5, (n, n)) / sizes
        self._weights, self._drift = np.hstack([weights, -weights]), weights @ drift
        self.columns = np.concatenate([system.columns, np.arange(n), np.arange(n)])
        self.shifts = np.concatenate([system.shifts, np.repeat([0, -1], n)])
        self.at_rest = np.pad(system.at_rest, (0, 2 * n))
        self.rows = np.append(system.rows, np.repeat(self._replaced, 2 * n))
        added = np.tile(self._own + np.arange(2 * n), len(self._replaced))
        self.slots = np.append(system.slots, added)

    def residuals(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Evaluate the equations, or what replaces them."""
        flat = self._weights @ values[self._own :] - self._drift[:, None]
        own = self._system.residuals(values[: self._own], p, t, xp)
        return xp.where(self._idle[:, t], flat, own)

    def slopes(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Differentiate them."""
        own, idle = self._system.slopes(values[: self._own], p, t, xp), self._idle[:, t]
        flat = self._weights[self._replaced, :, None] * idle[self._replaced, None]
        return xp.vstack([xp.where(idle[self._system.rows], 0.0, own), flat.reshape(-1, len(t))])

    def misses(self, path: Array, exogenous: Array, p: Array, xp: Any = np) -> Array:
        """Evaluate the targets."""
        return self._system.misses(path, exogenous, p, xp)

    def border(self, values: Array, path: Array, exogenous: Array, p: Array, xp: Any = np) -> Any:
        """Differentiate in the free parameters."""
        across, *targets = self._system.border(values[: self._own], path, exogenous, p, xp)
        return across * ~self._idle.T[:, :, None], *targets


def _redundant(rows: Any, candidates: np.ndarray) -> np.ndarray:
    """Choose, among the `candidates`, as many of these sparse `rows` as follow from the others."""
    vectors, sizes, _ = np.linalg.svd(rows[:, np.unique(rows.indices)].toarray())
    null = vectors[:, np.sum(sizes > 1e-11) :] * np.where(candidates, 1.0, 1e-6)[:, None]
    chosen = (
        scipy.linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]] if null.size else []
    )
    return np.isin(np.arange(len(candidates)), chosen) & candidates


def closed(stacked: Stacked, x: np.ndarray, drift: np.ndarray, thorough: bool = False) -> System:
    """Give the system of `stacked`, with a condition in place of each equation that is idle.

    A `thorough` search also finds those that follow from others in the last periods.
    """
    system, inputs = stacked.system, stacked.inputs
    horizon, n = inputs.past.shape
    unknown = ((system.columns < n) & ~system.at_rest)[system.slots]
    reach = np.full((2, n), -horizon)  # Minus each equation's earliest date, and its latest.
    for side, sign in zip(reach, (-1, 1), strict=True):
        np.maximum.at(side, system.rows[unknown], sign * system.shifts[system.slots[unknown]])
    left = horizon - 1 - np.arange(horizon)
    beyond = reach[1][:, None] > left
    idle = beyond & (-reach[0][:, None] > left)
    sizes = typical_sizes(np.abs(inputs.past).max(axis=0))
    if beyond.any() and (thorough or inputs.carry is not None):
        _, typical, slopes = stacked.derivatives(x)
        jacobian = matrix(system, inputs.carry, inputs.first, typical + (typical == 0), *slopes)
        units = np.append(np.tile(sizes, horizon), np.ones(len(system.free)))
        jacobian = jacobian.multiply(units).tocsr()[: horizon * n]
        idle |= beyond & (abs(jacobian) @ np.ones(len(x)) < 1e-12).reshape(horizon, n).T
        if thorough and np.isfinite(jacobian.data).all():
            last = min(horizon, len(inputs.after) + 3, max(_MOST_ROWS // n, 1))
            found = _redundant(jacobian[-last * n :], beyond[:, -last:].T.ravel())
            idle[:, -last:] = found.reshape(last, n).T
    return Closed(system, idle, sizes, drift) if idle.any() else system
