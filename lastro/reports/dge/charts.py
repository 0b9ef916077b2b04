"""Grids of small panels: a variable in each panel, and a scenario on each line."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lastro.reports.style import GREY, PALETTE, new_figure

MOST_PANELS = 24
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 4)), (0, (1, 4)))
_MOST_MARKERS = 15


def _style(number: int) -> dict:
    turn, color = divmod(number, len(PALETTE))
    return {"color": PALETTE[color], "linestyle": _DASHES[turn % len(_DASHES)]}


def _draw(axes: Axes, values: pd.Series, number: int) -> None:
    if pd.api.types.is_numeric_dtype(values.index) and values.index.dtype != bool:
        marker = "o" if values.count() <= _MOST_MARKERS else None
        axes.plot(values.sort_index(), marker=marker, markersize=3, **_style(number))
        whole = pd.api.types.is_integer_dtype(values.index)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
    else:
        labels = [str(label) for label in values.index]
        axes.plot(labels, values.to_numpy(), "o", color=_style(number)["color"])
        axes.tick_params("x", labelrotation=45 if sum(map(len, labels)) > 30 else 0)


def _finish(axes: Axes, title: str, drawn: np.ndarray) -> None:
    axes.set_title(textwrap.fill(title, 36, max_lines=2), fontsize=9)
    axes.ticklabel_format(axis="y", useOffset=False)
    if drawn.size and np.ptp(drawn) <= 1e-9 * max(np.abs(drawn).max(), 1):  # Only rounding moves.
        margin = 0.1 * abs(drawn[0]) if abs(drawn[0]) > 1e-9 else 1
        axes.set_ylim(drawn[0] - margin, drawn[0] + margin)
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=0.7, zorder=1)


def panels(frames: Mapping[str, pd.DataFrame], marks: Sequence[float] = ()) -> Figure:
    """Draw each column against the index, with a line for each frame and a rule at each mark."""
    titles = list(dict.fromkeys(t for frame in frames.values() for t in frame))[:MOST_PANELS]
    across = 2 if len(titles) == 4 else min(len(titles), 3)
    down = math.ceil(len(titles) / across)
    legend_columns = max(1, min(4, 110 // (max(map(len, frames)) + 8)))
    legend_height = 0.22 * math.ceil(len(frames) / legend_columns) if len(frames) > 1 else 0
    figure = new_figure((1.9 * down if down > 1 else 3.0) + 0.2 + legend_height)
    for place, title in enumerate(titles):
        axes = figure.add_subplot(down, across, place + 1)
        lines = {n: frame[title] for n, frame in enumerate(frames.values()) if title in frame}
        for number, values in lines.items():
            _draw(axes, values, number)
        for mark in marks:
            axes.axvline(mark, color=GREY, linewidth=0.7, linestyle=":")
        _finish(axes, str(title), pd.concat(lines).dropna().to_numpy(dtype=float))
        if place >= len(titles) - across:
            axes.set_xlabel(str(next(iter(frames.values())).index.name or ""))
    if len(frames) > 1:
        handles = [Line2D([], [], **_style(number)) for number in range(len(frames))]
        figure.legend(handles, list(frames), loc="outside upper left", ncols=legend_columns)
    return figure
