"""The posterior density in coordinates without limits, and its modes.

A coordinate z puts its parameter at the share 1 / (1 + exp(-z)) of the way between its limits.
The search's coordinates would not do: they are periodic.
"""

import functools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.bayes.priors import Prior
from estimation.errors import ConvergenceError
from estimation.mle.problem import Likelihood
from estimation.mle.standard_errors import hessian_from
from estimation.parameters import START_MARGIN, Parameter, Space
from estimation.runtime.jit import tuned_jit

# Steps for the Hessian by differences, and slopes that count as zero: exact, then rough.
_PRECISION = {False: (1e-5, 1e-3), True: (2e-3, 0.1)}
# Where the data say nothing, a coordinate spreads about as a logistic variable does.
_WIDEST_VARIANCE = math.pi**2 / 3
_SAME_MODE = 1.0  # in standard deviations
_NEGLIGIBLE = 1e-3  # share of the largest mode's probability

# SciPy hides this itself, but its way of doing so fails when several threads climb at once.
warnings.filterwarnings("ignore", "The line search algorithm")


class Target(NamedTuple):
    """All that the posterior depends on, besides the likelihood's function."""

    space: Space
    data: Any
    prior: Prior

    def place(self, z: Any, xp: Any = np) -> tuple[dict[str, Any], Any]:
        """Give the parameters at `z`, and the log density of the prior in these coordinates."""
        log_share, log_rest = -xp.logaddexp(0, -z), -xp.logaddexp(0, z)
        share, rest = xp.exp(log_share), xp.exp(log_rest)
        placed = []

        def between(parameter: Parameter, at: Any, lower: Any, upper: Any) -> Any:
            lower = xp.maximum(lower, self.prior.lower[at])
            upper = xp.minimum(upper, self.prior.upper[at])
            placed.append(parameter.between(lower, upper, share[at], rest[at], xp))
            return placed[-1][0]

        params = self.space.walk(between, self.data, xp)
        values, slopes = map(xp.hstack, zip(*placed, strict=True))
        # Limits depend on earlier elements only, so the Jacobian is triangular.
        jacobian = xp.log(slopes) + log_share + log_rest
        return params, (self.prior.log_density(values, xp) + jacobian).sum()

    def locate(self, params: Mapping[str, Any]) -> np.ndarray:
        """Invert `place`, first moving each value a little inside its limits."""
        share = self.space.shares(params, self.data, START_MARGIN, self.prior)
        return np.log(share / (1 - share))


class Point(NamedTuple):
    """The log posterior, up to a constant, and its gradient."""

    value: Any
    gradient: Any


class Modes(NamedTuple):
    """Normal approximations at the modes, the most probable first."""

    centres: np.ndarray  # (K, n)
    roots: np.ndarray  # (K, n, n), with covariance root @ root.T
    weights: np.ndarray  # (K,), summing to one


def log_posterior(objective: Likelihood, target: Target, z: Array) -> Array:
    """Add the likelihood to the prior. Where either cannot be computed, the density is zero."""
    params, log_prior = target.place(z, jnp)
    total = objective(params, target.data) + log_prior
    return jnp.where(jnp.isfinite(total), total, -jnp.inf)


@functools.partial(tuned_jit, remember=Point, static_argnums=(0,))
def _evaluate(objective: Likelihood, target: Target, z: Any) -> Point:
    return Point(*jax.value_and_grad(functools.partial(log_posterior, objective, target))(z))


def evaluate(objective: Likelihood, target: Target, z: np.ndarray) -> Point:
    """Give `log_posterior` and its gradient, in NumPy."""
    return Point(*map(np.asarray, _evaluate(objective, target, z)))


def _climb(
    objective: Likelihood, target: Target, z: np.ndarray, rough: bool
) -> tuple[float, Any, Any]:
    """Find the nearest mode: its log probability by Laplace's method, its place and spread."""
    from scipy.optimize import minimize

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = evaluate(objective, target, z)
        usable = np.isfinite(value + gradient.sum())
        return (-float(value), -gradient) if usable else (1e100, np.zeros_like(z))

    if loss(z)[0] == 1e100:
        return -math.inf, z, None
    # Short first steps keep the climb in the basin where it starts.
    step, flat = _PRECISION[rough]
    options = {"hess_inv0": np.eye(z.size) * 1e-3, "gtol": flat}
    top = minimize(loss, z, jac=True, method="BFGS", options=options)
    steps = step * np.eye(z.size)
    ahead, behind = (
        np.array([loss(top.x + s)[1] - top.jac for s in way * steps]) for way in (1, -1)
    )
    hessian = hessian_from(ahead, behind, step)
    curvature, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    spreads = np.maximum(np.abs(curvature), 1 / _WIDEST_VARIANCE) ** -0.5
    return np.log(spreads).sum() - top.fun, top.x, directions * spreads


def find_modes(
    objective: Likelihood, target: Target, optima: Sequence[Mapping[str, Any]], rough: bool = False
) -> Modes:
    """Climb the posterior from each optimum of the likelihood, and keep the modes that matter.

    A `rough` objective is one that is computed in single precision.

    Raises
    ------
    ConvergenceError
        If the posterior is zero at every optimum.
    """
    on_device = jax.device_put(target)
    climbs = [_climb(objective, on_device, target.locate(params), rough) for params in optima]
    best = max(mass for mass, _, _ in climbs)
    if best == -math.inf:
        raise ConvergenceError(
            "The posterior is zero wherever the chains could start: the priors rule out the "
            "parameters that can account for the data. Widen the priors."
        )
    kept: list[tuple[float, Any, Any]] = []
    for mass, centre, root in sorted(climbs, key=lambda climb: -climb[0]):
        distances = [np.linalg.norm(np.linalg.solve(r, centre - c)) for _, c, r in kept]
        if mass > best + math.log(_NEGLIGIBLE) and min(distances, default=math.inf) > _SAME_MODE:
            kept.append((mass, centre, root))
    masses, centres, roots = map(np.array, zip(*kept, strict=True))
    weights = np.exp(masses - best)
    return Modes(centres, roots, weights / weights.sum())
