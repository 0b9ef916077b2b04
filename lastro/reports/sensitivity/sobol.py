"""The page of Sobol indices."""

import math

import numpy as np
from matplotlib.figure import Figure

from estimation.sensitivity.sobol import Sobol
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.sensitivity.local import short
from lastro.reports.style import BLUE, INK, RED, TEAL, new_figure

_MOST_BARS = 20
_MOST_PANELS = 12


def _bars(result: Sobol) -> Figure:
    table = result.tables()["indices"].head(_MOST_BARS)
    figure = new_figure(1.2 + 0.4 * len(table))
    axes, places = figure.add_subplot(), np.arange(len(table))
    kinds = [("first order", "Alone", BLUE, -0.19), ("total", "With interactions", TEAL, 0.19)]
    for column, label, color, offset in kinds:
        axes.barh(places + offset, table[column], 0.38, color=color, label=label)
        low, high = (table[f"{column.split()[0]} {end}"] for end in ("low", "high"))
        axes.hlines(places + offset, low, high, color=INK, linewidth=1)
    axes.set_yticks(places, map(short, table.index))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"Share of the variance of {short(result.of)}")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _scatter(result: Sobol) -> Figure:
    names = result.tables()["indices"].index[:_MOST_PANELS]
    across = 2 if len(names) == 4 else min(len(names), 3)
    down = math.ceil(len(names) / across)
    figure = new_figure(0.5 + 2.2 * down)
    for place, name in enumerate(names):
        axes = figure.add_subplot(down, across, place + 1)
        axes.plot(result.draws[name], result.outcomes, ".", markersize=2.5, alpha=0.6)
        if result.failed:
            failures, strip = result.failures[name], axes.get_xaxis_transform()
            axes.margins(y=0.12)
            axes.plot(failures, 0 * failures + 0.03, "|", color=RED, alpha=0.3, transform=strip)
        axes.set_xlabel(short(name, 30))
        axes.set_ylabel(short(result.of, 24) if place % across == 0 else "")
    return figure


def page(result: Sobol) -> Page:
    """Lay out the indices, and the draws with their failures."""
    indices = (
        f"Lines are 95% bootstrap intervals, from {result.samples_used:,} samples. A gap between "
        "a parameter's two bars means that its effect depends on the others."
    )
    draws = "Each dot is a solve, with all the parameters drawn at once."
    draws += " Red ticks mark the solves that failed." * bool(result.failed)
    return Page(
        title=f"Where the uncertainty in {result.of} comes from",
        subtitle=result.title,
        findings=result.headline().splitlines()[1:],
        sections=[
            Section(
                "Sobol indices",
                [
                    Chart("sobol", _bars(result), indices),
                    Table("indices", result.tables()["indices"]),
                ],
            ),
            Section("The draws", [Chart("draws", _scatter(result), draws)]),
        ],
    )
