"""Read a user's annual seigniorage: a year and a number on each row."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from estimation.errors import InputError
from hmm_inflation.observations import Observations
from lastro.data.cells.date_cells import year_of
from lastro.data.cells.numerals import Cell, evident_mark, is_missing, to_number
from lastro.data.formats import load_grids
from lastro.data.formats.grid import to_cell

SeigniorageSource: TypeAlias = str | os.PathLike[str] | pd.Series | Mapping[int, float] | None

_SHAPE = "It needs a year and one number on each row."


def _starts_like_a_year(cell: Cell) -> bool:
    return str(cell).strip()[:4].isdigit()


def _file_rows(path: Path) -> list[tuple[Cell, Cell]]:
    """The rows that start with a year; titles, headers and notes do not. Remarks may follow."""
    sheet, rows = min(load_grids(path), key=lambda sheet: sheet.hidden), []
    lines = [[cell for cell in row if cell != ""] for row in sheet.cells]
    if not any(line and _starts_like_a_year(line[0]) for line in lines):
        lines = [line[::-1] for line in lines]  # The years may be in the last column.
    for filled in lines:
        if not filled or year_of(filled[0]) is None:
            if len(filled) > 1 and _starts_like_a_year(filled[0]):
                raise InputError(f"{path.name}: '{str(filled[0])[:30]}' is not a year. {_SHAPE}")
            continue
        if any(to_number(cell, mark) is not None for cell in filled[2:] for mark in ".,"):
            raise InputError(f"{path.name} has several numbers for {year_of(filled[0])}. {_SHAPE}")
        rows.append((filled[0], filled[1] if filled[1:] else ""))
    return rows


def read_seigniorage(source: SeigniorageSource, data: Observations) -> pd.Series | None:
    """Read seigniorage by year from a file, a Series or a dictionary. Blank years are left out."""
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        rows = _file_rows(Path(source))
    elif isinstance(source, pd.Series | Mapping):
        rows = [(to_cell(getattr(k, "year", k)), to_cell(v)) for k, v in source.items()]
    else:
        raise InputError("seigniorage must be a file, or a Series or dictionary indexed by year.")

    mark = evident_mark(cell for _, cell in rows) or "."
    by_year: dict[int, float] = {}
    for label, cell in rows:
        if is_missing(cell):
            continue
        year, value = year_of(label), to_number(cell, mark)
        if year is None or value is None:
            raise InputError(f"Seigniorage has '{str(cell)[:30]}' for {label}. {_SHAPE}")
        if year in by_year:
            raise InputError(f"Seigniorage gives {year} twice; it must be annual. {_SHAPE}")
        by_year[year] = value
    if not by_year.keys() & set(data.months.year):
        raise InputError(f"Seigniorage has no value for any year of {data.title}. {_SHAPE}")
    return pd.Series(by_year).sort_index()
