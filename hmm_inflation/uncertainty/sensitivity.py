"""How the equilibria, the escape probability and the estimates depend on what they rest on."""

import dataclasses
import math
from typing import Any

import numpy as np

from estimation.errors import InputError
from estimation.labels import by_element, shapes_of, unflatten
from estimation.mle.problem import Problem
from estimation.mle.profile import Fitted
from estimation.sensitivity.derivatives import Local, Subject
from estimation.sensitivity.results import Sensitivity
from hmm_inflation.equilibria import find_equilibria
from hmm_inflation.fit import Fit
from hmm_inflation.history.filtering import History
from hmm_inflation.model.checks import Model, checked_model, checked_settings
from hmm_inflation.model.inputs import padded_sample
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.uncertainty import drivers
from hmm_inflation.uncertainty import sensitivity_kernels as kernels
from hmm_inflation.uncertainty.sensitivity_kernels import EQUILIBRIA, PROBABILITIES, SETTINGS
from hmm_inflation.uncertainty.sensitivity_results import FitSensitivity, Quantities


def _model(history: History) -> Model:
    """Check the parameters again, because a saved file may have been edited."""
    return checked_model(history.params | vars(history.settings))


def _settings(history: History) -> dict[str, float]:
    return {name: getattr(history.settings, name) for name in SETTINGS}


def _title(history: History) -> str:
    return f"{history.data.title} ({history.specification})"


def _lone_states(history: History) -> list[str]:
    return [f"{name}[0]" for name in ("stay_m", "stay_v") if np.size(history.params[name]) == 1]


def history_subject(history: History) -> tuple[Subject, dict[str, np.ndarray]]:
    """Pose the model, and give the rows of each of its outputs."""
    model, sample = _model(history), padded_sample(history.data.gross)
    named = model.params | _settings(history)
    values = by_element(named)
    ceiling = largest_deficit(model.arrays.lam, model.settings.theta)
    at_ceiling = np.asarray(model.arrays.deficit >= ceiling * (1 - 1e-9))
    pinned = [f"deficit[{m}]" for m in np.flatnonzero(at_ceiling)]
    lone = _lone_states(history)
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
        limits={n: (0, 1) for n in parameters if not n.startswith("sigma")}
        | drivers.SETTING_LIMITS,
        warnings=tuple(warnings),
        provenance=history.provenance,
    )
    shapes = shapes_of(found | dict.fromkeys(PROBABILITIES, sample.observed))
    return subject, unflatten(np.arange(sum(math.prod(shape) for _, shape in shapes)), shapes)


def sensitivity(history: History, of: str | None) -> Sensitivity:
    """Differentiate an output; for a `Fit`, also give bands and what drives the estimates."""
    subject, rows = history_subject(history)
    riskiest = history.months[int(history.escape_probability.argmax())]
    of = f"escape_probability[{riskiest}]" if of is None else of.replace(" ", "")
    months, estimable = dict.fromkeys(PROBABILITIES, history.months), drivers.estimable(history)
    output = None if of in estimable else drivers.named_output(of, rows, months, estimable)
    local = Local(subject, np.concatenate(list(rows.values()), axis=None))
    if output is not None and np.isnan(local.value[output.rows]).all():
        raise InputError(
            f"The equilibrium {output.name} does not exist at these parameters. "
            "To see those that do: lastro hyperinflation equilibria"
        )
    if not isinstance(history, Fit):
        assert output is not None
        return Sensitivity(**drivers.output_fields(subject, local, output))

    spread = drivers.spread(history, subject, local)
    moving = drivers.driver_fields(
        history, history._problem(), _settings(history), kernels.with_settings
    )

    def quantities(places: dict[str, Any]) -> Quantities:
        places = {label: row for label, row in places.items() if np.isfinite(local.value[row])}
        at = list(places.values())
        return Quantities(
            labels=tuple(places),
            value=local.value[at],
            standard_error=spread[at],
            derivatives=dict(zip(subject.parameters, local.jacobian[at].T, strict=True)),
        )

    if output is None:
        fields = drivers.estimate_fields(history, subject, moving, of)
    else:
        fields = drivers.banded_fields(history, subject, local, output)
    return FitSensitivity(
        **fields | moving,
        equilibria=quantities(by_element({name: rows[name] for name in EQUILIBRIA})),
        escape_probability=quantities(dict(zip(history.months, rows[PROBABILITIES[0]]))),  # noqa: B905
    )


def fitted(fit: Fit) -> Fitted:
    """Pose the fit for likelihood profiles of its parameters and settings."""
    own, spec = Fitted.of(fit, fit._problem(), fit._optima()), fit.spec

    def pose(name: str, value: float) -> Problem:
        change: dict[str, Any] = {name: float(value)}
        if name not in SETTINGS:  # A held deficit narrows lam's range, so the space is made anew.
            return fit._problem(dataclasses.replace(spec, fixed={**spec.fixed, **change}))
        settings = checked_settings(spec.settings, **change)
        return fit._problem(dataclasses.replace(spec, settings=settings))

    axes = {name: axis for name, axis in own.axes.items() if name not in _lone_states(fit)}
    axes |= drivers.setting_axes(_settings(fit))
    return dataclasses.replace(own, title=_title(fit), axes=axes, pose=pose)
