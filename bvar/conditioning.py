"""Conditional forecasts in pure JAX: the smallest shocks that put variables on a path.

The path is linear in the stacked shocks e, so the conditions read ``R e = gap``. With the
columns of R that may not be used set to zero, the solution of least norm is
``R' (R R')^-1 gap``. It is found for the whole path at once, by a QR decomposition.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular

from bvar.dynamics import Dynamics, Start, held_dynamics, simulate
from bvar.model import Design, Hyperparameters
from bvar.states import posterior


class Conditions(NamedTuple):
    """Values that m cells of an (H, n) path must take, and the shocks that may bring it about."""

    steps: Any  # (m,) integers, from 0
    variables: Any  # (m,) integers
    values: Any  # (m,)
    allowed: Any  # (H, n), 1 where a shock may be used and 0 elsewhere
    weights: Any = None  # (m, H), to set weighted sums over the steps in place of cells


class Path(NamedTuple):
    """A future, and the unit-variance shocks that produce it; both (H, n)."""

    values: Array
    shocks: Array


def _conditioned_cells(
    dynamics: Dynamics, conditions: Conditions, shocks: Any
) -> tuple[Array, Array]:
    """Give the cells' values with these shocks, and their (m, H, n) responses to every shock."""

    def cells(shocks: Array) -> Array:
        path = simulate(dynamics, shocks)
        if conditions.weights is None:
            return path[conditions.steps, conditions.variables]
        return (path.T[conditions.variables] * conditions.weights).sum(axis=1)

    values, pull_back = jax.vjp(cells, shocks)
    return values, jax.vmap(pull_back)(jnp.eye(values.size))[0]


def reach(
    dynamics: Dynamics, stages: Sequence[Conditions], shocks: Any = None
) -> tuple[Array, Array]:
    """Give the last stage's cells when only the earlier stages are met, and how they respond.

    The responses are (m, H, n), to each shock, allowed or not.
    """
    shocks = conditional_path(dynamics, stages[:-1], shocks).shocks
    return _conditioned_cells(dynamics, stages[-1], shocks)


def conditional_path(
    dynamics: Dynamics, stages: Sequence[Conditions] = (), shocks: Any = None
) -> Path:
    """Change `shocks` as little as possible to meet each set of conditions in turn.

    From zero shocks, the default, this is the conditional mean. From standard normal shocks
    it is a draw from the conditional distribution, in which the shocks that are not allowed
    stay random and the allowed ones offset them. Conditions that cannot be met give NaN or
    a path that misses them.
    """
    shocks = jnp.zeros(dynamics.intercepts.shape) if shocks is None else shocks
    for conditions in stages:
        values, responses = _conditioned_cells(dynamics, conditions, shocks)
        basis, triangle = jnp.linalg.qr((responses * conditions.allowed).reshape(values.size, -1).T)
        change = basis @ solve_triangular(triangle, conditions.values - values, trans="T")
        shocks = shocks + conditions.allowed * change.reshape(shocks.shape)
    return Path(simulate(dynamics, shocks), shocks)


def path_deviation(dynamics: Dynamics, stages: Sequence[Conditions] = ()) -> Array:
    """Give the (H, n) standard deviations of the path when only the shocks are uncertain."""
    loadings = jax.jacfwd(lambda shocks: conditional_path(dynamics, stages, shocks).values)(
        jnp.zeros(dynamics.intercepts.shape)
    )
    return jnp.sqrt((loadings**2).sum(axis=(2, 3)))


def forecast(
    hyper: Hyperparameters, design: Design, horizon: int, conditions: Conditions | None = None
) -> Path:
    """Forecast from the end of a sample whose last p rows are complete.

    It is differentiable in the hyperparameters, the data and the conditions' values. Any
    exogenous variables are held at their means.
    """
    known = posterior(hyper, design)
    older = design.regressors[-1, design.lag_states][: -design.scale.shape[0]]
    window = jnp.concatenate([design.targets[:, -1], older])
    start = Start(window, jnp.arange(1, horizon + 1), centre=design.centre)
    dynamics = held_dynamics(known.states.mean, jnp.linalg.cholesky(known.sigma), start)
    return conditional_path(dynamics, () if conditions is None else (conditions,))
