r"""The first-order solution in JAX: a doubling algorithm, with implicit derivatives.

In the notation of `dge.solvers.first_order`, let ``x(t)[forward] = P x(t-1)[lagged]``. Then

    x(t) = -(B + A P S)^-1 (C x(t-1)[lagged] + D e(t)),

where S picks the lagged variables, and P is a fixed point of the forward rows. Each step
doubles the horizon over which expectations are solved out (Anderson, 1978). It starts from a
nearby P, as in Huber, Meyer-Gohde and Saecker (2023), so B itself may be singular.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401
from dge.solvers.first_order import Layout

_MOST_STEPS = 40


def _largest(matrix: Array) -> Array:
    return jnp.abs(matrix).max(initial=0.0)


def _solved_out(layout: Layout, rule: Array, a: Array, b: Array, *right: Array) -> list[Array]:
    """Give ``-(B + A P S)^-1`` times each of `right`."""
    whole = -jnp.linalg.solve(b.at[:, layout.lagged].add(a @ rule), jnp.hstack(right))
    widths = [part.shape[1] for part in right]
    return jnp.split(whole, [sum(widths[: i + 1]) for i in range(len(widths) - 1)], axis=1)


def _double(layout: Layout, rule: Array, a: Array, b: Array, c: Array) -> Array:
    """Iterate on ``s' = E s + Y u'`` and ``u = X s + F u'``, where u is the miss of `rule`."""
    past, future = _solved_out(layout, rule, a, b, c, a)
    lagged, forward = layout.lagged, layout.forward

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        e, y, x, f, _, count = state
        both = jnp.linalg.solve(jnp.eye(len(f)) - x @ y, jnp.hstack([x @ e, f]))
        of_past, of_future = both[:, : len(e)], both[:, len(e) :]
        change, reach = f @ of_past, e @ y
        moved = e @ e + reach @ of_past, y + reach @ of_future, x + change, f @ of_future
        return *moved, _largest(change), count + 1

    def unfinished(state: tuple[Any, ...]) -> Array:
        e, _, x, f, change, count = state
        moving = (change > 1e-15 * _largest(rule + x)) | (_largest(e) * _largest(f) > 1e-3)
        return moving & (count < _MOST_STEPS)

    first = (past[lagged], future[lagged], past[forward] - rule, future[forward], jnp.inf, 0)
    return rule + lax.while_loop(unfinished, step, first)[2]


def _stein(left: Array, right: Array, constant: Array) -> Array:
    """Solve ``X = constant + left X right``, by doubling."""

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        x, left, right, count = state
        return x + left @ x @ right, left @ left, right @ right, count + 1

    def unfinished(state: tuple[Any, ...]) -> Array:
        return (_largest(state[1]) * _largest(state[2]) > 1e-17) & (state[3] < _MOST_STEPS)

    def refine(state: tuple[Any, ...]) -> tuple[Any, ...]:
        x = state[0] + lax.while_loop(unfinished, step, (state[1], left, right, 0))[0]
        return x, constant + left @ x @ right - x, state[2] + 1

    def inexact(state: tuple[Any, ...]) -> Array:  # Squaring loses digits where entries cancel.
        return (_largest(state[1]) > 1e-12 * _largest(state[0])) & (state[2] < 4)

    return lax.while_loop(inexact, refine, (jnp.zeros_like(constant), constant, 0))[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(layout: Layout, rule: Array, a: Array, b: Array, c: Array) -> Array:
    """Return `rule`, with the derivative that it has as a function of the matrices."""
    return rule


@_implicit.defjvp
def _implicit_jvp(layout: Layout, primals: Any, tangents: Any) -> tuple[Array, Array]:
    rule, (a, b, c), (da, db, dc) = _implicit(layout, *primals), primals[1:], tangents[1:]
    past, inverse = _solved_out(layout, rule, a, b, c, jnp.eye(len(b)))
    left, right = inverse[layout.forward] @ a, past[layout.lagged]
    push = inverse[layout.forward] @ (da @ (rule @ right) + db @ past + dc)
    return rule, lax.custom_linear_solve(
        lambda x: x - left @ x @ right,
        push,
        solve=lambda _, x: _stein(left, right, x),
        transpose_solve=lambda _, x: _stein(left.T, right.T, x),
    )


def _radius(matrix: Array) -> Array:
    if not matrix.size:
        return jnp.zeros(())
    usable = jnp.isfinite(matrix).all()
    roots = jnp.linalg.eigvals(jnp.where(usable, lax.stop_gradient(matrix), 0.0))
    return jnp.where(usable, jnp.abs(roots).max(), jnp.inf)


def solve_by_doubling(
    layout: Layout, slopes: Array, nearby: Array, criterion: float
) -> tuple[Array, Array, Array]:
    """Give the transition and impact matrices, and whether they are the one stable solution.

    `nearby` is P, ``transition[forward]``, at other parameters.
    """
    a, b, c, d = layout.matrices(slopes, jnp)
    rule = jnp.asarray(nearby)
    if rule.size:
        rule = _implicit(layout, _double(layout, *lax.stop_gradient((rule, a, b, c))), a, b, c)
    transition, impact, future = _solved_out(layout, rule, a, b, c, d, a)
    solved = _largest(transition[layout.forward] - rule) <= 1e-8 * (1 + _largest(rule))
    stable = _radius(transition[layout.lagged]) < criterion
    alone = _radius(future[layout.forward]) * criterion <= 1  # The other roots' inverses.
    return transition, impact, solved & stable & alone & jnp.isfinite(impact).all()
