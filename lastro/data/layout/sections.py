"""Part the tables that are stacked in one sheet, and keep the title of each."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np

from lastro.data.cells.date_cells import date_parts, is_month_name, year_of
from lastro.data.cells.dates import read_dates
from lastro.data.cells.numerals import Cell, is_missing, is_number
from lastro.data.cells.periods import ANNUAL
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import Grid
from lastro.data.layout.calendar_layout import month_columns
from lastro.data.layout.candidates import Candidate
from lastro.data.layout.time_axis import may_be_date

_MOST_ROWS, _MOST_SECTIONS = 100_000, 500
_BLANK, _TITLE, _HEADER, _BODY = range(4)


class _Block(NamedTuple):
    """The rows of a table's body and of its own header, and the lines that may be its title."""

    body: range
    header: list[int]
    above: list[str]
    below: list[str]


def _holds_dates(row: np.ndarray, filled: list[Cell]) -> bool:
    """Tell a header whose cells are dates, months or years from a row of data."""
    cells = filled[1:][-6:]
    if len(filled) < 3 or 2 * sum(map(may_be_date, cells)) < len(cells):
        return len(filled) >= 12 and bool(month_columns(row[:100]))
    years = [year for cell in filled if (year := year_of(cell))]
    if len(years) >= len(filled) - 1:
        return bool(np.all(np.abs(np.diff(years)) <= 1))
    dates = read_dates(filled)
    finer = int(np.count_nonzero((dates.spans > 0) & (dates.spans < ANNUAL)))
    return max(finer, sum(map(is_month_name, filled))) >= max(3, (len(filled) + 1) // 2)


def _role(row: np.ndarray) -> int:
    if not (filled := row[row != ""].tolist()):
        return _BLANK
    if len(filled) == 1:
        return _BODY if date_parts(filled[0]) or is_number(filled[0]) else _TITLE
    if _holds_dates(row, filled):
        return _HEADER
    if any(map(is_number, filled)) or is_missing(filled[-1]):
        return _BODY
    # A title may have its unit or its source beside it.
    return _TITLE if row[0] != "" and len(filled) <= min(3, len(row) / 4) else _HEADER


def _blocks(cells: np.ndarray) -> list[_Block]:
    roles = [_role(row) for row in cells]
    filled = [at for at, role in enumerate(roles) if role != _BLANK]
    blocks, gap = [], list[int]()

    def lines(rows: list[int]) -> list[str]:
        """Give the last unbroken run of lines: those before it belong to the table above."""
        titles = [at for at in rows if roles[at] == _TITLE]
        run = [at for count, at in enumerate(titles[::-1]) if at == titles[-1] - count]
        return [" ".join(map(tidy, cells[at][cells[at] != ""])) for at in run[::-1]]

    for is_body, group in itertools.groupby(filled, lambda at: roles[at] == _BODY):
        if not is_body:
            gap = list(group)
            continue
        rows, header = list(group), [at for at in gap if roles[at] == _HEADER]
        edge = header[-1] if header else -1
        above, below = [at for at in gap if at < edge], [at for at in gap if at > edge]
        blocks.append(_Block(range(rows[0], rows[-1] + 1), header, lines(above), lines(below)))
    return blocks


def split_sections(grid: Grid) -> list[Grid]:
    """Give a grid for each run of data rows, under its own header or else the last one."""
    cells = grid.cells
    blocks = _blocks(cells) if len(cells) <= _MOST_ROWS else []
    # A date or a number among the titles is not a table.
    while len(blocks) > 1 and not blocks[0].header and len(blocks[0].body) < 3:
        blocks.pop(0)
    if not 2 <= len(blocks) <= _MOST_SECTIONS:
        return []
    corners = [_corner(cells[b.header[-1]]) if b.header else "" for b in blocks]
    if len(set(corners) - {""}) < 2:
        corners = [""] * len(blocks)
    names = [b.below or ([c] if c else b.above) for b, c in zip(blocks, corners, strict=True)]
    # Above the first table stands the title of the whole sheet too.
    names[0] = names[0][-max(1, *map(len, names[1:])) :]
    tops = cells[: (blocks[0].header or blocks[0].body)[0]]
    sheet_titles = [tidy(cell) for cell in tops[tops != ""][::-1] if tidy(cell) not in names[0]]
    sections, header = [], list[int]()
    for block, name in zip(blocks, names, strict=True):
        header = block.header or header
        own = [line for line in name if not all(line in other for other in names)]
        section = dataclasses.replace(
            grid,
            cells=cells[[*header, *block.body]],
            section=" ".join(own),
            titles=(*name[::-1], *block.above[::-1], *sheet_titles[:100], *grid.titles),
            offset=block.body[0] - len(header),
        )
        sections.append(section)
    return sections


def _corner(header: np.ndarray) -> str:
    """Give the words that open a row of dates."""
    filled = header[header != ""].tolist()
    return tidy(filled[0]) if not date_parts(filled[0]) and _holds_dates(header, filled) else ""


def clash(series: list[Candidate]) -> bool:
    """Tell whether series share a name, or one gives many dates twice, as stacked tables do."""
    series = [c for c in series if not (c.empty or c.minor)]
    if len({(c.description, c.span) for c in series}) < len(series):
        return True
    days = (32 * c.months + c.days for c in series[:50])
    return any(len(each) - len(np.unique(each)) > min(2, len(each) / 4) for each in days)


def join_pages(sections: list[tuple[str, list[Candidate]]]) -> list[Candidate]:
    """Name each series after its section, unless it only carries on one from the page before."""
    joined: list[tuple[str, Candidate]] = []
    latest: dict[tuple[tuple[str, ...], int], int] = {}
    for title, found in sections:
        earlier = dict(latest)
        for series in found:
            place = earlier.pop(key := (series.labels, series.span), None)
            if place is not None and _carries_on(*joined[place], title, series):
                joined[place] = joined[place][0], _extended(joined[place][1], series)
            else:
                latest[key] = len(joined)
                joined.append((title, series))
    return [
        dataclasses.replace(c, name=f"{title} {c.name}".strip(), labels=(title, *c.labels))
        if title
        else c
        for title, c in joined
    ]


def _carries_on(title: str, series: Candidate, next_title: str, page: Candidate) -> bool:
    if np.isin(page.months, series.months).any():
        return False
    gap = max(page.months.min() - series.months.max(), series.months.min() - page.months.max())
    return next_title in ("", title) or gap == series.span


def _extended(series: Candidate, page: Candidate) -> Candidate:
    return dataclasses.replace(
        series,
        months=np.append(series.months, page.months),
        days=np.append(series.days, page.days),
        cells=np.append(series.cells, page.cells),
        strays=series.strays + page.strays,
        empty=series.empty and page.empty,
    )
