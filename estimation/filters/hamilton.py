"""The Hamilton filter and smoother, in logs: right however extreme a period is.

Values and derivatives of every order hold where transitions are zero. For the many
evaluations of a search, `estimation.filters.forward_backward` is much faster.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401

# Stands for log 0. Being finite, it cannot make a NaN in a derivative.
LOG_ZERO = -1e30
_LARGEST_EXPONENT = 700.0


class Distribution(NamedTuple):
    """State probabilities, as ``exp(log) + leak``.

    Logs keep a state alive at a probability like 1e-2000, but cannot carry a derivative
    with respect to a probability that is zero. `leak` does: its value is always zero, and
    its derivative is the mass that would arrive through transitions that are now closed.
    """

    log: Array
    leak: Array

    @property
    def probabilities(self) -> Array:
        """The probabilities on their ordinary scale."""
        return jnp.exp(self.log) + self.leak


class Filtered(NamedTuple):
    """The filter's output for T periods and K states."""

    contributions: Array  # (T,) log density of each period, given the earlier ones
    predicted: Distribution  # (T, K) given data to t - 1
    filtered: Distribution  # (T, K) given data to t


def from_probabilities(probabilities: Array) -> Distribution:
    """Split an array of probabilities into logs and, where they are zero, leaks."""
    possible = probabilities > 0
    logs = jnp.log(jnp.where(possible, probabilities, 1.0))
    return Distribution(jnp.where(possible, logs, LOG_ZERO), jnp.where(possible, 0, probabilities))


def _log_sum(logs: Array) -> Array:
    """log(sum(exp(logs))) over the first axis, for finite logs."""
    largest = lax.stop_gradient(logs.max(axis=0))
    return largest + jnp.log(jnp.exp(logs - largest).sum(axis=0))


def predict(filtered: Distribution, transition: Array) -> Distribution:
    """Move the state probabilities one period on."""
    moves = from_probabilities(transition)
    return Distribution(
        _log_sum(filtered.log[:, None] + moves.log),
        (filtered.leak[:, None] * transition + jnp.exp(filtered.log)[:, None] * moves.leak).sum(0),
    )


def update(predicted: Distribution, log_density: Array) -> tuple[Distribution, Array]:
    """Apply Bayes' rule to one observation; also return its log density."""
    scale = _log_sum(predicted.log + log_density)
    leak = predicted.leak * jnp.exp(jnp.minimum(log_density - scale, _LARGEST_EXPONENT))
    total = 1 + leak.sum()
    contribution = scale + jnp.log(total)
    return Distribution(predicted.log + log_density - contribution, leak / total), contribution


def hamilton_filter(initial: Array, transition: Array, log_density: Array) -> Filtered:
    """Filter a hidden Markov chain.

    Parameters
    ----------
    initial : (K,) array
        State probabilities in the first period, before its observation.
    transition : (K, K) array
        ``transition[i, j]`` is the probability of moving from i to j.
    log_density : (T, K) array
        Finite log density of each observation in each state.
    """

    def step(predicted: Distribution, row: Array) -> tuple[Distribution, Filtered]:
        filtered, contribution = update(predicted, row)
        return predict(filtered, transition), Filtered(contribution, predicted, filtered)

    return lax.scan(step, from_probabilities(initial), log_density)[1]


def hamilton_smoother(transition: Array, forward: Filtered) -> Array:
    """State probabilities given all the data, (T, K), by Kim's backward recursion."""
    moves = from_probabilities(transition).log

    def step(later: Array, logs: tuple[Array, Array]) -> tuple[Array, Array]:
        filtered, predicted = logs
        revision = _log_sum(moves.T + later[:, None])
        smoothed = filtered + revision
        reachable = predicted > LOG_ZERO / 2
        return jnp.where(reachable, smoothed - predicted, LOG_ZERO), smoothed

    no_news = jnp.zeros(transition.shape[0])
    logs = (forward.filtered.log, forward.predicted.log)
    return jnp.exp(lax.scan(step, no_news, logs, reverse=True)[1])
