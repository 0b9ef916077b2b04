"""Newton's method along the central path, with Mehrotra's predictor and corrector.

With slacks s and multipliers z, the stacked optimality conditions of a `Programme` are::

    J(x)' z = 0,        g(x) = s,        s z = w + mu,        s, z >= 0,

and their solution is followed as mu falls to zero. The objective has the form of the
barrier, which is why its weights w stand beside mu, and no step evaluates a log.
"""

import functools
from typing import NamedTuple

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
_MOST_STEPS = 200


class Point(NamedTuple):
    """Variables, slacks and multipliers."""

    x: Array
    s: Array
    z: Array


class Style(NamedTuple):
    """How to follow the path.

    Attributes
    ----------
    cautious
        Whether to take shorter steps, which stay nearer the path.
    tilt
        Multiplies each constraint's mu. It bends the path, and may change the local optimum.
    stretch
        A constraint may be missed by this times its multiplier: a quadratic penalty.
    tolerance
        The relative miss at which to stop.
    """

    cautious: Array
    tilt: Array
    stretch: Array
    tolerance: Array


class Walk(NamedTuple):
    """The best point, its relative misses, the steps, and whether any met negative curvature."""

    point: Point
    misses: Array
    steps: Array
    curved: Array


def conditions(programme: Programme, x: Array, z: Array) -> tuple[Array, Array]:
    """Give ``J(x)' z`` and ``g(x)``."""
    g, pull_back = jax.vjp(programme.constraints, x)
    return pull_back(z)[0], g


def newton_system(
    programme: Programme, slopes: Slopes, x: Array, z: Array, softness: Array
) -> tuple[Solver, Array]:
    """Prepare to solve ``H dx - J' dz = a`` and ``J dx + softness dz = b``, damped."""
    count, periods, size, price = x.size, programme.stages.shape[0], programme.size, programme.price
    softness += _DAMPING * size / (price + jnp.abs(z))
    at_bound = 1 / softness[:count]
    solve_rows, curved = factorise(
        programme.stages,
        slopes,
        x,
        z[count:].reshape(periods, -1),
        at_bound + _DAMPING * price[:count] / (size[:count] + jnp.abs(x)),
        softness[count:].reshape(periods, -1),
        size[:count],
    )

    def solve(a: Array, b: Array) -> tuple[Array, Array]:
        dx, dz = solve_rows(a + at_bound * b[:count], b[count:].reshape(periods, -1))
        return dx, jnp.concatenate([at_bound * (b[:count] - dx), dz.ravel()])

    return solve, curved


def _paired(programme: Programme) -> Array:
    """Mark the constraints whose slack or multiplier must end at zero."""
    return ~programme.equality & (programme.weights == 0)


def _measure(programme: Programme, style: Style, point: Point) -> tuple[Array, Array, Array]:
    """Give the first two conditions' residuals, and each constraint's largest relative miss."""
    (x, s, z), size, price = point, programme.size, programme.price
    stationarity, g = conditions(programme, x, z)
    excess = g + style.stretch * z - s
    gap = jnp.abs(s * z - programme.weights) / (size * price)
    gap *= jnp.where(_paired(programme), _GAP_WEIGHT, 1.0)
    dual = jnp.pad(jnp.abs(stationarity), (0, z.size - x.size)) / (price + jnp.abs(z))
    misses = jnp.maximum(jnp.maximum(jnp.abs(excess) / (size + s), gap), dual)
    return stationarity, excess, jnp.where(jnp.isnan(misses), jnp.inf, misses)


def _advance(
    programme: Programme, slopes: Slopes, style: Style, point: Point, residuals: tuple[Array, Array]
) -> tuple[Point, Array, Array]:
    """Take a step, and give its length and whether it met negative curvature."""
    (x, s, z), (stationarity, excess), paired = point, residuals, _paired(programme)
    worth = programme.size * programme.price * style.tilt
    share = paired / (worth * paired.sum())
    mu, per_z = (share * s * z).sum(), jnp.where(programme.equality, 0.0, 1 / z)
    solve, curved = newton_system(programme, slopes, x, z, s * per_z + style.stretch)

    def direction(_: Array, state: tuple[Array, Point, Array]) -> tuple[Array, Point, Array]:
        wanted = (programme.weights + state[0]) * per_z - s
        dx, dz = solve(stationarity, wanted - excess)
        ds = wanted - s * per_z * dz
        fall = jnp.where(programme.equality, 0.0, jnp.maximum(-ds / s, -dz * per_z)).max()
        reach = 1 / jnp.maximum(fall, 1.0)
        centring = ((share * (s + reach * ds) * (z + reach * dz)).sum() / mu) ** 3
        centring = jnp.clip(centring, jnp.where(style.cautious, 0.3, 1e-6), 1.0)
        target = jnp.maximum(centring * mu, 1e-3 * style.tolerance / _GAP_WEIGHT)
        second_order = jnp.where(style.cautious, 0.0, ds * dz)
        return paired * target * worth - second_order, Point(dx, ds, dz), fall

    # A loop, so that the predictor and the corrector share their compiled code.
    _, step, fall = lax.fori_loop(0, 2, direction, (jnp.zeros_like(s), point, mu))
    closest = jnp.where(style.cautious, 0.9, 1 - jnp.clip(mu, 1e-5, 0.01))
    length = closest / jnp.maximum(fall, closest)
    return Point(*(a + length * d for a, d in zip(point, step, strict=True))), length, curved


def follow_path(programme: Programme, slopes: Slopes, style: Style) -> Walk:
    """Step from the first guess until the conditions are met, or no progress is made."""

    def iterate(state: tuple[Point, Walk, Array]) -> tuple[Point, Walk, Array]:
        point, walk, _ = state
        stationarity, excess, misses = _measure(programme, style, point)
        error, record = misses.max(), walk.misses.max()
        best = jax.tree.map(
            functools.partial(jnp.where, error <= record), (point, misses), walk[:2]
        )
        done = (error < style.tolerance) | ((record < ACCEPTABLE) & (error > 0.9 * record))
        done |= (error > 1e30) | (walk.steps >= _MOST_STEPS)
        point, length, curved = lax.cond(
            done,
            lambda: (point, jnp.zeros(()), walk.curved),
            lambda: _advance(programme, slopes, style, point, (stationarity, excess)),
        )
        return point, Walk(best[0], best[1], walk.steps + ~done, walk.curved | curved), length

    guess, size, equality = programme.guess, programme.size, programme.equality
    s = jnp.where(equality, 0.0, jnp.maximum(programme.constraints(guess), size))
    start = Point(guess, s, jnp.where(equality, 0.0, size * programme.price * style.tilt / s))
    walk = Walk(start, jnp.full_like(s, jnp.inf), jnp.zeros(()), jnp.array(False))
    return lax.while_loop(lambda state: state[2] > 1e-10, iterate, (start, walk, jnp.ones(())))[1]
