"""Tell the headings above a table's columns from the titles above the table."""

import re
from typing import NamedTuple

import numpy as np

from lastro.data.cells.words import plain_words, tidy
from lastro.data.layout.time_axis import DATE_WORD, HEADER_DEPTH

_MOST_HEADING_ROWS = 12


class Headings(NamedTuple):
    """The main heading and all the labels of each column, and the titles, nearest first."""

    names: list[str]
    labels: list[tuple[str, ...]]
    titles: tuple[str, ...]


def title_lines(rows: np.ndarray) -> tuple[str, ...]:
    """Write rows as lines of text, from the bottom up."""
    lines = (" ".join(map(tidy, row[row != ""][:8])) for row in rows[::-1][:HEADER_DEPTH])
    return tuple(filter(None, lines))


def read_headings(above: np.ndarray, date_columns: tuple[int, ...], across: bool) -> Headings:
    """Read the rows `above` the data. Where dates run `across`, each was a column of labels."""
    above = above[-HEADER_DEPTH:]
    filled = above != ""
    others = np.delete(filled, date_columns, axis=1).any(axis=1)
    rows = np.flatnonzero(others).tolist()
    if not across and rows:
        block = rows[-1:]
        while (up := block[0] - 1) >= 0 and others[up] and len(block) < _MOST_HEADING_ROWS:
            if filled[up].sum() < 2 or str(above[up, 0]).startswith("#"):
                break
            block.insert(0, up)
        rows = block
    texts = [[tidy(cell) if cell != "" else "" for cell in above[row]] for row in rows]
    corners = [plain_words(" ".join(line[at] for at in date_columns)) for line in texts]
    dated = [place for place, corner in enumerate(corners) if DATE_WORD.search(corner)]
    main = dated[-1] if dated else _most_varied(texts)
    for line, corner in zip(texts[:main], corners, strict=False):
        if not corner or across:
            _spread(line, texts[main])
    labels = [tuple(filter(None, column)) for column in zip(*texts, strict=True)]
    if not texts:
        return Headings([""] * above.shape[1], [()] * above.shape[1], title_lines(above))
    names = texts[main]
    repeated = len(set(filter(None, names))) < len(list(filter(None, names)))
    names = [
        " ".join(parts) if repeated or not re.search(r"\w", name) else name
        for name, parts in zip(names, labels, strict=True)
    ]
    return Headings(names, labels, () if across else title_lines(np.delete(above, rows, axis=0)))


def _most_varied(texts: list[list[str]]) -> int:
    return max(range(len(texts)), key=lambda row: len(set(texts[row]) - {""}), default=0)


def _spread(line: list[str], main: list[str]) -> None:
    """Carry a merged heading over the columns under it, where their own headings repeat."""
    if len(set(main) - {""}) < sum(map(bool, main)):
        for at in range(1, len(line)):
            line[at] = line[at] or (line[at - 1] if main[at] else "")
