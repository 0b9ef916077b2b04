"""The likelihood of the paper's model, in logs: exact however extreme a month is.

    L = prod_t sum_s p(pi_t | pi^{t-1}, s) Pr(s_t = s | pi^{t-1})                        (A6)
    Pr(s_t | pi^{t-1}) = sum_{s_{t-1}} Pr(s_t | s_{t-1}) Pr(s_{t-1} | pi^{t-1})          (A7)
    Pr(s_t | pi^t) is proportional to p(pi_t | pi^{t-1}, s_t) Pr(s_t | pi^{t-1})         (A8)

pi^t is gross inflation to month t, s = (m, v) the hidden state, and p the density (A5). The
first month is conditioned on: beta_0 = pi_0, and every s_0 is equally likely.

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", appendix B.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from estimation.filters import hamilton
from hmm_inflation.model.beliefs import belief_paths, is_reset, learn
from hmm_inflation.model.density import log_density
from hmm_inflation.model.hidden_states import by_move, hidden_chain, merging_matrix
from hmm_inflation.model.inputs import Params, Sample, Settings

_Density = Callable[[Params, Settings, tuple[Array, Array], Array], Array]


class FilterPass(NamedTuple):
    """One pass of the filter; beliefs have one row, or one for each mean state."""

    forward: hamilton.Filtered  # over the states of `hidden_chain`
    belief_before: Array  # (rows, T) beta_{t-1}, after any reset
    belief_now: Array  # (rows, T) beta_t, before any reset


def by_hidden_state(
    function: _Density, params: Params, settings: Settings, beliefs: tuple[Array, Array], pi: Array
) -> Array:
    """Evaluate a density in each state of `hidden_chain`: (K, T)."""
    params, beliefs = by_move(params, settings, beliefs)
    return function(params, settings, beliefs, pi).reshape(-1, pi.shape[0])


def weighted_gain(params: Params, predicted: Array) -> Array:
    """Rule (8): each gain times its mean state's probability, given the months before."""
    to_states = merging_matrix(params, "weighted")
    to_mean_states = to_states.reshape(len(to_states), params.gain.shape[0], -1).sum(axis=2)
    return params.gain * (predicted[:, None] * to_mean_states).sum(axis=0)


def month_log_density(
    params: Params, settings: Settings, before: Array, now: Array, pi: Array
) -> Array:
    """One month's log density in each state of `hidden_chain`: (K,)."""
    beliefs = before[:, None], now[:, None]
    return by_hidden_state(log_density, params, settings, beliefs, pi[None])[:, 0]


def _weighted_pass(params: Params, sample: Sample, settings: Settings) -> FilterPass:
    """Rule (8) feeds the filter back into beliefs, so each month is computed in turn."""
    initial, transition = hidden_chain(params, settings.learning)

    def step(
        carry: tuple[hamilton.Distribution, Array], month: tuple[Array, Array, Array]
    ) -> tuple[tuple[hamilton.Distribution, Array], FilterPass]:
        (predicted, before), (last, pi, observed) = carry, month
        now = learn(before, weighted_gain(params, predicted.probabilities), last)
        logs = month_log_density(params, settings, before, now, pi)
        filtered, contribution = hamilton.update(predicted, jnp.where(observed, logs, 0.0))
        kept = jnp.where(is_reset(now, params.lam, settings.reset_beliefs), pi, now)
        row = FilterPass(hamilton.Filtered(contribution, predicted, filtered), before, now)
        return (hamilton.predict(filtered, transition), kept), row

    gross = jnp.asarray(sample.gross)
    start = hamilton.from_probabilities(initial), jnp.full_like(params.gain, gross[0])
    rows = lax.scan(step, start, (gross[:-1], gross[1:], jnp.asarray(sample.observed)))[1]
    return FilterPass(rows.forward, rows.belief_before.T, rows.belief_now.T)


def run_filter(params: Params, sample: Sample, settings: Settings) -> FilterPass:
    """Equations (A6) to (A8), in logs."""
    if settings.learning == "weighted":
        return _weighted_pass(params, sample, settings)
    gross = jnp.asarray(sample.gross)
    beliefs = belief_paths(params.gain, params.lam, settings.reset_beliefs, gross)
    logs = by_hidden_state(log_density, params, settings, beliefs, gross[1:])
    forward = hamilton.hamilton_filter(
        *hidden_chain(params, settings.learning), jnp.where(sample.observed, logs, 0.0).T
    )
    return FilterPass(forward, *beliefs)


def contributions(params: Params, sample: Sample, settings: Settings) -> Array:
    """Log density of each month given the earlier ones, (T,); zero in the padding."""
    return jnp.where(sample.observed, run_filter(params, sample, settings).forward.contributions, 0)


def log_likelihood(params: Params, gross: Array, settings: Settings | None = None) -> Array:
    """The log-likelihood of gross inflation pi_1..pi_T, given pi_0.

    A pure function, for `jax.jit`, `vmap`, `grad` and `hessian`. It checks nothing.

    Parameters
    ----------
    params : Params
    gross : (T + 1,) array
        Gross monthly inflation, from pi_0.
    settings : Settings, optional
        The default edge gives a fit's `objective`; ``Settings(edge=0)`` gives its `loglik`.

    Returns
    -------
    Array
        A scalar.

    Examples
    --------
    >>> from lastro.hyperinflation import Params, log_likelihood
    >>> params = Params(0.7, 0.3, [0.02, 0.005], [1, 0.3], 0.08, [0.95, 0.97], [0.8, 0.9])
    >>> gross = [1.02, 1.03, 1.05, 1.04, 1.1, 1.25, 1.6, 2.4, 1.08, 1.03, 1.0, 1.02]
    >>> round(float(log_likelihood(params, gross)), 4)
    5.4773
    """
    params = Params(*(jnp.asarray(value, dtype=float) for value in params))
    gross = jnp.asarray(gross, dtype=float)
    sample = Sample(gross, jnp.ones(len(gross) - 1, bool))
    return contributions(params, sample, settings or Settings()).sum()
