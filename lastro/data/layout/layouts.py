"""Find the series in a table, whichever way it is laid out.

Every layout is brought to one: dates down the rows. Dates across are transposed, and a
calendar of years by months is unfolded.
"""

import dataclasses
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.date_cells import date_parts, whole_number
from lastro.data.cells.numerals import Cell, are_present, evident_mark, is_missing, is_number
from lastro.data.cells.periods import ANNUAL
from lastro.data.cells.words import plain_words, tidy
from lastro.data.formats.grid import Grid, check_limit
from lastro.data.layout.calendar_layout import unfold_calendar
from lastro.data.layout.candidates import Candidate, observed_span
from lastro.data.layout.fiscal_years import in_calendar_years
from lastro.data.layout.headings import Headings, read_headings, title_lines
from lastro.data.layout.long_format import split_rows
from lastro.data.layout.strays import header_end, stray_rows
from lastro.data.layout.time_axis import DATE_WORD, Axis, find_axes, sample

_COUNTER = re.compile(r"|unnamed 0|id|n|no|obs|row|t|index")
_CALENDAR_WORDS = re.compile(r"year|month|day|quarter|ano|mes|dia|trimestre|jahr|monat|annee|mois")
_GENERIC = re.compile(r"|(obs )?values?|(val)?valor(es)?|v")


class DateHints(NamedTuple):
    """What the user has said about dates that the file leaves in doubt."""

    order: str | None = None
    fiscal_year: str | None = None


def series_in_table(grid: Grid, name: str, hints: DateHints) -> list[Candidate]:
    """Give every series of a grid that holds one table, or several side by side."""
    for cells in (grid.cells, grid.cells.T):
        if calendar := unfold_calendar(cells, name):
            table, top, undated = calendar
            line = "row" if cells is grid.cells else "column"
            shift = 1 + grid.offset * (cells is grid.cells)
            strays = tuple(f"{line} {at + shift} ('{year}')" for at, year in undated)
            above = cells[: top + 1, :1] if cells is grid.cells else cells[:, :0]
            first = top if cells is grid.cells else int(np.argmax(cells[top] != ""))
            titles = title_lines(above)[:1] + title_lines(grid.cells[:first]) + grid.titles
            grid = dataclasses.replace(grid, cells=table, titles=titles, strays=strays, padded=True)
            break
    down = find_axes(grid.cells, hints.order)
    weight = down[0].dates.weight if down else 0
    across = find_axes(grid.cells.T, hints.order) if grid.cells.shape[1] > weight else []
    if across and across[0].dates.weight > weight:
        titles = title_lines(grid.cells[: min(across[0].columns)]) + grid.titles
        grid = dataclasses.replace(grid, cells=grid.cells.T, titles=titles)
        axis = _settled(across[0], hints, name)
        return [*_series(grid, axis, range(grid.cells.shape[1]), across, name, across=True)]
    return [
        found
        for axis, columns in _blocks(grid.cells, down)
        for found in _series(grid, _settled(axis, hints, name), columns, down, name, across=False)
    ]


def _settled(axis: Axis, hints: DateHints, name: str) -> Axis:
    """Refuse dates that are in doubt, and turn fiscal years into calendar years."""
    if axis.dates.doubt:
        raise InputError(f"{name}: {axis.dates.doubt}")
    return axis._replace(dates=in_calendar_years(axis.dates, hints.fiscal_year, name))


def _holds_numbers(column: np.ndarray) -> bool:
    cells = sample(column, 24) or [cell for cell in column[column != ""] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells[:24])) >= max(len(cells[:24]), 1)


def _blocks(cells: np.ndarray, axes: list[Axis]) -> list[tuple[Axis, range]]:
    """Part tables that stand side by side, each with dates of its own."""
    if not axes:
        return []
    width = cells.shape[1]
    dated = {at for axis in axes for at in axis.columns}
    chosen = [axes[0]]

    def has_numbers(start: int, stop: int) -> bool:
        return any(_holds_numbers(cells[:, at]) for at in range(start, stop) if at not in dated)

    for axis in sorted(axes[1:], key=lambda axis: axis.columns):
        at, starts = axis.columns[0], [other.columns[0] for other in chosen]
        before = max((start for start in starts if start <= at), default=None)
        after = min((start for start in starts if start > at), default=width)
        if axis.dates.weight >= 2 and not np.array_equal(axis.dates.months, axes[0].dates.months):
            if has_numbers(at, after) and (before is None or has_numbers(before, at)):
                chosen.append(axis)
    chosen.sort(key=lambda axis: axis.columns)
    edges = [0, *(axis.columns[0] for axis in chosen[1:]), width]
    return [(axis, range(edges[i], edges[i + 1])) for i, axis in enumerate(chosen)]


def _data_rows(cells: np.ndarray, axis: Axis) -> np.ndarray:
    """Give the dated rows, less any date that is only a title."""
    rows = np.flatnonzero(axis.dates.spans)
    for skipped, row in enumerate(rows[:5]):
        beside = np.delete(cells[row], axis.columns)
        if any(map(is_number, beside[beside != ""][:50])) or row + 1 in rows[:6]:
            return rows[skipped:]
    return rows


def _series(
    grid: Grid, axis: Axis, columns: range, axes: list[Axis], name: str, *, across: bool
) -> Iterator[Candidate]:
    check_limit(name, "series", len(columns))
    rows = _data_rows(grid.cells, axis)
    body = grid.cells[rows]
    months, days, spans = (part[rows] for part in axis.dates[:3])
    top = header_end(grid.cells, axis, int(rows[0]), across)
    above = grid.cells[:top]
    if grid.separator and not across:
        above = _realigned(above, body, axis, grid.separator)
    headings = read_headings(above, axis.columns, across)
    dated = {*axis.columns, *(at for o in axes if o.dates.weight >= 1 for at in o.columns)}
    used = [at for at in columns if at not in dated and np.any(body[:, at] != "")]
    numeric = [at for at in used if _holds_numbers(body[:, at])]
    text = sorted(set(used) - set(numeric))
    if not numeric:  # Text where the numbers should be: a later error will quote it.
        numeric, text = text[-1:], text[:-1]
    groups, keys = split_rows(body, months * 16 + spans, headings.names, text[:50], numeric)
    numeric = [at for at in numeric if at not in keys]
    counted = len(numeric)
    if grid.separator == " " and counted > 1 and np.any(short := body[:, numeric[-1]] == ""):
        raise InputError(
            f"In {name}, {'column' if across else 'row'} {rows[short][0] + 1} has fewer values "
            "than others, and spaces do not show which is missing. Write NA in each empty place."
        )
    if len(groups) == 1:  # Columns with a heading but no value, so that errors can name them.
        blank = (at for at in columns if at not in dated and headings.names[at])
        numeric += [at for at in blank if not are_present(body[:, at]).any() and at not in numeric]
    check_limit(name, "series", len(groups) * len(numeric))
    mark = evident_mark(cell for at in numeric[:20] for cell in sample(body[:, at], 20))
    present = {at: are_present(body[:, at]) for at in numeric}
    strays = stray_rows(grid.cells, axis, top, name)
    alone = counted == 1 == len(groups) and not across
    footnotes = title_lines(grid.cells[rows[-1] + 1 :][:10]) if alone else ()
    skipped = tuple(
        (headings.names[at] or f"column {at + 1}", tidy(cell, 40))
        for at in text[:50]
        if at not in keys and (cell := _like_a_number(body[:, at]))
    )
    # A series of one or two values has the frequency of its table.
    spacing = {span: observed_span(months[spans == span], span) for span in set(spans.tolist())}
    row_shift, column_shift = (1, 1 + grid.offset) if across else (1 + grid.offset, 1)
    for group in groups:
        constant = [
            at for at in sorted({*text[:50], *keys}) if at in keys or len(set(body[group, at])) == 1
        ]
        labels = tuple(tidy(body[group[0], at]) for at in constant if body[group[0], at] != "")
        key = " ".join(tidy(body[group[0], at]) for at in keys if len(groups) > 1)
        for span in np.unique(spans[group]).tolist():
            part = group[spans[group] == span]
            for at in numeric:
                filled = part[present[at][part]]
                if span == ANNUAL and not len(filled) and len(part) < len(group):
                    continue
                yield Candidate(
                    name=_name(key, headings, at, counted),
                    labels=labels + headings.labels[at] + _described(grid, headings.names[at]),
                    months=months[part],
                    days=days[part],
                    cells=body[part, at],
                    span=observed_span(months[filled], spacing[span]),
                    titles=headings.titles + grid.titles,
                    footnotes=footnotes,
                    alone=alone and not grid.padded,
                    sheet=grid.sheet,
                    position=at + column_shift,
                    empty=not len(filled),
                    minor=not across and _is_minor(body[filled, at], headings.names[at]),
                    mark=mark,
                    separator=grid.separator,
                    padded=grid.padded,
                    skipped=skipped,
                    hidden=grid.hidden,
                    cautions=grid.cautions,
                    strays=grid.strays
                    + tuple(
                        f"{'column' if across else 'row'} {row + row_shift} ('{written}')"
                        for row, written in strays
                        if is_number(grid.cells[row, at])
                    ),
                )


def _described(grid: Grid, heading: str) -> tuple[str, ...]:
    return (tidy(text),) if (text := grid.glossary.get(heading)) else ()


def _like_a_number(column: np.ndarray) -> Cell | None:
    """Give a cell of a column of text, if the column may be a series whose cells are not read."""
    cells = sample(column)
    with_digits = [c for c in cells if re.search(r"\d", str(c)) and not date_parts(c)]
    return with_digits[0] if len(set(with_digits)) > max(1, len(cells) / 5) else None


def _name(key: str, headings: Headings, at: int, columns: int) -> str:
    heading = headings.names[at]
    generic = columns == 1 or _GENERIC.fullmatch(plain_words(heading))
    return key if key and generic else f"{key} {heading}".strip()


def _is_minor(cells: np.ndarray, heading: str) -> bool:
    """Tell a constant code, a row number or a piece of the date from data."""
    words = plain_words(heading)
    if _CALENDAR_WORDS.fullmatch(words):
        return True
    if len(cells) < 3 or whole_number(cells[0]) is None:
        return False
    if np.all(cells == cells[0]):
        return True
    if not _COUNTER.fullmatch(words):
        return False
    wholes = [whole_number(cell) for cell in cells[:50]]
    return None not in wholes and len(set(np.diff(np.array(wholes)))) == 1


def _realigned(above: np.ndarray, body: np.ndarray, axis: Axis, separator: str) -> np.ndarray:
    """Deal with rows that are longer than their header.

    R leaves out the heading of the first column. Otherwise, digits past the last heading
    come from an unquoted comma in a number: spoil that row's cells, so that none is misread.
    """
    if not len(above) or not np.any(above[-1] != ""):
        return above
    header = above[-1]
    width = int(np.flatnonzero(header != "")[-1]) + 1
    if width == len(header):
        return above
    extra = body[:, width]
    split = np.array([bool(re.fullmatch(r"\d+%?|\d{3}\.\d+", str(cell))) for cell in extra])
    if separator == "," and width > 1 and split.any():
        values = [
            at for at in range(width) if at not in axis.columns and _holds_numbers(body[:, at])
        ]
        for row in np.flatnonzero(split):
            line = ",".join(map(str, body[row, min(values, default=width) :])).rstrip(",")
            body[row, values] = f"{line} (an unquoted comma splits a number in this row)"
            body[row, width:] = ""
    elif width + 1 == len(header) and axis.columns == (0,) and _holds_numbers(extra):
        if not DATE_WORD.search(plain_words(str(header[0]))) and header[0] != "":
            above = above.copy()
            above[-1] = np.roll(header, 1)
    return above
