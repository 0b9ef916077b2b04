"""Impulse responses, moments and variance shares of a model's first-order solution."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dge.analysis.check import levels_and_parameters
from dge.framework.engine import Engine
from dge.framework.experiments import Linearised, linearised, traced_responses
from dge.framework.model import Model
from dge.framework.scenario import build_scenario
from dge.solvers.moments import filtered_moments, moments
from estimation.deferred import pd
from estimation.errors import InputError, unknown_name
from estimation.results.records import Provenance, Result
from estimation.words import counted

Rows = dict[str, dict[str, float | None]]

_NOISE = 1e-12  # Of the largest response to the same shock, or the largest standard deviation.
_SUMMARY_SHOCKS = 6
_SUMMARY_VARIABLES = 12


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Responses(Result):
    """A first-order solution's answers. A moment that does not exist is None.

    Attributes
    ----------
    responses
        ``responses[shock][variable]``: deviations from the steady state, from the period of
        impact. They are of logs if `loglinear`.
    impulses
        The size of each shock: its standard deviation, less what earlier shocks explain.
    moments
        ``mean``, ``std``, ``variance`` and first ``autocorrelation``, each by variable. All but
        the mean are of the Hodrick-Prescott cycle, if `hp_filter` is not zero.
    variance_shares, forecast_shares
        By variable and shock, the share of the variance, and of the variance of the error in a
        forecast `horizon` periods ahead.
    shown, long_names
        The variables that are printed, drawn and in the next two tables; and what they mean.
    correlations, policy
        The variables' correlations, and their coefficients on lagged levels and on the shocks.
    """

    result_type = "dge.responses"

    model: str
    title: str
    horizon: int
    loglinear: bool
    hp_filter: float
    steady_state: dict[str, float]
    parameters: dict[str, float]
    impulses: dict[str, float]
    responses: dict[str, dict[str, np.ndarray]]
    moments: Rows
    variance_shares: Rows
    forecast_shares: Rows
    shown: tuple[str, ...]
    long_names: dict[str, str]
    correlations: Rows
    policy: Rows
    notes: tuple[str, ...]

    def question(self) -> str:
        """Say what the responses are."""
        size = "one standard deviation of each shock" if self.moments else "a unit impulse"
        units = "deviations of logs" if self.loglinear else "deviations, in the model's units,"
        return (
            f"First-order responses of {self.model} to {size}, over {self.horizon} "
            f"period{'s' * (self.horizon > 1)}: {units} from the steady state."
        )

    def headline(self) -> str:
        """Say what was computed, and how to read it."""
        return "\n".join([self.question(), *(f"Note: {note}" for note in self.notes)])

    def frame(self, shock: str) -> pd.DataFrame:
        """Give the responses to one shock, with a column for each variable."""
        if shock not in self.responses:
            raise unknown_name("shock", shock, self.responses)
        return pd.DataFrame(self.responses[shock]).rename_axis("period")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the responses, moments, shares, correlations, policy rules and steady state."""
        paths = pd.concat({shock: self.frame(shock) for shock in self.responses}, names=["shock"])
        tables = {"responses": paths, "moments": pd.DataFrame(self.moments, dtype=float)}
        for name in ("variance_shares", "forecast_shares", "correlations", "policy"):
            tables[name] = pd.DataFrame(getattr(self, name), dtype=float).T
        tables["steady_state"] = pd.DataFrame({"steady state": self.steady_state})
        return {name: table for name, table in tables.items() if not table.empty}

    def _summary_tables(self) -> list[pd.DataFrame]:
        names, shocks = list(self.shown[:_SUMMARY_VARIABLES]), list(self.responses)
        dates = sorted({min(t, self.horizon - 1) for t in (0, 1, 2, 4, 8, 12, 20, self.horizon)})
        tables = [
            pd.DataFrame(
                [self.responses[shock][name][dates] for name in names],
                names,
                pd.Index(dates, name=f"{shock}, in period"),
            )
            for shock in shocks[:_SUMMARY_SHOCKS]
        ]
        if self.moments:
            table = pd.DataFrame(self.moments, names, dtype=float).drop(columns="variance")
            if 1 < len(shocks) <= _SUMMARY_SHOCKS:
                shares = pd.DataFrame([self.variance_shares[n] for n in names], names, dtype=float)
                table = table.join((100 * shares).round(1).add_prefix("% from "))
            tables.append(table.round(13))
        return tables

    def summary(self) -> str:
        """Print the first variables and shocks, and say if there are more."""
        cut = len(self.shown) > _SUMMARY_VARIABLES or len(self.responses) > _SUMMARY_SHOCKS
        count = f"{len(self.steady_state)} variables and {counted(len(self.responses), 'shock')}"
        return super().summary() + cut * f"\n\nThe result and its report's tables have all {count}."


def _rows(table: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> Rows:
    cells = [[x + 0.0 if math.isfinite(x) else None for x in line] for line in table.tolist()]
    return {
        row: dict(zip(columns, line, strict=True)) for row, line in zip(rows, cells, strict=True)
    }


def _shares(parts: np.ndarray) -> np.ndarray:
    """Divide each row by its sum, unless that is only rounding."""
    total = parts.sum(axis=1, keepdims=True)
    return parts / np.where(total > _NOISE**2 * np.nan_to_num(total).max(), total, np.nan)


def _moments(engine: Engine, solved: Linearised, shown: list[int]) -> dict[str, Rows]:
    script, lagged, units = engine.model.script, engine.model.layout.lagged, solved.units
    names = engine.system.variables[: len(units)]
    arguments = solved.transition, solved.impact @ solved.impulses(0.0), lagged, len(units)
    found = raw = moments(*arguments)
    if script.hp_filter:
        found = filtered_moments(*arguments, script.hp_filter)
        engine.account.notes.append(
            f"Moments are of the Hodrick-Prescott cycle, with weight {script.hp_filter:g}."
        )
    elif (drifting := np.array(names)[np.isnan(raw.autocovariance)]).size:
        engine.account.notes.append(
            f"These have a unit root, and so no moments: {', '.join(drifting[:12])}"
            f"{', and others' * (drifting.size > 12)}."
        )
    shares, levels = _shares(found.by_shock), solved.rest.values[: len(units)]
    variance = np.diag(found.covariance)
    moving = np.where(np.isnan(shares[:, 0]), np.nan, variance)
    variance = np.where(np.isnan(moving), 0 * variance, variance) * units**2
    mean = (np.log(levels) if script.loglinear else levels) + 0 * raw.autocovariance
    table = np.array([mean, np.sqrt(variance), variance, found.autocovariance / moving])
    correlations = (found.covariance / np.sqrt(np.outer(moving, moving)))[np.ix_(shown, shown)]
    return {
        "moments": _rows(table, ("mean", "std", "variance", "autocorrelation"), names),
        "variance_shares": _rows(shares, names, solved.shocks),
        "correlations": _rows(correlations, *[[names[i] for i in shown]] * 2),
    }


def _policy(model: Model, solved: Linearised, shown: list[int]) -> Rows:
    """Give the coefficients, of levels on levels."""
    table = np.hstack([solved.transition, solved.impact])[shown]
    table[np.abs(table) < _NOISE * np.abs(table).max(initial=0)] = 0.0
    names = [*model.layout.inherited, *model.system.exogenous]
    return _rows(table, [model.system.variables[i] for i in shown], names)


def impulse_responses(
    model: Model, given: Mapping[str, Any], variables: Sequence[str] = ()
) -> Responses:
    """Solve to first order, and follow each shock."""
    if not model.system.exogenous:
        raise InputError(f"The {model.name} model has no exogenous variable to shock. Declare one.")
    if not model.has_irf:
        raise InputError("The model has an experiment of its own called irf. Rename it.")
    scenario = build_scenario(model, "irf", given=given)
    names, horizon = model.system.variables[: model.system.declared], scenario.settings["horizon"]
    for name in set(variables) - set(names):
        raise unknown_name("variable", name, names)
    shown = [names.index(name) for name in dict.fromkeys(variables or model.script.shown or names)]
    model.check_responses(horizon)
    engine = Engine(model, model.chosen(scenario))
    spread: dict[str, Any] = {"moments": {}, "variance_shares": {}, "correlations": {}}
    with np.errstate(all="ignore"):
        solved = linearised(engine, scenario.settings)
        paths = traced_responses(engine, solved, horizon)
        sizes = np.abs(paths).max(axis=0)
        paths = np.where(np.abs(paths) > 1e-3 * _NOISE * sizes.max(axis=1)[:, None], paths, 0.0)
        errors = {}
        if solved.active.size:
            spread = _moments(engine, solved, shown)
            errors = _rows(_shares(np.sum(paths**2, axis=0).T), names, solved.shocks)
    if np.count_nonzero(solved.covariance) > solved.active.size:
        engine.account.notes.append(
            "Shocks are correlated, so each also moves those declared after it (a Cholesky "
            "factor). Responses and shares depend on that order."
        )
    factor, exogenous = solved.impulses(model.script.jitter), model.system.exogenous
    return Responses(
        model=model.name,
        title=model.title,
        horizon=horizon,
        loglinear=model.script.loglinear,
        hp_filter=float(model.script.hp_filter),
        **levels_and_parameters(model, solved.rest),
        impulses={s: float(factor[exogenous.index(s), i]) for i, s in enumerate(solved.shocks)},
        responses={
            shock: dict(zip(names, paths[:, i].T, strict=True))
            for i, shock in enumerate(solved.shocks)
        },
        **spread,
        forecast_shares=errors,
        shown=tuple(names[i] for i in shown),
        long_names={n: m for n, m in model.script.meanings.items() if n in names and m != n},
        policy=_policy(model, solved, shown),
        notes=tuple(dict.fromkeys(engine.account.notes)),
        warnings=tuple(dict.fromkeys(engine.account.warnings)),
        provenance=Provenance.of(),
    )
