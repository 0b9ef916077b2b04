"""Find the columns of a grid that hold its dates."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastro.data.cells.date_cells import (
    date_parts,
    is_month_name,
    plain_month,
    whole_number,
    year_of,
)
from lastro.data.cells.dates import Dates, read_dates
from lastro.data.cells.numerals import Cell, is_missing
from lastro.data.cells.words import plain_words
from lastro.data.layout.year_marks import spread_years, yearless_doubt

HEADER_DEPTH = 100  # How far down a table may start.
_YEAR = re.compile(r"\b(years?|yr|yy|anos?|anio|jahr|annee|anno|yil|rok|год)\b")
_MONTH = re.compile(r"\b(months?|mon|mm|mes|meses|monat|mois|mese|ay|месяц)\b")
_FISCAL = re.compile(r"^(fy|(fiscal|financial) (year|yr)|ano fiscal)$")
_QUARTER = re.compile(r"\b(quarter|qtr|q|trim|trimestre|quartal)\b")
_RELEASE = re.compile(r"\b(releas|publi|divulga|updat|actualiz|atualiz|vintage|realtime)")
DATE_WORD = re.compile(r"\b(dates?|fecha|data|time|period|periodo|month|mes|year|ano|quarter)\b")


class Axis(NamedTuple):
    """The dates of the rows, and the columns that gave them."""

    dates: Dates
    columns: tuple[int, ...]


def sample(column: np.ndarray, size: int = 40) -> list[Cell]:
    """Take filled cells from all along a column."""
    filled = column[column != ""]
    if len(filled) > size:  # Irrational strides do not fall in step with the months.
        filled = filled[(np.arange(size) * 0.6180339887 % 1 * len(filled)).astype(int)]
    return [cell for cell in filled if not is_missing(cell)]


def _share(cells: list[Cell], test: Callable[[Cell], object]) -> float:
    return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)


def _headed(column: np.ndarray, word: re.Pattern[str], longest: int = 15) -> bool:
    texts = (c for c in column[:HEADER_DEPTH] if isinstance(c, str) and 0 < len(c) <= longest)
    return any(word.search(plain_words(text)) for text in texts)


def may_be_date(cell: Cell) -> bool:
    """Tell whether a cell could be a date, whatever the rest of its line holds."""
    parts = date_parts(cell)
    if parts is None or not parts.numeric:
        return parts is not None
    whole, *decimals = parts.numbers
    return len(whole) > 3 and (not decimals or bool(year_of(whole)) or decimals[0] in "05")


def years_in(column: np.ndarray) -> np.ndarray | None:
    """Read a column of years, with 0 in its other cells. Two digits need the heading "year"."""
    cells = sample(column)
    short = _share(cells, lambda cell: 0 <= (whole_number(cell) or 0) < 100 and date_parts(cell))
    if _share(cells, year_of) < 0.2 and not (short > 0.5 and _headed(column, _YEAR)):
        return None
    codes, distinct = pd.factorize(column)
    years = np.array([year_of(cell) or 0 for cell in distinct])
    if not years.any():
        wholes = [whole_number(cell) for cell in distinct]
        dates = read_dates(["" if w is None or w > 99 else f"Jan {w:02}" for w in wholes])
        years = np.where(dates.spans > 0, dates.months // 12, 0)
    numbers = sum(bool((parts := date_parts(cell)) and parts.numeric) for cell in distinct)
    return years[codes] if np.count_nonzero(years) >= max(1, 0.7 * numbers) else None


def _month_texts(column: np.ndarray, beside_year: bool) -> np.ndarray | None:
    """Write a column of months or quarters, named or numbered, as M3 or Q1."""
    cells = sample(column)
    if _share(cells, is_month_name) >= 0.3:
        return column
    if _share(cells, lambda cell: 1 <= (whole_number(cell) or 0) <= 12) < 0.3:
        return None
    codes, distinct = pd.factorize(column)
    wholes = [whole_number(cell) for cell in distinct]
    found = set(wholes) - {None}
    if _headed(column, _QUARTER) or found == {1, 2, 3, 4} and not _headed(column, _MONTH):
        letter = "Q"
    elif _headed(column, _MONTH) or found == set(range(1, 13)):
        letter = "M"
    else:
        return None
    if not (beside_year or _headed(column, _MONTH) or _headed(column, _QUARTER)):
        return None
    return np.array([f"{letter}{w}" if w else "" for w in wholes], dtype=object)[codes]


def _unread(years: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Mark the rows of a year that cannot be read, which must not pass for the year before."""
    unread = np.array([cell != "" and whole_number(cell) is None for cell in years])
    last = np.maximum.accumulate(np.where(years != "", np.arange(len(years)), 0))
    return unread | (unread & (months > 0))[last]


def _fiscal_doubt(column: np.ndarray, years: np.ndarray, months: np.ndarray) -> str | None:
    """Word the refusal for fiscal years whose months do not show where they begin."""
    dated = (12 * years + months)[(years > 0) & (months > 0)]
    if not _headed(column, _FISCAL, 30):
        return None
    if not np.any((np.abs(np.diff(dated)) == 1) & (np.diff((dated - 1) // 12) != 0)):
        return None  # January does not open a year, so the order of the months can be used.
    return (
        "its years are fiscal, and its months do not show where those begin. Give each period its "
        "calendar date, or head the column 'Year' if the fiscal year is the calendar year."
    )


def _year_and_month(cells: np.ndarray) -> Axis | None:
    """Join a column of years, each perhaps given once, to a column of months."""
    columns = range(min(cells.shape[1], HEADER_DEPTH))
    for at_year in columns:
        if (years := years_in(cells[:, at_year])) is None:
            continue
        for at_month in sorted(set(columns) - {at_year}, key=lambda at: abs(at - at_year))[:8]:
            months = _month_texts(cells[:, at_month], abs(at_month - at_year) == 1)
            if months is not None:
                codes, distinct = pd.factorize(months)
                named = np.array([(p := date_parts(m)) and p.month or 0 for m in distinct])[codes]
                years = spread_years(years, named)
                pairs = zip(years.tolist(), months, _unread(cells[:, at_year], named), strict=True)
                texts = [
                    f"{y} {plain_month(m)}" if y and not u and m != "" else "" for y, m, u in pairs
                ]
                doubt = yearless_doubt(years, named) or _fiscal_doubt(
                    cells[:, at_year], years, named
                )
                dates = read_dates(texts)._replace(doubt=doubt)
                return Axis(dates, (at_year, at_month))
    return None


def _confirmed(cells: np.ndarray, axis: Axis, main: Axis) -> bool:
    """Tell a second column of dates from data that happen to rise like them."""
    column = cells[:, axis.columns[-1]]
    if not _is_numeric(column) or _headed(column, DATE_WORD):
        return True
    return bool(np.mean(axis.dates.months == main.dates.months) > 0.5)


def _is_numeric(column: np.ndarray) -> bool:
    return _share(sample(column), lambda cell: (parts := date_parts(cell)) and parts.numeric) > 0.5


def _is_release(column: np.ndarray, dates: Dates) -> bool:
    """Tell whether the heading says that these are days of publication, not the periods."""
    first = int(np.argmax(dates.spans > 0))
    return _headed(column[max(first - 1, 0) : first], _RELEASE, 40)


def find_axes(cells: np.ndarray, order: str | None) -> list[Axis]:
    """Give every column of dates, the likeliest time axis first."""
    ranked: list[tuple[float, Axis]] = []
    width = cells.shape[1]
    for at in [*range(min(width, HEADER_DEPTH)), *range(max(HEADER_DEPTH, width - 3), width)]:
        column = cells[:, at]
        if _share(sample(column), may_be_date) >= 0.25:
            dates = read_dates(column, order)
            dated = np.count_nonzero(dates.spans)
            if dated >= 0.25 * np.count_nonzero(column != "") and dates.weight:
                doubted = _is_numeric(column) + _is_release(column, dates)
                ranked.append((dates.weight * 0.8**doubted, Axis(dates, (at,))))
    # A long file is spared the search for a year and a month apart, once a column has both.
    if len(cells) < 50_000 or not any(len(np.unique(a.dates.months % 12)) > 3 for _, a in ranked):
        if (joined := _year_and_month(cells)) and joined.dates.weight:
            ranked.append((joined.dates.weight * 0.99, joined))
    # Of columns that are about as good, the first is the period and the rest are release dates.
    best = max((weight for weight, _ in ranked), default=0)
    ranked.sort(key=lambda pair: (pair[0] < 0.95 * best, pair[1].columns[0]))
    axes = [axis for _, axis in ranked]
    return axes[:1] + [axis for axis in axes[1:] if _confirmed(cells, axis, axes[0])]
