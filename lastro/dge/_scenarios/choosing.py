"""Work out what a user's arguments name: a model, an experiment, a scenario file."""

import contextlib
import os
import re
import runpy
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dge.examples import EXAMPLES
from dge.framework.model import Model
from dge.framework.plugin import Plugin, Scenario
from dge.framework.registry import BUILT_IN, find_model
from dge.framework.scenario import build_scenario
from estimation.caller import option
from estimation.errors import InputError, unknown_name
from lastro.dge._scenarios.files import ScenarioFile, read_scenario

Source = str | os.PathLike[str]

_DYNARE = (".mod", ".dyn")


def is_file(word: object) -> bool:
    """Tell a path from the name of a model or an experiment."""
    if not isinstance(word, str):
        return isinstance(word, os.PathLike)
    return any(mark in word for mark in "./\\")


def names_a_model(word: object) -> bool:
    """Tell a model, its name or its file from a scenario file."""
    if is_file(word):
        return str(word).lower().endswith((".py", *_DYNARE))
    return not isinstance(word, str) or word in BUILT_IN or not os.path.exists(word)


def _run_model_file(path: Path) -> Plugin:
    """Run the Python file that the user named, and give the one model that it defines."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with contextlib.redirect_stdout(sys.stderr):  # Standard output is for the result.
            defined = runpy.run_path(str(path))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        where = f"{path}{lines[-1] if lines else ''}"
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{where}: {kind}{error}") from error
    models = list({id(v): v for v in defined.values() if isinstance(v, Plugin)}.values())
    if len(models) != 1:
        raise InputError(
            f"{path} must define one model, with lastro.dge.Model(...), and has {len(models)}."
        )
    return models[0]


def _is_dynare(model: Source | Plugin) -> bool:
    if isinstance(model, Plugin) or model in BUILT_IN:
        return False
    if is_file(model):
        return str(model).lower().endswith(_DYNARE)
    if model not in EXAMPLES:
        raise unknown_name("model", model, [*BUILT_IN, *EXAMPLES])
    return True


def open_model(
    model: Source | Plugin, define: Mapping[str, Any] | None = None, command: int | None = None
) -> Plugin:
    """Give a model from its name, or from the path of its Python or Dynare file."""
    if names_a_model(model) and _is_dynare(model):
        from lastro.dge._mod import read_mod

        return read_mod(model, define=define, command=command)  # type: ignore[arg-type]
    if define or command is not None:
        raise InputError(
            f"{option('define' if define else 'command')} is for a Dynare file. Name one first."
        )
    if isinstance(model, Plugin):
        return model
    if is_file(model) and names_a_model(model):
        return _run_model_file(Path(model))
    return find_model(str(model))


def open_own(
    model: Source | Plugin, define: Mapping[str, Any] | None = None, command: int | None = None
) -> Model:
    """Open a model that is given by its equations, as the first-order commands need."""
    own = names_a_model(model) and model not in BUILT_IN
    if not (own and isinstance(opened := open_model(model, define, command), Model)):
        raise InputError(
            f"{model.name if isinstance(model, Plugin) else model} is not a model that can be "
            "solved to first order. Name a Dynare file (.mod), or a Python file (.py) that "
            "defines a lastro.dge.Model."
        )
    return opened


def _model_of(file: ScenarioFile, path: Path, chosen: Plugin | None) -> Plugin:
    if chosen is not None:
        if file.model is not None and re.sub(r"\.(py|mod)$", "", file.model) != chosen.name:
            raise InputError(f"{path} is for the model '{file.model[:60]}', not '{chosen.name}'.")
        return chosen
    if file.model is None:
        raise InputError(f'{path} names no model. Add a line such as: model = "fiscal"')
    try:
        return open_model(file.model) if file.model in EXAMPLES else find_model(file.model)
    except InputError as error:
        raise InputError(
            f"{path}: {error} A scenario file never runs code, so name a model of your own "
            f"first: lastro solve MODEL.py {path}"
        ) from None


def choose_scenario(
    model: Source | Plugin,
    experiment: Source | None,
    calibration: str | None,
    settings: Mapping[str, Any],
    tables: Mapping[str, Any] | None,
    name: str | None,
) -> Scenario:
    """Build a scenario. What the arguments say overrides what a scenario file says."""
    plugin = open_model(model) if names_a_model(model) else None
    source: Any = model if plugin is None else experiment if is_file(experiment) else None
    file = ScenarioFile() if source is None else read_scenario(Path(source))
    plugin = _model_of(file, source, plugin)
    if not isinstance(tables, Mapping | None):
        raise InputError("tables must map each table's name to a file or a DataFrame.")
    frames = {}
    for table, content in (file.tables | dict(tables or {})).items():
        if not plugin.tables:
            raise InputError(f"The {plugin.name} model takes no tables.")
        if table not in plugin.tables:
            raise unknown_name("table", table, plugin.tables)
        from lastro.dge._scenarios.tables import read_input_table  # Slow to import, seldom needed.

        frames[table] = read_input_table(table, content)
    named: Any = None if experiment is source else experiment
    return build_scenario(
        plugin,
        file.experiment if named is None else named,
        file.calibration if calibration is None else calibration,
        file.settings | dict(settings),
        frames,
        file.name if name is None else str(name),
    )
