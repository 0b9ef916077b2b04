"""Finish the best point of a search: converge tightly, onto bounds and clear of jumps."""

import math

import numpy as np

from estimation.mle.bfgs import Status
from estimation.mle.local_search import Climbs, climb
from estimation.mle.problem import Problem

POLISH_TOLERANCE = 1e-9

_RESTARTS = 3
_NEAR_BOUND = 0.03
_CLEARANCE = 1e-10
_SMALLEST_JUMP = 1e-4


def _clear_of_jumps(problem: Problem, x: np.ndarray, movable: np.ndarray) -> np.ndarray:
    """Step back from a jump, so that rounding cannot put other code on its lower side."""
    steps = _CLEARANCE * np.eye(x.size)[problem.jumps & movable]
    if not len(steps):
        return x
    probes = np.vstack([x + steps, x - steps])
    values = climb(problem, probes, POLISH_TOLERANCE, np.zeros(x.size, bool)).objective
    ahead, behind = values.reshape(2, -1)
    way = (ahead > behind + _SMALLEST_JUMP).astype(int) - (behind > ahead + _SMALLEST_JUMP)
    cleared: np.ndarray = x + way @ steps
    return cleared


def polish(problem: Problem, x: np.ndarray, optimizer: str) -> tuple[np.ndarray, float]:
    """Converge tightly, and put exactly on its bound any parameter that does no worse there."""

    def clear(x: np.ndarray, movable: np.ndarray) -> np.ndarray:
        # Only our BFGS slides along a jump, and so comes within rounding of it.
        return _clear_of_jumps(problem, x, movable) if optimizer == "bfgs" else x

    def tighten(x: np.ndarray, movable: np.ndarray) -> Climbs:
        end = climb(problem, x[None], POLISH_TOLERANCE, movable, optimizer=optimizer)
        return end._replace(x=clear(end.x[0], movable)[None])

    movable = np.ones(x.size, bool)
    best = tighten(clear(x, movable), movable)
    for _ in range(_RESTARTS if problem.jumps_in else 0):  # Each slides further along a jump.
        if best.status[0] == Status.STALLED:
            best = tighten(best.x[0], movable)
    for index in range(x.size):
        trial = best.x[0].copy()
        bound = round(trial[index] / (math.pi / 2)) * math.pi / 2
        if abs(trial[index] - bound) < _NEAR_BOUND:
            trial[index] = bound
            others = movable & (np.arange(x.size) != index)
            held = tighten(trial, others)
            if held.objective[0] > best.objective[0] - 1e-7:
                best, movable = held, others
    return best.x[0], float(best.objective[0])
