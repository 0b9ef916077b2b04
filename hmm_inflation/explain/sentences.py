"""The findings, in sentences that carry their own uncertainty and say when they are not robust."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from estimation.results.bands import Interval
from estimation.words import counted
from hmm_inflation.explain.conclusions import (
    Disinflation,
    Episode,
    Outlook,
    Standing,
    agree,
    direction_of,
    risks_agree,
)
from hmm_inflation.explain.seigniorage import AGREES, AGREES_IN_PART, Agreement
from hmm_inflation.explain.variants import LARGEST_R_HAT, PAPER
from hmm_inflation.words import chance, month_name, rate

if TYPE_CHECKING:
    from hmm_inflation.explain.result import Explanation

_STABILIZATIONS_TOLD = 3
_NO_TIE = 0.2  # a correlation
_RECENT = 60  # months
_WORTH_A_WORD = 0.05
_KINDS = {"sharp": "Stabilisation of", "gradual": "Gradual end, around", "given": "Your date,"}
BEYOND = "these data may be beyond the model"
_BEYOND = (
    "These data may be beyond the model: for months on end it expects so much inflation that "
    "nobody would hold money. Doubt what it says of those months and of the years around them."
)
_PRICES_ALONE = (
    "All this is inferred from prices, which cannot prove what the budget did: a devaluation or a "
    "supply shock reads as a deficit, and a price freeze may read as a cut in it, not as a reset."
)

Style = Callable[[float], str]


def share(value: float) -> str:
    """Write a share or a ratio as a percentage."""
    return "<1%" if 0 < value < 0.005 else f"{round(100 * value):,}%"


def both_rates(percent: float) -> str:
    """Write a monthly rate with the annual rate that it compounds to."""
    return f"{rate(percent)} a month ({rate(100 * ((1 + percent / 100) ** 12 - 1))} a year)"


def _amount(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.2g}"


def _interval(found: Interval, style: Style) -> str:
    return f"90% interval {style(found.lower)} to {style(found.upper)}"


def _spread(variants: dict[str, float], style: Style) -> str:
    """Name the lowest and the highest variant, unless one is near the main run."""
    main, ends = next(iter(variants.values())), sorted(variants, key=variants.__getitem__)
    gaps = {name: abs(variants[name] - main) for name in (ends[0], ends[-1])}
    return "; ".join(
        f"{style(variants[name])} with {'data ' * name.startswith('from')}{name}"
        for name, gap in gaps.items()
        if gap >= max(gaps.values()) / 4
    )


def _doubt(robust: bool | None, variants: dict[str, float], style: Style) -> str:
    return "" if robust else f", but that is not robust ({_spread(variants, style)})"


def episode_sentence(found: Episode, opening: str = "Inflation") -> str:
    """Say when inflation took off, and how much of it was expectations."""
    course = f"peaked at {rate(found.peak_percent)} a month in {month_name(found.peak)}"
    mean = f"averaged {both_rates(found.mean_percent)}"
    end = f"to {month_name(found.end)}" + ("" if found.over else ", too recently to call it over")
    if (part := found.expectations_share) is None:
        return (
            f"{opening} was high by {month_name(found.start)}, too near the start of the data "
            f"to show why it took off. It {course}, and {mean} {end}."
        )
    cause = f"The model puts {share(part.median)} of it down to rising expectations"
    rest = ", and the rest to the deficit that prices imply"
    if part.median < 0.01:
        cause, rest = "The model puts next to none of it down to expectations", ""
    return (
        f"{opening} took off in {month_name(found.start)}, {course}, and {mean} {end}. {cause} "
        f"({_interval(part, share)}){_doubt(found.robust, found.variants, share) or rest}."
    )


def _deficit_clause(found: Disinflation) -> str:
    ratio, spread = found.deficit_ratio, _spread(found.variants, share)
    size = f"{share(ratio.median)} of its former level ({_interval(ratio, share)})"
    clause = f"{found.direction} to {size}"
    if found.direction == "neither":
        verb = "fell only a little, to" if ratio.upper < 1 else "shows no clear change, at"
        clause = f"{'rose a little, to' if ratio.lower > 1 else verb} {size}"
    own = [value for name, value in found.variants.items() if name != PAPER]
    if found.direction != "neither" and not found.direction_robust:
        if direction_of(ratio, min(own), max(own))[1]:
            agreed = "every variant of this model agrees on the direction"
            return f"{clause}; {agreed}, but the result is not robust ({spread})"
    if not found.direction_robust or (not found.robust and found.direction == "neither"):
        return f"{clause}, but that is not robust ({spread})"
    if not found.robust:
        return f"{clause}; the direction is robust, but the size is not robust ({spread})"
    return clause if agree(found.variants) else f"{clause}, and under half in all checks ({spread})"


def disinflation_sentence(found: Disinflation) -> str:
    """Give the fall in inflation, then the deficit and the reset of prices as two findings."""
    before = "the year" if found.months_before == 12 else f"the {found.months_before} months"
    count = found.months_after - found.months_after // 2
    later = "the last month" if count == 1 else f"the last {count} months"
    later = later if found.early else "the second year"
    course = f"to {both_rates(found.percent_after)} in {later}"
    # Where inflation came back, the two ends alone would hide that it ever fell.
    came_back = min(1.25 * found.percent_next, max(found.percent_next, 0.8 * found.percent_before))
    if found.months_after >= 12 and found.percent_after > max(came_back, 1):
        course = f"to {rate(found.percent_next)} for six months, and then {course}"
    early = f" It is early, with only {counted(found.months_after, 'month')} of data." * found.early
    return (
        f"{_KINDS[found.kind]} {month_name(found.month)}: inflation "
        f"went from {both_rates(found.percent_before)} in {before} before {course}. The deficit "
        f"that prices imply {_deficit_clause(found)}. The chance of a forced reset of prices is "
        f"{chance(found.reset_probability)}"
        f"{_doubt(found.reset_robust, found.reset_variants, chance)}.{early}"
    )


def standing_sentence(found: Standing) -> str:
    """Say how near the deficit is to the largest that can last."""
    sentence = (
        f"In {month_name(found.month)} the implied deficit was {share(found.share.median)} of the "
        f"largest that can last ({_interval(found.share, share)})"
        f"{_doubt(found.robust, found.variants, share)}."
    )
    if found.above_probability >= _WORTH_A_WORD:
        sentence += (
            f" The chance that it is past that limit, where inflation has no stable level, is "
            f"{chance(found.above_probability)}."
        )
    return sentence


def outlook_sentence(found: Outlook) -> str:
    """Give next year's inflation, and the risks."""
    monthly = 100 * ((1 + found.inflation.median / 100) ** (1 / 12) - 1)
    sentence = (
        f"Inflation was {rate(found.last_year)} over the last twelve months. The median forecast "
        f"for the next twelve is {rate(monthly)} a month, or {rate(found.inflation.median)} in all "
        f"({_interval(found.inflation, rate)}){_doubt(found.robust, found.variants, rate)}. "
        f"The chance of a take-off, to over {rate(found.take_off_level)} in the year, is "
        f"{chance(found.take_off_probability)}"
        f"{_doubt(found.take_off_robust, found.take_off_variants, chance)}."
    )
    if found.above_50_probability >= _WORTH_A_WORD:
        doubt = _doubt(risks_agree(found.above_50_variants), found.above_50_variants, chance)
        sentence += f" That of a month above 50% is {chance(found.above_50_probability)}{doubt}."
    if found.reform_probability >= 2 * _WORTH_A_WORD:
        sentence += (
            f" On {chance(found.reform_probability)} of the paths money fails and the model "
            "forces a reset of prices, so these figures rest on that assumption."
        )
    return sentence


def agreement_sentence(found: Agreement) -> str:
    """Say how well measured seigniorage bears the implied deficit out."""
    verdict = "agrees well" if found.correlation >= AGREES else "agrees only in part"
    verdict = verdict if found.correlation >= AGREES_IN_PART else "does not agree"
    in_trend = found.correlation >= AGREES_IN_PART and found.change_correlation < _NO_TIE
    sentence = (
        f"The implied deficit {verdict} with measured seigniorage"
        f"{', and not from year to year' * in_trend}: over {len(found.years)} years "
        f"their correlation is {found.correlation:.2f}, and {found.change_correlation:.2f} in "
        "yearly changes."
    )
    if found.deficit_now is None or found.largest_deficit is None:
        return f"{sentence} So do not read it as the budget's, or convert it to your units."
    now, limit = found.deficit_now, found.largest_deficit
    return (
        f"{sentence} In {found.units}, it is now {_amount(now.median)} ({_interval(now, _amount)})"
        f" and the largest that can last is {_amount(limit.median)} ({_amount(limit.lower)} to "
        f"{_amount(limit.upper)}), if the demand for money has not shifted."
    )


def _trust(result: "Explanation") -> str:
    main, *others = result.variants
    state = "settled" if main.settled else "did NOT settle, so the intervals may be wrong"
    sentence = (
        f"The conclusions were checked by estimating {len(others)} variants, "
        f"and hold unless called not robust. The sampler {state} (R-hat {main.r_hat:.2f}, where "
        f"{LARGEST_R_HAT} is the limit; {main.ess:,.0f} effective draws; {main.divergences} "
        "divergent)."
    )
    if result.cautions:
        sentence += f" Take care, as the warnings explain: {'; '.join(result.cautions)}."
    return sentence


def told(stabilizations: Sequence[Disinflation]) -> list[Disinflation]:
    """Choose the user's own dates, those that followed the worst inflation, and the latest."""
    worst = max((math.log1p(one.percent_before / 100) for one in stabilizations), default=0)
    found = [one for one in stabilizations if math.log1p(one.percent_before / 100) >= worst / 5]
    given = [one for one in stabilizations if one.kind == "given"]
    ranked = [*stabilizations[-1:], *sorted(found, key=lambda one: -one.percent_before)]
    months = list(dict.fromkeys(one.month for one in [*given, *ranked]))
    kept = months[: max(_STABILIZATIONS_TOLD, len(given) + 1)]
    return [one for one in stabilizations if one.month in kept]


def findings(result: "Explanation") -> list[str]:
    """Tell what a deputy governor needs, on one page."""
    data, ahead = result.data, outlook_sentence(result.outlook)
    if result.deficit_now is None:
        return [
            f"Inflation was never high in these data: at most {rate(data.peak_annual_percent)} "
            "over twelve months. This model of deficits financed by printing money has little to "
            "tell here, so no claim is made about what caused inflation, and the forecast is a "
            "statistical one.",
            ahead,
            _trust(result),
        ]
    worst, count = max(result.episodes, key=lambda e: e.price_multiple), len(result.episodes)
    among = f"There were {count} episodes. In the one that raised prices most, inflation"
    opening = "Inflation" if count == 1 else among
    lines = [_BEYOND] * (BEYOND in result.cautions) + [episode_sentence(worst, opening)]
    if (latest := result.episodes[-1]) is not worst and latest.end >= str(
        data.months[-1] - _RECENT
    ):
        lines.append(episode_sentence(latest, "In the latest, inflation"))
    chosen = told(result.stabilizations)
    lines += map(disinflation_sentence, chosen) if chosen else ["No stabilisation was found."]
    if untold := len(result.stabilizations) - len(chosen):
        lines[-1] += f" The table of stabilisations has {untold} more."
    lines += [standing_sentence(result.deficit_now), ahead]
    lines += [agreement_sentence(result.seigniorage)] if result.seigniorage else []
    return [*lines, _PRICES_ALONE, _trust(result)]
