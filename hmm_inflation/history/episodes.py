"""Episodes of high inflation, classed by cause and cure as in the paper's table 4."""

import dataclasses

import numpy as np

from hmm_inflation.history.prediction import Readings
from hmm_inflation.observations import Observations

LIKELY = 0.6  # the paper's rule
QUIET_MONTHS = 6  # below the threshold for this long, an episode is over
_FEWEST_HIGH_MONTHS = 2
_AFTERMATH = 12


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


def _spells(percent: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    high = np.flatnonzero(percent >= threshold)
    groups = np.split(high, np.flatnonzero(np.diff(high) > QUIET_MONTHS) + 1)
    return [(int(g[0]), int(g[-1])) for g in groups if len(g) >= _FEWEST_HIGH_MONTHS]


def _moved_down(probabilities: np.ndarray, peak: int, end: int) -> float:
    """Probability of a state after the one likeliest at the peak; states run highest first."""
    after = probabilities[end + 1 : end + 1 + _AFTERMATH]
    return float(after[:, probabilities[peak].argmax() + 1 :].sum(axis=1).mean())


def find_episodes(
    data: Observations, readings: Readings, states: tuple[int, int], threshold: float
) -> tuple[Episode, ...]:
    """Find the spells with inflation of `threshold` percent a month or more, and class them."""
    percent, months = data.percent[1:], data.months[1:]
    smoothed = np.reshape(readings.smoothed, (-1, *states))
    episodes = []
    for start, end in _spells(percent, threshold):
        peak = start + int(percent[start : end + 1].argmax())
        escape = float(readings.escape_probability[start : end + 1].max())
        # A reform that high inflation outlasted by over a year cured nothing.
        cosmetic = float(readings.reform_in_hindsight[max(peak, end - _AFTERMATH) : end + 2].max())
        fiscal, calmer, cure = None, None, "not over"
        if end + QUIET_MONTHS < len(percent):
            fiscal = _moved_down(smoothed.sum(axis=2), peak, end)
            calmer = _moved_down(smoothed.sum(axis=1), peak, end)
            cures = {"fiscal reform": fiscal, "cosmetic reform": cosmetic, "calmer shocks": calmer}
            cure = next((name for name, chance in cures.items() if chance > LIKELY), "unclear")
        episodes.append(
            Episode(
                start=str(months[start]),
                end=str(months[end]),
                peak=str(months[peak]),
                peak_percent=float(percent[peak]),
                cause="escape" if escape > LIKELY else "fundamentals",
                cure=cure,
                escape_probability=escape,
                cosmetic_probability=cosmetic,
                fiscal_probability=fiscal,
                calmer_probability=calmer,
            )
        )
    return tuple(episodes)
