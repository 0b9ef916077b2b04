"""Reports on what a model implies: equilibria, a simulation, a forecast, a stabilisation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from hmm_inflation.forecast import Fan, Forecast, Stabilization
from hmm_inflation.history.filtering import Equilibria
from hmm_inflation.simulate import Simulation
from hmm_inflation.tables import level_names, percent_of_log
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.drawing import logs
from lastro.reports.hyperinflation.findings import chance, month_name, rate
from lastro.reports.hyperinflation.history import equilibria_items
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREEN, GREY, INK, PURPLE, RED, new_figure

_MONTHS_OF_CONTEXT = 24
_KNOWN_PARAMETERS = "The bands take the parameters as known, so they understate the uncertainty."
_POLICY_COLORS = (GREY, GREEN, AMBER, BLUE)
_POLICIES = (
    "No change holds the deficit state where it is. The fiscal reform moves it down for good. The "
    "cosmetic reform resets inflation for one month, and leaves the deficit and beliefs alone. The "
    "credible reform also resets beliefs to that month's inflation. All face the same shocks. "
    "Prices are fully flexible, so a fast fall in beliefs raises the demand for money and can "
    "bring deflation for a while."
)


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


def _draw_outlook(axes: Axes, result: Forecast | Stabilization, fan: Fan, color: str) -> None:
    known = result.data.series.loc[: result.origin].iloc[-_MONTHS_OF_CONTEXT:]
    past, ahead = drawing.years(known.index), drawing.years(result.months)
    # Each band starts from the last month, which also makes a one-month horizon visible.
    joined = {name: np.append(known.iloc[-1], band) for name, band in fan.percentiles.items()}
    x = np.append(past[-1], ahead)
    drawing.draw_percentiles(axes, x, joined, color)
    axes.plot(x, logs(joined["50%"]), color=color, label="median")
    axes.plot(past, logs(known), color=INK, linewidth=1, label="actual")
    drawing.label_percent(axes.yaxis)
    drawing.label_time(axes, np.append(past, ahead))


def forecast_page(result: Forecast) -> Page:
    """Build the report on a forecast."""
    figure = new_figure(6)
    fan, risks = figure.subplots(2, 1, height_ratios=[3, 2])
    _draw_outlook(fan, result, result, BLUE)
    fan.set_title("Inflation, a month")
    x, above = drawing.years(result.months), f"a month above {result.above:g}%"
    events = {
        "an escape-provoking event": (result.escape_probability, RED),
        "beliefs escape": (result.belief_escape_probability, AMBER),
        "a cosmetic reform": (result.reform_probability, PURPLE),
        above: (result.above_probability, INK),
    }
    for name, (probability, color) in events.items():
        risks.plot(x, probability, color=color, marker=".", label=name)
    risks.set(title="Probability that it has happened by each month", ylim=(0, None))
    risks.yaxis.set_major_formatter(PercentFormatter(1))
    drawing.label_time(risks, x)
    for axes in (fan, risks):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    last = {name: rate(band[-1]) for name, band in result.percentiles.items()}
    steps = result._summary_tables()[0]
    return Page(
        title=f"{result.data.name}: the outlook for inflation",
        subtitle=f"From {month_name(result.origin)}, by {result.draws:,} simulated paths "
        f"({result.specification}).",
        findings=[
            f"In {month_name(result.months[-1])}, median inflation is {last['50%']} a month, with "
            f"nine chances in ten of lying between {last['5%']} and {last['95%']}.",
            f"By then, the chance of {above} is {chance(result.above_probability[-1])}.",
            f"The chance of a shock large enough to push beliefs towards an escape is "
            f"{chance(result.escape_probability[-1])}, and that they do escape "
            f"{chance(result.belief_escape_probability[-1])}.",
        ],
        sections=[
            Section("Forecast", [Chart("forecast", figure, _KNOWN_PARAMETERS)]),
            Section("Percentiles", [Table("percentiles", steps, "Percent a month.")]),
        ],
    )


def stabilization_page(result: Stabilization) -> Page:
    """Build the report on four policies."""
    figure = new_figure(6)
    grid = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    rows, sentences = {}, []
    for axes, (name, fan), color in zip(
        grid, result.scenarios.items(), _POLICY_COLORS, strict=True
    ):
        _draw_outlook(axes, result, fan, color)
        axes.set_title(name.capitalize())
        rows[name] = {
            "median, first month": rate(fan.percentiles["50%"][0]),
            "median, last month": rate(fan.percentiles["50%"][-1]),
            "95th percentile, last month": rate(fan.percentiles["95%"][-1]),
            "escape-provoking event": chance(fan.escape_probability[-1]),
            f"a month above {result.above:g}%": chance(fan.above_probability[-1]),
            "a forced cosmetic reform": chance(fan.reform_probability[-1]),
        }
        sentences.append(
            f"{name.capitalize()}: median inflation is {rate(fan.percentiles['50%'][-1])} a month "
            f"by {month_name(result.months[-1])}, and the chance of a month above "
            f"{result.above:g}% on the way is {chance(fan.above_probability[-1])}."
        )
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
    caption = f"Inflation a month: the median, and 68% and 90% bands. {_KNOWN_PARAMETERS}"
    note = "The last three columns are probabilities over the whole horizon."
    return Page(
        title=f"{result.data.name}: four ways on from {month_name(result.origin)}",
        subtitle=f"{result.draws:,} simulated paths for each policy ({result.specification}).",
        findings=[*sentences, result.headline().splitlines()[-1]],
        sections=[
            Section("The policies", [_POLICIES, Chart("policies", figure, caption)]),
            Section("Side by side", [Table("policies", frame, note)]),
        ],
    )
