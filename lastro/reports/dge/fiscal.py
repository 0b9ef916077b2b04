"""The fiscal model's report, in the units of the paper's figures and tables."""

import pandas as pd

from dge.fiscal.description import DEBT_LEVEL, LABELS, table_years
from dge.fiscal.equations import INSTRUMENTS
from dge.framework.solution import Solution
from lastro.reports.dge.charts import panels
from lastro.reports.dge.generic import solution_page
from lastro.reports.page import Chart, Page, Section, Table

_UNITS = "All but levels are changes from the baseline, in percent (%) or percentage points (pp)."
_YEARS_OF_STATUS_QUO = 30


def _columns(display: pd.DataFrame, *names: str) -> list[str]:
    return [title for name in names for title in display if title.startswith(f"{LABELS[name]} (")]


def _transition(solution: Solution, display: pd.DataFrame) -> list[Section]:
    options = solution.options
    if solution.experiment == "status_quo":
        debt = display.loc[:_YEARS_OF_STATUS_QUO, [DEBT_LEVEL]]
        caption = "Output, consumption and hours stay at the baseline: only debt moves."
        return [Section("Debt", [Chart("debt", panels({"": debt}), caption)])]
    last = table_years(options)[-1]
    start = options["start"]
    phases = [start + options.get(name, 0) for name in ("years", "cap_years")]
    marks = sorted({start, *phases} - {0})
    caption = f"{_UNITS} Years 0 to {last} of the {len(display)} solved."
    caption += " A dotted line marks a change of policy." if marks else ""
    groups = {
        "budget": [DEBT_LEVEL, *_columns(display, *INSTRUMENTS, "d_y", "revenue")],
        "economy": _columns(display, "y", "c", "h", "i", "k", "kg", "w", "rk"),
    }
    return [
        Section(
            f"The {name}", [Chart(name, panels({"": display.loc[:last, shown]}, marks), caption)]
        )
        for name, shown in groups.items()
    ]


def page(solution: Solution) -> Page:
    """Lay out a fiscal experiment."""
    display = solution.display()
    sections = [] if display is None else _transition(solution, display)
    name, table = next(iter(solution.tables().items()))
    caption = _UNITS if name == "changes" else "A name that ends in _y is a ratio to output."
    sections.append(Section("In numbers", [Table(name, table, caption)]))
    return solution_page(solution, sections)
