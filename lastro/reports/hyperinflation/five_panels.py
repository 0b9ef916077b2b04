"""The paper's figure for a country, and the check on its predictions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from hmm_inflation.history.filtering import History
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.drawing import logs
from lastro.reports.style import AMBER, BLUE, GREEN, GREY, INK, PURPLE, RED, new_figure


def _side_legend(axes: Axes, beside: Axes) -> None:
    beside.axis("off")
    beside.legend(*axes.get_legend_handles_labels(), loc="center left", borderaxespad=0)


def _beliefs(axes: Axes, history: History, x: np.ndarray) -> None:
    beliefs = logs(history.frame["belief"])
    drawing.draw_equilibrium_levels(axes, history.equilibria.sce_fixed_m)
    axes.plot(x, beliefs, color=INK)
    levels = [v for pair in history.equilibria.sce_fixed_m for v in pair if v is not None]
    top = max(beliefs.max(), *levels, 0.01)
    bottom = min(beliefs.min(), *levels, 0)
    axes.set_ylim(bottom - 0.04 * (top - bottom), top + 0.06 * (top - bottom))
    axes.set_title("The model's beliefs about inflation, a month")
    axes.tick_params(labelleft=False)


def _seigniorage(axes: Axes, history: History) -> None:
    bands = history.seigniorage
    axes.set_title("Seigniorage, by year" + (" (model units)" if bands.actual is None else ""))
    if not bands.years:
        axes.text(0.5, 0.5, "No whole calendar year", ha="center", transform=axes.transAxes)
        return
    x = np.array(bands.years) + 0.5
    top = min(bands.upper.max(), 3 * np.quantile(bands.upper, 0.75), 6 * bands.median.max())
    # A few years of wild shocks must not flatten all the others.
    top = min(max(top, min(bands.median.max(), 3 * top)), 15 * np.median(bands.median))
    if bands.actual is not None:
        axes.bar(x, bands.actual, color=GREY, alpha=0.55, label="actual")
        top = max(top, np.nanmax(bands.actual))
    upper, median = np.minimum(bands.upper, 10 * top), np.minimum(bands.median, 10 * top)
    lower = np.minimum(bands.lower, 10 * top)
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="68% band")
    axes.plot(x, median, color=BLUE, marker="." if len(x) < 5 else None, label="model's median")
    axes.set_ylim(min(0, np.nanmin(bands.actual)) if bands.actual is not None else 0, 1.1 * top)


def _probabilities(axes: Axes, history: History, x: np.ndarray) -> None:
    means = history.model.states[0]
    if means > 1:
        high = history.smoothed.reshape(len(x), means, -1)[:, 0].sum(axis=1)
        label = "low or medium deficit" if means > 2 else "low deficit"
        axes.plot(x, 1 - high, color=GREEN, label=label)
    axes.plot(x, history.escape_probability, color=RED, label="escape-provoking\nevent")
    axes.plot(x, history.reform_probability, color=PURPLE, linewidth=0.9, label="cosmetic reform")
    axes.set(ylim=(-0.03, 1.03), title="Probabilities")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _inflation(axes: Axes, history: History, x: np.ndarray) -> None:
    actual, median = logs(history.data.percent[1:]), logs(history.prediction["50%"])
    for episode in history.episodes:
        start, end = (drawing.years([month])[0] for month in (episode.start, episode.end))
        label = "episode" if episode is history.episodes[0] else None
        axes.axvspan(start, end, color=AMBER, alpha=0.15, linewidth=0, label=label)
    band = logs(history.prediction["5%"]), logs(history.prediction["95%"])
    axes.fill_between(x, *band, color=BLUE, alpha=0.2, linewidth=0, label="90% band")
    axes.plot(x, median, color=BLUE, linewidth=1, label="predicted a\nmonth before")
    axes.plot(x, actual, color=INK, linewidth=0.7, label="actual")
    margin = 0.06 * np.ptp(actual) + 1e-3
    axes.set(ylim=(actual.min() - margin, actual.max() + margin), title="Inflation, a month")
    drawing.label_percent(axes.yaxis)


def _posterior_bands(beliefs: Axes, chances: Axes, months: dict, x: np.ndarray) -> None:
    def shade(axes: Axes, ends: Any, color: str) -> None:
        axes.fill_between(x, *ends, color=color, alpha=0.25, linewidth=0)

    ends = {name: np.array([band["5%"], band["95%"]]) for name, band in months.items()}
    shade(beliefs, logs(ends["belief"]), INK)
    shade(chances, 1 - ends["high_deficit_probability"], GREEN)
    shade(chances, ends["escape_probability"], RED)
    shade(chances, ends["reform_probability"], PURPLE)


def five_panels(history: History, posterior: dict | None = None) -> Figure:
    """Draw mean dynamics, beliefs, seigniorage, probabilities, and predicted inflation.

    `posterior` holds percentiles of the monthly series, as `Bands.months` does.
    """
    figure = new_figure(9.4)
    grid = figure.subplots(4, 2, width_ratios=[1, 4], height_ratios=[1.35, 0.9, 0.9, 1.2])
    x = drawing.years(history.months)
    dynamics, beliefs = grid[0]
    drawing.draw_mean_dynamics(dynamics, history.equilibria)
    dynamics.set_title("Mean dynamics")
    _beliefs(beliefs, history, x)
    dynamics.set_ylim(beliefs.get_ylim())
    drawing.label_percent(beliefs.yaxis)
    handles = dynamics.get_legend_handles_labels()[0] + [
        Line2D([], [], color=GREY, linewidth=0.8, label="stable equilibrium"),
        Line2D([], [], color=GREY, linewidth=0.8, linestyle="--", label="unstable equilibrium"),
    ]
    figure.legend(handles=handles, loc="outside upper right", ncols=min(len(handles), 6))
    _seigniorage(grid[1, 1], history)
    _probabilities(grid[2, 1], history, x)
    _inflation(grid[3, 1], history, x)
    if posterior:
        _posterior_bands(beliefs, grid[2, 1], posterior, x)
    for beside, axes in grid[1:]:
        _side_legend(axes, beside)
    for axes in grid[:, 1]:
        drawing.label_time(axes, x)
    return figure


def calibration(history: History) -> Figure:
    """Draw where the outcomes fell in their predictions, and the volatility states."""
    figure = new_figure(2.6)
    ranks, calm = figure.subplots(1, 2, width_ratios=[2, 3])
    weights = np.full(len(history.rank), 1 / len(history.rank))
    ranks.hist(history.rank, np.linspace(0, 1, 11), weights=weights, color=BLUE, rwidth=0.92)
    ranks.axhline(0.1, color=INK, linestyle="--", linewidth=0.9)
    ranks.set(title="Months in each tenth of the prediction", xlim=(0, 1))
    x = drawing.years(history.months)
    turbulent = history.smoothed.reshape(len(x), *history.model.states)[:, :, 0].sum(axis=1)
    calm.fill_between(x, turbulent, color=RED, alpha=0.7, linewidth=0)
    calm.set(title="Probability of the most volatile state", ylim=(0, 1))
    drawing.label_time(calm, x)
    ranks.locator_params(axis="y", steps=[1, 2, 5, 10])  # Whole percentages
    for axis in (ranks.xaxis, ranks.yaxis, calm.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
