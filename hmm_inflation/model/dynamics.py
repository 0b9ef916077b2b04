"""The paper's model run forwards: a pure JAX function from shocks to a path of inflation.

Each month the mean state m and the volatility state v move, (4) and (5), and then

    beta_t = beta_{t-1} + gain (pi_{t-1} - beta_{t-1})                            (7)
    log d_t = log deficit[m] + sigma_d[v] e_t,    e_t ~ N(0, 1)                   (6)
    pi_t = theta (1 - lam beta_{t-1}) / (1 - lam beta_t - d_t)                    (10)

where pi is gross inflation, beta its expectation and d the monetised deficit. If (10) gives
no pi_t between 0 and 1 / delta, (11) and (12), a cosmetic reform draws log pi_t from
N(log pi*_1(m), sigma_pi^2) cut off at that bound, (18); pi*_1 is the low steady state.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", sections II-IV.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from estimation.filters import hamilton
from estimation.filters.markov import neighbour_chain
from estimation.runtime import vector_math
from hmm_inflation.model.beliefs import is_reset, learn
from hmm_inflation.model.density import budget
from hmm_inflation.model.hidden_states import hidden_chain, merging_matrix
from hmm_inflation.model.inputs import Params, Sample, Settings
from hmm_inflation.model.likelihood import month_log_density, run_filter, weighted_gain
from hmm_inflation.model.steady_state import largest_deficit, steady_states

SHOCKS = 4  # uniform draws a month: mean state, volatility state, deficit, reform
_LARGEST_LOG_DEFICIT = 600.0


class Outlook(NamedTuple):
    """Where the economy stands at the end of a month."""

    states: Array  # (M * V,) probabilities of the month's state
    beliefs: Array  # (rows,) after any reset
    inflation: Array
    predicted: hamilton.Distribution  # the public's, for next month; only rule (8) uses it


class Policy(NamedTuple):
    """An intervention from the first month on. By default there is none."""

    hold_mean_state: bool = False
    lowest_deficit: bool = False  # move to the lowest mean state
    cosmetic_reform: bool = False  # in the first month
    reset_beliefs: bool = False  # to the first month's inflation
    deficit: Array | np.ndarray | float = np.nan  # a median, or one a month; NaN leaves the state's
    scale: Array | np.ndarray | float = 1.0  # multiplies the state's median; one, or one a month


class Path(NamedTuple):
    """What happened in each month."""

    gross: Array
    belief: Array
    deficit: Array
    mean_state: Array
    volatility_state: Array
    reform: Array
    level: Array  # the median deficit: the state's, or what the policy put in its place


def outlook_after(params: Params, sample: Sample, settings: Settings, month: Array) -> Outlook:
    """Filter the data, and take the standing after month t = `month`, from 1 to T."""
    filter_pass = run_filter(params, sample, settings)
    filtered = jax.tree.map(lambda rows: rows[month - 1], filter_pass.forward.filtered)
    belief, pi = filter_pass.belief_now[:, month - 1], jnp.asarray(sample.gross)[month]
    return Outlook(
        states=filtered.probabilities @ merging_matrix(params, settings.learning),
        beliefs=jnp.where(is_reset(belief, params.lam, settings.reset_beliefs), pi, belief),
        inflation=pi,
        predicted=hamilton.predict(filtered, hidden_chain(params, settings.learning)[1]),
    )


def outlook_at_start(params: Params, settings: Settings, inflation: Array) -> Outlook:
    """Stand where the likelihood starts: beta_0 = pi_0, and every state equally likely."""
    size = params.deficit.shape[0] * params.sigma_d.shape[0]
    return Outlook(
        states=jnp.full(size, 1 / size),
        beliefs=jnp.full(params.gain.size, inflation),
        inflation=inflation,
        predicted=hamilton.from_probabilities(hidden_chain(params, settings.learning)[0]),
    )


def draw_index(probabilities: Array, uniform: Array) -> Array:
    """The first index at which the cumulated `probabilities` reach `uniform`."""
    return (uniform > jnp.cumsum(probabilities)[:-1]).sum()


def _reform_inflation(params: Params, settings: Settings, level: Array, uniform: Array) -> Array:
    """Draw from (18) by inverting its distribution function."""
    level = jnp.minimum(level, largest_deficit(params.lam, settings.theta))
    low = steady_states(params.lam, level, settings.theta)[0]
    below_bound = vector_math.normal_tail(jnp.log(settings.delta * low) / params.sigma_pi)
    return low * jnp.exp(params.sigma_pi * ndtri(uniform * below_bound))


def simulate_path(
    params: Params, settings: Settings, outlook: Outlook, policy: Policy, uniforms: Array
) -> Path:
    """Simulate H months from `uniforms`, (H + 1, 4); the first row picks the state at the start."""
    means, volatilities = params.deficit.shape[0], params.sigma_d.shape[0]
    mean_chain = jnp.where(policy.hold_mean_state, jnp.eye(means), neighbour_chain(params.stay_m))
    volatility_chain = neighbour_chain(params.stay_v)
    transition = hidden_chain(params, settings.learning)[1]
    weighted, one_belief = settings.learning == "weighted", settings.learning == "constant"

    def step(carry: tuple, month: tuple[Array, ...]) -> tuple[tuple, Path]:
        (last_m, last_v, before, last_pi, predicted), (draws, first, given, scale) = carry, month
        m = jnp.where(policy.lowest_deficit, means - 1, draw_index(mean_chain[last_m], draws[0]))
        v = draw_index(volatility_chain[last_v], draws[1])
        gain = weighted_gain(params, predicted.probabilities) if weighted else params.gain
        now = learn(before, gain, last_pi)
        held = (before[0], now[0]) if one_belief else (before[last_m], now[m])
        terms = budget(params.lam, settings, *held)

        shock = jnp.minimum(params.sigma_d[v] * ndtri(draws[2]), _LARGEST_LOG_DEFICIT)
        level = jnp.where(jnp.isnan(given), scale * params.deficit[m], given)
        deficit = level * jnp.exp(shock)
        reform = ~terms.solvable | (deficit >= terms.cap) | (first & policy.cosmetic_reform)
        reformed = _reform_inflation(params, settings, level, draws[3])
        pi = jnp.where(reform, reformed, terms.num / jnp.where(reform, 1.0, terms.den - deficit))

        if weighted:
            logs = month_log_density(params, settings, before, now, pi)
            predicted = hamilton.predict(hamilton.update(predicted, logs)[0], transition)
        reset = is_reset(now, params.lam, settings.reset_beliefs) | (first & policy.reset_beliefs)
        carry = m, v, jnp.where(reset, pi, now), pi, predicted
        return carry, Path(pi, held[1], deficit, m, v, reform, level)

    m, v = jnp.divmod(draw_index(outlook.states, uniforms[0, 0]), volatilities)
    start = m, v, outlook.beliefs, outlook.inflation, outlook.predicted
    horizon = len(uniforms) - 1
    plan = (jnp.broadcast_to(series, horizon) for series in (policy.deficit, policy.scale))
    return lax.scan(step, start, (uniforms[1:], jnp.arange(horizon) == 0, *plan))[1]
