"""A forecast as a function of the hyperparameters and the conditions, and their profiles."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from bvar.conditioning import Conditions, conditional_path
from bvar.dynamics import held_dynamics
from bvar.fit import tuning
from bvar.fit.result import Fit
from bvar.forecast.conditions import as_conditions, read_conditions
from bvar.forecast.projection import incomplete_rows
from bvar.model import Design, Hyperparameters, posterior
from estimation.errors import InputError, unknown_name
from estimation.labels import by_element, shapes_of, unflatten
from estimation.mle.problem import Problem
from estimation.mle.profile import Axis, Fitted
from estimation.results.fit import (
    FIXED,
)
from estimation.sensitivity.derivatives import Output, Subject

_SQUARES = "shock_sum_of_squares"
_IMPOSED = "conditions"


class _Given(NamedTuple):
    """What the forecast takes as given. It starts before any gaps at the end of the sample."""

    design: Design
    window: np.ndarray
    steps: np.ndarray
    observed: tuple[Conditions, ...]
    imposed: tuple[Conditions, ...]


def _forecast(shapes: Any, point: Array, given: _Given) -> Array:
    """Give the shocks' sum of squares, and then the path row by row."""
    values = unflatten(point, shapes)
    wanted = values.pop(_IMPOSED)
    known = posterior(Hyperparameters(**values), given.design)
    impact = jnp.linalg.cholesky(known.sigma)
    dynamics = held_dynamics(known.states.mean, impact, given.window, given.steps)
    stages = (*given.observed, *(stage._replace(values=wanted) for stage in given.imposed))
    path = conditional_path(dynamics, stages)
    return jnp.append((path.shocks**2 * (given.steps[:, None] > 0)).sum(), path.values)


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


def _title(fit: Fit) -> str:
    return f"VAR of {', '.join(fit.variables)}, {fit.periods[0]} to {fit.periods[-1]}"


def forecast_subject(
    fit: Fit, of: str | None, horizon: int, conditions: Any, via: Any
) -> tuple[Subject, Output]:
    """Pose the point forecast. By default the output is the path of the first free variable."""
    forecast = fit.forecast(horizon=horizon, conditions=conditions, via=via, bands="simple")
    system, names = fit._system, fit.variables
    wanted = read_conditions(conditions, system, horizon)
    lead, count = incomplete_rows(system), len(names)
    steps = np.arange(1 - lead, horizon + 1)
    future = np.outer(steps > 0, np.ones(count, bool))
    seen = np.vstack([system.values[len(system.values) - lead :], np.full_like(wanted, np.nan)])
    allowed = future & np.isin(names, forecast.via or names)
    imposed = as_conditions(np.vstack([np.full((lead, count), np.nan), wanted]), allowed)
    given = _Given(
        design=system.design,
        window=system.window(system.last - lead),
        steps=steps,
        observed=(as_conditions(seen, ~future),) if lead else (),
        imposed=(imposed,) if forecast.conditions else (),
    )
    hyper = by_element(fit.hyperparameters)
    cells = {
        f"{names[variable]}[{step - lead + 1}]": float(value)
        for step, variable, value in zip(*imposed[:3], strict=True)
    }
    if cells.keys() & hyper.keys():
        raise InputError("A variable is called own_mean, as a hyperparameter is. Rename it.")

    def check(changes: Mapping[str, float]) -> None:
        tuning.checked_values(
            {n.partition("[")[0]: changes[n] for n in hyper if n in changes}, count
        )

    through = f", via {' and '.join(forecast.via)}" if forecast.via else ""
    held = f", with {forecast.describe_conditions()}{through}" if cells else ""
    subject = Subject(
        title=_title(fit) + held,
        function=_forecast,
        static=shapes_of(fit.hyperparameters | {_IMPOSED: imposed.values}),
        data=given,
        parameters=hyper | cells,
        limits={name: (0, np.inf) for name in hyper if not name.startswith("own_mean")},
        check=check,
        warnings=forecast.warnings,
        provenance=forecast.provenance,
    )
    free = [name for name in names if name not in forecast.conditions]
    rows = 1 + np.arange(future.size).reshape(future.shape)[lead:]
    chosen = (free or names)[0] if of is None else of.strip()
    return subject, _output(chosen, names, rows, forecast.periods)


def fitted(fit: Fit) -> Fitted:
    """Pose the marginal likelihood for profiles of the hyperparameters that can be estimated."""
    design, values = fit._system.design, fit.hyperparameters
    held = {n: v for n, v in values.items() if fit.status[n] in (FIXED, "no effect")}
    estimates: dict[str, Any] = {name: values[name] for name in tuning.RANGES}

    def pose(name: str, value: float) -> Problem:
        return tuning.tuning_problem(design, held | {name: value})

    return Fitted(
        title=_title(fit),
        objective=fit.loglik,
        axes={
            name: Axis(
                estimates[name], fit.standard_errors[name], span.lower, span.upper, name in held
            )
            for name, span in tuning.RANGES.items()
        },
        pose=pose,
        optima=[
            {n: span.position(estimates[n]) for n, span in tuning.RANGES.items() if n not in held}
        ],
        provenance=fit.provenance,
    )
