"""The reports on a posterior and on a bootstrap."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from estimation.labels import by_element
from estimation.mle.bootstrap_result import INVERTED
from hmm_inflation.fit import Fit
from hmm_inflation.uncertainty.bootstrap import Bootstrap
from hmm_inflation.uncertainty.posterior import Posterior
from hmm_inflation.words import chance
from lastro.reports import posterior as shared
from lastro.reports.hyperinflation.findings import episode_sentences
from lastro.reports.hyperinflation.five_panels import five_panels
from lastro.reports.hyperinflation.history import episode_items
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, INK, new_figure

_MOST_HISTOGRAMS = 30
_LEADING = {
    "lam": "the response of money demand to expected inflation (lam)",
    "gain": "the speed of learning (gain)",
    "deficit[0]": "the highest median deficit (deficit[0])",
}


def _subtitle(fit: Fit) -> str:
    return (
        f"{fit.data.first} to {fit.months[-1]}. Sargent, Williams and Zha's model "
        f"({fit.specification})."
    )


def _ranges(result: Posterior | Bootstrap, opening: str) -> list[str]:
    ends = result.estimates[["lower", "upper"]].dropna()
    return [
        f"{opening} {meaning} between {ends.at[label, 'lower']:.3g} and "
        f"{ends.at[label, 'upper']:.3g}."
        for label, meaning in _LEADING.items()
        if label in ends.index
    ]


def posterior_page(result: Posterior) -> Page:
    """Build the report on a posterior."""
    fit, bands = result.fit, result.bands
    history = dataclasses.replace(
        fit, prediction=bands.months["prediction"], seigniorage=bands.seigniorage
    )
    panels = (
        "The fit's history, with bands from the posterior. Those around the model's beliefs and "
        "the probabilities are 90% bands over the parameters; the lines inside them, and the "
        "equilibria, are at the maximum-likelihood estimates. Seigniorage and predicted inflation "
        "allow for both the parameters and the shocks."
    )
    equilibria = result.tables()["equilibria"][["probability", "5%", "50%", "95%"]].round(2)
    equilibria["probability"] = equilibria["probability"].map(chance)
    existence = (
        "Self-confirming equilibria with the deficit state held fixed: the posterior probability "
        "that each exists and, if it does, its percentiles in percent a month."
    )
    estimates = shared.estimates_section(result, by_element(fit.params))
    implied = [
        Section("The history", [Chart("history", five_panels(history, bands.months), panels)]),
        Section("Equilibria", [Table("sce", equilibria, existence)]),
    ]
    told = []
    if bands.episodes and fit.data.was_high:
        implied.append(Section("Episodes, over the posterior", episode_items(fit, bands.episodes)))
        told = episode_sentences(fit, bands.episodes)
    checks = shared.sampler_section(result)
    ranges = _ranges(result, f"With probability {result.level:g}%, the posterior puts")
    return Page(
        title=f"{fit.data.name}: the posterior",
        subtitle=_subtitle(fit),
        findings=[result.verdict(), *([*told, *ranges] if result.mixed else [])],
        sections=[estimates, *implied, checks] if result.mixed else [checks, estimates, *implied],
        files=shared.netcdf_file(result),
    )


def _histograms(result: Bootstrap) -> Figure:
    table = result.estimates.dropna(subset="lower").head(_MOST_HISTOGRAMS)
    columns = min(len(table), 3)
    rows = -(-len(table) // columns)
    figure = new_figure(0.6 + 1.45 * rows)
    reach = ndtri(0.5 + result.level / 200)
    for place, (label, row) in enumerate(table.iterrows(), 1):
        axes, refits = figure.add_subplot(rows, columns, place), result.frame[label].to_numpy()
        # A few far refits would squeeze the rest into one bar.
        margin = (row["upper"] - row["lower"]) / 2
        near = refits[(refits >= row["lower"] - margin) & (refits <= row["upper"] + margin)]
        bins = shared.bin_edges(np.r_[near, row["lower"], row["upper"], row["estimate"]], 30)
        heights = np.histogram(near, bins)[0]
        axes.stairs(heights / heights.max(), bins, fill=True, color=BLUE, alpha=0.35)
        axes.axvline(row["estimate"], color=INK, linewidth=1, label="estimate")
        normal = row["estimate"] + reach * row["hessian_std_error"] * np.array([-1, 1])
        bar: dict[str, Any] = {"linewidth": 3, "solid_capstyle": "butt"}
        ends = row["lower"], row["upper"]
        axes.plot(ends, [-0.1] * 2, color=BLUE, label="bootstrap interval", **bar)
        axes.plot(normal, [-0.24] * 2, color=AMBER, label="Hessian interval", **bar)
        axes.set(title=label, yticks=[], ylim=(-0.34, 1.05))
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.ticklabel_format(axis="x", useOffset=False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def bootstrap_page(result: Bootstrap) -> Page:
    """Build the report on a bootstrap."""
    table = result.estimates
    on_bound = [
        f"{label} is estimated on its bound, {row['estimate']:.4g}, and so has no standard error. "
        f"Values from {row['lower']:.4g} to {row['upper']:.4g} fit these data."
        for label, row in table[table["method"] == INVERTED].iterrows()
    ]
    names = {"std_error": "std. error", "hessian_std_error": "Hessian's"}
    shown = table.rename(columns=names | {"share_on_bound": "on a bound"})
    shown["on a bound"] = shown["on a bound"].map("{:.0%}".format, na_action="ignore")
    how = (
        "Series as long as the data are simulated from the estimates, and each is fitted again. "
        "An interval is the middle of those refits. For an estimate on a bound it is instead the "
        "values from which simulated series often put the estimate on that bound. Both take the "
        "model as true, and neither allows for a rival optimum far away."
    )
    caption = f"{result.level:g}% intervals. Bias is the mean of the refits less the estimate."
    items: list[str | Table | Chart] = [how, Table("intervals", shown, caption)]
    if table["lower"].notna().any():
        spread = "The refits, leaving out any far beyond the interval."
        items.append(Chart("refits", _histograms(result), spread))
    return Page(
        title=f"{result.fit.data.name}: how sure the estimates are",
        subtitle=_subtitle(result.fit),
        findings=[
            result.headline().splitlines()[-1],
            *_ranges(result, "The bootstrap puts"),
            *on_bound,
        ],
        sections=[Section("Intervals", items)],
    )
