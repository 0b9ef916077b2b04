"""Give each month its year, where a table writes the year only once."""

import numpy as np


def spread_years(years: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Fill in the years of rows. Both arrays hold 0 or less where a row does not say.

    A year usually heads its months. But it may stand beside any one of them, as in a merged
    cell or a table turned upside down, or follow them on a row of totals.
    """
    marked, rows = np.flatnonzero(years > 0), np.flatnonzero(months > 0)
    carried = years[np.maximum.accumulate(np.where(years > 0, np.arange(len(years)), 0))]
    if len(rows) < 3 or not len(marked) or np.all(years[rows] > 0):
        return carried
    steps = np.diff(months[rows])
    runs = np.append(0, np.cumsum(steps * np.sign(np.median(steps)) < 0))
    # A year on a row of its own counts as the total of the months above it.
    beside = np.searchsorted(rows, marked, side="right") - 1
    totals = marked[-1] > rows[-1] and np.all(months[marked] <= 0)
    if beside[0] >= 0 and (totals or np.all(months[marked] > 0)):
        if np.array_equal(runs[beside], np.arange(runs[-1] + 1)):
            carried[rows] = years[marked][runs]
    return carried


def yearless_doubt(years: np.ndarray, months: np.ndarray) -> str | None:
    """Word the refusal for months ahead of the first year, which may be theirs or the next."""
    orphans = np.count_nonzero((years <= 0) & (months > 0))
    if orphans < 2 or not np.any(years > 0):
        return None
    return (
        f"{orphans} months come before the first year, {years[years > 0][0]}, so it is not clear "
        "which months each year belongs to. Write the year beside every month."
    )
