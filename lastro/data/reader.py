"""The one reader of monthly inflation."""

import base64
import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.words import counted
from lastro.data.cells.countries import country_in
from lastro.data.cells.dates import window_bound
from lastro.data.cells.periods import month_numbers, period_index, period_text
from lastro.data.cells.words import tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.layout.selection import pick_monthly
from lastro.data.meaning.conversion import Choices, to_percent
from lastro.data.meaning.interpretation import interpret
from lastro.data.meaning.kinds import KIND_NAMES
from lastro.data.meaning.observations import CellHints, Codes, observe, read_window
from lastro.data.meaning.seasonal import seasonal_effects
from lastro.data.sources import Opened, Source, check_choice, open_source

SEASONAL_NOTE = "The data are seasonally adjusted."


def read(
    source: Source,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    country: str | None = None,
    kind: str | None = None,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    seasonal: bool = False,
    fill: bool = False,
    duplicates: str | None = None,
    rebased: str | Sequence[str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    trust: bool = False,
    missing: Codes = None,
    dash_is_zero: bool = False,
    fiscal_year: str | None = None,
) -> pd.Series:
    """Read monthly inflation, in percent, or say why the data cannot give it.

    Parameters
    ----------
    source
        A CSV, TSV, Excel, JSON, Stata or Parquet file, which may be zipped or gzipped;
        ``"example:peru"`` or ``"example:colombia"``; or a pandas Series or DataFrame.
    column, sheet, country
        Pick one of several series. `column` takes a name, some of its words in any order, or a
        number from 1. `sheet` takes a name or a number, and also picks a file in an archive.
    kind : {"index", "percent", "gross", "log", "fraction", "relative"}, optional
        What the numbers are: a rise of 2% is 100 then 102, 2, 1.02, 0.0198, 0.02, or 102 where
        each previous month is 100. It is detected unless it is ambiguous.
    start, end
        First and last month of inflation, as YYYY-MM. Faults outside them do not matter.
    seasonal
        Remove a fixed seasonal pattern, estimated robustly.
    fill
        Interpolate missing months.
    duplicates : {"first", "last"}, optional
        Which value to keep for a repeated month.
    rebased
        The first month of each new base of an index. Its inflation is interpolated.
    decimal : {"point", "comma"}, optional
        The decimal mark, where the file leaves it in doubt.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the file leaves it in doubt.
    trust
        Accept, with a note, numbers that look like a mistake.
    missing
        A number, or several, that stand for a missing value, such as -999.
    dash_is_zero
        Read a dash between the first and last numbers as exactly zero, and not as missing.
    fiscal_year : {"start", "end"}, optional
        Whether a fiscal year is named after the calendar year in which it starts or ends.

    Returns
    -------
    pandas.Series
        ``100 * (P[t] / P[t-1] - 1)`` on a monthly PeriodIndex with no gap. Its ``attrs`` hold
        the ``kind`` read, a ``reading`` in one line, and ``notes`` on all that was changed or
        left out. The series, or a slice of it, can be read again without `kind`.

    Raises
    ------
    InputError
        With the cause, the first month affected and the cure.

    Examples
    --------
    >>> import lastro
    >>> inflation = lastro.read("example:peru", end="1991-12")
    >>> round(float(inflation["1991-02"]), 1)
    9.5
    """
    first, last = read_window(start, end)
    months = [rebased] if isinstance(rebased, str | pd.Period) else rebased or []
    choices = Choices(
        kind=check_choice("kind", kind, tuple(KIND_NAMES)),
        start=first,
        end=last,
        fill=fill,
        duplicates=duplicates,
        rebased=[window_bound(option("rebased"), month, last=False) or 0 for month in months],
        trust=trust,
    )
    opened = open_source(source, sheet, date_order, fiscal_year)
    unchanged = _unchanged_share(source)
    with opened.explaining():
        series = pick_monthly(opened, column, country)
        several = sum(not (other.minor or other.empty) for other in opened.candidates) > 1
        named = several and series.name
        where = f"'{tidy(series.name, 60)}' of {opened.name}" if named else opened.name
        seen = observe(series, where, CellHints(decimal, duplicates, missing, dash_is_zero))
        if unchanged == 1 and choices.kind in (None, "percent"):
            kind, choices = "percent", dataclasses.replace(choices, checked=True)
            notes: list[str] = []
        else:
            kind, choices, notes = interpret(seen, series, opened.stem, choices, unchanged)
        month, percent, found = to_percent(seen, kind, choices)
    notes = series.notes() + notes + found
    if isinstance(source, pd.Series) and unchanged is not None:
        notes = list(dict.fromkeys([*source.attrs.get("notes", []), *notes]))
    if seasonal and SEASONAL_NOTE not in notes:
        rates = np.log1p(percent / 100)
        percent = 100 * np.expm1(rates - seasonal_effects(rates, 12, where))
        notes.append(SEASONAL_NOTE)
    name = _label(series, opened, several, source)
    inflation = pd.Series(percent, index=period_index(month, len(percent)), name=name)
    inflation.attrs = {
        "kind": kind,
        "notes": notes,
        "reading": (
            f"Read {where} as {KIND_NAMES[kind]}: {counted(len(percent), 'month')} of inflation, "
            f"{period_text(month)} to {period_text(month + len(percent) - 1)}."
        ),
        "fingerprint": f"{month}:{base64.b64encode(_coarse(percent).tobytes()).decode()}",
    }
    return inflation


def _coarse(percent: np.ndarray) -> np.ndarray:
    return np.arcsinh(percent).astype("<f4")


def _unchanged_share(source: Source) -> float | None:
    """Give the share of a Series that is still as `read` returned it; None if it never was.

    pandas keeps ``attrs`` through arithmetic, so they alone do not show the values to be percent.
    """
    if not isinstance(source, pd.Series) or "fingerprint" not in source.attrs:
        return None
    try:
        first, _, encoded = source.attrs["fingerprint"].partition(":")
        kept = np.frombuffer(base64.b64decode(encoded), dtype="<f4")
        places = month_numbers(source.index) - int(first)
        values = _coarse(source.to_numpy(dtype=float))
    except (AttributeError, TypeError, ValueError):
        return 0.0
    inside = (places >= 0) & (places < len(kept))
    same = inside & (kept[np.where(inside, places, 0)] == values)
    return 1.0 if same.all() else float(np.mean(same & (values != 0)))


def _label(series: Candidate, opened: Opened, several: bool, source: Source) -> str:
    if isinstance(source, pd.Series):
        return opened.stem
    whole = [label for label in series.labels if len(label) > 3 or label == series.name]
    if country := next(filter(None, map(country_in, whole)), None):
        return country.name
    telling = several or isinstance(source, pd.DataFrame)
    return tidy(series.name, 60) if telling and re.search(r"\w", series.name) else opened.stem
