"""The filter and the likelihood of the drifting-deficit model.

With P_t the (rung, volatility) table of probabilities, W and V the two chains, and f_t
the month's density in each state,

    predicted_t = W' filtered_{t-1} V,    filtered_t = predicted_t f_t / sum(predicted_t f_t).

Student tails do not underflow, so the filter needs no logs and no floor.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hmm_inflation.model import drift
from hmm_inflation.model.beliefs import belief_paths
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.inputs import Settings, padded_sample

# Samples are padded to a multiple of this, so that similar lengths share compiled code.
BLOCK = 64


class DriftSample(NamedTuple):
    """Gross inflation pi_0..pi_T, which of the months 1..T count, and the calendar."""

    gross: Array | np.ndarray  # (T + 1,)
    observed: Array | np.ndarray  # (T,) false in the padding, which comes last
    calendar: Array | np.ndarray  # (T + 1,) 0 for January


def drift_sample(gross: np.ndarray, first_month: int, room_for: int = 0) -> DriftSample:
    """Pad a series, to hold at least `room_for` values. `first_month` is 1 for January."""
    padded = padded_sample(gross, room_for, BLOCK)
    return DriftSample(*padded, calendar=(first_month - 1 + np.arange(len(padded.gross))) % 12)


class DriftPass(NamedTuple):
    """One pass of the filter, for months 1..T."""

    contributions: Array  # (T,) log density of pi_t given earlier months; 0 in the padding
    predicted: Array  # (T, 36, 2) given data to t - 1
    filtered: Array  # (T, 36, 2) given data to t
    reform_share: Array  # (T, 36, 2) probability of a cosmetic reform, given the state and pi_t
    adjusted: Array  # (T,) p_t, gross inflation less its season
    belief_before: Array  # (T,) beta_{t-1}
    belief_now: Array  # (T,) beta_t


def run_filter(params: DriftParams, sample: DriftSample, settings: Settings) -> DriftPass:
    """Filter the 72 states, which are equally likely in month 0."""
    season = jnp.asarray(params.season)[sample.calendar]
    p = sample.gross * jnp.exp(-season)
    before, now = (path[0] for path in belief_paths(params.gain, params.lam, False, p))
    financed, reform = drift.density_terms(params, settings, (before, now), p[1:])
    density = jnp.where(sample.observed[:, None, None], financed + reform, 1.0)
    rungs, volatility = drift.rung_moves(params), drift.volatility_moves(params)

    def step(last: Array, row: Array) -> tuple[Array, tuple[Array, Array, Array]]:
        predicted = rungs.T @ last @ volatility
        total = (predicted * row).sum()
        filtered = predicted * row / total
        return filtered, (total, predicted, filtered)

    totals, predicted, filtered = lax.scan(step, jnp.full((RUNGS, 2), 0.5 / RUNGS), density)[1]
    contributions = jnp.where(sample.observed, jnp.log(totals) - season[1:], 0)
    share = reform / (financed + reform)
    return DriftPass(contributions, predicted, filtered, share, p[1:], before, now)


def contributions(params: DriftParams, sample: DriftSample, settings: Settings) -> Array:
    """Log density of each month given the earlier ones, (T,); zero in the padding."""
    return run_filter(params, sample, settings).contributions


def smooth(params: DriftParams, forward: DriftPass) -> Array:
    """State probabilities given all the data, (T, 36, 2), by Kim's backward recursion."""
    rungs, volatility = drift.rung_moves(params), drift.volatility_moves(params)

    def step(news: Array, month: tuple[Array, Array]) -> tuple[Array, Array]:
        filtered, predicted = month
        smoothed = filtered * (rungs @ news @ volatility.T)
        return smoothed / jnp.where(predicted > 0, predicted, 1), smoothed

    months = forward.filtered, forward.predicted
    return lax.scan(step, jnp.ones((RUNGS, 2)), months, reverse=True)[1]


def predictive_distribution(
    params: DriftParams, sample: DriftSample, settings: Settings, forward: DriftPass, gross: Array
) -> Array:
    """Pr(pi_t <= `gross`[t]) given the months before t, (T,). At the data, it is the PIT."""
    p = gross * jnp.exp(-jnp.asarray(params.season)[sample.calendar[1:]])
    below = drift.distribution(params, settings, (forward.belief_before, forward.belief_now), p)
    return (forward.predicted * below).sum(axis=(1, 2))
