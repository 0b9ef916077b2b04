"""Episodes of high inflation, classed by cause and cure as in the paper's table 4."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hmm_inflation.observations import Observations
from hmm_inflation.words import chance

LIKELY = 0.6  # the paper's rule
QUIET_MONTHS = 6  # below the threshold for this long, an episode is over
_FEWEST_HIGH_MONTHS = 2
_AFTERMATH = 12
_NEAR = 0.1  # to the rule's 60%
_CURES = {
    "fiscal reform": "fiscal_probability",
    "cosmetic reform": "cosmetic_probability",
    "calmer shocks": "calmer_probability",
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Episode:
    """A spell of high inflation, and the probabilities that its classes rest on.

    Attributes
    ----------
    cause : {"escape", "fundamentals"}
    cure : {"fiscal reform", "cosmetic reform", "calmer shocks", "unclear", "not over"}
        The first of these whose probability passes 60%.
    escape_probability : float
        The highest, (15), during the episode.
    cosmetic_probability : float
        The highest probability, given all the data, that a month was a cosmetic reform:
        from the peak, but at most a year before the end, to the month after the end.
    fiscal_probability, calmer_probability : float or None
        Of a lower deficit state, or a calmer volatility state, than at the peak: smoothed,
        and averaged over the year after the end.
    lasting_probability : float or None
        Of a lower deficit state than at the peak, over the second year after the end; None if
        the data do not reach it. It plays no part in the classes.
    """

    start: str
    end: str
    peak: str
    peak_percent: float
    cause: str
    cure: str
    escape_probability: float
    cosmetic_probability: float
    fiscal_probability: float | None
    calmer_probability: float | None
    lasting_probability: float | None = None


def _spells(percent: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    high = np.flatnonzero(percent >= threshold)
    groups = np.split(high, np.flatnonzero(np.diff(high) > QUIET_MONTHS) + 1)
    return [(int(g[0]), int(g[-1])) for g in groups if len(g) >= _FEWEST_HIGH_MONTHS]


def _moved_down(probabilities: np.ndarray, peak: int, end: int) -> float:
    """Probability of a state after the one likeliest at the peak; states run highest first."""
    after = probabilities[end + 1 : end + 1 + _AFTERMATH]
    return float(after[:, probabilities[peak].argmax() + 1 :].sum(axis=1).mean())


def _classed(**fields: Any) -> Episode:
    """Apply the 60% rule to an episode's probabilities."""
    cure = "not over"
    if fields["fiscal_probability"] is not None:
        cure = next((name for name, key in _CURES.items() if fields[key] > LIKELY), "unclear")
    cause = "escape" if fields["escape_probability"] > LIKELY else "fundamentals"
    fields.update(cause=cause, cure=cure)
    return Episode(**fields)


def find_episodes(
    data: Observations, escape: Any, reform: Any, smoothed: np.ndarray, threshold: float
) -> tuple[Episode, ...]:
    """Find the spells with inflation of `threshold` percent a month or more, and class them.

    For each month, `escape` is the probability (15), `reform` that of a cosmetic reform given
    all the data, and `smoothed`, (T, M, V), that of each state.
    """
    percent, months = data.percent[1:], data.months[1:]
    means, volatilities = smoothed.sum(axis=2), smoothed.sum(axis=1)
    episodes = []
    for start, end in _spells(percent, threshold):
        peak = start + int(percent[start : end + 1].argmax())
        over, later = end + QUIET_MONTHS < len(percent), end + _AFTERMATH
        episodes.append(
            _classed(
                start=str(months[start]),
                end=str(months[end]),
                peak=str(months[peak]),
                peak_percent=float(percent[peak]),
                escape_probability=float(escape[start : end + 1].max()),
                # A reform that high inflation outlasted by over a year cured nothing.
                cosmetic_probability=float(reform[max(peak, end - _AFTERMATH) : end + 2].max()),
                fiscal_probability=_moved_down(means, peak, end) if over else None,
                calmer_probability=_moved_down(volatilities, peak, end) if over else None,
                lasting_probability=(
                    _moved_down(means, peak, later) if later + QUIET_MONTHS < len(percent) else None
                ),
            )
        )
    return tuple(episodes)


def averaged(readings: Sequence[Episode]) -> Episode:
    """Average one episode's probabilities over draws of the parameters, and class it again."""
    fields = dict(vars(readings[0]))
    for name, value in fields.items():
        if name.endswith("_probability") and value is not None:
            fields[name] = float(np.mean([getattr(episode, name) for episode in readings]))
    return _classed(**fields)


def near_miss(episode: Episode) -> str | None:
    """Say which class hangs on a probability within ten points of the 60% rule, if any does."""
    deciding = {"an escape": episode.escape_probability}
    for name, key in _CURES.items() if episode.cure != "not over" else ():
        deciding[name if name.endswith("s") else f"a {name}"] = getattr(episode, key)
        if name == episode.cure:
            break
    close = [
        f"{name} ({chance(probability)}) only just "
        f"{'passes' if probability > LIKELY else 'misses'} it"
        for name, probability in deciding.items()
        if abs(probability - LIKELY) <= _NEAR
    ]
    return f"a close call under the paper's 60% rule: {', and '.join(close)}" if close else None


def near_miss_warnings(episodes: Sequence[Episode]) -> list[str]:
    """Warn of the episodes, up to the three worst, whose classes nearly came out otherwise."""
    close = sorted(filter(near_miss, episodes), key=lambda episode: -episode.peak_percent)[:3]
    return [
        f'The episode of {episode.start} to {episode.end} is classed "{episode.cause}, '
        f'{episode.cure}", but that is {near_miss(episode)}. Go by the probabilities.'
        for episode in episodes
        if episode in close
    ]


def fragility_warning(episodes: Sequence[Episode], over_posterior: bool = False) -> str | None:
    """Warn that the verdicts on episodes depend on the sample, and on the parameters."""
    if not episodes:
        return None
    example, ended = "", [e for e in episodes if e.fiscal_probability is not None]
    if ended:
        example = (
            f", such as the {chance(ended[-1].fiscal_probability)} for a fiscal reform after "
            f"{ended[-1].end},"
        )
    scope, other = " and these exact parameters", ", and so can averaging over the posterior"
    if over_posterior:
        scope = other = ""
    return (
        f"The episodes' probabilities{example} hold only for this sample{scope}. A deficit is high "
        f"or low relative to the months included, so another start date can reverse a verdict"
        f"{other}. lastro explain checks whether its conclusions survive such changes."
    )
