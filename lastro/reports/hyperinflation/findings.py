"""A history's main points, in sentences made from its numbers."""

import calendar

import numpy as np

from hmm_inflation.history.episodes import LIKELY, Episode
from hmm_inflation.history.filtering import History
from hmm_inflation.tables import level_names, percent_of_log

_EPISODES_TOLD = 3
_CURES = {
    "fiscal reform": "It ended with a fiscal reform, a fall in the deficit ({fiscal})",
    "cosmetic reform": "It ended with a cosmetic reform, which cut inflation but not the deficit "
    "({cosmetic})",
    "calmer shocks": "It ended as deficits grew less volatile ({calmer}), not because they fell",
    "unclear": "No reform explains its end: the model puts that down to favourable shocks",
    "not over": "It was not clearly over when the data end",
}


def month_name(month: str) -> str:
    """Write 1990-08 as August 1990."""
    year, _, number = month.rpartition("-")
    return f"{calendar.month_name[int(number)]} {year}"


def chance(probability: float | None) -> str:
    """Write a probability as a percentage that does not round to a certainty."""
    if probability is None:
        return "–"
    if probability < 0.005:
        return "<1%"
    return ">99%" if probability > 0.995 else f"{probability:.0%}"


def rate(percent: float) -> str:
    """Write a monthly rate with the digits that matter."""
    return f"{percent:,.0f}%" if abs(percent) >= 20 else f"{percent:.1f}%"


def _episode(episode: Episode) -> str:
    if episode.cause == "escape":
        cause = "Expectations took on a life of their own: the chance of an escape reached"
    else:
        cause = "Deficits drove it, not expectations: the chance of an escape was at most"
    cure = _CURES[episode.cure].format(
        fiscal=f"probability {chance(episode.fiscal_probability)}",
        cosmetic=f"probability {chance(episode.cosmetic_probability)}",
        calmer=f"probability {chance(episode.calmer_probability)}",
    )
    return (
        f"{month_name(episode.start)} to {month_name(episode.end)}, with a peak of "
        f"{rate(episode.peak_percent)} a month. {cause} "
        f"{chance(episode.escape_probability)}. {cure}."
    )


def _episodes(history: History) -> list[str]:
    peak = int(history.data.percent.argmax())
    count = len(history.episodes)
    spells = f"{count or 'no'} episode{'' if count == 1 else 's'}"
    opening = (
        f"Inflation peaked at {rate(history.data.percent[peak])} a month in "
        f"{month_name(str(history.data.months[peak]))}. The data hold {spells} of "
        f"{history.episode_threshold:g}% a month or more"
    )
    worst = sorted(history.episodes, key=lambda episode: -episode.peak_percent)[:_EPISODES_TOLD]
    opening += f"; the {len(worst)} worst follow." if count > len(worst) else "."
    return [opening, *(_episode(episode) for episode in history.episodes if episode in worst)]


def _deficit_states(history: History) -> str:
    pairs, clauses = history.equilibria.sce_fixed_m, []
    for name, (low, _) in zip(level_names(len(pairs)), pairs, strict=True):
        deficit = "the estimated deficit" if len(pairs) == 1 else f"a {name} deficit"
        if len(pairs) > 3:
            deficit = f"deficit {name}"
        level = "no stable level" if low is None else rate(percent_of_log(low))
        clauses.append(f"{level} with {deficit}")
    return f"Left to settle, monthly inflation would find {'; '.join(clauses)}."


def _latest(history: History) -> str:
    by_mean = history.filtered[-1].reshape(history.model.states).sum(axis=1)
    state = int(by_mean.argmax())
    belief = history.frame["belief"].iloc[-1]
    low, high = history.equilibria.sce_fixed_m[state]
    sentence = f"In {month_name(history.months[-1])}, the last month, "
    if len(by_mean) > 1:
        name = level_names(len(by_mean))[state]
        sentence += f"the deficit was most likely {name} ({chance(by_mean[state])}), and "
    sentence += f"people expected {rate(belief)} a month"
    if low is None:
        sentence += ", with no stable level to return to"
    elif high is not None:
        side = "above" if belief > percent_of_log(high) else "below"
        sentence += f", {side} the {rate(percent_of_log(high))} at which expectations escape"
    risk = history.escape_probability[-1]
    alarm = ", a clear danger" if risk > LIKELY else ""
    return (
        f"{sentence}. The chance of an escape-provoking shock that month was {chance(risk)}{alarm}."
    )


def findings(history: History) -> list[str]:
    """Tell what happened, what each deficit state leads to, and where things stand."""
    return [*_episodes(history), _deficit_states(history), _latest(history)]


def calibration_sentence(history: History) -> str:
    """Say how well the one-step predictions did."""
    found = history.diagnostics
    sentence = (
        f"The 68% prediction band held {found.coverage_68:.0%} of months, and the 90% band "
        f"{found.coverage_90:.0%}."
    )
    if found.autocorrelation is not None:
        sentence += f" Successive errors have a correlation of {found.autocorrelation:.2f}"
        noticeable = abs(found.autocorrelation) > 2 / np.sqrt(len(history.months))
        sentence += ", so the model misses some short-run dynamics." if noticeable else "."
    return sentence
