"""Reports on what a model implies without data: its equilibria, and a simulation."""

import numpy as np

from hmm_inflation.history.filtering import Equilibria
from hmm_inflation.simulate import Simulation
from hmm_inflation.tables import level_names, percent_of_log
from hmm_inflation.words import rate
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.drawing import logs
from lastro.reports.hyperinflation.history import equilibria_items
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, INK, PURPLE, RED, new_figure


def equilibria_page(result: Equilibria) -> Page:
    """Build the report on a model's equilibria."""
    figure = new_figure(4.6)
    axes = figure.subplots()
    drawing.draw_mean_dynamics(axes, result)
    axes.set(ylabel="Expected inflation, a month", title="Mean dynamics")
    axes.legend(loc="center right")
    caption = "Beliefs rise where a curve is right of zero. Filled dots are stable equilibria."
    sentences = []
    for name, (low, high) in zip(level_names(len(result.ree)), result.sce_fixed_m, strict=True):
        if low is None:
            sentences.append(f"In the {name}-deficit state, inflation has no stable level.")
        else:
            limit = "" if high is None else f", unless beliefs pass {rate(percent_of_log(high))}"
            sentences.append(
                f"In the {name}-deficit state, inflation settles at "
                f"{rate(percent_of_log(low))} a month{limit}."
            )
    return Page(
        title="Where inflation can settle",
        subtitle=f"Sargent, Williams and Zha's model ({result.specification}).",
        findings=sentences,
        sections=[
            Section("Mean dynamics", [Chart("mean_dynamics", figure, caption)]),
            Section("Equilibria", equilibria_items(result, everything=True)),
            Section("Parameters", [Table("parameters", result.tables()["parameters"])]),
        ],
    )


def simulation_page(result: Simulation) -> Page:
    """Build the report on a simulated history."""
    drifts = result.model_name == "drift"
    figure = new_figure(5.6 if drifts else 4.2)
    axes, *below = figure.subplots(1 + drifts, sharex=True, squeeze=False)[:, 0]
    x, inflation = np.arange(1, len(result.months) + 1), logs(result.percent)
    axes.plot(x, inflation, color=INK, linewidth=0.7, label="inflation")
    axes.plot(x, np.log(result.beliefs), color=BLUE, label="beliefs")
    if (reforms := np.array(result.reform)).any():
        axes.plot(x[reforms], inflation[reforms], "v", color=PURPLE, label="cosmetic reform")
    axes.set(ylim=axes.get_ylim(), title="Inflation, a month")
    drawing.label_percent(axes.yaxis)
    if drifts:
        below[0].plot(x, 100 * result.frame["share_of_limit"], color=GREY)
        below[0].axhline(100, color=RED, linestyle="--", linewidth=0.9)
        below[0].set(ylim=(0, None), title="The median deficit, % of the largest that can last")
        caption = "While the deficit is above the dashed line, inflation has no stable level."
    else:
        high, shading = np.equal(result.mean_state, 0), {"transform": axes.get_xaxis_transform()}
        axes.fill_between(x, 0, 1, high, color=GREY, alpha=0.15, label="high deficit", **shading)
        drawing.draw_equilibrium_levels(axes, result.sce_fixed_m)
        caption = "Level lines are the stable (solid) and unstable (dashed) equilibria in range."
    figure.axes[-1].set_xlabel("Month")
    figure.legend(loc="outside upper right", ncols=4)
    table = Table("by_state", result.tables()["by_state"], "State 0 has the highest deficit.")
    paper = f"Sargent, Williams and Zha's model ({result.specification})."
    return Page(
        title="A simulated history",
        subtitle="The drifting-deficit model." if drifts else paper,
        findings=result.headline().splitlines()[1:],
        sections=[Section("The path", [Chart("simulation", figure, caption), table])],
    )
