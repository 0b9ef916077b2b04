"""Report pages of the hyperinflation model."""

from typing import Any

from lastro.reports.hyperinflation import comparisons, history, outlooks, panel, uncertainty
from lastro.reports.page import Page

_PAGES: dict[str, Any] = {
    "fit": history.page,
    "filter": history.page,
    "equilibria": outlooks.equilibria_page,
    "simulate": outlooks.simulation_page,
    "forecast": outlooks.forecast_page,
    "stabilize": outlooks.stabilization_page,
    "select": comparisons.selection_page,
    "panel": panel.page,
    "backtest": comparisons.backtest_page,
    "posterior": uncertainty.posterior_page,
    "bootstrap": uncertainty.bootstrap_page,
}


def page(result: Any) -> Page:
    """Build the page for any result of the family."""
    return _PAGES[result.result_type.partition(".")[2]](result)
