"""A model's input tables: a row of column names, and a name at the start of each row."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError
from lastro.data.cells.numerals import (
    Cell,
    decimal_mark,
    evident_mark,
    is_missing,
    is_number,
    to_number,
)
from lastro.data.formats import load_grids

_MOST_CELLS = 1_000_000
_SHAPE = "It needs a row of column names, then rows that each start with a name."


def _label(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:g}"


def _body(cells: np.ndarray, file: str) -> np.ndarray:
    """Drop titles, notes, comments and empty rows and columns; put the rows' names first."""
    if cells.size > _MOST_CELLS:
        raise InputError(f"{file} is too large: the limit is {_MOST_CELLS:,} cells.")
    cells = cells[[not str(row[0]).startswith("#") for row in cells]] if cells.size else cells
    cells = cells[(cells != "").any(axis=1)][:, (cells != "").any(axis=0)]
    with_numbers = [i for i, row in enumerate(cells) if any(map(is_number, row[1:]))]
    filled = (cells != "").sum(axis=1)
    if not with_numbers:
        raise InputError(f"{file} has no numbers. {_SHAPE}")
    width = filled[with_numbers].max()
    header = int(np.argmax((filled >= width - 1) & (cells[:, 1:] != "").any(axis=1)))
    body = cells[header : with_numbers[-1] + 1]
    if len(body) < 2:
        raise InputError(f"{file} has only one row. {_SHAPE}")
    body = body[:, (body != "").any(axis=0)]
    words = [not any(is_number(c) or c == "" for c in column) for column in body[1:].T]
    names = int(np.argmax(words))  # The first column of words, or else the first of all.
    return np.column_stack([body[:, names], np.delete(body, names, axis=1)])


def _column(cells: pd.Series, mark: str | Cell, file: str) -> pd.Series:
    """Read a column as numbers, unless it holds none."""
    if not any(map(is_number, cells)) and not all(map(is_missing, cells)):
        return cells.map(_label)
    if mark not in (".", ","):
        raise InputError(
            f"{file}: '{mark}' in column '{cells.name}' could be a decimal or have a thousands "
            "mark. Save the numbers without thousands marks, and with a decimal point."
        )
    numbers = [np.nan if is_missing(cell) else to_number(cell, str(mark)) for cell in cells]
    for (row, cell), number in zip(cells.items(), numbers, strict=True):
        if number is None:
            raise InputError(
                f"{file}: '{str(cell)[:40]}' in row '{row}', column '{cells.name}' is not a "
                "number. Correct that cell."
            )
    return pd.Series(numbers, cells.index, float)


def read_input_table(name: str, source: Any) -> pd.DataFrame:
    """Read a table from CSV, TSV or a workbook's first sheet, or copy a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return source.copy()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The table {name} must be a file or a DataFrame.")
    path = Path(source)
    if not os.path.exists(path):
        raise InputError(f"Cannot read the table {name}: there is no file {path}. Check the path.")
    grid = min(load_grids(path), key=lambda sheet: sheet.hidden)
    body = _body(grid.cells, path.name)
    names, rows = [_label(cell) for cell in body[0]], [_label(cell) for cell in body[1:, 0]]
    for what, labels in [("column", names[1:]), ("row", rows)]:
        if "" in labels:
            raise InputError(f"{path.name}: {what} {labels.index('') + 2} has no name. {_SHAPE}")
        if (repeats := pd.Index(labels).duplicated()).any():
            twice = labels[int(repeats.argmax())][:60]
            raise InputError(f"{path.name} has the {what} '{twice}' twice. Keep one.")
    table = pd.DataFrame(body[1:, 1:], pd.Index(rows, name=names[0] or None), names[1:])
    usual = evident_mark(body[1:, 1:].ravel())
    marks = {n: decimal_mark(list(cells), usual, grid.separator) for n, cells in table.items()}
    return pd.DataFrame({n: _column(cells, marks[n], path.name) for n, cells in table.items()})
