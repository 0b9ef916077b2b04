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
    **options: object,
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
    percent = _TO_PERCENT[kind](values).loc[start:end]
    percent.attrs = {"notes": [], "reading": f"Read {percent.name} as {kind}."}
    return percent


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    columns: list[str] | None = None,
    transform: dict[str, str] | None = None,
    start: str | None = None,
    end: str | None = None,
    **options: object,
) -> pd.DataFrame:
    """Read several monthly or quarterly series, and transform each."""
    if isinstance(source, pd.DataFrame):
        table = source.astype(float)
    elif source == "example:us":
        from statsmodels.datasets import macrodata

        table = macrodata.load_pandas().data[["m1", "realgdp", "cpi", "tbilrate"]].copy()
        table.index = pd.period_range("1959Q1", periods=len(table), freq="Q")
        transform = dict.fromkeys(["m1", "realgdp", "cpi"], "growth")
    else:
        table = pd.read_csv(source, index_col=0).astype(float)
        table.index = pd.PeriodIndex(table.index, freq="M")
    for name, how in (transform or {}).items():
        if how != "level":
            logs = np.log(table[name])
            table[name] = 100 * logs.diff() if how == "growth" else logs
    if columns:
        table = table[",".join(columns).split(",")]
    table = table.iloc[int("growth" in (transform or {}).values()) :].loc[start:end]
    table.attrs = {"notes": [], "reading": f"Read {len(table)} rows.", "transform": transform or {}}
    return table
