"""Markov chains that move only to a neighbouring state."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

import estimation.runtime.jit  # noqa: F401


def neighbour_chain(stay: Array) -> Array:
    """Transition matrix with diagonal `stay`; an inner state splits the rest evenly.

    Rows are the state left, columns the state entered. A single state always stays.
    """
    size = stay.shape[0]
    if size == 1:
        return jnp.ones((1, 1))
    neighbours = np.eye(size, k=1) + np.eye(size, k=-1)
    shares = neighbours / neighbours.sum(axis=1, keepdims=True)
    return stay[:, None] * np.eye(size) + (1 - stay[:, None]) * shares


def joint_chain(first: Array, second: Array) -> Array:
    """Transition matrix of two independent chains; state (i, j) has index i * J + j."""
    size = first.shape[0] * second.shape[0]
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(size, size)


def long_run_distribution(transition: Array) -> Array:
    """Share of time spent in each state in the long run, from a uniform start.

    This is the ergodic distribution where there is one. It is also defined for chains
    with several absorbing states, and for periodic ones.
    """

    def square(_: int, power: Array) -> Array:
        squared = (power[:, :, None] * power).sum(axis=1)
        return squared / squared.sum(axis=1, keepdims=True)

    lazy = (transition + jnp.eye(transition.shape[0])) / 2
    return lax.fori_loop(0, 60, square, lazy).mean(axis=0)
