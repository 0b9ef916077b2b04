"""The reports of a model's check, and of its impulse responses."""

import numpy as np
import pandas as pd

from dge.analysis.check import Check
from dge.analysis.irf import Responses
from estimation.results.records import format_number
from lastro.reports.dge.charts import MOST_PANELS, panels
from lastro.reports.dge.generic import notes_section
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, RED, new_figure

_MOST_CHARTS = 12
_MOST_COLUMNS = 10
_MOST_ROWS = 80
_MOST_FINDINGS = 4
_WIDEST_ROOT = 2.5


def _table(name: str, frame: pd.DataFrame, caption: str = "") -> Table:
    if len(frame) > _MOST_ROWS or frame.shape[1] > _MOST_COLUMNS:
        caption += f" This is a part: tables/{name}.csv has it all."
    return Table(name, frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS].round(13), caption.strip())


def _roots_chart(check: Check) -> Chart:
    figure = new_figure(4.0)
    axes, turn = figure.add_subplot(aspect="equal"), np.linspace(0, 2 * np.pi, 200)
    axes.plot(np.cos(turn), np.sin(turn), color=GREY, linewidth=0.8)
    stable = (
        np.arange(len(check.roots)) < len(check.roots) + check.infinite_roots - check.roots_outside
    )
    near = check.roots <= _WIDEST_ROOT
    for chosen, color, label in ((stable, BLUE, "stable"), (~stable, RED, "explosive")):
        points = check.roots_real[chosen & near], check.roots_imaginary[chosen & near]
        axes.plot(*points, "o", color=color, markersize=4, label=label)
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    caption = "The roots and the unit circle."
    if far := check.infinite_roots + int(np.sum(~near)):
        caption += f" {far} more, with a modulus above {_WIDEST_ROOT} or infinite, are not drawn."
    return Chart("roots", figure, caption)


def check_page(check: Check) -> Page:
    """Lay out the verdict, the roots and the steady state."""
    tables, sections = check.tables(), []
    if check.roots.size:
        nearest = Table("roots", check.nearest_roots(), "The roots nearest to the unit circle.")
        sections.append(Section("Roots", [_roots_chart(check), nearest]))
    caption = f"The largest miss of an equation is {check.residual:.2g}."
    sections.append(
        Section("Steady state", [_table("steady_state", tables["steady_state"], caption)])
    )
    if check.parameters:
        sections.append(Section("Parameters", [_table("parameters", tables["parameters"])]))
    return Page(
        title=f"Does the {check.model} model have one stable solution?",
        subtitle=check.title,
        findings=check.findings,
        sections=[*sections, *notes_section(check.notes)],
    )


def _finding(result: Responses, name: str) -> str | None:
    """Say which shock matters most to a variable, and when it moves it most."""
    shares, of = result.variance_shares.get(name, {}), "variance"
    if None in shares.values():
        shares, of = (
            result.forecast_shares[name],
            f"{result.horizon}-period forecast error variance",
        )
    if None in shares.values() or not (shares or len(result.responses) == 1):
        return None
    shock = max(result.responses, key=lambda shock: shares.get(shock) or 0)
    path = result.responses[shock][name]
    if not path.any():
        return None
    peak = int(np.argmax(np.abs(path) >= (1 - 1e-9) * np.abs(path).max()))
    when = f"in period {peak}" if peak else "on impact"
    text = f"The largest response of {name} to {shock} is {format_number(path[peak])}, {when}"
    text += ", which is the last computed." if 0 < peak == len(path) - 1 else "."
    if len(shares) > 1:
        text += f" That shock accounts for {shares[shock]:.1%} of its {of}."
    return text


def responses_page(result: Responses) -> Page:
    """Lay out a chart for each shock, then the moments and the shares."""
    tables, shown = result.tables(), list(result.shown)
    titles = {name: f"{name}: {meaning}" for name, meaning in result.long_names.items()}
    charts: list[str | Chart] = []
    for number, (shock, size) in enumerate(list(result.impulses.items())[:_MOST_CHARTS], 1):
        caption = f"Responses to {shock} = {format_number(size)} in period 0."
        if len(shown) > MOST_PANELS:
            caption += f" Only the first {MOST_PANELS} variables are drawn."
        name = (
            shock
            if shock.isascii()
            and list(map(str.lower, result.impulses)).count(shock.lower()) == 1
            and shock.isidentifier()
            else number
        )
        charts.append(
            Chart(
                f"responses_{name}",
                panels({shock: result.frame(shock)[shown].rename(columns=titles)}),
                caption,
            )
        )
    if len(result.impulses) > _MOST_CHARTS:
        charts.append(f"The first {_MOST_CHARTS} shocks are drawn; tables/responses.csv has all.")
    sections = [Section("Responses", charts)]
    if result.moments:
        moments = _table(
            "moments", tables["moments"].loc[shown], "Implied by the model, not by data."
        )
        correlations = _table("correlations", tables["correlations"], "Correlations.")
        sections.append(Section("Moments", [moments, correlations]))
    if result.moments and len(result.responses) > 1:
        captions = {
            "variance_shares": "Each shock's share of the variance.",
            "forecast_shares": f"Its share of the error variance {result.horizon} periods ahead.",
        }
        shares = [_table(n, tables[n].loc[shown].round(4), text) for n, text in captions.items()]
        sections.append(Section("Which shocks matter", shares))
    findings = [text for name in shown if (text := _finding(result, name))][:_MOST_FINDINGS]
    return Page(
        title=f"Impulse responses of {result.model}",
        subtitle=result.title,
        findings=[result.question(), *findings],
        sections=[*sections, *notes_section(result.notes)],
    )
