"""The report on how far the papers reproduce."""

import pandas as pd
from matplotlib.figure import Figure

from estimation.results.verdict import REPRODUCED, VERDICTS
from lastro._replication.scoreboard import Replication, count_verdicts
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import AMBER, BLUE, GREEN, GREY, INK, RED, new_figure

PAGES = {"scoreboard": "replication:page"}


def _bars(counts: pd.DataFrame) -> Figure:
    figure = new_figure(1.2 + 0.4 * len(counts))
    axes = figure.subplots()
    shares = 100 * counts.div(counts.sum(axis=1), axis=0)
    starts = shares.cumsum(axis=1) - shares
    for verdict, color in zip(VERDICTS, (GREEN, BLUE, AMBER, RED, GREY, INK), strict=True):
        bars = axes.barh(
            counts.index, shares[verdict], left=starts[verdict], color=color, label=verdict
        )
        labels = [n if s > 3 else "" for n, s in zip(counts[verdict], shares[verdict], strict=True)]
        axes.bar_label(bars, labels, label_type="center", color="white")
    axes.invert_yaxis()
    axes.grid(visible=False)
    axes.set(xlim=(0, 100), xlabel="Percent of the paper's figures")
    figure.legend(loc="outside upper right", ncols=len(VERDICTS))
    return figure


def page(result: Replication) -> Page:
    """Build the scoreboard, with each paper's misses listed before its matches."""
    frame = result.frame
    meanings = [f"{verdict.capitalize()}. {meaning}" for verdict, meaning in VERDICTS.items()]
    overview: list[str | Chart | Table] = [*meanings]
    if result.rows:
        chart = _bars(count_verdicts(frame, [frame["model"]]))
        overview.insert(0, Chart("verdicts", chart, "Each bar shows its number of figures."))
        overview.append(Table("verdicts", result.tables()["verdicts"]))
    sections = [Section("Scoreboard", overview)]
    for model, rows in frame.set_index("figure").groupby("model", sort=False):
        # Many rows share a note, so each is given once and referred to by number.
        notes = {note: n for n, note in enumerate(filter(None, rows["note"].unique()), 1)}
        shown = rows.drop(columns="model").assign(
            note=[str(notes.get(n, "")) for n in rows["note"]]
        )
        shown = shown.sort_values("verdict", key=lambda v: v == REPRODUCED, kind="stable")
        items: list[str | Table] = [Table(str(model), shown)]
        sections.append(Section(str(model), items + [f"{n}. {note}" for note, n in notes.items()]))
    return Page(
        title="Do the papers reproduce?",
        subtitle="Each published figure beside lastro's.",
        findings=result.headline().splitlines(),
        sections=sections,
    )
