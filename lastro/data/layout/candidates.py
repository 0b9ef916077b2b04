"""A series as it was found in a file, before it is chosen and checked."""

import dataclasses

import numpy as np

from lastro.data.cells.periods import ANNUAL, MONTHLY, QUARTERLY
from lastro.data.cells.words import tidy


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """The cells of one series, with their dates and the words that describe them.

    Attributes
    ----------
    name
        Its heading, which tells it from the others of its table.
    labels
        Every heading and key that belongs to it.
    titles, footnotes
        The text above its table, nearest first, and below it if it is the table's only series.
    position
        Its column in the file, or its row where dates run across, from 1.
    span
        The months between observations.
    alone
        Whether the table's dates are there for this series only, so that each should have a value.
    minor
        Whether it looks like a code or a row number, and so is read only if asked for.
    mark, separator
        The decimal mark and the separator seen in the rest of the file.
    strays
        The row and the text of each date that could not be read, beside a number.
    padded, undated
        Whether its dates include some that only complete a year, or all stand in for rows.
    skipped
        The heading and a cell of each column of its table that was left out as text.
    hidden, cautions
        Whether its sheet is hidden, and what else a user should know of that sheet.
    """

    name: str
    labels: tuple[str, ...]
    months: np.ndarray
    days: np.ndarray
    cells: np.ndarray
    span: int
    titles: tuple[str, ...] = ()
    footnotes: tuple[str, ...] = ()
    sheet: str | None = None
    position: int = 1
    empty: bool = False
    alone: bool = False
    minor: bool = False
    mark: str | None = None
    separator: str = ""
    strays: tuple[str, ...] = ()
    padded: bool = False
    undated: bool = False
    skipped: tuple[tuple[str, str], ...] = ()
    hidden: bool = False
    cautions: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """All its labels on one line."""
        short = all(len(label) < 8 for label in self.labels)  # One heading, over several rows.
        return (" " if short else " | ").join(self.labels) or "(no heading)"

    @property
    def heading(self) -> str:
        """Its labels without the long ones, which are remarks and do not give its units."""
        return " ".join(text for text in self.labels if len(text) < 120 or text in self.name)

    def notes(self) -> list[str]:
        """Give the warnings that go with any use of it."""
        hidden = f"The data come from the hidden sheet '{tidy(self.sheet)}'."
        return [*self.cautions, *[hidden] * self.hidden]


def observed_span(months: np.ndarray, written: int) -> int:
    """Tell annual and quarterly data by their spacing, even when they are dated by month.

    One date out of step, such as the latest month after a run of years, does not change that.
    """
    steps = np.diff(np.unique(months))
    if written == MONTHLY and len(steps):
        for span in (ANNUAL, QUARTERLY):
            if np.count_nonzero(steps % span) <= min(2, np.sum(steps == span) / 3):
                return span
    return written
