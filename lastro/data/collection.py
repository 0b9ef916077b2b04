"""Read many series at once: the files of a folder, or the series of one table."""

import collections
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from estimation.caller import option
from estimation.errors import InputError
from lastro.data.cells.countries import country_in
from lastro.data.cells.periods import MONTHLY
from lastro.data.cells.words import tidy
from lastro.data.formats import DATA_SUFFIXES
from lastro.data.layout.selection import matching, pick, usable
from lastro.data.meaning.labels import not_monthly
from lastro.data.reader import read
from lastro.data.sources import Opened, open_source

MOST_SERIES = 1000


def _files(folder: Path) -> dict[str, Path]:
    try:
        # Editors and spreadsheets leave hidden and lock files beside the data.
        paths = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from None
    paths = [path for path in paths if path.suffix.lower() in DATA_SUFFIXES and path.is_file()]
    if not paths:
        raise InputError(f"{folder} has no data files ({', '.join(DATA_SUFFIXES)}).")
    stems = collections.Counter(path.stem for path in paths)
    return {path.stem if stems[path.stem] == 1 else path.name: path for path in paths}


def _columns(opened: Opened, column: object, countries: Sequence[str]) -> dict[str, Opened]:
    """Set each monthly series of a table apart, named by its country if that is enough."""
    wanted: Sequence[str | None] = [*countries] or [None]
    found = list(dict.fromkeys(c for name in wanted for c in usable(opened, name, (MONTHLY,))))
    if column is not None:
        found = matching(found, column) or [pick(found, column, opened.name)]
    found = [c for c in found if not (c.minor or not_monthly(c.heading))] or found
    named = [next(filter(None, map(country_in, c.labels)), None) for c in found]
    names = [
        country.name if country and named.count(country) == 1 else tidy(c.description, 80)
        for country, c in zip(named, found, strict=True)
    ]
    repeated = {name for name, count in collections.Counter(names).items() if count > 1}
    return {
        f"{name} ({place})" if name in repeated else name: opened._replace(candidates=[c])
        for place, (name, c) in enumerate(zip(names, found, strict=True), 1)
    }


def read_each(
    source: Any, countries: Sequence[str], options: Mapping[str, Any]
) -> dict[str, pd.Series | InputError]:
    """Read a folder, a table or a dictionary of sources. A series that fails gives its error."""
    options, sources = dict(options), source
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        sources = _files(Path(source))
    if not isinstance(sources, Mapping):
        hints = options.get("date_order"), options.get("fiscal_year")
        opened = open_source(source, options.pop("sheet", None), *hints)
        with opened.explaining():
            sources = _columns(opened, options.pop("column", None), countries)
    elif countries:
        raise InputError(
            f"{option('country')} picks among the series of one file, not among files."
        )
    if not 1 <= len(sources) <= MOST_SERIES:
        raise InputError(f"There are {len(sources):,} series; a panel takes 1 to {MOST_SERIES:,}.")

    found: dict[str, pd.Series | InputError] = {}
    for name, each in sources.items():
        try:
            found[str(name)] = read(each, **options).rename(str(name))
        except InputError as error:
            found[str(name)] = error
    return found
