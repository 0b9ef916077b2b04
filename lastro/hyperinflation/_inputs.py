"""Turn what users pass as data and parameters into the model's checked inputs."""

import os
from collections.abc import Mapping
from typing import Any

import lastro.data
from estimation.caller import option
from estimation.errors import InputError, unknown_name
from estimation.results.files import parse_json_object, read_json_object, result_file
from estimation.results.records import check_format
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.model.checks import checked_model
from hmm_inflation.model.drift_parameters import checked_drift_model, is_drift
from hmm_inflation.observations import Observations, checked_observations
from hmm_inflation.published import COUNTRIES, ECONOMIES
from hmm_inflation.scenarios.basis import AnyModel
from lastro.data.sources import Source
from lastro.hyperinflation._drift import wants_drift

ParamSource = str | os.PathLike[str] | Mapping[str, Any] | ModelResult
Overrides = Mapping[str, Any] | None

_PUBLISHED = {
    name: country.params | {"reset_beliefs": country.reset_beliefs}
    for name, country in COUNTRIES.items()
} | ECONOMIES


def observations(data: Source, delta: float, reading: Mapping[str, Any]) -> Observations:
    """Read a series, and check that the model can take it."""
    return checked_observations(lastro.data.read(data, **reading), delta)


def _values(source: ParamSource) -> Mapping[str, Any]:
    if isinstance(source, ModelResult):
        return source.params | vars(source.settings)
    if isinstance(source, Mapping):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "params must be a fit, a dictionary, a JSON file or a name such as "
            f"'published:peru', not a {type(source).__name__}."
        )
    text = os.fspath(source).strip()
    if text.lower().startswith("published:"):
        name = text.partition(":")[2].lower()
        if name not in _PUBLISHED:
            raise unknown_name("published parameter set", name, _PUBLISHED)
        return _PUBLISHED[name]
    if text.startswith("{"):
        return _unwrapped(parse_json_object(text, "--params"), "--params")
    if text.lower() in _PUBLISHED and not os.path.exists(text):
        raise InputError(f"There is no file '{text}'. Did you mean published:{text.lower()}?")
    path = result_file(source)
    return _unwrapped(read_json_object(path), str(path))


def _unwrapped(found: dict[str, Any], source: str) -> Mapping[str, Any]:
    """Take the parameters and settings out of a saved result; a plain object is them."""
    if "format_version" in found:
        check_format(found, source)
    elif "params" not in found:
        return found
    params, settings = found.get("params"), found.get("settings", {})
    if not (isinstance(params, dict) and isinstance(settings, dict)):
        raise InputError(f"{source} holds no parameters of the hyperinflation model.")
    return params | settings


def checked(
    source: ParamSource, model: str | None, overrides: Overrides, **settings: Any
) -> AnyModel:
    """Find parameters and settings, apply the changes, and check that they are `model`'s."""
    if not isinstance(overrides, Mapping | None):
        raise InputError("overrides must be a dictionary, such as {'lam': 0.7}.")
    values, changes = _values(source), dict(overrides or {})
    for name, value in settings.items():
        if value is not None and changes.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, as {changes[name]} and as {value}.")
    found = "drift" if is_drift(values) else "paper" if "deficit" in values else model or "paper"
    if model is not None and wants_drift(model) != (found == "drift"):
        raise InputError(
            f"These are parameters of the {found} model. Drop {option('model', model)}, or give "
            f"a fit of the {model} model."
        )
    return (checked_drift_model if found == "drift" else checked_model)(values, changes)
