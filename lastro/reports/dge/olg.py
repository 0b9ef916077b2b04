"""The report of an asset seizure: who gains and who loses, then inflation, output and debt."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dge.framework.solution import Solution
from dge.olg.catalogue import is_shocked
from dge.olg.description import HEADLINE, OTHERS, in_percent
from dge.olg.diagnostics import last_quarter, refund_quarters
from dge.olg.generations import LOW_WAGE, deposits, gains, percent
from lastro.reports.dge.charts import panels
from lastro.reports.dge.generic import solution_page
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREY, INK, PURPLE, TEAL, new_figure

_MOST_LABELS = 9
_MOST_QUARTERS = 40


def _bars(axes: Axes, frame: pd.DataFrame, colors: list[str], title: str) -> None:
    """Draw a cluster of bars for each row, with a bar for each column."""
    places, width = np.arange(len(frame)), 0.8 / frame.shape[1]
    for number, (label, values) in enumerate(frame.items()):
        shift = (number + 0.5) * width - 0.4
        axes.bar(places + shift, values, width, color=colors[number], label=label)
    step = math.ceil(len(frame) / _MOST_LABELS)
    shown = np.append(places[:-step:step], places[-1])
    labels = frame.index.astype(str).str.removeprefix("stage ").str.replace(LOW_WAGE, "low\nwage")
    axes.set_xticks(shown, labels[shown])
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.grid(axis="x", visible=False)
    axes.set_title(title)
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.27), ncols=3, borderaxespad=0)


def _groups_figure(solution: Solution, end: int) -> Figure:
    figure = new_figure(3.6)
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    held = deposits(solution.baseline).set_axis(["money", "savings"], axis=1)
    _bars(left, held, [AMBER, TEAL], "Deposits before the policy (% of GDP)")
    plans = gains(solution.scalars, solution.parameters["n_stages"], end)
    plans.columns = ["this plan", "next plan", "third plan"][: plans.shape[1]]
    _bars(right, plans, [BLUE, PURPLE, GREY], "Gain or loss (% of consumption)")
    for axes in (left, right):
        axes.set_xlabel("stage in quarter 1")
    return figure


def _consumption_figure(solution: Solution, quarters: int) -> Figure:
    c = solution.paths["c"][: quarters + 1]
    change = percent(c[1:] / c[0] - 1).T
    stages = len(change)
    figure = new_figure(2.8)
    axes = figure.add_subplot()
    edges = np.arange(quarters + 1) + 0.5, np.arange(stages + 1) + 0.5
    mesh = axes.pcolormesh(*edges, change, cmap="RdBu", norm=CenteredNorm())
    followed = np.arange(1, min(stages, quarters) + 1)
    axes.plot(followed, followed, color=INK, linestyle=":", linewidth=1)
    axes.set(xlabel="quarter", ylabel="stage")
    axes.set_title("Investors' consumption, against the same stage in the steady state")
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(mesh, label="% change", pad=0.01)
    return figure


def _steady_state(solution: Solution) -> list[Section]:
    tables = solution.tables()
    figure = new_figure(3.2)
    axes = figure.add_subplot(xlabel="stage")
    _bars(axes, tables["plan"], [BLUE, AMBER, TEAL], "An investor's plan")
    caption = (
        "Money and savings are held at the end of each quarter. Savings can be fed only from the "
        "last quarter's money, and pay for the final stage, which has no wage."
    )
    calibration = Table("calibration", tables["calibration"], "The values that match the data.")
    return [
        Section("The plan", [Chart("plan", figure, caption), Table("plan", tables["plan"])]),
        Section("Calibration", [calibration]),
    ]


def _transition(solution: Solution) -> list[Section]:
    tables, end = solution.tables(), last_quarter(solution.parameters | solution.options)
    refunds = refund_quarters(solution.options)
    marks = sorted({refunds[0], refunds[-1]}) if refunds else []
    last = max(_MOST_QUARTERS, 2 * refunds.stop if refunds else 0, 3 * len(solution.baseline["c"]))
    shown = min(last, end)
    timing = "Quarter 0 is the steady state, and the policy comes as a surprise in quarter 1."
    timing += " Dotted lines mark the first and last refunds." if marks else ""
    if shown < end:
        timing += f" Only the first {last} quarters are drawn; tables/display.csv has the rest."

    who: list[Chart | Table] = [
        Chart(
            "generations",
            _groups_figure(solution, end),
            '"This plan" is the one under way in quarter 1. An investor starts another '
            "when it ends. Low-wage workers are measured over the same quarters as stage 1.",
        ),
        Table(
            "generations",
            tables["generations"],
            "Deposits before the policy, and the gain in each plan as a percent of consumption.",
        ),
        Chart(
            "consumption",
            _consumption_figure(solution, shown),
            "Red is a loss and blue a gain. Each investor moves up a diagonal, as the dotted line "
            "shows for the one at stage 1, and then starts again from the bottom.",
        ),
    ]
    welfare = Chart(
        "welfare",
        panels({"": tables["welfare"].iloc[:last]}),
        "The gain of every plan, in percent of consumption. Plans that began before quarter 1 "
        "count only their remaining quarters.",
    )
    headline = Chart(
        "headline", panels({"": in_percent(solution.paths, HEADLINE, shown)}, marks), timing
    )
    others = Chart(
        "economy",
        panels({"": in_percent(solution.paths, OTHERS, shown)}, marks),
        "Changes are from the steady state. Low-wage consumption moves with employment.",
    )
    return [
        Section("Inflation, output and debt", [headline]),
        Section("Who gains and who loses", [*who, welfare]),
        Section("The budget, banks and jobs", [others, Table("milestones", tables["milestones"])]),
    ]


def page(solution: Solution) -> Page:
    """Lay out a transition, or the steady state if nothing is shocked."""
    sections = _transition if is_shocked(solution.options) else _steady_state
    return solution_page(solution, sections(solution))
