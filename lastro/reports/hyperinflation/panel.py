"""The report on many series fitted alike."""

import dataclasses
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from estimation.words import counted, listed
from hmm_inflation.compare.panel import DriftPanel, Panel
from hmm_inflation.fit import Fit
from hmm_inflation.words import month_name
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.history import episode_table
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, INK, RED, new_figure

_ACROSS, _ON_ONE_CHART = 3, 12
_NOTE = "Objectives cannot be compared across series. Standard errors are in estimates.csv."


def _draw_inflation(axes: Axes, fit: Any, x: np.ndarray) -> None:
    frame = fit.frame
    axes.plot(x, drawing.logs(frame["inflation"]), color=INK, linewidth=0.6)
    axes.plot(x, drawing.logs(frame["belief"]), color=BLUE)
    for episode in fit.episodes if isinstance(fit, Fit) and fit.data.was_high else ():
        first, last = (drawing.years([month])[0] for month in (episode.start, episode.end))
        color = RED if episode.cause == "escape" else AMBER
        axes.axvspan(first, last, color=color, alpha=0.25, linewidth=0)
    drawing.label_percent(axes.yaxis)


def _draw_deficit(axes: Axes, fit: Any, x: np.ndarray) -> None:
    band = 100 * fit.intervals("deficit")
    axes.fill_between(x, band["lower"], band["upper"], color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, band["median"], color=BLUE, linewidth=1)
    axes.axhline(100, color=RED, linestyle="--", linewidth=0.9)
    axes.set_ylim(0, None)
    axes.yaxis.set_major_formatter(PercentFormatter())


def _charts(
    fits: Mapping[str, Any], stem: str, draw: Callable[..., None], caption: str
) -> list[Chart]:
    """Draw each fit in a small panel, a dozen to a chart."""
    charts: list[Chart] = []
    for at in range(0, len(fits), _ON_ONE_CHART):
        names = list(fits)[at : at + _ON_ONE_CHART]
        rows, columns = -(-len(names) // _ACROSS), min(len(names), _ACROSS)
        figure = new_figure(0.3 + 2 * rows)
        for place, name in enumerate(names, 1):
            axes, x = figure.add_subplot(rows, columns, place), drawing.years(fits[name].months)
            draw(axes, fits[name], x)
            axes.set_title(name if len(name) <= 34 else f"{name[:33]}…")
            axes.set_xlim(x[0], x[-1])
            axes.locator_params(axis="x", nbins=4, integer=True)
            axes.ticklabel_format(axis="x", useOffset=False)
        charts.append(Chart(f"{stem}_{len(charts) + 1}", figure, caption))
    return charts


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=lambda n: n.replace("_percent", ", % a month").replace("_", " "))


def _page(result: Panel, findings: list[str], sections: list[Section]) -> Page:
    if calm := [name for name, fit in result.fits.items() if not fit.data.was_high]:
        findings.append(
            f"The model has little to tell where inflation was never high: {listed(calm)}."
        )
    findings.append(
        "All of this is inferred from prices, on one sample and with the parameters taken as "
        "exact. lastro explain checks a country's conclusions on other samples."
    )
    if notes := [f"{name}: {text}" for name, text in result.tables()["warnings"].to_numpy()]:
        sections.append(Section("Warnings by series", notes))
    return Page(
        title="Inflation, series by series",
        subtitle=result.specification,
        findings=[result.headline(), *findings],
        sections=sections,
    )


def page(result: Panel) -> Page:
    """Build the report on a panel of the paper's model."""
    tables = result.tables()
    high = tables["comparison"].loc[[fit.data.was_high for fit in result.fits.values()]]
    finding = f"The data hold {counted(high['episodes'].sum(), 'episode')} of high inflation."
    if high["episodes"].any():
        escaped = list(high.index[high["escapes"] > 0])
        count, where = (
            (high["escapes"].sum(), f", in {listed(escaped)}") if escaped else ("none", "")
        )
        finding += f" The model reads {count} as an escape of expectations{where}."
    caption = (
        "Monthly inflation (black) and the model's beliefs (blue). Episodes are red where the "
        "chance of an escape of expectations passed 60%, and otherwise amber."
    )
    comparison = Table("comparison", _readable(tables["comparison"]), _NOTE)
    charts = _charts(result.fits, "histories", _draw_inflation, caption)
    sections = [Section("Comparison", [comparison, *charts])]
    if not tables["episodes"].empty:
        episodes = episode_table(list(chain(*(fit.episodes for fit in result.fits.values()))))
        frame = episodes.frame.set_axis(pd.Index(tables["episodes"]["series"]))
        sections.append(Section("Episodes", [dataclasses.replace(episodes, frame=frame)]))
    return _page(result, [finding], sections)


def drift_page(result: DriftPanel) -> Page:
    """Build the report on a panel of the drift model."""
    comparison = result.tables()["comparison"]
    high = {name: fit for name, fit in result.fits.items() if fit.data.was_high}
    findings = []
    if high:
        nearest = comparison.loc[list(high), "last_deficit"].nlargest(3).index
        told = [
            "{0} in {1}, {median:.0%} ({lower:.0%} to {upper:.0%})".format(
                name, month_name(high[name].months[-1]), **high[name].intervals().iloc[-1]
            )
            for name in nearest
        ]
        findings.append(
            "At the end of the data, the deficits that prices imply, as shares of the largest that "
            f"can last and with 90% intervals, are highest in: {'; '.join(told)}."
        )
    for name in ("highest_deficit", "last_deficit"):
        comparison[name] = comparison[name].map("{:.0%}".format, na_action="ignore")
    note = f"Deficits are medians, as shares of the largest that can last. {_NOTE}"
    inflation = "Monthly inflation (black) and the model's beliefs (blue)."
    deficit = "The deficit that prices imply, with its 90% band. The dashed line is its limit."
    items: list[Table | Chart] = [Table("comparison", _readable(comparison), note)]
    items += _charts(high, "deficits", _draw_deficit, deficit)
    items += _charts(result.fits, "histories", _draw_inflation, inflation)
    return _page(result, findings, [Section("Comparison", items)])
