"""Rows that hold numbers but no readable date, which must not be lost in silence."""

import re

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.date_cells import whole_number
from lastro.data.cells.numerals import is_number
from lastro.data.cells.words import tidy
from lastro.data.layout.time_axis import Axis


def header_end(cells: np.ndarray, axis: Axis, first: int, across: bool) -> int:
    """Give the row after the header. Data with a mistyped date would otherwise pass for one."""
    while first:
        row = cells[first - 1]
        date = " ".join(tidy(row[at]) for at in axis.columns).strip()
        numbers = [cell for cell in np.delete(row, axis.columns)[:200] if is_number(cell)]
        measured = date and not across and any(whole_number(cell) is None for cell in numbers)
        if not numbers or not (measured or re.search(r"\d\d", date)):
            break
        first -= 1
    return first


def stray_rows(cells: np.ndarray, axis: Axis, top: int, name: str) -> list[tuple[int, str]]:
    """Give the first rows from `top` on that hold numbers but no date, and are not a header."""
    headers = {tuple(row) for row in cells[:top][-20:]}
    headings = {frozenset(row): [c for c in row if c != ""] for row in headers}
    undated = top + np.flatnonzero(axis.dates.spans[top:] == 0)
    undated = undated[(cells[undated] != "").any(axis=1)][:500]
    strays = [row for row in undated.tolist() if tuple(cells[row]) not in headers]
    for row in strays:
        filled = [cell for cell in cells[row] if cell != ""]
        if headings.get(frozenset(cells[row]), filled) != filled:
            raise InputError(
                f"In {name}, row {row + 1} repeats the header with its columns in another order. "
                "Put the columns in the same order all the way down."
            )
    return [
        (row, " ".join(tidy(cells[row, at], 40) for at in axis.columns).strip())
        for row in strays
        if any(map(is_number, cells[row, :200]))
    ][:20]
