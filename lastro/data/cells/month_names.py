"""Month names in other languages, from the Unicode locale data that Babel carries.

The language is that of a whole table, since one name may mean two months: listopad is November
in Polish and October in Croatian.
"""

import collections
import functools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastro.data.cells.date_cells import date_parts
from lastro.data.cells.numerals import is_missing
from lastro.data.cells.words import fold

_ENGLISH = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Thai is left out, since its tables count years from another era.
_LOCALES = (
    "de fr it tr ru nl pl uk cs sk hu ro bg el hr sr sr_Latn bs sl mk sq sv da no fi is et lv lt "
    "be ca gl eu id ms fil sw af zh he ar ar_SY ar_DZ ar_MA ar_TN fa ur hi bn ne si ta az ka hy "
    "kk ky uz uz_Cyrl tg tk mt ga cy lb de_AT am so km lo my"
)
_ALSO = {"de": {"mrz": 3, "maerz": 3}}
# The word for "year" that follows or precedes its number: 2022 г., 2022 m., 2022年.
_YEAR_WORDS = re.compile(r"\b(г|года?|р|року?|рік|m|r|g|gada|yili?|ж|de|d)\b|年")
_NOT_A_NAME = re.compile(r"\(.*\)|[\d\s.,/:'’*_׳॰–-]+")
_DEPTH, _LINES = 400, 100

_Names = dict[str, int]


def _stem(cell: object) -> str:
    """Give what is left of a short cell without its numbers and marks."""
    if not isinstance(cell, str) or len(cell) > 40:
        return ""
    return _YEAR_WORDS.sub("", _NOT_A_NAME.sub(" ", fold(cell))).replace(" ", "")


@functools.cache
def _names_in(locale: str) -> _Names:
    """Give a language's names, its abbreviations, and the beginnings that fit one month only."""
    from babel import Locale

    forms = Locale.parse(locale).months
    names = {
        _stem(name): month
        for context in ("format", "stand-alone")
        for width in ("abbreviated", "wide")
        for month, name in forms[context][width].items()
        if not re.search(r"\d", name)
    }
    begun = collections.defaultdict(set)
    for name, month in names.items():
        for length in range(3, len(name)):
            begun[name[:length]].add(month)
    short = {start: months.pop() for start, months in begun.items() if len(months) == 1}
    return short | names | _ALSO.get(locale, {})


def _wordy_lines(cells: np.ndarray) -> Iterator[collections.Counter[str]]:
    """Count the words of each row and column that could hold months not yet understood."""
    for line in (*cells[:_DEPTH, :_LINES].T, *cells[:_LINES, :_DEPTH]):
        texts = [c for c in line if isinstance(c, str) and (c == "X" or not is_missing(c))]
        stems = collections.Counter(filter(None, map(_stem, texts)))
        if len(stems) >= 3 and not all(date_parts(text) for text in texts if _stem(text)):
            yield stems


def _months_named(lines: list[collections.Counter[str]], names: _Names) -> int:
    """Count the months in the best of the lines that are mostly month names."""
    found = ({stem: n for stem, n in line.items() if stem in names} for line in lines)
    counts = [
        len({names[stem] for stem in known})
        for known, line in zip(found, lines, strict=True)
        if 2 * sum(known.values()) >= line.total()
    ]
    return max(counts, default=0)


def _language(lines: list[collections.Counter[str]]) -> _Names:
    """Give the names of the language that fits best, less those on which equals disagree."""
    roman = {name: month for month, name in enumerate(_ROMAN, 1)}
    if _months_named(lines, roman) > 4:  # Up to IV they are quarters.
        return roman
    most, best = 3, list[_Names]()
    for names in map(_names_in, _LOCALES.split()):
        if (count := _months_named(lines, names)) == 12:
            return names
        if count >= most:
            most, best = count, [*best, names] if count == most else [names]
    merged = {stem: month for names in best for stem, month in names.items()}
    return {s: m for s, m in merged.items() if all(names.get(s, m) == m for names in best)}


def with_english_months(cells: np.ndarray) -> np.ndarray | None:
    """Translate the month names of a table; None if it has none to translate."""
    if not (lines := list(_wordy_lines(cells))) or not (names := _language(lines)):
        return None

    def translated(cell: object) -> object:
        if (month := names.get(_stem(cell))) is None or cell == "x":  # That marks a missing value.
            return cell
        numbers = re.findall(r"\d+", re.sub(r"\(.*\)", "", fold(str(cell))))
        return " ".join([_ENGLISH[month - 1], *numbers])

    codes, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    return np.array([*map(translated, distinct)], dtype=object)[codes].reshape(cells.shape)
