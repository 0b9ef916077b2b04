"""Newton's method on stacked residuals, with a line search and a bounded homotopy.

The line search first weighs each residual by the size of its equation's terms. If that finds
no path, even in stages, it starts again with the residuals as they are written: the plain
damped Newton method, which crosses some kinks at which the first stalls.

Everything here can go under `jax.jit` and `jax.vmap`, and is differentiable in both modes
by the implicit function theorem. A solve that fails gives NaN, and a `Status` that says why.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dge.solvers import block_tridiagonal
from dge.solvers.block_tridiagonal import Bordered, Vector
from dge.solvers.stacking import (
    Equations,
    Inputs,
    Named,
    Stack,
    Targets,
    pack,
    pack_path,
    shapes_of,
)
from dge.solvers.status import (
    CONVERGED,
    CUT_SHORT,
    NOT_FINITE,
    OUT_OF_STEPS,
    RUNNING,
    SINGULAR,
    STALLED,
    Status,
)
from estimation.labels import unflatten

# Residuals are measured against the size of their equation's terms, so units do not matter.
TOLERANCE = 1e-12
_ROUNDING_FLOOR = 1e-10  # Accepted when no step can do better.
_MOST_ITERATIONS = 60
_MOST_SLOW_ITERATIONS = 6
_SHORTEST_STEP = 2.0**-16
# Of the homotopy, with scaled residuals and then with plain ones.
_MOST_ATTEMPTS = 40, 16
_SMALLEST_STRIDE = 2.0**-9, 2.0**-5


class Path(NamedTuple):
    """Each variable's values, the free scalars, and how the solve ended."""

    values: Named
    scalars: Named
    status: Status


class _Iterate(NamedTuple):
    unknowns: Vector
    residuals: Vector
    scales: Vector
    code: Array
    iterations: Array
    slow: Array


class _Homotopy(NamedTuple):
    solved: Vector
    share: Array
    stride: Array
    attempts: Array
    iterations: Array
    latest: _Iterate


def _flat(vector: Vector) -> Array:
    return jnp.concatenate([vector[0].ravel(), vector[1]])


def _choose(condition: Array, yes: Any, no: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def _relative(residuals: Vector, scales: Vector) -> Vector:
    return residuals[0] / scales[0], residuals[1] / scales[1]


def _typical_sizes(stack: Stack, unknowns: Vector) -> Vector:
    """Give each unknown the largest size that its variable has, or 1 if that is nil."""

    def size(values: Array, shape: tuple[int, ...]) -> Array:
        largest = jnp.abs(values).max(initial=0.0)
        return jnp.full(shape, jnp.where(largest > 1e-9, largest, 1.0))

    x, s = (
        pack({name: size(unflatten(part, shapes)[name], shape) for name, shape in shapes}, shapes)
        for part, shapes in zip(unknowns, (stack.variables, stack.scalars), strict=True)
    )
    return x, s


def _scaled_jacobian(
    stack: Stack, unknowns: Vector, inputs: Inputs, typical: Vector
) -> tuple[Bordered, Vector]:
    """Give the Jacobian with each row divided by the size of its terms, and those sizes."""
    jacobian = stack.jacobian(unknowns, inputs)
    sizes = jax.tree.map(lambda x, least: jnp.maximum(jnp.abs(x), least), unknowns, typical)
    terms = block_tridiagonal.multiply(jax.tree.map(jnp.abs, jacobian), sizes)
    usable = jax.tree.map(lambda v: jnp.where(jnp.isfinite(v) & (v > 0), v, 1.0), terms)
    scales = lax.stop_gradient(usable)
    return block_tridiagonal.divide_rows(jacobian, scales), scales


def _newton(
    stack: Stack, typical: Vector, plain: Array, guess: Vector, inputs: Inputs, steps: Array
) -> _Iterate:
    def step(state: _Iterate) -> _Iterate:
        jacobian, scales = _scaled_jacobian(stack, state.unknowns, inputs, typical)
        relative = _relative(state.residuals, scales)
        direction = block_tridiagonal.solve(jacobian, relative)
        divisors = _choose(plain, (1.0, 1.0), scales)
        before = jnp.sum(_flat(_relative(state.residuals, divisors)) ** 2)
        regular = jnp.isfinite(_flat(direction)).all()
        near = jnp.abs(_flat(relative)).max() <= _ROUNDING_FLOOR

        def accepted(length: Array | float, merit: Array) -> Array:
            return merit <= (1 - 1e-4 * length) * before  # False for NaN.

        def searching(trial: tuple[Any, ...]) -> Array:
            length, merit = trial[:2]
            worth_halving = regular & ~near & (length > _SHORTEST_STEP)
            return (length > 1) | (~accepted(length, merit) & worth_halving)

        def halve(trial: tuple[Any, ...]) -> tuple[Any, ...]:
            length = trial[0] / 2
            unknowns = jax.tree.map(lambda x, d: x - length * d, state.unknowns, direction)
            residuals = stack.residuals(unknowns, inputs)
            return length, jnp.sum(_flat(_relative(residuals, divisors)) ** 2), unknowns, residuals

        stay = (state.unknowns, state.residuals)
        length, merit, *moved = lax.while_loop(searching, halve, (2.0, before, *stay))
        improved = regular & accepted(length, merit)
        unknowns, residuals = _choose(improved, tuple(moved), stay)
        error = jnp.abs(_flat(_relative(residuals, scales))).max()
        slow = jnp.where((merit > 0.98 * before) & ~plain, state.slow + 1, 0)
        exhausted = state.iterations + 1 >= jnp.minimum(steps, _MOST_ITERATIONS)
        code = jnp.where(exhausted, OUT_OF_STEPS, RUNNING)
        code = jnp.where(~improved | (slow >= _MOST_SLOW_ITERATIONS), STALLED, code)
        code = jnp.where((error <= TOLERANCE) | near, CONVERGED, code)
        code = jnp.where(regular, code, SINGULAR)
        return _Iterate(unknowns, residuals, scales, code, state.iterations + 1, slow)

    residuals = stack.residuals(guess, inputs)
    code = jnp.where(jnp.isfinite(_flat(residuals)).all(), RUNNING, NOT_FINITE)
    ones, zero = jax.tree.map(jnp.ones_like, residuals), jnp.zeros((), int)
    first = _Iterate(guess, residuals, ones, code, zero, zero)
    return lax.while_loop(lambda state: state.code == RUNNING, step, first)


def _blend(start: Inputs, inputs: Inputs, share: Array) -> Inputs:
    def between(a: Any, b: Any) -> Any:
        if a is b or not jnp.issubdtype(jnp.result_type(b), jnp.floating):
            return b
        return b + (1 - share) * (a - b)

    return jax.tree.map(between, start, inputs)


def _untried(guess: Vector) -> _Homotopy:
    zero = jnp.zeros((), int)
    blank = _Iterate(guess, guess, guess, zero, zero, zero)
    return _Homotopy(guess, jnp.zeros(()), jnp.ones(()), zero, zero, blank)


def _homotopy(
    stack: Stack, guess: Vector, inputs: Inputs, start: Inputs | None, plain: Array, steps: Array
) -> _Homotopy:
    """Try the whole shock; after a failure halve the stride, and after a success lengthen it."""
    newton = functools.partial(_newton, stack, _typical_sizes(stack, guess), plain)
    if start is None:
        only, one = newton(guess, inputs, steps), jnp.ones((), int)
        return _Homotopy(only.unknowns, -jnp.ones(()), jnp.ones(()), one, only.iterations, only)
    attempts, stride = (jnp.where(plain, b, a) for a, b in (_MOST_ATTEMPTS, _SMALLEST_STRIDE))

    def unfinished(state: _Homotopy) -> Array:
        room = (state.attempts < attempts) & (state.stride >= stride) & (state.iterations < steps)
        return (state.share < 1) & room

    def attempt(state: _Homotopy) -> _Homotopy:
        share = jnp.minimum(state.share + state.stride, 1.0)
        tried = newton(state.solved, _blend(start, inputs, share), steps - state.iterations)
        success = tried.code == CONVERGED
        return _Homotopy(
            solved=_choose(success, tried.unknowns, state.solved),
            share=jnp.where(success, share, state.share),
            stride=(share - state.share) * jnp.where(success, 1.5, 0.5),
            attempts=state.attempts + 1,
            iterations=state.iterations + tried.iterations,
            latest=_choose(success & (share < 1), state.latest, tried),
        )

    return lax.while_loop(unfinished, attempt, _untried(guess))


def _search(
    stack: Stack, guess: Vector, inputs: Inputs, start: Any, restart: Any, steps: Array
) -> _Homotopy:
    """Try scaled residuals and then plain ones, in a loop so that they share compiled code."""

    def unsolved(state: tuple[Array, _Homotopy]) -> Array:
        return (state[0] < 2) & (state[1].latest.code != CONVERGED)

    def attempt(state: tuple[Array, _Homotopy]) -> tuple[Array, _Homotopy]:
        turn, best = state
        plain = turn == 1
        origin = jax.tree.map(lambda a, b: a if a is b else jnp.where(plain, b, a), start, restart)
        left = jnp.where(plain, steps - best.iterations, steps // 2)
        tried = _homotopy(stack, guess, inputs, origin, plain, left)
        further = ~plain | (tried.share > best.share) | (tried.latest.code == CONVERGED)
        return turn + 1, _choose(further, tried, best)._replace(
            attempts=best.attempts + tried.attempts, iterations=best.iterations + tried.iterations
        )

    return lax.while_loop(unsolved, attempt, (jnp.zeros((), int), _untried(guess)))[1]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(stack: Stack, root: Vector, inputs: Inputs) -> Vector:
    """Return `root`, with the derivative that it has as a function of `inputs`."""
    return root


@_implicit.defjvp
def _implicit_jvp(stack: Stack, primals: Any, tangents: Any) -> tuple[Vector, Vector]:
    root, inputs = _implicit(stack, *primals), primals[1]
    _, push = jax.jvp(lambda given: stack.residuals(root, given), (inputs,), (tangents[1],))
    jacobian, scales = _scaled_jacobian(stack, root, inputs, _typical_sizes(stack, root))

    def split(flat: Array) -> Vector:
        return flat[: root[0].size].reshape(root[0].shape), flat[root[0].size :]

    # One array: JAX cannot transpose a solve whose right side has a part that is constant.
    step = lax.custom_linear_solve(
        lambda flat: _flat(block_tridiagonal.multiply(jacobian, split(flat))),
        _flat(_relative(push, scales)),
        solve=lambda _, flat: _flat(block_tridiagonal.solve(jacobian, split(flat))),
        transpose_solve=lambda _, flat: _flat(
            block_tridiagonal.solve(block_tridiagonal.transpose(jacobian), split(flat))
        ),
    )
    return root, split(-step)


def _status(end: _Homotopy, names: tuple[str, ...], max_iterations: Array | int) -> Status:
    latest = end.latest
    horizon, n = latest.residuals[0].shape
    sizes = jnp.abs(_flat(latest.residuals))
    relative = jnp.where(latest.code == CONVERGED, sizes, sizes / _flat(latest.scales))
    worst = jnp.argmax(jnp.where(jnp.isfinite(sizes), relative, jnp.inf))
    cut_short = (latest.code != CONVERGED) & (end.iterations >= max_iterations)
    is_target = worst >= horizon * n
    return Status(
        code=jnp.where(cut_short, CUT_SHORT, latest.code),
        iterations=end.iterations,
        homotopy_steps=end.attempts - 1,
        residual=sizes[worst],
        equation=jnp.where(is_target, worst - (horizon - 1) * n, worst % n),
        period=jnp.where(is_target, -1, worst // n),
        share=end.share,
        equations=names,
    )


def solve_path(
    equations: Equations,
    inputs: Inputs,
    guess: Mapping[str, Any],
    *,
    targets: Targets | None = None,
    scalars: Mapping[str, Any] | None = None,
    start: Inputs | None = None,
    restart: Inputs | None = None,
    max_iterations: Array | int = 10_000,
) -> Path:
    """Find the perfect-foresight path on which every residual is zero.

    Parameters
    ----------
    equations
        ``equations(last, now, next, p)`` gives one period's residuals, by name; ``now.t``
        is the period. Variables and residuals may be arrays. A step that makes a residual
        NaN is shortened, so a log or a `jax.numpy.where` keeps a variable in its domain.
    inputs
        Parameters, exogenous paths and boundary values.
    guess
        A first guess at each variable's path, of shape (T, ...).
    targets, scalars
        First guesses at free scalars, which the equations read from ``p``, and a function
        ``targets(path, p)`` that gives as many named residuals to pin them.
    start
        Inputs of the same structure without the shock, which `guess` solves. If the whole
        shock fails, the floats in them are moved towards `inputs` in stages.
    restart
        Takes the place of `start` in the second search, for instance to round off corners.
    max_iterations
        The most Newton steps in all. The first search may take half of them.
    """
    scalars = scalars or {}
    stack = Stack(equations, targets, shapes_of(guess, leading=1), shapes_of(scalars))
    first = pack_path(guess, stack.variables), pack(scalars, stack.scalars)
    names = stack.names(first, inputs)

    # Leaves that `start` shares with `inputs` stay shared, so that they need no blending.
    given = inputs, start, restart or start
    leaves = {id(leaf): leaf for leaf in jax.tree.leaves(given)}
    constants = {key: lax.stop_gradient(leaf) for key, leaf in leaves.items()}
    fixed = jax.tree.map(lambda leaf: constants[id(leaf)], given)
    end = _search(
        stack, lax.stop_gradient(first), fixed[0], fixed[1], fixed[2], jnp.asarray(max_iterations)
    )

    status = _status(end, names, max_iterations)
    root = _choose(status.converged, end.solved, (jnp.nan, jnp.nan))
    x, s = _implicit(stack, root, inputs)
    return Path(unflatten(x, stack.variables), unflatten(s, stack.scalars), status)


def solve_steady_state(
    equations: Equations,
    parameters: Named,
    exogenous: Named,
    guess: Mapping[str, Any],
    *,
    start: tuple[Named, Named] | None = None,
) -> Path:
    """Find the values that repeat themselves when `exogenous` values are constant.

    `start` holds parameters and exogenous values that `guess` solves, as in `solve_path`.
    """

    def one_period(values: Mapping[str, Any]) -> Named:
        return {name: jnp.asarray(value, float)[None] for name, value in values.items()}

    values, _, status = solve_path(
        lambda last, now, next_, p: equations(now, now, now, p),
        Inputs(parameters, one_period(exogenous)),
        one_period(guess),
        start=None if start is None else Inputs(start[0], one_period(start[1])),
    )
    names = tuple(f"{name} (steady state)" for name in status.equations)
    status = dataclasses.replace(status, period=jnp.full_like(status.period, -1), equations=names)
    return Path({name: value[0] for name, value in values.items()}, {}, status)
