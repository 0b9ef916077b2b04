"""What the scripts for the paper's five countries share."""

import argparse
import sys

import pandas as pd

import lastro
from estimation.results.fit import parameter_table
from hmm_inflation.published import COUNTRIES, LAST_MONTH, Country


def _download(country: str) -> str:
    if country == "bolivia":
        raise lastro.InputError(
            "No service that lastro knows reaches back to Bolivia's hyperinflation. Give a file."
        )
    download = lastro.fetch(country)
    for warning in download.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return str(download.path)


def paper_sample(country: str, description: str | None) -> tuple[pd.Series, str | None]:
    """Parse a script's arguments: the paper's months of the data, and the output folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", help="monthly prices or inflation; downloaded if absent")
    parser.add_argument("--column", help="the column to read")
    parser.add_argument("--kind", help="index, percent, gross or log")
    parser.add_argument("--from", dest="start", metavar="YYYY-MM", help="if not the paper's")
    parser.add_argument("--out", metavar="DIR", help="write a report here")
    given = parser.parse_args()
    source = given.data or _download(country)
    reading = {"column": given.column, "kind": given.kind, "end": LAST_MONTH}
    first = COUNTRIES[country].first_month
    try:
        series = lastro.read(source, start=given.start or first, **reading)
    except lastro.InputError:
        if given.start:
            raise
        series = lastro.read(source, **reading).loc[first:]  # The data may begin later.
    if str(series.index[0]) != first:
        print(f"These data start in {series.index[0]}; the paper's in {first}.", file=sys.stderr)
    return series.rename(country.title()), given.out


def show_beside(fit: "lastro.hyperinflation.Fit", paper: Country, out: str | None) -> None:
    """Print a fit beside the paper's, and write its report if there is a folder for it."""
    table = parameter_table(ours=fit.params, std_error=fit.standard_errors, paper=paper.params)
    print(fit.headline(), f"The paper's log-likelihood, on its own data: {paper.loglik}.", sep="\n")
    print(f"\n{table.to_string(float_format='{:.4g}'.format, na_rep='-')}\n")
    for episode in fit.episodes:
        print(f"Ours:  {episode.start} to {episode.end}: {episode.cause}; {episode.cure}")
    for years, cause, cure in paper.episodes:
        print(f"Paper: {years}: {cause}; {cure}")
    for warning in fit.warnings:
        print(f"Warning: {warning}")
    if out:
        print(f"Report: {lastro.write_report(fit, out)}\n")
