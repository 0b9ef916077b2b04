"""Open a saved result of any kind."""

import importlib
import os

from estimation.results.records import Result, read_saved
from lastro._shadowing import explaining_shadows

# A result type is "family.name". Importing a family's module defines its result classes.
_FAMILIES = {
    "bvar": "lastro.bvar",
    "data": "lastro.data.result",
    "dge": "lastro.dge",
    "hyperinflation": "lastro.hyperinflation",
    "replication": "lastro._replication",
    "sensitivity": "lastro._sensitivity.results",
}


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result written by ``save``, ``--json`` or ``--out`` (the folder or its JSON file)."""
    saved = read_saved(path)
    if module := _FAMILIES.get(saved["result_type"].partition(".")[0]):
        with explaining_shadows():
            importlib.import_module(module)
    return Result.from_saved(saved, str(path))
