"""What one cell can say about a date, before the rest of its column is known."""

import datetime
import functools
import re
from typing import NamedTuple

from lastro.data.cells.numerals import Cell
from lastro.data.cells.words import fold, tidy

_MONTH_NAMES = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUARTER_WORDS = re.compile(
    r"[qtkc]|qtr|quarter|tri|trim|trimestre|quartal|vj|k[vw]|k[vw]a+rta+l|ceyrek|i{1,3}|iv"
)
_FILLERS = {"de", "del", "of", "o", "er", "st", "nd", "rd", "th", "p"}
_TIME = re.compile(
    r"(?<=\d)[t ](\d\d?):(\d\d)(?::[\d.]+)? ?(?:[ap]\.? ?m\.?)? ?(z|utc|[-+][\d:]+)?$"
)
_FOOTNOTE = re.compile(
    r"(?: ?(?:[*†‡#]|[(\[] ?(?:\*+|\w|(?:pre|pro|rev|est)[a-z]*\.?) ?[)\]])| \w[/)]){1,4}$"
    r"|(?: (?:prel|prov|vorl)[a-z]*\.?|(?<=\d{4}) ?[per]/?)$|^(?:\*+|\(\*+\)) ?"
)
# The year before the first of each Japanese era, and of Taiwan's.
_ERAS = {"令和": 2018, "平成": 1988, "昭和": 1925, "民國": 1911, "": 1911}
_ERA_YEAR = re.compile(r"^(令和|平成|昭和|民國|(?=1\d\d年)) ?(元|\d{1,3}) ?年")
# Dates that spell out their units, as in Chinese, Japanese, Korean and Vietnamese.
_WITH_UNITS = (
    (re.compile(r"^(\d{4}) ?[年년/.-]? ?(\d\d?) ?[月월][份末]? ?(?:\d\d?[日일])?$"), r"\1 m\2"),
    (re.compile(r"^(\d\d?) ?[月월][份末]?(?:[ /-](\d\d|\d{4})[年년]?)?$"), r"m\1 \2"),
    (re.compile(r"^(?:(\d{4})[年년] ?)?第?(\d)(?:季度|四半期|/4 ?분기|분기)$"), r"\1 q\2"),
    (re.compile(r"^(?:thang|thg) ?(\d\d?)(?:(?:[ ,/-]+|[ ,]+nam )(\d{4}))?$"), r"m\1 \2"),
    (re.compile(r"^(?:fy|year|ano) ?(\d{4})$|(\d{4}) ?(?:[年년]|г\.?|года?)$"), r"\1\2"),
    (re.compile(r"\bкв(?:артал)?\b"), "q"),
    (re.compile(r"^fy ?'?([0-4]\d)$"), r"20\1"),
    (re.compile(r"^fy ?'?([5-9]\d)$"), r"19\1"),
)
_NUMERIC = re.compile(r"[0-9]+(?:[.,][0-9]+)?|-[0-9]{7,}")  # Unix times before 1970 are negative.


class Parts(NamedTuple):
    """The pieces of a date.

    `numbers` are the runs of digits whose meaning is still open. `month` is known where it
    was named, and is the first month of a quarter. A `numeric` cell might be just a number.
    """

    numbers: tuple[str, ...]
    month: int | None = None
    quarter: bool = False
    numeric: bool = False


def date_parts(cell: Cell) -> Parts | None:
    """Split a cell into the pieces of a date, or give None if it cannot be one."""
    text = cell if isinstance(cell, str) else tidy(cell)
    return _parts(text) if 0 < len(text) <= 40 else None


def without_footnote(text: str) -> str:
    """Fold a date, and drop a mark such as the star of 2019(*)."""
    return _FOOTNOTE.sub("", fold(text.rstrip("¹²³⁴⁵⁶⁷⁸⁹⁾⁽"))).lstrip("'")


@functools.lru_cache(maxsize=2**14)
def _parts(text: str) -> Parts | None:
    text = without_footnote(text)
    if not (text.isascii() and text[:1].isdigit()):
        text = _ERA_YEAR.sub(
            lambda era: f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}年", text
        )
        for form, plain in _WITH_UNITS:
            text = form.sub(plain, text).strip()
    if _NUMERIC.fullmatch(text):
        return Parts(tuple(re.split("[.,]", text)), numeric=True)
    text = _without_time(text)
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ./:,_'°–-]*", text):
        return None
    pieces = [p for p in re.findall(r"[a-z]+|[0-9]+", text) if p not in _FILLERS]
    numbers = tuple(piece for piece in pieces if piece.isdigit())
    words = [piece for piece in pieces if not piece.isdigit()]
    if len(numbers) > 3 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    if not words:
        return Parts(numbers) if len(numbers) > 1 else None
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) < 3:
        return Parts(numbers, _MONTHS[words[0]])
    if words == ["m"] and pieces[-1] != "m" and len(numbers) < 3:
        place = pieces.index("m") + 1  # 1990M3, M03 1990, or M03 alone.
        month = int(pieces[place])
        year = tuple(p for i, p in enumerate(pieces) if p.isdigit() and i != place)
        return Parts(year, month) if 1 <= month <= 12 else None
    return _quarter(numbers, words)


def _quarter(numbers: tuple[str, ...], words: list[str]) -> Parts | None:
    if not all(map(_QUARTER_WORDS.fullmatch, words)):
        return None
    if any(len(number) == 4 for number in numbers) and words == ["q"]:  # 1990Q01
        numbers = tuple(number.lstrip("0") for number in numbers)
    numbers += tuple(_ROMAN[word] for word in words if word in _ROMAN)
    quarters = [number for number in numbers if number in ("1", "2", "3", "4")]
    years = tuple(number for number in numbers if len(number) > 1)
    if len(quarters) != 1 or len(years) > 1 or len(numbers) != 1 + len(years):
        return None
    if not years and words in (["k"], ["c"]):  # Alone, K1 and C1 name variables.
        return None
    return Parts(years, 3 * int(quarters[0]) - 2, quarter=True)


def _without_time(text: str) -> str:
    time = _TIME.search(text)
    if not time:
        return text
    date = text[: time.start()]
    # Local midnight east of Greenwich, once written in UTC, falls on the evening before.
    if time[3] in ("z", "utc", "+00:00", "+0000") and int(time[1]) > 12 and time[2] in ("00", "30"):
        try:
            return str(datetime.date.fromisoformat(date) + datetime.timedelta(days=1))
        except (ValueError, OverflowError):
            return date
    return date


def year_of(cell: Cell) -> int | None:
    """Read a cell that holds only a year of four digits."""
    whole = whole_number(cell)
    return whole if whole is not None and 1500 <= whole <= 2200 else None


def whole_number(cell: Cell) -> int | None:
    """Read a cell that holds only a whole number."""
    parts = date_parts(cell)
    if parts and parts.numeric and not "".join(parts.numbers[1:]).strip("0"):
        return int(parts.numbers[0])
    return None


def is_month_name(cell: Cell) -> bool:
    """Tell whether a cell names a month or a quarter, and no year."""
    parts = date_parts(cell)
    return parts is not None and parts.month is not None and not parts.numbers


def plain_month(cell: Cell) -> str:
    """Write a month's or a quarter's name as M3 or Q1, which can follow a year in any language."""
    parts = date_parts(cell)
    if parts is None or parts.month is None or parts.numbers:
        return tidy(cell)
    return f"Q{parts.month // 3 + 1}" if parts.quarter else f"M{parts.month}"
