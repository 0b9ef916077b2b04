"""Turn what users pass as data and parameters into the model's checked inputs."""

import os
from collections.abc import Mapping
from typing import Any

import lastro.data
from estimation.errors import InputError, unknown_name
from estimation.results.files import parse_json_object, read_json_object, result_file
from estimation.results.records import check_format
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.model.checks import Model, checked_model
from hmm_inflation.observations import Observations, checked_observations
from hmm_inflation.published import COUNTRIES, ECONOMIES

ParamSource = str | os.PathLike[str] | Mapping[str, Any] | ModelResult

_PUBLISHED = {
    name: country.params | {"reset_beliefs": country.reset_beliefs}
    for name, country in COUNTRIES.items()
} | ECONOMIES


def observations(data: Any, delta: float, reading: Mapping[str, Any]) -> Observations:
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


def model(source: ParamSource, overrides: Mapping[str, Any] | None, **settings: Any) -> Model:
    """Find a model's parameters and settings, apply the changes, and check them."""
    changes = dict(overrides or {})
    for name, value in settings.items():
        if value is not None and changes.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, as {changes[name]} and as {value}.")
    return checked_model(_values(source), changes)
