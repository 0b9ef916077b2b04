"""Numbers as people write them: decimal commas, thousands marks, signs and markers."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from lastro.data.cells.words import fold

Cell = str | float

_MARKERS = re.compile(
    r"n[./]? ?[ade]\.?|s[./]? ?[di]\.?|na[nt]|<na>|null|none|nil|missing|x|#.*"
    r"|not available|no disponible|sin datos?|nao disponivel|[-.–—―−‐:*?/ ]*"
    r"|: ?[a-z]{0,3} ?(?:[@|][a-z])?"
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": " ", "'": " "})
# The bare letters are Eurostat's flags. Those that could be units, such as m and bn, are not taken.
_FOOTNOTE = re.compile(
    r" ?(?:[*†‡]+|[(\[](?:[a-z]|\*+)[)\]]|[per]/| (?!bps|bn|usd)[bcdefinprsuvz]{1,3}"
    r"|(?: [bcdefinprsuvz]{0,3})? ?[@|][a-z])$"
)
_CURRENCY = re.compile(
    r"(?:(?<![a-z0-9])(?<![0-9] )[a-z]{1,3}| us)?[$£¥฿֏؋৳៛\u20a0-\u20c0]u?|^(?:s/|bs|r(?= ))\.?"
    r"|(?<![^\W\d])(?:usd|eur|gbp|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|krw|inr|idr|pkr|thb|php|sek|nok"
    r"|dkk|pln|czk|huf|ron|rub|uah|try|ils|egp|zar|ngn|kes|brl|ars|clp|cop|mxn|pen|uyu|bob|ves"
    r"|tl|kr|zł|kč|ft|lei|rs|rp|rm|руб|грн|лв|元|円|원)(?![^\W\d])\.?"
)
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, ][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. ][0-9]{3})+(?:,[0-9]*)?"),
}


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty, or holds a marker such as ``n.d.`` or ``...``."""
    if not isinstance(cell, str):
        return math.isnan(cell)
    if cell[-1:].isdigit():
        return False
    return not cell or bool(_MARKERS.fullmatch(fold(cell[:40])))


def are_present(cells: np.ndarray) -> np.ndarray:
    """Tell which cells of a column are not missing; quickly, if all are plain numbers."""
    present = cells != ""
    try:
        present[present] = ~np.isnan(cells[present].astype(float))
    except ValueError:
        present[present] = [not is_missing(cell) for cell in cells[present]]
    return present


def _bare(text: str) -> str:
    """Strip signs for percent and currency, and a footnote mark, and put a minus in front."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.rstrip("¹²³⁴⁵⁶⁷⁸⁹"))
    text = text.translate(_SIGNS).lower().replace("(-)", "-").strip()
    if not (text[:1].isdigit() and text[-1:].isdigit()):
        text = _CURRENCY.sub("", text).strip()
    if not text[-1:].isdigit():
        text = _FOOTNOTE.sub("", text).replace("%", "").strip()
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1].strip()
        elif text.endswith("-"):
            text = "-" + text[:-1]
    return text.replace("- ", "-")


def to_number(cell: Cell, mark: str) -> float | None:
    """Read a finite number whose decimal mark is `mark`, or give None."""
    if isinstance(cell, str):
        if len(cell) > 400:
            return None
        text, other = _bare(cell), "," if mark == "." else "."
        if _GROUPED[mark].fullmatch(text):
            text = text.replace(other, "").replace(" ", "")
        if other in text or not _PLAIN.fullmatch(text := text.replace(",", ".")):
            return None
        cell = float(text)
    return cell if math.isfinite(cell) else None


def is_dash(text: str) -> bool:
    """Tell the marker that some offices use for a missing value, and others for exactly zero."""
    return 0 < len(text) < 3 and not text.strip("-–—―−‐－")


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def evident_mark(cells: Iterable[Cell]) -> str | None:
    """Give the decimal mark of most cells that can be read in one way only."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str):
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            votes.update(marks if len(marks) == 1 else ())
    return votes.most_common(1)[0][0] if votes else None


def decimal_mark(cells: list[Cell], elsewhere: str | None, separator: str) -> str | Cell:
    """Decide the decimal mark of a column, or give back a cell that leaves it in doubt.

    `elsewhere` is the mark that the file's other columns use, and `separator` its separator.
    """
    if mark := evident_mark(cells):
        return mark
    readings = [(c, to_number(c, "."), to_number(c, ",")) for c in cells if is_number(c)]
    doubtful = [cell for cell, point, comma in readings if point != comma]
    if not doubtful:
        return "."
    if elsewhere:
        return elsewhere
    # Only the likes of 1.234 are left. Beside a bare 987 they may well be thousands.
    beside_hundreds = any(p == c and abs(p or 0) >= 100 for _, p, c in readings)
    if "." in str(doubtful[0]):
        return doubtful[0] if beside_hundreds and separator != "," else _point(readings)
    if beside_hundreds:
        return "." if separator == "," else doubtful[0]
    return "," if separator == ";" else doubtful[0]


def _point(readings: list[tuple[Cell, float | None, float | None]]) -> str | Cell:
    """Take the point as decimal, unless that makes 987 fall to 1.012."""
    for (_, before, same), (cell, after, other) in zip(readings, readings[1:], strict=False):
        if before and after and (before == same) != (after == other):
            if not 0.01 < abs(after / before) < 100:
                return cell if after != other else next(c for c, p, k in readings if p != k)
    return "."
