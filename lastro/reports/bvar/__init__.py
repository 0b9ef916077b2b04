"""Report pages of the VAR, by kind of result."""

PAGES = {
    "fit": "bvar.pages:fit_page",
    "forecast": "bvar.pages:forecast_page",
    "responses": "bvar.pages:responses_page",
    "paths": "bvar.pages:paths_page",
    "history": "bvar.pages:history_page",
    "backtest": "bvar.pages:backtest_page",
    "posterior": "bvar.posterior:posterior_page",
}
