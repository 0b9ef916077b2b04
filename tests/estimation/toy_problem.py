"""A regression, as a problem for the search."""

import jax.numpy as jnp
import numpy as np

from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.parameters import Parameter, Space

FEW = SearchOptions(starts=12, perturbed=4)
RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(200), RNG.normal(size=200)])
Y = X @ [0.5, -1.0] + RNG.normal(size=200) * np.exp(X[:, 1] / 2)


def regression_terms(params, data):
    residual = data[1] - data[0] @ params["beta"]
    return -0.5 * (residual / params["sigma"]) ** 2 - jnp.log(params["sigma"] * (2 * np.pi) ** 0.5)


def regression_total(params, data):
    return regression_terms(params, data).sum()


def underflowing_total(params, data):
    return jnp.log(jnp.exp(regression_total(params, data) - 1e4))


def regression(highest_beta=5.0, fixed=None):
    parameters = (
        Parameter("beta", -5.0, highest_beta, 2),
        Parameter("sigma", 0.01, 100.0, log_scale=True, fixed=fixed or {}),
        Parameter("unused", 0.0, 1.0),
    )
    return Problem(
        objective=regression_total,
        contributions=regression_terms,
        space=Space(parameters),
        data=(X, Y),
        draw_start=lambda rng: {"beta": rng.normal(size=2), "sigma": 2.0, "unused": 0.5},
    )
