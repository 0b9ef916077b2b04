"""The likelihood of the hyperinflation model, as pure JAX functions."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation import forward_backward, hamilton
from hmm_inflation.beliefs import belief_paths, is_reset, learn
from hmm_inflation.density import density, log_density
from hmm_inflation.hidden_states import hidden_chain, moves, pick_rows
from hmm_inflation.model import Params, Sample, Settings

_Density = Callable[[Params, Settings, tuple[Array, Array], Array], Array]


class FilterPass(NamedTuple):
    """One pass of the filter; beliefs have one row, or one for each mean state."""

    forward: hamilton.Filtered  # over the states of `hidden_chain`
    belief_before: Array  # (rows, T) beta_{t-1}, after any reset
    belief_now: Array  # (rows, T) beta_t, before any reset


def _by_hidden_state(
    function: _Density, params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """Evaluate a density in each state of `hidden_chain`: (K, T)."""
    if settings.learning != "constant":
        move = moves(params.deficit.shape[0], settings.learning)
        params = params._replace(deficit=pick_rows(params.deficit, move.state))
        beliefs = pick_rows(beliefs[0], move.belief_before), pick_rows(beliefs[1], move.belief_now)
    return function(params, settings, beliefs, pi).reshape(-1, pi.shape[0])


def _weighted_pass(params: Params, sample: Sample, settings: Settings) -> FilterPass:
    """Rule (8) feeds the filter back into beliefs, so each month is computed in turn."""
    initial, transition = hidden_chain(params, settings.learning)
    mean_states = params.deficit.shape[0]
    state = np.repeat(moves(mean_states, settings.learning).state, params.sigma_d.shape[0])
    in_mean_state = np.eye(mean_states)[state]

    def step(
        carry: tuple[hamilton.Distribution, Array], month: tuple[Array, Array, Array]
    ) -> tuple[tuple[hamilton.Distribution, Array], FilterPass]:
        (predicted, before), (last, pi, observed) = carry, month
        weight = (predicted.probabilities[:, None] * in_mean_state).sum(axis=0)
        now = learn(before, weight * params.gain, last)
        beliefs = before[:, None], now[:, None]
        logs = _by_hidden_state(log_density, params, settings, beliefs, pi[None])[:, 0]
        filtered, contribution = hamilton.update(predicted, jnp.where(observed, logs, 0.0))
        kept = jnp.where(is_reset(now, params.lam, settings.reset_beliefs), pi, now)
        row = FilterPass(hamilton.Filtered(contribution, predicted, filtered), before, now)
        return (hamilton.predict(filtered, transition), kept), row

    gross = jnp.asarray(sample.gross)
    start = hamilton.from_probabilities(initial), jnp.full(mean_states, gross[0])
    rows = lax.scan(step, start, (gross[:-1], gross[1:], jnp.asarray(sample.observed)))[1]
    return FilterPass(rows.forward, rows.belief_before.T, rows.belief_now.T)


def run_filter(params: Params, sample: Sample, settings: Settings) -> FilterPass:
    """Equations (A6) to (A8), in logs."""
    if settings.learning == "weighted":
        return _weighted_pass(params, sample, settings)
    gross = jnp.asarray(sample.gross)
    beliefs = belief_paths(params.gain, params.lam, settings.reset_beliefs, gross)
    logs = _by_hidden_state(log_density, params, settings, beliefs, gross[1:])
    forward = hamilton.hamilton_filter(
        *hidden_chain(params, settings.learning), jnp.where(sample.observed, logs, 0.0).T
    )
    return FilterPass(forward, *beliefs)


def contributions(params: Params, sample: Sample, settings: Settings) -> Array:
    """Log density of each month given the earlier ones, (T,); zero in the padding."""
    return jnp.where(sample.observed, run_filter(params, sample, settings).forward.contributions, 0)


def search_objective(params: Params, sample: Sample, settings: Settings) -> Array:
    """The sum of `contributions`, several times faster, but not finite where a month underflows."""
    if settings.learning == "weighted":
        return contributions(params, sample, settings).sum()
    gross = jnp.asarray(sample.gross)
    beliefs = belief_paths(params.gain, params.lam, settings.reset_beliefs, gross)
    densities = _by_hidden_state(density, params, settings, beliefs, gross[1:])
    return forward_backward.log_likelihood(
        *hidden_chain(params, settings.learning), jnp.where(sample.observed, densities, 1.0)
    )
