"""What is read from histories of the deficit: one number for each history."""

from typing import Any, NamedTuple

import numpy as np

from hmm_inflation.drift.events import Spell
from hmm_inflation.model.inputs import Settings

_RESET_MONTHS = 3


class Paths(NamedTuple):
    """Histories, with a row for each draw and a column for each month, t = 0..T."""

    deficit: np.ndarray  # as a share of the largest deficit that can last
    reform: np.ndarray  # the probability of a cosmetic reform
    adjusted: np.ndarray  # p_t, gross inflation less its season
    beliefs: np.ndarray  # beta_t
    lam: np.ndarray  # (draws, 1)
    settings: Settings
    last_states: Any = None  # (draws, 36, 2) probabilities in month T


def mean_path(
    deficit: Any, reform: Any, beliefs: Any, adjusted: np.ndarray, lam: Any, settings: Settings
) -> Paths:
    """Make one history of the smoothed means at known parameters, given for months 1..T."""
    firsts = zip((deficit[0], 0.0, adjusted[0]), (deficit, reform, beliefs), strict=True)
    deficit, reform, beliefs = (np.append(first, rest)[None] for first, rest in firsts)
    return Paths(deficit, reform, adjusted[None], beliefs, np.full((1, 1), lam), settings)


def compared_months(t: int, months: int) -> tuple[slice, slice]:
    """The year before month t, and the second year from it: or the later half of what there is."""
    after = min(months - t, 24)
    return slice(max(t - 12, 0), t), slice(t + after // 2, t + after)


def deficit_ratio(paths: Paths, t: int) -> np.ndarray:
    """The mean deficit over months t + 12 to t + 23, over its mean in t - 12 to t - 1."""
    before, after = compared_months(t, paths.deficit.shape[1])
    return np.asarray(paths.deficit[:, after].mean(axis=1) / paths.deficit[:, before].mean(axis=1))


def reset_probability(paths: Paths, t: int) -> float:
    """The probability of a cosmetic reform in month t or one of the next two."""
    return float(np.mean(1 - np.prod(1 - paths.reform[:, t : t + _RESET_MONTHS], axis=1)))


def expectations_share(paths: Paths, spell: Spell) -> np.ndarray:
    """One less the ratio of an episode's log inflation, with beliefs held at b, to the actual.

        x_t = 1 - lam beta_t - theta (1 - lam beta_{t-1}) / p_t      the implied deficit
        replayed p_t = theta (1 - lam b) / (1 - lam b - x_t)

    b is the belief formed before the episode's first month, which must not be month 0. A
    cosmetic reform implies no deficit, so such a month is replayed as it was.
    """
    now, before = slice(spell.start, spell.end + 1), slice(spell.start - 1, spell.end)
    theta, p, balances = paths.settings.theta, paths.adjusted[:, now], 1 - paths.lam * paths.beliefs
    x = balances[:, now] - theta * balances[:, before] / p
    held = balances[:, [spell.start]]
    financed = (held > 0) & (held - x > paths.settings.delta * theta * held)
    replayed = np.where(financed, theta * held / np.where(financed, held - x, 1), p)
    saved = (1 - paths.reform[:, now]) * np.log(p / replayed)
    return np.asarray(saved.sum(axis=1) / np.log(p).sum(axis=1))
