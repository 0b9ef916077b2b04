"""The likelihood of a hidden Markov chain with a fast gradient, for searches.

The gradient is the backward recursion, so nothing is differentiated through the loop.
It works with densities, not their logs: a period whose density underflows in every
reachable state gives minus infinity, never a floor. `hamilton` has no such limit.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import vector_math
from estimation.runtime.jit import LONGEST_SUM_IN_ONE_KERNEL, one_kernel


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


def _weights(initial: Array, transition: Array, density: Array) -> tuple[Array, ...]:
    """Each period's density, filtered probabilities, and slopes in densities and predictions."""
    predicted, backward = _recursions(initial, transition, density)
    joint = predicted * density
    totals = vector_math.add_up(joint)
    backward = backward * (1 / vector_math.add_up(joint * backward))
    return totals, joint * (1 / totals), predicted * backward, density * backward


def value_and_gradients(
    initial: Array, transition: Array, density: Array
) -> tuple[Array, tuple[Array, Array, Array]]:
    """Give `log_likelihood`, and its gradient with respect to each argument."""
    small = initial.shape[0] <= LONGEST_SUM_IN_ONE_KERNEL
    weights = one_kernel(_weights) if small else _weights
    totals, filtered, by_density, by_predicted = weights(initial, transition, density)
    # Row by row, because XLA hands even a tiny matrix product to its thread pool.
    by_transition = jnp.stack([by_predicted[:, 1:] @ row for row in filtered[:, :-1]])
    return vector_math.log(totals).sum(), (by_predicted[:, 0], by_transition, by_density)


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
    return value_and_gradients(initial, transition, density)[0]


@log_likelihood.defjvp
def _log_likelihood_jvp(
    primals: tuple[Array, Array, Array], tangents: tuple[Array, Array, Array]
) -> tuple[Array, Array]:
    value, gradients = value_and_gradients(*primals)
    change = [(by * tangent).sum() for by, tangent in zip(gradients, tangents, strict=True)]
    return value, change[0] + change[1] + change[2]
