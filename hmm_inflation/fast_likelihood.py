"""The likelihood as the search computes it: with densities, not logs, and fast gradients.

It equals `hmm_inflation.likelihood` unless a month's density underflows; then it is not
finite. Its derivatives are with respect to the parameters alone.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation import forward_backward
from estimation.runtime import LONGEST_SUM_IN_ONE_KERNEL, one_kernel
from hmm_inflation.beliefs import fast_belief_paths, is_reset, learn
from hmm_inflation.density import density
from hmm_inflation.hidden_states import hidden_chain, merging_matrix
from hmm_inflation.likelihood import by_hidden_state, weighted_gain
from hmm_inflation.model import Params, Sample, Settings


def _month_by_month(params: Params, sample: Sample, settings: Settings) -> Array:
    """Rule (8) feeds the filter back into beliefs, so no density can be computed ahead."""
    initial, transition = hidden_chain(params, settings.learning)

    def step(
        carry: tuple[Array, Array, Array], month: tuple[Array, Array, Array]
    ) -> tuple[tuple[Array, Array, Array], None]:
        (predicted, before, total), (last, pi, observed) = carry, month
        now = learn(before, weighted_gain(params, predicted), last)
        beliefs = before[:, None], now[:, None]
        densities = by_hidden_state(density, params, settings, beliefs, pi[None])[:, 0]
        joint = predicted * jnp.where(observed, densities, 1.0)
        predicted = ((joint / joint.sum())[:, None] * transition).sum(axis=0)
        kept = jnp.where(is_reset(now, params.lam, settings.reset_beliefs), pi, now)
        return (predicted, kept, total + jnp.log(joint.sum())), None

    gross = jnp.asarray(sample.gross)
    start = initial, jnp.full_like(params.gain, gross[0]), jnp.zeros(())
    return lax.scan(step, start, (gross[:-1], gross[1:], jnp.asarray(sample.observed)))[0][2]


@jax.custom_jvp
def _weighted(params: Params, sample: Sample, settings: Settings) -> Array:
    return _month_by_month(params, sample, settings)


@_weighted.defjvp
def _weighted_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    both = jax.value_and_grad(_month_by_month)
    small = len(merging_matrix(primals[0], "weighted")) <= LONGEST_SUM_IN_ONE_KERNEL
    value, gradient = (one_kernel(both) if small else both)(*primals)
    changes = [(slope * change).sum() for slope, change in zip(gradient, tangents[0], strict=True)]
    return value, jnp.stack(changes).sum()


def search_objective(params: Params, sample: Sample, settings: Settings) -> Array:
    """The blurred log-likelihood of the observed months."""
    if settings.learning == "weighted":
        return _weighted(params, sample, settings)
    gross = jnp.asarray(sample.gross)
    beliefs = fast_belief_paths(params.gain, params.lam, settings.reset_beliefs, gross)
    densities = by_hidden_state(density, params, settings, beliefs, gross[1:])
    return forward_backward.log_likelihood(
        *hidden_chain(params, settings.learning), jnp.where(sample.observed, densities, 1.0)
    )
