"""Reports that set models against each other: in sample, and out of it."""

import numpy as np

from hmm_inflation.compare.backtest import RANDOM_WALK, Backtest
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


def backtest_page(result: Backtest) -> Page:
    """Build the report on out-of-sample forecasts."""
    figure = new_figure(3.8)
    axes = figure.subplots()
    x = drawing.years(result.months)
    for name, scores in result.log_scores.items():
        if name != RANDOM_WALK:
            axes.plot(x, np.cumsum(scores - result.log_scores[RANDOM_WALK]), label=name)
    axes.axhline(0, color=GREY, label=RANDOM_WALK)
    axes.set_title("Cumulative log score, over the random walk's")
    axes.legend()
    drawing.label_time(axes, x)
    scores = result.scores.rename(columns=lambda name: name.replace("_", " "))
    for level in (68, 90):
        scores[f"in {level}% band"] = scores.pop(f"coverage {level}").map("{:.0%}".format)
    note = (
        "The log score is the log density that a forecast gave to what happened: higher is better. "
        "A t ratio above 2 means a clear lag behind the winner (Diebold and Mariano's test)."
    )
    caption = "A line rises while its forecasts do better. Each fit used earlier months only."
    opening, verdict = result.headline().splitlines()
    return Page(
        title=f"{result.data.name}: forecasts out of sample",
        subtitle=opening,
        findings=[verdict],
        sections=[
            Section("Scores", [Table("scores", scores, note), Chart("backtest", figure, caption)])
        ],
    )
