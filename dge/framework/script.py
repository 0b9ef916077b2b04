"""All that a model says besides its equations: values, shocks, and how to run it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dge.solvers.system import Array

# From a parameter's name and the value that the model gives it, to the value to use.
Adjust = Callable[[str, Any], Any]
# From a guess at every column and the parameters, to the steady state and the parameters after it.
Settle = Callable[[Array, Array], tuple[Array, Array]]


class Level(NamedTuple):
    """An exogenous column's `value` from period `first` to `last`, as known from `learnt` on."""

    column: int
    first: int
    last: int
    value: Any
    learnt: int = 0


class Calibration(NamedTuple):
    """A model's numbers. A vector of values has every column: variables, then exogenous ones.

    Attributes
    ----------
    parameters, covariance
        In the order of the system's `parameters` and `exogenous`.
    values
        The guess at the steady state, or a simulation's terminal values.
    initial
        The values before a simulation, if they are not `values`.
    history
        If given, it replaces `initial`: values by column and period (-1, -2...), and else zero.
    levels
        A simulation's shocks. Of two for one period, the later counts.
    """

    parameters: Array
    covariance: Array
    values: Array
    initial: Array | None = None
    history: Mapping[tuple[int, int], Any] | None = None
    levels: Sequence[Level] = ()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Script:
    """How a model is calibrated and run.

    Attributes
    ----------
    calibrate
        ``calibrate(adjust, settle, xp)`` gives the `Calibration`, by NumPy or JAX. It passes each
        parameter through `adjust` once, so that those computed from it follow.
    require
        Given the names that the user set, it refuses a model that still lacks a value.
    computed
        Parameters that the steady state sets, and so the user cannot.
    periods
        The length of the model's own perfect-foresight simulation, if it has one.
    horizon, shown
        The periods of an impulse response, and the variables to print and draw (none: all).
    loglinear, hp_filter
        Whether responses and moments are of logs; the smoothing weight for moments, if any.
    jitter, criterion
        What is added to each variance for impulses; the modulus below which a root is stable.
    meanings, notes, warnings
        Long names; what a reader should know; what is doubtful.
    """

    calibrate: Callable[[Adjust, Settle, Any], Calibration]
    require: Callable[[Mapping[str, Any]], None] = lambda given: None
    computed: tuple[str, ...] = ()
    periods: int | None = None
    horizon: int = 40
    shown: tuple[str, ...] = ()
    loglinear: bool = False
    hp_filter: float = 0.0
    jitter: float = 0.0
    criterion: float = 1 + 1e-6
    meanings: Mapping[str, str] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
