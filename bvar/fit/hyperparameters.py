"""The hyperparameters, each declared once, and the `Problem` of estimating them.

The robust model maximises ``loglik - sum ((r - r0) / sd)^2 / 2`` over those that are free, where
``r = log(1 + (value - lower) / unit)`` and r0 is r at the centre of the hyperprior.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from bvar import model
from bvar.fast import likelihood as fast
from bvar.model import Design, Hyperparameters
from estimation.caller import option
from estimation.errors import InputError, require_number, unknown_name
from estimation.mle.problem import Problem
from estimation.parameters import Parameter, Space

DRIFT_VARIANCES = ("drift", "level_noise", "slope_noise")
VOLATILITY = ("vol_gain", "tail")

_MOST_FIXED = {"decay": 100, "vol_gain": 2, "tail": 0.45}  # At a tail of 1/2 there is no variance.


class _Declared(NamedTuple):
    limits: tuple[float, float]
    unit: float  # The search is linear below this, so that a variance can reach zero.
    usual: tuple[float, float]  # where its starts are drawn
    hyperprior: tuple[float, float]  # the centre, and the standard deviation of r
    prior: str  # for the sampler
    meaning: str

    def parameter(self, name: str) -> Parameter:
        plain = Parameter(
            name, *self.limits, unit=self.unit, prior=self.prior, meaning=self.meaning
        )

        def start(rng: np.random.Generator, shape: Any) -> Any:
            return plain.lower + self.unit * np.expm1(rng.uniform(*map(plain.warp, self.usual)))

        return dataclasses.replace(plain, start=start)


# fmt: off
_DECLARED = {
    "tightness": _Declared((1e-3, 10.0), 0.02, (0.08, 0.6), (0.2, 0.5), "gamma(1.64, 0.31)",
                           "prior standard deviation of the own first lag"),
    "cross": _Declared((1e-3, 10.0), 0.05, (0.15, 1.0), (0.5, 0.5), "lognormal(0.5, 1)",
                       "that of other variables' lags, relative to own lags"),
    "decay": _Declared((0.0, 10.0), 1.0, (0.4, 2.0), (1.0, 0.3), "gamma(2, 1)",
                       "how fast the prior tightens with the lag"),
    "drift": _Declared((0.0, 10.0), 1e-4, (3e-5, 1e-2), (0.0, 2.0), "lognormal(0.0001, 2.5)",
                       "variance of a coefficient's change, over its prior variance"),
    "level_noise": _Declared((0.0, 10.0), 1e-3, (3e-4, 5e-2), (3e-3, 1.5), "lognormal(0.01, 2.5)",
                             "variance of the level's change"),
    "slope_noise": _Declared((0.0, 1.0), 1e-7, (1e-7, 1e-5), (0.0, 2.0), "lognormal(1e-06, 2.5)",
                             "variance of the slope's change"),
    "obs_scale": _Declared((1e-3, 10.0), 0.1, (0.4, 1.0), (1.0, np.inf), "lognormal(0.8, 0.5)",
                           "variance of the noise, at first if volatility moves"),
    "vol_gain": _Declared((0.0, 0.8), 0.1, (0.05, 0.35), (0.15, 0.5), "gamma(3, 0.075)",
                          "how fast volatility follows the size of the errors"),
    "tail": _Declared((0.01, 1 / 3), 0.2, (0.07, 0.25), (0.15, 0.2), "normal(0.15, 0.07)",
                      "one over the errors' degrees of freedom"),
}
# fmt: on
PARAMETERS = {name: declared.parameter(name) for name, declared in _DECLARED.items()}


class Given(NamedTuple):
    """A problem's data. `penalised` is 1 for a hyperparameter whose hyperprior counts, else 0."""

    design: Design
    held: dict[str, Any]  # those that are not in the problem's space
    penalised: dict[str, Any]

    def hyper(self, params: Mapping[str, Any]) -> Hyperparameters:
        """Make the kernels' argument."""
        return Hyperparameters(**{"slope_noise": 0.0, **self.held, **params})


def names_in(model_name: str) -> list[str]:
    """List a model's hyperparameters, in the order in which they are reported."""
    names = [name for name in PARAMETERS if model_name == "robust" or name not in VOLATILITY]
    return [*names, "own_mean"]


def checked_values(fixed: Mapping[str, Any], variables: int, model_name: str) -> dict[str, Any]:
    """Check the hyperparameters that a user fixes, and add those that are never estimated."""
    if not isinstance(fixed, Mapping):
        raise InputError("fixed must map hyperparameters to values, such as {'drift': 0}.")
    checked: dict[str, Any] = {"own_mean": 1.0}
    if model_name == "robust":
        checked["slope_noise"] = 0.0
    for name, value in fixed.items():
        if name in VOLATILITY and model_name != "robust":
            raise InputError(
                f"The paper's model has normal errors of constant variance, and so no {name}. "
                f"Drop it, or use {option('model', 'robust')}."
            )
        if name == "own_mean":
            checked[name] = _checked_own_mean(value, variables)
        elif name in PARAMETERS:
            least = 1e-8 if name == "obs_scale" else 0
            checked[name] = require_number(name, value, least, _MOST_FIXED.get(name, 1e4), "[]")
        else:
            raise unknown_name("hyperparameter", name, names_in(model_name))
    return checked


def _checked_own_mean(value: Any, variables: int) -> float | list[float]:
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return require_number("own_mean", value, -2, 2, "[]")
    if len(value) != variables:
        raise InputError(
            f"own_mean takes one number, or one for each of the {variables} variables in order, "
            f"not {len(value)}."
        )
    return [require_number("own_mean", item, -2, 2, "[]") for item in value]


def as_hyperparameters(values: Mapping[str, Any]) -> Hyperparameters:
    """Make the kernels' argument from numbers and lists."""
    return Hyperparameters(**{name: np.asarray(value, float) for name, value in values.items()})


def _contributions(params: dict[str, Array], given: Given) -> Array:
    return model.log_densities(given.hyper(params), given.design)


def log_likelihood(params: dict[str, Array], given: Given) -> Array:
    """Give the marginal log-likelihood by the quickest kernel that applies."""
    hyper, design = given.hyper(params), given.design
    if "slope_noise" in params | given.held:
        return model.log_likelihood(hyper, design)
    return fast.log_likelihood(model.prior(hyper, design), hyper.volatility, design.rows())


def penalty(params: Mapping[str, Any], given: Given) -> Any:
    """Give the log of the robust model's hyperprior, up to a constant."""
    total = 0.0
    for name, counts in given.penalised.items():
        (centre, deviation), warp = _DECLARED[name].hyperprior, PARAMETERS[name].warp
        value = jnp.maximum(params[name], PARAMETERS[name].lower)  # A fixed one may lie below.
        total -= counts * ((warp(value, jnp) - warp(centre)) / deviation) ** 2 / 2
    return total


def problem(design: Design, held: Mapping[str, Any]) -> Problem:
    """Pose the estimation of the hyperparameters that are not `held`."""
    names = names_in("robust" if design.is_robust else "paper")[:-1]
    if design.is_robust and not held["slope_noise"]:
        names.remove("slope_noise")
    penalised = {name: float(name not in held) for name in names if design.is_robust}
    return Problem(
        contributions=_contributions,
        objective=log_likelihood,
        penalty=penalty if penalised else None,
        space=Space(tuple(PARAMETERS[name] for name in names)).holding(held),
        data=Given(design, {"own_mean": np.asarray(held["own_mean"], float)}, penalised),
        hessian="differences",
    )
