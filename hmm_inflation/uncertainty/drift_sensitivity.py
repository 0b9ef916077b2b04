"""How what the drift model reads from a series depends on its parameters and settings."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.labels import by_element, name_of, shapes_of, unflatten
from estimation.mle.problem import Problem
from estimation.mle.profile import Fitted
from estimation.sensitivity.derivatives import Local, Subject
from estimation.sensitivity.results import Sensitivity
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.history import DEFICIT_UNITS, DriftHistory
from hmm_inflation.drift.problem import Inputs, drift_problem, sample_of
from hmm_inflation.model import drift, drift_likelihood
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_likelihood import DriftSample
from hmm_inflation.model.drift_parameters import SETTINGS, drift_settings
from hmm_inflation.model.inputs import Settings
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import checked_observations
from hmm_inflation.uncertainty import drivers
from hmm_inflation.uncertainty.sensitivity_results import DriftSensitivity

_YEAR = 12
_UNITS = dict.fromkeys(["deficit", "filtered_deficit"], f"as a {DEFICIT_UNITS}") | {
    "belief": "% a month"
}
_KNOWN_STATES = (
    "These bands show only what the parameters' standard errors do to a mean. They leave out the "
    "uncertainty about the deficit at given parameters, which is often larger. The posterior has "
    "both."
)


class _Outputs(NamedTuple):
    """Deficits are means, as shares of the largest that can last; beliefs are % a month."""

    deficit: Any
    filtered_deficit: Any
    deficit_ratio: Any  # from month 13 on: its second year's mean over that of the year before
    belief: Any
    reset_probability: Any  # given all the data
    largest_deficit: Any


def _outputs(shapes: Any, point: Array, sample: DriftSample) -> Array:
    values = unflatten(point, shapes)
    settings = Settings(**{name: values.pop(name) for name in SETTINGS})
    params = DriftParams(**values)
    forward = drift_likelihood.run_filter(params, sample, settings)
    smoothed = drift_likelihood.smooth(params, forward)
    most = largest_deficit(params.lam, settings.theta)
    shares = drift.ladder(params.lam, settings.theta) / most
    deficit = smoothed.sum(axis=2) @ shares
    years = jnp.convolve(deficit, np.ones(_YEAR), "valid")
    outputs = _Outputs(
        deficit=deficit,
        filtered_deficit=forward.filtered.sum(axis=2) @ shares,
        deficit_ratio=jnp.pad(years[2 * _YEAR :] / years[: -2 * _YEAR], (0, 3 * _YEAR - 1)),
        belief=100 * (forward.belief_now - 1),
        reset_probability=(smoothed * forward.reform_share).sum(axis=(1, 2)),
        largest_deficit=most[None],
    )
    return jnp.concatenate(outputs)


def _settings(history: DriftHistory) -> dict[str, float]:
    return {name: getattr(history.settings, name) for name in SETTINGS}


def _with_settings(data: Inputs, values: Array) -> Inputs:
    changes: dict[str, Any] = dict(zip(SETTINGS, values, strict=True))
    return data._replace(settings=dataclasses.replace(data.settings, **changes))


def sensitivity(history: DriftHistory, of: str | None) -> Sensitivity:
    """Differentiate an output, by default the last month's deficit; see `_Outputs` for all.

    For a `DriftFit`, also give bands and what drives the estimates.
    """
    named, sample = history.model.params | _settings(history), sample_of(history.data)
    values = by_element(named)
    shares = [name for name in values if name.startswith(("lam", "gain", "jump", "stay_v"))]
    of = f"deficit[{history.months[-1]}]" if of is None else of.replace(" ", "")
    units = _UNITS.get(name_of(of))
    subject = Subject(
        title=f"{history.data.title} ({'; '.join(filter(None, [history.specification, units]))})",
        function=_outputs,
        static=shapes_of(named),
        data=sample,
        parameters=values,
        limits=dict.fromkeys(shares, (0, 1)) | drivers.SETTING_LIMITS,
        warnings=history.warnings,
        provenance=history.provenance,
    )
    months = dict.fromkeys(_Outputs._fields[:-1], history.months)
    places = np.arange(len(months) * len(sample.observed)).reshape(len(months), -1)
    rows = dict(zip(months, places, strict=True)) | {"largest_deficit": np.array(places.size)}
    months["deficit_ratio"] = history.months[_YEAR : 1 - 2 * _YEAR]
    estimable = drivers.estimable(history)

    if of not in estimable:
        output = drivers.named_output(of, rows, months, estimable)
        local = Local(subject, output.rows.ravel())
        output = output._replace(rows=np.arange(output.rows.size).reshape(output.rows.shape))
    if not isinstance(history, DriftFit):
        return Sensitivity(**drivers.output_fields(subject, local, output))
    problem = history._problem()
    problem = dataclasses.replace(problem, data=problem.data._replace(sample=sample))
    moving = drivers.driver_fields(history, problem, _settings(history), _with_settings)
    if of in estimable:
        fields = drivers.estimate_fields(history, subject, moving, of)
    else:
        fields = drivers.banded_fields(history, subject, local, output)
        fields["warnings"] += (_KNOWN_STATES,) * of.startswith(("deficit", "filtered"))
    fields["warnings"] += (
        "The rungs of the ladder move with theta and lam, which can ripple the likelihood. The "
        "estimates' derivatives then hold only for tiny changes: check with a profile of theta.",
    )
    return DriftSensitivity(**fields | moving, months=history.months)


def fitted(fit: DriftFit) -> Fitted:
    """Pose the fit for profiles of its objective, in its parameters and in theta and delta."""
    own = Fitted.of(fit, fit._problem(), fit._optima())

    def pose(name: str, value: float) -> Problem:
        if name not in SETTINGS:
            return own.pose(name, value)
        settings = drift_settings(**_settings(fit) | {name: float(value)})
        data = checked_observations(fit.data.series, settings.delta)
        return drift_problem(data, dataclasses.replace(fit.spec, settings=settings))

    axes = {**own.axes, **drivers.setting_axes(_settings(fit))}
    return dataclasses.replace(own, axes=axes, pose=pose)
