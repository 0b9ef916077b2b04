"""Read a whole column of dates, since one cell often has several readings."""

import datetime
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.errors import InputError
from lastro.data.cells.date_cells import Parts, date_parts, year_of
from lastro.data.cells.numerals import Cell
from lastro.data.cells.periods import ANNUAL, MONTHLY, QUARTERLY, month_number
from lastro.data.cells.words import tidy
from lastro.data.layout.year_marks import spread_years, yearless_doubt

DATE_ORDERS = ("dmy", "mdy", "ymd")
_NO_YEAR = -1
_UNIX_EPOCH = datetime.date(1970, 1, 1)
_ORIGINS = (datetime.date(1899, 12, 30), _UNIX_EPOCH)
_UNIX_DAYS = (86_400, 86_400_000)


class _Date(NamedTuple):
    year: int
    month: int
    day: int = 0
    span: int = MONTHLY


_Reading = dict[int, _Date]  # The place of a distinct cell -> its date.


class Dates(NamedTuple):
    """The month number, day and span of each cell. The span is 0 where there is no date.

    `doubt` is the message to give if these dates are used though they have two readings. Where
    months are `named`, the year beside them may be a fiscal one.
    """

    months: np.ndarray
    days: np.ndarray
    spans: np.ndarray
    doubt: str | None = None
    named: bool = False

    @property
    def weight(self) -> float:
        """How much of a time axis this is: its distinct periods, with years counting little."""
        finer = (self.spans > 0) & (self.spans < ANNUAL)
        years = len(np.unique(self.months[self.spans == ANNUAL]))
        return len(np.unique(self.months[finer])) + years / (years + 1)


def read_dates(cells: Sequence[Cell] | np.ndarray, order: str | None = None) -> Dates:
    """Read a column of dates. A month named without a year takes the year given nearby."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    parts = {i: found for i, cell in enumerate(distinct) if (found := date_parts(cell))}
    written, doubt = _written({i: p for i, p in parts.items() if not p.numeric}, order, distinct)
    numeric, undecided = _numeric({i: p.numbers for i, p in parts.items() if p.numeric}, distinct)
    years = {i: _Date(y, 1, 0, ANNUAL) for i in parts if (y := year_of(distinct[i]))}
    if len(numeric) < len(written):
        numeric, undecided = {}, set()
    table = np.zeros((len(distinct), 4), dtype=int)
    for place, date in (years | numeric | _with_centuries(written)).items():
        table[place] = date
    year, month, day, span = table[codes].T
    for row in np.flatnonzero(np.isin(codes, list(undecided))):
        near = slice(max(row - 1, 0), row + 2)
        if np.isin(month[near][year[near] == year[row]], (9, 11)).any():
            month[row] = 10
    named = np.where(span == ANNUAL, 0, month)
    year = spread_years(year, named)
    doubt = doubt or yearless_doubt(year, named)
    span[year <= 0] = 0
    return Dates(12 * year + month - 1, day, span, doubt, any(p.month for p in parts.values()))


def _written(
    parts: dict[int, Parts], order: str | None, cells: np.ndarray
) -> tuple[_Reading, str | None]:
    """Read dates that have separators or names, in the order that suits the whole column."""
    readings = {
        name: {i: date for i, p in parts.items() if (date := _in_order(p, name))}
        for name in ([order] if order else DATE_ORDERS)
    }
    most = max(map(len, readings.values()))
    scores = {name: _score(r) for name, r in readings.items() if len(r) >= 0.8 * most}
    best, *rivals = (name for name, score in scores.items() if score == max(scores.values()))
    doubt = None
    for rival in rivals:
        differing = [i for i, d in readings[best].items() if readings[rival].get(i, d)[:2] != d[:2]]
        if differing and scores[best][0] > 1:
            doubt = (
                f"The date '{tidy(cells[differing[0]])}' and those with it can be read in two "
                f"ways. Give {option('date_order', best)} or {option('date_order', rival)} "
                "(day, month, year)."
            )
    chosen = readings[best]
    numbered = all(parts[i].month is None for i in chosen)
    return _as_quarters(chosen) if numbered else chosen, doubt


def _in_order(parts: Parts, order: str) -> _Date | None:
    numbers, span = parts.numbers, QUARTERLY if parts.quarter else MONTHLY
    if not numbers:
        return _Date(_NO_YEAR, parts.month or 0, 0, span)
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers[-1]) == 4 and order == "ymd":
        order = "dmy"
    fields = order.replace("m", "") if parts.month else order
    if len(numbers) < len(fields):
        fields = fields.replace("d", "")
    given = dict(zip(fields, numbers, strict=True))
    month, day = parts.month or int(given["m"]), int(given.get("d", 0))
    if len(given["y"]) == 1 or not (1 <= month <= 12 and day <= 31) or "d" in given and not day:
        return None
    return _Date(int(given["y"]), month, day, span)


def _score(reading: _Reading) -> tuple[int, int, int]:
    """Prefer many distinct months, then consecutive ones, then many cells read."""
    months = np.unique([month_number(date.year, date.month) for date in reading.values()])
    return len(months), int(np.sum(np.diff(months) == 1)), len(reading)


def _as_quarters(reading: _Reading) -> _Reading:
    """Take 1990:1 to 1990:4 as quarters, if year after year has those four and no other."""
    dates = reading.values()
    if {d.month for d in dates} != {1, 2, 3, 4} or len({d.year for d in dates}) < 2:
        return reading
    if any(d.day > 1 for d in dates):  # A spreadsheet turns 1990-2 into the first of February.
        return reading
    return {i: _Date(d.year, 3 * d.month - 2, 0, QUARTERLY) for i, d in reading.items()}


def _with_centuries(reading: _Reading) -> _Reading:
    """Keep two-digit years in one run, which ends no later than next year."""
    short = sorted({date.year for date in reading.values() if 0 <= date.year < 100})
    if not short:
        return reading
    latest = datetime.date.today().year + 1
    gaps = np.diff(short, append=short[0] + 100)
    if gaps.max() > 1:
        latest -= (latest - short[int(gaps.argmax())]) % 100
    return {
        i: date._replace(year=latest - (latest - date.year) % 100) if date.year in short else date
        for i, date in reading.items()
    }


def _numeric(numbers: dict[int, tuple[str, ...]], cells: np.ndarray) -> tuple[_Reading, set[int]]:
    """Read numbers as dates, if nearly all fit one form and follow each other like dates.

    Also gives the cells such as 1980.1 that are January or October, by their neighbours.
    """
    values = {i: float(".".join(pieces)) for i, pieces in numbers.items()}
    needed = max(2, 0.8 * sum(not year_of(cells[i]) for i in numbers))
    decimal, undecided = _year_point_month(numbers)
    if len(decimal) >= needed and _regular(decimal):
        return decimal, undecided
    forms: tuple[Callable[[float], _Date | None], ...] = (
        _compact,
        _year_fraction,
        _day_counter([*values.values()]),
        _unix,
        _month_then_year,
        _year_then_quarter,
    )
    for form in forms:
        reading = {i: date for i, value in values.items() if (date := form(value))}
        if form is not _year_fraction:
            reading = _as_quarters(reading)
        if len(reading) >= needed and _regular(reading):
            return reading, set()
    return {}, set()


def _regular(reading: _Reading) -> bool:
    months = np.unique([month_number(date.year, date.month) for date in reading.values()])
    steps = np.diff(months)
    if len(months) < max(2, 0.9 * len(reading)):
        return False
    return any(np.mean(steps == span) >= 0.6 for span in (MONTHLY, QUARTERLY, ANNUAL))


def _year_point_month(numbers: dict[int, tuple[str, ...]]) -> tuple[_Reading, set[int]]:
    """Read 1990.03. Among padded months 1980.1 is October, which lost its zero."""
    pairs = {
        i: (int(pieces[0]), month)
        for i, pieces in numbers.items()
        if len(pieces) == 2 and year_of(pieces[0]) and (month := _month_digits(pieces[1]))
    }
    padded = not any(len(month) == 1 and month > "1" for _, month in pairs.values())
    months = {i: (y, 10 if padded and m == "1" else int(m)) for i, (y, m) in pairs.items()}
    reading = {i: _Date(y, m) for i, (y, m) in months.items() if 1 <= m <= 12}
    undecided = set() if padded else {i for i, date in reading.items() if date.month == 1}
    quarters = _as_quarters(reading)
    return quarters, undecided if quarters is reading else set()


def _month_digits(decimals: str) -> str | None:
    """Give one or two decimals, without the padding or the noise of 1990.030 and 1990.0300293."""
    if len(decimals) <= 2:
        return decimals
    hundredths = 100 * float(f"0.{decimals}")
    return f"{round(hundredths):02}" if abs(hundredths - round(hundredths)) < 0.02 else None


def _month_then_year(value: float) -> _Date | None:
    """Read 031990."""
    month, year = divmod(value, 10_000)
    return _compact(100 * year + month) if value.is_integer() and 1 <= month <= 12 else None


def _year_then_quarter(value: float) -> _Date | None:
    """Read 19903."""
    year, quarter = divmod(value, 10)
    fits = 1500 <= year <= 2200 and quarter in (1, 2, 3, 4)
    return _Date(int(year), 3 * int(quarter) - 2, 0, QUARTERLY) if fits else None


def _compact(value: float) -> _Date | None:
    """Read 199003 or 19900301."""
    whole, day = divmod(int(value), 100) if value > 1e7 else (int(value), 0)
    year, month = divmod(whole, 100)
    fits = value.is_integer() and 1500 <= year <= 2200 and 1 <= month <= 12 and day <= 31
    return _Date(year, month, day) if fits else None


def _year_fraction(value: float) -> _Date | None:
    """Read 1990.167, which is how R writes March."""
    year, month = divmod(round(12 * value), 12)
    fits = 1500 <= year <= 2200 and abs(12 * value - round(12 * value)) < 0.05
    return _Date(year, month + 1) if fits else None


def _day_counter(values: list[float]) -> Callable[[float], _Date | None]:
    """Give a reader for counts of days, from the origin that puts them all at a month's edge.

    Spreadsheets count from 1900, and R from 1970.
    """
    days = np.array([int(value) for value in values if abs(value) < 110_000], dtype="m8[D]")

    def fits(origin: datetime.date) -> bool:
        dates = np.datetime64(origin) + days
        firsts = (dates + np.timedelta64(shift, "D") for shift in (0, 1))
        return any(np.all(first == first.astype("M8[M]")) for first in firsts)

    origin = next(filter(fits, _ORIGINS), _ORIGINS[0]) if len(days) >= 12 else _ORIGINS[0]
    least = 2200 if origin == _ORIGINS[0] else -110_000  # Small serials are years, or data.

    def read(value: float) -> _Date | None:
        if not least < value < 110_000 or value % 0.5:
            return None
        return _Date(*(origin + datetime.timedelta(days=int(value))).timetuple()[:3])

    return read


def _unix(value: float) -> _Date | None:
    """Read seconds or milliseconds since 1970, as JSON exports have them."""
    for day in reversed(_UNIX_DAYS):
        if value % (day / 48) == 0 and (value == 0 or 27 < abs(value) / day < 27_000):
            date = _UNIX_EPOCH + datetime.timedelta(days=round(value / day))
            return _Date(date.year, date.month, date.day)
    return None


def window_bound(what: str, given: object, *, last: bool) -> int | None:
    """Read an end of a window. A year or a quarter stands for its first month, or its `last`."""
    if given is None:
        return None
    parts = date_parts(tidy(given))
    if parts and any(len(number) in (4, 6) for number in parts.numbers):
        if year := year_of(tidy(given)):
            return month_number(year, 12 if last else 1)
        if len(parts.numbers) == 1 and parts.numeric:
            date = _compact(float(parts.numbers[0]))
        else:
            plain = len(parts.numbers[0]) == 4 or parts.month or len(parts.numbers) == 2
            date = _in_order(parts, "dmy") if plain else None
        if date:
            return month_number(date.year, date.month) + (date.span - 1 if last else 0)
    raise InputError(f"{what} takes a month as YYYY-MM, such as 1990-03, not '{tidy(given, 40)}'.")
