"""A primal-dual interior-point method for programmes over time, differentiable at the optimum.

It maximises ``sum_i w_i log g_i(x)`` subject to ``g_i(x) >= 0``, or ``= 0``, where g stacks
the variables' distances from their lower bounds on the rows of `Stages`. With slacks s and
multipliers z, the stacked optimality conditions are::

    J(x)' z = 0,        g(x) = s,        s z = w + mu,        s, z >= 0,

and Newton's method follows their solution as mu falls to zero, with Mehrotra's predictor
and corrector. The objective has the form of the barrier, so no log is ever evaluated.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dge.interior_point_algebra import Solver, factorise
from dge.interior_point_stages import Programme, Slopes

TOLERANCE = 1e-11
ACCEPTABLE = 1e-9  # Enough, once rounding stops all progress.
_GAP_WEIGHT = 1e3  # Near a kink the error in x is far larger than the gap, so ask for more.
# Each step is damped this much towards the last point, which moves no solution. It keeps
# the factorisation alive where variables or multipliers are not unique.
_DAMPING = 1e-8
_MOST_STEPS = 120
_REFINEMENTS = 6
_SLACK_ROW = 1e30
_REAL_SHORTFALL = 1e-6


class Ending(NamedTuple):
    """How the search ended.

    Attributes
    ----------
    converged, iterations
        Whether an optimum was found, and the Newton steps spent on looking for it.
    residual, worst
        The largest relative miss in the optimality conditions, and its constraint's index.
    shortfall, short_at
        After a failure, for each group of suspects and then for all together: the largest
        miss that remains when only they may be missed, and by as little as possible, and its
        index. It is zero if nothing need be missed, and NaN if missing them is no cure.
    """

    converged: Array
    iterations: Array
    residual: Array
    worst: Array
    shortfall: Array
    short_at: Array

    @property
    def infeasible(self) -> Array:
        """Whether no point meets all the constraints."""
        return (self.shortfall > 0).any(-1) & ~(self.shortfall == 0).any(-1)


class Optimum(NamedTuple):
    """The variables, and the gain in the objective from a unit more of each constraint."""

    x: Array
    multipliers: Array
    ending: Ending


class _Point(NamedTuple):
    x: Array
    s: Array
    z: Array


def _conditions(programme: Programme, x: Array, z: Array) -> tuple[Array, Array]:
    g, pull_back = jax.vjp(programme.constraints, x)
    return pull_back(z)[0], g


def _newton_system(
    programme: Programme, slopes: Slopes, x: Array, z: Array, softness: Array
) -> Solver:
    """Prepare to solve ``H dx - J' dz = a`` and ``J dx + softness dz = b``, damped."""
    count, periods, unit = x.size, programme.stages.shape[0], programme.size / programme.price
    softness += _DAMPING * unit
    at_bound = 1 / softness[:count]
    solve_rows = factorise(
        programme.stages,
        slopes,
        x,
        z[count:].reshape(periods, -1),
        at_bound + _DAMPING / unit[:count],
        softness[count:].reshape(periods, -1),
        programme.size[:count],
    )

    def solve(a: Array, b: Array) -> tuple[Array, Array]:
        dx, dz = solve_rows(a + at_bound * b[:count], b[count:].reshape(periods, -1))
        return dx, jnp.concatenate([at_bound * (b[:count] - dx), dz.ravel()])

    return solve


def _follow_path(
    programme: Programme, slopes: Slopes, cautious: Array, stretch: Array, tolerance: Array
) -> tuple[_Point, Array, Array]:
    """Give the last point, its relative misses and the number of steps.

    A constraint may be missed by `stretch` times its multiplier, which amounts to a
    quadratic penalty. `cautious` steps are shorter and stay nearer the central path.
    """
    equality, weights, size = programme.equality, programme.weights, programme.size
    worth, count = size * programme.price, programme.guess.size
    paired = ~equality & (weights == 0)

    def mean_gap(s: Array, z: Array) -> Array:
        return jnp.where(paired, s * z / worth, 0.0).sum() / paired.sum()

    def measure(point: _Point) -> tuple[Array, Array, Array]:
        x, s, z = point
        stationarity, g = _conditions(programme, x, z)
        excess = g + stretch * z - s
        gap = jnp.where(paired, _GAP_WEIGHT, 1.0) * jnp.abs(s * z - weights) / worth
        misses = jnp.maximum(jnp.abs(excess) / (size + s), gap)
        dual = jnp.abs(stationarity) / (programme.price + jnp.abs(z))[:count]
        misses = jnp.maximum(misses, jnp.pad(dual, (0, z.size - count)))
        return stationarity, excess, jnp.where(jnp.isnan(misses), jnp.inf, misses)

    def advance(point: _Point, stationarity: Array, excess: Array) -> tuple[_Point, Array]:
        x, s, z = point
        per_z = jnp.where(equality, 0.0, 1 / z)
        solve = _newton_system(programme, slopes, x, z, s * per_z + stretch)
        mu = mean_gap(s, z)

        def direction(_: Array, state: tuple[Array, _Point, Array]) -> tuple[Array, _Point, Array]:
            aim = state[0]
            wanted = (weights + aim) * per_z - s
            dx, dz = solve(stationarity, wanted - excess)
            ds = wanted - s * per_z * dz
            fall = jnp.where(equality, 0.0, jnp.maximum(-ds / s, -dz * per_z)).max()
            reach = 1 / jnp.maximum(fall, 1.0)
            centring = (mean_gap(s + reach * ds, z + reach * dz) / mu) ** 3
            centring = jnp.clip(centring, jnp.where(cautious, 0.2, 1e-6), 1.0)
            bend = jnp.where(cautious, reach**2, 1.0) * ds * dz
            target = jnp.maximum(centring * mu, 1e-3 * tolerance / _GAP_WEIGHT)
            return jnp.where(paired, target * worth, 0.0) - bend, _Point(dx, ds, dz), fall

        # A loop, so that the predictor and the corrector share their compiled code.
        _, step, fall = lax.fori_loop(0, 2, direction, (jnp.zeros_like(s), point, mu))
        share = jnp.where(cautious, 0.9, 1 - jnp.clip(mu, 1e-5, 0.01))
        length = share / jnp.maximum(fall, share)
        return _Point(*(a + length * d for a, d in zip(point, step, strict=True))), length

    def iterate(state: tuple) -> tuple:
        point, best, best_misses, steps, _ = state
        stationarity, excess, misses = measure(point)
        error, record = misses.max(), best_misses.max()
        best, best_misses = jax.tree.map(
            functools.partial(jnp.where, error <= record), (point, misses), (best, best_misses)
        )
        done = (error < tolerance) | ((record < ACCEPTABLE) & (error > 0.5 * record))
        done |= (error > 1e30) | (steps >= _MOST_STEPS)
        point, length = lax.cond(
            done, lambda: (point, jnp.zeros(())), lambda: advance(point, stationarity, excess)
        )
        return point, best, best_misses, steps + ~done, length > 1e-10

    s = jnp.where(equality, 0.0, jnp.maximum(programme.constraints(programme.guess), size))
    start = _Point(programme.guess, s, jnp.where(equality, 0.0, worth / s))
    state = (start, start, jnp.full_like(s, jnp.inf), jnp.zeros(()), jnp.array(True))
    return lax.while_loop(lambda state: state[-1], iterate, state)[1:4]


def _search(programme: Programme) -> tuple[_Point, Ending]:
    """Try bold steps, then cautious ones, then relax each group of suspects in turn."""
    slopes, groups = programme.stages.slopes(), programme.n_suspects

    def attempt(state: tuple[Array, _Point, Ending]) -> tuple[Array, _Point, Ending]:
        number, _, ending = state
        group = number - 2
        diagnosing = group >= 0
        relaxed = (programme.suspect == group) | ((group == groups) & (programme.suspect >= 0))
        stretch = jnp.where(diagnosing & relaxed, programme.size / programme.price, 0.0)
        posed = programme._replace(weights=jnp.where(diagnosing, 0.0, programme.weights))
        tolerance = jnp.where(diagnosing, ACCEPTABLE, TOLERANCE)
        point, misses, steps = _follow_path(posed, slopes, number > 0, stretch, tolerance)
        error, short = misses.max(), stretch * point.z
        at = (short / programme.size).argmax()
        shortfall = jnp.where(short[at] > _REAL_SHORTFALL * programme.size[at], short[at], 0.0)
        shortfall = jnp.where(error < _REAL_SHORTFALL, shortfall, jnp.nan)
        here = jnp.arange(groups + 1) == group
        search = (1.0 * (error < ACCEPTABLE), ending.iterations + steps, error, misses.argmax())
        ending = Ending(
            *(jnp.where(diagnosing, old, new) for old, new in zip(ending, search, strict=False)),
            jnp.where(here, shortfall, ending.shortfall),
            jnp.where(here, at, ending.short_at),
        )
        return number + 1, point, ending

    blank = _Point(programme.guess, programme.size, programme.price)
    unknown = Ending(*jnp.zeros(4), jnp.full(groups + 1, jnp.nan), jnp.zeros(groups + 1))
    return lax.while_loop(
        lambda state: (state[2].converged == 0) & (state[0] < groups + 3),
        attempt,
        (jnp.zeros((), int), blank, unknown),
    )[1:]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(pose: Callable[[Any], Programme], data: Any) -> tuple[Array, Array, Ending]:
    """Every output is a float here, so that each has a tangent."""
    point, ending = _search(pose(data))
    usable = jnp.where(ending.converged == 1, 1.0, jnp.nan)
    return usable * point.x, usable * point.z, ending


@_solve.defjvp
def _differentiate(pose: Callable[[Any], Programme], primals: tuple, tangents: tuple) -> tuple:
    """Apply the implicit function theorem, with the constraints that bind held binding."""
    x, z, ending = _solve(pose, *primals)
    programme = pose(*primals)
    logged, unit = programme.weights > 0, programme.size / programme.price
    slack = ~logged & ~programme.equality & (programme.constraints(x) > z * unit)
    let_go = lax.stop_gradient(jnp.where(slack, _SLACK_ROW * unit, 0.0))

    def conditions(x: Array, z: Array, programme: Programme) -> tuple[Array, Array]:
        stationarity, g = _conditions(programme, x, z)
        return stationarity, g - programme.weights / jnp.where(logged, z, jnp.inf) + let_go * z

    push = jax.jvp(lambda data: conditions(x, z, pose(data)), primals, tangents)[1]
    multiply = jax.linearize(lambda point: conditions(*point, programme), (x, z))[1]
    softness = let_go + programme.weights / jnp.where(logged, z, 1.0) ** 2
    damped = _newton_system(programme, programme.stages.slopes(), x, z, softness)

    def solve(multiply: Callable[[Any], Any], right: tuple[Array, Array]) -> tuple[Array, Array]:
        def refine(_: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            a, b = multiply(found)
            dx, dz = damped(a - right[0], right[1] - b)
            return found[0] + dx, found[1] + dz

        return lax.fori_loop(0, _REFINEMENTS, refine, jax.tree.map(jnp.zeros_like, right))

    dx, dz = lax.custom_linear_solve(multiply, push, solve, symmetric=True)
    return (x, z, ending), (-dx, -dz, jax.tree.map(jnp.zeros_like, ending))


def maximise(pose: Callable[[Any], Programme], data: Any) -> Optimum:
    """Solve the programme ``pose(data)``.

    It can go under `jax.jit` and `jax.vmap`, and be differentiated with respect to the
    pytree `data` in either mode. Without an optimum, the variables and multipliers are NaN.
    Where the constraints are not concave, both an optimum and a finding of infeasibility
    are local.
    """
    x, z, ending = _solve(pose, data)
    counts = {n: getattr(ending, n).astype(int) for n in ("iterations", "worst", "short_at")}
    return Optimum(x, z, ending._replace(converged=ending.converged == 1, **counts))
