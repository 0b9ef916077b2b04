"""Several monthly or quarterly series side by side, for the VAR."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.errors import InputError, unknown_name
from estimation.words import counted
from lastro.data.advice import since, window
from lastro.data.cells.periods import (
    MONTHLY,
    PERIOD_NAMES,
    QUARTERLY,
    month_number,
    month_numbers,
    period_index,
)
from lastro.data.cells.words import fold, tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.layout.selection import check_usable, listing, matching, pick, usable
from lastro.data.meaning.copied import copied_stretches
from lastro.data.meaning.observations import (
    CellHints,
    Codes,
    Observations,
    check_cells,
    coded_value,
    dash_advice,
    observe,
    read_window,
)
from lastro.data.meaning.seasonal import seasonal_effects
from lastro.data.sources import Opened, Source, check_choice, example_name, open_source

_TRANSFORMS = ("growth", "log", "level")
_US_TRANSFORMS = {"m1": "growth", "realgdp": "growth", "cpi": "growth"}
_MOST_COLUMNS = 500
_STAND_IN_MONTH = month_number(3000, 1)


def read_table(
    source: Source,
    *,
    columns: str | Sequence[str] | None = None,
    transform: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    country: str | None = None,
    start: str | pd.Period | None = None,
    end: str | pd.Period | None = None,
    seasonal: bool | str | Sequence[str] = False,
    fill: bool = False,
    duplicates: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    trust: bool = False,
    missing: Codes = None,
    dash_is_zero: bool = False,
    fiscal_year: str | None = None,
) -> pd.DataFrame:
    """Read several monthly or quarterly series, and transform each.

    Parameters
    ----------
    source
        What `read` takes, or ``"example:us"``: the growth of m1, realgdp and cpi, and tbilrate.
        A DataFrame may also have no dates.
    columns
        The series, in the order wanted. By default, all that hold numbers.
    transform
        For some columns, ``"growth"`` (100 times the change in the natural log), ``"log"``
        (the natural log) or ``"level"`` (as given, the default).
    start, end
        First and last period of the transformed table, as YYYY-MM or 1990Q1.
    seasonal
        The columns to adjust for seasonality. True means those turned into growth rates or
        logs, or every column if there are none.
    fill
        Interpolate missing values between observed ones. Otherwise they stay NaN.
    sheet, country, duplicates, decimal, date_order, trust, missing, dash_is_zero, fiscal_year
        As in `read`.

    Returns
    -------
    pandas.DataFrame
        Floats on a PeriodIndex with no gap. Its ``attrs`` hold each column's ``transform``, a
        ``reading`` in one line, and ``notes``.

    Examples
    --------
    >>> import lastro
    >>> table = lastro.read_table("example:us", columns="m1,tbilrate", transform={"m1": "log"})
    >>> table.attrs["transform"]
    {'m1': 'log', 'tbilrate': 'level'}
    """
    first, last = read_window(start, end)
    opened = open_source(source, sheet, date_order, fiscal_year)
    rows = None
    if isinstance(source, pd.DataFrame) and not opened.candidates and source.size:
        if not isinstance(source.index, pd.PeriodIndex):
            if (first, last) != (None, None) or seasonal:
                raise InputError("The DataFrame has no dates, which start, end and seasonal need.")
            opened, rows = _open_undated(source), source.index
    hints = CellHints(decimal, duplicates, missing, dash_is_zero)
    with opened.explaining():
        chosen, notes = _chosen_columns(opened, columns, country)
        span = next(iter(chosen.values())).span
        hows = _transforms(transform, chosen, example_name(source))
        parts = {}
        for name, series in chosen.items():
            seen = observe(series, f"'{name}' of {opened.name}", hints)
            lag = int(hows[name] == "growth")
            low = 0 if first is None else max(seen.place(first) - lag, 0)
            high = len(seen.values) - 1 if last is None else max(seen.place(last), -1)
            notes += series.notes() + check_cells(seen, low, high, duplicates)
            notes += _check_values(seen, low, high, trust)
            parts[name] = _transformed(seen, hows[name], low, high, fill, notes).iloc[lag:]
        table = _aligned(parts, span, opened.name, "growth" in hows.values())
    for name in _to_adjust(seasonal, hows, chosen):
        table[name] -= _seasonal_part(table[name], hows[name], span, f"'{name}'")
        notes.append(f"'{name}' is seasonally adjusted.")

    extent = f"{table.index[0]} to {table.index[-1]}"
    short = first is not None and table.index[0] > period_index(first, 1, span)[0]
    if short or last is not None and table.index[-1] < period_index(last, 1, span)[0]:
        notes.append(f"The data run only from {extent}, less than was asked for.")
    if rows is not None:
        places = month_numbers(table.index) - _STAND_IN_MONTH
        table.index, extent = rows[places], f"row {places[0] + 1} to row {places[-1] + 1}"
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    done = {n: how for n, how in earlier.get("transform", {}).items() if hows.get(n) == "level"}
    described = tidy(", ".join(n if how == "level" else f"{n} ({how})" for n, how in hows.items()))
    gaps = int(table.isna().to_numpy().sum())
    table.attrs = {
        "notes": list(dict.fromkeys([*earlier.get("notes", []), *notes])),
        "transform": hows | done,
        "reading": f"Read {described} from {opened.name}: {counted(len(table), seen.noun)}, "
        + extent
        + (f", with {counted(gaps, 'missing value')}." if gaps else "."),
    }
    return table


def _open_undated(frame: pd.DataFrame) -> Opened:
    """Open rows as if they were months."""
    opened = open_source(frame.set_axis(period_index(_STAND_IN_MONTH, len(frame))), None, None)
    found = [dataclasses.replace(series, undated=True) for series in opened.candidates]
    return opened._replace(candidates=found)


def _transforms(
    asked: Mapping[str, str] | None, chosen: dict[str, Candidate], example: str | None
) -> dict[str, str]:
    hows = dict.fromkeys(chosen, "level")
    if example == "us":
        hows |= {name: how for name, how in _US_TRANSFORMS.items() if name in hows}
    if not isinstance(asked, Mapping | None):
        raise InputError("transform must map columns to words, as in {'m1': 'growth'}.")
    for name, how in (asked or {}).items():
        hows[_column_called(name, chosen)] = check_choice("transform", str(how), _TRANSFORMS) or ""
    return hows


def _check_values(seen: Observations, low: int, high: int, trust: bool) -> list[str]:
    """Refuse codes for missing values; give notes on dashes, and on quarters copied as months."""
    coded = coded_value(seen, low, high)
    notes = coded.raise_or_note(seen.where, trust) if coded else []
    values = seen.values[low : high + 1]
    known = low + np.flatnonzero(~np.isnan(values))
    if len(known) and np.any(values <= 0):
        notes += dash_advice(seen, np.setdiff1d(np.arange(known[0], known[-1]), known))
    if seen.span == MONTHLY and not seen.undated:
        notes += [
            f"{seen.where} changes only every {found.span} months from "
            f"{seen.period(low + found.first + 1)} to {seen.period(low + found.last + 1)}, like "
            f"{found.frequency} data copied into each month."
            for found in copied_stretches(np.diff(values))[:1]
        ]
    return notes


def _names(given: str | Sequence[str], series: list[Candidate]) -> list[str]:
    """Split lists such as "m1,cpi", but not a name that has a comma in it."""
    known = {fold(c.name) for c in series}
    texts = [given] if isinstance(given, str | int) else given
    split = ([t] if fold(t) in known else t.split(",") for t in map(str, texts))
    return [name.strip() for names in split for name in names]


def _chosen_columns(
    opened: Opened, columns: str | Sequence[str] | None, country: str | None
) -> tuple[dict[str, Candidate], list[str]]:
    series, notes = usable(opened, country, (MONTHLY, QUARTERLY)), []
    if columns is not None and len(names := _names(columns, series)):
        for name in names:
            check_usable(opened, series, name, (MONTHLY, QUARTERLY))
        found = [pick(series, name, opened.name, key="columns") for name in names]
    else:
        found = [c for c in series if not c.minor] or series
        if len({c.sheet for c in found}) > 1 or len(found) > _MOST_COLUMNS:
            raise InputError(
                f"There are {len(found):,} series in {opened.name}. Choose among them with "
                f"{option('sheet')}, {option('country')} or {option('columns')}:\n"
                + listing(found, series)
            )
        if blank := [c.name for c in opened.candidates if c.empty and country is None]:
            notes.append(f"Left out columns that have no values: {tidy(', '.join(blank))}.")
        if codes := [c.name for c in series if c not in found and c.name]:
            notes.append(f"Left out columns that look like codes: {tidy(', '.join(codes))}.")
        notes += [
            f"Left out the column '{heading}', since cells such as '{cell}' are not plain numbers."
            for heading, cell in dict.fromkeys(pair for c in found for pair in c.skipped)
        ]
    if len({c.span for c in found}) > 1:
        raise InputError(
            f"The series of {opened.name} are partly monthly and partly quarterly: "
            f"'{max(found, key=lambda c: c.span).name}' is quarterly. Choose one frequency with "
            f"{option('columns')}."
        )
    chosen: dict[str, Candidate] = {}
    for candidate in found:
        name = candidate.name or f"column {candidate.position}"
        if name in chosen:
            raise InputError(
                f"The column '{name}' comes twice. Give each column once, by its own name."
            )
        chosen[name] = candidate
    return chosen, notes


def _column_called(wanted: object, chosen: dict[str, Candidate]) -> str:
    found = matching(list(chosen.values()), wanted)
    names = [name for name, candidate in chosen.items() if candidate in found or name == wanted]
    if len(names) != 1:
        raise unknown_name("column", wanted, chosen)
    return names[0]


def _transformed(
    seen: Observations, how: str, low: int, high: int, fill: bool, notes: list[str]
) -> pd.Series:
    levels = pd.Series(seen.values, index=period_index(seen.first, len(seen.values), seen.span))
    inside = levels.iloc[low : high + 1]

    def first_of(flags: pd.Series) -> str:
        return seen.period(low + int(flags.argmax()))

    if how != "level":
        if (bad := inside <= 0).any():
            raise InputError(
                f"In {seen.where}, the value for {first_of(bad)} is {inside[bad].iloc[0]:g}, and "
                f"the transform '{how}' needs positive values. Use 'level', or a later {since()}."
            )
        levels = np.log(levels.where(levels > 0))
    values = (levels.interpolate(limit_area="inside") if fill else levels).iloc[low : high + 1]
    if (filled := values.notna() & inside.isna()).any():
        number = counted(int(filled.sum()), "value")
        notes.append(f"Filled {number} of {seen.where}, the first in {first_of(filled)}.")
    if how != "level" and (breaks := values.diff() < -np.log(5)).any():
        notes.append(
            f"{seen.where} falls by over four fifths in {first_of(breaks)}, as if it was rebased "
            "or the currency changed."
        )
    return 100 * values.diff() if how == "growth" else values


def _aligned(parts: dict[str, pd.Series], span: int, name: str, growth: bool) -> pd.DataFrame:
    """Put columns on one calendar, less the first period if growth rates cannot have it."""
    for column, values in parts.items():
        if values.isna().all():
            raise InputError(
                f"Column '{column}' of {name} has no values in the periods chosen. Leave it out "
                f"with {option('columns')}, or change {window('and')}."
            )
    first = min(values.first_valid_index() for values in parts.values())
    last = max(values.last_valid_index() for values in parts.values())
    if growth and any(values.index[0] == first + 1 for values in parts.values()):
        first += 1
    calendar = pd.period_range(first, last, name=PERIOD_NAMES[span])
    return pd.DataFrame({column: values.reindex(calendar) for column, values in parts.items()})


def _to_adjust(
    seasonal: bool | str | Sequence[str], hows: dict[str, str], chosen: dict[str, Candidate]
) -> list[str]:
    if not isinstance(seasonal, str | Sequence):
        return ([n for n in hows if hows[n] != "level"] or list(hows)) if seasonal else []
    names = _names(seasonal, list(chosen.values()))
    return list(dict.fromkeys(_column_called(name, chosen) for name in names))


def _seasonal_part(values: pd.Series, how: str, span: int, where: str) -> np.ndarray:
    """Estimate seasonal effects. A log level trends, so they come from its changes."""
    per_year = 12 // span
    if how != "log":
        return seasonal_effects(values.to_numpy(), per_year, where)
    effects = np.cumsum(seasonal_effects(values.diff().to_numpy(), per_year, where))
    return effects - effects[:per_year].mean()
