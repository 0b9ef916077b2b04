"""Standard errors at a maximum, from the Hessian and from the sandwich formula.

Derivatives are taken in the search's coordinates, with those on a bound held there, and
carried to the parameters by the delta method. At a stationary point this equals working
with the parameters directly, and it also covers bounds that move with other parameters.
"""

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from estimation.errors import ConvergenceError
from estimation.mle.local_search import slopes_at
from estimation.mle.problem import Likelihood, Problem
from estimation.parameters import Space
from estimation.results.fit import (
    AT_JUMP,
    ESTIMATED,
    FIXED,
    LOWER_BOUND,
    NOT_IDENTIFIED,
    UPPER_BOUND,
)
from estimation.runtime.jit import quick_jit

_ON_BOUND = 1e-5
_STEP = 1e-6
# As shares of the curvature. Within these, standard errors are good to about four digits.
_LARGEST_GAP, _LARGEST_SKEW = 0.02, 1e-4
_ALIKE = 1.1  # Two sides whose changes differ by a larger factor are not both smooth.
# With less curvature than this, a standard error would exceed a coordinate's whole range.
_FLAT = 1 / (math.pi / 2) ** 2


class Derivatives(NamedTuple):
    """The log-likelihood and the parameters, differentiated with respect to the coordinates."""

    contributions: np.ndarray  # (T,)
    scores: np.ndarray  # (T, n)
    hessian: np.ndarray  # (n, n)
    jacobian: np.ndarray  # (parameters, n)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Inference:
    """Uncertainty for each element of `Space.labels`, and how stationary the point is.

    Attributes
    ----------
    covariance, robust_covariance : ndarray
        Given the parameters that are on a bound.
    miss : float
        Log-likelihood that a Newton step expects to gain; near zero at a smooth maximum.
    worst : str
        The parameter that accounts for most of `miss`.
    """

    status: list[str]
    covariance: np.ndarray
    robust_covariance: np.ndarray | None
    miss: float
    worst: str

    def standard_errors(self, robust: bool = False) -> list[float | None]:
        """One for each estimated element, and None where `status` says why there is none."""
        covariance = self.robust_covariance if robust else self.covariance
        if covariance is None:
            return [None] * len(self.status)
        variances = np.diag(covariance)
        return [
            math.sqrt(max(variance, 0)) if status == ESTIMATED else None
            for variance, status in zip(variances, self.status, strict=True)
        ]


@functools.partial(quick_jit, remember=Derivatives, static_argnums=(0,))
def _differentiate(contributions: Likelihood, space: Space, data: Any, x: Array) -> Derivatives:
    def total(x: Array) -> tuple[Array, tuple[Array, Array]]:
        params = space.constrain(x, data)
        terms = contributions(params, data).ravel()
        return terms.sum(), (terms, space.flatten(params))

    def first_order(x: Array) -> tuple[list[Array], Array]:
        gradient, (terms, flat) = jax.grad(total, has_aux=True)(x)
        return [terms, gradient, flat], terms

    slopes, terms = jax.jacfwd(first_order, has_aux=True)(x)
    return Derivatives(terms, *slopes)


class _Scores(NamedTuple):
    contributions: Any
    scores: Any


@functools.partial(quick_jit, remember=_Scores, static_argnums=(0,))
def _scores(contributions: Likelihood, space: Space, data: Any, x: Array) -> _Scores:
    def terms(x: Array) -> tuple[Array, Array]:
        values = contributions(space.constrain(x, data), data).ravel()
        return values, values

    return _Scores(*reversed(jax.jacfwd(terms, has_aux=True)(x)))


def hessian_from(ahead: np.ndarray, behind: np.ndarray, step: float) -> np.ndarray:
    """Build a Hessian from the changes in a gradient, a `step` each way along each coordinate.

    At a jump, or at the edge of where a model solves, only the side that changes less counts.
    """
    up, down = (np.nan_to_num(np.abs(side).sum(axis=1), nan=np.inf) for side in (ahead, behind))
    smooth = np.maximum(up, down) < _ALIKE * np.minimum(up, down)
    one_side = np.where((up <= down)[:, None], ahead, -behind)
    return np.where(smooth[:, None], (ahead - behind) / 2, one_side) / step


def _differences_hold(ahead: np.ndarray, behind: np.ndarray) -> bool:
    """Whether the two sides agree and their mean is symmetric, even in the flattest direction."""
    if not np.isfinite(ahead + behind).all():
        return False
    central = (behind - ahead) / (2 * _STEP)
    curvature, directions = np.linalg.eigh((central + central.T) / 2)
    root = directions / np.sqrt(np.maximum(curvature, _FLAT))
    gap, skew = (
        np.abs(root.T @ error @ root).max(initial=0)
        for error in ((ahead + behind) / _STEP, central - central.T)
    )
    return bool(gap < _LARGEST_GAP and skew < _LARGEST_SKEW)


def _exactly(problem: Problem, x: np.ndarray) -> Derivatives:
    arrays = _differentiate(problem.terms, problem.space, problem.data, x)
    return Derivatives(*jax.device_get(arrays))


def derivatives(problem: Problem, x: np.ndarray) -> Derivatives:
    """Compute scores and the Hessian, in the way that `Problem.hessian` names."""
    if problem.hessian == "exact":
        return _exactly(problem, x)
    space, steps = problem.space, _STEP * np.eye(x.size)
    around = np.vstack([x + steps, x - steps])
    values, gradients = slopes_at(problem, np.vstack([x, around]))
    ahead, behind = np.split(gradients[1:] - gradients[0], 2)
    inside = np.ix_(is_interior(x), is_interior(x))
    if problem.hessian == "checked" and not _differences_hold(ahead[inside], behind[inside]):
        return _exactly(problem, x)
    hessian = hessian_from(ahead, behind, _STEP)
    params = np.array([space.flatten(space.constrain(row, problem.data), np) for row in around])
    jacobian = np.subtract(*np.split(params, 2)).T / (2 * _STEP)
    if problem.hessian == "differences":
        return Derivatives(values[:1], gradients[:1], hessian, jacobian)
    terms, scores = jax.device_get(_scores(problem.terms, space, problem.data, x))
    return Derivatives(terms, scores, hessian, jacobian)


def precompile(problem: Problem) -> None:
    """Compile what `derivatives` is sure to run, unless the search begins by compiling it."""
    x = np.full(problem.space.is_free.sum(), 0.5)
    if problem.hessian == "exact":
        _exactly(problem, x)
    elif problem.hessian == "checked":
        slopes_at(problem, x[None])
        _scores(problem.terms, problem.space, problem.data, x)


def is_interior(x: np.ndarray) -> np.ndarray:
    """Say of each coordinate whether it is off its bounds."""
    return (x > _ON_BOUND) & (x < math.pi / 2 - _ON_BOUND)


def infer(space: Space, x: np.ndarray, at_x: Derivatives, held: np.ndarray) -> Inference:
    """Work out which parameters the data determine at coordinates `x`, and how well.

    `held` marks coordinates in which the likelihood jumps at `x`.
    """
    inside = is_interior(x) & ~held
    free = np.flatnonzero(space.is_free)
    scores, jacobian = at_x.scores[:, inside], at_x.jacobian[:, inside]
    hessian = at_x.hessian[np.ix_(inside, inside)]
    finite = np.isfinite(hessian).all(axis=0) & np.isfinite(scores).all(axis=0)
    if not finite.all():
        raise ConvergenceError(
            f"The likelihood's derivatives in {space.labels[free[inside][finite.argmin()]]} are "
            "not finite at the best point found. Fix that parameter, or fit a smaller model."
        )

    curvature, directions = np.linalg.eigh(-(hessian + hessian.T) / 2)
    flat = curvature < _FLAT
    variances = 1 / np.maximum(curvature, _FLAT)
    inverse = (directions * variances) @ directions.T
    by_direction = (jacobian @ directions) ** 2 * variances
    undetermined = by_direction[:, flat].sum(axis=1) >= by_direction.sum(axis=1) / 2

    status = [ESTIMATED if varies else FIXED for varies in space.varies]
    for element, position, is_held in zip(free, x, held, strict=True):
        if is_held:
            status[element] = AT_JUMP
        elif is_interior(position):
            status[element] = NOT_IDENTIFIED if undetermined[element] else ESTIMATED
        else:
            status[element] = LOWER_BOUND if position < 1 else UPPER_BOUND

    gradient = scores.sum(axis=0)
    gains = gradient * (inverse @ gradient) / 2
    influence = scores @ inverse @ jacobian.T
    return Inference(
        status=status,
        covariance=jacobian @ inverse @ jacobian.T,
        robust_covariance=influence.T @ influence if len(scores) > 1 else None,
        miss=float(gains.sum()),
        worst=space.labels[free[inside][gains.argmax()]] if inside.any() else "",
    )


def status_warnings(labels: list[str], values: list[float], status: list[str]) -> list[str]:
    """Name the estimates that have no standard error, and say why."""
    rows = list(zip(labels, values, status, strict=True))
    bounded = [
        f"{label} = {value:.4g} ({state.split()[1]})"
        for label, value, state in rows
        if state in (LOWER_BOUND, UPPER_BOUND)
    ]
    unknown = [label for label, _, state in rows if state == NOT_IDENTIFIED]
    warnings = []
    if bounded:
        warnings.append(
            f"On a bound, so without a standard error: {', '.join(bounded)}. "
            "The other standard errors take this as given."
        )
    if unknown:
        warnings.append(
            f"Not identified: {', '.join(unknown)}. Other values fit these data about "
            "equally well, so the number shown means little."
        )
    return warnings
