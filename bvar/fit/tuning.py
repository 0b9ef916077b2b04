"""Choose the hyperparameters, and the number of lags, by marginal likelihood."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from bvar.fit import hyperparameters
from bvar.model import Design, Hyperparameters
from estimation.caller import Progress
from estimation.errors import InputError
from estimation.mle.maximum import maximize
from estimation.mle.multistart import search, search_warnings
from estimation.mle.standard_errors import status_warnings
from estimation.options import SearchOptions
from estimation.results.fit import FIXED, NO_EFFECT
from estimation.runtime.jit import tuned_jit

_log_likelihood = tuned_jit(hyperparameters.log_likelihood)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuned:
    """Hyperparameters, with how each was arrived at; `objective` is None if none was sought."""

    values: dict[str, Any]
    standard_errors: dict[str, float | None]
    status: dict[str, str]
    objective: float | None = None
    starts: int = 0
    starts_at_best: int = 0
    warnings: tuple[str, ...] = ()


def tune(
    design: Design, fixed: dict[str, Any], options: SearchOptions, progress: Progress | None = None
) -> Tuned:
    """Maximise the marginal likelihood over the hyperparameters that are not `fixed`."""
    held = _without_effect(design, fixed) | fixed
    every = hyperparameters.names_in("robust" if design.is_robust else "paper")
    values: dict[str, Any] = {name: held.get(name) for name in every}
    errors: dict[str, float | None] = dict.fromkeys(values)
    status = {name: FIXED if name in fixed else NO_EFFECT for name in values}
    if not (free := [name for name in every if name not in held]):
        return Tuned(values=values, standard_errors=errors, status=status)

    found = maximize(hyperparameters.problem(design, held), options, progress)
    if not found.stationary:
        raise found.not_stationary("Fix that hyperparameter, or check the series for errors.")
    for name in free:
        values[name], status[name] = found.params[name], found.status[name]
        errors[name] = found.standard_errors[name]
    # Zero is an answer, not a limit of the search: no drift, or no decay.
    notable = [name for name in free if values[name] != 0]
    remarks = status_warnings(notable, [values[n] for n in notable], [status[n] for n in notable])
    return Tuned(
        values=values,
        standard_errors=errors,
        status=status,
        objective=found.objective,
        starts=found.search.starts_run,
        starts_at_best=found.search.starts_at_best,
        warnings=(*search_warnings(found.search), *remarks),
    )


def compare_lags(
    designs: Sequence[Design],
    fixed: dict[str, Any],
    options: SearchOptions,
    progress: Progress | None = None,
) -> list[float]:
    """Give the best objective of each design. All must be of the same observations."""
    objectives = []
    for design in designs:
        problem = hyperparameters.problem(design, _without_effect(design, fixed) | fixed)
        if problem.space.is_free.any():
            objectives.append(search(problem, options).objective)
        else:
            params = problem.space.plain(np.zeros(0), problem.data)
            objectives.append(float(_log_likelihood(params, problem.data)))
        if progress:
            progress(len(objectives), len(designs))
    if not np.isfinite(objectives).all():
        raise InputError("The likelihood is not finite at the hyperparameters given. Free some.")
    return objectives


def _without_effect(design: Design, fixed: dict[str, Any]) -> dict[str, float]:
    """Give default values to the hyperparameters that cannot change the likelihood."""
    names = ["cross"] * (len(design.scale) == 1) + ["decay"] * (len(design.lag_in_use) == 1)
    if fixed.get("tightness") == 0:
        names = ["cross", "decay", "drift"]
    return {name: Hyperparameters._field_defaults[name] for name in names}
