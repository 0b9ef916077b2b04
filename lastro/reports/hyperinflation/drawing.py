"""Axes and curves that several hyperinflation figures share.

Inflation is drawn on the paper's scale, log gross inflation, and labelled in percent a month.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from hmm_inflation.equilibria import EquilibriumSet, Pair
from hmm_inflation.tables import level_names
from lastro.reports.style import AMBER, BLUE, GREEN, GREY, PALETTE, RED, draw_fan

_ROUND_PERCENTS = np.array(
    [-99, -90, -75, -50, -25, 0, 10, 25, 50, 100, 200, 400, 1000, 2500, 1e4, 3e4, 1e5, 1e6]
)


class _PercentLocator(Locator):
    """Ticks at round percentages, on an axis of logs."""

    def __call__(self) -> Any:
        lower, upper = self.axis.get_view_interval()  # type: ignore[union-attr]
        if upper - lower < 0.9:
            percents: Any = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(
                *100 * np.expm1([lower, upper])
            )
            return logs(percents[percents > -100])
        ticks: list[float] = []
        for tick in sorted(logs(_ROUND_PERCENTS), key=abs):
            if all(abs(tick - other) > (upper - lower) / 10 for other in ticks):
                ticks.append(tick)
        return ticks


def logs(percent: Any) -> np.ndarray:
    """Log gross inflation from percent a month."""
    return np.log1p(np.maximum(np.asarray(percent, dtype=float) / 100, -1 + 1e-12))


def years(months: Sequence[str] | pd.PeriodIndex) -> np.ndarray:
    """Consecutive months as fractions of years, which matplotlib draws for any century."""
    first = pd.Period(months[0], "M")
    return first.year + (first.month - 1 + np.arange(len(months))) / 12


def label_percent(axis: Axis) -> None:
    """Label an axis of logs in percent a month."""
    axis.set_major_locator(_PercentLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda log, _: f"{round(100 * np.expm1(log), 6) + 0:,g}%")
    )


def label_time(axes: Axes, x: np.ndarray) -> None:
    """Fit an axis of years to `x`, with months shown if the span is short."""
    axes.set_xlim(x[0] - 1 / 24, x[-1] + 1 / 24)
    if x[-1] - x[0] > 4:
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
    else:
        months = np.round(12 * x).astype(int)
        shown = months[months % next(n for n in (1, 3, 6, 12) if len(x) <= 6 * n) == 0]
        axes.set_xticks(shown / 12, [f"{m // 12}-{m % 12 + 1:02d}" for m in shown])


def state_colors(count: int) -> Sequence[str]:
    """A colour for each mean state, from the highest deficit down."""
    named = {1: [BLUE], 2: [RED, GREEN], 3: [RED, AMBER, GREEN]}
    return named.get(count) or [PALETTE[i % len(PALETTE)] for i in range(count)]


def draw_percentiles(axes: Axes, x: np.ndarray, percentiles: dict, color: str = BLUE) -> None:
    """Shade the 90% and 68% bands."""
    band = {name: logs(values) for name, values in percentiles.items()}
    bands = [(band["5%"], band["95%"], "90% band"), (band["16%"], band["84%"], "68% band")]
    draw_fan(axes, x, bands, color)


def draw_equilibrium_levels(axes: Axes, sce_fixed_m: list[Pair]) -> None:
    """Rule a solid line at each stable equilibrium, and a dashed one at each unstable one."""
    for pair, color in zip(sce_fixed_m, state_colors(len(sce_fixed_m)), strict=True):
        for level, style in zip(pair, ("-", "--"), strict=True):
            if level is not None:
                axes.axhline(level, color=color, linestyle=style, linewidth=0.8)


def draw_mean_dynamics(axes: Axes, found: EquilibriumSet) -> None:
    """Draw G(beta, m), with beliefs up the side as in the paper, and mark its zeros."""
    beliefs, count = np.log(found.belief_grid), len(found.sce_fixed_m)
    drift = 100 * found.mean_dynamics
    for curve, pair, name, color in zip(
        drift, found.sce_fixed_m, level_names(count), state_colors(count), strict=True
    ):
        rising = slice(None, _end_of_rise(curve))
        axes.plot(curve[rising], beliefs[rising], color=color, label=f"{name} deficit")
        for level, face in zip(pair, (color, "white"), strict=True):
            if level is not None:
                axes.plot(0, level, "o", color=color, markerfacecolor=face, markersize=5, zorder=3)
    troughs = [curve[: _end_of_rise(curve)].min() for curve in drift]
    reach = 1.25 * max(*np.abs(troughs), 0.1)
    axes.set_xlim(-reach, reach)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axes.set_xlabel("Pull on beliefs, points")
    label_percent(axes.yaxis)


def _end_of_rise(curve: np.ndarray) -> int | None:
    """Where the curve peaks before reforms drag it down, a fall that the paper leaves out."""
    rises = np.flatnonzero(np.diff(curve) > 0)
    return int(rises[-1]) + 2 if rises.size else None
