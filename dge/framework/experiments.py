"""What can be asked of a user's model: its steady state, a transition, or impulse responses."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dge.framework import timing
from dge.framework.engine import Engine
from dge.framework.path_search import Found, Stage, near_rest, search_path
from dge.framework.plugin import Outputs
from dge.framework.script import Calibration
from dge.solvers.first_order import impulses, responses
from dge.solvers.settling import settling_warnings, terminal_gap
from dge.solvers.sparse.paths import Inputs, split
from dge.solvers.sparse.steady import Rest, find_rest
from dge.solvers.system import Array
from estimation.errors import InputError
from estimation.labels import unflatten

Settings = Mapping[str, Any]


def _named(engine: Engine, columns: Array, shock: str | None = None) -> dict[str, Array]:
    """Name the columns along the last axis, or the variables' responses to a `shock`."""
    model, n = engine.model, len(engine.system.variables)
    if shock is None:
        places = model.places | {x: np.array(n + i) for i, x in enumerate(engine.system.exogenous)}
    else:
        places = {model.response_name(name, shock): at for name, at in model.places.items()}
    return {name: columns[..., at] for name, at in places.items() if engine.only in (None, name)}


def describe_rest(engine: Engine, rest: Rest) -> list[str]:
    """Say which variables have no steady state of their own."""
    names, notes = np.array(engine.system.variables), []
    if rest.pins.size:
        notes.append(
            f"The equations leave the level of {', '.join(names[rest.pins])} open at rest, as a "
            "unit root does, so the steady state keeps the value given or guessed for it."
        )
    if (growing := np.flatnonzero(rest.growth)).size:
        rates = [
            f"{names[i]} by {f'{100 * np.expm1(g):.4g}%' if rest.geometric else f'{g:.4g}'}"
            for i, g in zip(growing[:8], rest.growth[growing], strict=False)
        ]
        notes.append(
            f"The model has a trend. Each period, these change: {', '.join(rates)}"
            f"{', and others' * (growing.size > 8)}. Their baseline is the level before period 0."
        )
    return notes


def baseline(engine: Engine) -> tuple[Calibration, Rest]:
    """Give the model's numbers, and its steady state."""
    calibration = engine.calibrate()
    rest = engine.settle(engine.guess(calibration.values, calibration.parameters))
    engine.account.notes += engine.find(lambda: describe_rest(engine, rest))
    return calibration, rest


def steady_state(engine: Engine, settings: Settings) -> Outputs:
    """Give the steady states before and after the shocks."""
    xp, before = engine.xp, baseline(engine)[1]
    added = [xp.ravel(xp.asarray(settings[f"shocks.{n}"]))[-1] for n in engine.system.exogenous]
    final = before.exogenous + xp.asarray(added, float)

    def search() -> Rest:
        if not np.any(added):
            return before
        after = find_rest(
            engine.system, dataclasses.replace(before, exogenous=final), before=before
        )
        engine.record(after)
        return after

    after = engine.follow(engine.find(search), before.parameters, final, before.values)
    return Outputs(
        _named(engine, after.columns), _named(engine, before.columns), {}, {}, engine.account
    )


def _overlaid(engine: Engine, rows: Array, settings: Settings, group: str) -> tuple[Array, Array]:
    """Put the user's `initial` or `terminal` values in `rows`, and say in which columns."""
    xp, (count, width) = engine.xp, rows.shape
    touched = np.zeros(width, bool)
    for name, columns in engine.model.places.items():
        if (key := f"{group}.{name}") in settings:
            value, chosen = xp.asarray(settings[key], float), np.isin(np.arange(width), columns)
            if columns.ndim:
                value = xp.broadcast_to(value, columns.shape) @ np.eye(width)[columns]
            elif value.ndim:  # A number for each period that the equations reach.
                spare = count - len(value)
                value = xp.pad(value, (spare, 0) if group == "initial" else (0, spare))[:, None]
            rows, touched = xp.where(chosen, value, rows), touched | chosen
    return rows, touched


def _history(engine: Engine, calibration: Calibration, start: Rest) -> Array:
    """Give every column in the periods before the first."""
    xp, lags = engine.xp, max(engine.system.lags.max(), 1)
    if calibration.history is None:
        return xp.hstack([start.line(np.arange(1 - lags, 1)), xp.tile(start.exogenous, (lags, 1))])
    given, columns = calibration.history, range(len(calibration.values))
    return xp.asarray([[given.get((c, t), 0.0) for c in columns] for t in range(-lags, 0)], float)


def _inputs(engine: Engine, stage: Stage, found: Found, anchor: Rest | None) -> Inputs:
    """Pose again a stage that was solved, with its ending as a function of the settings."""
    ending, origin = found.ending, stage.origin
    if ending.rest is None or not (stage.system.looks_ahead or stage.system.at_rest.any()):
        return stage.inputs(ending, origin)
    literal = ending.kind == "values"
    unread = (ending.kind == "flat" or (literal and anchor is None)) and not ending.required
    if unread and (literal or not stage.system.at_rest.any()):
        return stage.inputs(ending, origin)
    final = engine.follow(ending.rest, origin.parameters, stage.exogenous[-1])
    if ending.required:
        engine.confirm(lambda: final.slopes(stage.system, len(stage.past)), len(stage.system.free))
    if literal and anchor is not None:  # Only a lasting change moves the model's own values.
        move = final.values - engine.follow(ending.rest, origin.parameters, origin.exogenous).values
        return stage.inputs(ending, dataclasses.replace(origin, values=origin.values + move))
    return stage.inputs(ending, origin if literal else final)


def transition(
    horizon: int, terminal: str, strict: bool, engine: Engine, settings: Settings
) -> Outputs:
    """Solve from period 0, and again from each date at which news arrives."""
    xp, system, n = engine.xp, engine.system, len(engine.system.variables)
    if engine.model.script.periods is None:
        calibration, origin = baseline(engine)
        calibration, start = calibration._replace(values=origin.columns), origin
        anchor: Rest | None = engine.find(lambda: origin)
    else:
        calibration = engine.calibrate()
        origin = start = engine.guess(calibration.values, calibration.parameters)
        if calibration.initial is not None:
            start = engine.guess(calibration.initial, calibration.parameters)
        anchor = engine.find(lambda: near_rest(system, origin) if system.looks_ahead else None)
    if (late := max((level.last for level in calibration.levels), default=0)) >= horizon:
        raise InputError(f"The model's own shocks last until period {late}: raise horizon.")
    before = _overlaid(engine, _history(engine, calibration, start), settings, "initial")[0]
    given, fixed = _overlaid(engine, xp.zeros((system.leads.max(), n)), settings, "terminal")
    path, p = origin.line(np.arange(1, horizon + 1)), origin.parameters
    quiet = xp.tile(origin.exogenous, (horizon + 1, 1))
    history = _history(engine, calibration._replace(history=None), origin)
    known = Stage(system, origin, history, quiet, 0, path, fixed, given)
    growing = engine.find(lambda: origin.growth != 0)
    for date in settings["_news"]:
        exogenous = timing.expected(system.exogenous, calibration, settings, horizon, date, xp)
        stage = Stage(system, origin, before, exogenous, date, path, fixed, given)
        guess = xp.append(path, p[system.free])
        found = engine.find(
            functools.partial(search_path, engine, stage, guess, known, anchor, terminal, strict)
        )
        x = engine.refine(
            found.system, found.x, functools.partial(_inputs, engine, stage, found, anchor)
        )
        path, p = split(system, x, path.shape, origin.parameters, xp)
        known = stage
        growing = growing | (found.ending.rest is not None and found.ending.rest.growth != 0)
    stable = found.ending.stable
    engine.find(
        lambda: _assess(engine, path, growing, max(late, timing.last_change(settings)), stable)
    )
    paths = _named(engine, xp.hstack([path, known.exogenous[:-1]]))
    scalars = {system.parameters[i]: p[i] for i in system.free}
    levels = _named(engine, origin.columns), _named(engine, start.columns)
    return Outputs(*levels, paths, scalars, engine.account)


def _assess(
    engine: Engine, path: np.ndarray, growing: np.ndarray, last_change: int, stable: bool
) -> None:
    """Flag a path that explodes, or a horizon that is too short. A trend is neither."""
    system, shapes = engine.system, engine.model.shapes
    trends = unflatten(growing, shapes)
    paths = {name: v for name, v in unflatten(path, shapes).items() if not trends[name].any()}
    if paths and len(path) > 2:
        engine.account.more["terminal_gap"] = terminal_gap(paths)
        doubts = settling_warnings(paths, last_change=last_change, can_explode=not stable)
        ending_matters = np.ptp(path[:, system.leads[: path.shape[1]] > 0], axis=0).any()
        engine.account.warnings += [d for d in doubts if ending_matters or "explodes" in d]


class Linearised(NamedTuple):
    """A first-order solution: ``x(t) = transition @ x(t-1)[lagged] + impact @ e(t)``.

    `shocks` are the `active` ones, which have a variance, or else all. Times `units`, the user's
    variables are as they are reported.
    """

    rest: Rest
    covariance: Array
    shocks: tuple[str, ...]
    transition: Array
    impact: Array
    units: Array
    active: np.ndarray

    def impulses(self, jitter: float) -> Array:
        """Give the exogenous variables' values in each shock's impulse, as a column."""
        if not self.active.size:
            return np.eye(len(self.shocks))
        return impulses(self.covariance, jitter, self.rest.xp)[:, self.active]


def _covariance(engine: Engine, covariance: Array, settings: Settings) -> Array:
    """Apply the user's standard deviations, and keep the correlations."""
    xp, names = engine.xp, engine.system.exogenous
    if not any(f"stderr.{name}" in settings for name in names):
        return covariance
    idle = xp.diag(covariance) <= 0
    old = xp.sqrt(xp.where(idle, 1.0, xp.diag(covariance)))
    new = xp.asarray([settings.get(f"stderr.{n}", old[i] * ~idle[i]) for i, n in enumerate(names)])
    return (covariance + xp.diag(idle * 1.0)) * xp.outer(new / old, new / old)


def _active(engine: Engine, covariance: np.ndarray, rest: Rest) -> np.ndarray:
    """Check what responses need, and give the shocks that have a variance."""
    system, levels = engine.system, rest.values[: engine.system.declared]
    if not np.isfinite(covariance).all():
        raise InputError("A shock's variance is not a number. Give its parameters values.")
    sizes = np.sqrt(np.where(np.diag(covariance) == 0, 1.0, np.abs(np.diag(covariance))))
    if np.linalg.eigvalsh(covariance / np.outer(sizes, sizes))[0] < -5e-15 * len(sizes):
        raise InputError(
            "The shocks' variances and correlations are impossible: some combination of them "
            "would have a negative variance. Lower the correlations."
        )
    if engine.model.script.loglinear and (levels <= 0).any():
        raise InputError(
            f"loglinear takes logs, but the steady state of {system.variables[levels.argmin()]} "
            f"is {levels.min():.4g}. Drop the option, and define the logs that you want."
        )
    return np.flatnonzero(np.diag(covariance) > 0)


def linearised(engine: Engine, settings: Settings) -> Linearised:
    """Solve to first order. If no shock has a variance, each gets an impulse of 1."""
    xp, script, names = engine.xp, engine.model.script, engine.system.exogenous
    calibration, rest = baseline(engine)
    covariance = _covariance(engine, xp.asarray(calibration.covariance, float), settings)
    active = engine.find(lambda: _active(engine, covariance, rest))
    transition, impact = engine.rule(rest)
    if active.size:
        names = tuple(names[i] for i in active)
    else:
        engine.account.warnings.append(
            "No shock has a standard deviation, so each response is to an impulse of 1, and "
            f"there are no moments. Declare the shocks in the model, or set stderr.{names[0]}."
        )
    levels = rest.values[: engine.system.declared]
    units = 1 / levels if script.loglinear else np.ones(len(levels))
    return Linearised(rest, covariance, names, transition, impact, units, active)


def traced_responses(engine: Engine, solved: Linearised, horizon: int) -> Array:
    """Give the responses of the user's variables: (horizon, shocks, variables)."""
    lagged, count = engine.model.layout.lagged, len(solved.units)
    first = solved.impact @ solved.impulses(engine.model.script.jitter)
    found = responses(solved.transition, first, lagged, horizon, engine.xp)[:, :count]
    trend = solved.rest.factors(np.arange(1, horizon + 1))[:, None, :count]
    return found.swapaxes(1, 2) * solved.units * trend


def irf(horizon: int, engine: Engine, settings: Settings) -> Outputs:
    """Give each variable's response to each shock, as a path with Dynare's name: ``y_e``."""
    solved = linearised(engine, settings)
    found = traced_responses(engine, solved, horizon)
    paths: dict[str, Array] = {}
    for i, shock in enumerate(solved.shocks):
        paths |= _named(engine, found[:, i], shock)
    levels = _named(engine, solved.rest.columns)
    return Outputs(levels, levels, paths, {}, engine.account)
