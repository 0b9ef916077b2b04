"""Exact derivatives of any output with respect to every parameter, and a test for kinks.

A model takes part by posing a `Subject`: a pure function from a vector of parameters to a
vector of outputs. Local and global sensitivity and the search for an optimum need no more.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.errors import InputError
from estimation.results.records import Provenance
from estimation.runtime.jit import SOLVER_OPTIONS, require_float64, tuned_jit

Function = Callable[[Any, Array, Any], Array]

KINK_WINDOW = 2e-5  # How far either side a kink is looked for, relative to each parameter.
_SIZE_OF_ZERO = 0.01
_BEND = 1e-4  # Over so short a step, a smooth derivative is straighter than this...
_CHANGE = 0.02  # ...and seldom changes by more than this.
_UNEVEN = 0.6
_MOST_EXAMINED = 100
_LARGEST_JACOBIAN = 5_000_000

solver_jit = functools.partial(tuned_jit, cpu_options=SOLVER_OPTIONS)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Subject:
    """A model at a point.

    Attributes
    ----------
    function, static, data
        ``function(static, point, data)`` gives all the outputs as one vector, with NaN after
        a failed solve. It is defined at the top of a module. `static` is hashable, and
        `data` is a pytree of whatever else may change without compiling again.
    parameters
        The elements of ``point``, by name and in order.
    limits
        The range of each parameter that has one.
    check, inspect
        Each takes some changed parameters. `check` is quick, and raises `InputError` if the
        model refuses them. `inspect` solves, and raises the failure or gives any warnings.
    """

    title: str
    function: Function
    static: Any
    data: Any
    parameters: Mapping[str, float]
    limits: Mapping[str, tuple[float, float]] = dataclasses.field(default_factory=dict)
    check: Callable[[Mapping[str, float]], object] = lambda changes: None
    inspect: Callable[[Mapping[str, float]], Sequence[str]] = lambda changes: ()
    warnings: tuple[str, ...] = ()
    provenance: Provenance = dataclasses.field(default_factory=Provenance.of)

    @property
    def point(self) -> np.ndarray:
        """The parameters as a vector."""
        return np.array(list(self.parameters.values()), dtype=float)


class Output(NamedTuple):
    """A named number or array, as its places in a subject's vector of outputs.

    A path has a name for its `axis`, and may have `labels` other than 0, 1, 2, ...
    """

    name: str
    rows: np.ndarray
    axis: str = "t"
    labels: Sequence[str] = ()


class Slopes(NamedTuple):
    """Some outputs, (k,), and their derivatives, (k, parameters)."""

    value: np.ndarray
    jacobian: np.ndarray


@functools.partial(solver_jit, remember=Slopes, static_argnums=(0, 1, 2))
def _differentiate(
    function: Function, static: Any, reverse: bool, point: Array, rows: Array, data: Any
) -> Slopes:
    def picked(point: Array) -> tuple[Array, Array]:
        value = function(static, point, data)[rows]
        return value, value

    mode = jax.jacrev if reverse else jax.jacfwd
    jacobian, value = mode(picked, has_aux=True)(point)
    return Slopes(value, jacobian)


def differentiate(
    function: Function,
    static: Any,
    data: Any,
    rows: np.ndarray,
    point: np.ndarray,
    other_mode: bool = False,
) -> Slopes:
    """Solve once, and differentiate in the cheaper mode. Outputs of one size share their code."""
    require_float64()
    if rows.size * point.size > _LARGEST_JACOBIAN:
        raise InputError(
            f"{rows.size:,} outputs times {point.size:,} parameters is over the limit of "
            f"{_LARGEST_JACOBIAN:,} derivatives. Ask for one entry, or shorten the horizon."
        )
    reverse = (rows.size < point.size) != other_mode
    found = _differentiate(function, static, reverse, point, rows.ravel(), data)
    value, jacobian = map(np.asarray, found)
    usable = np.isfinite(value)[:, None] & np.isfinite(jacobian)
    return Slopes(value, np.where(usable, jacobian + 0.0, np.nan))


def sizes_of(point: np.ndarray) -> np.ndarray:
    """Give a scale for changes in each parameter."""
    return np.where(point == 0, _SIZE_OF_ZERO, np.abs(point))


class Local:
    """The derivatives of some outputs at a subject's point, and on either side of it."""

    def __init__(self, subject: Subject, rows: np.ndarray) -> None:
        self.subject, self._point = subject, subject.point
        self._sizes = sizes_of(self._point)
        self._solve = functools.partial(
            differentiate, subject.function, subject.static, subject.data, rows
        )
        self.value, self.jacobian = self._solve(self._point)
        # An infinite slope elsewhere spoils other outputs in reverse mode, and other parameters
        # in forward mode, so what one mode lacks the other may have.
        self._both_modes = np.isnan(self.jacobian[np.isfinite(self.value)]).any()
        if self._both_modes:
            self.jacobian = self._near(np.zeros(self._point.size))

    def _near(self, direction: np.ndarray) -> np.ndarray:
        point = self._point + KINK_WINDOW * self._sizes * direction
        jacobian = self._solve(point).jacobian
        if self._both_modes:
            return np.where(np.isnan(jacobian), self._solve(point, True).jacobian, jacobian)
        return jacobian

    def kinks(self, rows: Any = slice(None)) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Give the derivatives just below and just above each parameter in which `rows` kink.

        Two more gradients, with all parameters moved at once, clear the usual smooth case.
        A side on which the model fails, or which is out of range, is NaN.
        """
        here = self.jacobian[rows]
        known = np.isfinite(here)
        magnitude = np.abs(np.where(known, here, 0.0))
        # Each derivative is judged along its whole path, and rounding by the largest effect.
        noise = 1e-3 * (magnitude * self._sizes).max() + 1e-5 * np.nanmax(np.abs(self.value[rows]))
        scale = magnitude.max(axis=0) + (noise + 1e-12) / self._sizes

        def size(change: np.ndarray) -> np.ndarray:
            return np.where(known, np.nan_to_num(np.abs(change), nan=1e100), 0).max(axis=0) / scale

        rng = np.random.default_rng(0)
        direction = rng.uniform(0.5, 1, scale.size) * rng.choice([-1, 1], scale.size)
        below, above = self._near(-direction)[rows], self._near(direction)[rows]
        # At a tie, JAX gives the mean of the two sides, which only their difference reveals.
        doubt = np.maximum(size(below + above - 2 * here) / _BEND, size(above - below) / _CHANGE)
        if doubt.max() <= 1:
            return {}

        def sides(index: int, name: str) -> Iterator[tuple[np.ndarray, bool]]:
            lower, upper = self.subject.limits.get(name, (-np.inf, np.inf))
            for sign in (-1, 1):
                step = sign * (np.arange(scale.size) == index)
                moved = self._point[index] + sign * KINK_WINDOW * self._sizes[index]
                if not lower <= moved <= upper:
                    yield np.full(len(here), np.nan), False
                    continue
                far = self._near(step)[rows]
                change = size(far - here)[index]
                # A curve spreads its change over both halves of the step, and a kink does not.
                kinked = change > _BEND and (
                    size(far - 2 * self._near(step / 2)[rows] + here)[index] > _UNEVEN * change
                )
                yield far[:, index], kinked

        names, found = list(self.subject.parameters), {}
        for index in sorted(np.argsort(-doubt, kind="stable")[:_MOST_EXAMINED]):
            (left, left_kinks), (right, right_kinks) = sides(index, names[index])
            if left_kinks or right_kinks:
                found[names[index]] = left, right
        return found
