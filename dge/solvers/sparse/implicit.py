"""Steady states and paths in JAX: Newton's method from a known root, and implicit derivatives.

For ``F(x, a) = 0``, ``dx = -(dF/dx)^-1 (dF/da) da``. A path's sparse system is solved on the
host by SciPy, so that little has to be compiled.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401
from dge.solvers.sparse import linear, paths
from dge.solvers.sparse.roots import TOLERANCE, largest_miss
from dge.solvers.sparse.steady import CLOSE_ENOUGH, Rest, independent_equations
from dge.solvers.system import System, scatter, typical_sizes

_MOST_STEPS = 60
_SHORTEST_STEP = 2.0**-16
_traced_once = functools.partial(jax.jit, static_argnums=0)


class AtRest(NamedTuple):
    """What a steady state depends on. Variables that the equations leave open are `held`."""

    parameters: Array
    exogenous: Array
    held: Array


@dataclasses.dataclass(frozen=True, eq=False)
class Steady:
    """A model's equations at rest, where unit roots and trends are as they are at `near`.

    The unknowns are the levels, and then the growth of those that grow.
    """

    system: System
    near: Rest

    @property
    def guess(self) -> np.ndarray:
        """The unknowns at `near`."""
        return np.append(self.near.values, self.near.growth[self.near.growth != 0])

    def rest(self, x: Array, given: AtRest) -> Rest:
        """Name the parts of a root."""
        n, growing = len(self.near.values), np.flatnonzero(self.near.growth)
        return dataclasses.replace(
            self.near,
            values=x[:n],
            growth=scatter(n, growing, x[n:], jnp) if growing.size else self.near.growth,
            parameters=given.parameters,
            exogenous=given.exogenous,
            xp=jnp,
        )

    @_traced_once
    def misses(self, x: Array, given: AtRest, date: Any) -> Any:
        """Evaluate all the model's equations."""
        values = self.rest(x, given).slots(self.system, date)[0]
        return self.system.residuals(values, given.parameters, 0, jnp)

    @_traced_once
    def slopes(self, x: Array, given: AtRest) -> tuple[Array, Array]:
        """Differentiate them, and give the size of their terms."""
        rest = self.rest(*lax.stop_gradient((x, given)))
        slopes, sizes = rest.slopes(self.system), typical_sizes(rest.slots(self.system)[0], jnp)
        return slopes, self.system.term_sizes(
            jnp.nan_to_num(slopes, posinf=0, neginf=0), sizes, jnp
        )

    @functools.cached_property
    def _kept(self) -> np.ndarray:
        if self.near.growth.any():
            return independent_equations(self.system, self.near)
        return np.delete(np.arange(len(self.guess) + len(self.near.pins)), self.near.redundant)

    def _pinning(self, dated: Callable[[int], Array], pins: Array) -> Array:
        dates = range(1 + self.near.growth.any())
        return jnp.concatenate([*map(dated, dates), pins])[self._kept]

    def residuals(self, x: Array, given: AtRest) -> Array:
        """Evaluate the equations that pin the steady state."""
        return self._pinning(lambda t: self.misses(x, given, t), x[self.near.pins] - given.held)

    def linearize(self, x: Array, given: AtRest) -> tuple[Array, Any]:
        """Give the size of each equation's terms, and a solver of the linearised system."""
        system, n, (slopes, sizes) = self.system, len(x), self.slopes(x, given)
        if self.near.growth.any():
            matrix = jax.jacfwd(self.residuals)(x, given)
        else:
            inside = np.flatnonzero(system.columns[system.slots] < n)
            places = (system.rows * n + system.columns[system.slots])[inside]
            matrix = scatter(n * n, places, slopes[inside], jnp)
            matrix = jnp.vstack([matrix.reshape(n, n), np.eye(n)[self.near.pins]])[self._kept]

        def solve(right: Array, transposed: bool) -> Any:
            return jnp.linalg.solve(matrix.T if transposed else matrix, right)

        return self._pinning(lambda _: sizes, typical_sizes(given.held, jnp)), solve


def _on_host(system: System, transposed: bool, right: Any, scales: Any, *parts: Any) -> np.ndarray:
    """Solve a batch of stacked systems. Those that share their matrix share its factors."""
    right, scales, parts = np.asarray(right), np.asarray(scales), jax.tree.map(np.asarray, parts)
    axes = right.ndim - 1
    batch = np.broadcast_shapes(*(leaf.shape[:axes] for leaf in jax.tree.leaves((scales, parts))))
    found = np.array(
        np.broadcast_to(right, (*np.broadcast_shapes(batch, right.shape[:-1]), right.shape[-1]))
    )
    for index in np.ndindex(batch):
        sizes, (carry, first, slopes) = jax.tree.map(
            lambda a, index=index: np.broadcast_to(a, batch + a.shape[axes:])[index],
            (scales, parts),
        )
        left = paths.matrix(system, carry, first, sizes, *slopes)
        sides = found[tuple(i if n > 1 else slice(None) for i, n in zip(index, batch, strict=True))]
        flat = sides.reshape(-1, len(sizes))
        if transposed:
            solved = linear.solve(left, flat.T, True).T / sizes
        else:
            solved = linear.solve(left, (flat / sizes).T).T
        sides[...] = solved.reshape(sides.shape)
    return found


@dataclasses.dataclass(frozen=True)
class Path:
    """A model's equations in every period."""

    system: System

    @_traced_once
    def residuals(self, x: Array, inputs: paths.Inputs) -> Array:
        """Evaluate the equations and targets."""
        return paths.Stacked(self.system, inputs, jnp).residuals(x)

    @_traced_once
    def _derivatives(self, x: Array, inputs: paths.Inputs) -> Any:
        return paths.Stacked(self.system, inputs, jnp).derivatives(x)

    def linearize(self, x: Array, inputs: paths.Inputs) -> tuple[Array, Any]:
        """Give the size of each equation's terms, and a solver of the linearised system."""
        x, inputs = lax.stop_gradient((x, inputs))
        terms, typical, slopes = self._derivatives(x, inputs)
        scales = jnp.where(terms + typical > 0, terms + typical, 1.0)

        def solve(right: Array, transposed: bool) -> Array:
            return jax.pure_callback(
                functools.partial(_on_host, self.system, transposed),
                jax.ShapeDtypeStruct(x.shape, x.dtype),
                *(right, scales, inputs.carry, inputs.first, slopes),
                vmap_method="expand_dims",
            )

        return scales, solve


class Root(NamedTuple):
    """Where Newton's method ended, its steps, and its largest residual over its `scales`."""

    x: Array
    steps: Array
    error: Array
    scales: Array


def _newton(equations: Steady | Path, x: Array, given: Any) -> Root:
    def step(state: tuple[Root, Array]) -> tuple[Root, Array]:
        x, steps = state[0][:2]
        scales, solve = equations.linearize(x, given)
        scales = jnp.where(scales > 0, scales, 1.0)

        def searching(trial: Any) -> Any:
            length, before, merit = trial[:3]
            return (length > 1) | (
                ~(merit <= before) & (length > _SHORTEST_STEP) & (before > 1e-24)
            )

        residuals = equations.residuals(x, given)
        direction, before = solve(residuals, False), jnp.sum((residuals / scales) ** 2)

        def halve(trial: Any) -> Any:
            misses = equations.residuals(x - trial[0] / 2 * direction, given)
            merit = jnp.sum((misses / scales) ** 2)
            return trial[0] / 2, before, merit, largest_miss(misses, scales, jnp)

        length, _, merit, error = lax.while_loop(searching, halve, (2.0, before, before, before))
        better, was = merit <= before, largest_miss(residuals, scales, jnp)
        moved = jnp.where(better, x - length * direction, x)
        going = better & (was > TOLERANCE) & (merit > 1e-30) & (steps + 1 < _MOST_STEPS)
        return Root(moved, steps + 1, jnp.where(better, error, was), scales), going

    first = Root(x, jnp.zeros((), int), jnp.full((), jnp.inf, float), jnp.ones_like(x))
    return lax.while_loop(lambda state: state[1], step, (first, jnp.array(True)))[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(equations: Steady | Path, root: Array, given: Any) -> Array:
    """Return `root`, with the derivative that it has as a function of `given`."""
    return root


@_implicit.defjvp
def _implicit_jvp(equations: Steady | Path, primals: Any, tangents: Any) -> tuple[Array, Array]:
    root, given = _implicit(equations, *primals), primals[1]
    _, push = jax.jvp(lambda given: equations.residuals(root, given), (given,), (tangents[1],))
    _, solve = equations.linearize(*lax.stop_gradient((root, given)))
    return root, -lax.custom_linear_solve(
        lambda v: jax.jvp(lambda x: equations.residuals(x, given), (root,), (v,))[1],
        push,
        solve=lambda _, right: solve(right, False),
        transpose_solve=lambda _, right: solve(right, True),
    )


def find_root(equations: Steady | Path, guess: Any, given: Any) -> Root:
    """Solve from `guess`. The root is differentiable in every float of `given`."""
    root = _newton(equations, *lax.stop_gradient((jnp.asarray(guess), given)))
    return root._replace(x=_implicit(equations, root.x, given))


def follow(system: System, near: Rest, given: AtRest) -> tuple[Rest, Array]:
    """Give the steady state next to `near`, and its largest miss over the size of the terms."""
    steady = Steady(system.static, near)
    root = find_root(steady, steady.guess, given)
    error = root.error
    if near.pins.size:  # The equations that said nothing new may no longer hold.
        at = lax.stop_gradient((root.x, given))
        misses, sizes = steady.misses(*at, 0), steady.slopes(*at)[1]
        error = jnp.maximum(error, jnp.abs(misses / jnp.where(sizes > 0, sizes, 1.0)).max())
    return steady.rest(root.x, given), error


def settle(system: System, near: Rest, start: Rest, shift: Any = 0.0) -> tuple[Rest, Array]:
    """Like `follow`, through the model's own formulas. `shift` moves the variables held."""
    values, p = system.static.closed_form(start.parameters, start.exogenous, start.values, jnp)
    given = AtRest(jnp.asarray(p), jnp.asarray(start.exogenous), (near.values + shift)[near.pins])
    if not system.static.exact:
        return follow(system, near, given)
    steady = Steady(system.static, near)
    at = lax.stop_gradient((values, given))
    misses, sizes = steady.misses(*at, 0), steady.slopes(*at)[1]
    holds = (jnp.abs(misses) <= CLOSE_ENOUGH * jnp.maximum(1, 1e-5 * sizes)).all()
    usable = (holds | (not system.static.checked)) & jnp.isfinite(values).all()
    return steady.rest(values, given), jnp.where(usable, 0.0, jnp.inf)
