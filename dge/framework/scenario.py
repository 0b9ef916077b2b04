"""Turn a user's choices into a checked scenario."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dge.framework.plugin import Plugin, Scenario
from estimation.deferred import pd
from estimation.errors import InputError, unknown_name


def flatten(*groups: Mapping[str, Any] | None) -> dict[str, Any]:
    """Join groups of settings; ``{"shocks": {"gc": 1}}`` becomes ``{"shocks.gc": 1}``."""
    flat: dict[str, Any] = {}
    for group in groups:
        if group is not None and not isinstance(group, Mapping):
            raise InputError(
                f"Parameters and options are given as names with values, not {repr(group)[:100]}."
            )
        for name, value in (group or {}).items():
            items = [(str(name), value)]
            if isinstance(value, Mapping):
                items = [(f"{name}.{inner}", item) for inner, item in flatten(value).items()]
            for key, item in items:
                if key in flat:
                    raise InputError(f"{key} is given twice. Keep one.")
                flat[key] = item
    return flat


def _some(names: list[str]) -> str:
    return ", ".join(names[:30]) + ", ..." * (len(names) > 30)


def _require_known(model: Plugin, name: str, known: list[str]) -> None:
    if name in known:
        return
    if members := [other for other in known if other.startswith(f"{name}.")]:
        raise InputError(f"{name} is a group of settings: set one of {_some(members)}.")
    raise unknown_name(f"parameter or option of the {model.name} model", name, known)


def build_scenario(
    model: Plugin,
    experiment: str | None,
    calibration: str | None = None,
    given: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    name: str | None = None,
) -> Scenario:
    """Lay the calibration, the experiment and the `given` settings over the defaults."""
    experiment = model.default_experiment(given or {}) if experiment is None else experiment
    if experiment is None:
        raise InputError(f"Name an experiment. Choose from: {', '.join(model.experiments)}.")
    if not isinstance(experiment, str) or experiment not in model.experiments:
        raise unknown_name("experiment", experiment, model.experiments)
    calibration = next(iter(model.calibrations)) if calibration is None else calibration
    if not isinstance(calibration, str) or calibration not in model.calibrations:
        raise unknown_name("calibration", calibration, model.calibrations)

    chosen = model.experiments[experiment]
    known = model.kinds([*chosen.preset, *(given or {})])
    every = [name for name in known if name not in model.parameters]
    options = list(every if chosen.options is None else chosen.options)
    kinds = {**model.parameters, **{option: known[option] for option in options}}
    checked = {}
    for key, value in (given or {}).items():
        _require_known(model, key, list(known))
        if key not in kinds:
            takes = f"Its options are: {_some(options)}." if options else "It has no options."
            raise InputError(f"{key} does not apply to the experiment {experiment}. {takes}")
        checked[key] = kinds[key].check(key, value)

    layers = {**model.calibrations[calibration], **chosen.preset, **checked}
    layers |= model.implied(layers)
    values = {key: layers.get(key, kind.default) for key, kind in kinds.items()}
    return Scenario(
        model=model,
        calibration=calibration,
        experiment=experiment,
        settings={key: value for key, value in values.items() if value is not None},
        given=checked,
        tables=dict(tables or {}),
        name=name or experiment,
    )


def with_settings(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Give the same scenario with some settings changed."""
    return build_scenario(
        scenario.model,
        scenario.experiment,
        scenario.calibration,
        {**scenario.given, **changes},
        scenario.tables,
        scenario.name,
    )
