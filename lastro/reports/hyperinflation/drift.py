"""The reports of the drifting-deficit model: a fit or a filtered series, and a posterior."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from estimation.labels import by_element, name_of
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.history import DriftHistory
from hmm_inflation.drift.posterior import DriftPosterior
from hmm_inflation.model.drift_parameters import SPACE
from hmm_inflation.observations import Observations
from hmm_inflation.words import month_name, rate
from lastro.reports import posterior as shared
from lastro.reports.hyperinflation.drawing import label_percent, label_time, logs, years
from lastro.reports.hyperinflation.findings import calibration_sentence
from lastro.reports.hyperinflation.five_panels import calibration
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREY, INK, RED, draw_fan, new_figure

TERMS = (
    "The government prints money to cover a deficit that drifts from month to month and can fall "
    "suddenly in a fiscal reform. People learn what to expect from past inflation, and hold less "
    "money when they expect more. There is a largest deficit that can last: above it, inflation "
    "has no stable level and rises until prices are reset."
)
CAPTION = (
    "Above: monthly inflation and the model's beliefs, which lag what surveys would show, on a "
    "logarithmic scale of the gross rate. Below: the deficit that prices imply, as a share of the "
    "largest that can last, with its 90% band."
)
_OPTIMA_SHOWN = 6


def history_figure(
    data: Observations, beliefs: np.ndarray, deficit: pd.DataFrame, marks: Sequence[str] = ()
) -> Figure:
    """Draw inflation and beliefs, in percent a month, over the deficit. `marks` are months."""
    figure, x = new_figure(4.2), years(deficit.index)
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(x, logs(data.percent[1:]), color=INK, linewidth=0.8, label="Inflation")
    top.plot(x, logs(beliefs), color=AMBER, label="Expected, in the model")
    label_percent(top.yaxis)
    top.set_title("Inflation and expectations, % a month")

    lower, median, upper = (deficit[end].to_numpy() for end in ("lower", "median", "upper"))
    draw_fan(bottom, x, [(lower, upper, "90% band")])
    bottom.plot(x, median, color=BLUE, label="Median")
    bottom.axhline(1, color=RED, linestyle="--", linewidth=0.9, label="The largest that can last")
    bottom.set_yscale("log")
    shown = [t for t in (0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5) if t >= 0.7 * lower.min()]
    bottom.set_yticks([tick for tick in shown if tick <= max(1.0, upper.max())])
    bottom.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    bottom.yaxis.set_minor_formatter(NullFormatter())
    bottom.set_title("The deficit that prices imply, % of its limit")
    for axes in (top, bottom):
        for index, month in enumerate(marks):
            label = "Dates in the findings" if axes is top and not index else None
            axes.axvline(years([month])[0], color=GREY, linestyle=":", linewidth=1, label=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderpad=0)
    label_time(bottom, x)
    return figure


def _deficit_findings(data: Observations, deficit: pd.DataFrame) -> list[str]:
    peak = data.series.idxmax()
    first = f"Inflation peaked at {rate(data.series[peak])} a month in {month_name(peak)}."
    if not data.was_high:
        return [f"{first} It was never high, so no conclusion is drawn about what drove prices."]
    last = deficit.iloc[-1]
    return [
        first,
        f"In {month_name(deficit.index[-1])} the deficit that prices imply was "
        f"{last['median']:.0%} of the largest that can last (90% interval {last['lower']:.0%} to "
        f"{last['upper']:.0%}). A devaluation or a supply shock reads as a deficit too.",
        "lastro explain says what each stabilisation did, and checks it on other samples.",
    ]


def _with_meanings(frame: pd.DataFrame) -> pd.DataFrame:
    meanings = {parameter.name: parameter.meaning for parameter in SPACE.parameters}
    frame.insert(0, "meaning", [meanings[name_of(label)] for label in frame.index])
    return frame


def page(history: DriftHistory) -> Page:
    """Report a fit, or a series read at given parameters."""
    data, deficit = history.data, history.intervals()
    figure = history_figure(data, 100 * (history.beliefs - 1), deficit)
    likelihood = (
        f"Log-likelihood {history.loglik:,.2f}; with the priors, which is what a fit maximises, "
        f"{history.objective:,.2f}. Fixed: theta {history.settings.theta:g}, delta "
        f"{history.settings.delta:g}."
    )
    ranks = "If the predictions are well calibrated, each bar on the left is near the dashed line."
    checks = [calibration_sentence(history), Chart("calibration", calibration(history), ranks)]  # type: ignore[arg-type]
    sections = [
        Section("The history", [TERMS, Chart("history", figure, CAPTION), likelihood]),
        Section("How well it predicts", checks),  # type: ignore[arg-type]
    ]
    if isinstance(history, DriftFit):
        estimates = _with_meanings(history.estimates.drop(columns="robust_std_error"))
        optima = history.search.frame().head(_OPTIMA_SHOWN)[["objective", "starts", "lam", "gain"]]
        sections += [
            Section("Estimates", [Table("estimates", estimates)]),
            Section("Optima found", [history.search.describe(), Table("optima", optima)]),
        ]
    else:
        values = _with_meanings(history.tables()["parameters"])
        sections.append(Section("Parameters", [Table("parameters", values)]))
    return Page(
        title=f"{data.name}: the deficit that prices imply",
        subtitle=f"{data.first} to {history.months[-1]}. The drifting-deficit model, with its "
        "parameters taken as known.",
        findings=_deficit_findings(data, deficit),
        sections=sections,
    )


def posterior_page(result: DriftPosterior) -> Page:
    """Report a posterior."""
    data, deficit = result.fit.data, result.intervals()
    figure = history_figure(data, result.bands["belief"]["50%"], deficit)
    (table,) = shared.estimates_section(result, by_element(result.fit.params)).items
    assert isinstance(table, Table)
    estimates = Table("estimates", table.frame.rename(columns={"max. likelihood": "fit"}))
    findings = _deficit_findings(data, deficit) if result.mixed else []
    return Page(
        title=f"{data.name}: the deficit that prices imply",
        subtitle=f"{data.first} to {data.months[-1]}. The drifting-deficit model's posterior.",
        findings=[result.verdict().replace("\n", " "), *findings],
        sections=[
            Section("The history", [TERMS, Chart("history", figure, CAPTION)]),
            Section("Estimates", [estimates]),
            shared.sampler_section(result),
        ],
        files=shared.netcdf_file(result),
    )
