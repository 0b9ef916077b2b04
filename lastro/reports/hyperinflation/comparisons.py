"""Reports that set models against each other: in sample, and out of it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hmm_inflation.compare.backtest_result import STRUCTURAL, Backtest
from hmm_inflation.compare.select import Selection
from lastro.reports.hyperinflation import drawing
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREY, new_figure


def selection_page(result: Selection) -> Page:
    """Build the report on a Schwarz comparison."""
    table = result.tables()["comparison"]
    figure = new_figure(1 + 0.3 * len(table))
    axes = figure.subplots()
    colors = [BLUE if candidate.settings else AMBER for candidate in result.candidates]
    axes.bar_label(axes.barh(table.index, table["behind_best"], color=colors), fmt=" %.1f")
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.grid(axis="y", visible=False)
    axes.set_title("Log points behind the best model")
    method = (
        "The Schwarz criterion is the maximised objective less half the number of parameters "
        "times the log of the number of months. A gap of more than about 5 is decisive. The "
        "autoregression has no economics in it: it shows what a flexible statistical model gets."
    )
    readable = table.rename(columns=lambda name: name.replace("_", " "))
    return Page(
        title=f"{result.data.name}: which model fits best",
        subtitle=result.data.title,
        findings=result.headline().splitlines()[1:],
        sections=[
            Section(
                "Comparison",
                [
                    method,
                    Chart("comparison", figure, "Shorter is better."),
                    Table("comparison", readable),
                ],
            )
        ],
    )


def _leads(result: Backtest) -> Figure:
    """Draw the model's running lead over each rival, a month ahead and at the longest horizon."""
    longest = max(result.errors, key=int, default="1")
    panels = {"Log score, a month ahead": result.log_scores}
    if longest != "1":
        found = result.errors[longest].items()
        panels[f"CRPS, over {longest} months"] = {name: -errors.crps for name, errors in found}
    figure = new_figure(0.6 + 2.8 * len(panels))
    x = drawing.years(result.months)
    grid = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (title, scores) in zip(grid, panels.items(), strict=True):
        leads = {n: np.cumsum(scores[STRUCTURAL] - s) for n, s in scores.items() if n != STRUCTURAL}
        for name, lead in leads.items():
            axes.plot(x[: len(lead)], lead, label=name)
        axes.axhline(0, color=GREY, linewidth=0.8)
        # One rival's disaster must not flatten the others.
        reaches = [np.abs(lead).max() for lead in leads.values()]
        if max(reaches) > 30 * min(reaches) > 0:
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(min(reaches))))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axes.set_title(f"{title}: the {result._called(STRUCTURAL)}'s cumulative lead")
        drawing.label_time(axes, x)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return figure


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    names = {f"coverage_{level}": f"in {level}% band" for level in (68, 90)}
    table = table.assign(**{name: table[name].map("{:.0%}".format) for name in names})
    names |= {"crps": "CRPS", "relative_mae": "error, over last year's"}
    return table.rename(columns=lambda name: names.get(name, name.replace("_", " ")))


def backtest_page(result: Backtest) -> Page:
    """Build the report on out-of-sample forecasts."""
    notes = {
        "scores": "A month ahead. The log score is the log density that a forecast gave to what "
        "happened: higher is better. The t ratio is Diebold and Mariano's, against the best, and "
        "a lag that a 5% test cannot tell from zero is a tie.",
        "accuracy": "The rise in prices over each horizon, in log points times 100. The CRPS is an "
        "absolute error for a whole distribution: lower is better. The next column is the mean "
        'absolute error of the median, as a share of that of "same as last year".',
    }
    tables = [
        Table(name, _readable(table), note)
        for (name, note), table in zip(notes.items(), result._summary_tables(), strict=False)
    ]
    caption = "A line rises while the model does better than that rival. Fits use the past only."
    opening, *verdicts = result.headline().splitlines()
    return Page(
        title=f"{result.data.name}: forecasts out of sample",
        subtitle=opening,
        findings=verdicts,
        sections=[Section("Scores", [Chart("backtest", _leads(result), caption), *tables])],
    )
