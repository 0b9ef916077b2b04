"""Each conclusion: its value in the main run, under each variant, and whether it is robust.

The first of `runs` is the main one. Every `variants` maps a run's name to its median.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from estimation.results.bands import Interval
from hmm_inflation.drift import measures
from hmm_inflation.drift.events import Spell, is_over
from hmm_inflation.explain.variants import Run
from hmm_inflation.history.prediction import QUANTILES
from hmm_inflation.observations import HIGH_ANNUAL_PERCENT, Observations
from hmm_inflation.tables import PERCENTILES

HYPERINFLATION = 50.0  # percent a month: Cagan's line
# Variants agree if they are within 20 points, or the highest is under 1.5 times the lowest.
POINTS, TIMES = 0.2, 1.5
_CLEAR, _SLIGHT = 0.75, 0.9  # the ratio that makes a fall, and that a variant needs to confirm it


@dataclasses.dataclass(frozen=True, kw_only=True)
class Episode:
    """A spell of high inflation.

    Attributes
    ----------
    peak_percent, mean_percent : float
        Inflation in its worst month, and on average, in percent a month.
    price_multiple : float
        How many times over prices rose, by which episodes are ranked; at most 1e300.
    expectations_share : Interval or None
        The share of its log inflation that would not have happened, with the same implied
        deficits, had beliefs not moved. None if it was under way when the data begin.
    """

    start: str
    end: str
    peak: str
    peak_percent: float
    mean_percent: float
    price_multiple: float
    over: bool
    expectations_share: Interval | None
    variants: dict[str, float]
    robust: bool | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Disinflation:
    """What a stabilisation did.

    Attributes
    ----------
    kind : {"sharp", "gradual", "given"}
        Inflation halved within months; an episode petered out; or the user chose the month.
    percent_before, percent_next, percent_after : float
        Mean inflation a month: in the year before, the next half-year, and the second year.
    months_before, months_after : int
        With under 24 after, it is `early`, and their later half stands in for the second year.
    deficit_ratio : Interval
        The deficit that prices imply in the second year, over that in the year before.
    direction : {"fell", "rose", "neither"}
        A fall needs a median of 0.75 or less and an interval below one; a rise, the inverse.
    robust : bool
        Whether the variants agree on the direction and the size, or all find it more than halved.
    reset_probability : float
        Of a cosmetic reform in the month or the next two.
    """

    month: str
    kind: str
    percent_before: float
    percent_next: float
    percent_after: float
    months_before: int
    months_after: int
    early: bool
    deficit_ratio: Interval
    deficit_ratio_range: tuple[float, float]
    direction: str
    direction_robust: bool
    robust: bool
    variants: dict[str, float]
    reset_probability: float
    reset_robust: bool
    reset_variants: dict[str, float]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Standing:
    """The last month's implied deficit, as a share of the largest that can last."""

    month: str
    share: Interval
    above_probability: float
    variants: dict[str, float]
    robust: bool


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outlook:
    """The twelve months after `origin`. Rates are in percent.

    Attributes
    ----------
    inflation, last_year : Interval, float
        The rise in prices over those months, and over the twelve before them.
    percentiles : dict of ndarray
        Of each month's inflation.
    take_off_probability : float
        Of a year above `take_off_level`: twice the last year's inflation, and at least 40%.
    above_50_probability, reform_probability : float
        Of a month above 50%, and of a cosmetic reform that the model forces.
    robust : bool
        Whether every variant's median is inside the main 68% band.
    """

    origin: str
    inflation: Interval
    last_year: float
    percentiles: dict[str, np.ndarray]
    variants: dict[str, float]
    robust: bool
    take_off_level: float
    take_off_probability: float
    take_off_variants: dict[str, float]
    take_off_robust: bool
    above_50_probability: float
    reform_probability: float
    above_50_variants: dict[str, float] = dataclasses.field(default_factory=dict)


def agree(variants: dict[str, float]) -> bool:
    """Whether shares, ratios or probabilities are alike, by `POINTS` or by `TIMES`."""
    low, high = min(variants.values()), max(variants.values())
    return high - low <= POINTS or high <= TIMES * low


def risks_agree(variants: dict[str, float]) -> bool:
    """Ten points matter in a risk, where they would not in a share."""
    return not variants or agree({name: 2 * risk for name, risk in variants.items()})


def _mean_percent(data: Observations, months: slice) -> float:
    return float(100 * np.expm1(np.log(data.gross[months]).mean()))


def episode(data: Observations, spell: Spell, runs: Sequence[Run]) -> Episode:
    """Say how much of an episode was expectations."""
    start, end = spell
    shares = {
        run.name: measures.expectations_share(run.paths, Spell(start - run.first, end - run.first))
        for run in runs
        # Beliefs start at the first month's inflation, and take a while to mean anything.
        if start - run.first >= (12 if run.first else 3)
    }
    variants = {name: float(np.median(share)) for name, share in shares.items()}
    peak = start + int(data.percent[start : end + 1].argmax())
    return Episode(
        start=str(data.months[start]),
        end=str(data.months[end]),
        peak=str(data.months[peak]),
        peak_percent=float(data.percent[peak]),
        mean_percent=_mean_percent(data, slice(start, end + 1)),
        price_multiple=float(np.exp(min(np.log(data.gross[start : end + 1]).sum(), 690))),
        over=is_over(spell, data),
        expectations_share=Interval.of(shares[runs[0].name]) if shares else None,
        variants=variants,
        robust=agree(variants) if shares else None,
    )


def direction_of(ratio: Interval, low: float, high: float) -> tuple[str, bool]:
    """Give the verdict on a ratio, and whether variants from `low` to `high` bear it out."""
    if ratio.median <= _CLEAR and ratio.upper < 1:
        return "fell", high <= _SLIGHT
    if ratio.median >= 1 / _CLEAR and ratio.lower > 1:
        return "rose", low >= 1 / _SLIGHT
    return "neither", low > 1 / TIMES and high < TIMES


def disinflation(data: Observations, t: int, kind: str, runs: Sequence[Run]) -> Disinflation:
    """Say what happened to the deficit around month t, and whether prices were reset."""
    before, after = measures.compared_months(t, len(data.percent))
    covering = [run for run in runs if run.first <= before.start]
    ratios = {
        run.name: measures.deficit_ratio(run.paths, t - run.first)
        for run in covering
        # A deficit that is on the lowest of a few levels cannot be seen to fall.
        if run.has_lower_level is None or run.has_lower_level[before].mean() > 0.5
    }
    ratio = Interval.of(ratios[runs[0].name])
    variants = {name: float(np.median(values)) for name, values in ratios.items()}
    reach = min(variants.values()), max(variants.values())
    direction, same_direction = direction_of(ratio, *reach)
    resets = {run.name: measures.reset_probability(run.paths, t - run.first) for run in covering}
    return Disinflation(
        month=str(data.months[t]),
        kind=kind,
        percent_before=_mean_percent(data, before),
        percent_next=_mean_percent(data, slice(t, t + 6)),
        percent_after=_mean_percent(data, after),
        months_before=t - before.start,
        months_after=len(data.percent) - t,
        early=after.stop - t < 24,
        deficit_ratio=ratio,
        deficit_ratio_range=reach,
        direction=direction,
        direction_robust=same_direction,
        robust=same_direction and (agree(variants) or reach[1] < 0.5),
        variants=variants,
        reset_probability=resets[runs[0].name],
        reset_robust=agree(resets),
        reset_variants=resets,
    )


def standing(data: Observations, runs: Sequence[Run]) -> Standing:
    """Say how near the deficit is to its limit."""
    variants = {run.name: float(np.median(run.paths.deficit[:, -1])) for run in runs}
    shares, sides = runs[0].paths.deficit[:, -1], {value > 1 for value in variants.values()}
    return Standing(
        month=str(data.months[-1]),
        share=Interval.of(shares),
        above_probability=float(np.mean(shares > 1)),
        variants=variants,
        robust=agree(variants) and len(sides) == 1,
    )


def outlook(data: Observations, runs: Sequence[Run]) -> Outlook:
    """Give next year's inflation, and the risk that it takes off."""
    last_year = 100 * (float(data.gross[-12:].prod()) - 1)
    level, main = max(2 * last_year, HIGH_ANNUAL_PERCENT), runs[0]
    years = {run.name: 100 * (run.futures.prod(axis=1) - 1) for run in runs}
    variants = {name: float(np.median(year)) for name, year in years.items()}
    risks = {name: float(np.mean(year > level)) for name, year in years.items()}
    peaks = {run.name: 100 * (run.futures.max(axis=1) - 1) for run in runs}
    above_50 = {name: float(np.mean(peak > HYPERINFLATION)) for name, peak in peaks.items()}
    low, high = np.quantile(years[main.name], [0.16, 0.84])
    monthly = 100 * (main.futures - 1)
    return Outlook(
        origin=str(data.months[-1]),
        inflation=Interval.of(years[main.name]),
        last_year=last_year,
        percentiles=dict(zip(PERCENTILES, np.quantile(monthly, QUANTILES, axis=0), strict=True)),
        variants=variants,
        robust=all(low <= median <= high for median in variants.values()),
        take_off_level=level,
        take_off_probability=risks[main.name],
        take_off_variants=risks,
        take_off_robust=risks_agree(risks),
        above_50_probability=above_50[main.name],
        above_50_variants=above_50,
        reform_probability=main.forced_reform,
    )
