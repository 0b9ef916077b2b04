"""The likelihood of `model.drift_likelihood` with a fast gradient, for searching and sampling."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import vector_math
from estimation.runtime.jit import one_kernel
from hmm_inflation.fast import drift_density, drift_filter
from hmm_inflation.fast.drift_density import Months, States
from hmm_inflation.fast.drift_filter import Chains
from hmm_inflation.model import drift
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_likelihood import DriftSample
from hmm_inflation.model.inputs import Settings


def _discounted(first: Array, keep: Array, inputs: Array, reverse: bool = False) -> Array:
    """y_t = keep y_{t-1} + inputs_t: beliefs going forwards, and their gradient going back."""

    def step(last: Array, new: Array) -> tuple[Array, Array]:
        return keep * last + new, keep * last + new

    return one_kernel(lambda: lax.scan(step, first, inputs, reverse=reverse)[1])()


def _adjusted(season: Array, sample: DriftSample) -> Array:
    """p_0..p_T. The calendar repeats, so a year of factors is tiled."""
    return sample.gross * jnp.resize(jnp.exp(-season)[sample.calendar[:12]], sample.gross.shape)


def _beliefs(gain: Array, p: Array) -> Array:
    """beta_0..beta_T, by equation (7)."""
    return jnp.append(p[0], _discounted(p[0], 1 - gain, gain * p[:-1]))


def _terms(
    settings: Settings, params: DriftParams, p: Array, beliefs: Array
) -> tuple[Months, States, Chains]:
    return (
        drift_density.month_terms(params, settings, (beliefs[:-1], beliefs[1:]), p[1:]),
        drift_density.state_terms(params, settings),
        Chains(drift.rung_moves(params), drift.volatility_moves(params)),
    )


def _cast(arrays: Any, precision: Any) -> Any:
    return jax.tree.map(lambda array: array.astype(precision), arrays)


def joint_probabilities(
    params: DriftParams, sample: DriftSample, settings: Settings
) -> tuple[Array, Array, Array]:
    """Give `drift_filter.joint_terms`, then p_0..p_T and beta_0..beta_T."""
    p = _adjusted(params.season, sample)
    beliefs = _beliefs(params.gain, p)
    terms = _terms(settings, params, p, beliefs)
    return drift_filter.joint_terms(*terms, jnp.asarray(sample.observed)), p, beliefs


def value_and_gradient(
    params: DriftParams, sample: DriftSample, settings: Settings, precision: str = "float64"
) -> tuple[Array, DriftParams]:
    """Give `log_likelihood` and its gradient."""
    p, season_slopes = jax.vjp(lambda season: _adjusted(season, sample), params.season)
    beliefs, observed = _beliefs(params.gain, p), jnp.asarray(sample.observed)
    terms, pull_back = jax.vjp(functools.partial(_terms, settings), params, p, beliefs)
    months, states, chains = _cast(terms, precision)
    value, slopes = drift_filter.value_and_slopes(months, states, chains, observed)
    gradient, by_p, by_belief = pull_back(_cast(slopes, float))

    carried = _discounted(jnp.zeros(()), 1 - params.gain, by_belief, reverse=True)
    by_p += jnp.append(params.gain * carried[1:], 0).at[0].add(carried[0])
    by_gain = carried[1:] @ (p - beliefs)[:-1]
    # From the density of log p_t to that of pi_t.
    value -= jnp.where(observed, vector_math.log(sample.gross[1:]), 0).sum()
    return value, gradient._replace(gain=by_gain, season=season_slopes(by_p)[0])


@functools.partial(jax.custom_jvp, nondiff_argnums=(3,))
def log_likelihood(
    params: DriftParams, sample: DriftSample, settings: Settings, precision: str = "float64"
) -> Array:
    """The sum of `drift_likelihood.contributions`, differentiable once, in `params` only.

    With a `precision` of "float32" for the tables of states it is faster, and good to about
    0.001: too rough for a search, and far finer than a sampler can tell.
    """
    return value_and_gradient(params, sample, settings, precision)[0]


@log_likelihood.defjvp
def _log_likelihood_jvp(precision: str, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    params, sample, settings = primals
    value, gradient = value_and_gradient(params, sample, settings, precision)
    changes = [(by * change).sum() for by, change in zip(gradient, tangents[0], strict=True)]
    return value, sum(changes[1:], changes[0])
