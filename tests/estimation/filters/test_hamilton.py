import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from estimation.filters import forward_backward
from estimation.filters.hamilton import hamilton_filter, hamilton_smoother
from estimation.filters.markov import joint_chain, long_run_distribution, neighbour_chain

PERIODS, STATES = 5, 3
PATHS = np.array(list(itertools.product(range(STATES), repeat=PERIODS)))
stays = st.lists(st.sampled_from([0.0, 1.0, 0.3, 0.9, 0.999]), min_size=3, max_size=3)


def chain(stay):
    transition = neighbour_chain(jnp.asarray(stay))
    return transition.mean(axis=0), transition


@jax.jit
def filtered_and_smoothed(stay, logs):
    forward = hamilton_filter(*chain(stay), logs)
    return forward, hamilton_smoother(chain(stay)[1], forward)


def exact(stay, logs):
    return hamilton_filter(*chain(stay), logs).contributions.sum()


def fast(stay, logs):
    return forward_backward.log_likelihood(*chain(stay), jnp.exp(logs).T)


def enumerated(stay, logs):
    """A polynomial in the transitions, so its derivatives are right at zero."""
    initial, transition = chain(stay)
    weights = initial[PATHS[:, 0]] * jnp.exp(logs[np.arange(PERIODS), PATHS].sum(axis=1))
    for t in range(1, PERIODS):
        weights *= transition[PATHS[:, t - 1], PATHS[:, t]]
    return jnp.log(weights.sum())


def derivatives_of(function):
    both = jax.value_and_grad(function, argnums=(0, 1))
    return jax.jit(lambda *a: (both(*a), jax.hessian(function, argnums=(0, 1))(*a)))


DERIVATIVES = {f.__name__: derivatives_of(f) for f in (exact, fast, enumerated)}


@given(stay=stays, seed=st.integers(0, 1000), spread=st.sampled_from([1.0, 3000.0]))
def test_filter_and_smoother_match_enumeration_of_every_path(stay, seed, spread):
    logs = spread * np.random.default_rng(seed).normal(size=(PERIODS, STATES))
    initial, transition = map(np.asarray, chain(stay))
    with np.errstate(divide="ignore"):
        weights = np.log(initial[PATHS[:, 0]] * transition[PATHS[:, :-1], PATHS[:, 1:]].prod(1))
    weights += logs[np.arange(PERIODS), PATHS].sum(axis=1)
    posterior = np.exp(weights - logsumexp(weights))
    smoothed = [np.bincount(PATHS[:, t], posterior, STATES) for t in range(PERIODS)]

    forward, ours = filtered_and_smoothed(np.array(stay), logs)
    assert forward.contributions.sum() == pytest.approx(logsumexp(weights), rel=1e-12, abs=1e-10)
    np.testing.assert_allclose(ours, smoothed, atol=1e-9)
    np.testing.assert_allclose(forward.filtered.probabilities[-1], smoothed[-1], atol=1e-9)


@pytest.mark.parametrize("kernel", ["exact", "fast"])
@given(stay=stays, seed=st.integers(0, 1000))
def test_gradient_and_hessian_are_right_where_transitions_are_zero(kernel, stay, seed):
    arguments = np.array(stay), np.random.default_rng(seed).normal(size=(PERIODS, STATES))
    ours, wanted = (jax.tree.leaves(DERIVATIVES[k](*arguments)) for k in (kernel, "enumerated"))
    for found, expected in zip(ours, wanted, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9)


def test_a_period_that_underflows_changes_no_derivative():
    stay, logs = np.array([0.9, 0.8, 1.0]), np.random.default_rng(0).normal(size=(PERIODS, STATES))
    extreme = logs - 5000 * (np.arange(PERIODS) == 2)[:, None]
    usual, found = (jax.tree.leaves(DERIVATIVES["exact"](stay, x)) for x in (logs, extreme))
    assert found[0] == pytest.approx(usual[0] - 5000)
    for ours, expected in zip(found[1:], usual[1:], strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-9)
    assert not np.isfinite(DERIVATIVES["fast"](stay, extreme)[0][0])


@pytest.mark.parametrize("size", [1, 32, 36])
def test_fast_filter_takes_any_number_of_states(size):
    rng = np.random.default_rng(size)
    transition, density = rng.dirichlet(np.ones(size), size), rng.random((size, 40))
    wanted = hamilton_filter(transition[0], transition, np.log(density).T).contributions.sum()
    found = jax.jit(forward_backward.log_likelihood)(transition[0], transition, density)
    assert found == pytest.approx(wanted)


def test_chains():
    three = neighbour_chain(jnp.array([0.9, 0.8, 0.7]))
    np.testing.assert_allclose(three, [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.3, 0.7]])
    two = neighbour_chain(jnp.array([0.5, 0.75]))
    np.testing.assert_allclose(joint_chain(three, two), np.kron(three, two))
    np.testing.assert_allclose(long_run_distribution(two), [1 / 3, 2 / 3])
    for stay in ([0.0, 0.0], [1.0, 1.0]):
        np.testing.assert_allclose(long_run_distribution(neighbour_chain(jnp.array(stay))), 0.5)
