"""A model's equations as the solvers see them: numbered, with any leads and lags."""

import functools
from typing import Any

import numpy as np

Array = Any  # NumPy's or JAX's, according to the `xp` that comes with it.


def scatter(size: int, places: np.ndarray, values: Array, xp: Any = np) -> Array:
    """Add up the rows of `values` at their `places`, among `size` rows."""
    total = xp.zeros((size, *values.shape[1:]))
    if xp is not np:
        return total.at[places].add(values)
    np.add.at(total, places, values)
    return total


class System:
    """The equations ``f(v, p, t) = 0``, where ``v`` has a *slot* for each dated value in them.

    ``k(-1)`` and ``k`` are two slots of one column. The n variables are the first columns, and
    the m exogenous variables follow. Values have shape (slots,), or (slots, T) for T periods.

    Attributes
    ----------
    variables, exogenous, parameters, equations
        Names. Only the first `declared` variables are the user's own.
    columns, shifts, at_rest
        For each slot: its column, its lead (negative for a lag), and whether it stands for the
        column's steady state instead.
    rows, slots
        The equation and the slot of each derivative that `slopes` gives.
    free
        The places among the parameters of those that a path solves for.
    exact
        Whether `closed_form` is the whole steady state, rather than a guess at it.
    checked
        Whether a closed form is to be checked against the equations.
    """

    variables: tuple[str, ...]
    exogenous: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: tuple[str, ...]
    declared: int
    columns: np.ndarray
    shifts: np.ndarray
    at_rest: np.ndarray
    rows: np.ndarray
    slots: np.ndarray
    free: np.ndarray = np.zeros(0, int)
    targets: tuple[str, ...] = ()
    exact = False
    checked = True

    def residuals(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Evaluate the equations: shape (n,) or (n, T)."""
        raise NotImplementedError

    def slopes(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Differentiate the equations, in the order of `rows` and `slots`."""
        raise NotImplementedError

    def closed_form(self, p: Array, x: Array, guess: Array, xp: Any = np) -> tuple[Array, Array]:
        """Give the user's own steady state at exogenous values `x`, and the parameters after it."""
        return guess, p

    def misses(self, path: Array, exogenous: Array, p: Array, xp: Any = np) -> Array:
        """Evaluate the targets that pin the `free` parameters."""
        raise NotImplementedError

    def border(
        self, values: Array, path: Array, exogenous: Array, p: Array, xp: Any = np
    ) -> tuple[Array, Array, Array]:
        """Differentiate equations in the free parameters, and targets in the path and in them."""
        raise NotImplementedError

    @property
    def static(self) -> "System":
        """The equations that define the steady state."""
        return self

    @property
    def bounded(self) -> "System":
        """The equations of a perfect-foresight path, with any complementarity conditions."""
        return self

    def _reach(self, shifts: np.ndarray) -> np.ndarray:
        longest = np.zeros(len(self.variables) + len(self.exogenous), int)
        np.maximum.at(longest, self.columns, shifts)
        return longest

    @functools.cached_property
    def lags(self) -> np.ndarray:
        """The longest lag of each column."""
        return self._reach(-self.shifts)

    @functools.cached_property
    def leads(self) -> np.ndarray:
        """The longest lead of each column."""
        return self._reach(self.shifts)

    @property
    def looks_ahead(self) -> bool:
        """Whether any endogenous variable has a lead."""
        return bool(self.leads[: len(self.variables)].any())

    def term_sizes(self, slopes: Array, sizes: Array, xp: Any = np) -> Array:
        """Give the size of each equation's terms, when the slots have these `sizes`."""
        return scatter(len(self.variables), self.rows, xp.abs(slopes * sizes[self.slots]), xp)


def typical_sizes(values: Array, xp: Any = np) -> Array:
    """Give the magnitudes of `values`, or 1 where they are nil."""
    return xp.where(xp.abs(values) > 1e-9, xp.abs(values), 1.0)
