"""Open what the user gave: a path, an example or a pandas object."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.errors import InputError, unknown_name
from lastro.data.cells.dates import DATE_ORDERS
from lastro.data.cells.numerals import is_number
from lastro.data.cells.periods import ANNUAL, MONTHLY, QUARTERLY, month_numbers
from lastro.data.cells.words import fold, tidy
from lastro.data.formats import Grid, load_grids
from lastro.data.formats.frames import frame_grid
from lastro.data.formats.grid import check_limit
from lastro.data.layout.candidates import Candidate, observed_span
from lastro.data.layout.fiscal_years import FISCAL_YEARS
from lastro.data.layout.layouts import DateHints
from lastro.data.layout.search import find_series

Source: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame

_EXAMPLES = ("peru", "colombia", "simulated", "us")
_EXAMPLE_FOLDER = Path(__file__).parent / "examples"
_SPANS = {"Q": QUARTERLY, "Y": ANNUAL}


class Opened(NamedTuple):
    """The series of a source, with its `name` for messages and its `stem` for a label."""

    name: str
    stem: str
    candidates: list[Candidate]
    cautions: tuple[str, ...] = ()

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Add to a refusal the flaws of the file that may have caused it."""
        try:
            yield
        except InputError as error:
            raise InputError("\n".join([*self.cautions[:3], str(error)])) from None


def example_name(source: object) -> str | None:
    """Give NAME for ``example:NAME``, and None for any other source."""
    if not isinstance(source, str | os.PathLike) or not str(source).startswith("example:"):
        return None
    name = fold(str(source).removeprefix("example:"))
    if name not in _EXAMPLES:
        raise unknown_name("example", name, _EXAMPLES)
    return name


def check_choice(what: str, given: object, choices: tuple[str, ...]) -> str | None:
    """Give an option's word in lower case, or refuse one that is not among `choices`."""
    if given is not None and fold(str(given)) not in choices:
        raise unknown_name(what, given, choices)
    return None if given is None else fold(str(given))


def open_source(
    source: Source, sheet: str | int | None, date_order: str | None, fiscal_year: str | None = None
) -> Opened:
    """Find every series in a source, or in the one sheet asked for."""
    if isinstance(source, Opened):
        return source
    hints = DateHints(
        check_choice("date order", date_order, DATE_ORDERS),
        check_choice("fiscal year", fiscal_year, FISCAL_YEARS),
    )
    if example := example_name(source):
        name, stem = f"example:{example}", "United States" if example == "us" else example.title()
        path = _EXAMPLE_FOLDER / f"{example}.csv"
        grids = [frame_grid(_us_quarters(), name)] if example == "us" else load_grids(path)
    elif isinstance(source, pd.Series | pd.DataFrame):
        name = f"the {type(source).__name__}"
        named = isinstance(source, pd.Series) and source.name is not None
        stem = tidy(source.name, 60) if named else "inflation"
        frame = source.to_frame(stem if named else "") if isinstance(source, pd.Series) else source
        check_limit(name, "rows", len(frame))
        check_limit(name, "cells", frame.size)
        if sheet is None and (found := _dated_columns(frame)):
            return Opened(name, stem, found)
        grids = [frame_grid(frame, name)]
    elif isinstance(source, str | os.PathLike):
        if "://" in str(source):
            raise InputError(f"{tidy(source)} is an address. Download the file and give its path.")
        path = Path(os.path.expanduser(source))
        stem = Path(path.name.removesuffix(".gz")).stem
        name, stem, grids = tidy(path.name), tidy(stem, 60), load_grids(path)
    else:
        raise InputError(
            "The data must be a path, example:NAME, or a pandas Series or DataFrame with dates, "
            f"not a {type(source).__name__}."
        )
    if sheet is not None:
        grids = [_chosen_sheet(grids, sheet, name)]
    found = [c for grid in grids for c in find_series(grid, name, hints)]
    found = _without_notes(found)
    return Opened(name, stem, found, tuple(dict.fromkeys(c for g in grids for c in g.cautions)))


def _without_notes(found: list[Candidate]) -> list[Candidate]:
    """Leave out a sheet of notes that has a date and a number, if another sheet has series."""
    long = [c for c in found if len(c.cells) >= 12]
    sheets = {c.sheet for c in found if len(c.cells) > 3 or sum(map(is_number, c.cells)) > 1}
    names = {c.name for c in long}
    return [c for c in found if c.sheet in sheets or c.name in names] if long else found


def _chosen_sheet(grids: list[Grid], sheet: str | int, name: str) -> Grid:
    names = [tidy(grid.sheet) for grid in grids if grid.sheet is not None]
    if not names:
        raise InputError(f"{option('sheet')} picks a sheet, and {name} has none. Leave it out.")
    for grid in grids:
        if fold(grid.sheet or "") == fold(str(sheet)):
            return grid
    if str(sheet) in map(str, range(1, len(grids) + 1)):
        return grids[int(sheet) - 1]
    if len(files := [g for g in grids if fold(Path(g.sheet or "").stem) == fold(str(sheet))]) == 1:
        return files[0]
    raise unknown_name("sheet", sheet, names)


def _us_quarters() -> pd.DataFrame:
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data[["year", "quarter", "m1", "realgdp", "cpi", "tbilrate"]]


def _dated_columns(frame: pd.DataFrame) -> list[Candidate]:
    """Take numeric columns under an index of dates as they are, with no guessing."""
    index = frame.index
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.hasnans:
        return []
    if not all(dtype.kind in "fiu" for dtype in frame.dtypes):
        return []
    if str(getattr(index, "tz", None)) == "UTC":
        # Local midnight east of Greenwich, once in UTC, falls on the evening before.
        evening = (index.hour > 12) & (index.minute % 30 == 0)
        index = index + pd.to_timedelta(evening.astype(int), unit="D")
    months = month_numbers(index)
    periods = isinstance(index, pd.PeriodIndex)
    written = _SPANS.get(index.freqstr[0], MONTHLY) if periods else MONTHLY
    found = []
    for at, heading in enumerate(frame.columns):
        values = frame.iloc[:, at].to_numpy(dtype=float, na_value=np.nan)
        labels = tuple(filter(None, map(tidy, heading if type(heading) is tuple else [heading])))
        candidate = Candidate(
            name=" ".join(labels),
            labels=labels,
            months=months,
            days=np.asarray(index.day),
            cells=values.astype(object),
            span=observed_span(months[~np.isnan(values)], written),
            position=at + 1,
            empty=bool(np.isnan(values).all()),
        )
        found.append(candidate)
    return found
