"""The fiscal model's report, in the units of the paper's figures and tables."""

import pandas as pd

from dge.fiscal.description import DEBT_LEVEL, change, moved_instruments, table_years
from dge.framework.solution import Solution
from lastro.reports.dge.charts import panels
from lastro.reports.dge.generic import solution_page
from lastro.reports.page import Chart, Page, Section, Table

_UNITS = "All but levels are changes from the baseline, in percent (%) or percentage points (pp)."
_YEARS_OF_STATUS_QUO = 30


def _transition(solution: Solution) -> list[Section]:
    options, paths, base = solution.options, solution.paths, solution.baseline

    def changes(*names: str) -> pd.DataFrame:
        return pd.DataFrame(dict(change(name, paths, base) for name in names)).rename_axis("year")

    debt = pd.DataFrame({DEBT_LEVEL: 100 * paths["b_y"]}).rename_axis("year")
    if solution.experiment == "status_quo":
        caption = "Output, consumption and hours stay at the baseline: only debt moves."
        figure = panels({"": debt.loc[:_YEARS_OF_STATUS_QUO]})
        return [Section("Debt", [Chart("debt", figure, caption)])]
    last = table_years(options)[-1]
    start = options["start"]
    phases = [start + options.get(name, 0) for name in ("years", "cap_years")]
    marks = sorted({start, *phases} - {0})
    caption = f"{_UNITS} Years 0 to {last} of the {len(debt)} solved."
    caption += " A dotted line marks a change of policy." if marks else ""
    groups = {
        "budget": debt.join(changes(*moved_instruments(options, paths, base), "d_y", "revenue")),
        "economy": changes("y", "c", "h", "i", "k", "kg", "w", "rk"),
    }
    return [
        Section(f"The {name}", [Chart(name, panels({"": frame.loc[:last]}, marks), caption)])
        for name, frame in groups.items()
    ]


def page(solution: Solution) -> Page:
    """Lay out a fiscal experiment."""
    sections = _transition(solution) if solution.paths else []
    name, table = next(iter(solution.tables().items()))
    caption = _UNITS if name == "changes" else "A name that ends in _y is a ratio to output."
    sections.append(Section("In numbers", [Table(name, table, caption)]))
    return solution_page(solution, sections)
