"""Student's t with four degrees of freedom, whose functions all have closed forms."""

import jax.numpy as jnp
from jax import Array

import estimation.runtime.jit  # noqa: F401


def density(z: Array) -> Array:
    """The density, 12 (4 + z^2)^(-5/2)."""
    square = 4 + z * z
    return 12 / (square * square * jnp.sqrt(square))


def tail(z: Array) -> Array:
    """Pr(Z > z) = (1 - u)^2 (2 + u) / 4, with u = z / sqrt(4 + z^2); accurate far out too."""
    root = jnp.sqrt(4 + z * z)
    gap = 4 / (root * (root + jnp.where(z < 0, -z, z)))  # 1 - |u|, without the cancellation
    beyond = gap * gap * (3 - gap) / 4
    return jnp.where(z < 0, 1 - beyond, beyond)


def quantile(probability: Array) -> Array:
    """The z with Pr(Z <= z) = `probability`, strictly between 0 and 1 (Shaw, 2006)."""
    root = jnp.sqrt(4 * probability * (1 - probability))
    excess = jnp.cos(jnp.arccos(jnp.minimum(root, 1)) / 3) / root - 1
    return 2 * jnp.sign(probability - 0.5) * jnp.sqrt(jnp.maximum(excess, 0))
