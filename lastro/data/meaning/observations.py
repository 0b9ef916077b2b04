"""Lay a series' cells on an unbroken calendar, and deal with holes and repeats in a window."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from estimation.caller import option
from estimation.errors import InputError
from estimation.words import counted
from lastro.data.advice import since, switch, until, window
from lastro.data.cells.dates import window_bound
from lastro.data.cells.numerals import decimal_mark, is_dash, is_missing, to_number
from lastro.data.cells.periods import PERIOD_NAMES, period_text
from lastro.data.cells.words import tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.meaning.codes import missing_codes
from lastro.data.meaning.traps import Suspicion
from lastro.data.sources import check_choice

_MARKS = {"point": ".", "comma": ","}
Codes: TypeAlias = float | str | Sequence[float | str] | None


class CellHints(NamedTuple):
    """What the user has said about cells that the file leaves in doubt."""

    decimal: str | None = None
    duplicates: str | None = None
    missing: Codes = None
    dash_is_zero: bool = False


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
    undated: bool = False

    @property
    def noun(self) -> str:
        """The word for one of its periods."""
        return "row" if self.undated else PERIOD_NAMES[self.span]

    def period(self, place: int) -> str:
        """Write the period at a place."""
        if self.undated:
            return f"row {place + 1}"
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
        if not places:
            raise InputError(f"Every value in {self.where} is marked as missing. Use other data.")
        return min(places), max(places)


def read_window(start: object, end: object) -> tuple[int | None, int | None]:
    """Read the ends of a window as month numbers."""
    first, last = window_bound(since(), start, last=False), window_bound(until(), end, last=True)
    if first is not None and last is not None and first > last:
        raise InputError(f"{since(period_text(first))} is after {until(period_text(last))}.")
    return first, last


def _missing_numbers(codes: Codes) -> set[float | None]:
    given = [codes] if isinstance(codes, str) or not np.iterable(codes) else codes
    numbers = {to_number(str(code), ".") for code in given if code is not None}
    if None in numbers:
        raise InputError(f"{option('missing')} takes numbers, such as -999, not {tidy(codes, 60)}.")
    return numbers


def observe(series: Candidate, where: str, hints: CellHints) -> Observations:
    """Read the numbers of a series. Its faults are recorded, and refused only in a window."""
    decimal = check_choice("decimal mark", hints.decimal, tuple(_MARKS))
    duplicates = check_choice("choice of duplicates", hints.duplicates, ("first", "last"))
    codes = _missing_numbers(hints.missing)
    order = np.lexsort((series.days, series.months))
    cells = series.cells[order].tolist()
    mark = _MARKS[decimal] if decimal else decimal_mark(cells, series.mark, series.separator)
    if mark not in (".", ","):
        raise InputError(
            f"In {where}, the mark in '{tidy(mark)}' may be for decimals or for thousands. "
            f"Give the decimal mark: {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )
    periods = series.months[order] // series.span
    places = (periods - periods[0]).tolist()
    by_place: dict[int, list] = {}
    markers = {}
    for place, cell in zip(places, cells, strict=True):
        if codes and to_number(cell, str(mark)) in codes:
            markers[place] = tidy(cell, 40)
        elif not is_missing(cell):
            by_place.setdefault(place, []).append(cell)
        elif isinstance(cell, str) and (cell or series.alone):
            markers[place] = tidy(cell, 40)
    if hints.dash_is_zero and by_place:  # At the ends, a dash still marks months not published.
        inside = range(min(by_place), max(by_place))
        by_place = {p: [0.0] for p in inside if is_dash(markers.get(p, ""))} | by_place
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
        undated=series.undated,
    )


def check_cells(seen: Observations, first: int, last: int, duplicates: str | None) -> list[str]:
    """Refuse repeated periods and text between two places; give notes on what was left out."""
    notes = []
    noun = seen.noun
    if repeated := [place for place in seen.repeated if first <= place <= last]:
        if duplicates is None:
            cells = seen.repeated[repeated[0]]
            many = " The data may be daily or weekly, or several series." * (len(repeated) > 5)
            raise InputError(
                f"In {seen.where}, {seen.period(repeated[0])} is repeated, with the values "
                f"{', '.join(cells[:4])}{', ...' * (len(cells) > 4)} "
                f"({counted(len(repeated), f'repeated {noun}')} in all).{many} Correct the dates, "
                f"or keep one value with {option('duplicates', 'first')} or "
                f"{option('duplicates', 'last')}."
            )
        notes.append(
            f"Kept the {duplicates} value of each repeated {noun}: {seen.periods(repeated)}."
        )
    for place, text in seen.unreadable.items():
        if first <= place <= last:
            raise InputError(
                f"In {seen.where}, the value for {seen.period(place)} is '{text}', which is not "
                f"a number like the others. Correct it, or leave it out with {window()}."
            )
    if seen.strays:
        notes.append(f"Left out numbers that have no readable date: {', '.join(seen.strays[:3])}.")
    return notes


def coded_value(seen: Observations, first: int, last: int) -> Suspicion | None:
    """Spot, between two places, a number that stands for a missing value."""
    places = missing_codes(seen.values)
    if not len(places := places[(places >= first) & (places <= last)]):
        return None
    code = float(seen.values[places[0]])
    times = int(np.sum(seen.values[places] == code))
    again = f", and comes {times:,} times" if times > 1 else ""
    typed = int(code) if code.is_integer() and abs(code) < 1e15 else code
    return Suspicion(
        f"the value {typed} for {seen.period(places[0])} is out of all proportion to the rest"
        f"{again}, like a code for a missing value",
        f"If it is one, give {option('missing', typed)}",
    )


def dash_advice(seen: Observations, holes: np.ndarray) -> list[str]:
    """Say that dashes among rates may be zeros, which filling would replace with changes."""
    if not (dashes := [place for place in holes.tolist() if is_dash(seen.markers.get(place, ""))]):
        return []
    sign = "" if np.any(seen.values == 0) else ", and no value here is written as 0"
    return [
        f"In {seen.where}, there is a dash for {seen.periods(dashes)}. Some offices write a dash "
        f"for exactly zero{sign}. If this one does, give {switch('dash_is_zero')}."
    ]


def refuse_gaps(seen: Observations, holes: np.ndarray, lag: int, zeros: bool = False) -> InputError:
    """Build the error for missing months, in a series that could hold `zeros` or not.

    An index needs `lag` months before its first change.
    """
    marker = seen.markers.get(int(holes[0]))
    what = f"is marked '{marker}', a missing value" if marker else "is missing"
    gap = f"{seen.period(holes[0])} {what}"
    cure = (
        f"with {switch('fill')}, or avoid the gap with {until(seen.period(holes[0] - 1))} or "
        f"{since(seen.period(holes[-1] + 1 + lag))}."
    )
    if zeros and (advice := dash_advice(seen, holes)):
        return InputError(f"{advice[0]} Otherwise {gap}: interpolate {cure}")
    others = f" In all {len(holes):,} months lack a value: {seen.periods(holes)}."
    stray = f" The date in {seen.strays[0]} could not be read." if seen.strays else ""
    return InputError(
        f"In {seen.where}, {gap}.{others * (len(holes) > 1)}{stray} Interpolate {cure}"
    )
