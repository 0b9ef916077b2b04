"""Tell a saved result from a scenario, and reopen it."""

import contextlib
import os
from typing import Any

import lastro
from dge.framework.registry import BUILT_IN
from estimation.errors import InputError
from estimation.results.records import Result

_MARK = b'"result_type"'


def _is_saved(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike) or source in BUILT_IN:
        return False
    if os.path.isdir(source):
        return True
    if os.path.isfile(source) and not str(source).lower().endswith(".py"):
        with contextlib.suppress(OSError), open(source, "rb") as file:
            return _MARK in file.read(2**20).replace(b"\0", b"")
    return False  # The reader of scenarios says what is wrong.


def opened(source: Any) -> Any:
    """Load a saved result, and turn a solution back into its scenario. Pass all else on."""
    result = lastro.load(source) if _is_saved(source) else source
    if not isinstance(result, Result) or result.result_type != "dge.solution":
        return result
    solution: Any = result
    if solution.model not in BUILT_IN or solution.provenance.data_hash:
        raise InputError(
            "A solution does not carry your own model or tables. Give the arguments that solved it."
        )
    settings = solution.parameters | solution.options
    return lastro.dge.scenario(
        solution.model,
        solution.experiment,
        calibration=solution.calibration,
        parameters={name: settings[name] for name in solution.changed if name in settings},
        name=solution.name,
    )
