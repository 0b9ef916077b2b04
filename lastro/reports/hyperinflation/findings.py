"""A history's main points, in sentences made from its numbers."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hmm_inflation.history.diagnostics import belief_warning
from hmm_inflation.history.episodes import LIKELY, Episode, near_miss
from hmm_inflation.history.filtering import History
from hmm_inflation.observations import HIGH_ANNUAL_PERCENT
from hmm_inflation.tables import level_names, percent_of_log
from hmm_inflation.words import chance, month_name, rate

_EPISODES_TOLD = 3
_RECENT_MONTHS = 60


def _cause(episode: Episode) -> str:
    escape = chance(episode.escape_probability)
    if episode.escape_probability > LIKELY:
        return (
            f"The model reads it as an escape of expectations: the chance of one reached {escape}."
        )
    if episode.escape_probability >= 1 - LIKELY:
        return f"The model cannot tell whether expectations escaped: the chance reached {escape}."
    return (
        "The model puts it down to the deficit that prices imply, more than to expectations: the "
        f"chance of an escape was at most {escape.replace('<', '')}."
    )


def _ending(episode: Episode, can_fall: bool) -> str:
    """Give a price reset and a fall in the deficit apart: a plan can bring both, or neither."""
    if episode.fiscal_probability is None:
        return "It was not clearly over when the data end."
    reset = (
        "The probability that prices were reset, as by a freeze or a new currency, is "
        f"{chance(episode.cosmetic_probability)}."
    )
    fall = (
        "The probability that the implied deficit fell below its level at the peak is "
        f"{chance(episode.fiscal_probability)} for the following year"
    )
    if not can_fall:
        fall = "The model cannot say whether the deficit fell, having no level below the peak's."
    elif episode.lasting_probability is None:
        fall += "; it is too early to say whether a fall lasted."
    else:
        fall += f", and {chance(episode.lasting_probability)} for the year after that."
    calmer = f" Deficits also grew less volatile ({chance(episode.calmer_probability)})."
    return f"{reset} {fall}{calmer if (episode.calmer_probability or 0) > LIKELY else ''}"


def episode_sentences(history: History, episodes: Sequence[Episode]) -> list[str]:
    """Tell the worst of `episodes`, in the order of time."""
    worst = sorted(episodes, key=lambda episode: -episode.peak_percent)[:_EPISODES_TOLD]
    sentences = []
    for episode in (episode for episode in episodes if episode in worst):
        at_peak = history.smoothed[history.months.index(episode.peak)]
        by_mean = at_peak.reshape(history.model.states).sum(axis=1)
        can_fall = by_mean.argmax() < len(by_mean) - 1 or bool(episode.fiscal_probability)
        close = near_miss(episode)
        sentences.append(
            f"{month_name(episode.start)} to {month_name(episode.end)}, with a peak of "
            f"{rate(episode.peak_percent)} a month. {_cause(episode)} {_ending(episode, can_fall)}"
            + (f" Its class is {close}." if close else "")
        )
    return sentences


def _peak(history: History) -> str:
    peak = int(history.data.percent.argmax())
    return (
        f"Inflation peaked at {rate(history.data.percent[peak])} a month in "
        f"{month_name(history.data.months[peak])}."
    )


def _episodes(history: History) -> list[str]:
    count = len(history.episodes)
    opening = (
        f"{_peak(history)} The data hold {count or 'no'} episode{'' if count == 1 else 's'} of "
        f"{history.episode_threshold:g}% a month or more"
    )
    opening += f"; the {_EPISODES_TOLD} worst follow." if count > _EPISODES_TOLD else "."
    if count:
        opening += " The probabilities hold for this sample, and take the parameters as exact."
    return [opening, *episode_sentences(history, history.episodes)]


def _deficit_states(history: History) -> str:
    pairs, clauses = history.equilibria.sce_fixed_m, []
    for name, (low, _) in zip(level_names(len(pairs)), pairs, strict=True):
        deficit = "the estimated deficit" if len(pairs) == 1 else f"a {name} deficit"
        if len(pairs) > 3:
            deficit = f"deficit {name}"
        level = "no stable level" if low is None else rate(percent_of_log(low))
        clauses.append(f"{level} with {deficit}")
    return f"Left to settle in the model, monthly inflation would find {'; '.join(clauses)}."


def _last_year(history: History) -> str:
    logs = np.log(history.data.gross[-12:])
    return (
        f"In the {len(logs)} months to {month_name(history.months[-1])}, inflation averaged "
        f"{rate(percent_of_log(logs.mean()))} a month."
    )


def _latest(history: History) -> str:
    """Say where things stand, as far as the model is fit to say it."""
    data, beliefs = history.data, history.frame["belief"].to_numpy()
    if not dataclasses.replace(data, percent=data.percent[-_RECENT_MONTHS:]).was_high:
        return (
            f"{_last_year(history)} It has not reached {HIGH_ANNUAL_PERCENT:g}% a year in the "
            "last five years, so this model of high inflation says little about the present."
        )
    by_mean = history.filtered[-1].reshape(history.model.states).sum(axis=1)
    state = int(by_mean.argmax())
    low, high = history.equilibria.sce_fixed_m[state]
    sentence = f"{_last_year(history)} In the last of them "
    if len(by_mean) > 1:
        name = level_names(len(by_mean))[state]
        sentence += f"the implied deficit was most likely {name} ({chance(by_mean[state])}), and "
    sentence += f"the model's beliefs were {rate(beliefs[-1])} a month"
    if belief_warning(data, beliefs):
        return f"{sentence}. They forecast poorly, so they are no guide to what people expected."
    if low is None:
        sentence += ", in a state for which the model has no stable level of inflation"
    elif high is not None:
        side = "above" if beliefs[-1] > percent_of_log(high) else "below"
        side = "just " * (rate(beliefs[-1]) == rate(percent_of_log(high))) + side
        sentence += f", {side} the {rate(percent_of_log(high))} at which they would escape"
    risk = chance(history.escape_probability[-1])
    return f"{sentence}. The chance of an escape-provoking shock that month was {risk}."


def findings(history: History) -> list[str]:
    """Tell what happened, what each deficit state leads to, and where things stand."""
    if history.data.was_high:
        return [*_episodes(history), _deficit_states(history), _latest(history)]
    return [
        f"{_peak(history)} {_last_year(history)}",
        "Inflation was never high, so this model of inflationary finance has little to tell, and "
        "no conclusion is drawn about what drove prices. The states and equilibria below describe "
        "the fit, not the economy.",
        calibration_sentence(history),
    ]


def calibration_sentence(history: Any) -> str:
    """Say how well the one-step predictions did."""
    found = history.diagnostics
    sentence = (
        f"The 68% prediction band held {found.coverage_68:.0%} of months, and the 90% band "
        f"{found.coverage_90:.0%}."
    )
    if found.autocorrelation is not None:
        sentence += f" Successive errors have a correlation of {found.autocorrelation:.2f}"
        noticeable = abs(found.autocorrelation) > 2 / np.sqrt(len(history.data.percent) - 1)
        sentence += ", so the model misses some short-run dynamics." if noticeable else "."
    return sentence
