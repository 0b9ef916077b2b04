"""The VAR's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bvar.backtest.result import MODELS, Backtest
from bvar.decomposition import History
from bvar.forecast.draws import band_keys
from bvar.forecast.result import Forecast
from bvar.irf import Responses
from bvar.paths import Paths, sum_name
from lastro.reports import grids, style

# A square grid of more variables than this cannot be read.
MOST_IN_GRID = 8

_SCENARIO_COLORS = {"A": style.GREY, "B": style.BLUE, "C": style.RED}
_FAN_MARGIN = 0.75  # times the range of the lines in a panel


def _fan(axes: Axes, x: Any, bands: Any, levels: Sequence[float], color: str) -> None:
    nested = [
        (bands[band_keys(level)[0]], bands[band_keys(level)[1]], f"{level:g}% band")
        for level in reversed(levels)
    ]
    style.draw_fan(axes, x, nested, color)


def response_grid(result: Responses) -> Figure:
    """Draw a row for each variable, on one scale, and a column for each shock."""
    names, shocks = result.variables[:MOST_IN_GRID], result.shocks[:MOST_IN_GRID]
    figure, grid = grids.grid(
        len(names), len(shocks), min(2.5, 6 / len(names) + 0.2), sharex=True, sharey="row"
    )
    steps = np.arange(result.horizon + 1)
    levels = result.levels if len(result.dates) == 1 else result.levels[:1]
    for (row, column), axes in np.ndenumerate(grid):
        axes.axhline(0, color=style.INK, linewidth=0.6)
        for (date, at), color in zip(result.dates.items(), style.PALETTE, strict=False):
            _fan(axes, steps, at.bands[shocks[column]][names[row]], levels, color)
            axes.plot(steps, at.point[shocks[column]][names[row]], color=color, label=date)
    for name, axes in zip(names, grid[:, 0], strict=True):
        cells = [(at, shock) for at in result.dates.values() for shock in shocks]
        # The spread over rotations is itself a finding, so its inner band is shown whole.
        edges = [
            at.bands[s][name][k]
            for at, s in cells
            if at.identification
            for k in band_keys(levels[0])
        ]
        _limit_fan(axes, [np.zeros(1), *(at.point[s][name] for at, s in cells), *edges])
    rows = [grids.short(name) + "\n(cumulated)" * (name in result.cumulated) for name in names]
    grids.label_edges(grid, rows, [f"{grids.short(name)} shock" for name in shocks])
    return grids.with_legend(figure)


def fan_charts(result: Forecast, scenario: str) -> Figure:
    """Draw one scenario's bands after the recent data, with the other scenarios as lines."""
    figure, panels = grids.panels(list(result.point))
    past = len(result.recent_periods)
    x = np.arange(past - 1, past + len(result.periods))
    for name, axes in panels.items():
        recent = result.recent[name]
        bands = {k: np.r_[recent[-1], e] for k, e in result.scenarios[scenario].bands[name].items()}
        axes.plot(recent, color=style.INK, label="data")
        colors = _SCENARIO_COLORS if result.is_conditional else {"A": style.BLUE}
        for key, one in result.scenarios.items():
            axes.plot(
                x,
                np.r_[recent[-1], one.point[name]],
                color=colors[key],
                linestyle="-" if key == scenario else "--",
                label=f"scenario {key}" if result.is_conditional else "forecast",
            )
        if name in result.conditions:
            dots = result.conditions[name]
            axes.plot(x[1:], dots, "o", color=style.INK, markersize=3, label="condition")
        _fan(axes, x, bands, result.levels, colors[scenario])
        free = [result.scenarios["A"].bands[name][key] for key in band_keys(result.levels[0])]
        lines = np.concatenate([recent, *(one.point[name] for one in result.scenarios.values())])
        low, high = np.nanmin(lines), np.nanmax(lines)
        _limit_fan(axes, [lines, *np.clip(free, 2 * low - high, 2 * high - low)])
        grids.date_ticks(axes, result.recent_periods + result.periods, 5)
    return grids.with_legend(figure)


def _limit_fan(axes: Axes, essential: Sequence[np.ndarray]) -> None:
    """Cut off a fan so wide that it would flatten the `essential` lines."""
    low, high = np.nanmin(np.concatenate(essential)), np.nanmax(np.concatenate(essential))
    bottom, top = axes.get_ylim()
    if margin := _FAN_MARGIN * (high - low):
        axes.set_ylim(max(bottom, low - margin), min(top, high + margin))


def implied_shocks(result: Forecast) -> Figure:
    """Draw the shocks that scenarios B and C need."""
    figure, panels = grids.panels(list(result.shocks), 1.5)
    keys = list(result.scenarios)[1:]
    width = 0.8 / len(keys)
    for name, axes in panels.items():
        axes.set_title(f"{grids.short(name)} shock")
        axes.axhline(0, color=style.INK, linewidth=0.6)
        for place, key in enumerate(keys):
            x = np.arange(len(result.periods)) + (place + 0.5) * width - 0.4
            shocks = result.scenarios[key].shocks[name]
            axes.bar(x, shocks, width, color=_SCENARIO_COLORS[key], label=f"scenario {key}")
        grids.date_ticks(axes, result.periods, 4)
    top = max(abs(limit) for axes in panels.values() for limit in axes.get_ylim())
    for axes in panels.values():
        axes.set_ylim(-top, top)
    return grids.with_legend(figure)


def _term_grid(
    result: Paths, names: Sequence[str], terms: Mapping[str, str], **sharing: Any
) -> Figure:
    figure, grid = grids.grid(len(names), len(terms), 1.3, sharex=True, **sharing)
    x = np.arange(len(result.periods))
    for (row, column), axes in np.ndenumerate(grid):
        path = result.path(names[row], list(terms)[column])
        axes.axhline(0, color=style.INK, linewidth=0.6)
        _fan(axes, x, path, result.levels, style.BLUE)
        axes.plot(x, path["mean"].to_numpy(), label="smoothed" if result.smoothed else "filtered")
    grids.date_ticks(grid[0, 0], result.periods, 6 if len(terms) <= 2 else 3)
    grids.label_edges(grid, [grids.short(name) for name in names], list(terms.values()))
    return grids.with_legend(figure)


def local_trends(result: Paths) -> Figure:
    """Draw each equation's level, and any slope."""
    terms = {"level": "Level"} | ({"slope": "Slope"} if result.has_slope else {})
    return _term_grid(result, list(result.means), terms)


def volatility(deviations: pd.DataFrame) -> Figure:
    """Draw the standard deviation of each equation's noise."""
    figure, panels = grids.panels(list(deviations), 1.6)
    for name, axes in panels.items():
        axes.plot(deviations[name].to_numpy())
        axes.set_ylim(bottom=0)
        grids.date_ticks(axes, list(map(str, deviations.index)), 6)
    return figure


def coefficient_grid(result: Paths) -> Figure:
    """Draw each equation's coefficients on each variable, summed over the lags."""
    names = list(result.means)[:MOST_IN_GRID]
    return _term_grid(result, names, {sum_name(name): f"on {grids.short(name)}" for name in names})


def historical_decomposition(result: History) -> Figure:
    """Stack the shocks' contributions, the positive above zero and the negative below."""
    names = list(result.values)
    figure, grid = grids.grid(min(len(names), MOST_IN_GRID), 1, 1.6, sharex=True)
    x = np.arange(len(result.periods))
    shocks = list(result.shocks)
    own = min(len(shocks), len(style.PALETTE))
    labels = [f"{grids.short(name)} shock" for name in shocks[:own]] + ["other shocks"]
    for name, axes in zip(names, grid.flat, strict=False):
        parts = list(result.contributions[name].values())
        stack = np.array(parts[:own] + [sum(parts[own:])] * (len(parts) > own))
        look = {
            "colors": [*style.PALETTE[:own], style.GREY],
            "linewidth": 0,
            "alpha": 0.8,
            "step": "mid",
        }
        axes.stackplot(x, np.maximum(stack, 0), labels=labels, **look)
        axes.stackplot(x, np.minimum(stack, 0), **look)
        axes.plot(x, stack.sum(axis=0), color=style.INK, linewidth=0.7, label="value less baseline")
        axes.set_title(grids.short(name))
    grids.date_ticks(grid[0, 0], result.periods, 10)
    return grids.with_legend(figure)


def backtest_scores(result: Backtest, measure: str, target: float | None = None) -> Figure:
    """Draw one measure by step, for every model."""
    figure, panels = grids.panels(list(result.outcomes), 1.8)
    steps = np.arange(1, result.horizon + 1)
    for name, axes in panels.items():
        for model, scores in result.scores.items():
            axes.plot(steps, scores[measure][name], marker="o", markersize=3, label=MODELS[model])
        if measure == "rmse":
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        if target is not None:
            axes.axhline(target, color=style.INK, linestyle=":", label=f"{target:g}%")
        axes.set_xlabel("steps ahead")
    return grids.with_legend(figure)
