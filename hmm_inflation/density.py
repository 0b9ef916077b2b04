"""The density of one month's inflation, given beliefs and the state: equation (A5).

Arrays have the axes (mean state, volatility state, month), and broadcast.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from estimation import special
from hmm_inflation.model import Params, Settings
from hmm_inflation.steady_state import steady_states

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
    """Equation (10), for beliefs beta_{t-1} = `before` and beta_t = `now`."""
    num = settings.theta * (1 - lam * before)
    den = 1 - lam * now
    return Budget(num, den, den - settings.delta * num)


class _Mixture(NamedTuple):
    """The pieces of (A5), which the functions below put together."""

    z_cap: Array  # a reform has probability Pr(Z > z_cap)
    log_reform: Array  # log density of inflation in a reform, (18)
    z_reform: Array  # standardised log inflation in a reform
    below_bound: Array  # the mass that truncating it at 1 / delta keeps
    z: Array  # the standardised log deficit that this month's inflation implies
    jacobian: Array  # of the log deficit with respect to inflation


def _mixture(
    params: Params,
    settings: Settings,
    beliefs: tuple[Array, Array],
    pi: Array,
    log: Callable[[Array], Array],
) -> _Mixture:
    terms = budget(params.lam, settings, *beliefs)
    solvable = terms.solvable
    # Harmless stand-ins keep NaN out of the derivatives of the branch that is not taken.
    num, den, cap = (jnp.where(solvable, term, 1.0)[:, None, :] for term in terms)
    solvable = solvable[:, None, :]

    u = 1 - num / (den * pi)
    in_support = solvable & ((u > 0) | (settings.edge > 0))
    u = jnp.where(in_support, u, 1.0)
    r = jnp.sqrt(u * u + settings.edge**2)
    wide = r + jnp.where(u < 0, -u, u)
    blurred_u = jnp.where(u < 0, settings.edge**2 / (2 * wide), wide / 2)

    log_median = jnp.log(params.deficit)[:, None, None]
    precision = 1 / params.sigma_d[:, None]
    log_low = jnp.log(steady_states(params.lam, params.deficit, settings.theta)[0])[:, None, None]
    log_pi = log(pi)
    below_bound = special.normal_tail((jnp.log(settings.delta) + log_low) / params.sigma_pi)
    z_reform = (log_pi - log_low) * (1 / params.sigma_pi)
    log_scale = jnp.log(params.sigma_pi * below_bound) + special.LOG_SQRT_2PI
    return _Mixture(
        z_cap=(jnp.where(solvable, log(cap), _LOG_NO_DEFICIT) - log_median) * precision,
        log_reform=-0.5 * z_reform**2 - log_scale - log_pi,
        z_reform=z_reform,
        below_bound=below_bound,
        z=(jnp.where(in_support, log(den * blurred_u), _LOG_NO_DEFICIT) - log_median) * precision,
        jacobian=num / (den * r * pi * pi),
    )


def density(params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array) -> Array:
    """(A5) with the blurred edge, (M, V, T): fast, but 0 where it underflows.

    `beliefs` is beta_{t-1} and beta_t, each (M, T) or (1, T).
    """
    parts = _mixture(params, settings, beliefs, pi, special.log)
    scale = jnp.exp(-special.LOG_SQRT_2PI) / params.sigma_d[:, None]
    no_reform = special.exp(-0.5 * parts.z**2) * (scale * parts.jacobian)
    return special.normal_tail(parts.z_cap) * special.exp(parts.log_reform) + no_reform


def _log_terms(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> tuple[Array, Array]:
    parts = _mixture(params, settings, beliefs, pi, jnp.log)
    log_scale = jnp.log(params.sigma_d)[:, None] + special.LOG_SQRT_2PI
    no_reform = -0.5 * parts.z**2 - log_scale + jnp.log(parts.jacobian)
    return special.log_normal_tail(parts.z_cap) + parts.log_reform, no_reform


def log_density(
    params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """The log of `density`, finite however extreme the month."""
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
    """Probability of inflation no higher than `pi`: the integral of `density`."""
    parts = _mixture(params, settings, beliefs, pi, jnp.log)
    in_reform = special.normal_tail(-parts.z_reform) / parts.below_bound
    no_reform = special.normal_tail(-jnp.minimum(parts.z, parts.z_cap))
    return special.normal_tail(parts.z_cap) * in_reform + no_reform
