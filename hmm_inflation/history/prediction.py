"""What one pass of the filter says about each month: states, predictions, escapes, reforms."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from estimation.filters.hamilton import hamilton_smoother
from estimation.runtime import vector_math
from hmm_inflation.model.density import budget, distribution, reform_share
from hmm_inflation.model.hidden_states import (
    by_move,
    hidden_chain,
    merging_matrix,
    moves,
    pick_rows,
)
from hmm_inflation.model.inputs import Params, Sample, Settings
from hmm_inflation.model.likelihood import FilterPass, run_filter

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_BISECTIONS = 32
_LOWEST_LOG_INFLATION = -20.0


class Readings(NamedTuple):
    """A row for each month t = 1..T; states are indexed m * V + v."""

    contributions: Array  # log density, given earlier months
    beliefs: Array  # (T, rows) beta_t, before any reset
    filtered: Array
    smoothed: Array
    reform_probability: Array  # (16)
    escape_probability: Array  # (15)
    reform_in_hindsight: Array  # that the month was a reform, given all the data
    rank: Array  # of the month's inflation in its one-step distribution
    quantiles: Array  # (T, 5) of that distribution, as gross inflation


def _by_state(probabilities: Array, params: Params) -> Array:
    """From the filter's (T, K) to (moves, V, T), the layout of the densities."""
    return probabilities.T.reshape(-1, params.sigma_d.shape[0], probabilities.shape[0])


def event_probabilities(
    params: Params, settings: Settings, filter_pass: FilterPass, thresholds: Array
) -> tuple[Array, Array]:
    """The chances of an escape-provoking event and of a reform, given the months before.

        Pr(den - num / beta*_2(m) <= d_t < cap)      (13) to (15)
        Pr(d_t >= cap)                               (16)

    d_t is the deficit, num, den and cap are those of (10), and beta*_2, `thresholds`, is the
    high equilibrium. Each is averaged over the predicted states.
    """
    move = moves(params.deficit.shape[0], settings.learning)
    moved, beliefs = by_move(params, settings, (filter_pass.belief_before, filter_pass.belief_now))
    terms = budget(params.lam, settings, *beliefs)

    def exceeds(level: Array) -> Array:
        reachable = terms.solvable & (level > 0)
        z = jnp.log(jnp.where(reachable, level, 1.0) / moved.deficit[:, None])[:, None]
        return jnp.where(
            reachable[:, None], vector_math.normal_tail(z / params.sigma_d[:, None]), 1.0
        )

    reform = exceeds(terms.cap)
    provoking = exceeds(terms.den - terms.num / pick_rows(thresholds, move.state)[:, None])
    predicted = _by_state(filter_pass.forward.predicted.probabilities, params)
    escape = (predicted * jnp.maximum(provoking - reform, 0)).sum(axis=(0, 1))
    return escape, 1 - (predicted * (1 - reform)).sum(axis=(0, 1))


def read_months(params: Params, sample: Sample, settings: Settings, thresholds: Array) -> Readings:
    """Filter, smooth and predict. `thresholds` is beta*_2(m) for each mean state."""
    filter_pass = run_filter(params, sample, settings)
    forward, pi = filter_pass.forward, jnp.asarray(sample.gross[1:])
    smoothed = hamilton_smoother(hidden_chain(params, settings.learning)[1], forward)
    moved, beliefs = by_move(params, settings, (filter_pass.belief_before, filter_pass.belief_now))
    predicted = _by_state(forward.predicted.probabilities, params)

    def rank_of(inflation: Array) -> Array:
        return (predicted * distribution(moved, settings, beliefs, inflation)).sum(axis=(0, 1))

    def quantile(level: Array) -> Array:
        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            below = rank_of(jnp.exp(middle)) < level
            return jnp.where(below, middle, bracket[0]), jnp.where(below, bracket[1], middle)

        ends = (_LOWEST_LOG_INFLATION, -jnp.log(settings.delta))
        start = tuple(jnp.full(pi.shape, end, float) for end in ends)
        return jnp.exp(lax.fori_loop(0, _BISECTIONS, halve, start)[1])

    merge = merging_matrix(params, settings.learning)
    escape, reform = event_probabilities(params, settings, filter_pass, thresholds)
    was_reform = _by_state(smoothed, params) * reform_share(moved, settings, beliefs, pi)
    return Readings(
        contributions=forward.contributions,
        beliefs=filter_pass.belief_now.T,
        filtered=forward.filtered.probabilities @ merge,
        smoothed=smoothed @ merge,
        reform_probability=reform,
        escape_probability=escape,
        reform_in_hindsight=was_reform.sum(axis=(0, 1)),
        rank=rank_of(pi),
        quantiles=lax.map(quantile, jnp.array(QUANTILES)).T,
    )
