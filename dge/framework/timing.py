"""When shocks come and when people learn of them, and the options that can do nothing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dge.framework.script import Calibration, Level
from dge.framework.settings import Choice, Count, Setting
from dge.solvers.system import Array
from estimation.errors import InputError

if TYPE_CHECKING:
    from dge.framework.model import Model

LONGEST_HORIZON = 20_000
LARGEST_JACOBIAN = 100_000_000  # The horizon times the square of the number of variables.
DATED_SURPRISE = re.compile(r"surprises\.(0|[1-9][0-9]{0,5})\.(\w+)")

OPTIONS: dict[str, Setting] = {
    "start": Count("period in which the shocks begin", 0, 0, LONGEST_HORIZON),
    "announced": Count(
        "period in which people learn of them, at most start", 0, 0, LONGEST_HORIZON
    ),
    "surprise_at": Count(
        "period in which the surprises arrive, unforeseen", None, 0, LONGEST_HORIZON
    ),
    "horizon": Count("periods solved", 200, 1, LONGEST_HORIZON),
    "determinacy": Choice(
        "what to do if the path is not unique and stable", "require", ("require", "warn")
    ),
}


def changes(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any, Any]]:
    """Give each addition's exogenous variable, numbers, first period, and period of its news."""
    for key, numbers in settings.items():
        group, _, name = key.partition(".")
        if dated := DATED_SURPRISE.fullmatch(key):
            yield dated[2], numbers, int(dated[1]), int(dated[1])
        elif group == "surprises":
            yield name, numbers, settings["surprise_at"], settings["surprise_at"]
        elif group == "shocks":
            yield name, numbers, settings.get("start", 0), settings.get("announced", 0)


def news_dates(settings: Mapping[str, Any], levels: Sequence[Level]) -> list[int]:
    """Give the periods in which people learn something."""
    learnt = [date for *_, date in changes(settings)] + [level.learnt for level in levels]
    return sorted({0, *learnt})


def last_change(settings: Mapping[str, Any]) -> int:
    """Give the last period in which the user's additions change."""
    return max((first + np.size(v) - 1 for _, v, first, _ in changes(settings)), default=0)


def expected(
    names: Sequence[str],
    calibration: Calibration,
    settings: Mapping[str, Any],
    horizon: int,
    date: Any,
    xp: Any,
) -> Array:
    """Give the exogenous paths expected at `date`, with a last row for all later periods."""
    first_column, t = len(calibration.values) - len(names), np.arange(horizon + 1)
    paths = [xp.full(horizon + 1, value, float) for value in calibration.values[first_column:]]
    for level in calibration.levels:
        holds = (t >= level.first) & (t <= level.last) & (level.learnt <= date)
        place = level.column - first_column
        paths[place] = xp.where(holds, level.value, paths[place])
    for name, numbers, first, learnt in changes(settings):
        numbers = xp.ravel(xp.asarray(numbers, float))
        added = numbers[xp.clip(t - first, 0, len(numbers) - 1)]
        paths[names.index(name)] += xp.where((t >= first) & (learnt <= date), added, 0.0)
    return xp.stack(paths, axis=1) if paths else xp.zeros((horizon + 1, 0))


def refuse_idle(model: "Model", chosen: Mapping[str, Any]) -> None:
    """Refuse the options that cannot change the answer, and values of the wrong length."""
    system, columns = model.system, model.places
    last, next_ = ("{}(-1)", "{}(+1)") if model.deviations is None else ("last.{}", "next.{}")
    for key, value in chosen.items():
        group, name = key.partition(".")[0], key.rpartition(".")[2]
        if group in ("initial", "terminal") and "." in key:
            lengths, dated = (system.lags, last) if group == "initial" else (system.leads, next_)
            if not (length := lengths[columns[name]].max()):
                cure = "Drop it."
                if group == "initial" and system.leads[columns[name]].any():
                    cure = f"If {name} is a stock, what is inherited must be written so."
                raise InputError(
                    f"{key} can do nothing: no equation reads {dated.format(name)}. {cure}"
                )
            shape = columns[name].shape or (length,)
            if np.shape(value) not in ((), shape):
                raise InputError(f"{key} takes {shape[0]} number(s).")
        elif group in ("shocks", "surprises", "stderr") and not system.free.size:
            if len(system.variables) + system.exogenous.index(name) not in system.columns:
                raise InputError(f"{key} can do nothing: no equation reads the path of {name}.")


def check_dates(model: "Model", settings: Mapping[str, Any], chosen: Mapping[str, Any]) -> None:
    """Refuse a transition whose dates do not fit together, or that is too large."""
    horizon, width = settings["horizon"], len(model.system.variables)
    if horizon * width**2 > LARGEST_JACOBIAN:
        raise InputError(
            f"For {width:,} variables, the longest horizon is {LARGEST_JACOBIAN // width**2:,}."
        )
    if settings["announced"] > settings["start"]:
        raise InputError("announced is after start. For a surprise, set both to its period.")
    undated = [k for k in settings if k.startswith("surprises.") and not DATED_SURPRISE.match(k)]
    if bool(undated) != ("surprise_at" in settings):
        raise InputError("surprises and surprise_at, their period, go together: set both.")
    added = any(key.startswith(("shocks.", "surprises.", "start")) for key in chosen)
    if (last := last_change(settings)) + 3 > horizon and added:
        raise InputError(f"Shocks still change in period {last}: raise horizon well above it.")
    if settings["start"] and not any(key.startswith("shocks.") for key in chosen):
        raise InputError("start can do nothing: it dates the shocks, and none is set. Set one.")
    for key in chosen:
        if key.startswith("stderr."):
            raise InputError(f"{key} can do nothing here: it is for the experiment irf.")
