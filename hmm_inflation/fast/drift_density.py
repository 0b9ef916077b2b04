"""The density of `model.drift` and its slopes, arranged for speed.

What depends on the month alone or on the state alone is computed once. The table of months
by rungs then needs only square roots and divisions, which a CPU vectorises. There is one for
each volatility state, and they hold the density of log p. Four spare rungs, of no density,
fill out the vector registers.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import vector_math
from hmm_inflation.model import drift, student
from hmm_inflation.model.density import budget
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.inputs import Settings

SPARE = 4
Pair = tuple[Array, ...]  # an array for each volatility state

_NO_CAP = -1e8  # Every deficit lies above it, so a reform is certain.


class Months(NamedTuple):
    """Each (T,)."""

    deficit: Array  # A(x_t)
    cap: Array  # A(cap_t)
    slope: Array  # of A(x_t) with respect to log p_t
    log_p: Array


class States(NamedTuple):
    """What the density needs of each rung."""

    level: Array  # A(d_k)
    precision: Pair  # 1 / s
    log_low: Array  # the centre of a reform
    reform_height: Array  # what makes a reform's density integrate to one
    reform_precision: Array  # 1 / sigma_pi, a scalar


def _asinh(x: Array) -> tuple[Array, Array]:
    """asinh(x), and sqrt(1 + x^2)."""
    sign, root = jnp.where(x < 0, -1.0, 1.0), jnp.sqrt(1 + x * x)
    return sign * vector_math.log(sign * x + root), root


def month_terms(
    params: DriftParams, settings: Settings, beliefs: tuple[Array, Array], p: Array
) -> Months:
    """Invert the budget for each month's deficit."""
    terms, c = budget(params.lam, settings, *beliefs), drift.noise_floor(params)
    deficit, root = _asinh((terms.den - terms.num / p) / c)
    return Months(
        deficit=deficit,
        cap=jnp.where(terms.solvable, _asinh(terms.cap / c)[0], _NO_CAP),
        slope=jnp.where(terms.solvable, terms.num, 0) / (p * c * root),
        log_p=vector_math.log(p),
    )


def state_terms(params: DriftParams, settings: Settings) -> States:
    """Give each state's distribution of the deficit, and of inflation in a reform."""
    level = drift.ladder(params.lam, settings.theta)
    log_low = jnp.log(drift.reform_centre(params.lam, settings.theta, level))
    below_bound = student.tail((jnp.log(settings.delta) + log_low) / params.sigma_pi)
    widen = functools.partial(jnp.pad, pad_width=(0, SPARE))
    return States(
        level=widen(_asinh(level / drift.noise_floor(params))[0]),
        precision=tuple(widen(1 / drift.shock_scale(params, level, s)) for s in params.sigma_d),
        log_low=widen(log_low),
        reform_height=widen(1 / (params.sigma_pi * below_bound)),
        reform_precision=1 / params.sigma_pi,
    )


class Table(NamedTuple):
    """The costly parts of the density, which its slopes use again: q = (4 + z^2)^(-1/2)."""

    q: Pair
    q_cap: Pair
    chance: Pair  # of a reform
    q_reform: Array


def _score(month: Array, centre: Array, precision: Array) -> Array:
    return (month[:, None] - centre) * precision


def _q(z: Array) -> Array:
    # A CPU has a vector instruction for the inverse root in single precision only.
    return lax.rsqrt(4 + z * z) if z.dtype == jnp.float32 else jnp.sqrt(1 / (4 + z * z))


def _t4(q: Array) -> Array:
    square = q * q
    return 12 * square * square * q


def _tail(z: Array, q: Array) -> Array:
    """`student.tail`, from the root that is already known."""
    u = jnp.abs(z) * q
    beyond, width = 4 * (q * q) ** 2 * (2 + u), (1 + u) ** 2
    return jnp.where(z < 0, width - beyond, beyond) / width


def tabulate(months: Months, states: States) -> Table:
    """Take the roots."""
    z_cap = [_score(months.cap, states.level, precision) for precision in states.precision]
    q_cap = tuple(map(_q, z_cap))
    return Table(
        q=tuple(_q(_score(months.deficit, states.level, each)) for each in states.precision),
        q_cap=q_cap,
        chance=tuple(map(_tail, z_cap, q_cap)),
        q_reform=_q(_score(months.log_p, states.log_low, states.reform_precision)),
    )


def density_terms(months: Months, states: States, table: Table, v: int) -> tuple[Array, Array]:
    """The density in volatility state `v`, without a cosmetic reform and with one."""
    financed = months.slope[:, None] * states.precision[v] * _t4(table.q[v])
    return financed, table.chance[v] * states.reform_height * _t4(table.q_reform)


def slopes(months: Months, states: States, table: Table, weight: Pair) -> tuple[Months, States]:
    """The gradient of ``sum(weight * density)``. Sums are products with vectors, for speed."""
    ones, height, reform = jnp.ones_like(months.cap), states.reform_height, _t4(table.q_reform)
    cap = jnp.where(months.cap > _NO_CAP, months.cap, 0)

    def of_shocks(v: int) -> tuple[Array, ...]:
        q, precision = table.q[v], states.precision[v]
        by_height = weight[v] * _t4(q)
        by_z = -5 * by_height * q * q * _score(months.deficit, states.level, precision)
        by_cap = -weight[v] * _t4(table.q_cap[v]) * height * reform
        shift = precision * (months.slope @ by_z) + ones @ by_cap
        stretch = precision * ((months.slope * months.deficit) @ by_z) + cap @ by_cap
        stretch += months.slope @ by_height - shift * states.level
        monthly = months.slope * (by_z @ precision**2), by_cap @ precision, by_height @ precision
        return *monthly, -shift * precision, stretch

    *added, by_precision = zip(of_shocks(0), of_shocks(1), strict=True)
    by_deficit, by_cap, by_slope, by_level = (wild + calm for wild, calm in added)
    by_height = (weight[0] * table.chance[0] + weight[1] * table.chance[1]) * reform
    z = _score(months.log_p, states.log_low, states.reform_precision)
    by_z = -5 * by_height * table.q_reform**2 * z * height
    shift = ones @ by_z
    by_log_p = by_z @ jnp.full_like(height, states.reform_precision)
    return Months(by_deficit, by_cap, by_slope, by_log_p), States(
        level=by_level,
        precision=by_precision,
        log_low=-shift * states.reform_precision,
        reform_height=ones @ by_height,
        reform_precision=months.log_p @ by_log_p / states.reform_precision - shift @ states.log_low,
    )
