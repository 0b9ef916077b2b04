"""The page for each of the VAR's results."""

from collections.abc import Callable

import numpy as np

from bvar.backtest.result import Backtest
from bvar.decomposition import History
from bvar.fit.hyperparameters import PARAMETERS
from bvar.fit.result import Fit
from bvar.forecast.result import Forecast
from bvar.irf import Responses
from bvar.paths import Paths
from estimation.errors import InputError
from lastro.reports.bvar import charts
from lastro.reports.page import Chart, Page, Section, Table

_MODELS = {
    "paper": "Time-varying Bayesian VAR, after Lima and Sedlacek (1990)",
    "robust": "Time-varying Bayesian VAR, with fat-tailed errors and moving volatility",
}
_BANDS = {
    "full": "The bands include future shocks, uncertainty about the parameters, and their drift.",
    "simple": "The bands include future shocks only, and take the parameters as known.",
}
_MEANINGS = {name: parameter.meaning for name, parameter in PARAMETERS.items()} | {
    "own_mean": "prior mean of the own first lag"
}


def _page(
    title: str,
    result: Fit | Forecast | Responses | Paths | History | Backtest,
    sections: list[Section],
    *findings: str,
) -> Page:
    lines = findings or result.headline().splitlines()
    return Page(title=title, subtitle=_MODELS[result.model], findings=lines, sections=sections)


def _partial_grid(variables: int) -> str:
    if variables <= charts.MOST_IN_GRID:
        return ""
    return f" Only the first {charts.MOST_IN_GRID} of the {variables} variables are drawn."


def fit_page(result: Fit) -> Page:
    """Lay out the report of `Fit`."""
    tables = result.tables()
    meanings = [_MEANINGS[label.partition("[")[0]] for label in tables["hyperparameters"].index]
    when = ", at the end of the sample" * (result.model == "robust")
    prior: list[str | Chart | Table] = [
        Table(
            "hyperparameters",
            tables["hyperparameters"].assign(meaning=meanings),
            "The variances of the level, the slope and the noise are relative to the residual "
            "variance of each series' own autoregression.",
        ),
        Table("sigma", tables["sigma"], f"Covariance of the one-step forecast errors{when}."),
    ]
    if "exog_effects" in tables:
        caption = "What one more unit of an exogenous variable adds to each series at once."
        prior.append(Table("exog_effects", tables["exog_effects"], caption))
    if "lag_choice" in tables:
        caption = "Each number of lags with its own best hyperparameters, on a common sample."
        prior.append(Table("lag_choice", tables["lag_choice"], caption))
    parts: dict[str, Callable[[], list[Section]]] = {
        "Forecast": lambda: _forecast_sections(result.forecast()),
        "Impulse responses": lambda: _response_sections(result.irf()),
        "Trends and coefficients": lambda: _path_sections(result.paths()),
        "Historical decomposition": lambda: _history_sections(result.history()),
    }
    sections = [Section("The prior that the data choose", prior)]
    for heading, build in parts.items():
        try:
            sections += build()
        except InputError as error:
            sections.append(Section(heading, [f"Not available. {error}"]))
    return _page(f"A VAR of {_listed(result.variables)}", result, sections)


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names) if len(names) <= 6 else f"{len(names)} variables"


def _forecast_sections(result: Forecast) -> list[Section]:
    comparison = Table(
        "comparison",
        result.comparison() if result.is_conditional else result.comparison().droplevel("scenario"),
        "Quarterly means of the monthly point forecasts."
        if result.is_monthly
        else "Point forecasts.",
    )
    bands = f"{_BANDS[result.band_method]} Very wide bands are cut off."
    if not result.is_conditional:
        return [
            Section("Forecast", [Chart("fan", charts.fan_charts(result, "A"), bands), comparison])
        ]
    basis = "restrictions" if result.identification else "order of the variables"
    notes = {
        "B": "The likeliest way for the conditions to come true, whatever the cause. It does not "
        "depend on the order of the variables. ",
        "C": "The chosen shocks do all the work, and also offset the others, which stay random. "
        f"This depends on the {basis}. ",
    }
    sections = [
        Section(
            f"Scenario {key}: {scenario.description}",
            [Chart(f"fan_{key}", charts.fan_charts(result, key), notes[key] + bands)],
        )
        for key, scenario in result.scenarios.items()
        if key in notes
    ]
    caption = "In standard deviations. A long run of one sign is unusual, even if each is small."
    shocks = Chart("implied_shocks", charts.implied_shocks(result), caption)
    return [
        Section("The scenarios side by side", [comparison]),
        *sections,
        Section("The shocks that the conditions need", [shocks]),
    ]


def forecast_page(result: Forecast) -> Page:
    """Lay out the report of `Forecast`."""
    findings = [line for line in result.headline().splitlines() if not line.endswith(":")]
    for key, scenario in list(result.scenarios.items())[1:]:
        free = result.scenarios["A"].point
        gaps = [
            f"{name} {np.mean(path - free[name]):+.3g}" for name, path in scenario.point.items()
        ]
        findings.append(f"{key} less A, on average over the horizon: {', '.join(gaps)}.")
    title = "Policy scenarios" if result.conditions else "Forecast"
    return _page(title, result, _forecast_sections(result), *findings)


def _response_sections(result: Responses) -> list[Section]:
    how = "On impact, a shock moves only its own variable and those ordered after it."
    if any(at.identification for at in result.dates.values()):
        how = (
            "The line is the one accepted rotation that lies nearest the medians, and the bands "
            "cover the other rotations too."
        )
    caption = (
        "Each row is one variable's response, in its own units, by steps after a shock of one "
        f"standard deviation. {how} Very wide bands are cut off."
    )
    grid = Chart(
        "responses", charts.response_grid(result), caption + _partial_grid(len(result.variables))
    )
    shares = Table(
        "variance_shares",
        result.last_shares(),
        f"Percent of each variable's forecast error variance, at step {result.horizon}, that is "
        "due to each column's shock.",
    )
    return [Section("Impulse responses", [grid]), Section("Variance decomposition", [shares])]


def responses_page(result: Responses) -> Page:
    """Lay out the report of `Responses`."""
    return _page("Impulse responses", result, _response_sections(result))


def _path_sections(result: Paths) -> list[Section]:
    trends = Chart(
        "local_trends",
        charts.local_trends(result),
        "The level is each equation's moving intercept"
        + ", with every series measured from its mean" * (result.model == "robust")
        + (". The slope is its change in a period." if result.has_slope else "."),
    )
    coefficients = Chart(
        "coefficient_paths",
        charts.coefficient_grid(result),
        "Each row is an equation, and each column its coefficients on one variable, summed over "
        "the lags." + _partial_grid(len(result.means)),
    )
    sections = [Section("Trends and coefficients", [trends, coefficients])]
    if result.volatility is None:
        return sections
    caption = (
        "The standard deviation of each equation's noise, in the series' own units, as judged "
        "from the errors before each date. It rises the period after a large error."
    )
    moving = Chart("volatility", charts.volatility(result.volatility), caption)
    return [*sections, Section("Volatility", [moving])]


def paths_page(result: Paths) -> Page:
    """Lay out the report of `Paths`."""
    return _page("How the relations have changed", result, _path_sections(result))


def _history_sections(result: History) -> list[Section]:
    caption = (
        "What each shock has added to each series. The baseline is the path without shocks, "
        "which the local trend, the drifting coefficients and any exogenous variables move."
        + _partial_grid(len(result.values))
    )
    chart = Chart("historical_decomposition", charts.historical_decomposition(result), caption)
    return [Section("Historical decomposition", [chart])]


def history_page(result: History) -> Page:
    """Lay out the report of `History`."""
    return _page("What moved each series", result, _history_sections(result))


def backtest_page(result: Backtest) -> Page:
    """Lay out the report of `Backtest`."""
    level = result.levels[-1]
    errors = Chart("errors", charts.backtest_scores(result, "rmse"), "Root mean squared errors.")
    coverage = Chart(
        "coverage",
        charts.backtest_scores(result, f"coverage_{level:g}", level),
        f"Percent of outcomes inside the {level:g}% band. {_BANDS[result.band_method]} The "
        "random walk's and the least-squares VAR's bands include shocks only.",
    )
    together = "Averages over the variables; that of the errors is geometric."
    tables = [
        Table("comparison", result.comparison(), together),
        Table("overview", result.overview()),
    ]
    sections = [Section("Errors", [errors]), Section("Coverage", [coverage])]
    if "log_score" in result.scores["bvar"]:
        caption = "The mean log density that each model gave to what happened. Higher is better."
        scores = Chart("log_score", charts.backtest_scores(result, "log_score"), caption)
        sections.append(Section("Log score", [scores]))
    sections.append(Section("Scores", tables))
    return _page("Out-of-sample forecasts", result, sections)
