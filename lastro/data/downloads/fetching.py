"""Fetch a country's monthly inflation into a CSV file, with a record of its source."""

import contextlib
import datetime
import os
import re
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
import pandas as pd
import platformdirs

from estimation.caller import option
from estimation.errors import InputError, require_number, unknown_name
from estimation.results.files import write_atomically
from lastro.data.advice import switch
from lastro.data.cells.countries import COUNTRY_NAMES, Country, find_country
from lastro.data.downloads.services import (
    GREAT_INFLATIONS,
    SERVICES,
    Rows,
    base_address,
    default_source,
    sources_for,
)
from lastro.data.layout.selection import pick_monthly
from lastro.data.meaning.copied import copied_stretches
from lastro.data.meaning.observations import CellHints, observe
from lastro.data.meaning.traps import first_precise
from lastro.data.reader import read
from lastro.data.result import Download, inflation_fields
from lastro.data.sources import check_choice, open_source

_FRESH_FOR = datetime.timedelta(days=1)
_LEAST_MONTHS = 12


class _Answer(NamedTuple):
    """What a service sent, as the cache keeps it."""

    base: str
    url: str
    retrieved: datetime.datetime
    rows: Rows


def fetch(
    country: str,
    *,
    source: str | None = None,
    save: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    fill: bool = False,
    timeout: float = 30.0,
) -> Download:
    """Download a country's monthly inflation, from a source that reaches far back.

    An answer is reused for a day, and after that whenever the service fails, with a warning.

    Parameters
    ----------
    country
        A name or an ISO code.
    source : {"bis", "imf", "bcb", "ipeadata", "bcrp"}, optional
        The service to ask, in place of the country's usual one.
    save
        The CSV file to write. By default it goes in the cache folder. A record of the source
        is written beside it, as ``NAME.csv.source.json``.
    refresh
        Ask the service even if there is a cached answer, and fail if it does.
    fill
        Interpolate missing months. Otherwise the longest unbroken stretch is kept.
    timeout
        Seconds allowed for each of three tries.

    Returns
    -------
    Download
        ``lastro.read(result.path)`` gives the series.

    Examples
    --------
    >>> import lastro
    >>> inflation = lastro.fetch("brazil").series  # doctest: +SKIP
    """
    place = _country(str(country))
    source = check_choice("source", source, tuple(SERVICES)) or default_source(place)
    if source not in sources_for(place):
        raise InputError(
            f"{option('source', source)} has nothing for {place.name}. "
            f"Choose from: {', '.join(sources_for(place))}."
        )
    timeout = require_number("timeout", timeout, 0, 3600)
    root = os.environ.get("LASTRO_CACHE_DIR") or platformdirs.user_cache_dir("lastro")
    stem = Path(root, "downloads", f"{place.name.lower().replace(' ', '-')}-{source}")
    path = Path(os.path.expanduser(save or f"{stem}.csv")).absolute()
    record = Path(f"{path}.source.json")
    if save and os.path.exists(path) and not _is_our_download(path, record):
        raise InputError(
            f"{path} exists, and is not a file as lastro fetched it. Move it, or give "
            f"{option('save')} another file name."
        )

    cache = Path(f"{stem}.answer.json")
    answer, cached, notes = _answer(place, source, cache, refresh, fill, timeout)
    inflation = _inflation(answer.rows, place, source, fill)
    notes += inflation.attrs["notes"] + _coverage(place, source, inflation)
    result = Download(
        **inflation_fields(inflation),
        path=str(path),
        source=source,
        publisher=SERVICES[source].publisher,
        url=answer.url,
        retrieved=answer.retrieved.isoformat(),
        cached=cached,
        warnings=tuple(notes),
    )
    write_atomically(path, _csv(result))
    result.save(record)
    return result


def _country(text: str) -> Country:
    if country := find_country(text):
        return country
    if re.fullmatch("[A-Z]{2,3}", text):  # A code that the services may know, though we do not.
        return Country(text, text if len(text) == 2 else "", text if len(text) == 3 else "")
    error = unknown_name("country", text, COUNTRY_NAMES)
    raise InputError(f"{error} Any other goes by its three-letter ISO code, in capitals.")


def _csv(result: Download) -> bytes:
    lines = [f"{month},{percent!r}" for month, percent in result.percent.items()]
    return "\n".join([f"date,{result.name}: monthly change (%)", *lines, ""]).encode()


def _is_our_download(path: Path, record: Path) -> bool:
    """Tell whether a file is just as an earlier fetch left it, so that nothing would be lost."""
    try:
        content = _csv(Download.load(record))
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except (InputError, OSError):
        return False


def _cached(cache: Path, base: str) -> _Answer | None:
    try:
        answer = msgspec.json.decode(cache.read_bytes(), type=_Answer)
    except (OSError, msgspec.DecodeError):
        return None
    return answer if answer.base == base and answer.retrieved.tzinfo else None


def _answer(
    place: Country, source: str, cache: Path, refresh: bool, fill: bool, timeout: float
) -> tuple[_Answer, bool, list[str]]:
    """Give the service's answer, whether it came from the cache, and notes."""
    from lastro.data.downloads.transfer import Failure, request_rows

    service, base = SERVICES[source], base_address(source)
    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    earlier = None if refresh else _cached(cache, base)
    if earlier and abs(now - earlier.retrieved) < _FRESH_FOR:
        return earlier, True, []
    url = base + service.path.format(iso2=place.iso2, iso3=place.iso3, year=now.year)
    try:
        rows = request_rows(service, url, timeout)
        _inflation(rows, place, source, fill)  # A bad answer must not replace a good one.
    except (Failure, InputError) as failure:
        reason = str(failure).rstrip(".")
        if earlier:
            day = earlier.retrieved.date()
            return earlier, True, [f"Using the copy of {day}, since {source} failed: {reason}."]
        raise InputError(
            f"Cannot fetch {place.name} from {source}: {reason}. {_next_source(place, source)} "
            "example:peru needs no connection."
        ) from None
    answer = _Answer(base, url, now, rows)
    with contextlib.suppress(InputError):  # Without a cache, saving still works.
        write_atomically(cache, msgspec.json.encode(answer))
    return answer, False, []


def _next_source(place: Country, failed: str) -> str:
    """Offer the other services that have the country, the best first."""
    if not (others := [name for name in sources_for(place) if name != failed]):
        return "Try again later, or give a data file of your own."
    rest = "".join(f"{option('source', name)}, or " for name in others[1:])
    return (
        f"The next source is {SERVICES[others[0]].publisher}: give {option('source', others[0])}. "
        f"Failing that, try {rest}again later, or give a data file of your own."
    )


def _inflation(rows: Rows, place: Country, source: str, fill: bool) -> pd.Series:
    """Read the part of an answer that can be trusted, with notes on the rest."""
    kind, where = SERVICES[source].kind, f"the answer of {source}"
    frame = pd.DataFrame(rows, columns=["date", "value"], dtype=object)
    try:
        opened = open_source(frame, None, "dmy")
        seen = observe(pick_monthly(opened, None, None), where, CellHints("point"))
    except InputError:
        raise InputError("it has no monthly prices for this country") from None
    if faults := [*seen.unreadable, *seen.repeated]:
        raise InputError(f"its value for {seen.period(min(faults))} is repeated or not a number")
    places, notes = np.flatnonzero(~np.isnan(seen.values)), []
    if kind == "index" and 0 < (start := first_precise(seen.values[places])) < len(places) - 1:
        notes.append(
            f"Left out {seen.period(places[0])} to {seen.period(places[start] - 1)}, where the "
            f"index from {source} is zero or rounded too coarsely to give monthly rates."
        )
        places = places[start:]
    if kind == "index" and (copied := copied_stretches(np.diff(seen.values))):
        last = max(copied, key=lambda stretch: stretch.last)
        if len(later := places[places > last.last]) < _LEAST_MONTHS:
            raise InputError(f"its series repeats {last.frequency} figures in each month")
        notes.append(
            f"Left out {seen.period(places[0])} to {seen.period(later[0] - 1)}, since until then "
            f"{source} repeats {last.frequency} figures in each month."
        )
        places = later
    holes = np.setdiff1d(np.arange(places[0], places[-1]), places)
    if len(holes) and not fill:
        places = max(reversed(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)), key=len)
        notes.append(
            f"{where.capitalize()} lacks {seen.periods(holes)}, so only its longest unbroken "
            f"stretch was kept. {switch('fill')} keeps it all, and interpolates."
        )
    start_month = seen.period(places[0] + (kind == "index"))
    end = seen.period(places[-1])
    inflation = read(
        frame, kind=kind, fill=fill, decimal="point", trust=True, start=start_month, end=end
    )
    inflation.attrs["notes"] = notes + inflation.attrs["notes"]
    inflation.name = place.name
    return inflation


def _coverage(place: Country, source: str, inflation: pd.Series) -> list[str]:
    """Warn if the series misses the inflation that the country is studied for."""
    first, last = inflation.index[0], inflation.index[-1]
    begins, ends = GREAT_INFLATIONS.get(place.iso2, (first.year, last.year))
    if first.year <= begins and last.year >= ends:
        return []
    if place.iso2 == "BO":
        cure = "No source known to lastro reaches back to it: give a data file of your own."
    elif source != default_source(place):
        cure = f"{option('source', default_source(place))} should reach back to it."
    else:
        cure = "Try another source, or give a data file of your own."
    return [
        f"The series runs from {first} to {last}, and does not cover {place.name}'s "
        f"hyperinflation of {begins}-{ends}. {cure}"
    ]
