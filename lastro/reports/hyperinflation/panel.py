"""The report on many series fitted alike."""

import pandas as pd
from matplotlib.figure import Figure

from hmm_inflation.compare.panel import Panel
from lastro.reports.hyperinflation import drawing
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, INK, RED, new_figure

_ACROSS, _ON_ONE_CHART = 3, 12


def _histories(result: Panel, names: list[str]) -> Figure:
    rows, columns = -(-len(names) // _ACROSS), min(len(names), _ACROSS)
    figure = new_figure(0.3 + 2 * rows)
    for place, name in enumerate(names, 1):
        axes, fit = figure.add_subplot(rows, columns, place), result.fits[name]
        x, frame = drawing.years(fit.months), fit.frame
        axes.plot(x, drawing.logs(frame["inflation"]), color=INK, linewidth=0.6)
        axes.plot(x, drawing.logs(frame["belief"]), color=BLUE)
        for episode in fit.episodes:
            first, last = (drawing.years([month])[0] for month in (episode.start, episode.end))
            color = RED if episode.cause == "escape" else AMBER
            axes.axvspan(first, last, color=color, alpha=0.25, linewidth=0)
        axes.set_title(name if len(name) <= 34 else f"{name[:33]}…")
        axes.set_xlim(x[0], x[-1])
        axes.locator_params(axis="x", nbins=4, integer=True)
        axes.ticklabel_format(axis="x", useOffset=False)
        drawing.label_percent(axes.yaxis)
    return figure


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=lambda name: name.replace("_percent", ", % a month"))


def page(result: Panel) -> Page:
    """Build the report on a panel."""
    tables, names = result.tables(), list(result.fits)
    comparison = tables["comparison"]
    escaped = comparison.index[comparison["escapes"] > 0]
    findings = [
        result.headline(),
        f"There are {comparison['episodes'].sum()} episode(s) of high inflation. "
        + (
            f"In {comparison['escapes'].sum()}, expectations escaped: {', '.join(escaped)}."
            if len(escaped)
            else "Expectations escaped in none."
        ),
    ]
    caption = (
        "Monthly inflation (black) and beliefs (blue). Episodes are red where expectations "
        "escaped, and amber where deficits alone drove them."
    )
    charts = [
        Chart(f"histories_{number}", _histories(result, names[at : at + _ON_ONE_CHART]), caption)
        for number, at in enumerate(range(0, len(names), _ON_ONE_CHART), 1)
    ]
    note = "Objectives cannot be compared across series. Standard errors are in estimates.csv."
    sections = [Section("Comparison", [Table("comparison", _readable(comparison), note), *charts])]
    if not tables["episodes"].empty:
        episodes = tables["episodes"].set_index("series").loc[:, :"cure"]
        sections.append(Section("Episodes", [Table("episodes", _readable(episodes))]))
    if notes := [f"{name}: {text}" for name, text in tables["warnings"].to_numpy()]:
        sections.append(Section("Warnings by series", notes))
    return Page(
        title="Inflation, series by series",
        subtitle=result.specification,
        findings=findings,
        sections=sections,
    )
