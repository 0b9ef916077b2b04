"""Report pages of models that were fitted by `lastro.estimate`."""

import dataclasses

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from estimation.labels import by_element
from lastro._estimate.results import ModelBootstrap, ModelFit, ModelPosterior
from lastro.reports import plain, posterior
from lastro.reports.page import Chart, Page, Section
from lastro.reports.style import BLUE, new_figure

PAGES = {kind: f"model:{kind}_page" for kind in ("fit", "posterior", "bootstrap")}

_MOST_DRAWN = 24
_COLUMNS = 3


def _interval_figure(table: pd.DataFrame) -> Figure:
    """Give each parameter an axis of its own, because their units differ."""
    rows = -(-len(table) // _COLUMNS)
    figure = new_figure(0.2 + 0.8 * rows)
    for place, (label, row) in enumerate(table.iterrows(), 1):
        axes = figure.add_subplot(rows, _COLUMNS, place, title=label, yticks=[])
        axes.plot([row["lower"], row["upper"]], [0, 0], color=BLUE, linewidth=2.5, alpha=0.5)
        axes.plot(row["estimate"], 0, "o", color=BLUE)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.spines["left"].set_visible(False)
    return figure


def _with_intervals(page: Page, table: pd.DataFrame, caption: str) -> Page:
    if len(table) > _MOST_DRAWN:
        caption += f" Only the first {_MOST_DRAWN} parameters are drawn."
    chart = Chart("estimates", _interval_figure(table.iloc[:_MOST_DRAWN]), caption)
    return dataclasses.replace(page, sections=[Section("Intervals", [chart]), *page.sections])


def fit_page(fit: ModelFit) -> Page:
    """Draw the estimates, and list them with the optima."""
    caption = "Estimates, with 95% intervals from the Hessian where there is a standard error."
    return _with_intervals(plain.page(fit), fit.estimates.join(fit.conf_int()), caption)


def bootstrap_page(result: ModelBootstrap) -> Page:
    """Draw the intervals, and list them."""
    caption = f"Estimates, with {result.level:g}% bootstrap intervals."
    return _with_intervals(plain.page(result), result.estimates, caption)


def posterior_page(result: ModelPosterior) -> Page:
    """List the posterior beside the fit, and show whether the chains have mixed."""
    estimates = posterior.estimates_section(result, by_element(result.fit.params))
    return Page(
        title=result.headline().splitlines()[0],
        subtitle="",
        findings=[result.verdict()],
        sections=[estimates, posterior.sampler_section(result)],
    )
