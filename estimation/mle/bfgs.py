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
_GROWTH = 3.0  # of the longest step, after a jump has shortened it
_DILATION = 0.9  # the share of the movement across a jump that each collision takes away
_MOST_ALONG_A_JUMP = 200  # evaluations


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
    gradient: Array  # at `x`; the other optimisers leave it as it was at the start


class Jumps(NamedTuple):
    """The coordinates in which the function jumps, and whether to go on along a jump."""

    coordinates: Array
    follow: Array | bool


class _State(NamedTuple):
    x: Array
    value: Array
    gradient: Array
    inverse_hessian: Array
    step: Array  # the next one to try
    quiet_steps: Array  # accepted steps in a row that gained less than the tolerance
    evaluations: Array
    status: Array
    longest_step: Array
    along_jump: Array  # evaluations since the descent began to follow a jump


def _updated(inverse_hessian: Array, step: Array, change: Array) -> Array:
    """The BFGS update. Where the function curves the wrong way, longer steps are called for."""
    curvature = (step * change).sum()
    mapped = (inverse_hessian * change).sum(axis=1)
    cross = step[:, None] * mapped
    weight = 1 + (mapped * change).sum() / curvature
    update = (weight * step[:, None] * step - cross - cross.T) / curvature
    return jnp.where(curvature > 0, inverse_hessian + update, 2 * inverse_hessian)


def _capped(step: Array, longest: Array | float) -> Array:
    return step * jnp.minimum(1, longest / jnp.abs(step).max(initial=0))


def _advance(state: _State, value: Array, gradient: Array, tolerance: Array) -> _State:
    """Accept or shorten the step just tried."""
    first = state.evaluations == 0
    slope = (state.gradient * state.step).sum()
    finite = jnp.isfinite(value + gradient.sum())
    accept = finite & (first | (value <= state.value + _SUFFICIENT_DECREASE * slope))

    learned = _updated(state.inverse_hessian, state.step, gradient - state.gradient)
    inverse_hessian = jnp.where(accept & ~first, learned, state.inverse_hessian)
    newton = -(inverse_hessian * gradient).sum(axis=1)
    to_parabola_bottom = -slope / (2 * (value - state.value - slope))
    shorter = state.step * jnp.where(finite, jnp.clip(to_parabola_bottom, 0.1, 0.5), 0.25)

    quiet = (state.value - value < tolerance) & (-(newton * gradient).sum() < tolerance)
    quiet_steps = jnp.where(accept, jnp.where(quiet, state.quiet_steps + 1, 0), state.quiet_steps)
    stalled = ~accept & ~(-slope > 1e-3 * tolerance)
    status = jnp.where(stalled, jnp.where(first, Status.NOT_FINITE, Status.STALLED), Status.RUNNING)
    return state._replace(
        x=jnp.where(accept, state.x + state.step, state.x),
        value=jnp.where(accept, value, state.value),
        gradient=jnp.where(accept, gradient, state.gradient),
        inverse_hessian=inverse_hessian,
        step=jnp.where(accept, _capped(newton, state.longest_step), shorter),
        quiet_steps=quiet_steps,
        evaluations=state.evaluations + 1,
        status=jnp.where(quiet_steps >= 2, Status.CONVERGED, status).astype(int),
    )


def _advance_among_jumps(
    state: _State, value: Array, gradient: Array, tolerance: Array, jumps: Jumps
) -> _State:
    """Like `_advance`, but close in on a jump with short steps, and then slide along it.

    Sliding is Shor's space dilation: each collision shrinks the inverse Hessian in the
    direction that crossed the jump, so that the other directions go on improving.
    """
    across = jnp.where(jumps.coordinates, state.step, 0)
    rise = value - state.value
    # A convex function rises by less than its slope at the far end.
    collided = (rise > 0) & (rise < jnp.inf) & ((gradient * state.step).sum() < rise / 2)
    collided &= (across != 0).any()
    length = jnp.abs(state.step).max(initial=0)
    longest = jnp.where(rise < 0, _GROWTH * state.longest_step, state.longest_step)
    longest = jnp.minimum(jnp.where(collided, length / (2 * _GROWTH), longest), _LONGEST_STEP)
    after = _advance(state._replace(longest_step=longest), value, gradient, tolerance)

    arrived = collided & (-(state.gradient * state.step).sum() < tolerance)
    following = state.along_jump > 0
    begins = arrived & ~following & jumps.follow
    slides = begins | (collided & following & ~arrived)
    mapped = (state.inverse_hessian * across).sum(axis=1)
    dilated = state.inverse_hessian - _DILATION * mapped[:, None] * mapped / (mapped * across).sum()
    newton = _capped(-(dilated * state.gradient).sum(axis=1), _LONGEST_STEP)
    status = jnp.where(slides, Status.RUNNING, jnp.where(arrived, Status.STALLED, after.status))
    return after._replace(
        inverse_hessian=jnp.where(slides, dilated, after.inverse_hessian),
        step=jnp.where(slides, newton, after.step),
        longest_step=jnp.where(following | begins, _LONGEST_STEP, longest),
        along_jump=state.along_jump + (following | begins),
        status=jnp.where(state.along_jump < _MOST_ALONG_A_JUMP, status, Status.STALLED),
    )


def _begun(start: Array) -> _State:
    zero, origin = jnp.zeros((), int), jnp.zeros_like(start)
    guess = jnp.eye(start.shape[0]) / _TYPICAL_CURVATURE
    worst, longest = jnp.full((), jnp.inf, float), jnp.full((), _LONGEST_STEP, float)
    return _State(start, worst, origin, guess, origin, zero, zero, zero, longest, zero)


def _next(
    state: _State, value: Array, gradient: Array, tolerance: Array | float, jumps: Jumps | None
) -> _State:
    trial = state, value, gradient, jnp.asarray(tolerance)
    return _advance(*trial) if jumps is None else _advance_among_jumps(*trial, jumps)


def _runs(state: _State, most_evaluations: Array | int) -> Array:
    return (state.status == Status.RUNNING) & (state.evaluations < most_evaluations)


def _ended(state: _State) -> Descent:
    status = jnp.where(state.status == Status.RUNNING, Status.OUT_OF_EVALUATIONS, state.status)
    return Descent(state.x, state.value, state.evaluations, status, state.gradient)


def minimize(
    function: Callable[[Array], Array],
    start: Array,
    movable: Array,
    tolerance: Array | float,
    most_evaluations: Array | int,
    jumps: Jumps | None = None,
) -> Descent:
    """Minimise `function` from `start`, for coordinates whose useful range is about one.

    Only the coordinates marked `movable` change. The descent has converged when both the
    gain made and the gain predicted are under `tolerance`, twice running. A trial point
    that is not finite shortens the step; a start that is not finite ends the descent.
    """
    value_and_gradient = jax.value_and_grad(function)

    def iterate(state: _State) -> _State:
        value, gradient = value_and_gradient(state.x + state.step)
        return _next(state, value, jnp.where(movable, gradient, 0), tolerance, jumps)

    return _ended(lax.while_loop(lambda s: _runs(s, most_evaluations), iterate, _begun(start)))


def minimize_in_lanes(
    values_and_gradients: Callable[[Array], tuple[Array, Array]],
    lanes: int,
    starts: Array,
    count: Array | int,
    tolerance: Array | float,
    most_evaluations: Array | int,
    jumps: Jumps | None = None,
) -> Descent:
    """`minimize` from the first `count` of `starts`, with a function of `lanes` rows at once.

    A lane whose descent ends takes the next start, so none waits for another.
    """

    def begun(rows: Array) -> _State:
        return jax.vmap(_begun)(starts.at[rows].get(mode="clip"))

    def iterate(carry: tuple[_State, Array, Descent]) -> tuple[_State, Array, Descent]:
        states, rows, ends = carry
        trial = values_and_gradients(states.x + states.step)
        states = jax.vmap(_next, (0, 0, 0, None, None))(states, *trial, tolerance, jumps)
        ends = jax.tree.map(lambda a, b: a.at[rows].set(b, mode="drop"), ends, _ended(states))
        free = ~_runs(states, most_evaluations)
        rows = jnp.where(free, rows.max() + jnp.cumsum(free), rows)
        choose = jax.vmap(jnp.where)
        return jax.tree.map(lambda a, b: choose(free, a, b), begun(rows), states), rows, ends

    first = jnp.arange(lanes)
    initial = begun(first), first, _ended(jax.vmap(_begun)(starts))
    return lax.while_loop(lambda carry: carry[1].min() < count, iterate, initial)[2]
