"""The drifting-deficit model: its ladder of deficits, its moves and one month's density.

Money demand, the budget and learning are those of Sargent, Williams and Zha (2009). With
p_t gross inflation less its season, beta_t beliefs, and x_t the month's deficit,

    p_t = theta (1 - lam beta_{t-1}) / (1 - lam beta_t - x_t)
    asinh(x_t / c) = asinh(d_k / c) + s e_t,    e_t ~ t(4),    c = noise (1 - lam)

where d_k is one of 36 rungs, among which the deficit drifts, and s is one of two scales.
A deficit that money cannot finance brings a cosmetic reform, which resets prices.

The 72 states are held as two axes, (rung, volatility); flattened, state (k, v) is 2 k + v.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters.markov import neighbour_chain
from hmm_inflation.model import student
from hmm_inflation.model.density import budget
from hmm_inflation.model.inputs import Settings
from hmm_inflation.model.steady_state import largest_deficit

RUNGS = 36
# The distance between rungs, in logs. If it moved with lam, the likelihood would ripple.
STEP = math.log(120) / (RUNGS - 1)
_HEIGHTS = np.exp(STEP * np.arange(RUNGS)[::-1])
_DISTANCES = np.abs(np.arange(RUNGS)[:, None] - np.arange(RUNGS))
# A fiscal reform leads to the same rung or a lower one, all equally likely.
REFORM_MOVES = np.triu(np.ones((RUNGS, RUNGS))) / np.arange(RUNGS, 0, -1)[:, None]


class DriftParams(NamedTuple):
    """Parameters of the drifting-deficit model."""

    lam: Array  # response of money demand to expected inflation
    gain: Array  # speed of learning
    drift: Array  # scale of a month's change in the log deficit
    jump: Array  # chance, each month, of a fiscal reform
    sigma_d: Array  # (2,) scale of deficit shocks, highest first
    stay_v: Array  # (2,) probability that the volatility state stays
    noise: Array  # size of price shocks that are not deficits
    sigma_pi: Array  # scale of log inflation in a cosmetic reform
    season: Array  # (12,) effects on log inflation, January first; they sum to zero


def ladder(lam: Array, theta: Array | float) -> Array:
    """The 36 deficits, highest first: d_k = (1 - theta)(1 - lam) exp(h (35 - k)) / 2."""
    return 0.5 * (1 - theta) * (1 - lam) * _HEIGHTS


def rung_moves(params: DriftParams) -> Array:
    """Transition matrix of the rungs, (36, 36): a Student step, or else a fiscal reform."""
    beyond = student.tail(STEP / params.drift * (np.arange(RUNGS + 1) - 0.5))
    steps = (beyond[:-1] - beyond[1:])[_DISTANCES]
    return (1 - params.jump) * steps / steps.sum(axis=1, keepdims=True) + params.jump * REFORM_MOVES


def volatility_moves(params: DriftParams) -> Array:
    """Transition matrix of the two volatility states, which move independently of the rungs."""
    return neighbour_chain(params.stay_v)


def noise_floor(params: DriftParams) -> Array:
    """c: shocks are proportional to deficits well above it, and additive below."""
    return params.noise * (1 - params.lam)


def shock_scale(params: DriftParams, level: Array, sigma: Array) -> Array:
    """s, for a deficit at `level`. Its second term blends a rung into its neighbours."""
    return jnp.sqrt(sigma**2 + (STEP * level) ** 2 / (4 * (level**2 + noise_floor(params) ** 2)))


def reform_centre(lam: Array, theta: Array | float, level: Array) -> Array:
    """Gross inflation around which a cosmetic reform lands, for a deficit at `level`.

    It is the low steady state (A2) of most * tanh(level / most), where `most` is the
    largest deficit that has one.
    """
    most = largest_deficit(lam, theta)
    slack = 2 * most * jax.nn.sigmoid(-2 * level / most)  # most, less the squeezed deficit
    slack = jnp.maximum(slack, 1e-100)  # Where it underflows, the root's slope would be NaN.
    root = jnp.sqrt(theta * lam)
    return 2 * theta / (2 * root + slack + jnp.sqrt(slack * (slack + 4 * root)))


def implied_deficit(
    lam: Array, settings: Settings, beliefs: tuple[Array, Array], p: Array
) -> Array:
    """x_t, the deficit that gives inflation `p` unless there was a cosmetic reform."""
    terms = budget(lam, settings, *beliefs)
    return terms.den - terms.num / p


class _Scores(NamedTuple):
    """Months, on the leading axes, measured against each state, on the last two."""

    z: Array  # the standardised shock
    z_slope: Array  # its derivative with respect to inflation; 0 if a reform is certain
    reform_chance: Array
    z_reform: Array  # standardised log inflation in a reform
    below_bound: Array  # the share of a reform's distribution that its truncation keeps


def _scores(
    params: DriftParams, settings: Settings, beliefs: tuple[Array, Array], p: Array
) -> _Scores:
    before, now, p = (jnp.asarray(series)[..., None, None] for series in (*beliefs, p))
    terms, c = budget(params.lam, settings, before, now), noise_floor(params)
    level = ladder(params.lam, settings.theta)[:, None]
    scale, x = shock_scale(params, level, params.sigma_d), terms.den - terms.num / p
    z, z_cap = ((jnp.arcsinh(y / c) - jnp.arcsinh(level / c)) / scale for y in (x, terms.cap))
    log_low = jnp.log(reform_centre(params.lam, settings.theta, level))
    return _Scores(
        z=z,
        z_slope=jnp.where(terms.solvable, terms.num / (p * p * jnp.hypot(x, c)), 0) / scale,
        reform_chance=jnp.where(terms.solvable, student.tail(z_cap), 1),
        z_reform=(jnp.log(p) - log_low) / params.sigma_pi,
        below_bound=student.tail((jnp.log(settings.delta) + log_low) / params.sigma_pi),
    )


def density_terms(
    params: DriftParams, settings: Settings, beliefs: tuple[Array, Array], p: Array
) -> tuple[Array, Array]:
    """The density of `p` without a cosmetic reform and with one, each (..., 36, 2).

        t4(z(x)) / s * num / (p^2 sqrt(x^2 + c^2))    and    (1 - T4(z(cap))) reform(p)

    `beliefs` is beta_{t-1} and beta_t, and `p` is gross inflation less its season.
    """
    scores = _scores(params, settings, beliefs, p)
    width = params.sigma_pi * scores.below_bound * jnp.asarray(p)[..., None, None]
    reform = scores.reform_chance * student.density(scores.z_reform) / width
    return student.density(scores.z) * scores.z_slope, reform


def distribution(
    params: DriftParams, settings: Settings, beliefs: tuple[Array, Array], p: Array
) -> Array:
    """Pr(gross inflation less its season <= `p`) in each state, (..., 36, 2)."""
    scores = _scores(params, settings, beliefs, p)
    financed = jnp.minimum(student.tail(-scores.z), 1 - scores.reform_chance)
    reformed = jnp.minimum(student.tail(-scores.z_reform) / scores.below_bound, 1)
    return financed + scores.reform_chance * reformed


def reform_chance(params: DriftParams, settings: Settings, beliefs: tuple[Array, Array]) -> Array:
    """Probability of a cosmetic reform in each state, before the month is seen: (..., 36, 2)."""
    return _scores(params, settings, beliefs, jnp.ones_like(beliefs[0])).reform_chance
