"""Open a saved result of any kind."""

import os

from estimation.results.records import Result, read_saved
from lastro._registry import FAMILIES, resolve


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result written by ``save``, ``--json`` or ``--out`` (the folder or its JSON file)."""
    saved = read_saved(path)
    if module := FAMILIES.get(saved["result_type"].partition(".")[0]):
        family = resolve(module)
        for name in getattr(family, "_LAZY", ()):
            getattr(family, name)
    return Result.from_saved(saved, str(path))
