"""Several monthly or quarterly series side by side, for the VAR."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError, unknown_name
from lastro.data.cells.periods import MONTHLY, PERIOD_NAMES, QUARTERLY, month_number, period_index
from lastro.data.cells.words import count, fold, tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.layout.selection import check_usable, listing, matching, pick, usable
from lastro.data.meaning.observations import check_cells, observe, read_window
from lastro.data.meaning.seasonal import seasonal_effects
from lastro.data.sources import Opened, Source, check_choice, example_name, open_source

_TRANSFORMS = ("growth", "log", "level")
_US_TRANSFORMS = {"m1": "growth", "realgdp": "growth", "cpi": "growth"}
_MOST_COLUMNS = 500
_STAND_IN_YEAR = 3000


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
    sheet, country, duplicates, decimal, date_order
        As in `read`.

    Returns
    -------
    pandas.DataFrame
        Floats on a PeriodIndex with no gap. Its ``attrs`` hold each column's ``transform``, a
        ``reading`` in one line, and ``notes``.
    """
    first, last = read_window(start, end)
    opened = open_source(source, sheet, date_order)
    if isinstance(source, pd.DataFrame) and not opened.candidates and source.size:
        if not isinstance(source.index, pd.PeriodIndex):
            if (first, last) != (None, None) or seasonal:
                raise InputError("The DataFrame has no dates, which start, end and seasonal need.")
            return _read_undated(source, columns=columns, transform=transform, fill=fill)
    chosen, notes = _chosen_columns(opened, columns, country)
    span = next(iter(chosen.values())).span
    hows = dict.fromkeys(chosen, "level")
    if example_name(source) == "us":
        hows |= {name: how for name, how in _US_TRANSFORMS.items() if name in hows}
    if not isinstance(transform, Mapping | None):
        raise InputError("transform must map columns to words, as in {'m1': 'growth'}.")
    for name, how in (transform or {}).items():
        hows[_column_called(name, chosen)] = check_choice("transform", str(how), _TRANSFORMS) or ""

    parts = {}
    for name, series in chosen.items():
        seen = observe(series, f"'{name}' of {opened.name}", decimal, duplicates)
        lag = int(hows[name] == "growth")
        low = 0 if first is None else max(seen.place(first) - lag, 0)
        high = len(seen.values) - 1 if last is None else max(seen.place(last), -1)
        notes += check_cells(seen, low, high, duplicates)
        levels = pd.Series(seen.values, index=period_index(seen.first, len(seen.values), span))
        values = _transformed(levels, hows[name], slice(low, high + 1), seen.where, fill, notes)
        parts[name] = values.iloc[lag:]
    table = _aligned(parts, span, opened.name, "growth" in hows.values())
    for name in _to_adjust(seasonal, hows, chosen):
        table[name] -= _seasonal_part(table[name], hows[name], span, f"'{name}'")
        notes.append(f"'{name}' is seasonally adjusted.")

    noun = PERIOD_NAMES[span]
    extent = f"{table.index[0]} to {table.index[-1]}"
    short = first is not None and table.index[0] > period_index(first, 1, span)[0]
    if short or last is not None and table.index[-1] < period_index(last, 1, span)[0]:
        notes.append(f"The data run only from {extent}, less than was asked for.")
    earlier = source.attrs if isinstance(source, pd.DataFrame) else {}
    done = {n: how for n, how in earlier.get("transform", {}).items() if hows.get(n) == "level"}
    described = ", ".join(
        name if how == "level" else f"{name} ({how})" for name, how in hows.items()
    )
    missing = int(table.isna().to_numpy().sum())
    table.attrs = {
        "notes": list(dict.fromkeys([*earlier.get("notes", []), *notes])),
        "transform": hows | done,
        "reading": f"Read {tidy(described)} from {opened.name}: {count(len(table), noun)}, {extent}"
        + (f", with {count(missing, 'missing value')}." if missing else "."),
    }
    return table


def _read_undated(frame: pd.DataFrame, **options: Any) -> pd.DataFrame:
    """Read rows as if they were months, then put rows back in the index and the messages."""
    months = period_index(month_number(_STAND_IN_YEAR, 1), len(frame))

    def in_rows(text: str) -> str:
        def row(month: re.Match[str]) -> str:
            return f"row {12 * (int(month[1]) - _STAND_IN_YEAR) + int(month[2])}"

        return re.sub(r"\b([3-9]\d{3})-(\d\d)\b", row, re.sub(r"(?<=\d) month", " row", text))

    try:
        table = read_table(frame.set_axis(months), **options)
    except InputError as error:
        raise InputError(in_rows(str(error))) from None
    table.index = frame.index[months.get_indexer(table.index)]
    table.attrs["reading"] = in_rows(table.attrs["reading"])
    table.attrs["notes"] = [*map(in_rows, table.attrs["notes"])]
    return table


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
        found = [pick(series, name, opened.name) for name in names]
    else:
        found = [c for c in series if not c.minor] or series
        if len({c.sheet for c in found}) > 1 or len(found) > _MOST_COLUMNS:
            raise InputError(
                f"There are {len(found):,} series in {opened.name}. Choose among them with "
                f"--sheet, --country or --columns:\n{listing(found, series)}"
            )
        if blank := [c.name for c in opened.candidates if c.empty and country is None]:
            notes.append(f"Left out columns that have no values: {tidy(', '.join(blank))}.")
        if codes := [c.name for c in series if c not in found and c.name]:
            notes.append(f"Left out columns that look like codes: {tidy(', '.join(codes))}.")
    if len({c.span for c in found}) > 1:
        raise InputError(
            f"The series of {opened.name} are partly monthly and partly quarterly: "
            f"'{max(found, key=lambda c: c.span).name}' is quarterly. Choose one frequency with "
            "--columns."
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
    levels: pd.Series, how: str, window: slice, where: str, fill: bool, notes: list[str]
) -> pd.Series:
    inside = levels.iloc[window]
    if how != "level":
        if (bad := inside <= 0).any():
            raise InputError(
                f"In {where}, the value for {bad.idxmax()} is {inside[bad].iloc[0]:g}, and the "
                f"transform '{how}' needs positive values. Use 'level', or a later --from."
            )
        levels = np.log(levels.where(levels > 0))
    values = (levels.interpolate(limit_area="inside") if fill else levels).iloc[window]
    if len(filled := values.index[values.notna() & inside.isna()]):
        notes.append(f"Filled {count(len(filled), 'value')} of {where}, the first in {filled[0]}.")
    if how != "level" and (breaks := values.diff() < -np.log(5)).any():
        notes.append(
            f"{where} falls by over four fifths in {breaks.idxmax()}, as if it was rebased or the "
            "currency changed."
        )
    return 100 * values.diff() if how == "growth" else values


def _aligned(parts: dict[str, pd.Series], span: int, name: str, growth: bool) -> pd.DataFrame:
    """Put columns on one calendar, less the first period if growth rates cannot have it."""
    for column, values in parts.items():
        if values.isna().all():
            raise InputError(
                f"Column '{column}' of {name} has no values in the periods chosen. Leave it out "
                "with --columns, or change --from and --to."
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
