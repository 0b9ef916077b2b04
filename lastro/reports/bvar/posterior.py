"""The report on the posterior of the VAR's hyperparameters."""

import pandas as pd

from bvar.forecast.draws import band_keys
from bvar.forecast.result import Forecast
from bvar.posterior import Posterior
from estimation.errors import InputError
from lastro.reports import posterior as shared
from lastro.reports.bvar import charts
from lastro.reports.page import Chart, Page, Section, Table


def _last_band(forecast: Forecast) -> pd.DataFrame:
    lower, upper = band_keys(forecast.levels[-1])
    ends = {name: [band[lower][-1], band[upper][-1]] for name, band in forecast.bands.items()}
    return pd.DataFrame(ends, ["lower", "upper"]).T.rename_axis("variable")


def _forecast_section(result: Posterior) -> Section:
    try:
        mixed, plain = result.forecast(), result.fit.forecast()
    except InputError as error:
        return Section("Forecast", [f"Not available. {error}"])
    bands = (
        "The bands include future shocks, the coefficients and their drift, and the posterior "
        "of the hyperparameters. Very wide bands are cut off."
    )
    both = pd.concat({"posterior,": _last_band(mixed), "fit,": _last_band(plain)}, axis=1)
    widths = (
        f"The {mixed.levels[-1]:g}% band for {mixed.periods[-1]}, over the posterior of the "
        "hyperparameters and at the fit's."
    )
    fan = Chart("fan", charts.fan_charts(mixed, "A"), bands)
    return Section("Forecast", [fan, Table("bands", both, widths)])


def posterior_page(result: Posterior) -> Page:
    """Build the report."""
    estimates = shared.estimates_section(result, result.fit.hyperparameters)
    found, checks = [estimates, _forecast_section(result)], shared.sampler_section(result)
    return Page(
        title="The posterior of the VAR's hyperparameters",
        subtitle=result.headline().splitlines()[0].partition(": ")[2],
        findings=[result.verdict()],
        sections=[*found, checks] if result.mixed else [checks, *found],
        files=shared.netcdf_file(result),
    )
