"""Report pages of the hyperinflation models, by kind of result."""

PAGES = {
    "fit": "hyperinflation.history:page",
    "filter": "hyperinflation.history:page",
    "drift_fit": "hyperinflation.drift:page",
    "drift_filter": "hyperinflation.drift:page",
    "drift_posterior": "hyperinflation.drift:posterior_page",
    "explain": "hyperinflation.explain:page",
    "equilibria": "hyperinflation.outlooks:equilibria_page",
    "simulate": "hyperinflation.outlooks:simulation_page",
    "forecast": "hyperinflation.scenarios:forecast_page",
    "stabilize": "hyperinflation.scenarios:stabilization_page",
    "select": "hyperinflation.comparisons:selection_page",
    "backtest": "hyperinflation.comparisons:backtest_page",
    "panel": "hyperinflation.panel:page",
    "drift_panel": "hyperinflation.panel:drift_page",
    "posterior": "hyperinflation.uncertainty:posterior_page",
    "bootstrap": "hyperinflation.uncertainty:bootstrap_page",
}
