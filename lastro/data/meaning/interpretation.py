"""Weigh a series' numbers against its labels, to tell their kind and that they are monthly."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from estimation.caller import option
from estimation.errors import InputError
from lastro.data.cells.periods import period_text
from lastro.data.cells.words import tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.meaning import labels, traps
from lastro.data.meaning.codes import missing_codes
from lastro.data.meaning.conversion import Choices
from lastro.data.meaning.kinds import (
    KIND_EXAMPLES,
    TO_PERCENT,
    narrow_kinds,
    possible_kinds,
)
from lastro.data.meaning.moving_base import Base, base_suspicion, labelled_base
from lastro.data.meaning.observations import Observations


def interpret(
    seen: Observations, series: Candidate, stem: str, choices: Choices, unchanged: float | None
) -> tuple[str, Choices, list[str]]:
    """Give the kind, the choices as the labels settle them, and notes.

    `unchanged` is the share of the values that are as an earlier reading left them, if any.
    """
    # Codes for missing values say nothing of the kind, and are refused in a window.
    places = np.setdiff1d(np.flatnonzero(seen.values > -99), missing_codes(seen.values))
    if not len(places):
        return choices.kind or "percent", choices, []
    months = seen.first + places
    inside = (months >= (choices.start or 0)) & (months <= (choices.end or months[-1]))
    inside |= not inside.any()
    whole, part, first = seen.values[places], seen.values[places[inside]], int(months[inside][0])
    titles = (*series.titles, series.sheet or "")
    heading = "percent" if seen.percent_signs else labels.labelled_kind([series.heading])
    title = labels.labelled_kind(titles)
    base = labelled_base([series.heading, *titles, *series.footnotes, stem], whole)
    if choices.kind:
        kinds = [choices.kind]
    elif unchanged is not None and unchanged > 0.5:
        kinds = ["percent"]
    elif base.named == {"month"}:
        kinds = _against_last_month(whole, base, heading or title)
    else:
        kinds = _detect(whole, part, heading, title)
        if unchanged is not None and kinds == ["percent"]:
            kinds = ["percent", "log", "fraction"]  # Arithmetic may have changed the units.
        if kinds == ["percent"] == [heading] and labels.says_monthly(series.heading):
            choices = dataclasses.replace(choices, labelled=True)
    if kinds != ["index"]:
        texts = [series.heading, *titles, stem]
    else:
        texts = [] if "fixed" in labels.bases(series.heading) else [series.heading]
    told = bool(choices.kind or choices.labelled)
    suspicion = None
    if not (told and len(base.named) > 1):  # Else the user has chosen among a label's bases.
        if base.named or "index" in kinds:
            suspicion = base_suspicion(base, whole, choices.kind, first)
        suspicion = suspicion or _labelled_otherwise(texts, first)
    suspicion = suspicion or _looks_otherwise(whole, kinds, heading, first, told)
    if heading == "log" and possible_kinds(whole) == ["index"] and choices.kind != "log":
        finding = f"the values from {period_text(first)} on look like the log of a price index"
        suspicion = traps.Suspicion(finding, "Give the index itself, or its changes")
    unlabelled = "index" not in kinds and not any(map(labels.says_monthly, texts))
    with np.errstate(all="ignore"):
        smooth = unlabelled and traps.may_be_year_on_year(TO_PERCENT[kinds[0]](whole))
    if smooth and not suspicion:
        below = _labelled_otherwise(series.footnotes, first)
        suspicion = below._replace(firm=False) if below else None
    notes = choices.act_on(suspicion, seen.where)
    if len(kinds) > 1:
        ways = [f"{option('kind', k)} (a rise of 2% is {KIND_EXAMPLES[k]})" for k in kinds]
        raise InputError(
            f"The values in {seen.where} ({', '.join(f'{value:.6g}' for value in part[:3])}, ...) "
            f"are ambiguous. Say what they are: {', '.join(ways[:-1])} or {ways[-1]}."
        )
    if not (suspicion or told or unchanged):
        if kinds == ["index"]:
            notes += _index_guess(whole, heading or title, base)
        elif smooth and not any(map(labels.says_monthly, series.footnotes)):
            notes.append(
                "No label says that the rates are monthly, and they move as smoothly as "
                "year-on-year changes would. It is a guess that they are changes on the month "
                f"before; {option('kind', kinds[0])} confirms that."
            )
    return kinds[0], choices, notes


def _against_last_month(values: np.ndarray, base: Base, said: str | None) -> list[str]:
    """Tell "in % of the previous month" from changes that are themselves near 100% or above."""
    near_100 = np.quantile(values, 0.25) < 104 and np.sum(np.diff(values) < 0) > len(values) / 5
    if near_100 or labels.sets_100(base.text):
        return ["relative"]
    return ["relative", "percent"] + ["index"] * (said != "percent")


def _index_guess(values: np.ndarray, said: str | None, base: Base) -> list[str]:
    """Give a note on what was taken for price levels, but might be rates that rose steadily."""
    if said == "index" or base.named or len(values) >= 60 or values[-1] > 50 * values[0]:
        return []
    if np.median(values) > 60 and (said is None or 99 < values[0] < 101):
        return []
    return [
        "No label says that the values are an index, and year-on-year rates can rise as "
        f"steadily. It is a guess that they are price levels; {option('kind', 'index')} confirms "
        "that."
    ]


def _detect(
    whole: np.ndarray, part: np.ndarray, heading: str | None, title: str | None
) -> list[str]:
    """Judge by the whole series, unless the window is clearer or is plainly an index."""
    kinds = narrow_kinds(whole, heading, title)
    if 24 <= len(part) < len(whole):
        windowed = narrow_kinds(part, heading, title)
        if len(windowed) < len(kinds) or windowed == ["index"] and len(part) >= 60:
            return windowed
    return kinds


def _labelled_otherwise(texts: Sequence[str], first: int) -> traps.Suspicion | None:
    values = f"the values from {period_text(first)} on"
    for text in texts:
        if what := labels.not_monthly(text):
            finding = f"{values} are labelled as {what} ('{tidy(text, 100)}'), not monthly ones"
            return traps.Suspicion(finding, traps.USE_MONTHLY)
        if labels.says_basis_points(text):
            cure = f"Divide them by 100 and give {option('kind', 'percent')}"
            return traps.Suspicion(f"{values} are labelled as basis points", cure)
        if labels.says_monthly(text):
            break
    return None


def _looks_otherwise(
    values: np.ndarray, kinds: list[str], heading: str | None, first: int, told: bool
) -> traps.Suspicion | None:
    if kinds == ["index"]:
        # Year-on-year rates can pass for an index, though one that often falls and gains little.
        falls = np.sum(np.diff(values) < -0.01 * np.abs(values[1:])) / len(values)
        if told or heading == "index" or falls < 0.15 or values[-1] > 20 * values[0]:
            return None
    elif told and possible_kinds(values) == ["index"]:
        return None  # The check on the kind says this better.
    rate = next((kind for kind in kinds if kind != "index"), "percent")
    with np.errstate(all="ignore"):
        return traps.year_on_year(np.clip(TO_PERCENT[rate](values), -99, 1e100), first)
