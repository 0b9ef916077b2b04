"""Tables with a row for each year and a column for each month."""

from typing import NamedTuple

import numpy as np

from lastro.data.cells.date_cells import date_parts, is_month_name, plain_month, whole_number
from lastro.data.cells.numerals import is_number
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import check_limit
from lastro.data.layout.time_axis import HEADER_DEPTH, sample, years_in

_INITIALS = ("JFMAMJJASOND", "EFMAMJJASOND")


class Calendar(NamedTuple):
    """A calendar as a long table, the row of its header, and its rows that have no year."""

    table: np.ndarray
    top: int
    undated: list[tuple[int, str]]


def month_columns(row: np.ndarray) -> dict[int, str]:
    """Give the columns of a row that names or numbers months, each once."""
    named = {at: str(cell) for at, cell in enumerate(row) if is_month_name(cell)}
    coded = sum(text[:1] in "mM" and text[-1].isdigit() for text in named.values())
    if len(named) >= 3 and not 0 < coded < 7:  # M1, M2 and M3 are money, not months.
        return named if len({date_parts(cell) for cell in named.values()}) == len(named) else {}
    letters = {
        at: cell.upper() for at, cell in enumerate(row) if type(cell) is str and len(cell) == 1
    }
    if "".join(letters.values()) in _INITIALS:
        return {at: f"M{number}" for number, at in enumerate(letters, 1)}
    numbered = {at: n for at, cell in enumerate(row) if (n := whole_number(cell)) and n <= 12}
    if sorted(numbered.values()) == list(range(1, 13)):
        return {at: f"M{number}" for at, number in numbered.items()}
    return {}


def unfold_calendar(cells: np.ndarray, name: str) -> Calendar | None:
    """Rewrite a calendar as a long table; None if it is not one."""
    for top, row in enumerate(cells[:HEADER_DEPTH, :HEADER_DEPTH]):
        if not (months := month_columns(row)):
            continue
        others = [at for at in range(len(row)) if at not in months]
        for at_year in others:
            if (years := years_in(cells[top:, at_year])) is not None and years[1:].any():
                years[0] = 0
                body = cells[top:][years > 0]
                keys = [at for at in others if not any(map(is_number, sample(body[:, at])))]
                keys = [at for at in keys if np.any(body[:, at] != "")]
                check_limit(name, "rows", len(body) * len(months))
                dates = [f"{y} {plain_month(m)}" for y in years[years > 0] for m in months.values()]
                table = np.column_stack(
                    [
                        np.array(dates, dtype=object),
                        np.repeat(body[:, keys], len(months), axis=0),
                        body[:, list(months)].ravel(),
                    ]
                )
                header = np.array([["date", *row[keys], ""]], dtype=object)
                undated = [
                    (at, tidy(cells[at, at_year], 40))
                    for at in (top + np.flatnonzero(years == 0))[1:500].tolist()
                    if tuple(cells[at, : len(row)]) != tuple(row)
                    and any(map(is_number, cells[at, list(months)]))
                ]
                return Calendar(np.concatenate([header, table]), top, undated)
    return None
