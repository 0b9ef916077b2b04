"""A rectangle of cells, and the limits on its size."""

import contextlib
import dataclasses
import datetime
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from estimation.errors import InputError
from lastro.data.cells.numerals import Cell

LIMITS = {"bytes": 128 * 2**20, "rows": 2_000_000, "cells": 30_000_000, "series": 100_000}


@dataclasses.dataclass(frozen=True)
class Grid:
    """Cells that are stripped text or floats, with "" where there is nothing.

    `strays` name the rows of numbers that were left out in rearranging the cells. A `padded`
    grid has dates that only complete a year. `cautions` hold for whatever is read from it. A
    `section` is one of several tables in a sheet, and its rows are `offset` from the sheet's.
    The `glossary` describes headings.
    """

    cells: np.ndarray
    sheet: str | None = None
    separator: str = ""
    titles: tuple[str, ...] = ()
    strays: tuple[str, ...] = ()
    padded: bool = False
    hidden: bool = False
    cautions: tuple[str, ...] = ()
    section: str = ""
    offset: int = 0
    glossary: Mapping[str, str] = dataclasses.field(default_factory=dict)


def check_limit(name: str, what: str, size: int, detail: str = "") -> None:
    """Refuse input that has more of `what` than its limit."""
    if size > LIMITS[what]:
        limit = f"{LIMITS[what] / 2**20:g} MiB" if what == "bytes" else f"{LIMITS[what]:,} {what}"
        raise InputError(
            f"{name} is too large: the limit is {limit}{detail}. "
            "Save the series that you need in a file of its own."
        )


def unsupported(name: str, what: str) -> InputError:
    """Build the error for a format that is not read."""
    return InputError(f"{name} is {what}. Save the data as CSV, TSV, xlsx, xls or JSON.")


@contextlib.contextmanager
def opening(name: str, what: str) -> Iterator[None]:
    """Silence the libraries' warnings, and word the many errors of a damaged file as one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"{name} cannot be opened as {what}: it is damaged, cut short or protected by a "
            "password. Download it again, or save it as CSV."
        ) from None


def to_cell(value: object) -> Cell:
    """Turn a value from a workbook, JSON or pandas into text or a float."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return "" if math.isnan(value) else float(value)
        except OverflowError:
            return math.inf
    return str(value)


def rectangle(rows: Iterable[list[Cell]], name: str) -> np.ndarray:
    """Pad rows to one width. The limits count the padding too, and stop the reading early."""
    flat: list[Cell] = []
    lengths: list[int] = []
    width = height = 0
    most_rows, most_cells = LIMITS["rows"], LIMITS["cells"]
    for number, row in enumerate(rows, 1):
        while row and row[-1] == "":
            row.pop()
        flat += row
        lengths.append(length := len(row))
        if length:
            width, height = length if length > width else width, number
        if number > most_rows or width * height > most_cells:
            check_limit(name, "rows", number)
            check_limit(name, "cells", width * height)
    cells = np.full((height, width), "", dtype=object)
    filled = np.arange(width) < np.array(lengths[:height], dtype=int)[:, None]
    cells[filled] = np.array(flat, dtype=object)
    return cells
