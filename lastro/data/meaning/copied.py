"""Quarterly or annual figures that were copied into each month, in a whole series or a stretch."""

from typing import NamedTuple

import numpy as np

from lastro.data.advice import since, until
from lastro.data.cells.periods import ANNUAL, QUARTERLY, period_text
from lastro.data.meaning.traps import Suspicion

# How many changes in a row must keep step. Rounded prices that creep up keep step for a while.
_LEAST_CHANGES = {ANNUAL: 4, QUARTERLY: 8}


class Stretch(NamedTuple):
    """The places of the first and last change that keep a step of `span` months."""

    first: int
    last: int
    span: int

    @property
    def frequency(self) -> str:
        """The word for data of its span."""
        return "annual" if self.span == ANNUAL else "quarterly"


def _stands_out(moves: np.ndarray, run: np.ndarray) -> bool:
    """Tell changes of several sizes, unlike those of rounding, in a series that seldom rests."""
    sizes, elsewhere = np.abs(moves[run]), np.delete(moves, np.s_[run[0] : run[-1]])
    return bool(sizes.max() > 2.5 * sizes.min() and np.mean(elsewhere == 0) < 0.2)


def copied_stretches(moves: np.ndarray) -> list[Stretch]:
    """Find where a series moves only every third or twelfth month. `moves` is 0 where it rests."""
    changes = np.flatnonzero(np.nan_to_num(moves))
    gaps = np.diff(changes)
    found: list[Stretch] = []
    for span, least in _LEAST_CHANGES.items():
        for run in np.split(changes, np.flatnonzero(gaps % span) + 1):
            steps = np.diff(run)
            whole = len(run) == len(changes) and len(run) >= max(3, 0.8 * (len(moves) // span - 1))
            needed = least / 2 if len(run) > 3 and _stands_out(moves, run) else least
            if whole or np.sum(steps == span) >= max(needed, len(steps) / 2):
                if not any(other.first <= run[0] <= other.last for other in found):
                    found.append(Stretch(int(run[0]), int(run[-1]), span))
    return sorted(found)


def copied_months(percent: np.ndarray, first: int, *, rates: bool) -> Suspicion | None:
    """Spot copied prices; and if the data were given as `rates`, copied rates too."""
    found = copied_stretches(percent)
    if rates and not found:
        found = copied_stretches(np.diff(percent, prepend=percent[0]))
    if not found:
        return None
    stretch, last = found[0], found[-1]
    windows = [until(period_text(first + stretch.first - stretch.span))] * (stretch.first > 24)
    windows += [since(period_text(first + last.last + last.span))] * (len(percent) - last.last > 24)
    return Suspicion(
        f"the values change only every {stretch.span} months, first in "
        f"{period_text(first + stretch.first)} and last in {period_text(first + stretch.last)}, "
        f"like {stretch.frequency} data copied into each month",
        "Use monthly data" + f", or avoid those months with {' or '.join(windows)}" * bool(windows),
        firm=False,
    )
