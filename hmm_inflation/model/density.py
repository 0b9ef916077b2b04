"""The density of one month's inflation, given beliefs and the state: equation (A5).

    p(pi_t) = C1 * phi(z_reform) / (sigma_pi Phi(z_bound) pi_t)                a cosmetic reform
            + C2 * phi(z) / sigma_d[v] * num / ((den pi_t - num) pi_t)         none

    num = theta (1 - lam beta_{t-1})      den = 1 - lam beta_t      cap = den - delta num

    z        = (log(den - num / pi_t) - log deficit[m]) / sigma_d[v]
    z_cap    = (log cap - log deficit[m]) / sigma_d[v]
    z_reform = (log pi_t - log pi*_1(m)) / sigma_pi
    z_bound  = (-log delta - log pi*_1(m)) / sigma_pi

    C1 = 1 - Phi(z_cap), the chance of a reform; 1 if num <= 0 or cap <= 0
    C2 = 1 if num > 0, cap > 0 and num / den < pi_t < 1 / delta; else 0

pi is gross inflation, beta its expectation, m and v the mean and volatility states, pi*_1 the
low steady state (A2), and phi and Phi the standard normal density and distribution function.
den - num / pi_t is the deficit that (10) implies. The paper writes xi for 1 / sigma.

One departure: that deficit is den u, with u = 1 - num / (den pi_t), and u is replaced by
(u + r) / 2, where r = sqrt(u^2 + edge^2). The last factor of the second line then becomes
num / (den r pi_t^2), and any pi_t > 0 has a density. With edge = 0 this is (A5) exactly.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", appendix B,
proposition 3. Arrays have the axes (mean state, volatility state, month), and broadcast.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from estimation.runtime import vector_math
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.steady_state import steady_states

# The log of a deficit of zero or less: so far out that it has no density, yet finite.
_LOG_NO_DEFICIT = -1e12


class Budget(NamedTuple):
    """The terms of ``pi_t = num / (den - d_t)``; a deficit of `cap` or more forces a reform."""

    num: Array
    den: Array
    cap: Array

    @property
    def solvable(self) -> Array:
        """Whether some positive deficit avoids a cosmetic reform."""
        return (self.num > 0) & (self.cap > 0)


def budget(lam: Array, settings: Settings, before: Array, now: Array) -> Budget:
    """Equation (10): pi_t = theta (1 - lam beta_{t-1}) / (1 - lam beta_t - d_t).

    It joins money demand (1), M_t / P_t = (1 - lam beta_t) / gamma, to the government's budget
    (2), M_t = theta M_{t-1} + d_t P_t, with gamma = 1. `before` is beta_{t-1} and `now` is beta_t.
    """
    num = settings.theta * (1 - lam * before)
    den = 1 - lam * now
    return Budget(num, den, den - settings.delta * num)


class MonthTerms(NamedTuple):
    """The pieces of (A5) that depend on beliefs, with a row for each: (rows, T)."""

    log_deficit: Array  # the deficit that this month's inflation implies
    log_cap: Array  # the deficit that forces a reform
    jacobian: Array  # of the log deficit with respect to inflation


class StateTerms(NamedTuple):
    """The pieces of (A5) that depend on the state alone."""

    log_median: Array  # (M,) of the deficit
    precision: Array  # (V,) one over sigma_d
    log_low: Array  # (M,) the low steady state, around which a reform draws inflation
    reform_precision: Array  # one over sigma_pi
    log_scale: Array  # (M,) what makes the truncated density (18) integrate to one


def month_terms(
    lam: Array,
    settings: Settings,
    beliefs: tuple[Array, Array],
    pi: Array,
    log: Callable[[Array], Array] = vector_math.log,
    precision: DTypeLike = float,
) -> MonthTerms:
    """Invert equation (10) for the deficit, with the blurred edge.

    A lower `precision` applies only after the subtractions, which would lose too many digits.
    """
    terms = budget(lam, settings, *beliefs)
    solvable = terms.solvable
    # Harmless stand-ins keep NaN out of the derivatives of the branch that is not taken.
    num, den, cap = (jnp.where(solvable, term, 1.0) for term in terms)

    u = 1 - num / (den * pi)
    in_support = solvable & ((u > 0) | (settings.edge > 0))
    parts = num, den, cap, jnp.where(in_support, u, 1.0), pi, settings.edge
    num, den, cap, u, pi, edge = (jnp.asarray(part, precision) for part in parts)
    r = jnp.sqrt(u * u + edge**2)
    wide = r + jnp.where(u < 0, -u, u)
    blurred_u = jnp.where(u < 0, edge**2 / (2 * wide), wide / 2)
    return MonthTerms(
        log_deficit=jnp.where(in_support, log(den * blurred_u), _LOG_NO_DEFICIT),
        log_cap=jnp.where(solvable, log(cap), _LOG_NO_DEFICIT),
        jacobian=num / (den * r * pi * pi),
    )


def state_terms(params: Params, settings: Settings) -> StateTerms:
    """Give each state's distribution of the deficit, and of inflation in a reform."""
    log_low = jnp.log(steady_states(params.lam, params.deficit, settings.theta)[0])
    below_bound = vector_math.normal_tail((jnp.log(settings.delta) + log_low) / params.sigma_pi)
    return StateTerms(
        log_median=jnp.log(params.deficit),
        precision=1 / params.sigma_d,
        log_low=log_low,
        reform_precision=1 / params.sigma_pi,
        log_scale=jnp.log(params.sigma_pi * below_bound) + vector_math.LOG_SQRT_2PI,
    )


class _Scores(NamedTuple):
    z: Array  # the standardised log deficit
    z_cap: Array  # a reform has probability Pr(Z > z_cap)
    z_reform: Array  # standardised log inflation in a reform
    log_reform: Array  # log density of inflation in a reform, (18)


def standardise(month: MonthTerms, state: StateTerms, log_pi: Array) -> _Scores:
    """Measure each month against each state."""
    z, z_cap = (
        (log_level - state.log_median[:, None])[:, None] * state.precision[:, None]
        for log_level in (month.log_deficit, month.log_cap)
    )
    z_reform = (log_pi - state.log_low[:, None, None]) * state.reform_precision
    log_reform = -0.5 * z_reform**2 - state.log_scale[:, None, None] - log_pi
    return _Scores(z, z_cap, z_reform, log_reform)


def _log_terms(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> tuple[Array, Array]:
    """The logs of the two lines of (A5): with a reform, and without."""
    month = month_terms(params.lam, settings, beliefs, pi, jnp.log)
    parts = standardise(month, state_terms(params, settings), jnp.log(pi))
    log_scale = jnp.log(params.sigma_d)[:, None] + vector_math.LOG_SQRT_2PI
    no_reform = -0.5 * parts.z**2 - log_scale + jnp.log(month.jacobian)[:, None]
    return vector_math.log_normal_tail(parts.z_cap) + parts.log_reform, no_reform


def log_density(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """The log of (A5) with the blurred edge, (M, V, T): finite however extreme the month.

    `beliefs` is beta_{t-1} and beta_t, each (M, T) or (1, T).
    """
    return jnp.logaddexp(*_log_terms(params, settings, beliefs, pi))


def reform_share(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """Probability that inflation `pi` came from a cosmetic reform."""
    reform, no_reform = _log_terms(params, settings, beliefs, pi)
    return jax.nn.sigmoid(reform - no_reform)


def distribution(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """Pr(pi_t <= `pi`) = C1 Phi(z_reform) / Phi(z_bound) + Phi(min(z, z_cap))."""
    month = month_terms(params.lam, settings, beliefs, pi, jnp.log)
    state = state_terms(params, settings)
    parts = standardise(month, state, jnp.log(pi))
    z_bound = (-jnp.log(settings.delta) - state.log_low[:, None, None]) * state.reform_precision
    in_reform = vector_math.normal_tail(-parts.z_reform) / vector_math.normal_tail(-z_bound)
    no_reform = vector_math.normal_tail(-jnp.minimum(parts.z, parts.z_cap))
    return vector_math.normal_tail(parts.z_cap) * in_reform + no_reform
