"""Months as whole numbers, counted from January of the year 0."""

import numpy as np
import pandas as pd

MONTHLY, QUARTERLY, ANNUAL = 1, 3, 12  # The months that one observation spans.
PERIOD_NAMES = {MONTHLY: "month", QUARTERLY: "quarter", ANNUAL: "year"}
_PANDAS_EPOCH = 1970 * 12


def month_number(year: int, month: int) -> int:
    """Count the months from January of the year 0."""
    return 12 * year + month - 1


def period_text(number: int, span: int = MONTHLY) -> str:
    """Write the month, or the quarter that holds it, as 1990-03 or 1990Q1."""
    year, month = divmod(int(number), 12)
    return f"{year:04}Q{month // 3 + 1}" if span == QUARTERLY else f"{year:04}-{month + 1:02}"


def period_index(first: int, length: int, span: int = MONTHLY) -> pd.PeriodIndex:
    """Make the index of `length` consecutive months or quarters."""
    ordinals = (first - _PANDAS_EPOCH) // span + np.arange(length)
    frequency, name = ("M", "month") if span == MONTHLY else ("Q", "quarter")
    return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency, name=name)


def month_numbers(index: pd.PeriodIndex | pd.DatetimeIndex) -> np.ndarray:
    """Give the month in which each date of a pandas index begins."""
    if isinstance(index, pd.PeriodIndex):
        index = index.asfreq("M", how="start")
    return 12 * np.asarray(index.year, dtype=int) + np.asarray(index.month, dtype=int) - 1
