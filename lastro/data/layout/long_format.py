"""Split a long table into its series, by the columns that tell repeated dates apart."""

import re

import numpy as np
import pandas as pd

from lastro.data.cells.date_cells import whole_number
from lastro.data.cells.words import fold, plain_words
from lastro.data.layout.time_axis import sample

# These split a table even where its series do not overlap in time.
_ALWAYS_KEYS = re.compile(
    r"\b(country|pais|area|location|geo|iso[23]?|series?|variable|variavel|indicator|indicador)\b"
)
_DAY = re.compile(r"day|dia")


def _hashes(column: np.ndarray, seed: int) -> np.ndarray:
    """Code each distinct cell by a random number, so that a sum of codes stands for a row."""
    codes, distinct = pd.factorize(column)
    if column.dtype == object and len(distinct) < 10_000:  # "PERÚ" and "Peru" are one country.
        spellings = [fold(str(cell)).rstrip(".") for cell in distinct]
        codes = pd.factorize(np.array(spellings, dtype=object))[0][codes]
    return np.random.default_rng(seed).integers(2**64, size=len(distinct), dtype=np.uint64)[codes]


def _carried_down(column: np.ndarray) -> np.ndarray:
    return column[np.maximum.accumulate(np.where(column != "", np.arange(len(column)), 0))]


def split_rows(
    body: np.ndarray, periods: np.ndarray, names: list[str], text: list[int], numeric: list[int]
) -> tuple[list[np.ndarray], list[int]]:
    """Give the rows of each series, and the key columns. Keys given once are filled in `body`.

    Columns of `text` are keys if dates would repeat without them, which spares flags and
    footnotes. Codes among the `numeric` columns are keys only if text is not enough.
    """
    when = _hashes(periods, 0)

    def repeats(total: np.ndarray) -> int:
        return len(total) - len(pd.unique(total))

    always = [at for at in text if _ALWAYS_KEYS.search(plain_words(names[at]))]
    for at in always:
        body[:, at] = _carried_down(body[:, at])
    keys = {at: _hashes(body[:, at], at + 1) for at in (text if repeats(when) else always)}
    total = sum(keys.values(), when)
    for at in [*keys, *(at for at in numeric[:20] if len(numeric) > 1)]:
        if (left := repeats(total)) < len(total) / 4:
            break
        if at not in keys:
            codes = all(whole_number(cell) is not None for cell in sample(body[:, at]))
            if not codes or _DAY.fullmatch(plain_words(names[at])):
                continue
        column = _carried_down(body[:, at])
        hashes = _hashes(column, at + 1)
        trial = total - keys.get(at, np.uint64(0)) + hashes
        if repeats(trial) < 0.75 * left and 3 * len(pd.unique(hashes)) <= len(hashes):
            body[:, at], keys[at], total = column, hashes, trial
    left = repeats(total)
    for at in sorted(set(keys) - set(always), reverse=True):
        # A flag that parts a few repeated months does not make two series of one.
        if repeats(total - keys[at]) <= left + min(2, len(total) // 10):
            total = total - keys.pop(at)
    groups, _ = pd.factorize(total - when)
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1), sorted(keys)
