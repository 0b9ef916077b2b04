"""The likelihood of a hidden Markov chain with a fast gradient, for searches.

The gradient is the backward recursion, so nothing is differentiated through the loop.
It works with densities, not their logs: a period whose density underflows in every
reachable state gives minus infinity, never a floor. `estimation.hamilton` has no such limit.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation import special
from estimation.runtime import LONGEST_SUM_IN_ONE_KERNEL, one_kernel


def _recursions(initial: Array, transition: Array, density: Array) -> tuple[Array, Array]:
    """Predicted probabilities, and the likelihood of later periods up to scale: each (K, T).

    The backward recursion is the forward one on reversed data and the transposed matrix.
    Run side by side, the two share their vector instructions and cost little more than one.
    """
    matrices = jnp.stack([transition, transition.T], axis=-1)

    def step(state: Array, row: Array) -> tuple[Array, Array]:
        joint = state * row
        return (joint[:, None] * matrices).sum(axis=0) / joint.sum(axis=0), state

    start = jnp.stack([initial, jnp.ones_like(initial)], axis=-1)
    states = lax.scan(step, start, jnp.stack([density.T, density.T[::-1]], axis=-1))[1]
    return states[:, :, 0].T, states[::-1, :, 1].T


_recursions_in_one_kernel = one_kernel(_recursions)


def _both_passes(initial: Array, transition: Array, density: Array) -> tuple[Array, Array]:
    small = initial.shape[0] <= LONGEST_SUM_IN_ONE_KERNEL
    return (_recursions_in_one_kernel if small else _recursions)(initial, transition, density)


@jax.custom_jvp
def log_likelihood(initial: Array, transition: Array, density: Array) -> Array:
    """Log-likelihood of a hidden Markov chain, differentiable in both modes.

    Parameters
    ----------
    initial : (K,) array
        State probabilities in the first period, before its observation.
    transition : (K, K) array
        ``transition[i, j]`` is the probability of moving from i to j.
    density : (K, T) array
        Density of each observation in each state. Time is the last axis, so that the
        code that computes the densities runs on vector instructions.
    """
    predicted, _ = _both_passes(initial, transition, density)
    return special.log((predicted * density).sum(axis=0)).sum()


@log_likelihood.defjvp
def _log_likelihood_jvp(
    primals: tuple[Array, Array, Array], tangents: tuple[Array, Array, Array]
) -> tuple[Array, Array]:
    density = primals[2]
    predicted, backward = _both_passes(*primals)
    joint = predicted * density
    totals = joint.sum(axis=0)
    backward = backward * (1 / (joint * backward).sum(axis=0))
    by_predicted = density * backward
    filtered = joint * (1 / totals)
    # Row by row, because XLA hands even a tiny matrix product to its thread pool.
    by_transition = jnp.stack([by_predicted[:, 1:] @ row for row in filtered[:, :-1]])
    gradients = by_predicted[:, 0], by_transition, predicted * backward
    change = [(by * tangent).sum() for by, tangent in zip(gradients, tangents, strict=True)]
    return special.log(totals).sum(), change[0] + change[1] + change[2]
