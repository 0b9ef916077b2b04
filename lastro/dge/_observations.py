"""Read the series that a model observes, from the kinds of file that Dynare's users have.

A column must bear its variable's name. Nothing is matched loosely, since `y` and `dy` are
different series. Tables need no dates: their rows are then numbered from 1.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.errors import InputError
from estimation.words import counted
from lastro.data.cells import numerals
from lastro.data.cells.periods import ANNUAL, period_index
from lastro.data.cells.words import tidy
from lastro.data.formats import Grid, _content, load_grids
from lastro.data.formats.delimited import decode, delimited_grid
from lastro.data.formats.matlab_files import Value, is_mat_file, mat_variables
from lastro.data.formats.matlab_scripts import script_variables
from lastro.data.meaning.observations import CellHints, check_cells, observe
from lastro.data.sources import Source, _chosen_sheet, example_name, open_source
from lastro.data.table import read_table

_SUFFIXES = (".m", ".mat", ".csv", ".xls", ".xlsx")  # in the order in which Dynare tries them
_HEADER_ROWS = 100
_RANGE = re.compile(r"([A-Z]{1,3})(\d{0,7}):([A-Z]{1,3})(\d{0,7})")
_SUMMARY_ROW = re.compile(r"(total|sum|mean|average|source|notes?)\b", re.I)


def beside(folder: Path, name: str, suffixes: Sequence[str] = _SUFFIXES) -> Path | None:
    """Find a file that a model names, perhaps without its extension."""
    stem = folder / name.replace("\\", "/")
    found = [path for path in (Path(f"{stem}{end}") for end in suffixes) if os.path.isfile(path)]
    if len(found) > 1 and not (stem.suffix and os.path.isfile(stem)):
        raise InputError(
            f"'{tidy(name)}' could be {' or '.join(path.name for path in found)}. "
            "Give the name with its extension."
        )
    return stem if os.path.isfile(stem) and (stem.suffix or not found) else next(iter(found), None)


def read_observations(
    source: Source, names: Sequence[str], sheet: str | int | None = None, cells: str | None = None
) -> pd.DataFrame:
    """Give the columns `names` as floats, by period or row number, with ``attrs["notes"]``.

    `cells` is a range of a sheet, such as ``B1:D200``, whose first row has the names.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame(names[0] if source.name is None else source.name)
    if isinstance(source, str | os.PathLike) and not example_name(source):
        table = _from_file(Path(os.path.expanduser(source)), names, sheet, cells)
    elif (dated := _dated(source, names, None)) is not None:
        table = dated
    else:
        frame = source if isinstance(source, pd.DataFrame) else read_table(source)
        headings = [*map(str, frame.columns)]
        columns = _positions(headings, names, tidy(source) if frame is not source else "the table")
        if not (frame.index.is_monotonic_increasing and frame.index.dtype.kind in "iu"):
            raise InputError(
                "The table's index must be months, quarters or years, or row numbers in order. "
                "Give it a PeriodIndex, or use reset_index(drop=True)."
            )
        table = read_table(frame.iloc[:, columns].reset_index(drop=True))
        table = table.reindex(range(len(frame))).set_axis(range(1, len(frame) + 1))
    notes = table.attrs.get("notes", [])
    table = table.set_axis(list(names), axis=1).rename_axis("period")
    table.attrs = {"notes": notes}
    return table


def _positions(headings: Sequence[str], names: Sequence[str], where: str) -> list[int]:
    """Find each name among the headings: exactly, or else but for its case."""
    found = []
    for name in names:
        spare = [
            at for at, h in enumerate(headings) if h.lower() == name.lower() and h not in names
        ]
        places = [at for at, heading in enumerate(headings) if heading == name] or spare
        if len(places) > 1:
            raise InputError(f"{where} has {len(places)} series called '{name}'. Keep only one.")
        if not places:
            shown = tidy(", ".join(filter(None, headings[:60]))) or "no named series"
            raise InputError(
                f"The model observes '{name}', and {where} has no series of that name. It has: "
                f"{shown}. Rename the series, or say which it is with {_mapping_advice(name)}."
            )
        found += places
    return found


def _mapping_advice(name: str) -> str:
    flag = option("observed", flag="observe")
    return f"{flag} {name}=COLUMN" if flag.startswith("-") else f'{flag}{{"{name}": "COLUMN"}}'


def _from_file(
    path: Path, names: Sequence[str], sheet: str | int | None, cells: str | None
) -> pd.DataFrame:
    where, content = tidy(path.name), _content(path)
    if is_mat_file(content) or path.suffix.lower() == ".mat":
        return _from_matlab(mat_variables(content, where), names, where)
    if path.suffix.lower() == ".m":
        return _from_matlab(script_variables(decode(content, where), where), names, where)
    grids = load_grids(path)
    if grids[0].separator and grids[0].cells.shape[1] > 1:
        # An empty line is no period, unlike a row of empty cells.
        text = re.sub(r"\r\n?", "\n", decode(content, where))
        grids = [delimited_grid(re.sub(r"(?m)^ *\n", "", text), where)]
    if grids[0].sheet is None:  # Dynare too applies these to workbooks only.
        sheet = cells = None
    if cells is None and (dated := _dated(path, names, sheet)) is not None:
        return dated
    if sheet is not None or cells is not None:
        grids = [_chosen_sheet(grids, sheet or 1, where)]
    tables = [grid.cells if cells is None else _cut(grid.cells, cells) for grid in grids]
    headers = [_header(table, names) for table in tables]
    best = max(range(len(grids)), key=lambda at: headers[at][0])
    if sum(score == len(names) for score, _ in headers) > 1:
        raise InputError(f"Several sheets of {where} have these series. Give {option('sheet')}.")
    return _undated(tables[best], headers[best][1], names, where, grids[best])


def _dated(source: Source, names: Sequence[str], sheet: str | int | None) -> pd.DataFrame | None:
    """Read by lastro's own reader, if the source has dates beside any of the series."""
    opened = open_source(source, sheet, None)
    headings = [candidate.name for candidate in opened.candidates]
    if not {name.lower() for name in names} & {heading.lower() for heading in headings}:
        return None
    if len({c.sheet for c in opened.candidates if c.name == names[0]}) > 1:
        raise InputError(
            f"Several sheets of {opened.name} have these series. Give {option('sheet')}."
        )
    chosen = [opened.candidates[at] for at in _positions(headings, names, opened.name)]
    if all(series.span == ANNUAL for series in chosen):
        columns, notes = [], []
        for series in chosen:
            seen = observe(series, f"'{series.name}' of {opened.name}", CellHints())
            notes += check_cells(seen, 0, len(seen.values) - 1, None)
            years = pd.period_range(str(seen.first // 12), periods=len(seen.values), freq="Y")
            columns.append(pd.Series(seen.values, years))
        table = pd.concat(columns, axis=1, sort=True)
        table.attrs = {"notes": notes}
        return table
    table = read_table(source, columns=[series.name for series in chosen], sheet=sheet)
    if example_name(source):
        return table
    # Empty first rows still count, as they do for Dynare's first_obs.
    first = period_index(min(series.months.min() for series in chosen), 1, chosen[0].span)[0]
    return table.reindex(pd.period_range(min(first, table.index[0]), table.index[-1]))


def _cut(table: np.ndarray, cells: str) -> np.ndarray:
    if not (match := _RANGE.fullmatch(cells.upper().replace("$", "").replace(" ", ""))):
        raise InputError(f"xls_range must be a range such as B1:D200, not '{tidy(cells, 40)}'.")
    left, right = (
        sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(letters)))
        for letters in (match[1], match[3])
    )
    return table[max(int(match[2] or 1) - 1, 0) : int(match[4] or len(table)), left - 1 : right]


def _header(table: np.ndarray, names: Sequence[str]) -> tuple[int, int]:
    """Count the names in the row that has most of them, and give that row."""
    wanted = [name.lower() for name in names]
    rows = [{tidy(cell).lower() for cell in row} for row in table[:_HEADER_ROWS]]
    scores = [sum(name in row for name in wanted) for row in rows]
    return max(scores, default=0), int(np.argmax(scores or [0]))


def _undated(
    table: np.ndarray, header: int, names: Sequence[str], where: str, grid: Grid
) -> pd.DataFrame:
    headings = [tidy(cell) for cell in table[header]] if len(table) else []
    columns, notes = _positions(headings, names, where), []
    body = table[header + 1 :]
    if len(body) and any(str(cell).strip() == "%" for cell in body[0]):  # a row of units
        body = body[1:]
    while len(body) and _is_footer(body[-1], columns):
        if label := next((cell for cell in body[-1] if cell != ""), ""):
            notes.append(f"Left out the row '{tidy(label, 40)}' at the foot of {where}.")
        body = body[:-1]
    elsewhere = numerals.evident_mark(body[:200, columns].flat)
    values = np.full((len(body), len(names)), np.nan)
    for at, (name, column) in enumerate(zip(names, body[:, columns].T, strict=True)):
        mark = numerals.decimal_mark(list(column), elsewhere, grid.separator)
        if mark not in (".", ","):
            raise InputError(
                f"In '{name}' of {where}, {mark} could have a decimal or a thousands mark. "
                "Save the numbers with a decimal point and no thousands mark."
            )
        for row in np.flatnonzero(numerals.are_present(column)):
            if (number := numerals.to_number(column[row], str(mark))) is None:
                raise InputError(
                    f"In {where}, observation {row + 1} of '{name}' is '{tidy(column[row], 40)}', "
                    "not a finite number. Correct it, or leave it empty if it is missing."
                )
            values[row, at] = number
        if any("%" in str(cell) for cell in column):
            notes.append(f"'{name}' of {where} is in percent: 1.5% is read as 1.5, not 0.015.")
    if empty := int(np.isnan(values).all(axis=1).sum()):
        notes.append(f"{where} has {counted(empty, 'row')} with no values, taken as missing data.")
        notes[-1] += " The first row is one, and counts as observation 1." * bool(
            np.isnan(values[0]).all()
        )
    frame = pd.DataFrame(values, range(1, len(values) + 1))
    frame.attrs = {"notes": notes}
    return frame


def _is_footer(row: np.ndarray, columns: list[int]) -> bool:
    filled = [at for at, cell in enumerate(row) if cell != ""]
    if not filled or _SUMMARY_ROW.match(str(row[filled[0]])):
        return True
    text = row[filled[0]]
    remark = isinstance(text, str) and " " in text and not numerals.is_missing(text)
    return filled == [0] and remark and not numerals.is_number(text)


def _from_matlab(found: dict[str, Value], names: Sequence[str], where: str) -> pd.DataFrame:
    matrix, labels = found.get("DATA__"), found.get("NAMES__")
    if isinstance(matrix, np.ndarray) and isinstance(labels, list):  # A dseries, as it is saved.
        found = found | dict(zip(labels, matrix.T[:, :, None], strict=False))
    numeric = {name: value for name, value in found.items() if isinstance(value, np.ndarray)}
    series = [[*numeric.values()][at] for at in _positions(list(numeric), names, where)]
    for name, values in zip(names, series, strict=True):
        if min(values.shape) != 1 or values.size != series[0].size:
            raise InputError(
                f"In {where}, '{name}' is {values.shape[0]} by {values.shape[1]}. Each series must "
                "be a vector, all of one length, with NaN for a missing value."
            )
        if np.isinf(values).any():
            raise InputError(
                f"In {where}, '{name}' has an infinite value. Use NaN if it is missing."
            )
    index: pd.Index = pd.RangeIndex(1, series[0].size + 1)
    if date := re.fullmatch(
        r"([12]\d{3})(?:(Q)([1-4])|(M)(1[0-2]|[1-9])|[YA])", str(found.get("INIT__")).upper()
    ):
        first = f"{date[1]}-{date[5]}" if date[4] else date[0].rstrip("YA")
        index = pd.period_range(first, periods=len(index), freq=date[2] or date[4] or "Y")
    return pd.DataFrame(np.column_stack([values.ravel() for values in series]), index)
