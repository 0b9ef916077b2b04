"""Choose among the series of a source, or list them."""

import re

from estimation import caller
from estimation.caller import option
from estimation.errors import InputError
from lastro.data.cells.countries import country_in, find_country, label_pieces
from lastro.data.cells.periods import ANNUAL, MONTHLY, QUARTERLY, period_text
from lastro.data.cells.words import fold, plain_words, tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.meaning.labels import not_monthly
from lastro.data.sources import Opened

_MOST_LISTED = 40


def usable(opened: Opened, country: str | None, spans: tuple[int, ...]) -> list[Candidate]:
    """Give the series of `country` that have values and a frequency among `spans`."""
    if not opened.candidates:
        raise InputError(
            f"Found no series in {opened.name}. It needs dates (such as 1990-03, 01/03/1990 or "
            "Mar 1990) down a column, along a row or as the index, and numbers beside them."
        )
    found = opened.candidates if country is None else _of_country(opened, str(country))
    whose = opened.name if country is None else f"{tidy(country, 60)} in {opened.name}"
    if not (found := [c for c in found if not c.empty]):
        raise InputError(f"There are dates but no values for {whose}. Use other data.")
    if fitting := [c for c in found if c.span in spans]:
        return fitting
    raise wrong_frequency(min(found, key=lambda c: c.span), whose, spans)


def wrong_frequency(found: Candidate, whose: str, spans: tuple[int, ...]) -> InputError:
    """Build the error for annual or quarterly data where finer data are needed."""
    first = period_text(found.months.min(), found.span)
    held = f"annual, from {first[:4]}" if found.span == ANNUAL else f"quarterly, from {first}"
    needed = "monthly or quarterly" if QUARTERLY in spans else "monthly"
    fetch, var = "lastro.fetch", "lastro.bvar and lastro.read_table"
    if caller.in_terminal:
        fetch, var = "`lastro data fetch COUNTRY`", "`lastro bvar`"
    cure = f"{fetch} downloads monthly consumer prices."
    if found.span == QUARTERLY:
        cure = f"Quarterly data suit {var}."
    return InputError(f"The data for {whose} are {held}, and {needed} data are needed. {cure}")


def _of_country(opened: Opened, wanted: str) -> list[Candidate]:
    country = find_country(wanted)
    names = {plain_words(wanted), plain_words(country.name if country else wanted)}
    phrase = re.compile("|".join(rf"\b{re.escape(name)}\b" for name in names if len(name) > 2))

    def is_named(label: str) -> bool:
        if country and country_in(label) == country:
            return True
        return fold(wanted) in map(fold, label_pieces(label))

    def is_mentioned(label: str) -> bool:
        return is_named(label) or bool(phrase.pattern and phrase.search(plain_words(label)))

    series = opened.candidates
    found = [c for c in series if any(map(is_named, (*c.labels, c.sheet or "")))]
    found = found or [c for c in series if any(map(is_mentioned, c.labels))]
    if not found and not any(country_in(label) for c in series for label in c.labels):
        found = [c for c in series if any(map(is_mentioned, (*c.titles, opened.stem)))]
    if not found:
        raise InputError(
            f"No series in {opened.name} is labelled with the country '{tidy(wanted, 60)}'. "
            f"Leave out {option('country')}, or give one of these:\n{listing(series, series)}"
        )
    return found


def _numbers(series: list[Candidate]) -> dict[Candidate, int]:
    """Number series by their column or row in the file, or in turn where that is shared."""
    if len({c.position for c in series}) == len(series):
        return {c: c.position for c in series}
    return {c: number for number, c in enumerate(series, 1)}


def listing(shown: list[Candidate], series: list[Candidate]) -> str:
    """List some of the `series`, each under the number that picks it."""
    numbers = _numbers(series)
    several = len({c.sheet for c in series}) > 1
    lines = [
        f"{numbers[c]:>5}  {f'[{tidy(c.sheet)}] ' if several else ''}{tidy(c.description, 130)}"
        + " (hidden sheet)" * c.hidden
        for c in shown[:_MOST_LISTED]
    ]
    if len(shown) > _MOST_LISTED:
        lines.append(f"       and {len(shown) - _MOST_LISTED:,} more")
    return "\n".join(lines)


def matching(series: list[Candidate], column: object) -> list[Candidate]:
    """Give the series that `column` names: exactly, by number, by a label, or by its words."""
    wanted, words = fold(str(column)), plain_words(str(column))
    numbers = _numbers(series)
    tests = (
        lambda c: c.name == str(column),
        lambda c: wanted in (fold(c.name), fold(c.description)),
        lambda c: wanted == str(numbers[c]),
        lambda c: wanted in map(fold, c.labels),
        lambda c: words and f" {words} " in f" {plain_words(c.description)} ",
        lambda c: len(wanted) > 2 and wanted in fold(c.description),
        lambda c: words and set(words.split()) <= set(plain_words(c.description).split()),
    )
    return next((found for test in tests if (found := list(filter(test, series)))), [])


def pick(
    series: list[Candidate], column: object, name: str, narrowed: bool = False, key: str = "column"
) -> Candidate:
    """Give the one series meant. Once the user has `narrowed` the choice, skip annual rates."""
    found = series if column is None else matching(series, column)
    if not found:
        for heading, cell in series[0].skipped:
            if fold(heading) == fold(str(column)):
                raise InputError(
                    f"In {name}, '{heading}' holds text such as '{cell}'. Write plain numbers."
                )
        raise InputError(
            f"No series in {name} is called '{tidy(column, 60)}'. Give {option(key)} one of these "
            f"names or numbers:\n{listing(series, series)}"
        )
    found = [c for c in found if not c.minor] or found
    monthly = [c for c in found if not not_monthly(c.heading)]
    if len(found) == 1 or narrowed and len(monthly) == 1:
        return found[0] if len(found) == 1 else monthly[0]
    options = [f"{option(key, 'NAME')} (or its number below)"]
    countries = {country for c in found[:500] for country in map(country_in, c.labels)}
    if len(countries - {None}) > 1:
        options.insert(0, option("country", "NAME"))
    if len({c.sheet for c in found}) > 1:
        options.insert(0, option("sheet", "NAME"))
    like = "" if column is None else f" that match '{tidy(column, 60)}'"
    raise InputError(
        f"There are {len(found):,} series in {name}{like}. Pick one with "
        f"{' or '.join(options)}:\n{listing(found, series)}"
    )


def check_usable(
    opened: Opened, series: list[Candidate], column: object, spans: tuple[int, ...]
) -> None:
    """Say why, if `column` names a series that has no values or the wrong frequency."""
    if column is None or any(fold(c.name) == fold(str(column)) for c in series):
        return
    where = f"'{tidy(column, 60)}' in {opened.name}"
    named = [c for c in opened.candidates if fold(c.name) == fold(str(column))]
    if named and all(c.empty for c in named):
        raise InputError(f"There are dates but no values for {where}. Choose another series.")
    if named or not matching(series, column):
        for other in matching([c for c in opened.candidates if not c.empty], column):
            if other.span not in spans:
                raise wrong_frequency(other, where, spans)


def pick_monthly(opened: Opened, column: object, country: str | None) -> Candidate:
    """Give the one monthly series meant."""
    series = usable(opened, country, (MONTHLY,))
    check_usable(opened, series, column, (MONTHLY,))
    return pick(series, column, opened.name, narrowed=(column, country) != (None, None))
