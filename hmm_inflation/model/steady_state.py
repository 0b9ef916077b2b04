"""Steady states of the model without shocks.

    lam pi^2 - (1 + theta lam - d) pi + theta = 0         its roots are (A2) and (A3)
    d <= (1 - sqrt(theta lam))^2                          (A1)

pi is gross inflation, which people expect, and d the monetised deficit. At the largest deficit
the two roots meet, at sqrt(theta / lam), (A4).

Source: Sargent, Williams and Zha, "The Conquest of South American Inflation", appendix A.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

import estimation.runtime.jit  # noqa: F401


def largest_deficit(lam: Any, theta: Any) -> Any:
    """(A1): the largest deficit with a steady state. Takes floats or arrays."""
    return (1 - (theta * lam) ** 0.5) ** 2


def steady_states(lam: Array, deficit: Array, theta: Array | float) -> tuple[Array, Array]:
    """(A2) and (A3): low and high gross inflation. They meet at the largest deficit."""
    # At the largest deficit, compiled code can round `slack` differently in each place that uses
    # it. So both branches must give about zero there, and neither may be NaN.
    slack = largest_deficit(lam, theta) - deficit
    discriminant = slack * (slack + 4 * jnp.sqrt(theta * lam))
    root = jnp.where(slack > 0, jnp.sqrt(jnp.maximum(discriminant, 1e-40)), 0.0)
    larger = 1 + theta * lam - deficit + root
    return 2 * theta / larger, larger / (2 * lam)
