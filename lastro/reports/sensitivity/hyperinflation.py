"""The page of a hyperinflation fit's sensitivity."""

import dataclasses

import numpy as np
from matplotlib.figure import Figure

from estimation.sensitivity.results import bands
from hmm_inflation.uncertainty.sensitivity_results import Drivers, FitSensitivity
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.sensitivity import local
from lastro.reports.style import BLUE, GREY, RED, draw_fan, new_figure

_MOST_PANELS = 16
_MARKED = 2


def _escape(result: FitSensitivity) -> Figure:
    escape, figure = result.escape_probability, new_figure(2.8)
    axes, x = figure.add_subplot(), np.arange(len(escape.labels))
    edges = bands(escape.value, escape.standard_error, (0, 1))
    draw_fan(axes, x, [(edges["5%"], edges["95%"], "90%"), (edges["16%"], edges["84%"], "68%")])
    axes.plot(x, escape.value, linewidth=0.9)
    axes.set_ylabel("Probability")
    axes.legend(title="Band", title_fontsize=8)
    local.label_entries(axes, escape.labels, "")
    return figure


def _influence(result: Drivers) -> Figure:
    shifts = result.scaled_influence()
    names = list(shifts.abs().max().nlargest(_MOST_PANELS).index)
    rows = (len(names) + 1) // 2
    figure, x = new_figure(0.4 + 1.25 * rows), np.arange(len(shifts))
    for place, name in enumerate(n for n in shifts if n in names):
        axes, values = figure.add_subplot(rows, 2, place + 1), shifts[name].to_numpy()
        largest = np.argsort(-np.abs(values))[:_MARKED]
        axes.vlines(x, 0, values, color=BLUE, linewidth=0.8)
        axes.plot(largest, values[largest], "o", color=RED, markersize=3)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_title(name, fontsize=9)
        months = ", ".join(shifts.index[largest])
        axes.set_title(months, loc="right", fontsize=8, fontweight="normal", color=RED)
        local.label_entries(axes, tuple(shifts.index), "")
    return figure


def _drivers(result: Drivers) -> Section:
    settings = ", ".join(f"{name} = {value:g}" for name, value in result.settings.items())
    drivers: list[str | Chart | Table] = [
        Table("estimates", result._drivers(), f"Derivatives in the fixed settings: {settings}.")
    ]
    if not result.scaled_influence().empty:
        caption = (
            "How far each estimate would move, in standard errors and to first order, if a month "
            "counted for nothing in the likelihood. Its inflation would still feed beliefs."
        )
        drivers.append(Chart("influence", _influence(result), caption))
    return Section("What drives the estimates", drivers)


def drift_page(result: Drivers) -> Page:
    """Add what drives the estimates to the output's own page."""
    own = local.page(result)
    return dataclasses.replace(own, sections=[*own.sections, _drivers(result)])


def page(result: FitSensitivity) -> Page:
    """Add the equilibria, the escape probability and the estimates to the output's own page."""
    tables, own = result.tables(), local.page(result)
    equilibria = (
        "With 90% delta-method bands. The indices are the mean state (highest deficit first), "
        "any volatility state, and then 0 for the low equilibrium or 1 for the high one. "
        "SCE stands for self-confirming equilibrium, and REE for rational expectations."
    )
    escape = "The chance of an escape-provoking event, given the months before."
    more = [
        Section("Equilibria", [Table("equilibria", tables["equilibria"], equilibria)]),
        Section("Escape probability", [Chart("escape_probability", _escape(result), escape)]),
        _drivers(result),
    ]
    return dataclasses.replace(own, sections=[*own.sections, *more])
