"""The figures of an estimated model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dge.estimation.draws import Bands, band_keys
from dge.estimation.fit import AT_START, Fit
from dge.estimation.forecast import Forecast
from dge.estimation.history import INITIAL, STEADY, History
from dge.estimation.responses import ResponseBands
from estimation.bayes.priors import FLAT, distribution
from estimation.bayes.result import Posterior
from lastro.reports import grids, style
from lastro.reports.posterior import bin_edges

MOST_IN_GRID = 8
MOST_PANELS = 12
MOST_PRIORS = 60

_COLORS = (*style.PALETTE, "#e58fb1", "#8c5a3c", "#a9c23f")


def _fan(axes: Axes, x: Any, bands: Bands, levels: Sequence[float] = (90, 68)) -> None:
    ends = {level: band_keys(level) for level in levels}
    style.draw_fan(axes, x, [(bands[k[0]], bands[k[2]], f"{n:g}% band") for n, k in ends.items()])


def priors_and_posteriors(fit: Fit, posterior: Posterior | None) -> Figure:
    """Draw each prior, with the draws, or else the normal curve that the Hessian implies."""
    unknowns = fit.specification.free[:MOST_PRIORS]
    figure, panels = grids.panels([u.name for u in unknowns], 1.6 if len(unknowns) <= 6 else 1.15)
    params, errors = fit.params, fit.standard_errors
    for unknown, axes in zip(unknowns, panels.values(), strict=True):
        name, (lower, upper) = unknown.name, unknown.limits(fit.specification.prior_tail)
        prior = posterior.priors[name] if posterior else unknown.prior
        law = None if prior in (None, FLAT) else distribution(prior)
        value, error = params[name], errors[name]
        span = [value] if law is None else [value, *law.ppf([0.02, 0.98]).clip(lower, upper)]
        if posterior:
            draws = posterior.draws[name].ravel()
            heights, edges = np.histogram(draws, bin_edges(draws, 30), density=True)
            axes.stairs(heights, edges, fill=True, color=style.BLUE, alpha=0.6, label="posterior")
            span += [edges[0], edges[-1]]
        elif error:
            x = np.linspace(max(value - 4 * error, lower), min(value + 4 * error, upper), 100)
            curve = np.exp(-(((x - value) / error) ** 2) / 2) / (error * np.sqrt(2 * np.pi))
            axes.plot(x, curve, color=style.BLUE, label="normal approximation")
            span += [x[0], x[-1]]
        if law is not None:
            x = np.linspace(min(span), max(span), 300)[1:-1]
            axes.plot(x, law.pdf(x), color=style.GREY, label="prior")
        mark = "start" if fit.method == AT_START else "mode" if unknown.prior else "estimate"
        axes.axvline(value, color=style.RED, linewidth=0.9, linestyle="--", label=mark)
        axes.set(yticks=[], ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.spines["left"].set_visible(False)
    return grids.with_legend(figure)


def response_grid(result: ResponseBands) -> Figure:
    """Draw a row for each variable, on one scale, and a column for each shock."""
    shocks = list(result.responses)[:MOST_IN_GRID]
    names = list(result.responses[shocks[0]])[:MOST_IN_GRID]
    height = min(2.2, 6 / len(names) + 0.2)
    figure, matrix = grids.grid(len(names), len(shocks), height, sharex=True, sharey="row")
    for (row, column), axes in np.ndenumerate(matrix):
        axes.axhline(0, color=style.INK, linewidth=0.6)
        if result.bands:
            _fan(axes, np.arange(result.horizon), result.bands[shocks[column]][names[row]])
        path = result.responses[shocks[column]][names[row]]
        axes.plot(path.round(13), label="posterior mean" if result.bands else "response")
    grids.label_edges(matrix, [*map(grids.short, names)], [*map(grids.short, shocks)])
    return grids.with_legend(figure)


def smoothed_paths(result: History, paths: Mapping[str, np.ndarray]) -> Figure:
    """Draw smoothed variables or shocks with their bands, and any data."""
    figure, panels = grids.panels(list(paths)[:MOST_PANELS], 1.7)
    x = np.arange(len(result.periods))
    for name, axes in panels.items():
        _fan(axes, x, result.bands[name], (90,))
        axes.plot(x, paths[name].round(13), linewidth=0.9, label="inferred")
        if name in result.data:
            axes.plot(x, result.data[name], ".", color=style.INK, markersize=1.5, label="observed")
        grids.date_ticks(axes, result.periods, 5)
    return grids.with_legend(figure)


def decomposition(result: History) -> Figure:
    """Stack the shocks' parts, the positive above zero and the negative below."""
    tables = {
        name: result.decomposition(name) for name in list(result.contributions)[:MOST_IN_GRID]
    }
    figure, matrix = grids.grid(len(tables), 1, 1.6 if len(tables) > 2 else 2.6, sharex=True)
    sizes = [table[list(result.shocks)].abs().sum() for table in tables.values()]
    shares = pd.DataFrame([size / (size.sum() or 1) for size in sizes]).sum()
    leading = shares.nlargest(len(_COLORS)).index
    own = [shock for shock in result.shocks if shock in leading]
    x = np.arange(len(result.periods))
    for (name, table), axes in zip(tables.items(), matrix.flat, strict=True):
        parts = table[[INITIAL, *own]].copy()
        colors = ["#c9ced6", *_COLORS[: len(own)], style.GREY]
        if rest := [shock for shock in result.shocks if shock not in own]:
            parts["other shocks"] = table[rest].sum(axis=1)
        look: dict[str, Any] = {"colors": colors, "linewidth": 0, "alpha": 0.85, "step": "mid"}
        axes.stackplot(x, parts.clip(lower=0).T, labels=[*map(grids.short, parts)], **look)
        axes.stackplot(x, parts.clip(upper=0).T, **look)
        total = result.smoothed[name] - table[STEADY].to_numpy()
        axes.plot(x, total, color=style.INK, linewidth=0.7, label="value less steady state")
        axes.set_title(grids.short(name))
    grids.date_ticks(matrix[0, 0], result.periods, 10)
    return grids.with_legend(figure)


def fan_charts(result: Forecast) -> Figure:
    """Draw the forecast after the recent past, and the forecast without any conditions."""
    figure, panels = grids.panels(list(result.point)[:MOST_PANELS])
    past = len(result.recent_periods)
    x = np.arange(past - 1, past + len(result.periods))
    for name, axes in panels.items():
        recent, seen = result.recent[name], name in result.observed
        color, label = (style.INK, "data") if seen else (style.GREY, "inferred")
        axes.plot(recent, color=color, label=label)
        _fan(axes, x, {key: np.r_[recent[-1], end] for key, end in result.bands[name].items()})
        axes.plot(x, np.r_[recent[-1], result.point[name]], color=style.BLUE, label="forecast")
        if result.via:
            free = np.r_[recent[-1], result.unconditional[name]]
            axes.plot(x, free, "--", color=style.RED, label="without conditions")
        if name in result.conditions:
            dots = result.conditions[name]
            axes.plot(x[1:], dots, "o", color=style.INK, markersize=3, label="condition")
        grids.date_ticks(axes, result.recent_periods + result.periods, 5)
    return grids.with_legend(figure)


def needed_shocks(result: Forecast) -> Figure:
    """Draw the shocks that meet the conditions, on one scale."""
    figure, panels = grids.panels(list(result.shocks)[:MOST_PANELS], 1.5)
    top = 1.1 * max(1, *(np.abs(path).max() for path in result.shocks.values()))
    for name, axes in panels.items():
        axes.bar(np.arange(len(result.periods)), result.shocks[name])
        axes.axhline(0, color=style.INK, linewidth=0.6)
        axes.set_ylim(-top, top)
        grids.date_ticks(axes, result.periods, 4)
    return figure
