"""A primal-dual interior-point method for programmes over time, differentiable at the optimum.

It maximises ``sum_i w_i log g_i(x)`` subject to ``g_i(x) >= 0``, or ``= 0``, where g stacks
the variables' distances from their lower bounds on the rows of a `Programme`.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dge.solvers.interior_point.central_path import (
    ACCEPTABLE,
    TOLERANCE,
    Style,
    conditions,
    follow_path,
    newton_system,
)
from dge.solvers.interior_point.stages import Programme

STARTS = 12  # Paths to follow once a programme has shown that it is not convex.
_REFINEMENTS = 6
_SLACK_ROW = 1e30
_REAL_SHORTFALL = 1e-6
_SAME_OPTIMUM = 1e-9  # Relative to the sum of the weights.


class Ending(NamedTuple):
    """How the search ended.

    Attributes
    ----------
    converged, iterations
        Whether an optimum was found, and the Newton steps spent on looking for it.
    several_optima
        Whether a worse local optimum was found too.
    residual, worst
        The largest relative miss in the optimality conditions, and its constraint's index.
    shortfall, short_at
        After a failure, for each group of suspects and then for all together: the largest
        miss that remains when only they may be missed, and by as little as possible, and its
        index. It is zero if nothing need be missed, and NaN if missing them is no cure.
    """

    converged: Array
    iterations: Array
    several_optima: Array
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


class _Search(NamedTuple):
    attempt: Array
    objective: Array
    curved: Array
    optimum: Optimum


def _tilts(programme: Programme, attempt: Array) -> Array:
    """Push linking variables off their bounds by different amounts in each later attempt."""
    linking = programme.stages.split(programme.guess)[1].size
    table = np.exp(3 * np.random.default_rng(0).uniform(-1, 1, (STARTS, linking)))
    tilt = jnp.where((attempt > 1) & (attempt < STARTS), jnp.asarray(table)[attempt % STARTS], 1.0)
    widths = (programme.guess.size - linking, programme.size.size - programme.guess.size)
    return jnp.pad(tilt, widths, constant_values=1.0)


def _search(programme: Programme) -> Optimum:
    """Follow one path after another, in a single loop so that they share compiled code.

    Attempt 0 is bold, and nearly always enough. Attempt 1 is cautious. Those up to `STARTS`
    look for better local optima. If nothing converges, the rest relax each group of suspects.
    """
    slopes, groups = programme.stages.slopes(), programme.n_suspects
    weights, size = programme.weights, programme.size

    def attempt(search: _Search) -> _Search:
        number, so_far = search.attempt, search.optimum.ending
        group = number - STARTS
        diagnosing = group >= 0
        relaxed = (programme.suspect == group) | ((group == groups) & (programme.suspect >= 0))
        stretch = jnp.where(diagnosing & relaxed, size / programme.price, 0.0)
        tolerance = jnp.where(diagnosing, ACCEPTABLE, TOLERANCE)
        style = Style((number == 1) | diagnosing, _tilts(programme, number), stretch, tolerance)
        posed = programme._replace(weights=jnp.where(diagnosing, 0.0, weights))
        (x, s, z), misses, steps, curved = follow_path(posed, slopes, style)

        error, short = misses.max(), stretch * z
        at = (short / size).argmax()
        shortfall = jnp.where(short[at] > _REAL_SHORTFALL * size[at], short[at], 0.0)
        shortfall = jnp.where(error < _REAL_SHORTFALL, shortfall, jnp.nan)
        here = jnp.arange(groups + 1) == group

        solved, had = ~diagnosing & (error < ACCEPTABLE), so_far.converged == 1
        objective = jnp.where(weights > 0, weights * jnp.log(s), 0.0).sum() / weights.sum()
        gain = objective - search.objective
        better = jnp.where(had, solved & (gain > _SAME_OPTIMUM), ~diagnosing)
        ending = Ending(
            converged=1.0 * (had | solved),
            iterations=so_far.iterations + jnp.where(diagnosing, 0.0, steps),
            several_optima=jnp.where(
                had & solved & (abs(gain) > _SAME_OPTIMUM), 1.0, so_far.several_optima
            ),
            residual=jnp.where(better, error, so_far.residual),
            worst=jnp.where(better, misses.argmax(), so_far.worst),
            shortfall=jnp.where(here, shortfall, so_far.shortfall),
            short_at=jnp.where(here, at, so_far.short_at),
        )
        kept = (search.objective, *search.optimum[:2])
        objective, x, z = jax.tree.map(
            functools.partial(jnp.where, better), (objective, x, z), kept
        )
        following = jnp.where((number == 1) & ~(had | solved), STARTS, number + 1)
        return _Search(following, objective, search.curved | curved, Optimum(x, z, ending))

    def unfinished(search: _Search) -> Array:
        after_success = search.curved & (search.attempt < STARTS)
        after_failure = search.attempt <= STARTS + groups
        return jnp.where(search.optimum.ending.converged == 1, after_success, after_failure)

    zero = jnp.zeros(())
    ending = Ending._make([*[zero] * 5, jnp.full(groups + 1, jnp.nan), jnp.zeros(groups + 1)])
    blank = Optimum(programme.guess, programme.price, ending)
    start = _Search(jnp.zeros((), int), zero, jnp.array(False), blank)
    return lax.while_loop(unfinished, attempt, start).optimum


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(pose: Callable[[Any], Programme], data: Any) -> tuple[Array, Array, Ending]:
    """Every output is a float here, so that each has a tangent."""
    x, z, ending = _search(pose(data))
    usable = jnp.where(ending.converged == 1, 1.0, jnp.nan)
    return usable * x, usable * z, ending


@_solve.defjvp
def _differentiate(pose: Callable[[Any], Programme], primals: tuple, tangents: tuple) -> tuple:
    """Apply the implicit function theorem, with the constraints that bind held binding."""
    x, z, ending = _solve(pose, *primals)
    programme = pose(*primals)
    logged, unit = programme.weights > 0, programme.size / programme.price
    slack = ~logged & ~programme.equality & (programme.constraints(x) > z * unit)
    let_go = lax.stop_gradient(jnp.where(slack, _SLACK_ROW * unit, 0.0))

    def held(x: Array, z: Array, programme: Programme) -> tuple[Array, Array]:
        stationarity, g = conditions(programme, x, z)
        return stationarity, g - programme.weights / jnp.where(logged, z, jnp.inf) + let_go * z

    push = jax.jvp(lambda data: held(x, z, pose(data)), primals, tangents)[1]
    multiply = jax.linearize(lambda point: held(point[0], point[1], programme), (x, z))[1]
    softness = let_go + programme.weights / jnp.where(logged, z, 1.0) ** 2
    damped, _ = newton_system(programme, programme.stages.slopes(), x, z, softness)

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
    flags = {n: getattr(ending, n) == 1 for n in ("converged", "several_optima")}
    return Optimum(x, z, ending._replace(**counts, **flags))
