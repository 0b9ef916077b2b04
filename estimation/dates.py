"""The dates of a sample's rows, and of the periods after it."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from estimation.errors import InputError

_LONG_PERIOD = re.compile(r"[12][0-9]{3}(-?[Qq][1-4]|-[01]?[0-9])?")


@dataclasses.dataclass(frozen=True)
class Calendar:
    """Evenly spaced rows from `first` on. Without a frequency, rows are simply numbered."""

    first: str
    frequency: str | None

    @classmethod
    def of(cls, index: pd.Index) -> Self:
        """Describe an index of consecutive periods or whole numbers."""
        dated = isinstance(index, pd.PeriodIndex)
        if not (dated or pd.api.types.is_integer_dtype(index)):
            raise InputError("The rows need dates: give the table a PeriodIndex.")
        if (jumps := np.diff(index.astype("int64")) != 1).any():
            raise InputError(
                f"The rows are not consecutive after {index[jumps.argmax()]}. Sort them, and "
                "give absent periods a row of missing values."
            )
        return cls(str(index[0]), index.freqstr if dated else None)

    def labels(self, rows: Iterable[int]) -> tuple[str, ...]:
        """Name the rows, counted from 0. They may lie beyond the sample."""
        first = self._parse(self.first)
        return tuple(str(first + int(row)) for row in rows)

    def label(self, row: int) -> str:
        """Name one row."""
        return self.labels([row])[0]

    def row(self, date: object) -> int:
        """Find the row of a date, which may lie outside the sample."""
        try:
            distance = self._parse(date) - self._parse(self.first)
            return int(distance.n if self.frequency else distance)
        except (ValueError, TypeError, AttributeError, OverflowError):
            raise InputError(
                f"Cannot read '{str(date)[:40]}' as a date. Write it like {self.first}."
            ) from None

    def span(self, date: object) -> tuple[int, int]:
        """Find the first and last row of a date, which may be a year or quarter of shorter rows."""
        row = self.row(date)
        if self.frequency and _LONG_PERIOD.fullmatch(str(date)):
            written = pd.Period(str(date))
            if written.freqstr[0] != self.frequency[0]:
                first, last = (written.asfreq(self.frequency, how) for how in ("start", "end"))
                return self.row(first), self.row(last)
        return row, row

    def row_within(self, date: object, first: int, last: int, what: str) -> int:
        """Find the row of a date, and refuse one outside the rows `first` to `last`."""
        row = self.row(date)
        if not first <= row <= last:
            raise InputError(
                f"{what} must lie from {self.label(first)} to {self.label(last)}, not {date}."
            )
        return row

    def _parse(self, date: object) -> Any:
        return pd.Period(str(date), self.frequency) if self.frequency else int(str(date))


def period_index(labels: Sequence[str], frequency: str | None) -> pd.Index:
    """Turn consecutive labels back into an index."""
    if frequency is None:
        return pd.Index([int(label) for label in labels], name="period")
    return pd.period_range(labels[0], periods=len(labels), freq=frequency, name="period")
