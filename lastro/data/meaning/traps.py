"""Numbers that read cleanly but are not what they seem. Each check gives a sentence or None."""

import decimal
from typing import NamedTuple

import numpy as np

from estimation.caller import option
from estimation.errors import InputError
from lastro.data.advice import since, switch, until, window
from lastro.data.cells.periods import period_text
from lastro.data.meaning.kinds import autocorrelation, possible_kinds

USE_MONTHLY = "Use the price index or the monthly change instead"
_COARSE_POINTS = 0.5  # Rounding that can move a monthly rate by this much earns a note,
_USELESS_POINTS = 4.0  # and by this much, a refusal.


class Suspicion(NamedTuple):
    """What looks wrong, and its cure. One that is not `firm` yields to an explicit kind."""

    finding: str
    cure: str
    firm: bool = True

    def raise_or_note(self, where: str, insisted: bool) -> list[str]:
        """Refuse the data, unless the user has insisted on them."""
        if insisted:
            return [f"{self.finding[0].upper()}{self.finding[1:]}; read as given."]
        raise InputError(
            f"In {where}, {self.finding}. {self.cure}. "
            f"If the data are right, add {switch('trust')}."
        )


def _neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Give a row for each value, holding those within `reach` of it, mirrored at the ends."""
    padded = np.pad(values, reach, mode="reflect")
    return np.delete(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1), reach, axis=1)


def year_on_year(percent: np.ndarray, first: int) -> Suspicion | None:
    """Spot 12-month changes. Each shock enters them once, and leaves a year later."""
    if len(percent) < 24 or np.any(percent <= -100):
        return None
    rates = np.log1p(percent / 100)
    steps = np.diff(rates)
    if np.mean(steps == 0) > 0.5:
        return None
    roughness = np.median(np.abs(steps)) / max(np.mean(np.abs(rates)), 1e-12)
    scaled = steps / (np.mean(np.abs(_neighbours(steps, 12)), axis=1) + 1e-12)
    carried, reversed_ = autocorrelation(scaled, 1), -autocorrelation(scaled, 12)
    evidence = (carried + reversed_) * np.sqrt(len(steps))
    if roughness > 0.5 or carried < -0.15 or evidence < 2.5:
        return None
    return Suspicion(
        f"the values from {period_text(first)} on move like year-on-year (12-month) changes, "
        "not monthly ones",
        USE_MONTHLY,
        firm=bool(evidence > 4 and reversed_ > 0.15 and carried < 0.93),
    )


def may_be_year_on_year(percent: np.ndarray) -> bool:
    """Tell whether rates are smooth enough to be 12-month changes, for a series of their length.

    Two measures of roughness are multiplied: the mean step over the mean rate, and von Neumann's
    ratio of the steps' mean square to the variance.
    """
    rates = np.log1p(np.clip(percent, -99, 1e100) / 100)
    if len(steps := np.diff(rates)) < 2 or not steps.any():
        return bool(rates.any())
    roughness = np.mean(np.abs(steps)) / np.mean(np.abs(rates)) * np.mean(steps**2)
    return bool(roughness < np.var(rates) * min(25 / len(rates) ** 1.3, 1.2))


def foreign_values(values: np.ndarray, percent: np.ndarray, first: int) -> Suspicion | None:
    """Spot among rates a lost decimal mark, or a stretch of an index."""
    if len(values) < 6:
        return None
    rates = np.abs(np.log1p(percent / 100))
    if (lone := (rates > 0.55) & (rates > 15 * _neighbours(rates, 1).max(axis=1))).any():
        at = int(np.argmax(lone))
        return Suspicion(
            f"the value {values[at]:g} for {period_text(first + at)} is out of all proportion "
            "to the rest, like a code for a missing value or a lost decimal mark",
            f"Correct it, or empty the cell and add {switch('fill')}",
            firm=False,
        )
    jumps = (rates[1:] > 5 * rates[:-1]) | (rates[:-1] > 5 * rates[1:])
    for at in (np.flatnonzero(jumps) + 1).tolist():
        for part in (values[at : at + 12], values[max(at - 12, 0) : at]):
            if len(part) == 12 and part.min() > 60 and possible_kinds(part) == ["index"]:
                month = period_text(first + at)
                finding = f"the values seem to switch between rates and an index in {month}"
                return Suspicion(finding, f"Use one part, with {window()}", firm=False)
    return None


def trailing_zeros(percent: np.ndarray, first: int) -> list[str]:
    """Give a note on zeros that end a series of rates, as formulas leave in months to come."""
    end = int(np.max(np.flatnonzero(percent), initial=-1)) + 1
    if len(percent) - end < 2 or end < 12 or np.mean(percent[:end] == 0) > 0.05:
        return []
    return [
        f"Inflation is exactly zero from {period_text(first + end)} on. If those months are not "
        f"yet published, give {until(period_text(first + end - 1))}."
    ]


def year_to_date(percent: np.ndarray, first: int) -> Suspicion | None:
    """Spot changes since December, which climb all year and start again each January."""
    january = -first % 12
    years = percent[january:][: max(len(percent) - january, 0) // 12 * 12].reshape(-1, 12)
    if len(years) < 3 or np.mean(np.diff(years) > 0) < 0.75:
        return None
    if np.mean(years[1:, 0] < years[:-1, -1] / 2.5) < 0.7:
        return None
    return Suspicion(
        f"the values start again each January from {period_text(first + january + 12)}, like "
        "changes accumulated over the year",
        USE_MONTHLY,
    )


def wrong_kind(values: np.ndarray, percent: np.ndarray, kind: str, first: int) -> Suspicion | None:
    """Spot a kind that gives rates no economy has had."""
    if kind == "percent" and len(values) >= 12 and np.median(values) > 60 and values.min() > 0:
        moves = np.abs(np.diff(np.log(values)))
        if 0 < np.median(moves) < 0.03 and possible_kinds(values) == ["index"]:
            return Suspicion(
                f"the values from {period_text(first)} on look like a price index, not like "
                "percent changes",
                f"Give {option('kind', 'index')}",
            )
    if kind != "percent" and len(values) >= 24 and np.median(percent) > 200:
        return Suspicion(
            f"{option('kind', kind)} gives inflation of {np.median(percent):.4g}% in a "
            f"typical month from {period_text(first)} on",
            f"Check {option('kind')}",
            firm=kind != "index",
        )
    if kind != "index" and np.any(falls := percent < -40):
        at = int(np.argmax(falls))
        return Suspicion(
            f"prices fall by {-percent[at]:.4g}% in {period_text(first + at)}",
            f"Check {option('kind')}, and whether that is a missing value or a change of base",
            firm=bool(percent.min() < -90),
        )
    return None


def change_of_base(
    index: np.ndarray, first: int, known: list[int]
) -> tuple[Suspicion | None, list[str]]:
    """Spot jumps in an index, out of all proportion to the months around: a suspicion, or a note.

    Real prices have fallen 10% in a month, and risen 400% after months of 50%.
    """
    if len(index) < 4:
        return None, []
    moves = np.diff(np.log(index))
    around = _neighbours(moves, min(6, len(moves) - 1))
    usual = np.median(around, axis=1)
    spread = np.quantile(np.abs(around - usual[:, None]), 0.75, axis=1)
    odd = np.abs(moves - usual) / np.maximum(spread, 0.002)
    off_100 = np.abs(np.log(index[1:] / 100))
    dips = (moves < -0.06) & (odd > 10)
    falls = (moves < -0.3) | dips & ((moves < -0.15) | (off_100 < 0.08))
    falls |= (moves < -0.03) & (odd > 10) & (off_100 < np.abs(usual) + 2 * spread + 0.002)
    beside = np.abs(_neighbours(moves, 1))
    leaps = (moves > 0.55) & (moves > 15 * beside.min(axis=1)) & (moves > 20 * np.abs(usual))
    vaults = (moves > 2) & (moves > 4 * beside.max(axis=1))
    steps_up = (moves > 0.25) & (odd > 10) & (moves > 8 * beside.max(axis=1))
    unexplained = ~np.isin(first + 1 + np.arange(len(moves)), known)
    for jumps, firm in ((falls | vaults, True), (leaps, False), (dips | steps_up, None)):
        for at in np.flatnonzero(jumps & unexplained).tolist():
            month = period_text(first + at + 1)
            finding = f"index goes from {index[at]:.6g} to {index[at + 1]:.6g} in {month}"
            rebased = option("rebased", month)
            if firm is None:
                return None, [f"The {finding}. If that is a change of base, give {rebased}."]
            cure = f"Join the two parts with {rebased}, or use one with {window()}"
            return Suspicion(f"the {finding}, as if it was rebased or mistyped", cure, firm), []
    return None, []


def rounding_points(index: np.ndarray) -> np.ndarray:
    """Bound, in percentage points, what rounding does to the change from each value."""
    exponents = [decimal.Decimal(f"{value:.12g}").as_tuple().exponent for value in index]
    finest = np.minimum(np.array(exponents, dtype=float), 0)
    if len(finest) > 1:  # 2.50 is written 2.5, so look at its neighbours too.
        finest = np.minimum(finest, _neighbours(finest, 12).min(axis=1))
    return 100 * 10**finest / index


def first_precise(index: np.ndarray) -> int:
    """Give the place from which an index has no zeros, and rounding no longer matters."""
    start = int(np.max(np.flatnonzero(index <= 0), initial=-1)) + 1
    coarse = np.flatnonzero(rounding_points(index[start:]) > _COARSE_POINTS)
    precise = start + int(np.max(coarse, initial=-1)) + 1
    return precise if precise + 1 < len(index) else start  # It may be coarse to the end.


def coarse_rounding(index: np.ndarray, first: int) -> tuple[Suspicion | None, list[str]]:
    """Spot an index with too few digits in its early years: a suspicion, or else a note."""
    points = rounding_points(index)
    coarse = np.flatnonzero(points[:-1] > _COARSE_POINTS)
    stalls = np.diff(index) == 0
    if not len(coarse) or points.min() > points.max() / 2 and points.max() < _USELESS_POINTS:
        return None, []
    finding = (
        f"rounded so coarsely from {period_text(first + coarse[0] + 1)} to "
        f"{period_text(first + coarse[-1] + 1)} that a monthly change can be off by "
        f"{points.max():.3g} percentage points"
    )
    if np.sum(stalls & (points[:-1] > _USELESS_POINTS)) >= 2 and index.max() > 5 * index.min():
        later = coarse[-1] + 2 < len(index)
        start = since(period_text(first + coarse[-1] + 2))
        cure = f"Start with {start}, or find" if later else "Find"
        return Suspicion(f"the index is {finding}", f"{cure} a source with more digits"), []
    return None, [] if stalls.all() else [f"The index is {finding}."]
