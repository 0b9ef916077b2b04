"""Grids of panels over time, with one legend and dates on their axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lastro.reports import style

_LONGEST_NAME = 22


def short(name: str) -> str:
    """Cut a name that would not fit over a panel."""
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def grid(rows: int, columns: int, row_height: float, **sharing: Any) -> tuple[Figure, np.ndarray]:
    """Make a figure with a matrix of panels."""
    figure = style.new_figure(0.7 + row_height * rows)
    matrix = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in matrix.flat:
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.tick_params(labelsize=8)
    return figure, matrix


def panels(names: Sequence[str], row_height: float = 2.1) -> tuple[Figure, dict[str, Axes]]:
    """Give each name a titled panel, two to four to a row."""
    columns = min(len(names), 2 if len(names) <= 6 else 3 if len(names) <= 18 else 4)
    figure, matrix = grid(math.ceil(len(names) / columns), columns, row_height)
    for axes in matrix.flat[len(names) :]:
        axes.remove()
    for name, axes in zip(names, matrix.flat, strict=False):
        axes.set_title(short(name))
    return figure, dict(zip(names, matrix.flat, strict=False))


def with_legend(figure: Figure) -> Figure:
    """Put one legend for all the panels below them."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 5))
    return figure


def date_ticks(axes: Axes, periods: Sequence[str], count: int) -> None:
    """Label an axis that counts periods from zero; long spans show whole years."""
    years = [i for i, label in enumerate(periods) if label[4:] in ("Q1", "-01")]
    if len(years) >= count:
        step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 1000) if len(years) / s <= count)
        ticks = [i for i in years if int(periods[i][:4]) % step == 0]
        axes.set_xticks(ticks, [periods[i][:4] for i in ticks])
    else:
        ticks = list(range(0, len(periods), math.ceil(len(periods) / count)))
        axes.set_xticks(ticks, [periods[i] for i in ticks])


def label_edges(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> None:
    """Name the rows and the columns of a matrix of panels."""
    for axes, label in zip(matrix[:, 0], rows, strict=True):
        axes.set_ylabel(label, fontweight="bold")
    for axes, label in zip(matrix[0], columns, strict=True):
        axes.set_title(label, fontsize=10 if len(columns) <= 4 else 8)
