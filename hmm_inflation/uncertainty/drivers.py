"""What the sensitivities of both models share: outputs by name, bands, and moving estimates."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from estimation.caller import option
from estimation.errors import InputError, unknown_name
from estimation.labels import by_element, name_of, split_label
from estimation.mle.problem import Problem
from estimation.mle.profile import Axis
from estimation.results.fit import (
    AT_JUMP,
    ESTIMATED,
    FIXED,
    LOWER_BOUND,
    NOT_IDENTIFIED,
    UPPER_BOUND,
    Fit,
)
from estimation.sensitivity.derivatives import Local, Output, Subject
from estimation.sensitivity.estimates import WithSettings, shifts
from estimation.sensitivity.results import bands, sensitivity_fields, standard_errors
from hmm_inflation.uncertainty.sensitivity_results import Quantities

SETTING_LIMITS = {"theta": (0.5, 1.0), "delta": (1e-30, 0.5), "edge": (0.0, 0.1)}


def setting_axes(settings: Mapping[str, float]) -> dict[str, Axis]:
    """Offer the settings for likelihood profiles."""
    return {name: Axis(v, None, *SETTING_LIMITS[name], True) for name, v in settings.items()}


def estimable(history: Any) -> list[str]:
    """The names that ask for the sensitivity of an estimate itself."""
    return [*history.params, *by_element(history.params)] if isinstance(history, Fit) else []


def named_output(
    of: str,
    rows: Mapping[str, np.ndarray],
    months: Mapping[str, Sequence[str]],
    also: Iterable[str],
) -> Output:
    """Read ``ree``, ``sce_fixed_m[1,0]``, ``escape_probability[1990-08]`` and the like.

    `months` has the dates of the outputs that are monthly, and `also` the other valid names.
    """
    name, inside = split_label(of.replace("][", ","))
    if name not in rows:
        raise unknown_name("output", of, dict.fromkeys([*rows, *also]))
    dates = months.get(name, ())
    whole = rows[name][: len(dates)] if name in months else rows[name]
    if not whole.size:
        raise InputError(f"The series is too short to have a {name}.")
    if inside is None:
        return Output(of, whole, "month", dates) if dates else Output(of, whole, "entry")
    if inside in dates:
        return Output(of, np.array(whole[dates.index(inside)]))
    if re.fullmatch(r"-?\d{1,6}(,-?\d{1,6})*", inside):
        index = tuple(map(int, inside.split(",")))
        if len(index) <= whole.ndim and all(-n <= i < n for i, n in zip(index, whole.shape)):  # noqa: B905
            return Output(of, np.array(whole[index]), "entry")
    extent = f"indices run from {', '.join(f'0 to {n - 1}' for n in whole.shape)}"
    extent = f"months run from {dates[0]} to {dates[-1]}" if dates else extent
    reason = f"its {extent}" if whole.ndim else "it is a single number"
    raise InputError(f"There is no {of[:100]}: {reason}.")


def output_fields(subject: Subject, local: Local, output: Output) -> dict[str, Any]:
    """Give the fields of a `Sensitivity`, for an output whose rows are among `local`'s."""
    rows = output.rows.ravel()
    kinks = local.kinks(rows)
    return sensitivity_fields(subject, output, local.value[rows], local.jacobian[rows], kinks)


def spread(fit: Fit, subject: Subject, local: Local) -> np.ndarray:
    """The delta method's standard error of each of `local`'s outputs."""
    labels = list(by_element(fit.params))
    if fit.covariance.shape != (len(labels),) * 2:
        raise InputError("The fit is damaged: its covariance has the wrong shape. Fit again.")
    chosen = np.array([[name == label for label in labels] for name in subject.parameters], float)
    return standard_errors(local.jacobian, chosen @ fit.covariance @ chosen.T)


def banded_fields(fit: Fit, subject: Subject, local: Local, output: Output) -> dict[str, Any]:
    """Give `output_fields`, with bands from the fit's standard errors."""
    fields, status = output_fields(subject, local, output), by_element(fit.status)
    error = np.where(np.isnan(fields["value"]), np.nan, spread(fit, subject, local)[output.rows])
    name = name_of(output.name.replace("][", ","))
    within = (0, 1) if "probability" in name else (0 if "deficit" in name else -np.inf, np.inf)
    errors = by_element(fit.standard_errors)
    if doubtful := [f"{n} ({s})" for n, s in status.items() if s not in (ESTIMATED, FIXED)]:
        fields["warnings"] += (
            f"The bands do not allow properly for {', '.join(doubtful)}, so they may be too "
            "narrow. A likelihood profile or the posterior does.",
        )
    return fields | {
        "standard_error": error,
        "bands": bands(fields["value"], error, within),
        "standard_errors": {n: e for n, e in errors.items() if e and n in subject.parameters},
    }


def driver_fields(
    fit: Fit, problem: Problem, settings: dict[str, float], with_settings: WithSettings
) -> dict[str, Any]:
    """Give the fields of `Drivers`. A penalty counts in the Hessian, but is no month's term."""
    values, status = by_element(fit.params), np.array(list(by_element(fit.status).values()))
    x, of_free = problem.space.unconstrain(fit.params, problem.data), status[problem.space.is_free]
    x = np.select([of_free == LOWER_BOUND, of_free == UPPER_BOUND], [0, math.pi / 2], x)
    movable = np.isin(of_free, [ESTIMATED, NOT_IDENTIFIED])
    whole = dataclasses.replace(problem, contributions=problem.terms)
    by_setting, by_weight = shifts(whole, x, movable, with_settings, np.array([*settings.values()]))
    unknown = np.isin(status, [NOT_IDENTIFIED, AT_JUMP])[:, None]
    by_setting = np.where(unknown, np.nan, by_setting + 0.0)
    by_weight = np.where((status == ESTIMATED)[:, None], by_weight[:, : fit.nobs], np.nan)
    estimates = Quantities(
        labels=tuple(values),
        value=np.array(list(values.values())),
        standard_error=np.array(list(by_element(fit.standard_errors).values()), float),
        derivatives=dict(zip(settings, by_setting.T, strict=True)),
    )
    influence = dict(zip(values, -by_weight, strict=True))
    return {"estimates": estimates, "settings": settings, "influence": influence}


def estimate_fields(fit: Fit, subject: Subject, drivers: dict[str, Any], of: str) -> dict[str, Any]:
    """Give the sensitivity of an estimate, or of a vector of them, to the settings."""
    estimates = drivers["estimates"]
    rows = np.flatnonzero([of in (label, name_of(label)) for label in estimates.labels])
    jacobian = np.array(list(estimates.derivatives.values())).T[rows]
    if np.isnan(jacobian).all():
        raise InputError(
            f"{of} is {by_element(fit.status)[estimates.labels[rows[0]]]} in this fit, so it has "
            f"no derivative. Try its likelihood profile: {option('profile', of)}."
        )
    output = Output(of, rows.reshape(() if of in estimates.labels else -1), "entry")
    by_settings = dataclasses.replace(subject, parameters=drivers["settings"], warnings=())
    return sensitivity_fields(by_settings, output, estimates.value[rows], jacobian, {})
