"""Weigh a series' numbers against its labels, to tell their kind and that they are monthly."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.periods import period_text
from lastro.data.cells.words import tidy
from lastro.data.layout.candidates import Candidate
from lastro.data.meaning import labels, traps
from lastro.data.meaning.conversion import Choices, act_on
from lastro.data.meaning.kinds import (
    KIND_EXAMPLES,
    TO_PERCENT,
    autocorrelation,
    hovers_above,
    narrow_kinds,
    possible_kinds,
)
from lastro.data.meaning.observations import Observations

_UNCHAIN = "Subtract 100 and give --kind percent"


def interpret(
    seen: Observations, series: Candidate, stem: str, choices: Choices, unchanged: float | None
) -> tuple[str, Choices, list[str]]:
    """Give the kind, the choices as the labels settle them, and notes.

    `unchanged` is the share of the values that are as an earlier reading left them, if any.
    """
    places = np.flatnonzero(seen.values > -99)  # Lower ones are codes, and refused in a window.
    if not len(places):
        return choices.kind or "percent", choices, []
    months = seen.first + places
    inside = (months >= (choices.start or 0)) & (months <= (choices.end or months[-1]))
    inside |= not inside.any()
    whole, part, first = seen.values[places], seen.values[places[inside]], int(months[inside][0])
    titles = (*series.titles, series.sheet or "")
    heading = "percent" if seen.percent_signs else labels.labelled_kind([series.heading])
    if choices.kind:
        kinds = [choices.kind]
    elif unchanged is not None and unchanged > 0.5:
        kinds = ["percent"]
    else:
        kinds = _detect(whole, part, heading, labels.labelled_kind(titles))
        if unchanged is not None and kinds == ["percent"]:
            kinds = ["percent", "log", "fraction"]  # Arithmetic may have changed the units.
        if kinds == ["percent"] == [heading] and labels.says_monthly(series.heading):
            choices = dataclasses.replace(choices, kind="percent")
    if kinds != ["index"]:
        texts = [series.heading, *titles, stem]
    else:
        texts = [] if re.search(r"\d{4} ?= ?100", series.heading) else [series.heading]
    suspicion = _labelled_otherwise(texts, first)
    suspicion = suspicion or _looks_otherwise(whole, kinds, heading, first, bool(choices.kind))
    if heading == "log" and possible_kinds(whole) == ["index"] and choices.kind != "log":
        finding = f"the values from {period_text(first)} on look like the log of a price index"
        suspicion = traps.Suspicion(finding, "Give the index itself, or its changes")
    unlabelled = "index" not in kinds and not any(map(labels.says_monthly, texts))
    doubtful = unlabelled and _is_smooth(whole)
    if doubtful and not suspicion:
        below = _labelled_otherwise(series.footnotes, first)
        suspicion = below._replace(firm=False) if below else None
    notes = act_on(suspicion, seen.where, choices)
    if doubtful and kinds == ["percent"] and not (suspicion or choices.kind or unchanged):
        notes += traps.too_few_to_tell(whole)
    if len(kinds) > 1:
        options = [f"--kind {kind} (a rise of 2% is {KIND_EXAMPLES[kind]})" for kind in kinds]
        raise InputError(
            f"The values in {seen.where} ({', '.join(f'{value:.6g}' for value in part[:3])}, ...) "
            f"are ambiguous. Say what they are: {', '.join(options[:-1])} or {options[-1]}."
        )
    return kinds[0], choices, notes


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


def _is_smooth(values: np.ndarray) -> bool:
    """Tell whether rates move little from one month to the next, as year-on-year ones do."""
    return len(values) > 5 and bool(np.median(abs(np.diff(values))) < np.median(abs(values)) / 8)


def _labelled_otherwise(texts: Sequence[str], first: int) -> traps.Suspicion | None:
    values = f"the values from {period_text(first)} on"
    for text in texts:
        if what := labels.not_monthly(text):
            finding = f"{values} are labelled as {what} ('{tidy(text, 100)}'), not monthly ones"
            return traps.Suspicion(finding, traps.USE_MONTHLY)
        if labels.says_chained(text):
            return traps.Suspicion(f"{values} set each previous month to 100", _UNCHAIN)
        if labels.says_basis_points(text):
            cure = "Divide them by 100 and give --kind percent"
            return traps.Suspicion(f"{values} are labelled as basis points", cure)
        if labels.says_monthly(text):
            break
    return None


def _looks_otherwise(
    values: np.ndarray, kinds: list[str], heading: str | None, first: int, told: bool
) -> traps.Suspicion | None:
    if kinds == ["index"]:
        if hovers_above(values, 100) and autocorrelation(values, 1) < 0.75:
            finding = (
                f"the values from {period_text(first)} on keep returning to 100, as if each "
                "month had the one before for its base"
            )
            return traps.Suspicion(finding, _UNCHAIN, firm=False)
        # Year-on-year rates can pass for an index, though one that often falls and gains little.
        falls = np.sum(np.diff(values) < -0.01 * np.abs(values[1:])) / len(values)
        if told or heading == "index" or falls < 0.15 or values[-1] > 20 * values[0]:
            return None
    elif told and possible_kinds(values) == ["index"]:
        return None  # The check on the kind says this better.
    rate = next((kind for kind in kinds if kind != "index"), "percent")
    with np.errstate(all="ignore"):
        return traps.year_on_year(np.clip(TO_PERCENT[rate](values), -99, 1e100), first)
