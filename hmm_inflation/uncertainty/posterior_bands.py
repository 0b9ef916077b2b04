"""Carry uncertainty about the parameters into the history that the model reads."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.bayes.result import thinned
from estimation.filters.hamilton import hamilton_smoother
from estimation.runtime.jit import tuned_jit
from hmm_inflation.equilibria import escape_thresholds, fixed_m_equilibria
from hmm_inflation.history.episodes import Episode, averaged, find_episodes
from hmm_inflation.history.filtering import History
from hmm_inflation.history.prediction import QUANTILES, event_probabilities
from hmm_inflation.history.seigniorage import Seigniorage
from hmm_inflation.model.checks import Model
from hmm_inflation.model.density import distribution, reform_share
from hmm_inflation.model.hidden_states import hidden_chain, merging_matrix
from hmm_inflation.model.inputs import Params, Sample, Settings, padded_sample
from hmm_inflation.model.likelihood import by_hidden_state, run_filter
from hmm_inflation.tables import PERCENTILES, Percentiles

DRAWS_IN_BANDS = 200

_BISECTIONS = 24
_LOWEST_LOG_INFLATION = -20.0
_YEARS_FROM_A_DRAW = 20
_LARGEST_LOG_DEFICIT = 600.0


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Bands:
    """Percentiles over the posterior, from draws spread evenly through the chains.

    Attributes
    ----------
    months : dict
        For each month: ``belief`` and ``prediction`` in percent a month, and
        ``high_deficit_probability``, ``escape_probability`` and ``reform_probability``.
        The prediction includes the month's shocks; the others vary with the parameters alone.
    sce_probability : (M, 2) ndarray
        That each mean state has a low, and a high, self-confirming equilibrium.
    sce_fixed_m : dict of (M, 2) ndarray
        The logs of those equilibria, among the draws that have them.
    episodes : tuple of Episode
        The fit's episodes, with their probabilities averaged over the draws, and classed again.
    """

    months: dict[str, Percentiles]
    seigniorage: Seigniorage
    sce_probability: np.ndarray
    sce_fixed_m: Percentiles
    episodes: tuple[Episode, ...] = ()


class _Readings(NamedTuple):
    beliefs: Any  # (draws, T, rows)
    smoothed: Any  # (draws, T, M * V)
    escape: Any
    reform: Any
    reform_in_hindsight: Any
    quantiles: Any  # (5, T) of gross inflation, over parameters and shocks together


@functools.partial(tuned_jit, remember=_Readings)
def _read_draws(draws: Params, sample: Sample, settings: Settings, thresholds: Any) -> _Readings:
    def read(draw: tuple[Params, Array]) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        params, threshold = draw
        run = run_filter(params, sample, settings)
        smoothed = hamilton_smoother(hidden_chain(params, settings.learning)[1], run.forward)
        merged = smoothed @ merging_matrix(params, settings.learning)
        beliefs = run.belief_before, run.belief_now
        shares = by_hidden_state(reform_share, params, settings, beliefs, pi)
        events = (
            *event_probabilities(params, settings, run, threshold),
            (smoothed.T * shares).sum(0),
        )
        return (run.belief_now.T, merged, *events), (
            run.forward.predicted.probabilities.T,
            *beliefs,
        )

    pi = jnp.asarray(sample.gross)[1:]
    shown, outlooks = lax.map(read, (draws, thresholds))

    def rank(pi: Array) -> Array:
        def in_draw(draw: tuple[Params, Any]) -> Array:
            params, (predicted, before, now) = draw
            by_state = by_hidden_state(distribution, params, settings, (before, now), pi)
            return (predicted * by_state).sum(axis=0)

        return lax.map(in_draw, (draws, outlooks)).mean(axis=0)

    def quantile(level: Array) -> Array:
        def raise_if_below(log_pi: Array, step: Array) -> tuple[Array, None]:
            return log_pi + step * (rank(jnp.exp(log_pi + step)) < level), None

        steps = (-jnp.log(settings.delta) - _LOWEST_LOG_INFLATION) * halves
        lowest = jnp.full(sample.observed.shape, _LOWEST_LOG_INFLATION, float)
        return jnp.exp(lax.scan(raise_if_below, lowest, steps)[0] + steps[-1] / 2)

    halves = 0.5 ** np.arange(1, _BISECTIONS + 1)
    return _Readings._make((*shown, lax.map(quantile, jnp.array(QUANTILES))))


def _percentiles(values: np.ndarray) -> Percentiles:
    return dict(zip(PERCENTILES, np.quantile(values, QUANTILES, axis=0), strict=True))


def _where_they_exist(logs: np.ndarray) -> Percentiles:
    found = np.full((len(QUANTILES), *logs.shape[1:]), np.nan)
    exists = np.isfinite(logs).any(axis=0)
    if exists.any():
        found[:, exists] = np.nanquantile(logs[:, exists], QUANTILES, axis=0)
    return dict(zip(PERCENTILES, found, strict=True))


def _seigniorage(history: History, draws: Params, smoothed: np.ndarray, seed: int) -> Seigniorage:
    """Draw the parameters, each month's state and its deficit; keep the history's scale."""
    rng, given = np.random.default_rng(seed), history.seigniorage
    calendar, draw = history.data.months[1:].year, np.arange(len(smoothed))[:, None]
    bands = np.empty((3, len(given.years)))
    for column, year in enumerate(given.years):
        edges = smoothed[:, calendar == year, :-1].cumsum(axis=2)
        states = (rng.random((_YEARS_FROM_A_DRAW, *edges.shape[:2], 1)) > edges).sum(axis=3)
        m, v = np.divmod(states, history.model.states[1])
        shocks = np.asarray(draws.sigma_d)[draw, v] * rng.standard_normal(v.shape)
        deficits = draws.deficit[draw, m] * np.exp(np.minimum(shocks, _LARGEST_LOG_DEFICIT))
        bands[:, column] = np.quantile(deficits.mean(axis=2), QUANTILES[1:4]) * given.scale
    return dataclasses.replace(given, lower=bands[0], median=bands[1], upper=bands[2])


def posterior_bands(
    history: History, draws: dict[str, np.ndarray], seed: int, count: int = DRAWS_IN_BANDS
) -> Bands:
    """Read the history's data at `count` of the (chain, draw) `draws`, or all if fewer."""
    count = min(count, draws["lam"].size)
    chosen: dict[str, Any] = thinned(draws, count)
    each = ({name: v[i].tolist() for name, v in chosen.items()} for i in range(count))
    models = [Model(params, history.settings) for params in each]
    logs = np.array(fixed_m_equilibria(models))
    thresholds = np.array(list(map(escape_thresholds, models, logs)))
    params, sample = Params(**chosen), padded_sample(history.data.gross)
    padded = jax.device_get(_read_draws(params, sample, history.settings, thresholds))
    read = _Readings(*(field[:, : len(history.months)] for field in padded))

    smoothed = read.smoothed.reshape(count, -1, *history.model.states)
    episodes = [
        find_episodes(history.data, *draw, history.episode_threshold)
        for draw in zip(read.escape, read.reform_in_hindsight, smoothed, strict=True)
    ]
    mean_states = smoothed.sum(axis=3)
    chances = {
        "high_deficit_probability": mean_states[..., 0],
        "escape_probability": read.escape,
        "reform_probability": read.reform,
    }
    months = {
        "belief": _percentiles(100 * ((mean_states * read.beliefs).sum(axis=2) - 1)),
        "prediction": dict(zip(PERCENTILES, 100 * (read.quantiles - 1), strict=True)),
    }
    return Bands(
        months=months | {name: _percentiles(np.clip(p, 0, 1)) for name, p in chances.items()},
        seigniorage=_seigniorage(history, params, read.smoothed, seed),
        sce_probability=np.isfinite(logs).mean(axis=0),
        sce_fixed_m=_where_they_exist(logs),
        episodes=tuple(map(averaged, zip(*episodes, strict=True))),
    )
