"""Turn a plain CSV file or a pandas Series into monthly percent changes."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.errors import InputError, unknown_name

_EXAMPLES = Path(__file__).parent / "examples"
_TO_PERCENT = {
    "index": lambda values: (100 * (values / values.shift() - 1)).iloc[1:],
    "percent": lambda values: values,
    "gross": lambda values: 100 * (values - 1),
    "log": lambda values: 100 * np.expm1(values),
}


def read(
    source: str | os.PathLike[str] | pd.Series,
    *,
    column: str | None = None,
    kind: str | None = None,
    start: str | None = None,
    end: str | None = None,
) -> pd.Series:
    """Read monthly inflation, in percent, indexed by month."""
    if isinstance(source, pd.Series):
        values = source.astype(float)
    else:
        path = Path(source)
        if str(source).startswith("example:"):
            path, kind = _EXAMPLES / f"{str(source)[8:]}.csv", "index"
        try:
            table = pd.read_csv(path, index_col=0)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {source}: {error}") from None
        values = table[column or table.columns[0]].astype(float).rename(path.stem)
    values.index = pd.PeriodIndex(values.index, freq="M")
    if (kind := kind or "percent") not in _TO_PERCENT:
        raise unknown_name("kind", kind, _TO_PERCENT)
    return _TO_PERCENT[kind](values).loc[start:end]
