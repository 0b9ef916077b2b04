"""Reports on a forecast and on a stabilisation, under either model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from hmm_inflation.scenarios import policies
from hmm_inflation.scenarios.fan import UNITS, Fan
from hmm_inflation.scenarios.forecast import Forecast
from hmm_inflation.scenarios.projection import Projection
from hmm_inflation.scenarios.stabilize import Stabilization
from hmm_inflation.words import chance, month_name, price_change, rate
from lastro.reports.hyperinflation import drawing
from lastro.reports.hyperinflation.drawing import logs
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREEN, GREY, INK, PURPLE, RED, TEAL, new_figure

_MONTHS_OF_CONTEXT = 24
_YEARS_TOLD = 2
_POLICY_COLORS = (GREY, GREEN, AMBER, BLUE, TEAL, PURPLE)
_POLICIES = (
    "No change holds the deficit at its present level. The fiscal reform lowers it for good. The "
    "cosmetic reform resets inflation for one month, and leaves the deficit and beliefs alone. The "
    "credible reform also resets beliefs to that month's inflation, but still leaves the deficit. "
    "The fiscal reform with a reset lowers the deficit, and people at once expect the inflation "
    "that goes with it. All face the same shocks. Prices are fully flexible, so a fall in beliefs "
    "raises the demand for money and can bring deflation for a while."
)


def _uncertainty(result: Projection) -> str:
    if result.parameter_draws:
        return f"The bands allow for the shocks and for {result.parameter_draws} posterior draws."
    return "The bands take the parameters as known, so they understate the uncertainty."


def _draw_outlook(axes: Axes, result: Projection, fan: Fan, color: str) -> None:
    known = result.data.series.loc[: result.origin].iloc[-_MONTHS_OF_CONTEXT:]
    past, ahead = drawing.years(known.index), drawing.years(result.months)
    # Each band starts from the last month, which also makes a one-month horizon visible.
    joined = {name: np.append(known.iloc[-1], band) for name, band in fan.percentiles.items()}
    x = np.append(past[-1], ahead)
    drawing.draw_percentiles(axes, x, joined, color)
    axes.plot(x, logs(joined["50%"]), color=color, label="median")
    axes.plot(past, logs(known), color=INK, linewidth=1, label="known months")
    if result.actual:
        outcome = logs([known.iloc[-1], *result.actual])
        axes.plot(x[: len(outcome)], outcome, "--", color=INK, linewidth=1, label="what happened")
    drawing.label_percent(axes.yaxis)
    drawing.label_time(axes, np.append(past, ahead))


def _draw_risks(axes: Axes, result: Forecast) -> None:
    events = {f"a month above {result.above:g}%": (result.above_probability, INK)}
    if result.data.was_high:
        events |= {
            "an escape-provoking event": (result.escape_probability, RED),
            "beliefs escape": (result.belief_escape_probability, AMBER),
            "a forced cosmetic reform": (result.reform_probability, PURPLE),
        }
    x = drawing.years(result.months)
    for name, (probability, color) in events.items():
        axes.plot(x, probability, color=color, marker=".", label=name)
    top = max(0.05, *(probability[-1] for probability, _ in events.values()))
    axes.set(title="Probability that it has happened by each month", ylim=(0, 1.05 * top))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    drawing.label_time(axes, x)


def _in_band(band: pd.Series, actual: float | None) -> str:
    text = f"{rate(band['median'])} (90% band {rate(band['lower'])} to {rate(band['upper'])}"
    return text + (")" if actual is None else f"; in fact {rate(actual)})")


def _forecast_findings(result: Forecast) -> list[str]:
    outcome, last = result.outcome.rename(index=str), result.months[-1]
    sentences = []
    if result.cumulative:
        month = result.months[:12][-1]
        rise = result.intervals("cumulative").loc[month]
        sentences.append(
            f"From {month_name(result.origin)} to {month_name(month)}, the median change in prices "
            f"is {_in_band(rise, outcome[UNITS['cumulative']].get(month))}."
        )
    years = [
        f"{_in_band(band, outcome[UNITS['twelve_month']].get(f'{year}-12'))} in {year}"
        for year, band in result.intervals("december").head(_YEARS_TOLD).iterrows()
    ]
    if years:
        sentences.append(f"December on December, median inflation is {', and '.join(years)}.")
    monthly = _in_band(result.intervals().iloc[-1], outcome[UNITS["monthly"]].get(last))
    sentences.append(
        f"In {month_name(last)}, median monthly inflation is {monthly}. By then, the chance of a "
        f"month above {result.above:g}% is {chance(result.above_probability[-1])}"
        + ("." if result.parameter_draws else ", if the parameters are exact.")
    )
    if result.data.was_high:
        sentences.append(
            f"The chance of a shock large enough to push the model's beliefs towards an escape is "
            f"{chance(result.escape_probability[-1])}, and that they are past the point of escape "
            f"in some month, {chance(result.belief_escape_probability[-1])}."
        )
    return sentences


def forecast_page(result: Forecast) -> Page:
    """Build the report on a forecast."""
    figure = new_figure(6)
    fan, risks = figure.subplots(2, 1, height_ratios=[3, 2])
    _draw_outlook(fan, result, result, BLUE)
    fan.set_title("Inflation, a month")
    _draw_risks(risks, result)
    for axes in (fan, risks):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    captions = {
        "percentiles": "Percent a month.",
        "cumulative": f"The rise in prices since {month_name(result.origin)}, in percent.",
        "december_on_december": "Percent, December on December, counting the known months.",
    }
    tables = [
        Table(name, table.rename_axis(columns=None), caption)
        for (name, caption), table in zip(captions.items(), result._summary_tables(), strict=True)
        if not table.empty
    ]
    return Page(
        title=f"{result.data.name}: the outlook for inflation",
        subtitle=f"From {month_name(result.origin)}, by {result.draws:,} simulated paths "
        f"({result.specification}).",
        findings=_forecast_findings(result),
        sections=[
            Section("Forecast", [Chart("forecast", figure, _uncertainty(result))]),
            Section("Percentiles", tables),
        ],
    )


def _policy_sentence(result: Stabilization, name: str, fan: Fan) -> str:
    rise = ""
    if fan.cumulative:
        step = min(12, len(result.months))
        rise = f"prices {price_change(fan.cumulative['50%'][step - 1], step)}, and "
    sentence = (
        f"{name.capitalize()}: at the median, {rise}inflation is "
        f"{rate(fan.percentiles['50%'][-1])} a month by {month_name(result.months[-1])}. The "
        f"chance of a month above {result.above:g}% on the way is "
        f"{chance(fan.above_probability[-1])}."
    )
    if fan.calms_only_by_reform:
        sentence += (
            " It calms down only because the model forces a reform, on "
            f"{chance(fan.reform_probability[-1])} of the paths."
        )
    return sentence


def _own_path(result: Stabilization) -> list[str]:
    path = pd.Series(result.deficit_path, result.months[: len(result.deficit_path)], dtype=float)
    steps = path[path.notna() & (path != path.shift())]
    told = [f"{value:g} from {month_name(month)}" for month, value in steps.items()]
    if len(told) > 6:
        told = [told[0], f"then {len(told) - 2} more steps", told[-1]]
    units = policies.PATH_UNITS.get(result.path_units)
    return [f"Your own path for the deficit, {units}, is {', '.join(told)}."] if told else []


def stabilization_page(result: Stabilization) -> Page:
    """Build the report on the policies."""
    count = len(result.scenarios)
    figure = new_figure(2.8 * -(-count // 2) + 0.3)
    grid = figure.subplots(-(-count // 2), 2, sharey=True, squeeze=False).ravel()
    rows = {}
    for axes, (name, fan), color in zip(
        grid, result.scenarios.items(), _POLICY_COLORS, strict=False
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
    for spare in grid[count:]:
        spare.remove()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
    note = "Percent a month. The last three columns are probabilities over the whole horizon."
    tables = [Table("policies", frame, note)]
    if not (rises := result._price_rises()).empty:
        shown = rises.map(rate, na_action="ignore").rename_axis(columns=None)
        tables.append(Table("price_rises", shown, "The median rise in prices."))
    told = [_policy_sentence(result, name, fan) for name, fan in result.scenarios.items()]
    told.append(result.headline().splitlines()[-1])
    if not result.data.was_high:
        told = [
            "Inflation was never high, so the paths below show what the model does, and are no "
            "evidence of what these policies would do."
        ]
    held = "Each policy fixes the deficit's level, so the bands leave out later changes of policy."
    chart = Chart("policies", figure, f"Inflation, a month. {held} {_uncertainty(result)}")
    return Page(
        title=f"{result.data.name}: ways on from {month_name(result.origin)}",
        subtitle=f"{result.draws:,} simulated paths for each policy ({result.specification}).",
        findings=told,
        sections=[
            Section("The policies", [_POLICIES, *_own_path(result), chart]),
            Section("Side by side", tables),
        ],
    )
