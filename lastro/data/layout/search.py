"""Find the series in a grid: as it stands, or with its months translated, or in sections."""

import dataclasses

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.month_names import with_english_months
from lastro.data.cells.periods import ANNUAL
from lastro.data.formats.grid import Grid
from lastro.data.layout.candidates import Candidate
from lastro.data.layout.fiscal_years import SPANNED, with_first_years
from lastro.data.layout.layouts import DateHints, series_in_table
from lastro.data.layout.sections import clash, join_pages, split_sections

_Found = list[Candidate] | InputError


def find_series(grid: Grid, name: str, hints: DateHints) -> list[Candidate]:
    """Give every series of a grid, with or without values."""
    if not grid.cells.size:
        return []
    if (cells := with_first_years(grid.cells)) is not None:
        grid, hints = dataclasses.replace(grid, cells=cells), hints._replace(fiscal_year=SPANNED)
    found = _attempt(grid, name, hints)
    # Other languages take a moment to load, so they wait until dates are left unread.
    if not _all_dated(found) and (cells := with_english_months(grid.cells)) is not None:
        grid = dataclasses.replace(grid, cells=cells)
        found = _attempt(grid, name, hints)
    if not (dated := _finer_than_annual(found)) or clash(dated):
        found = _by_section(grid, name, hints, dated) or found
    if isinstance(found, InputError):
        raise found
    return found


def _attempt(grid: Grid, name: str, hints: DateHints) -> _Found:
    try:
        return series_in_table(grid, name, hints)
    except InputError as error:
        return error


def _finer_than_annual(found: _Found) -> list[Candidate]:
    return [] if isinstance(found, InputError) else [c for c in found if c.span < ANNUAL]


def _all_dated(found: _Found) -> bool:
    """Tell whether no number lacks a date, and no calendar lacks a month."""
    series = _finer_than_annual(found)
    partial = (c.strays or c.padded and len(np.unique(c.months % 12)) < 12 for c in series)
    return bool(series) and not any(partial)


def _by_section(grid: Grid, name: str, hints: DateHints, whole: list[Candidate]) -> _Found:
    """Read a sheet as several tables; nothing, if that is no better than reading it `whole`."""
    parts = split_sections(grid)
    sections = [(part.section, _attempt(part, name, hints)) for part in parts]
    if errors := [found for _, found in sections if isinstance(found, InputError)]:
        return errors[0]
    tables = [(title, found) for title, found in sections if isinstance(found, list) and found]
    series = join_pages(tables) if len(tables) > 1 else []
    if not (dated := _finer_than_annual(series)):
        return []
    lost = tuple(
        f"the table that ends in row {part.offset + len(part.cells)}"
        for part, (_, found) in zip(parts, sections, strict=True)
        if not found
    )
    series = [dataclasses.replace(c, strays=c.strays + lost) for c in series]

    def named_apart(some: list[Candidate]) -> bool:
        return len({c.description for c in some}) == len(some)

    # Untitled blocks that overlap are one series with repeated months, which an option settles.
    return [] if whole and named_apart(whole) and not named_apart(dated) else series
