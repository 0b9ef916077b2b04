"""The report on a series that was read or fetched."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lastro.data.meaning.kinds import KIND_NAMES
from lastro.data.result import Download, Reading
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, RED, new_figure

_RATE_TICKS = np.array([-50, -20, 0, 20, 50, 100, 200, 400, 1e3, 3e3, 1e4, 3e4, 1e5])

PAGES = {"reading": "data:page", "download": "data:page"}


def page(result: Reading | Download) -> Page:
    """Show inflation and the price level, so that a misreading is plain to see."""
    if isinstance(result, Download):
        subtitle = f"From {result.publisher}, retrieved on {result.retrieved[:10]}"
        origin = [Section("Source", [f"Address: {result.url}", f"Saved as: {result.path}"])]
    else:
        subtitle, origin = f"Read as {KIND_NAMES[result.kind]}", []
    caption = (
        "Top: the percent change on the month before. Bottom: the price level that those changes "
        "compound to, on a log scale. A lone spike or step may be a fault in the data."
    )
    years = result.tables()["years"].rename(index=str)
    return Page(
        title=f"Inflation: {result.name}",
        subtitle=subtitle,
        findings=result.facts(),
        sections=[
            Section("Inflation and prices", [Chart("inflation", _figure(result.series), caption)]),
            *origin,
            Section("By year", [Table("years", years, "Inflation over the months of each year.")]),
        ],
    )


def _figure(percent: pd.Series) -> Figure:
    figure = new_figure(5.5)
    top, bottom = figure.subplots(2, sharex=True)
    years = percent.index.year + (percent.index.month - 1) / 12
    rates = np.log1p(percent.to_numpy() / 100)
    marker = "." if len(percent) < 30 else None

    wild = percent.max() > 100
    top.axhline(0, color=GREY, linewidth=0.8)
    top.plot(years, rates if wild else percent, color=RED, marker=marker)
    top.set_title("Monthly inflation, percent" + (" (log scale of the gross rate)" if wild else ""))
    if wild:
        spacing = np.ptp(rates) / 14
        ticks = [tick for tick in _RATE_TICKS if tick == 0 or abs(np.log1p(tick / 100)) > spacing]
        limits = top.get_ylim()
        top.set_yticks(np.log1p(np.array(ticks) / 100), [f"{tick:,g}" for tick in ticks])
        top.set_ylim(limits)

    decades = np.cumsum(rates) / np.log(10)
    bottom.plot(years, decades, color=BLUE, marker=marker)
    bottom.set_title(f"Price level, {percent.index[0] - 1} = 1 (log scale)")
    _label_levels(bottom)
    if len(percent) <= 36:
        step = max(1, len(percent) // 8)
        bottom.set_xticks(years[::step], percent.index[::step].astype(str))
    else:
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure


def _label_levels(axes: Axes) -> None:
    """Put round price levels on an axis that holds their logs, which cannot overflow."""
    low, high = axes.get_ylim()
    if high - low > 2.5 or max(-low, high) > 3.5:
        powers = np.array(MaxNLocator(6, integer=True).tick_values(low, high))
    elif high - low > 0.8:
        powers = np.add.outer(np.arange(-4, 4), np.log10([1, 2, 5])).ravel()
    else:
        levels = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(10**low, 10**high))
        powers = np.log10(levels[levels > 0])
    powers = powers[(powers >= low) & (powers <= high)]
    axes.set_yticks(powers, [*map(_level, powers)])


def _level(power: float) -> str:
    return f"1e{power:.4g}" if abs(power) > 3.5 else f"{10**power:.4g}"
