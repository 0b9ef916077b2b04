"""The one reader of monthly inflation."""

import base64
import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.errors import InputError
from lastro.data import labels, traps
from lastro.data.candidates import Candidate
from lastro.data.conversion import Choices, act_on, to_percent
from lastro.data.countries import country_in
from lastro.data.dates import window_bound
from lastro.data.kinds import (
    KIND_EXAMPLES,
    KIND_NAMES,
    TO_PERCENT,
    autocorrelation,
    hovers_above,
    narrow_kinds,
    possible_kinds,
)
from lastro.data.observations import Observations, observe, read_window
from lastro.data.periods import month_numbers, period_index, period_text
from lastro.data.seasonal import seasonal_effects
from lastro.data.selection import pick_monthly
from lastro.data.sources import Opened, Source, check_choice, open_source
from lastro.data.words import count, tidy

SEASONAL_NOTE = "The data are seasonally adjusted."
_USE_MONTHLY = "Use the price index or the monthly change instead"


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
) -> pd.Series:
    """Read monthly inflation, in percent, or say why the data cannot give it.

    Parameters
    ----------
    source
        A CSV, TSV, Excel or JSON file, ``"example:peru"`` or ``"example:colombia"``, or a
        pandas Series or DataFrame.
    column, sheet, country
        Pick one of several series. `column` and `sheet` take a name, or a number from 1.
    kind : {"index", "percent", "gross", "log", "fraction"}, optional
        What the numbers are. It is detected unless it is ambiguous.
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
    """
    first, last = read_window(start, end)
    months = [rebased] if isinstance(rebased, str | pd.Period) else rebased or []
    choices = Choices(
        kind=check_choice("kind", kind, tuple(KIND_NAMES)),
        start=first,
        end=last,
        fill=fill,
        duplicates=duplicates,
        rebased=[window_bound("--rebased", month, last=False) or 0 for month in months],
        trust=trust,
    )
    opened = open_source(source, sheet, date_order)
    series = pick_monthly(opened, column, country)
    several = sum(not other.minor for other in opened.candidates) > 1
    where = (
        f"'{tidy(series.name, 60)}' of {opened.name}" if several and series.name else opened.name
    )
    seen = observe(series, where, decimal, duplicates)
    unchanged = _unchanged_share(source)
    if unchanged == 1 and choices.kind in (None, "percent"):
        kind = "percent"
        month, percent, found = to_percent(seen, kind, dataclasses.replace(choices, trust=True))
        notes = [note for note in found if not note.endswith("read as given.")]
    else:
        kind, notes = _decide_kind(seen, series, opened, choices, unchanged)
        month, percent, found = to_percent(seen, kind, choices)
        notes += found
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
            f"Read {where} as {KIND_NAMES[kind]}: {count(len(percent), 'month')} of inflation, "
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


def _decide_kind(
    seen: Observations, series: Candidate, opened: Opened, choices: Choices, unchanged: float | None
) -> tuple[str, list[str]]:
    """Give the kind, once sure that the numbers are not changes over a longer time."""
    start = 0 if choices.start is None else max(seen.place(choices.start), 0)
    stop = None if choices.end is None else max(seen.place(choices.end) + 1, 0)
    whole, part = (v[~np.isnan(v)] for v in (seen.values, seen.values[start:stop]))
    if not len(whole) or not len(part):
        return choices.kind or "percent", []  # The window or the cells are refused next.
    first = seen.first + start + int(np.argmax(~np.isnan(seen.values[start:stop])))
    titles = (*series.titles, series.sheet or "", opened.stem)
    heading = "percent" if seen.percent_signs else labels.labelled_kind([series.description])
    if choices.kind:
        kinds = [choices.kind]
    elif unchanged is not None and unchanged > 0.5:
        kinds = ["percent"]
    else:
        title = labels.labelled_kind(titles[:-1])
        kinds = narrow_kinds(whole, heading, title)
        if len(kinds) > 1 and len(part) >= 24 and len(part) < len(whole):
            kinds = min(kinds, narrow_kinds(part, heading, title), key=len)
        if unchanged is not None and kinds == ["percent"]:
            kinds = ["percent", "log", "fraction"]
    suspicion = _labelled_otherwise(series, titles if kinds != ["index"] else (), first)
    suspicion = suspicion or _looks_otherwise(whole, kinds, heading, first, choices)
    notes = act_on(suspicion, seen.where, choices)
    if len(kinds) > 1:
        options = [f"--kind {kind} (a rise of 2% is {KIND_EXAMPLES[kind]})" for kind in kinds]
        raise InputError(
            f"The values in {seen.where} ({', '.join(f'{value:.6g}' for value in part[:3])}, ...) "
            f"are ambiguous. Say what they are: {', '.join(options[:-1])} or {options[-1]}."
        )
    return kinds[0], notes


def _labelled_otherwise(
    series: Candidate, titles: Sequence[str], first: int
) -> traps.Suspicion | None:
    for text in (series.description, *titles):
        if what := labels.not_monthly(text):
            finding = f"the values from {period_text(first)} on are labelled as {what}"
            return traps.Suspicion(
                f"{finding} ('{tidy(text, 100)}'), not monthly ones", _USE_MONTHLY
            )
        if labels.says_chained(text):
            finding = f"the values from {period_text(first)} on set each previous month to 100"
            return traps.Suspicion(finding, "Subtract 100 and give --kind percent")
        if labels.says_monthly(text):
            break
    return None


def _looks_otherwise(
    whole: np.ndarray,
    kinds: list[str],
    heading: str | None,
    first: int,
    choices: Choices,
) -> traps.Suspicion | None:
    if kinds == ["index"]:
        if hovers_above(whole, 100) and autocorrelation(whole, 1) < 0.75:
            return traps.Suspicion(
                f"the values from {period_text(first)} on keep returning to 100, as if each "
                "month had the one before for its base",
                "Subtract 100 and give --kind percent",
                firm=False,
            )
        falls = np.mean(np.diff(whole) < -0.01 * np.abs(whole[1:])) if len(whole) > 1 else 0
        if choices.kind or heading == "index" or falls < 0.15 or whole[-1] > 20 * whole[0]:
            return None
    elif choices.kind and possible_kinds(whole) == ["index"]:
        return None  # A check on the kind says this better.
    rate = next((kind for kind in kinds if kind != "index"), "percent")
    with np.errstate(all="ignore"):  # The whole history is a better witness than the window.
        return traps.year_on_year(np.clip(TO_PERCENT[rate](whole), -99, 1e100), first)
