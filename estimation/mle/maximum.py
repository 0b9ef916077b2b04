"""Maximum likelihood in one call: the search, then standard errors."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from estimation.caller import Progress
from estimation.errors import ConvergenceError, InputError
from estimation.mle.local_search import climb
from estimation.mle.multistart import Best, SearchLog, search, search_warnings
from estimation.mle.polish import POLISH_TOLERANCE
from estimation.mle.problem import Problem
from estimation.mle.standard_errors import (
    Derivatives,
    Inference,
    derivatives,
    infer,
    is_interior,
    precompile,
    status_warnings,
)
from estimation.options import SearchOptions
from estimation.runtime.workers import meanwhile

# A Newton step that expects to gain less log-likelihood than this is not worth taking.
_STATIONARY = 1e-3
# Densities underflow at a log of -708. Nearer than this, that may have fenced the search in.
_NEAR_UNDERFLOW = -500.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Estimate:
    """A maximum-likelihood estimate. The dictionaries all have the shape of `params`.

    `stationary` is false when the search stopped where the gradient is not zero. The
    caller must then either explain why, or raise `not_stationary()`. The same goes for a
    status of "at a jump": only the caller can tell whether the likelihood jumps there.
    """

    x: np.ndarray
    params: dict[str, Any]
    standard_errors: dict[str, Any]
    robust_standard_errors: dict[str, Any]
    status: dict[str, Any]
    objective: float
    stationary: bool
    inference: Inference
    slope: Inference  # before any parameter was held at a jump
    search: SearchLog
    warnings: tuple[str, ...]

    def fields(self) -> dict[str, Any]:
        """Give what every `estimation.results.fit.Fit` holds, by the names of its fields."""
        names = "params standard_errors robust_standard_errors status objective search"
        fields = {name: getattr(self, name) for name in names.split()}
        return fields | {"covariance": self.inference.covariance}

    def not_stationary(
        self, cure: str = "Fix that parameter, or fit a smaller model."
    ) -> ConvergenceError:
        """Build the error for a search that stopped short of a maximum."""
        return ConvergenceError(
            f"The search did not converge: at its best point ({self.objective:.3f}) the "
            f"likelihood still slopes, mostly in {self.slope.worst}, and about "
            f"{self.slope.miss:.2g} could be gained. {cure}"
        )


def _search_safely(
    problem: Problem, options: SearchOptions, progress: Progress | None
) -> tuple[Problem, Best, Derivatives]:
    """Search with the fast objective, and again with the exact one if it underflowed."""
    if problem.objective and problem.hessian != "differences":
        with contextlib.suppress(ConvergenceError):
            best = search(problem, options, progress)
            at_best = derivatives(problem, best.x)
            if at_best.contributions.min() > _NEAR_UNDERFLOW:
                return problem, best, at_best
        problem = dataclasses.replace(problem, objective=None, scout=None)
    best = search(problem, options, progress)
    return problem, best, derivatives(problem, best.x)


def maximize(
    problem: Problem, options: SearchOptions, progress: Progress | None = None
) -> Estimate:
    """Estimate the parameters of `problem`, with standard errors and warnings."""
    space = problem.space
    if not space.is_free.any():
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    # The Hessian's code compiles on one core while the search's compiles on another.
    with meanwhile(precompile, problem):
        problem, best, at_best = _search_safely(problem, options, progress)
    x = best.x
    slope = inference = infer(space, x, at_best, held=np.zeros(x.size, bool))
    held = problem.jumps & is_interior(x)
    if inference.miss >= _STATIONARY and held.any():
        # A descent stops dead at a jump, before the smooth parameters have settled.
        smooth = is_interior(x) & ~held
        x = climb(problem, x[None], POLISH_TOLERANCE, smooth, optimizer=options.optimizer).x[0]
        at_best = derivatives(problem, x)
        inference = infer(space, x, at_best, held)
    params = space.plain(x, problem.data)
    values = space.flatten(params, np).tolist()
    return Estimate(
        x=x,
        params=params,
        standard_errors=space.nest(inference.standard_errors()),
        robust_standard_errors=space.nest(inference.standard_errors(robust=True)),
        status=space.nest(inference.status),
        objective=float(at_best.contributions.sum()),
        stationary=inference.miss < _STATIONARY,
        inference=inference,
        slope=slope,
        search=best.log,
        warnings=(
            *search_warnings(best.log),
            *status_warnings(space.labels, values, inference.status),
        ),
    )
