"""Years that do not begin in January, such as 2018-19 with July to June beside it."""

import re

import numpy as np

from estimation.caller import option
from estimation.errors import InputError
from lastro.data.cells.date_cells import without_footnote
from lastro.data.cells.dates import Dates
from lastro.data.cells.periods import ANNUAL, period_text

FISCAL_YEARS = ("start", "end")
SPANNED = "spanned"  # The table names both calendar years, and the first has been kept.
_TWO_YEARS = re.compile(r"(?:fy ?)?'?((?:1[6-9]|2[01])?\d\d) ?[-/–] ?(\d\d|\d{4})(?: ?fy)?")
_CORNER = (120, 60)


def _two_years(cell: object) -> tuple[int, int] | None:
    if not isinstance(cell, str) or not 5 <= len(cell) <= 20:
        return None
    found = _TWO_YEARS.fullmatch(without_footnote(cell))
    if not found or len(found[1]) < len(found[2]):
        return None
    first = int(found[1])
    return first + (0 if first > 99 else 1900 if first >= 50 else 2000), int(found[2])


def _are_spans(line: np.ndarray) -> bool:
    """Tell 2010-11 and 2011-12 as years from the same as months, by the rest of their line."""
    pairs = set()
    for first, second in filter(None, map(_two_years, line)):
        if (first + 1 - second) % 100:
            return False
        pairs.add((first, second))
    whole = any(re.search(r"\d{4}", str(cell)) for cell in line if _two_years(cell))
    return len(pairs) > 1 or whole and any(second > 12 for _, second in pairs)


def with_first_years(cells: np.ndarray) -> np.ndarray | None:
    """Write 2018 for 2018-19 in the rows and columns that hold such years; None if none does."""
    corner = cells[: _CORNER[0], : _CORNER[1]]
    lines: list[tuple] = [np.s_[:, at] for at in range(min(corner.shape[1], 8))]
    lines += [np.s_[at, :] for at in range(min(len(corner), 30))]
    if not (lines := [line for line in lines if _are_spans(corner[line])]):
        return None
    cells = cells.copy()
    for line in lines:
        cells[line] = [float(pair[0]) if (pair := _two_years(c)) else c for c in cells[line]]
    return cells


def _opening_month(months: np.ndarray, span: int) -> int:
    """Give the month, from 0, at which the table's years begin.

    In a fiscal table January follows December of the same year, and the year moves on elsewhere.
    """
    months = months[np.append(True, np.diff(months) != 0)]
    if np.sum(np.diff(months) == -span) > np.sum(np.diff(months) == span):
        months = months[::-1]
    steps = np.diff(months)
    if not len(steps) or np.mean(steps % 12 == span) < 0.7:
        return 0
    at_january = months[1:] % 12 < span
    if np.any(at_january & (steps == span)):
        return 0
    new_year = np.isin(steps, (span + 12, span - 12)) & ~at_january  # The newest may come first.
    openings = set((months[1:][new_year & (np.diff(months // 12) != 0)] % 12).tolist())
    if not openings and len(months) <= 12 // span and np.any(steps == span - 12):
        return int(months[0] % 12)
    return openings.pop() if len(openings) == 1 else 0


def in_calendar_years(dates: Dates, fiscal_year: str | None, name: str) -> Dates:
    """Move each month of a fiscal year to its calendar year, or ask which year is meant."""
    rows = (dates.spans > 0) & (dates.spans < ANNUAL)
    if not (dates.named and rows.any()):
        return dates
    months = dates.months[rows]
    year = int(months.min()) // 12
    if not (opening := _opening_month(months, int(dates.spans[rows].min()))):
        if fiscal_year == SPANNED and months.min() % 12 == 0:
            raise InputError(
                f"{name} has fiscal years, such as {year}-{year + 1}, and does not show "
                "in which month they begin. Give each period its calendar date."
            )
        return dates
    if fiscal_year is None:
        start, end = (period_text(12 * each + opening) for each in (year, year - 1))
        raise InputError(
            f"The years of {name} do not begin in January: they look like fiscal years. Give "
            f"{option('fiscal_year', 'start')} if the year {year} begins in {start}, or "
            f"{option('fiscal_year', 'end')} if it begins in {end}."
        )
    shift = (dates.months % 12 < opening).astype(int) - (fiscal_year == "end")
    return dates._replace(months=dates.months + 12 * shift * rows)
