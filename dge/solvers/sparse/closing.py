"""Terminal conditions for equations that say nothing in a path's last periods.

``next.m * next.R = 1`` has no unknown in the last period, and nor has ``next.c = now.c`` if the
path stays flat. Such an equation gives way there to ``w (x(t) - x(t-1)) = 0``. That rules out
the explosive paths for all weights w but a set of measure zero, so they are drawn once.
"""

from typing import Any

import numpy as np

from dge.solvers.sparse.paths import Stacked, matrix
from dge.solvers.system import Array, System, typical_sizes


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


def closed(stacked: Stacked, x: np.ndarray, drift: np.ndarray) -> System:
    """Give the system of `stacked`, with a condition in place of each equation that is idle."""
    system, inputs = stacked.system, stacked.inputs
    horizon, n = inputs.past.shape
    unknown = ((system.columns < n) & ~system.at_rest)[system.slots]
    reach = np.full((2, n), -horizon)  # Minus each equation's earliest date, and its latest.
    for side, sign in zip(reach, (-1, 1), strict=True):
        np.maximum.at(side, system.rows[unknown], sign * system.shifts[system.slots[unknown]])
    left = horizon - 1 - np.arange(horizon)
    beyond = reach[1][:, None] > left
    idle = beyond & (-reach[0][:, None] > left)
    if inputs.carry is not None and beyond.any():
        _, typical, slopes = stacked.derivatives(x)
        sizes = typical_sizes(np.abs(inputs.past).max(axis=0))
        jacobian = matrix(system, inputs.carry, inputs.first, np.ones(len(x)), *slopes)
        net = abs(jacobian) @ np.append(np.tile(sizes, horizon), np.ones(len(system.free)))
        idle |= beyond & (net < 1e-12 * typical)[: horizon * n].reshape(horizon, n).T
    if not idle.any():
        return system
    return Closed(system, idle, typical_sizes(np.abs(inputs.past).max(axis=0)), drift)
