"""BFGS with one function evaluation an iteration, for running many starts in compiled code.

The line search is part of the main loop, so under `vmap` no start waits for another's.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401

_SUFFICIENT_DECREASE = 1e-4
_LONGEST_STEP = 0.1
_TYPICAL_CURVATURE = 1e3  # of a log-likelihood with a few hundred observations


class Status(enum.IntEnum):
    """Why a descent ended."""

    RUNNING = 0
    CONVERGED = 1
    STALLED = 2  # no step improves, though the gradient is not zero: a kink or a jump
    OUT_OF_EVALUATIONS = 3
    NOT_FINITE = 4


class Descent(NamedTuple):
    """Where a descent ended."""

    x: Array
    value: Array
    evaluations: Array
    status: Array


class _State(NamedTuple):
    x: Array
    value: Array
    gradient: Array
    inverse_hessian: Array
    step: Array  # the next one to try
    quiet_steps: Array  # accepted steps in a row that gained less than the tolerance
    evaluations: Array
    status: Array


def _updated(inverse_hessian: Array, step: Array, change: Array) -> Array:
    """The BFGS update. Where the function curves the wrong way, longer steps are called for."""
    curvature = (step * change).sum()
    mapped = (inverse_hessian * change).sum(axis=1)
    cross = step[:, None] * mapped
    weight = 1 + (mapped * change).sum() / curvature
    update = (weight * step[:, None] * step - cross - cross.T) / curvature
    return jnp.where(curvature > 0, inverse_hessian + update, 2 * inverse_hessian)


def _advance(state: _State, value: Array, gradient: Array, tolerance: Array) -> _State:
    """Accept or shorten the step just tried."""
    first = state.evaluations == 0
    slope = (state.gradient * state.step).sum()
    finite = jnp.isfinite(value + gradient.sum())
    accept = finite & (first | (value <= state.value + _SUFFICIENT_DECREASE * slope))

    learned = _updated(state.inverse_hessian, state.step, gradient - state.gradient)
    inverse_hessian = jnp.where(accept & ~first, learned, state.inverse_hessian)
    newton = -(inverse_hessian * gradient).sum(axis=1)
    capped = newton * jnp.minimum(1, _LONGEST_STEP / jnp.abs(newton).max(initial=0))
    to_parabola_bottom = -slope / (2 * (value - state.value - slope))
    shorter = state.step * jnp.where(finite, jnp.clip(to_parabola_bottom, 0.1, 0.5), 0.25)

    quiet = (state.value - value < tolerance) & (-(newton * gradient).sum() < tolerance)
    quiet_steps = jnp.where(accept, jnp.where(quiet, state.quiet_steps + 1, 0), state.quiet_steps)
    stalled = ~accept & ~(-slope > 1e-3 * tolerance)
    status = jnp.where(stalled, jnp.where(first, Status.NOT_FINITE, Status.STALLED), Status.RUNNING)
    return _State(
        x=jnp.where(accept, state.x + state.step, state.x),
        value=jnp.where(accept, value, state.value),
        gradient=jnp.where(accept, gradient, state.gradient),
        inverse_hessian=inverse_hessian,
        step=jnp.where(accept, capped, shorter),
        quiet_steps=quiet_steps,
        evaluations=state.evaluations + 1,
        status=jnp.where(quiet_steps >= 2, Status.CONVERGED, status).astype(int),
    )


def minimize(
    function: Callable[[Array], Array],
    start: Array,
    movable: Array,
    tolerance: Array | float,
    most_evaluations: Array | int,
) -> Descent:
    """Minimise `function` from `start`, for coordinates whose useful range is about one.

    Only the coordinates marked `movable` change. The descent has converged when both the
    gain made and the gain predicted are under `tolerance`, twice running. A trial point
    that is not finite shortens the step; a start that is not finite ends the descent.
    """
    value_and_gradient = jax.value_and_grad(function)

    def running(state: _State) -> Array:
        return (state.status == Status.RUNNING) & (state.evaluations < most_evaluations)

    def iterate(state: _State) -> _State:
        value, gradient = value_and_gradient(state.x + state.step)
        return _advance(state, value, jnp.where(movable, gradient, 0), jnp.asarray(tolerance))

    zero, origin = jnp.zeros((), int), jnp.zeros_like(start)
    guess = jnp.eye(start.shape[0]) / _TYPICAL_CURVATURE
    initial = _State(start, jnp.full((), jnp.inf, float), origin, guess, origin, zero, zero, zero)
    end = lax.while_loop(running, iterate, initial)
    status = jnp.where(end.status == Status.RUNNING, Status.OUT_OF_EVALUATIONS, end.status)
    return Descent(end.x, end.value, end.evaluations, status)
