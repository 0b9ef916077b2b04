"""Maximise one output of a model within bounds, while others are held at zero.

The method is the augmented Lagrangian, over bounded L-BFGS-B on exact gradients.
"""

from typing import Any, NamedTuple

import numpy as np

from estimation.mle.optimizers import minimize_in_unit_box
from estimation.sensitivity.derivatives import Function, differentiate

FEASIBLE = 1e-10  # for constraints that change by about one across the bounds
STATIONARY = 1e-5  # the gain still in reach, relative to the objective's change across them
_ROUNDS = 12
_FIRST_PENALTY = 10.0
_MOST_ITERATIONS = 400
_PROJECTIONS = 6
_FAILURE = 1e6  # The loss where the model has no solution, which turns a line search back.


class Optimum(NamedTuple):
    """Where a search ended. `miss` and `gain` compare with `FEASIBLE` and `STATIONARY`."""

    point: Any
    outputs: Any  # the objective, then the constraints
    miss: Any
    gain: Any
    solves: Any

    @property
    def converged(self) -> bool:
        """Whether the point meets the constraints, and no point nearby does better."""
        return bool(self.miss <= FEASIBLE and self.gain <= STATIONARY)


def maximise(
    function: Function,
    static: Any,
    data: Any,
    rows: np.ndarray,
    basis: np.ndarray,
    bounds: np.ndarray,
    start: np.ndarray,
) -> Optimum:
    """Maximise the first of `rows`, with the others zero, at the point ``basis @ x``.

    `function`, `static` and `data` are as in `Subject`. `bounds` is (2, len(x)), and x starts
    at `start`. The result's `point` is x.
    """
    lower, width = bounds[0], bounds[1] - bounds[0]
    scales, solves = np.ones(len(rows)), 0

    def measure(share: Any) -> tuple[np.ndarray, np.ndarray]:
        nonlocal solves
        solves += 1
        point = basis @ (lower + width * np.asarray(share))
        value, jacobian = differentiate(function, static, data, rows, point)
        return value / scales, jacobian @ basis * width / scales[:, None]

    def loss(share: Any) -> tuple[float, np.ndarray]:
        value, jacobian = measure(share)
        if not np.isfinite(jacobian).all():
            return _FAILURE, np.zeros(len(width))
        pull = multipliers + penalty * value[1:]
        return (pull + multipliers) @ value[1:] / 2 - value[0], pull @ jacobian[1:] - jacobian[0]

    share = np.clip((start - lower) / np.where(width > 0, width, 1), 0, 1)
    value, jacobian = measure(share)
    if not np.isfinite(jacobian).all():
        return Optimum(start, value, np.inf, np.inf, solves)
    scales = np.maximum(np.abs(jacobian).sum(axis=1), 1e-6)
    multipliers, penalty, before = np.zeros(len(rows) - 1), _FIRST_PENALTY, np.inf
    for _ in range(_ROUNDS):
        share = minimize_in_unit_box(
            loss,
            share,
            maxiter=_MOST_ITERATIONS,
            ftol=1e-14,
            gtol=0.1 * STATIONARY / len(share),
            maxcor=30,
        )
        value, jacobian = measure(share)
        multipliers = multipliers + penalty * value[1:]
        if not (miss := np.abs(value[1:]).max()) > 100 * FEASIBLE:
            break
        penalty, before = penalty * (10 if miss > before / 10 else 1), miss

    for _ in range(_PROJECTIONS):  # Newton steps close the last of the gap far sooner.
        inside = (share > 0) & (share < 1)
        if not (np.abs(value[1:]).max() > 1e-3 * FEASIBLE and np.isfinite(jacobian).all()):
            break
        share = np.clip(share - np.linalg.pinv(jacobian[1:] * inside) @ value[1:], 0, 1)
        value, jacobian = measure(share)
    slope = jacobian[0] - multipliers @ jacobian[1:]
    gain = slope @ (np.clip(share + 100 * slope, 0, 1) - share)
    point = np.where(share == 1, bounds[1], lower + width * share)
    return Optimum(point, value * scales, np.abs(value[1:]).max(), gain, solves)
