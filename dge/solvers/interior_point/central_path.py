"""Newton's method along the central path, with a predictor and correctors.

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

from dge.solvers.interior_point.algebra import Solver, factorise
from dge.solvers.interior_point.stages import Programme, Slopes

TOLERANCE = 1e-11
ACCEPTABLE = 1e-9  # Enough, once rounding stops all progress.
_GAP_WEIGHT = 1e3  # Near a kink the error in x is far larger than the gap, so ask for more.
# Each step is damped this much towards the last point, which moves no solution. It keeps
# the factorisation alive where variables or multipliers are not unique.
_DAMPING = 1e-8
_MOST_STEPS = 200
_EXTRA_CORRECTORS = 3
_SHORT_STEP = 1 / 0.9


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


class _Trial(NamedTuple):
    number: Array
    another: Array
    aim: Array  # What the next solve asks of s z, beyond the weights.
    level: Array  # The next mu.
    step: Point
    fall: Array  # One over the longest length that keeps s and z positive.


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


def _dwindled(programme: Programme, x: Array) -> Array:
    """Give a factor below 1 for the bounds on whatever moves a stock below its first guess.

    A stock that is left to decay ends far below its typical size. Unless its barrier
    shrinks with it, each Newton step can settle only a few more periods.
    """
    stages = programme.stages
    now, typical = (
        (stages.held * stages.grouped(stages.split(v)[0])).sum(1) for v in (x, programme.guess)
    )
    left = jnp.clip(jnp.abs(now / typical), 1e-6, 1.0)
    factors = jnp.where(stages.passed_on != 0, left[:, None], 1.0).reshape(len(left), -1)
    own = jnp.pad(factors, [(0, 0), (stages.shape[1] - stages.held.size, 0)], constant_values=1.0)
    return jnp.pad(own.ravel(), (0, programme.size.size - own.size), constant_values=1.0)


def _advance(
    programme: Programme, slopes: Slopes, style: Style, point: Point, residuals: tuple[Array, Array]
) -> tuple[Point, Array, Array]:
    """Take a step, and give its length and whether it met negative curvature."""
    (x, s, z), (stationarity, excess), paired = point, residuals, _paired(programme)
    worth = programme.size * programme.price * style.tilt
    share = paired / (worth * paired.sum())
    mu, per_z = (share * s * z).sum(), jnp.where(programme.equality, 0.0, 1 / z)
    solve, curved = newton_system(programme, slopes, x, z, s * per_z + style.stretch)

    dwindled = jnp.where(style.cautious, 1.0, _dwindled(programme, x))

    def refine(trial: _Trial) -> _Trial:
        """Solve with the trial's aim, and choose the next one."""
        wanted = (programme.weights + trial.aim) * per_z - s
        dx, dz = solve(stationarity, wanted - excess)
        ds = wanted - s * per_z * dz
        fall = jnp.where(programme.equality, 0.0, jnp.maximum(-ds / s, -dz * per_z)).max()
        predicting, reach = trial.number == 0, 1 / jnp.maximum(fall, 1.0)
        reach = jnp.where(predicting, reach, jnp.minimum(reach + 0.3, 1.0))
        products = (s + reach * ds) * (z + reach * dz)

        # Mehrotra: centre as much as the predictor fell short, and allow for its curvature.
        centring = ((share * products).sum() / mu) ** 3
        centring = jnp.clip(centring, jnp.where(style.cautious, 0.3, 1e-6), 1.0)
        level = jnp.maximum(centring * mu, 1e-3 * style.tolerance / _GAP_WEIGHT)
        level = jnp.where(predicting, level, trial.level)
        target = paired * level * worth * dwindled
        corrector = target - jnp.where(style.cautious, 0.0, ds * dz)
        # Gondzio: pull in the pairs that would stray furthest in a longer step.
        pull = jnp.maximum(jnp.clip(products, target / 5, 5 * target) - products, -5 * target)
        aim = jnp.where(predicting, corrector, trial.aim + paired * pull / reach)

        longer = (trial.number <= 1) | (fall < trial.fall)
        kept = jax.tree.map(
            functools.partial(jnp.where, longer), (Point(dx, ds, dz), fall), trial[-2:]
        )
        worthwhile = longer & (fall > _SHORT_STEP) & (trial.number <= _EXTRA_CORRECTORS)
        return _Trial(trial.number + 1, predicting | worthwhile, aim, level, *kept)

    # A loop, so that the predictor and the correctors share their compiled code.
    start = _Trial(jnp.zeros((), int), jnp.array(True), jnp.zeros_like(s), mu, point, mu)
    step, fall = lax.while_loop(lambda trial: trial.another, refine, start)[-2:]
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
