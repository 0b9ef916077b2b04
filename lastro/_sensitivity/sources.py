"""Tell a saved result from a scenario, and reopen it."""

from typing import Any

import lastro
from dge.framework.registry import BUILT_IN
from estimation.errors import InputError
from estimation.results.files import is_saved_result
from estimation.results.records import Result


def opened(source: Any) -> Any:
    """Load a saved result, and turn a solution back into its scenario. Pass all else on."""
    saved = is_saved_result(source) and source not in BUILT_IN
    result = lastro.load(source) if saved else source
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
