"""From what a user passes to the VAR's `Dataset`."""

from typing import Any

import pandas as pd

import lastro
from bvar.fit.dataset import Dataset
from estimation.caller import option
from estimation.errors import InputError, unknown_name


def dataset(data: Any, reading: dict[str, Any], exog: Any, **spans: Any) -> Dataset:
    """Read the series, and the exogenous variables that `exog` names or holds."""
    if isinstance(exog, pd.Series):
        exog = exog.to_frame("exog" if exog.name is None else exog.name)
    if exog is None or isinstance(exog, pd.DataFrame):
        return Dataset.checked(
            _table(data, reading), exog=exog if exog is None else _table(exog, {}), **spans
        )
    if reading.get("columns") is not None:
        reading = reading | {"columns": with_exog(reading["columns"], exog)}
    table = _table(data, reading).rename(columns=str)
    names = list(dict.fromkeys(_column(name, table) for name in _split(exog, list(table))))
    if len(names) == table.shape[1]:
        raise InputError(f"{option('exog')} names every column, which leaves no series to explain.")
    return Dataset.checked(table.drop(columns=names), exog=table[names] if names else None, **spans)


def with_exog(columns: Any, exog: Any) -> list[Any]:
    """Add to the columns that are to be read the exogenous variables that they lack."""
    listed = [columns] if isinstance(columns, str | int) else list(columns)
    present = {name.casefold() for name in (*_split(listed), *map(str, listed))}
    return [*listed, *(name for name in _split(exog) if name.casefold() not in present)]


def _split(names: Any, whole: Any = ()) -> list[str]:
    """Read a name, names with commas between, or a list of either."""
    items = list(names) if pd.api.types.is_list_like(names) else [names]
    if not all(isinstance(item, str | int) for item in items):
        raise InputError("exog takes the names of columns, or a DataFrame with the same dates.")
    pieces = ([item] if item in whole else item.split(",") for item in map(str, items))
    return [name.strip() for names in pieces for name in names]


def _column(name: str, table: pd.DataFrame) -> str:
    found = [name] if name in table else [c for c in table if c.casefold() == name.casefold()]
    if len(found) != 1:
        raise unknown_name("exogenous variable", name, table)
    return str(found[0])


def _table(data: Any, reading: dict[str, Any]) -> pd.DataFrame:
    """Read the table, unless it is already numbers by period or by row number."""
    ready = (
        isinstance(data, pd.DataFrame)
        and not reading
        and (isinstance(data.index, pd.PeriodIndex) or pd.api.types.is_integer_dtype(data.index))
        and bool((pd.Series(data.index.astype("int64")).diff().iloc[1:] == 1).all())
        and all(map(pd.api.types.is_numeric_dtype, data.dtypes))
    )
    return data if ready else lastro.read_table(data, **reading)
