"""Choose the hyperparameters, and the number of lags, by marginal likelihood."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bvar.model import Design, Hyperparameters, log_likelihood
from bvar.sample import make_design
from estimation.caller import Progress
from estimation.errors import ConvergenceError, InputError, require_number, unknown_name
from estimation.mle import standard_errors as inference
from estimation.mle.multistart import search, search_warnings
from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.parameters import Parameter, Space
from estimation.results.fit import (
    FIXED,
)
from estimation.runtime.jit import tuned_jit
from estimation.runtime.workers import meanwhile

DRIFT_VARIANCES = ("drift", "level_noise", "slope_noise")
DEFAULT_STARTS = 4

_EXTRA_STARTS = 8
_STATIONARY = 1e-3  # log-likelihood that a Newton step may still expect to gain
_HESSIAN_STEP = 1e-6


class _Range(NamedTuple):
    """Where a hyperparameter is sought: ``lower + unit (exp(u) - 1)``, for u from zero.

    This is a log scale above `unit` and a linear one below, so a variance can reach zero
    without crossing a plateau.
    """

    lower: float
    unit: float
    upper: float
    usual: tuple[float, float]  # where dispersed starts are drawn

    def value(self, u: Any, xp: Any = np) -> Any:
        return self.lower + self.unit * xp.expm1(u)

    def position(self, value: float) -> float:
        return math.log1p((value - self.lower) / self.unit)

    def draw(self, rng: np.random.Generator) -> float:
        return rng.uniform(self.position(self.usual[0]), self.position(self.usual[1]))


RANGES = {
    "tightness": _Range(1e-3, 0.02, 10, (0.08, 0.6)),
    "cross": _Range(1e-3, 0.05, 10, (0.15, 1.0)),
    "decay": _Range(0, 1, 10, (0.4, 2.0)),
    "drift": _Range(0, 1e-4, 10, (3e-5, 1e-2)),
    "level_noise": _Range(0, 1e-3, 10, (3e-4, 5e-2)),
    "slope_noise": _Range(0, 1e-7, 1, (1e-7, 1e-5)),
    "obs_scale": _Range(1e-3, 0.1, 10, (0.4, 1.0)),
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuned:
    """Hyperparameters, with how each was arrived at."""

    values: dict[str, Any]
    standard_errors: dict[str, float | None]
    status: dict[str, str]
    starts: int = 0
    starts_at_best: int = 0
    warnings: tuple[str, ...] = ()


def checked_values(fixed: Mapping[str, Any], variables: int) -> dict[str, Any]:
    """Check the hyperparameters that a user fixes, and add `own_mean` if it is absent."""
    if not isinstance(fixed, Mapping):
        raise InputError("fixed must map hyperparameters to values, such as {'drift': 0}.")
    checked: dict[str, Any] = {"own_mean": 1.0}
    for name, value in fixed.items():
        if name == "own_mean":
            checked[name] = _checked_own_mean(value, variables)
        elif name in RANGES:
            least = 1e-8 if name == "obs_scale" else 0
            checked[name] = require_number(
                name, value, least, 100 if name == "decay" else 1e4, "[]"
            )
        else:
            raise unknown_name("hyperparameter", name, Hyperparameters._fields)
    return checked


def as_hyperparameters(values: Mapping[str, Any]) -> Hyperparameters:
    """Make the kernels' argument from numbers and lists."""
    return Hyperparameters(**{name: np.asarray(value, float) for name, value in values.items()})


def search_options(starts: int, seed: int) -> SearchOptions:
    """Plan a search. The likelihood is smooth in seven dimensions, so a few starts do."""
    return SearchOptions(starts=starts, perturbed=0, extra_starts=_EXTRA_STARTS, seed=seed)


def tune(
    design: Design, fixed: dict[str, Any], options: SearchOptions, progress: Progress | None = None
) -> Tuned:
    """Maximise the marginal likelihood over the hyperparameters that are not `fixed`."""
    held = _without_effect(design, fixed) | fixed
    values: dict[str, Any] = {name: held.get(name) for name in Hyperparameters._fields}
    errors: dict[str, float | None] = dict.fromkeys(values)
    status = {name: FIXED if name in fixed else "no effect" for name in values}
    problem = tuning_problem(design, held)
    if not (names := problem.space.labels):
        return Tuned(values=values, standard_errors=errors, status=status)

    # The gradient's code compiles on one core while the search's compiles on another.
    with meanwhile(_slope, problem.space, problem.data, np.full(len(names), 0.5)):
        best = search(problem, options, progress)
    at_best = _derivatives(problem, best.x)
    found = inference.infer(problem.space, best.x, at_best, np.zeros(len(names), bool))
    if not found.miss < _STATIONARY:
        raise ConvergenceError(
            f"The search did not converge: at its best point ({best.objective:.3f}) the "
            f"likelihood still slopes, mostly in {found.worst}, and about {found.miss:.2g} could "
            "be gained. Fix that hyperparameter, or use logs or growth rates of the series."
        )
    values |= {name: float(RANGES[name].value(best.params[name])) for name in names}
    errors |= dict(zip(names, found.standard_errors(), strict=True))
    status |= dict(zip(names, found.status, strict=True))
    # Zero is an answer, not a limit of the search: no drift, or no decay.
    notable = [name for name in names if values[name] != 0]
    remarks = inference.status_warnings(
        notable, [values[name] for name in notable], [status[name] for name in notable]
    )
    return Tuned(
        values=values,
        standard_errors=errors,
        status=status,
        starts=best.log.starts_run,
        starts_at_best=best.log.starts_at_best,
        warnings=(*search_warnings(best.log), *remarks),
    )


def compare_lags(
    values: np.ndarray,
    max_lags: int,
    fixed: dict[str, Any],
    options: SearchOptions,
    progress: Progress | None = None,
) -> list[float]:
    """Give the best log-likelihood with 1 to `max_lags` lags, all of the same observations."""
    logliks = []
    for lags in range(1, max_lags + 1):
        design = make_design(values, lags, max_lags)
        problem = tuning_problem(design, _without_effect(design, fixed) | fixed)
        if problem.space.labels:
            logliks.append(search(problem, options).objective)
        else:
            logliks.append(float(_value({}, problem.data)))
        if progress:
            progress(lags, max_lags)
    if not np.isfinite(logliks).all():
        raise InputError("The likelihood is not finite at the hyperparameters given. Free some.")
    return logliks


def _checked_own_mean(value: Any, variables: int) -> float | list[float]:
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return require_number("own_mean", value, -2, 2, "[]")
    if len(value) != variables:
        raise InputError(
            f"own_mean takes one number, or one for each of the {variables} variables in order, "
            f"not {len(value)}."
        )
    return [require_number("own_mean", item, -2, 2, "[]") for item in value]


def _without_effect(design: Design, fixed: dict[str, Any]) -> dict[str, float]:
    """Give default values to the hyperparameters that cannot change the likelihood."""
    names = ["cross"] * (len(design.scale) == 1) + ["decay"] * (len(design.lag_in_use) == 1)
    if fixed.get("tightness") == 0:
        names = ["cross", "decay", "drift"]
    return {name: Hyperparameters._field_defaults[name] for name in names}


def _objective(positions: dict[str, Array], data: tuple[Design, dict[str, Any]]) -> Array:
    design, fixed = data
    free = {name: RANGES[name].value(u, jnp) for name, u in positions.items()}
    return log_likelihood(Hyperparameters(**fixed, **free), design)


def tuning_problem(design: Design, fixed: dict[str, Any]) -> Problem:
    """Pose the search over the hyperparameters that are not `fixed`."""
    free = {name: span for name, span in RANGES.items() if name not in fixed}

    def draw_start(rng: np.random.Generator) -> dict[str, float]:
        return {name: span.draw(rng) for name, span in free.items()}

    limits = [Parameter(name, 0.0, span.position(span.upper)) for name, span in free.items()]
    return Problem(
        objective=_objective,
        contributions=_objective,
        space=Space(tuple(limits)),
        data=(design, {name: np.asarray(value, float) for name, value in fixed.items()}),
        draw_start=draw_start,
    )


_value = tuned_jit(_objective)


@tuned_jit
def _slope(space: Space, data: Any, x: Any) -> tuple[Array, Array]:
    return jax.value_and_grad(lambda x: _objective(space.constrain(x, data), data))(x)


def _derivatives(problem: Problem, x: np.ndarray) -> inference.Derivatives:
    """Difference the exact gradient for the Hessian, which needs no more memory than a fit."""
    space, data = jax.device_put((problem.space, problem.data))
    value, gradient = jax.device_get(_slope(space, data, x))
    nearby = [
        np.asarray(_slope(space, data, x + step)[1]) for step in _HESSIAN_STEP * np.eye(x.size)
    ]
    spans = [RANGES[name] for name in space.labels]
    tops = np.array([span.position(span.upper) for span in spans])
    units = np.array([span.unit for span in spans])
    return inference.Derivatives(
        contributions=value[None],
        scores=gradient[None],
        hessian=(np.array(nearby) - gradient) / _HESSIAN_STEP,
        jacobian=np.diag(units * np.exp(tops * np.sin(x) ** 2) * tops * np.sin(2 * x)),
    )
