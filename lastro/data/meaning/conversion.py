"""From the observations of a known kind to checked monthly percent changes in a window."""

import dataclasses

import numpy as np

from estimation.caller import option
from estimation.errors import InputError
from estimation.words import counted
from lastro.data.advice import since, switch, window
from lastro.data.cells.periods import period_text
from lastro.data.meaning import traps
from lastro.data.meaning.copied import copied_months
from lastro.data.meaning.kinds import TO_PERCENT
from lastro.data.meaning.observations import (
    Observations,
    check_cells,
    coded_value,
    dash_advice,
    refuse_gaps,
)

_CAN_BE_ZERO = ("percent", "log", "fraction")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user asked for, with months as month numbers.

    A series is `labelled` if its heading says monthly percent changes, and `checked` if it is as
    an earlier reading left it.
    """

    kind: str | None
    start: int | None
    end: int | None
    fill: bool
    duplicates: str | None
    rebased: list[int]
    trust: bool
    labelled: bool = False
    checked: bool = False

    def act_on(self, found: traps.Suspicion | None, where: str) -> list[str]:
        """Refuse what looks like a mistake, or make a note of it if the user has insisted."""
        if found is None or self.checked:
            return []
        told = bool(self.kind or self.labelled)
        return found.raise_or_note(where, self.trust or told and not found.firm)


def to_percent(
    seen: Observations, kind: str, choices: Choices
) -> tuple[int, np.ndarray, list[str]]:
    """Give the first month of inflation, the percent changes from it on, and notes."""
    lag = int(kind == "index")
    if choices.rebased and not lag:
        raise InputError(
            f"{option('rebased')} applies to a price index, and {seen.where} holds rates."
        )
    first, last, notes = _window(seen, lag, choices)
    notes += check_cells(seen, first, last, choices.duplicates)
    if lag:
        first, last = _without_placeholders(seen, first, last, notes)
    _check_range(seen, kind, first, last)
    notes += choices.act_on(coded := coded_value(seen, first, last), seen.where)
    values = seen.values[first : last + 1].copy()
    if len(holes := first + np.flatnonzero(np.isnan(values))):
        if not choices.fill:
            raise refuse_gaps(seen, holes, lag, zeros=kind in _CAN_BE_ZERO)
        values[holes - first] = _interpolated(seen, kind, holes)
        notes.append(
            f"Filled {counted(len(holes), 'month')} by interpolation: {seen.periods(holes)}."
        )
        notes += dash_advice(seen, holes) if kind in _CAN_BE_ZERO else []
    month = seen.first + first
    with np.errstate(all="ignore"):
        percent = TO_PERCENT[kind](values)
    if not np.all(sane := np.isfinite(percent) & (percent > -100) & (percent < 1e100)):
        at = int(np.argmin(sane)) + lag
        raise InputError(
            f"In {seen.where}, the value {values[at]:g} for {period_text(month + at)} gives an "
            f"impossible rate with {option('kind', kind)}. Check the value and the kind."
        )
    if lag:
        for suspicion, remarks in (
            traps.coarse_rounding(values, month),
            traps.change_of_base(values, month, choices.rebased),
        ):
            notes += choices.act_on(suspicion, seen.where) + remarks
        notes += _join_bases(percent, month + 1, choices.rebased, seen)
    else:
        notes += choices.act_on(traps.year_to_date(percent, month), seen.where)
    notes += choices.act_on(traps.wrong_kind(values, percent, kind, month), seen.where)
    if not lag:
        rates = percent if kind == "relative" else values
        foreign = None if coded else traps.foreign_values(rates, percent, month)
        notes += choices.act_on(foreign, seen.where)
        notes += traps.trailing_zeros(percent, month)
    copied = copied_months(percent, month + lag, rates=not lag)
    notes += dataclasses.replace(choices, labelled=False).act_on(copied, seen.where)
    return month + lag, percent, notes


def _window(seen: Observations, lag: int, choices: Choices) -> tuple[int, int, list[str]]:
    """Give the first and last places to use, and notes on what the data could not cover."""
    low, high = seen.extent()
    if high - low < lag:
        raise InputError(f"There is one value in {seen.where}, and an index needs two or more.")
    start = -1 if choices.start is None else seen.place(choices.start) - lag
    end = len(seen.values) if choices.end is None else seen.place(choices.end)
    first, last = max(start, low), min(end, high)
    covered = f"{seen.period(low + lag)} to {seen.period(high)}"
    if last - first < lag:
        raise InputError(
            f"{window('and')} leave no month of {seen.where}, whose inflation runs from {covered}."
        )
    notes = []
    if choices.start is not None and start < low or choices.end is not None and end > high:
        notes.append(f"The data give inflation only from {covered}, less than was asked for.")
    ends = [p for p in seen.markers if start <= p < first or last < p <= end]
    if ends:
        marker = seen.markers[ends[0]]
        what = f"marked '{marker}'" if marker else "with no value"
        notes.append(
            f"Left out {counted(len(ends), 'month')} {what} at the ends of the data, the first in "
            f"{seen.period(ends[0])}."
        )
    return first, last, notes


def _without_placeholders(
    seen: Observations, first: int, last: int, notes: list[str]
) -> tuple[int, int]:
    """Leave out zeros that pad the ends of an index, unless rounding made them."""
    kept = first + np.flatnonzero(np.nan_to_num(seen.values[first : last + 1]))
    if len(kept) < 2 or (kept[0], kept[-1]) == (first, last):
        return first, last
    low, high = int(kept[0]), int(kept[-1])
    if low > first and traps.rounding_points(np.abs(seen.values[kept[:24]]))[0] > 4:
        return first, last
    zeros = [p for p in (*range(first, low), *range(high + 1, last + 1)) if seen.values[p] == 0]
    if not zeros:
        return first, last
    notes.append(f"Left out the zeros at the ends of the index: {seen.periods(zeros)}.")
    return low if zeros[0] < low else first, high if zeros[-1] > high else last


def _check_range(seen: Observations, kind: str, first: int, last: int) -> None:
    values = seen.values[first : last + 1]
    floor = {"index": 0, "gross": 0, "relative": 0, "percent": -100, "fraction": -1}.get(
        kind, -np.inf
    )
    if not np.any(values <= floor):
        return
    at = first + int(np.argmax(values <= floor))
    if kind == "index" and seen.values[at] == 0:
        places = np.flatnonzero(~np.isnan(seen.values))
        precise = traps.first_precise(seen.values[places])
        cure = "Find a source with more digits."
        if precise + 1 < len(places):
            cure = f"Start with {since(seen.period(places[precise] + 1))}, or f{cure[1:]}"
        raise InputError(
            f"In {seen.where}, the index is zero in {seen.period(at)}: it was rounded to zero, "
            f"or zero stands for a missing value. {cure}"
        )
    raise InputError(
        f"In {seen.where}, the value for {seen.period(at)} is {seen.values[at]:g}, but with "
        f"{option('kind', kind)} it must be above {floor}. If it is a code for a missing value, "
        f"name it with {option('missing')} and add {switch('fill')}; otherwise check the kind."
    )


def _interpolated(seen: Observations, kind: str, holes: np.ndarray) -> np.ndarray:
    """Draw a straight line through the log of the index, or of the gross rate."""
    if kind == "log":
        known = np.flatnonzero(~np.isnan(seen.values))
        return np.interp(holes, known, seen.values[known])
    shift = {"percent": 100, "fraction": 1}.get(kind, 0)
    known = np.flatnonzero(seen.values + shift > 0)
    if not len(known):
        raise refuse_gaps(seen, holes, 0)
    return np.exp(np.interp(holes, known, np.log(seen.values[known] + shift))) - shift


def _join_bases(
    percent: np.ndarray, first: int, rebased: list[int], seen: Observations
) -> list[str]:
    """Replace the change in each month of `rebased`, which the index cannot tell."""
    for month in rebased:
        if not 0 < seen.place(month) < len(seen.values):
            given = option("rebased", period_text(month))
            raise InputError(f"{given} is not a month inside {seen.where}.")
    places = sorted({month - first for month in rebased if 0 <= month - first < len(percent)})
    if not places:
        return []
    others = np.setdiff1d(np.arange(len(percent)), places)
    if not len(others):
        raise InputError(f"{option('rebased')} needs months around it. Widen {window('and')}.")
    percent[places] = 100 * np.expm1(np.interp(places, others, np.log1p(percent[others] / 100)))
    months = ", ".join(period_text(first + place) for place in places)
    return [f"Interpolated inflation in {months}, where the index changes base."]
