"""Expected inflation at given beliefs, from which the mean dynamics and equilibria follow.

    E[pi_t | m, v] = integral from 0 to cap of num / (den - d) dF(d) + (1 - F(cap)) E[pi_reform]
    G(beta) = E[pi_t] - beta,  at beta_{t-1} = beta_t = beta

num, den and cap are those of (10), F is the state's lognormal distribution of the deficit d, (6),
and pi_reform is inflation in a cosmetic reform, (18). With a small gain, beliefs beta move on
average as G says, and a zero of G is a self-confirming equilibrium.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", appendices C and D.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters.markov import long_run_distribution, neighbour_chain
from estimation.runtime.vector_math import LOG_SQRT_2PI, log_normal_tail, normal_tail
from hmm_inflation.model.density import budget
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.steady_state import steady_states

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_WIDEST_Z = 8.5
_LOG_NEGLIGIBLE = -30.0


class Expectation(NamedTuple):
    """For each mean and volatility state, (M, V)."""

    inflation: Array
    reform_probability: Array


def reform_mean(params: Params, settings: Settings) -> Array:
    """Mean gross inflation in a cosmetic reform, the truncated lognormal (18): (M,)."""
    low, sigma = steady_states(params.lam, params.deficit, settings.theta)[0], params.sigma_pi
    bound = -jnp.log(settings.delta * low) / sigma
    return low * jnp.exp(sigma**2 / 2 + log_normal_tail(sigma - bound) - log_normal_tail(-bound))


def expected_inflation(
    params: Params, settings: Settings, before: Array, now: Array
) -> Expectation:
    """E[pi_t] when beta_{t-1} = `before` and beta_t = `now`, both scalars.

    With x = d / den, inflation is (num / den)(1 + x / (1 - x)), which is nearly singular at
    the cap. In the variable logit(x) the integrand is smooth, whatever sigma_d is.
    """
    terms = budget(params.lam, settings, before, now)
    num, den, cap = (jnp.where(terms.solvable, term, 1.0) for term in terms)
    log_median, sigma = jnp.log(params.deficit / den)[:, None], params.sigma_d
    log_cap = jnp.log(cap / den)
    z_cap = (log_cap - log_median) / sigma
    logit_cap = jnp.log(cap / (settings.delta * num))

    def logit_at(z: float) -> Array:
        log_x = jnp.maximum(log_median + z * sigma, _LOG_NEGLIGIBLE)
        inside = log_x < log_cap
        log_x = jnp.where(inside, log_x, -1.0)
        return jnp.where(inside, log_x - jnp.log(-jnp.expm1(log_x)), logit_cap)

    lower, upper = logit_at(-_WIDEST_Z), logit_at(_WIDEST_Z)
    half_width = (upper - lower) / 2
    log_x = -jax.nn.softplus(-(lower + half_width * (1 + _NODES[:, None, None])))
    integrand = jnp.exp(log_x - 0.5 * ((log_x - log_median) / sigma) ** 2 - LOG_SQRT_2PI) / sigma
    odds = half_width * (_WEIGHTS[:, None, None] * integrand).sum(axis=0)

    reform = jnp.where(terms.solvable, normal_tail(z_cap), 1.0)
    no_reform = jnp.where(terms.solvable, num / den * (1 - reform + odds), 0.0)
    return Expectation(no_reform + reform * reform_mean(params, settings)[:, None], reform)


def state_shares(params: Params) -> tuple[Array, Array]:
    """Long-run shares of the mean states and of the volatility states."""
    return (
        long_run_distribution(neighbour_chain(params.stay_m)),
        long_run_distribution(neighbour_chain(params.stay_v)),
    )
