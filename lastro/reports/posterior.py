"""The parts of a posterior's report that every model shares: estimates, traces and pairs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from estimation.bayes import arviz_adapter
from estimation.bayes.result import Posterior
from estimation.bayes.sample import LARGEST_R_HAT, SMALLEST_ESS
from estimation.words import counted
from lastro.reports.page import Chart, Section, Table
from lastro.reports.style import BLUE, INK, PALETTE, RED, new_figure

_MOST_TRACES = 24
_MOST_IN_PAIRS = 7
_POINTS_IN_A_TRACE = 1000
_POINTS_IN_A_PAIR = 2000
_DOTS: dict[str, Any] = {"linestyle": "", "marker": ".", "markeredgewidth": 0, "rasterized": True}
_WIDE = 100  # the ratio of largest to smallest, in most draws, that calls for logarithms


def _is_wide(values: pd.Series) -> bool:
    low, high = values.quantile([0.01, 0.99])
    return bool(values.min() > 0 and high > _WIDE * low)


def _for_drawing(result: Posterior) -> tuple[pd.DataFrame, set[str]]:
    """Give the draws, in logarithms where they span powers of ten, and name those columns."""
    frame = result.frame
    logged = {label for label in frame if _is_wide(frame[label])}
    return frame.assign(**{label: np.log10(frame[label]) for label in logged}), logged


def _label_values(axes: Axes, which: str, logged: bool) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(3, integer=logged))
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{10**v if logged else v + 0:.4g}"))


def _worst_first(result: Posterior, most: int) -> list[str]:
    """Choose the parameters that mix worst, and keep them in their usual order."""
    table = result.estimates
    worst = table["r_hat"].fillna(np.inf).nlargest(most).index
    return [label for label in table.index if label in worst]


def traces(result: Posterior) -> Figure:
    """Draw each chain's path, with its histogram alongside."""
    frame, logged = _for_drawing(result)
    labels, table = _worst_first(result, _MOST_TRACES), result.estimates
    diverged = result.sample_stats["diverging"] > 0
    rows = -(-len(labels) // 2)
    figure = new_figure(0.6 + 1.15 * rows)
    grid = figure.subplots(rows, 4, width_ratios=[4, 1, 4, 1], squeeze=False).reshape(-1, 2)
    for axes in grid[len(labels) :].flat:
        axes.remove()
    steps = np.arange(0, diverged.shape[1], -(-diverged.shape[1] // _POINTS_IN_A_TRACE))
    for label, (path, side) in zip(labels, grid, strict=False):
        chains = frame[label].to_numpy().reshape(diverged.shape)
        bins = bin_edges(chains, 25)
        for index, chain in enumerate(chains):
            color = PALETTE[index % len(PALETTE)]
            path.plot(steps, chain[steps], color=color, linewidth=0.35, alpha=0.7, rasterized=True)
            side.stairs(np.histogram(chain, bins)[0], bins, orientation="horizontal", color=color)
        at = np.flatnonzero(diverged.any(axis=0))
        path.plot(at, 0 * at, "|", color=INK, transform=path.get_xaxis_transform(), rasterized=True)
        r_hat, ess = table.loc[label, "r_hat"], table.loc[label, ["ess_bulk", "ess_tail"]].min()
        color = INK if r_hat < LARGEST_R_HAT and ess > SMALLEST_ESS else RED
        note = f"R-hat {r_hat:.3f}, ESS {ess:,.0f}" if np.isfinite(r_hat) else "never moved"
        path.set_title(label, color=color, fontsize=9)
        path.set_title(note, loc="right", color=color, fontsize=8, fontweight="normal")
        path.set_xlim(0, diverged.shape[1])
        path.tick_params(labelsize=8)
        _label_values(path, "y", label in logged)
        side.set_ylim(path.get_ylim())
        side.axis("off")
    return figure


def bin_edges(values: np.ndarray, count: int) -> np.ndarray:
    """Give the edges of equal bins over `values`, even if those are all but the same."""
    margin = 1e-9 * np.abs(values).max() + 1e-300
    return np.linspace(values.min() - margin, values.max() + margin, count + 1)


def pairs(result: Posterior) -> Figure:
    """Draw the most correlated parameters against each other."""
    frame, logged = _for_drawing(result)
    ties = frame.corr("spearman").abs().fillna(0) - np.eye(frame.shape[1])
    strongest = ties.max().nlargest(_MOST_IN_PAIRS).index
    labels = [label for label in frame if label in strongest]
    diverged = frame[result.sample_stats["diverging"].ravel() > 0]
    shown = frame.iloc[:: -(-len(frame) // _POINTS_IN_A_PAIR)]
    figure = new_figure(min(8.4, 1.2 + 1.6 * len(labels)))
    places = figure.add_gridspec(len(labels), len(labels))
    for row, column in np.transpose(np.tril_indices(len(labels))).tolist():
        axes, x, y = figure.add_subplot(places[row, column]), labels[column], labels[row]
        bins = bin_edges(frame[x].to_numpy(), 30)
        if row == column:
            axes.stairs(np.histogram(frame[x], bins)[0], bins, fill=True, color=BLUE, alpha=0.7)
            axes.set_yticks([])
        else:
            axes.plot(shown[x], shown[y], color=BLUE, markersize=3, alpha=0.25, **_DOTS)
            axes.plot(diverged[x], diverged[y], color=RED, markersize=4, **_DOTS)
            _label_values(axes, "y", y in logged)
        _label_values(axes, "x", x in logged)
        bottom, left = row == len(labels) - 1, column == 0 < row
        axes.set(xlim=(bins[0], bins[-1]), xlabel=x * bottom, ylabel=y * left)
        axes.tick_params(labelsize=7, labelbottom=bottom, labelleft=left)
    return figure


def estimates_section(result: Posterior, optimum: Mapping[str, object]) -> Section:
    """Tabulate the posterior beside the priors and the likelihood's `optimum`, by label."""
    table = result.estimates
    tail = (100 - result.level) / 2
    names = {"lower": f"{tail:g}%", "upper": f"{100 - tail:g}%"}
    shown = table[["prior", "mean", "sd", "lower", "median", "upper"]].rename(columns=names)
    shown["max. likelihood"] = [optimum[label] for label in shown.index]
    caption = "Each prior is cut off at the limits of its parameter."
    return Section("Estimates", [Table("estimates", shown, caption)])


def sampler_section(result: Posterior) -> Section:
    """Show whether the chains can be trusted."""
    table, stats = result.estimates, result.sample_stats
    checks = pd.DataFrame({"R-hat": table["r_hat"].map("{:.3f}".format, na_action="ignore")})
    for part in ("bulk", "tail"):
        checks[f"ESS, {part}"] = table[f"ess_{part}"].map("{:,.0f}".format, na_action="ignore")
    by_chain = pd.DataFrame(
        {
            "divergences": stats["diverging"].sum(axis=1).astype(int),
            "acceptance rate": stats["acceptance_rate"].mean(axis=1).round(2),
            "step size": stats["step_size"][:, -1],
            "steps a draw": stats["n_steps"].mean(axis=1).round(1),
        }
    ).rename_axis("chain")
    rule = (
        f"The chains started around {counted(result.modes, 'mode')}. They have mixed when every "
        f"R-hat is under {LARGEST_R_HAT} and every effective sample size (ESS) is over "
        f"{SMALLEST_ESS}. No such check can see a mode that no chain found."
    )
    paths = "A colour for each chain. Mixed chains overlap; black ticks mark divergences."
    if len(table) > _MOST_TRACES:
        paths += f" Only the {_MOST_TRACES} parameters that mix worst are drawn."
    which = "The most correlated parameters" if len(table) > _MOST_IN_PAIRS else "The parameters"
    items: list[str | Chart | Table] = [
        rule,
        Chart("traces", traces(result), paths),
        Chart("pairs", pairs(result), f"{which}, in pairs. Red dots mark divergences."),
        Table("mixing", checks),
        Table("chains", by_chain),
    ]
    return Section("Have the chains mixed?", items)


def netcdf_file(result: Posterior) -> dict[str, Callable[[], bytes]]:
    """Give the file for ArviZ, as `Page.files` takes it."""
    return {"posterior.nc": lambda: arviz_adapter.netcdf_bytes(result.to_arviz())}
