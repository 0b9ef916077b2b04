"""The pages of an estimated model, and of its history, responses and forecasts."""

from collections.abc import Callable, Sized

from dge.estimation.fit import AT_START, Fit, Posterior
from dge.estimation.forecast import Forecast
from dge.estimation.history import History
from dge.estimation.responses import ResponseBands
from estimation.bayes import result as bayes
from estimation.errors import InputError
from lastro.reports.dge import estimation_charts as charts
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.posterior import netcdf_file, sampler_section

_SUBTITLE = "From the first-order solution, by the Kalman filter"
_MOST_ROWS = 40


def _first(most: int, names: Sized, what: str) -> str:
    return f" Only the first {most} of {len(names)} {what} are drawn." * (len(names) > most)


def _page(lines: list[str], sections: list[Section], drawn: bayes.Posterior | None = None) -> Page:
    files = netcdf_file(drawn) if drawn else {}
    return Page(
        title=lines[0], subtitle=_SUBTITLE, findings=lines[1:], sections=sections, files=files
    )


def _estimates(fit: Fit, drawn: bayes.Posterior | None) -> Section:
    tables, free = fit.tables(), fit.specification.free
    table, caption = tables["estimates"], "Standard errors come from the curvature at the optimum."
    if drawn:
        tail = (100 - drawn.level) / 2
        table = drawn.estimates[["prior", "mean", "sd", "lower", "median", "upper"]]
        table = table.rename(columns={"lower": f"{tail:g}%", "upper": f"{100 - tail:g}%"})
        table["start" if fit.method == AT_START else "mode"] = tables["estimates"]["estimate"]
        caption = "The priors, and summaries of the draws."
    elif fit.method == AT_START:
        caption = "The starting values, which were not estimated."
    items: list[str | Chart | Table] = [Table("parameters", table, caption)] if len(table) else []
    if free:
        about = "Where a posterior looks like its prior, the data have added little."
        if not drawn:
            about = "Nothing was sampled."
            about += " A normal curve can be a poor guide near a bound." * (fit.method != AT_START)
        about += _first(charts.MOST_PRIORS, free, "parameters")
        items.insert(0, Chart("parameters", charts.priors_and_posteriors(fit, drawn), about))
    if fit.search and fit.search.distinct_optima > 1:
        what = "log posterior" if fit.specification.is_bayesian else "log-likelihood"
        optima = tables["optima"][["objective", "starts"]].rename(columns={"objective": what})
        caption = "Where the searches ended, the best first. optima.csv has their parameters."
        items.append(Table("search", optima.head(10), caption))
    return Section("Parameters", items or ["The model is taken as it is calibrated."])


def _responses(result: ResponseBands) -> list[Section]:
    most, variables = charts.MOST_IN_GRID, next(iter(result.responses.values()))
    caption = (
        f"Deviations{' of logs' * result.in_logs} from the steady state after a shock of one "
        f"standard deviation, {result.basis}. A column is a shock; correlated shocks are made "
        f"orthogonal in their order.{_first(most, variables, 'variables')}"
        f"{_first(most, result.responses, 'shocks')}"
    )
    return [Section("Responses", [Chart("responses", charts.response_grid(result), caption)])]


def _history(result: History) -> list[Section]:
    most, logs = charts.MOST_PANELS, ", in logs" * result.in_logs
    parts = (
        f"What the model attributes each variable to{logs}, {result.basis}. The shocks are "
        f"inferred, not observed.{_first(charts.MOST_IN_GRID, result.smoothed, 'variables')}"
    )
    variables = f"The variables given all the data{logs}. {result.covering}"
    shocks = f"The shocks given all the data.{_first(most, result.shocks, 'shocks')}"
    items = [
        Chart("decomposition", charts.decomposition(result), parts),
        Chart(
            "smoothed",
            charts.smoothed_paths(result, result.smoothed),
            variables + _first(most, result.smoothed, "variables"),
        ),
        Chart("shocks", charts.smoothed_paths(result, result.shocks), shocks),
    ]
    return [Section("History", items)]


def _forecast(result: Forecast) -> list[Section]:
    caption = (
        f"The forecast{' in logs' * result.in_logs}, {result.basis}. {result.covering}"
        f"{_first(charts.MOST_PANELS, result.point, 'variables')}"
    )
    items: list[str | Chart | Table] = [Chart("forecast", charts.fan_charts(result), caption)]
    if result.via:
        caption = "The surprises that meet the conditions, in standard deviations."
        items.append(Chart("needed_shocks", charts.needed_shocks(result), caption))
    table = result.frame.iloc[:_MOST_ROWS, : charts.MOST_IN_GRID].round(12)
    return [Section("Forecast", [*items, Table("point_forecast", table)])]


def _uses(result: Fit | Posterior) -> list[Section]:
    parts: dict[str, Callable[[], list[Section]]] = {
        "Responses": lambda: _responses(result.irf()),
        "History": lambda: _history(result.history()),
        "Forecast": lambda: _forecast(result.forecast()),
    }
    sections = []
    for heading, build in parts.items():
        try:
            sections += build()
        except InputError as error:
            sections.append(Section(heading, [f"Not available. {error}"]))
    return sections


def fit_page(fit: Fit) -> Page:
    """Lay out the estimates, what follows from them, and any chains."""
    sections, drawn = [_estimates(fit, fit.posterior_sample), *_uses(fit)], None
    if fit.posterior_sample:
        drawn = fit.posterior(progress=False)
        sections.append(sampler_section(drawn))
    return _page(fit.headline().splitlines(), sections, drawn if fit.has_model else None)


def posterior_page(result: Posterior) -> Page:
    """Lay out the same for a posterior that was sampled later."""
    sections = [_estimates(result.fit, result), *_uses(result), sampler_section(result)]
    return _page(result.headline().splitlines(), sections, result if result.fit.has_model else None)


def responses_page(result: ResponseBands) -> Page:
    """Draw the responses."""
    return _page(result.headline().splitlines()[:-1], _responses(result))


def history_page(result: History) -> Page:
    """Draw the decomposition, and the smoothed variables and shocks."""
    return _page(result.headline().splitlines()[:-1], _history(result))


def forecast_page(result: Forecast) -> Page:
    """Draw the forecast, and the shocks behind its conditions."""
    return _page(result.headline().splitlines(), _forecast(result))
