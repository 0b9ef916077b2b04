"""From the observations of a known kind to checked monthly percent changes in a window."""

import dataclasses

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.periods import period_text
from lastro.data.cells.words import count
from lastro.data.meaning import traps
from lastro.data.meaning.kinds import TO_PERCENT
from lastro.data.meaning.observations import Observations, check_cells, refuse_gaps


@dataclasses.dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user asked for, with months as month numbers."""

    kind: str | None
    start: int | None
    end: int | None
    fill: bool
    duplicates: str | None
    rebased: list[int]
    trust: bool


def act_on(found: traps.Suspicion | None, where: str, choices: Choices) -> list[str]:
    """Refuse what looks like a mistake, or make a note of it if the user has insisted."""
    if found is None:
        return []
    if choices.trust or choices.kind and not found.firm:
        return [f"{found.finding[0].upper()}{found.finding[1:]}; read as given."]
    raise InputError(
        f"In {where}, {found.finding}. {found.cure}. If the data are right, add --trust."
    )


def to_percent(
    seen: Observations, kind: str, choices: Choices
) -> tuple[int, np.ndarray, list[str]]:
    """Give the first month of inflation, the percent changes from it on, and notes."""
    lag = int(kind == "index")
    if choices.rebased and not lag:
        raise InputError(f"--rebased applies to a price index, and {seen.where} holds rates.")
    first, last, notes = _window(seen, lag, choices)
    notes += check_cells(seen, first, last, choices.duplicates)
    if lag:
        first, last = _without_placeholders(seen, first, last, notes)
    _check_range(seen, kind, first, last)
    values = seen.values[first : last + 1].copy()
    if len(holes := first + np.flatnonzero(np.isnan(values))):
        if not choices.fill:
            raise refuse_gaps(seen, holes, lag)
        values[holes - first] = _interpolated(seen, kind, holes)
        notes.append(
            f"Filled {count(len(holes), 'month')} by interpolation: {seen.periods(holes)}."
        )
    month = seen.first + first
    with np.errstate(all="ignore"):
        percent = TO_PERCENT[kind](values)
    if not np.all(sane := np.isfinite(percent) & (percent > -100) & (percent < 1e100)):
        at = int(np.argmin(sane)) + lag
        raise InputError(
            f"In {seen.where}, the value {values[at]:g} for {period_text(month + at)} gives an "
            f"impossible rate with --kind {kind}. Check the value and the kind."
        )
    if lag:
        for suspicion, remarks in (
            traps.coarse_rounding(values, month),
            traps.change_of_base(values, month, choices.rebased),
        ):
            notes += act_on(suspicion, seen.where, choices) + remarks
        notes += _join_bases(percent, month + 1, choices.rebased, seen)
    else:
        notes += act_on(traps.year_to_date(percent, month), seen.where, choices)
    notes += act_on(traps.wrong_kind(values, percent, kind, month), seen.where, choices)
    if not lag:
        notes += act_on(traps.foreign_values(values, percent, month), seen.where, choices)
        notes += traps.trailing_zeros(percent, month)
    notes += act_on(traps.repeated_annual(values, month), seen.where, choices)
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
            f"--from and --to leave no month of {seen.where}, whose inflation runs from {covered}."
        )
    notes = []
    if choices.start is not None and start < low or choices.end is not None and end > high:
        notes.append(f"The data give inflation only from {covered}, less than was asked for.")
    ends = [p for p in seen.markers if start <= p < first or last < p <= end]
    if ends:
        marker = seen.markers[ends[0]]
        what = f"marked '{marker}'" if marker else "with no value"
        notes.append(
            f"Left out {count(len(ends), 'month')} {what} at the ends of the data, the first in "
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
    floor = {"index": 0, "gross": 0, "percent": -100, "fraction": -1}.get(kind, -np.inf)
    if not np.any(values <= floor):
        return
    at = first + int(np.argmax(values <= floor))
    if kind == "index" and seen.values[at] == 0:
        places = np.flatnonzero(~np.isnan(seen.values))
        precise = traps.first_precise(seen.values[places])
        cure = "Find a source with more digits."
        if precise + 1 < len(places):
            cure = f"Start with --from {seen.period(places[precise] + 1)}, or f{cure[1:]}"
        raise InputError(
            f"In {seen.where}, the index is zero in {seen.period(at)}: it was rounded to zero, "
            f"or zero stands for a missing value. {cure}"
        )
    raise InputError(
        f"In {seen.where}, the value for {seen.period(at)} is {seen.values[at]:g}, but with "
        f"--kind {kind} it must be above {floor}. If it is a code for a missing value, empty the "
        "cell and use --fill; otherwise check --kind."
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
            raise InputError(f"--rebased {period_text(month)} is not a month inside {seen.where}.")
    places = sorted({month - first for month in rebased if 0 <= month - first < len(percent)})
    if not places:
        return []
    others = np.setdiff1d(np.arange(len(percent)), places)
    if not len(others):
        raise InputError("--rebased needs other months around it. Widen --from and --to.")
    percent[places] = 100 * np.expm1(np.interp(places, others, np.log1p(percent[others] / 100)))
    months = ", ".join(period_text(first + place) for place in places)
    return [f"Interpolated inflation in {months}, where the index changes base."]
