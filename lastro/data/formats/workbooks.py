"""Excel workbooks, old and new."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from estimation.errors import InputError
from lastro.data.cells.numerals import Cell
from lastro.data.formats.grid import Grid, check_limit, rectangle, to_cell, unsupported


@contextlib.contextmanager
def _opening(name: str) -> Iterator[None]:
    """Silence the libraries' warnings, and word the many errors of a damaged workbook as one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, cut short or protected by a "
            "password. Download it again, or save it from a spreadsheet as xlsx or CSV."
        ) from None


def _as_shown(value: Any, number_format: str | None) -> Cell:
    """Give 1.5% for a cell that shows 1.5% and stores 0.015."""
    cell = to_cell(value)
    if isinstance(cell, float) and number_format and "%" in number_format:
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format):
            return f"{100 * cell:.14e}%"
    return cell


def xlsx_grids(content: bytes, name: str) -> list[Grid]:
    """Read the sheets of an xlsx file, with formulas at their saved values."""
    with _opening(name):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_limit(name, "bytes", sum(member.file_size for member in members), ", unpacked")
        if not any(member.filename.endswith("workbook.xml") for member in members):
            raise unsupported(name, "a zip archive or a spreadsheet in another format")
        import openpyxl

        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        grids: list[Grid] = []
        total = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The declared size is often wrong.
            grids.append(Grid(rectangle(_xlsx_rows(sheet, name), name), sheet.title))
            check_limit(name, "cells", total := total + grids[-1].cells.size)
        return grids


def _xlsx_rows(sheet: Any, name: str) -> Iterator[list[Cell]]:
    seen = 0
    for row in sheet.iter_rows():
        check_limit(name, "cells", seen := seen + len(row))
        yield ["" if c.value is None else _as_shown(c.value, c.number_format) for c in row]


def xls_grids(content: bytes, name: str) -> list[Grid]:
    """Read the sheets of an xls file."""
    import xlrd

    with _opening(name):
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        check_limit(name, "cells", sum(sheet.nrows * sheet.ncols for sheet in book.sheets()))
        texts = {key: found.format_str for key, found in book.format_map.items()}
        formats = [texts.get(style.format_key) for style in book.xf_list]

        def convert(cell: Any) -> Cell:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return to_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code[cell.value])
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            return _as_shown(cell.value, formats[cell.xf_index])

        return [
            Grid(rectangle(([*map(convert, row)] for row in sheet.get_rows()), name), sheet.name)
            for sheet in book.sheets()
        ]
