"""Pages that suit any model, and the sections from which a model builds its own."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dge.analysis.compare import Comparison
from dge.analysis.sweep import Sweep
from dge.framework.solution import Solution, show_setting
from estimation.results.records import Result
from lastro.reports.dge.charts import MOST_PANELS, panels
from lastro.reports.page import Chart, Page, Section, Table

_LONGEST_TABLE = 80
_FEWEST_PERIODS = 20
_MOST_PERIODS = 100
_MOST_LINES = 12


def _opening(frames: Mapping[str, pd.DataFrame]) -> int:
    """Count the periods worth drawing: until every path has all but come to rest."""
    longest = 0
    for frame in frames.values():
        moves = np.abs(np.diff(frame.to_numpy(dtype=float), axis=0))
        quiet = (moves <= 0.01 * np.maximum.accumulate(moves) + 1e-9).all(axis=1)
        # The last loud period of the first half: later ones are the ending's, or a drift's.
        loud = np.flatnonzero(~quiet[: max(len(quiet) // 2, _FEWEST_PERIODS)])
        settles = quiet[loud[-1] + 1 :].any() if loud.size else False
        longest = max(
            longest, int(1.2 * loud[-1]) + 2 if settles else min(len(frame), _MOST_PERIODS + 1)
        )
    return max(longest, _FEWEST_PERIODS + 1)


def _path_chart(frames: Mapping[str, pd.DataFrame]) -> Chart:
    periods, longest = _opening(frames), max(map(len, frames.values()))
    caption = "The paths."
    if periods < longest:
        caption = f"The first {periods} of {longest} periods; tables/display.csv has them all."
    if len({title for frame in frames.values() for title in frame}) > MOST_PANELS:
        caption += f" Only the first {MOST_PANELS} variables are drawn."
    return Chart("transition", panels({n: f.iloc[:periods] for n, f in frames.items()}), caption)


def path_sections(solution: Solution) -> list[Section]:
    """Give the plot of the paths, and those of the model's own tables that fit a page."""
    display = solution.display()
    sections = []
    if display is not None and not display.empty:
        sections.append(Section("Transition", [_path_chart({solution.name: display})]))
    for name, saved in solution.model_tables.items():
        if len(frame := saved.frame()) <= _LONGEST_TABLE:
            sections.append(Section(name.replace("_", " ").capitalize(), [Table(name, frame)]))
    return sections


def _settings_text(settings: Mapping[str, object]) -> str:
    shown = {name: show_setting(value) for name, value in settings.items()}
    return "; ".join(f"{n} = {v[:60]}{'...' if v[60:] else ''}" for n, v in shown.items()) + "."


def settings_section(solution: Solution) -> Section:
    """Give what is needed to repeat the run, and how well it was solved."""
    settings = solution.parameters | solution.options
    groups = {
        "Your choices": {name: settings[name] for name in solution.changed if name in settings},
        f"Parameters (calibration {solution.calibration})": solution.parameters,
        f"Options (experiment {solution.experiment})": solution.options,
        "Solver": {
            name.replace("_", " "): f"{value:.2g}" if isinstance(value, float) else value
            for name, value in solution.solver.items()
        },
    }
    lines = [f"{title}: {_settings_text(values)}" for title, values in groups.items() if values]
    return Section("Settings and accuracy", lines)


def notes_section(notes: Sequence[str]) -> list[Section]:
    """Give a model's own notes a section, if it has any."""
    return [Section("How to read this", list(dict.fromkeys(notes)))] if notes else []


def solution_page(solution: Solution, sections: Sequence[Section]) -> Page:
    """Put the findings before `sections`, and the notes and settings after them."""
    question, *findings = solution.findings
    return Page(
        title=question.removesuffix("."),
        subtitle=solution.title,
        findings=findings,
        sections=[*sections, *notes_section(solution.notes), settings_section(solution)],
    )


def comparison_page(comparison: Comparison) -> Page:
    """Lay out scenarios side by side."""
    tables, solutions = comparison.tables(), list(comparison.scenarios.values())
    sections = [Section("Side by side", [Table("comparison", tables["comparison"])])]
    if displays := comparison.displays():
        sections.append(Section("Transitions", [_path_chart(displays)]))
    if not tables["differences"].empty:
        differences = Table("differences", tables["differences"], "The settings that differ.")
        sections.append(Section("What differs", [differences]))
    return Page(
        title=f"{len(solutions)} scenarios compared",
        subtitle=solutions[0].title,
        findings=[f"{n}. {' '.join(one.findings[:2])}" for n, one in comparison.scenarios.items()],
        sections=[*sections, *notes_section([note for one in solutions for note in one.notes])],
    )


def _sweep_chart(sweep: Sweep) -> Chart:
    table = sweep.tables()["sweep"][list(sweep.outputs)]
    caption = "Levels, in the model's units. A gap is a point with no solution."
    if len(sweep.over) == 1:
        return Chart("sweep", panels({"": table}), caption)
    by = min(reversed(sweep.over), key=lambda name: len(set(sweep.over[name])))
    values = list(dict.fromkeys(sweep.over[by]))
    if len(values) > _MOST_LINES:
        caption += f" {_MOST_LINES} of the {len(values)} values of {by} are drawn."
        values = [values[round(i)] for i in np.linspace(0, len(values) - 1, _MOST_LINES)]
    lines = {f"{by} = {show_setting(value)}": table.xs(value, level=by) for value in values}
    return Chart("sweep", panels(lines), caption)


def sweep_page(sweep: Sweep) -> Page:
    """Lay out each output against the setting that varies."""
    excerpt = sweep.excerpt()
    caption = "" if len(excerpt) == len(sweep.converged) else "tables/sweep.csv has every point."
    return Page(
        title=f"{sweep.experiment} over {' and '.join(sweep.over)}",
        subtitle=sweep.title,
        findings=sweep.headline().splitlines(),
        sections=[
            Section("Results", [_sweep_chart(sweep), Table("sweep", excerpt, caption)]),
            Section("Other settings", [_settings_text(sweep.settings)]),
        ],
    )


def listing_page(listing: Result) -> Page:
    """Lay out the names that a user can choose from."""
    return Page(
        title="Models and their settings",
        subtitle=" ".join(listing.headline().splitlines()),
        findings=(),
        sections=[
            Section(name.replace("_", " ").capitalize(), [Table(name, frame)])
            for name, frame in listing.tables().items()
        ],
    )
