"""How maximum-likelihood estimates move with fixed settings, and with each observation.

At a maximum the gradient is zero, and stays so. Whatever adds g to it therefore moves the
coordinates by ``-inverse(Hessian) g``. Coordinates on a bound stay there.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.errors import ConvergenceError
from estimation.mle.problem import Likelihood, Problem
from estimation.mle.standard_errors import Derivatives
from estimation.parameters import Space
from estimation.runtime.jit import quick_jit

# Gives a problem's data with a vector of settings put in.
WithSettings = Callable[[Any, Array], Any]

_NO_CURVATURE = 1e-6


class Shifts(NamedTuple):
    """Derivatives of the estimates, with a row for each of `Space.labels`."""

    by_setting: np.ndarray  # (parameters, settings)
    by_weight: np.ndarray  # (parameters, T), as an observation's log density counts for more


@functools.partial(quick_jit, remember=Derivatives, static_argnums=(0, 1))
def _differentiate(
    contributions: Likelihood,
    with_settings: WithSettings,
    space: Space,
    data: Any,
    x: Array,
    settings: Array,
) -> Derivatives:
    """Give the fields of `Derivatives`, with a column for each coordinate, then each setting."""

    def total(x: Array, settings: Array) -> tuple[Array, tuple[Array, Array]]:
        given = with_settings(data, settings)
        params = space.constrain(x, given)
        terms = contributions(params, given).ravel()
        return terms.sum(), (terms, space.flatten(params))

    def first_order(both: Array) -> tuple[list[Array], Array]:
        gradient, (terms, flat) = jax.grad(total, has_aux=True)(*jnp.split(both, [x.size]))
        return [terms, gradient, flat], terms

    slopes, terms = jax.jacfwd(first_order, has_aux=True)(jnp.concatenate([x, settings]))
    return Derivatives(terms, *slopes)


def shifts(
    problem: Problem,
    x: np.ndarray,
    movable: np.ndarray,
    with_settings: WithSettings,
    settings: np.ndarray,
) -> Shifts:
    """Differentiate the estimates at the maximum `x`, of which only the `movable` may move."""
    arguments: Any = problem.contributions, with_settings, problem.space, problem.data, x, settings
    _, scores, second, jacobian = map(np.asarray, _differentiate(*arguments))
    free = np.flatnonzero(movable)
    hessian, cross = second[np.ix_(free, free)], second[free, x.size :]
    if not np.isfinite(hessian).all():
        raise ConvergenceError("The likelihood's Hessian is not finite at this fit. Fit again.")
    curvature, directions = np.linalg.eigh(-(hessian + hessian.T) / 2)
    inverse = directions / np.where(curvature > _NO_CURVATURE, curvature, np.inf) @ directions.T
    response = jacobian[:, free] @ inverse
    return Shifts(response @ cross + jacobian[:, x.size :], response @ scores[:, free].T)
