"""A forecast as a function of the hyperparameters and the conditions."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from bvar.conditioning import Conditions, conditional_path
from bvar.dynamics import held_dynamics
from bvar.fit.hyperparameters import checked_values
from bvar.fit.result import Fit
from bvar.forecast.course import Course, course_of, read_future
from bvar.model import Design, Hyperparameters
from bvar.states import posterior
from estimation.errors import InputError, unknown_name
from estimation.labels import by_element, shapes_of, unflatten
from estimation.sensitivity.derivatives import Output, Subject

_SQUARES = "shock_sum_of_squares"
_IMPOSED = "conditions"


class _Given(NamedTuple):
    """What the forecast takes as given. It starts before any gaps at the end of the sample."""

    design: Design
    course: Course
    imposed: tuple[Conditions, ...]
    offsets: Any = 0.0  # what the sample has observed of a mean or sum, taken off its value


def _forecast(shapes: Any, point: Array, given: _Given) -> Array:
    """Give the shocks' sum of squares, and then the path row by row."""
    values = unflatten(point, shapes)
    wanted = values.pop(_IMPOSED) + given.offsets
    known = posterior(Hyperparameters(**{"slope_noise": 0.0, **values}), given.design)
    start, observed = given.course
    dynamics = held_dynamics(known.states.mean, jnp.linalg.cholesky(known.sigma), start)
    stages = (*observed, *(stage._replace(values=wanted) for stage in given.imposed))
    path = conditional_path(dynamics, stages)
    return jnp.append((path.shocks**2 * (start.steps[:, None] > 0)).sum(), path.values)


def _output(of: str, names: tuple[str, ...], rows: np.ndarray, periods: tuple[str, ...]) -> Output:
    """Read ``cpi``, ``cpi[4]`` or ``cpi[2010Q1]``. Steps count from 1, as in conditions."""
    steps = [str(step) for step in range(1, len(rows) + 1)]
    if of in names:
        return Output(of, rows[:, names.index(of)], "step", steps)
    if of == _SQUARES:
        return Output(of, np.array(0))
    entry = re.fullmatch(r"(.*)\[ *(.*?) *\]", of, re.S)
    if not entry or entry[1] not in names:
        raise unknown_name("output", entry[1] if entry else of, [*names, _SQUARES])
    for labels in (steps, periods):
        if entry[2] in labels:
            return Output(of, np.array(rows[labels.index(entry[2]), names.index(entry[1])]))
    raise InputError(
        f"There is no {of[:100]}: the forecast runs from step 1 ({periods[0]}) to step "
        f"{len(rows)} ({periods[-1]}). Change the step or the horizon."
    )


def forecast_subject(
    fit: Fit, of: str | None, horizon: int, conditions: Any, via: Any
) -> tuple[Subject, Output]:
    """Pose the point forecast. By default the output is the path of the first free variable."""
    forecast = fit.forecast(horizon=horizon, conditions=conditions, via=via, bands="simple")
    system, names = fit._system, fit.variables
    wanted, exog = read_future(system, horizon, conditions)
    if wanted.has_ranges:
        raise InputError("A range has no derivative where it starts to bind. Give a value instead.")
    course, count = course_of(system, exog), len(names)
    imposed = course.imposing(wanted, [names.index(name) for name in forecast.via or names])
    given = _Given(system.design, course, (imposed,) if wanted else ())
    values = fit.hyperparameters
    if fit.model == "robust" and not values["slope_noise"]:
        del values["slope_noise"]  # Any slope noise at all brings in the slope's prior: a jump.
    hyper = by_element(values)
    cells = dict(zip(wanted.labels, (target.lower for target in wanted.targets), strict=True))
    given = given._replace(offsets=imposed.values - np.array(list(cells.values())))
    if cells.keys() & hyper.keys():
        raise InputError("A variable is called own_mean, as a hyperparameter is. Rename it.")

    def check(changes: Mapping[str, float]) -> None:
        changed = {name.partition("[")[0]: changes[name] for name in hyper if name in changes}
        checked_values(changed, count, fit.model)

    through = f", via {' and '.join(forecast.via)}" if forecast.via else ""
    held = f", with {forecast.describe_conditions()}{through}" if cells else ""
    subject = Subject(
        title=fit._title() + held,
        function=_forecast,
        static=shapes_of(values | {_IMPOSED: imposed.values}),
        data=given,
        parameters=hyper | cells,
        limits={name: (0, np.inf) for name in hyper if not name.startswith("own_mean")},
        check=check,
        warnings=forecast.warnings,
        provenance=forecast.provenance,
    )
    free = [name for name in names if name not in forecast.conditions]
    rows = 1 + np.arange(imposed.allowed.size).reshape(-1, count)[course.lead :]
    chosen = (free or names)[0] if of is None else of.strip()
    return subject, _output(chosen, names, rows, forecast.periods)
