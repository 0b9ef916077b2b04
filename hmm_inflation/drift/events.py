"""Date episodes and stabilisations from prices alone, on each episode's own scale.

No model enters, so every variant of a model is asked about the same dates. Positions count
months from the first of the data, and rates are logs of gross monthly inflation.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmm_inflation.observations import HIGH_ANNUAL_PERCENT, Observations

_HIGH = math.log1p(HIGH_ANNUAL_PERCENT / 100) / 12
# An episode lasts while inflation is above a share of its worst year's: the first of these
# that parts it from the worse episodes.
_SHARES = (1 / 3, 1 / 2)
_ALWAYS_HIGH = math.log(1.15)
_QUIET = 8  # calm months that end an episode: more than a season lasts
_HALF_YEAR = 6
_FEWEST_AFTER = 3


class Spell(NamedTuple):
    """The first and last months of an episode."""

    start: int
    end: int


class Events(NamedTuple):
    """Episodes, and for each stabilisation's month "sharp", "gradual" or "given"."""

    episodes: tuple[Spell, ...] = ()
    stabilizations: dict[int, str] = {}  # noqa: RUF012


def _spell_around(logs: np.ndarray, year: slice, threshold: float) -> Spell:
    """The run of high months, with its short gaps, that holds the worst of `year`."""
    smooth = pd.Series(logs).rolling(3, center=True, min_periods=1).mean().to_numpy()
    peak = year.start + int(logs[year].argmax())
    high = np.union1d(np.flatnonzero(np.minimum(logs, smooth) >= threshold), [peak])
    runs = np.split(high, np.flatnonzero(np.diff(high) > _QUIET) + 1)
    start, end = next((int(run[0]), int(run[-1])) for run in runs if peak in run)
    # If the few months before it were high too, the take-off is not in the data.
    under_way = 0 < start < 12 and np.median(logs[:start]) >= _HIGH
    return Spell(0 if under_way else start, end)


def _episodes(logs: np.ndarray) -> list[Spell]:
    """Take the years of high inflation, worst first. One that adjoins a worse is its slope."""
    length = min(12, len(logs))
    years = np.convolve(logs, np.full(length, 1 / length), "valid")
    taken, spells = np.zeros(len(logs), bool), []
    for first in np.argsort(-years, kind="stable")[: (years >= _HIGH).sum()]:
        year = slice(first, first + length)
        if taken[year].any():
            continue
        for share in _SHARES:
            start, end = spell = _spell_around(logs, year, min(share * years[first], _ALWAYS_HIGH))
            if not taken[max(start - _QUIET, 0) : end + _QUIET + 1].any():
                spells.append(spell)
                taken[start : end + 1] = True
                break
        taken[year] |= bool(spells) and spells[-1] == spell
    return sorted(spells)


def _onset(logs: np.ndarray, step: int) -> int:
    """The month that brought most of the fall around `step`, or else the one after the peak."""
    first = max(step - _HALF_YEAR, 0)
    peak = first + int(logs[first:step].argmax())
    drops = -np.diff(logs[peak : step + 2])
    whole = logs[peak] - logs[step : step + _HALF_YEAR].mean()
    return peak + 1 + (int(drops.argmax()) if drops.max() > whole / 2 else 0)


def _lower_year(logs: np.ndarray, t: int, share: float) -> bool:
    return bool(logs[t : t + 12].mean() < share * logs[max(t - 12, 0) : t].mean())


def _sharp_falls(logs: np.ndarray) -> list[int]:
    """Months in which high inflation halved, from one half-year to the next."""
    sizes = {}
    for t in range(12, len(logs) - _FEWEST_AFTER + 1):
        before, after = logs[max(t - _HALF_YEAR, 0) : t], logs[t : t + _HALF_YEAR]
        # Medians rule out one wild month, and whole years rule out a season.
        halved = all(mean(after) <= mean(before) / 2 for mean in (np.mean, np.median))
        if halved and np.median(before) >= _HIGH and _lower_year(logs, t, 2 / 3):
            sizes[t] = before.mean() - after.mean()
    onsets: list[int] = []
    for step in sorted(sizes, key=lambda t: -sizes[t]):
        t = _onset(logs, step)
        lasts = t + 12 > len(logs) or _lower_year(logs, t, 1)
        was_high = t > 1 and logs[max(t - 12, 0) : t].mean() >= _HIGH
        if was_high and lasts and all(abs(t - other) > 3 * _HALF_YEAR // 2 for other in onsets):
            onsets.append(t)
    return onsets


def is_over(spell: Spell, data: Observations) -> bool:
    """Whether enough calm months follow an episode to say that it ended."""
    return spell.end + _QUIET < len(data.percent)


def find_events(data: Observations, given: Iterable[int] = ()) -> Events:
    """Find the episodes and stabilisations. `given` months replace those found beside them."""
    if not data.was_high:
        return Events()
    logs, given = np.log(data.gross), list(given)
    spells = _episodes(logs)
    found = dict.fromkeys(_sharp_falls(logs), "sharp")
    for spell in spells:
        ended = spell.end and is_over(spell, data) and _lower_year(logs, spell.end + 1, 2 / 3)
        if ended and all(abs(spell.end - t) > 12 for t in found):
            found[spell.end + 1] = "gradual"
    kept = {t: kind for t, kind in found.items() if all(abs(t - own) > 1 for own in given)}
    return Events(tuple(spells), dict(sorted((kept | dict.fromkeys(given, "given")).items())))
