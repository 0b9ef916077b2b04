"""pandas, imported on first use. That takes longer than solving a Dynare file does.

A module that takes `pd` from here needs ``from __future__ import annotations``.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any


class _Pandas:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(importlib.import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()


def is_frame(value: object) -> bool:
    """Tell a DataFrame, without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, pd.DataFrame)
