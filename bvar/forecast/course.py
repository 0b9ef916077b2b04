"""What a forecast takes as given: where it starts, the exogenous paths, and the conditions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bvar.conditioning import Conditions
from bvar.dynamics import Start
from bvar.fit.system import System
from bvar.sample import complete_runs
from estimation.caller import option
from estimation.conditions import Restrictions, Written, read_conditions
from estimation.errors import InputError

_LONGEST_LEAD = 60
_NO_EFFECT = 1e-10  # relative to the effect of all shocks


class Course(NamedTuple):
    """The steps to be taken.

    If the sample's last rows have gaps, the path starts before them, at steps below 1. Their
    `observed` values are then conditions that all the shocks of those steps may meet.
    """

    start: Start
    observed: tuple[Conditions, ...]

    @property
    def lead(self) -> int:
        """How many steps lie inside the sample."""
        return int((self.start.steps < 1).sum())

    def imposing(self, wanted: Restrictions, shocks: Sequence[int]) -> Conditions:
        """State conditions for the kernels, with zeros for the targets that have only a range."""
        lead, count = self.lead, wanted.points.shape[1]
        aggregated = any(target.aggregate for target in wanted.targets)
        return Conditions(
            steps=np.array([target.last - 1 + lead for target in wanted.targets], int),
            variables=wanted.variables,
            values=np.pad(wanted.values, (0, len(wanted) - len(wanted.values))),
            allowed=np.outer(self.start.steps > 0, np.isin(range(count), shocks)).astype(float),
            weights=np.pad(wanted.weights, [(0, 0), (lead, 0)]) if aggregated else None,
        )


def course_of(system: System, future_exog: np.ndarray) -> Course:
    """Plan a forecast with a step for each row of the exogenous variables' (H, m) values."""
    lead = int(complete_runs(system.values, system.lags)[::-1].argmax())
    if lead > _LONGEST_LEAD:
        raise InputError(
            f"The data have gaps all through their last {lead} rows. End the sample at "
            f"{system.calendar.label(system.last - lead)}, or leave the incomplete series out."
        )
    steps, first = np.arange(1 - lead, len(future_exog) + 1), len(system.values) - lead
    window = (system.values[first - system.lags : first] - system.centre)[::-1].ravel()
    past, exog = system.exog.to_numpy()[: len(system.values)], None
    if past.size:
        exog = np.vstack([past[first:], future_exog]) - past.mean(axis=0)
    rows, columns = np.nonzero(~np.isnan(system.values[first:]))
    allowed = np.outer(steps < 1, np.ones(len(system.names)))
    observed = Conditions(rows, columns, system.values[first + rows, columns], allowed)
    return Course(Start(window, steps, exog, system.design.centre), (observed,) if lead else ())


def read_future(
    system: System, horizon: int, conditions: Written = None, exog: Written = None
) -> tuple[Restrictions, np.ndarray]:
    """Give the conditions on the series, and the (H, m) values of the exogenous variables.

    Those come from `exog`, from conditions that name them, or else from the data's later rows.
    """
    rows, count = len(system.values), len(system.names)
    if not system.exog.size:
        if exog is not None:
            raise InputError("This VAR has no exogenous variables, so it takes no future values.")
        return read_conditions(conditions, system.sample, horizon), np.zeros((horizon, 0))
    past = system.exog.iloc[:rows]
    both = read_conditions(conditions, pd.concat([system.sample, past], axis=1), horizon)
    if isinstance(exog, pd.Series):
        exog = {past.columns[0] if exog.name is None else str(exog.name): exog}
    future = system.exog.reset_index(drop=True).reindex(range(rows, rows + horizon)).to_numpy()
    for given, first in ((both, count), (read_conditions(exog, past, horizon), 0)):
        if any(c.aggregate or c.lower < c.upper for c in given.conditions if c.variable >= first):
            raise InputError(
                "An exogenous variable takes a value for each step, not a mean or range."
            )
        future = np.where(np.isnan(given.points[:, first:]), future, given.points[:, first:])
    for step, column in np.argwhere(np.isnan(future))[:1]:
        name, last = past.columns[column], past.iloc[-1, column]
        raise InputError(
            f"The forecast needs the exogenous variable '{name}' in "
            f"{system.calendar.label(rows + step)}. Give its path, as in "
            f"{option('exog', f'{name}={last:.4g}', flag='future')}, or add rows to the data "
            "in which only the exogenous variables have values."
        )
    return both.of_first(count), future


def describe_target(wanted: Restrictions, index: int, names: Sequence[str]) -> str:
    """Name what a condition is on."""
    target = wanted.targets[index]
    return (
        wanted.labels[index]
        if target.aggregate
        else f"{names[target.variable]} at step {target.last}"
    )


def moves_every_target(
    wanted: Restrictions,
    allowed: Any,
    responses: np.ndarray,
    names: Sequence[str],
    shock_names: Sequence[str],
) -> bool:
    """Say whether the allowed shocks move each target on its own. For equalities, insist on it.

    `responses` are those of `conditioning.reach`.
    """
    scaled = responses / np.abs(responses).max(axis=(1, 2), keepdims=True)
    usable = (scaled * allowed).reshape(len(responses), -1)
    independent = np.abs(np.diag(np.linalg.qr(usable.T, mode="r"))) > _NO_EFFECT
    if independent[: len(wanted.values)].all():
        return bool(independent.all())
    stuck = int(independent.argmin())
    variable, step = wanted.targets[stuck].variable, wanted.targets[stuck].last
    shocks = np.flatnonzero(allowed[-1]).tolist()
    via, name = " and ".join(shock_names[shock] for shock in shocks), names[variable]
    if step == 1 and variable < shocks[0] and shock_names == names:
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
    raise InputError(
        f"The condition on {describe_target(wanted, stuck, names)} cannot be met: {reason}"
    )
