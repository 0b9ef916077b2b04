"""The likelihood as the search computes it: with densities, not logs, and fast gradients.

It equals `hmm_inflation.model.likelihood` unless a month's density underflows; then it is not
finite. It has first derivatives, with respect to the parameters alone.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.filters import forward_backward
from estimation.runtime.jit import LONGEST_SUM_IN_ONE_KERNEL, one_kernel
from hmm_inflation.fast.density_slopes import density_and_slopes, over_months
from hmm_inflation.model.beliefs import inherited_beliefs, is_reset, learn
from hmm_inflation.model.density import MonthTerms, StateTerms, month_terms, state_terms
from hmm_inflation.model.hidden_states import (
    beliefs_by_move,
    hidden_chain,
    merging_matrix,
    params_by_move,
)
from hmm_inflation.model.inputs import Params, Sample, Settings
from hmm_inflation.model.likelihood import weighted_gain


def fixed_terms(params: Params, settings: Settings) -> tuple[StateTerms, Array, Array]:
    """What is the same in every month: the states, and the chain that moves between them."""
    state = state_terms(params_by_move(params, settings.learning), settings)
    return state, *hidden_chain(params, settings.learning)


def _all_months_at_once(params: Params, sample: Sample, settings: Settings) -> tuple[Array, Params]:
    """Value and gradient when beliefs do not depend on the filter."""
    gross, counts = jnp.asarray(sample.gross), jnp.asarray(sample.observed, dtype=float)
    gain = jnp.atleast_1d(params.gain)
    before, slope = inherited_beliefs(gain, params.lam, settings.reset_beliefs, gross)

    def varying_terms(lam: Array, gain: Array, before: Array) -> MonthTerms:
        beliefs = beliefs_by_move((before, learn(before, gain, gross[:-1])), settings.learning)
        return month_terms(lam, settings, beliefs, gross[1:])

    # Each month has its own copy of lam and gain, which leaves the sums to `over_months`.
    copies = jnp.full(counts.shape, params.lam), jnp.broadcast_to(gain[:, None], before.shape)
    month, from_month = jax.vjp(varying_terms, *copies, before)
    (state, initial, transition), from_fixed = jax.vjp(lambda p: fixed_terms(p, settings), params)
    density, from_density = density_and_slopes(month, state, gross[1:], counts)
    flat = jnp.where(sample.observed, density, 1.0).reshape(-1, len(counts))
    value, (*by_chain, by_density) = forward_backward.value_and_gradients(initial, transition, flat)

    by_month, by_state = from_density(by_density.reshape(density.shape))
    by_lam, by_gain, by_before = from_month(by_month)
    (gradient,) = from_fixed((by_state, *by_chain))
    return value, gradient._replace(
        lam=gradient.lam + over_months(by_lam, counts),
        gain=over_months(by_gain + by_before * slope, counts).reshape(params.gain.shape),
    )


def _month_by_month(params: Params, sample: Sample, settings: Settings) -> Array:
    """Rule (8) feeds the filter back into beliefs, so no density can be computed ahead."""
    state, initial, transition = fixed_terms(params, settings)

    def step(
        carry: tuple[Array, Array, Array], month: tuple[Array, Array, Array]
    ) -> tuple[tuple[Array, Array, Array], None]:
        (predicted, before, total), (last, pi, observed) = carry, month
        now = learn(before, weighted_gain(params, predicted), last)
        beliefs = beliefs_by_move((before[:, None], now[:, None]), settings.learning)
        terms = month_terms(params.lam, settings, beliefs, pi[None])
        density, _ = density_and_slopes(terms, state, pi[None], observed)
        joint = predicted * jnp.where(observed, density.ravel(), 1.0)
        predicted = ((joint / joint.sum())[:, None] * transition).sum(axis=0)
        kept = jnp.where(is_reset(now, params.lam, settings.reset_beliefs), pi, now)
        return (predicted, kept, total + jnp.log(joint.sum())), None

    gross = jnp.asarray(sample.gross)
    start = initial, jnp.full_like(params.gain, gross[0]), jnp.zeros(())
    return lax.scan(step, start, (gross[:-1], gross[1:], jnp.asarray(sample.observed)))[0][2]


def _value_and_gradient(params: Params, sample: Sample, settings: Settings) -> tuple[Array, Params]:
    if settings.learning != "weighted":
        return _all_months_at_once(params, sample, settings)
    both = jax.value_and_grad(_month_by_month)
    small = len(merging_matrix(params, "weighted")) <= LONGEST_SUM_IN_ONE_KERNEL
    value, gradient = (one_kernel(both) if small else both)(params, sample, settings)
    return value, gradient


@jax.custom_jvp
def search_objective(params: Params, sample: Sample, settings: Settings) -> Array:
    """The blurred log-likelihood of the observed months."""
    return _value_and_gradient(params, sample, settings)[0]


@search_objective.defjvp
def _search_objective_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, gradient = _value_and_gradient(*primals)
    changes = [(slope * change).sum() for slope, change in zip(gradient, tangents[0], strict=True)]
    return value, jnp.stack(changes).sum()
