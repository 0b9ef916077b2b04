"""Lay a series' cells on an unbroken calendar, and deal with holes and repeats in a window."""

import dataclasses

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.dates import window_bound
from lastro.data.cells.numerals import decimal_mark, is_missing, to_number
from lastro.data.cells.periods import PERIOD_NAMES, period_text
from lastro.data.cells.words import count, tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.sources import check_choice

_MARKS = {"point": ".", "comma": ","}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Observations:
    """A value for each period from `first`, NaN where there is none.

    The dictionaries hold, by place, the text of `markers` for missing values, text that is
    `unreadable`, and the cells of periods that are `repeated`.
    """

    where: str
    first: int
    span: int
    values: np.ndarray
    markers: dict[int, str]
    unreadable: dict[int, str]
    repeated: dict[int, list[str]]
    strays: tuple[str, ...]
    percent_signs: bool

    def period(self, place: int) -> str:
        """Write the period at a place."""
        return period_text(self.first + place * self.span, self.span)

    def place(self, month: int) -> int:
        """Give the place of the period that holds a month."""
        return (month - self.first) // self.span

    def periods(self, places: np.ndarray | list[int]) -> str:
        """List the first few of some periods."""
        more = f" and {len(places) - 6:,} more" if len(places) > 6 else ""
        return ", ".join(map(self.period, places[:6])) + more

    def extent(self) -> tuple[int, int]:
        """Give the first and last places that hold anything but a marker."""
        places = [*np.flatnonzero(~np.isnan(self.values)).tolist(), *self.unreadable]
        return min(places), max(places)


def read_window(start: object, end: object) -> tuple[int | None, int | None]:
    """Read --from and --to as month numbers."""
    first, last = window_bound("--from", start, last=False), window_bound("--to", end, last=True)
    if first is not None and last is not None and first > last:
        raise InputError(f"--from {period_text(first)} is after --to {period_text(last)}.")
    return first, last


def observe(
    series: Candidate, where: str, decimal: str | None, duplicates: str | None
) -> Observations:
    """Read the numbers of a series. Its faults are recorded, and refused only in a window."""
    decimal = check_choice("decimal mark", decimal, tuple(_MARKS))
    duplicates = check_choice("choice of duplicates", duplicates, ("first", "last"))
    order = np.lexsort((series.days, series.months))
    cells = series.cells[order].tolist()
    mark = _MARKS[decimal] if decimal else decimal_mark(cells, series.mark, series.separator)
    if mark not in (".", ","):
        raise InputError(
            f"In {where}, the mark in '{tidy(mark)}' may be for decimals or for thousands. "
            "Give the decimal mark: --decimal point or --decimal comma."
        )
    periods = series.months[order] // series.span
    places = (periods - periods[0]).tolist()
    by_place: dict[int, list] = {}
    markers = {}
    for place, cell in zip(places, cells, strict=True):
        if not is_missing(cell):
            by_place.setdefault(place, []).append(cell)
        elif isinstance(cell, str) and (cell or series.alone):
            markers[place] = tidy(cell, 40)
    values = np.full(places[-1] + 1, np.nan)
    unreadable = {}
    for place, found in by_place.items():
        cell = found[0 if duplicates == "first" else -1]
        if (number := to_number(cell, str(mark))) is None:
            unreadable[place] = tidy(cell, 100)
        else:
            values[place] = number
    return Observations(
        where=where,
        first=int(periods[0]) * series.span,
        span=series.span,
        values=values,
        markers={place: text for place, text in markers.items() if place not in by_place},
        unreadable=unreadable,
        repeated={p: [tidy(c, 20) for c in cs[:32]] for p, cs in by_place.items() if len(cs) > 1},
        strays=series.strays,
        percent_signs=2 * sum("%" in str(found[0]) for found in by_place.values()) > len(by_place),
    )


def check_cells(seen: Observations, first: int, last: int, duplicates: str | None) -> list[str]:
    """Refuse repeated periods and text between two places; give notes on what was left out."""
    notes = []
    noun = PERIOD_NAMES[seen.span]
    if repeated := [place for place in seen.repeated if first <= place <= last]:
        if duplicates is None:
            cells = seen.repeated[repeated[0]]
            many = " The data may be daily or weekly, or several series." * (len(repeated) > 5)
            raise InputError(
                f"In {seen.where}, {seen.period(repeated[0])} is repeated, with the values "
                f"{', '.join(cells[:4])}{', ...' * (len(cells) > 4)} "
                f"({count(len(repeated), f'repeated {noun}')} in all).{many} Correct the dates, "
                "or keep one value with --duplicates first or --duplicates last."
            )
        notes.append(
            f"Kept the {duplicates} value of each repeated {noun}: {seen.periods(repeated)}."
        )
    for place, text in seen.unreadable.items():
        if first <= place <= last:
            raise InputError(
                f"In {seen.where}, the value for {seen.period(place)} is '{text}', which is not "
                "a number like the others. Correct it, or leave it out with --from or --to."
            )
    if seen.strays:
        notes.append(f"Left out numbers that have no readable date: {', '.join(seen.strays[:3])}.")
    return notes


def refuse_gaps(seen: Observations, holes: np.ndarray, lag: int) -> InputError:
    """Build the error for missing months. An index needs `lag` months before its first change."""
    marker = seen.markers.get(int(holes[0]))
    what = f"is marked '{marker}', a missing value" if marker else "is missing"
    others = (
        f" In all {len(holes):,} months lack a value: {seen.periods(holes)}."
        if len(holes) > 1
        else ""
    )
    stray = f" The date in {seen.strays[0]} could not be read." if seen.strays else ""
    return InputError(
        f"In {seen.where}, {seen.period(holes[0])} {what}.{others}"
        f"{stray} Interpolate with --fill, or avoid the gap with --to {seen.period(holes[0] - 1)} "
        f"or --from {seen.period(holes[-1] + 1 + lag)}."
    )
