"""The report of `explain`: one page for a policymaker, and then the evidence."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from estimation.results.bands import Interval, quantiles
from hmm_inflation.explain.result import Explanation
from hmm_inflation.explain.seigniorage import Agreement
from hmm_inflation.explain.sentences import share, told
from hmm_inflation.model.drift_parameters import SPACE
from hmm_inflation.words import chance, month_name, rate
from lastro.reports.hyperinflation.drawing import (
    draw_percentiles,
    label_percent,
    label_time,
    logs,
    years,
)
from lastro.reports.hyperinflation.drift import CAPTION, TERMS, history_figure
from lastro.reports.hyperinflation.findings import calibration_sentence
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, INK, draw_fan, new_figure

_RECENT_MONTHS = 36
_ROBUST = {True: "yes", False: "NO", None: "–"}


def _with_interval(found: Interval | None) -> str:
    if found is None:
        return "–"
    return f"{share(found.median)} ({share(found.lower)} to {share(found.upper)})"


def _multiple(times: float) -> str:
    if times >= 1e9:
        return "over a billion"
    return f"{times:.1f}" if times < 100 else f"{float(f'{times:.2g}'):,.0f}"


def outlook_figure(result: Explanation) -> Figure:
    """Draw recent inflation, and the fan of the next twelve months."""
    recent, band = result.data.series.iloc[-_RECENT_MONTHS:], result.outlook.percentiles
    figure = new_figure(3.0)
    axes = figure.subplots()
    x = years(pd.period_range(recent.index[0], periods=len(recent) + 12))
    axes.plot(x[:-12], logs(recent), color=INK, label="Inflation")
    draw_percentiles(axes, x[-12:], band)
    axes.plot(x[-12:], logs(band["50%"]), color=BLUE, label="Median forecast")
    axes.set_title("The next twelve months, % a month")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, borderpad=0)
    label_percent(axes.yaxis)
    label_time(axes, x)
    return figure


def _seigniorage_section(found: Agreement) -> Section:
    figure = new_figure(3.0)
    axes = figure.subplots()
    draw_fan(axes, found.years, [(found.lower, found.upper, "90% band")])
    axes.plot(found.years, found.median, color=BLUE, label="Implied by prices")
    axes.plot(found.years, found.actual, "o", color=INK, markersize=3.5, label="Measured")
    axes.set_title("Seigniorage")
    axes.xaxis.set_major_locator(MaxNLocator(9, integer=True))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderpad=0)
    caption = f"In {found.units}. The implied deficit is scaled to have the same mean."
    return Section("Against measured seigniorage", [Chart("seigniorage", figure, caption)])


def _events_section(result: Explanation) -> Section:
    episodes = pd.DataFrame(
        {
            "from": one.start,
            "to": one.end + ("" if one.over else ", so far"),
            "peak, a month": rate(one.peak_percent),
            "mean, a month": rate(one.mean_percent),
            "prices, times over": _multiple(one.price_multiple),
            "expectations' share": _with_interval(one.expectations_share),
            "robust": _ROBUST[one.robust],
        }
        for one in result.episodes
    )
    stabilizations = pd.DataFrame(
        {
            "month": one.month + " (early)" * one.early,
            "kind": one.kind,
            "year before": rate(one.percent_before),
            "second year": rate(one.percent_after),
            "deficit ratio": _with_interval(one.deficit_ratio),
            "over the variants": " to ".join(map(share, one.deficit_ratio_range)),
            "robust": "direction only"
            if one.direction != "neither" and one.direction_robust and not one.robust
            else _ROBUST[one.robust],
            "price reset": chance(one.reset_probability) + ", not robust" * (not one.reset_robust),
        }
        for one in result.stabilizations
    )
    shares = (
        "Expectations' share is the part of an episode's inflation that goes away when its implied "
        "deficits are replayed with beliefs held where they began; a dash, where the data start "
        "too late to tell. In brackets, 90% intervals."
    )
    ratios = (
        "Inflation is the mean a month. The deficit ratio is the implied deficit in the second "
        "year over that in the year before; where it is early, the later half of the months since "
        "stands for the second year. A price reset is the model's cosmetic reform, which comes "
        "when money can no longer finance the deficit; it does not see every freeze."
    )
    items: list[str | Table] = [TERMS, Table("episodes", episodes, shares)]
    items += [Table("stabilizations", stabilizations, ratios)] if result.stabilizations else []
    return Section("Episodes and stabilisations", items)


def _checks_section(result: Explanation) -> Section:
    checks = result.checks()
    shown = checks.astype(object)
    for name, row in checks.drop(columns="robust").iterrows():
        fraction = chance if str(name).startswith(("price", "risk")) else share
        style = rate if str(name).endswith("%") else fraction
        shown.loc[name] = [*("–" if np.isnan(v) else style(v) for v in row), ""]
    shown["robust"] = checks["robust"].map(_ROBUST)
    caption = (
        "Medians and probabilities. Variants agree if they are within 20 points (10 for a risk) "
        "or a factor of 1.5, and point the same way; deficit ratios, also if all are under half; "
        "forecasts, if they are inside the main 68% band. "
        "A dash: the sample starts too late, or the paper's model has no lower level for "
        "the deficit to fall to. The wider prior doubles every standard deviation; theta, the "
        "share of money that the budget carries over, is otherwise 0.99; and the paper's model "
        "has three levels of the deficit, and is read at its maximum."
    )
    table = Table("checks", shown.rename(index=lambda name: name.removesuffix(", %")), caption)
    return Section("Each conclusion under each variant", [table])


def _technical_section(result: Explanation) -> Section:
    pooled = [np.reshape(result.draws[p.name], (-1, len(p.labels))) for p in SPACE.parameters]
    meanings = [p.meaning for p in SPACE.parameters for _ in p.labels]
    ends = dict(zip(("5%", "median", "95%"), quantiles(np.hstack(pooled)), strict=True))
    estimates = pd.DataFrame({"meaning": meanings} | ends, pd.Index(SPACE.labels, name="parameter"))
    sampler = result.tables()["variants"].dropna().set_index("name").rename_axis("variant")
    sampler = (
        sampler[["draws", "r_hat", "ess", "divergences"]].round({"r_hat": 2}).astype({"ess": int})
    )
    sampler.columns = ["draws", "largest R-hat", "fewest effective draws", "divergences"]
    items: list[str | Table] = [
        Table("estimates", estimates.iloc[:-12], "The posterior, without its twelve seasons."),
        Table("sampler", sampler, "Short runs of NUTS: enough for two digits, not for three."),
        f"One month ahead, in sample: {calibration_sentence(result)}",
    ]
    return Section("The model and the sampler", items)


def page(result: Explanation) -> Page:
    """Build the report. Where inflation was never high, it shows no deficit."""
    data = result.data
    fan = "The bands cover the uncertainty about parameters, the deficit and future shocks."
    lead = ahead = Chart("outlook", outlook_figure(result), fan)
    title, sections = "the outlook for inflation", []
    if result.deficit_now:
        marks = [one.month for one in told(result.stabilizations)]
        figure = history_figure(data, result.bands["belief"]["50%"], result.intervals(), marks)
        title, lead = "what drove inflation, and where it stands", Chart("history", figure, CAPTION)
        sections = [_events_section(result), Section("The outlook", [ahead])]
        sections += [_seigniorage_section(result.seigniorage)] if result.seigniorage else []
    return Page(
        title=f"{data.name}: {title}",
        subtitle=f"From monthly prices, {month_name(data.first)} to {month_name(data.months[-1])}.",
        lead=lead,
        findings=result.findings,
        sections=[*sections, _checks_section(result), _technical_section(result)],
    )
