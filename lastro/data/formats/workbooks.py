"""Excel workbooks, old and new."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from estimation.words import counted
from lastro.data.cells.numerals import Cell
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import Grid, check_limit, opening, rectangle, to_cell

_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v[^>/]*>([^<]*))?'
)


def _as_shown(value: Any, number_format: str | None) -> Cell:
    """Give 1.5% for a cell that shows 1.5% and stores 0.015."""
    cell = to_cell(value)
    if isinstance(cell, float) and number_format and "%" in number_format:
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format):
            return f"{100 * cell:.14e}%"
    return cell


def xlsx_grids(content: bytes, name: str) -> list[Grid]:
    """Read the sheets of an xlsx file, with formulas at their saved values."""
    import openpyxl

    with opening(name, "a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_limit(name, "bytes", sum(each.file_size for each in archive.infolist()), ", unpacked")
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        grids: list[Grid] = []
        total = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The declared size is often wrong.
            cells = rectangle(_xlsx_rows(sheet, name), name)
            check_limit(name, "cells", total := total + cells.size)
            cautions = _unsaved_formulas(archive.read(sheet._worksheet_path), cells, sheet.title)
            hidden = sheet.sheet_state != "visible"
            grids.append(Grid(cells, sheet.title, hidden=hidden, cautions=cautions))
        return grids


def _unsaved_formulas(xml: bytes, cells: np.ndarray, sheet: str) -> tuple[str, ...]:
    """Empty the formulas that were never calculated, and say so.

    A program that writes formulas leaves their values out, or sets them all to zero.
    """
    from openpyxl.utils import column_index_from_string

    formulas = [found for found in _FORMULA.findall(xml) if b't="str"' not in found[2]]
    zeros = len(formulas) > 5 and all(value == b"0" for *_, value in formulas)
    unsaved = [(c.decode(), int(row)) for c, row, _, value in formulas if zeros or not value]
    for column, row in unsaved:
        at = column_index_from_string(column)
        cells[row - 1 : row, at - 1 : at] = ""
    if not unsaved:
        return ()
    return (
        f"The sheet '{tidy(sheet)}' has {counted(len(unsaved), 'formula')} with no saved value, "
        f"the first in {unsaved[0][0]}{unsaved[0][1]}, and such cells count as empty. Open the "
        "file in a spreadsheet, recalculate it and save it.",
    )


def _xlsx_rows(sheet: Any, name: str) -> Iterator[list[Cell]]:
    seen = 0
    for row in sheet.iter_rows():
        check_limit(name, "cells", seen := seen + len(row))
        yield ["" if c.value is None else _as_shown(c.value, c.number_format) for c in row]


def xls_grids(content: bytes, name: str) -> list[Grid]:
    """Read the sheets of an xls file."""
    import xlrd

    with opening(name, "a workbook"):
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        check_limit(name, "cells", sum(sheet.nrows * sheet.ncols for sheet in book.sheets()))
        texts = {key: found.format_str for key, found in book.format_map.items()}
        formats = [texts.get(style.format_key) for style in book.xf_list]

        def convert(cell: Any) -> Cell:
            if cell.ctype == xlrd.XL_CELL_DATE:
                with contextlib.suppress(OverflowError, ValueError):  # A number, styled as a date.
                    return to_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code[cell.value])
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            return _as_shown(cell.value, formats[cell.xf_index])

        return [
            Grid(
                rectangle(([*map(convert, row)] for row in sheet.get_rows()), name),
                sheet.name,
                hidden=bool(sheet.visibility),
            )
            for sheet in book.sheets()
        ]
