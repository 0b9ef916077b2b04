"""Read the conditions of a forecast, and say why when the shocks cannot meet them."""

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bvar.conditioning import Conditions
from bvar.fit.system import System
from estimation.errors import InputError, require_number

MOST_CONDITIONS = 600

_EXAMPLE = "such as 'cpi[1:8]=0.5', 'cpi[4]=1', 'cpi[1:3]=2,1.5,1' or 'cpi=0.5'"
_STEP = re.compile(r"[+-]?\d{1,3}")  # four digits are a year
_NO_EFFECT = 1e-10  # relative to the effect of all shocks

# The variable, the step from 1, and the value.
_Cell = tuple[int, int, Any]


def read_conditions(conditions: Any, system: System, horizon: int) -> np.ndarray:
    """Give the (horizon, n) values that are imposed, with NaN where the forecast is free."""
    wanted = np.full((horizon, len(system.names)), np.nan)
    for variable, step, value in _cells(conditions, system, horizon):
        name = system.names[variable]
        if pd.isna(value) is True:
            continue
        number = require_number(f"The condition on {name} at step {step}", value, -1e50, 1e50)
        earlier = wanted[step - 1, variable]
        if not np.isnan(earlier) and earlier != number:
            raise InputError(
                f"The conditions contradict each other: {name} at step {step} is set to both "
                f"{earlier:g} and {number:g}. Keep one."
            )
        wanted[step - 1, variable] = number
    if (count := (~np.isnan(wanted)).sum()) > MOST_CONDITIONS:
        raise InputError(f"There are {count:,} conditions, and the limit is {MOST_CONDITIONS}.")
    return wanted


def as_conditions(wanted: np.ndarray, allowed: np.ndarray) -> Conditions:
    """List the cells of `wanted` that are not NaN, earliest first."""
    steps, variables = np.nonzero(~np.isnan(wanted))
    return Conditions(steps, variables, wanted[steps, variables], allowed.astype(float))


def require_reachable(
    conditions: Conditions, responses: np.ndarray, names: tuple[str, ...], lead: int
) -> None:
    """Refuse the first condition that the allowed shocks cannot move on its own.

    `responses` are those of `conditioning.reach`; the forecast's step 1 is at row `lead`.
    """
    count = len(responses)
    scaled = responses / np.abs(responses).max(axis=(1, 2), keepdims=True)
    usable = (scaled * conditions.allowed).reshape(count, -1)
    independent = np.abs(np.diag(np.linalg.qr(usable.T, mode="r"))) > _NO_EFFECT
    if independent.all():
        return
    stuck = int(independent.argmin())
    variable, step = conditions.variables[stuck], conditions.steps[stuck] - lead + 1
    shocks = np.flatnonzero(conditions.allowed[-1])
    via, name = " and ".join(names[shock] for shock in shocks), names[variable]
    if step == 1 and variable < shocks[0]:
        reason = (
            f"{name} comes before {via} in the column order, so those shocks reach it only a "
            "period later. Start the condition at step 2, allow an earlier shock, or reorder "
            "the columns."
        )
    elif np.abs(usable[stuck]).max() <= _NO_EFFECT:
        reason = f"in this model, shocks to {via} have no effect on it. Allow another shock."
    elif stuck >= step * len(shocks):
        reason = (
            f"up to that step there are more conditions than the {step * len(shocks)} shock(s) "
            f"to {via} that could meet them. Allow more shocks, or drop a condition."
        )
    else:
        reason = (
            f"the shocks to {via} that move it are all needed for the conditions before it. "
            "Allow more shocks, or drop a condition."
        )
    raise InputError(f"The condition on {name} at step {step} cannot be met: {reason}")


def _cells(conditions: Any, system: System, horizon: int) -> Iterator[_Cell]:
    if conditions is None:
        return
    if isinstance(conditions, str):
        yield from _text_cells(conditions, system, horizon)
    elif isinstance(conditions, Mapping | pd.DataFrame):
        for name, path in conditions.items():
            yield from _path_cells(system.position(name), path, system, horizon)
    elif isinstance(conditions, list | tuple) and all(isinstance(c, str) for c in conditions):
        for text in conditions:
            yield from _text_cells(text, system, horizon)
    else:
        raise InputError(
            f"conditions must map variables to values, like {{'cpi': 0.5}}, or be text, {_EXAMPLE}."
        )


def _path_cells(variable: int, path: Any, system: System, horizon: int) -> Iterator[_Cell]:
    """Read one number for all steps, a list from step 1, or values by step or by date."""
    if isinstance(path, pd.Series) and path.index.equals(pd.RangeIndex(len(path))):
        path = path.tolist()
    pairs: Iterable[tuple[Any, Any]]
    if isinstance(path, Mapping | pd.Series):
        pairs = path.items()
    elif isinstance(path, list | tuple) or np.ndim(path) > 0:
        pairs = enumerate(path, 1)
    else:
        pairs = ((step, path) for step in range(1, horizon + 1))
    for when, value in pairs:
        first, last = _steps(when, when, system, horizon)
        for step in range(first, last + 1):
            yield variable, step, value


def _text_cells(text: str, system: System, horizon: int) -> Iterator[_Cell]:
    target, _, listed = (part.strip() for part in text.rpartition("="))
    name, span = target, ":"
    if target not in system.names and target.endswith("]"):
        name, _, span = target[:-1].rpartition("[")
    try:
        values = [float(item) for item in listed.split(",")]
    except ValueError:
        values = []
    if not (name and span.strip() and values and np.isfinite(values).all()):
        raise InputError(f"Cannot read the condition '{text[:80]}'. Write one {_EXAMPLE}.")
    variable = system.position(name.strip())
    start, colon, end = (part.strip() for part in span.partition(":"))
    first, last = _steps(start or 1, (end or horizon) if colon else start, system, horizon)
    if last < first:
        raise InputError(f"The condition '{text[:80]}' ends before it starts.")
    if len(values) not in (1, last - first + 1):
        raise InputError(
            f"The condition '{text[:80]}' has {len(values)} values for {last - first + 1} "
            "step(s). Give one value, or one a step, with a point as the decimal mark."
        )
    for step, value in enumerate(np.broadcast_to(values, last - first + 1).tolist(), first):
        yield variable, step, value


def _steps(start: Any, end: Any, system: System, horizon: int) -> tuple[int, int]:
    """Give the first step of `start` and the last of `end`; a year or quarter may have several."""
    return _step(start, 0, system, horizon), _step(end, 1, system, horizon)


def _step(when: Any, side: int, system: System, horizon: int) -> int:
    dated = system.calendar.frequency is not None
    is_step = _STEP.fullmatch(str(when)) or (isinstance(when, numbers.Integral) and not dated)
    step = int(when) if is_step else system.calendar.span(when)[side] - system.last
    if not 1 <= step <= horizon:
        first, last = system.calendar.labels([system.last + 1, system.last + horizon])
        raise InputError(
            f"A condition at {'step ' if is_step else ''}{when} reaches outside the forecast, "
            f"which runs from step 1 ({first}) to step {horizon} ({last}). Change it or the "
            "horizon."
        )
    return step
