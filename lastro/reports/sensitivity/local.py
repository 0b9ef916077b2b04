"""The tornado chart, and the page of one output's derivatives."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from estimation.results.records import format_number
from estimation.sensitivity.results import Sensitivity, signed
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREY, PALETTE, draw_fan, new_figure

_MOST_BARS = 20
_MOST_ROWS = 60


def short(name: str, width: int = 40) -> str:
    """Cut a user's name to a length that leaves room for the figure."""
    return name if len(name) <= width else f"{name[: width - 8]}...{name[-5:]}"


def tornado(result: Sensitivity) -> Figure | None:
    """Draw the effect of a rise and of a fall in each parameter, the largest on top."""
    ranking = result.ranking()
    shown = ranking[ranking["effect"].abs() > 0].head(_MOST_BARS)
    if result.kinks:  # One side may move although the derivative that was found is zero.
        moves = ranking[["derivative", "left", "right"]].abs().max(axis=1) * result.steps()
        shown = ranking.loc[moves[moves > 0].nlargest(_MOST_BARS).index]
    if shown.empty:
        return None
    figure = new_figure(1.2 + 0.24 * len(shown))
    axes, places = figure.add_subplot(), np.arange(len(shown))
    kinked = shown.index.isin(result.kinks)
    for side, sign, color, word in (("right", 1, BLUE, "rise"), ("left", -1, AMBER, "fall")):
        slopes = np.where(kinked, shown.get(side, np.nan), shown["derivative"])
        effects = sign * slopes * result.steps()[shown.index].to_numpy()
        # At a kink both bars may point the same way, so each takes half the row.
        offsets, heights = -0.18 * sign * kinked, np.where(kinked, 0.36, 0.72)
        label = f"A {word} of {result.step}"
        bars = axes.barh(
            places + offsets, np.nan_to_num(effects), heights, color=color, label=label
        )
        if sign > 0:
            texts = [signed(effect) if np.isfinite(effect) else "" for effect in effects]
            axes.bar_label(bars, texts, padding=3, fontsize=7.5)
    names = [short(n) + " (kink)" * bool(k) for n, k in zip(shown.index, kinked, strict=True)]
    axes.set_yticks(places, names)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.margins(x=0.12)
    axes.grid(axis="y", visible=False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_xlabel(
        f"{'Largest change' if np.ndim(result.value) else 'Change'} in {short(result.of)}"
    )
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def label_entries(axes: Axes, labels: tuple[str, ...], name: str) -> None:
    """Label an axis of positions with the names of the entries."""
    if labels[0].isdecimal() or len(labels) < 48:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    else:  # Months: mark whole years.
        januaries = [i for i, label in enumerate(labels) if label.endswith("-01")]
        axes.set_xticks(januaries[:: len(januaries) // 9 + 1])
        labels = tuple(label.removesuffix("-01") for label in labels)
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: labels[round(at)] if 0 <= round(at) < len(labels) else "")
    )
    axes.set_xlabel(name)


def _path_figure(result: Sensitivity) -> Figure:
    figure, x = new_figure(5.2), np.arange(len(result.labels))
    level, changes = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    if edges := result.bands:
        draw_fan(level, x, [(edges["5%"], edges["95%"], "90% band")])
        level.legend()
    marker = "o" if len(x) <= 16 else None
    level.plot(x, result.value, marker=marker, markersize=3)
    level.set_title(short(result.of))
    level.ticklabel_format(axis="y", useOffset=False)
    leaders = result.effects()[result.ranking().index[: len(PALETTE)]]
    lines = changes.plot(x, leaders.to_numpy(), marker=marker, markersize=3)
    changes.axhline(0, color=GREY, linewidth=0.8)
    changes.set_title(f"Its change when a parameter rises by {result.step}")
    changes.legend(lines, map(short, leaders), loc="upper left", bbox_to_anchor=(1, 1))
    label_entries(changes, result.labels, result.axis)
    return figure


def sections(result: Sensitivity) -> list[Section]:
    """Give the tornado, any path, and the table of derivatives."""
    ranking = result.ranking()
    items: list[str | Chart | Table] = []
    if (figure := tornado(result)) is not None:
        caption = f"First-order effects, in the units of {result.of}."
        if not result.standard_errors:
            caption += " 1% is of the parameter's own value: 1.02 becomes 1.0302."
        items.append(Chart("tornado", figure, caption))
    moving = ranking[(ranking["value"] == 0) & (ranking["derivative"].abs() > 0)]
    if len(moving) and not result.standard_errors:
        slopes = [
            f"{name} ({format_number(slope)})" for name, slope in moving["derivative"].items()
        ]
        listing = textwrap.shorten(", ".join(slopes), 400)
        items.append(f"These are zero, and so have no bar, but do have a derivative: {listing}.")
    found = [Section("What matters most", items)] if items else []
    if np.ndim(result.value) == 1 and len(result.labels) > 1:
        caption = "The leading parameters; tables/derivatives.csv has them all."
        found.append(Section("Along the path", [Chart("path", _path_figure(result), caption)]))
    caption = (
        "An elasticity is the percent change in the output for a 1% rise in the parameter. "
        f"The effect is the change in the output for a rise of {result.step}."
    )
    return [*found, Section("Derivatives", [Table("ranking", ranking.head(_MOST_ROWS), caption)])]


def page(result: Sensitivity) -> Page:
    """Lay out one output's sensitivity."""
    return Page(
        title=f"What moves {result.of}",
        subtitle=result.title,
        findings=result.findings(),
        sections=sections(result),
    )
