"""Roots of a system of equations: Newton's method, its variants, and a homotopy."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from estimation.errors import ConvergenceError

TOLERANCE = 1e-10  # Of the size of an equation's terms. One more step follows, to rounding.
_MOST_SLOW_STEPS = 6
_MOST_HALVINGS = 17
_MOST_ATTEMPTS = 40
_SMALLEST_STRIDE = 2.0**-9

# From scaled residuals and a ridge, to the step that removes them; None if there is none.
Step = Callable[[np.ndarray, float], np.ndarray | None]


class Equations(Protocol):
    """A square system."""

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """Evaluate the equations."""

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, Step]:
        """Give the size of each equation's terms, their size at typical values, and the step."""


class Attempt(NamedTuple):
    """Where a search ended, and why: `cause` is empty at a root."""

    x: np.ndarray
    cause: str
    steps: int
    residuals: np.ndarray
    scales: np.ndarray
    singular: bool = False

    @property
    def worst(self) -> int:
        """The equation that is furthest from holding."""
        misses = np.abs(self.residuals / self.scales)
        return int(np.argmax(np.where(np.isfinite(misses), misses, np.inf)))

    def failure(self, what: str, equation: str) -> ConvergenceError:
        """Say why no `what` was found, given the name of the `worst` equation."""
        if self.cause in (NOT_FINITE, NO_SLOPE) and not self.steps:
            return ConvergenceError(
                f"No {what} found: equation {equation} {self.cause} at the first guess. Look "
                "for a division by zero, or a log or power of a number that is not positive."
            )
        if self.cause in (NOT_FINITE, NO_SLOPE):
            return ConvergenceError(f"No {what} found: equation {equation} {self.cause}.")
        return ConvergenceError(
            f"No {what} found: {self.cause}. The worst equation is {equation}, which misses by "
            f"{abs(self.residuals[self.worst]):.3g}."
        )


NOT_FINITE, NO_SLOPE = "is not finite", "has no finite derivative"
SINGULAR = "the equations do not pin down every unknown (their Jacobian is singular)"


def largest_miss(residuals: Any, scales: Any, xp: Any = np) -> Any:
    """Give the largest residual over the size of its terms, apart from rounding.

    Those sizes leave out constants, whose rounding stays when the variables are near zero.
    """
    misses = xp.abs(residuals)
    return xp.where(misses <= xp.minimum(1e-12, 1e-5 * scales), 0.0, misses / scales).max()


def newton(
    equations: Equations,
    x: np.ndarray,
    method: str = "damped",
    most: int = 60,
    offset: np.ndarray | float = 0.0,
) -> Attempt:
    """Solve ``residuals(x) = offset``, from `x`.

    A ``damped`` step is halved until the scaled residuals fall, and an ``unscaled`` one until
    the raw ones do. A ``full`` step is halved only until they are finite. A ``marquardt`` step
    bends towards steepest descent instead, and so survives a singular Jacobian.
    """
    residuals, floor, slow, ridge = equations.residuals(x) - offset, None, 0, 1e-3
    scales = np.ones_like(residuals)
    if not np.isfinite(residuals).all():
        return Attempt(x, NOT_FINITE, 0, residuals, scales)
    for count in range(most):
        terms, typical, step = equations.linearize(x)
        if not np.isfinite(terms + typical).all():
            return Attempt(
                x, NO_SLOPE, count, residuals, np.where(terms + typical < np.inf, 1, np.nan)
            )
        # A slope that grows without bound, as log's does at zero, must not excuse a miss.
        floor = typical if floor is None else np.where(floor > 0, floor, typical)
        scales = terms + np.minimum(typical, floor)
        scales[scales == 0] = 1.0
        near = largest_miss(residuals, scales) <= TOLERANCE
        weights = 1.0 if method == "unscaled" else 1 / scales
        before, bending = np.sum((residuals * weights) ** 2), method == "marquardt" and not near
        direction = step(residuals, ridge if bending else 0.0)
        if direction is None:
            return Attempt(x, "" if near else SINGULAR, count, residuals, scales, True)
        for halvings in range(1 if near else _MOST_HALVINGS):
            if bending and halvings:
                direction = step(residuals, ridge := 10 * ridge)
            if direction is None:
                continue
            length = 1.0 if bending else 0.5**halvings
            trial = x - length * direction
            found = equations.residuals(trial) - offset
            merit = np.sum((found * weights) ** 2)
            if merit <= (1 - 1e-4 * length) * before or (method == "full" and merit < np.inf):
                if not near or merit <= before:
                    x, residuals = trial, found
                break
        else:
            slow = _MOST_SLOW_STEPS
        if near:
            return Attempt(x, "", count + 1, residuals, scales)
        ridge = max(ridge / 10, 1e-15)
        slow = slow + 1 if slow >= _MOST_SLOW_STEPS or before >= merit > 0.98 * before else 0
        if slow >= _MOST_SLOW_STEPS:
            return Attempt(x, "Newton's method stalled", count + 1, residuals, scales)
    return Attempt(x, "Newton's method ran out of steps", most, residuals, scales)


def homotopy(
    at: Callable[[float], Equations], x: np.ndarray, budget: int = 600
) -> tuple[Attempt, float, int]:
    """Solve ``at(1)`` by stages from ``at(0)``, and give the share solved and their number.

    Whatever `x` leaves unsolved of ``at(0)`` is brought in by the same stages.
    """
    slack = np.nan_to_num(at(0.0).residuals(x), posinf=0, neginf=0)
    share, stride, steps = 0.0, 0.5, 0
    for stages in range(1, _MOST_ATTEMPTS + 1):  # noqa: B007
        goal = min(share + stride, 1.0)
        tried = newton(at(goal), x, most=25, offset=(1 - goal) * slack)
        steps += tried.steps
        stride = (goal - share) * (0.5 if tried.cause else 1.5)
        if not tried.cause:
            x, share = tried.x, goal
        if share == 1 or stride < _SMALLEST_STRIDE or steps > budget:
            break
    cause = "" if share == 1 else tried.cause or "Newton's method ran out of steps"
    return tried._replace(steps=steps, cause=cause), share, stages
