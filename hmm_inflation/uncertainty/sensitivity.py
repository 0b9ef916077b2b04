"""How the equilibria, the escape probability and the estimates depend on what they rest on."""

import dataclasses
import math
import re
from typing import Any

import numpy as np

from estimation.errors import InputError, unknown_name
from estimation.labels import by_element, shapes_of, unflatten
from estimation.mle.problem import Problem
from estimation.mle.profile import Axis, Fitted
from estimation.results.fit import (
    AT_JUMP,
    ESTIMATED,
    FIXED,
    LOWER_BOUND,
    NOT_IDENTIFIED,
    UPPER_BOUND,
)
from estimation.sensitivity.derivatives import Local, Output, Subject
from estimation.sensitivity.estimates import Shifts, shifts
from estimation.sensitivity.results import Sensitivity, bands, sensitivity_fields, standard_errors
from hmm_inflation.equilibria import find_equilibria
from hmm_inflation.fit import Fit, Specification, estimation_problem
from hmm_inflation.history.filtering import History
from hmm_inflation.model.checks import Model, checked_model, checked_settings
from hmm_inflation.model.inputs import padded_sample
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import checked_observations
from hmm_inflation.uncertainty import sensitivity_kernels as kernels
from hmm_inflation.uncertainty.sensitivity_kernels import EQUILIBRIA, PROBABILITIES, SETTINGS
from hmm_inflation.uncertainty.sensitivity_results import FitSensitivity, Quantities

_SETTING_LIMITS = {"theta": (0.5, 1.0), "delta": (1e-30, 0.5), "edge": (0.0, 0.1)}
_ON_BOUND = (LOWER_BOUND, UPPER_BOUND)


def _model(history: History) -> Model:
    """Check the parameters again, because a saved file may have been edited."""
    return checked_model(history.params | vars(history.settings))


def _settings(history: History) -> dict[str, float]:
    return {name: getattr(history.settings, name) for name in SETTINGS}


def _title(history: History) -> str:
    return f"{history.data.title} ({history.specification})"


def history_subject(history: History) -> tuple[Subject, dict[str, np.ndarray]]:
    """Pose the model, and give the rows of each of its outputs."""
    model, sample = _model(history), padded_sample(history.data.gross)
    named = model.params | _settings(history)
    values = by_element(named)
    ceiling = largest_deficit(model.arrays.lam, model.settings.theta)
    at_ceiling = np.asarray(model.arrays.deficit >= ceiling * (1 - 1e-9))
    pinned = [f"deficit[{m}]" for m in np.flatnonzero(at_ceiling)]
    lone = [f"{name}[0]" for name in ("stay_m", "stay_v") if np.size(named[name]) == 1]
    parameters = {name: value for name, value in values.items() if name not in pinned + lone}
    equilibria = find_equilibria(model)
    found = {name: np.array(getattr(equilibria, name), float) for name in EQUILIBRIA}
    known = kernels.Known(
        sample=sample,
        settings=model.settings,
        values=np.array(list(values.values())),
        varied=np.flatnonzero([name in parameters for name in values]),
        roots=np.exp(np.concatenate([found[name] for name in EQUILIBRIA[1:]], axis=None)),
        at_ceiling=at_ceiling,
    )
    warnings = [
        f"{name} is the largest deficit with a steady state, a kink at which its derivatives are "
        "infinite. It is left out, and the other derivatives keep it on that limit."
        for name in pinned
    ]
    subject = Subject(
        title=_title(history),
        function=kernels.all_outputs,
        static=shapes_of(named),
        data=known,
        parameters=parameters,
        limits={n: (0, 1) for n in parameters if not n.startswith("sigma")} | _SETTING_LIMITS,
        warnings=tuple(warnings),
        provenance=history.provenance,
    )
    shapes = shapes_of(found | dict.fromkeys(PROBABILITIES, sample.observed))
    return subject, unflatten(np.arange(sum(math.prod(shape) for _, shape in shapes)), shapes)


def _output(of: str | None, rows: dict[str, np.ndarray], history: History, also: Any) -> Output:
    """Read ``ree``, ``sce_fixed_m[1,0]``, ``escape_probability[1990-08]`` and the like."""
    months = history.months
    if of is None:
        of = f"escape_probability[{months[int(history.escape_probability.argmax())]}]"
    name, bracket, inside = of.replace("][", ",").removesuffix("]").partition("[")
    if name not in rows:
        raise unknown_name("output", of, [*rows, *also])
    monthly = name in PROBABILITIES
    whole = rows[name][: len(months)] if monthly else rows[name]
    if not bracket:
        return Output(of, whole, "month", months) if monthly else Output(of, whole, "entry")
    if monthly and inside in months:
        return Output(of, np.array(whole[months.index(inside)]))
    if re.fullmatch(r"-?\d{1,6}(,-?\d{1,6})*", inside):
        index = tuple(map(int, inside.split(",")))
        if len(index) <= whole.ndim and all(-n <= i < n for i, n in zip(index, whole.shape)):  # noqa: B905
            return Output(of, np.array(whole[index]), "entry")
    extent = f"indices run from {', '.join(f'0 to {n - 1}' for n in whole.shape)}"
    extent = f"months run from {months[0]} to {months[-1]}" if monthly else extent
    raise InputError(f"There is no {of[:100]}: its {extent}.")


def _fields(subject: Subject, local: Local, output: Output) -> dict[str, Any]:
    rows = output.rows.ravel()
    if np.isnan(local.value[rows]).all():
        raise InputError(
            f"The equilibrium {output.name} does not exist at these parameters. "
            "To see those that do: lastro hyperinflation equilibria"
        )
    kinks = local.kinks(rows)
    return sensitivity_fields(subject, output, local.value[rows], local.jacobian[rows], kinks)


def _problem(fit: Fit, name: str | None = None, value: float = 0.0) -> Problem:
    """Pose the fit's own problem, with one more parameter held or a setting changed."""
    model, status = _model(fit), by_element(fit.status)
    fixed = {n: v for n, v in by_element(model.params).items() if status[n] == FIXED}
    settings = model.settings
    if name in SETTINGS:
        settings = checked_settings(settings, **{name: value})  # type: ignore[arg-type]
        checked_observations(fit.data.series, settings.delta)
    elif name is not None:
        fixed[name] = value
    spec = Specification(states=model.states, settings=settings, floors=fit.floors, fixed=fixed)
    return estimation_problem(fit.data.gross, spec)


def _shifts(fit: Fit) -> Shifts:
    problem, status = _problem(fit), np.array(list(by_element(fit.status).values()))
    x, of_free = problem.space.unconstrain(fit.params, problem.data), status[problem.space.is_free]
    x = np.select([of_free == bound for bound in _ON_BOUND], [0, math.pi / 2], x)
    movable = np.isin(of_free, [ESTIMATED, NOT_IDENTIFIED])
    settings = np.array(list(_settings(fit).values()))
    by_setting, by_weight = shifts(problem, x, movable, kernels.with_settings, settings)
    unknown = np.isin(status, [NOT_IDENTIFIED, AT_JUMP])[:, None]
    return Shifts(
        np.where(unknown, np.nan, by_setting + 0.0),
        np.where((status == ESTIMATED)[:, None], by_weight[:, : len(fit.months)], np.nan),
    )


def _estimate_fields(fit: Fit, subject: Subject, estimates: Quantities, of: str) -> dict[str, Any]:
    """Give the sensitivity of an estimate, or of a vector of them, to the settings."""
    rows = np.flatnonzero([of in (n, n.partition("[")[0]) for n in estimates.labels])
    jacobian = np.array(list(estimates.derivatives.values())).T[rows]
    if np.isnan(jacobian).all():
        raise InputError(
            f"{of} is {by_element(fit.status)[estimates.labels[rows[0]]]} in this fit, so it has "
            f"no derivative. Try its likelihood profile: --profile '{of}'."
        )
    output = Output(of, rows.reshape(() if of in estimates.labels else -1), "entry")
    by_settings = dataclasses.replace(subject, parameters=_settings(fit), warnings=())
    return sensitivity_fields(by_settings, output, estimates.value[rows], jacobian, {})


def sensitivity(history: History, of: str | None) -> Sensitivity:
    """Differentiate an output; for a `Fit`, also give bands and what drives the estimates."""
    subject, rows = history_subject(history)
    of = None if of is None else of.replace(" ", "")
    values = by_element(history.params)
    estimable = [*history.params, *values] if isinstance(history, Fit) else []
    output = None if of in estimable else _output(of, rows, history, dict.fromkeys(estimable))
    local = Local(subject, np.concatenate(list(rows.values()), axis=None))
    if not isinstance(history, Fit):
        assert output is not None
        return Sensitivity(**_fields(subject, local, output))

    if history.covariance.shape != (len(values),) * 2:
        raise InputError("The fit is damaged: its covariance has the wrong shape. Fit again.")
    names = list(subject.parameters)
    chosen = np.array([[name == label for label in values] for name in names], float)
    spread = standard_errors(local.jacobian, chosen @ history.covariance @ chosen.T)
    errors = np.array(list(by_element(history.standard_errors).values()), float)
    by_setting, by_weight = _shifts(history)
    estimates = Quantities(
        labels=tuple(values),
        value=np.array(list(values.values())),
        standard_error=errors,
        derivatives=dict(zip(SETTINGS, by_setting.T, strict=True)),
    )

    def quantities(places: dict[str, Any]) -> Quantities:
        places = {label: row for label, row in places.items() if np.isfinite(local.value[row])}
        at = list(places.values())
        return Quantities(
            labels=tuple(places),
            value=local.value[at],
            standard_error=spread[at],
            derivatives=dict(zip(names, local.jacobian[at].T, strict=True)),
        )

    if output is None:
        fields = _estimate_fields(history, subject, estimates, str(of))
    else:
        fields = _fields(subject, local, output)
        value = fields["value"]
        error = np.where(np.isnan(value), np.nan, spread[output.rows])
        within = (0, 1) if output.name.startswith(PROBABILITIES) else (-np.inf, np.inf)
        fields |= {"standard_error": error, "bands": bands(value, error, within)}
        fields["standard_errors"] = {
            name: float(e)
            for name, e in zip(values, errors, strict=True)
            if e > 0 and name in names
        }
    fields["warnings"] += _band_warnings(history)
    return FitSensitivity(
        **fields,
        equilibria=quantities(
            {
                f"{name}[{','.join(map(str, index))}]": row
                for name in EQUILIBRIA
                for index, row in np.ndenumerate(rows[name])
            }
        ),
        escape_probability=quantities(dict(zip(history.months, rows[PROBABILITIES[0]]))),  # noqa: B905
        estimates=estimates,
        settings=_settings(history),
        influence=dict(zip(values, -by_weight, strict=True)),
    )


def _band_warnings(fit: Fit) -> tuple[str, ...]:
    status = by_element(fit.status)
    doubtful = [f"{n} ({s})" for n, s in status.items() if s not in ("estimated", "fixed")]
    if not doubtful:
        return ()
    return (
        f"The bands do not allow properly for {', '.join(doubtful)}, so they may be too narrow. "
        "A likelihood profile, the bootstrap or the posterior does.",
    )


def fitted(fit: Fit) -> Fitted:
    """Pose the fit for likelihood profiles of its parameters and settings."""
    values, errors = by_element(fit.params), by_element(fit.standard_errors)
    status = by_element(fit.status)
    axes = {
        label: Axis(values[label], errors[label], p.lower, p.upper, status[label] == FIXED)
        for p in _problem(fit).space.parameters
        for label in p.labels
        if not (p.name.startswith("stay") and p.shape == (1,))
    }
    axes |= {n: Axis(v, None, *_SETTING_LIMITS[n], True) for n, v in _settings(fit).items()}
    return Fitted(
        title=_title(fit),
        objective=fit.objective,
        axes=axes,
        pose=lambda name, value: _problem(fit, name, float(value)),
        optima=[fit.params, *(optimum.params for optimum in fit.search.optima[1:])],
        provenance=fit.provenance,
    )
