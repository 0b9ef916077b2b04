"""Report pages of the general-equilibrium models, by kind of result."""

PAGES = {
    "solution": "dge.solution:page",
    "comparison": "dge.generic:comparison_page",
    "sweep": "dge.generic:sweep_page",
    "check": "dge.first_order:check_page",
    "responses": "dge.first_order:responses_page",
    "listing": "dge.generic:listing_page",
    "fit": "dge.estimation:fit_page",
    "posterior": "dge.estimation:posterior_page",
    "history": "dge.estimation:history_page",
    "response_bands": "dge.estimation:responses_page",
    "forecast": "dge.estimation:forecast_page",
}
