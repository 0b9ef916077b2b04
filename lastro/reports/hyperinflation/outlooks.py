"""Reports on what the paper's model implies without data: its equilibria, and a simulation."""

import numpy as np

from hmm_inflation.history.filtering import Equilibria
from hmm_inflation.simulate import Simulation
from hmm_inflation.tables import level_names, percent_of_log
from hmm_inflation.words import rate
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.drawing import logs
from lastro.reports.hyperinflation.history import equilibria_items
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, INK, PURPLE, new_figure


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
    figure = new_figure(4.2)
    axes = figure.subplots()
    x, inflation = np.arange(1, len(result.months) + 1), logs(result.percent)
    high, whole = np.equal(result.mean_state, 0), axes.get_xaxis_transform()
    axes.fill_between(x, 0, 1, high, color=GREY, alpha=0.15, transform=whole, label="high deficit")
    axes.plot(x, inflation, color=INK, linewidth=0.7, label="inflation")
    axes.plot(x, np.log(result.beliefs), color=BLUE, label="beliefs")
    if (reforms := np.array(result.reform)).any():
        axes.plot(x[reforms], inflation[reforms], "v", color=PURPLE, label="cosmetic reform")
    limits = axes.get_ylim()
    drawing.draw_equilibrium_levels(axes, result.sce_fixed_m)
    axes.set(ylim=limits, xlabel="Month", title="Inflation, a month")
    drawing.label_percent(axes.yaxis)
    figure.legend(loc="outside upper right", ncols=4)
    caption = "Level lines are the stable (solid) and unstable (dashed) equilibria within range."
    table = Table("by_state", result.tables()["by_state"], "State 0 has the highest deficit.")
    return Page(
        title="A simulated history",
        subtitle=f"Sargent, Williams and Zha's model ({result.specification}).",
        findings=result.headline().splitlines()[1:],
        sections=[Section("The path", [Chart("simulation", figure, caption), table])],
    )
