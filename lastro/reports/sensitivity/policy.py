"""The page of an optimal fiscal policy."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dge.fiscal.description import LABELS
from dge.fiscal.equations import TAXES
from dge.fiscal.optimal_policy.result import OptimalPolicy
from dge.framework.solution import show_setting
from lastro.reports.dge.charts import panels
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, new_figure

_YEARS_AFTER = 30
_NOTES = (
    "The government commits to this plan, and people believe it. Such plans favour an early tax "
    "on capital that is already in place, which a later government would want to repeat.",
    "Welfare is nearly linear in the instruments, so most end on a bound: the bounds are much of "
    "the answer. The model has one kind of household and no demand-side multiplier, and it values "
    "public consumption at only theta times private consumption.",
)


def _instruments(result: OptimalPolicy) -> Figure:
    count, deadline = len(result.policy), result.phases[-1]
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    figure = new_figure(0.4 + 2.2 * down)
    edges = [*result.phases, deadline + max(2, (deadline - result.phases[0]) // 2)]
    for place, (name, values) in enumerate(result.policy.items()):
        axes = figure.add_subplot(down, across, place + 1)
        low, high = result.bounds[name]
        axes.axhspan(100 * low, 100 * high, color=BLUE, alpha=0.08, linewidth=0)
        axes.axhline(100 * result.before[name], color=GREY, linestyle="--", linewidth=1)
        axes.axvline(deadline, color=GREY, linestyle=":", linewidth=0.8)
        axes.stairs(100 * values, edges, baseline=None, linewidth=2, color=BLUE)
        axes.use_sticky_edges = False
        axes.margins(0, 0.1)
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set_title(f"{LABELS[name]} ({'%' if name in TAXES else '% of output'})", fontsize=9)
        axes.set_xlabel("year" if place >= count - across else "")
    return figure


def _economy(result: OptimalPolicy) -> Figure:
    paths, base = result.paths, result.baseline
    columns = {
        f"{LABELS[n]} (%)": 100 * (paths[n] / base[n] - 1) for n in ("y", "c", "h", "k", "kg")
    }
    frame = pd.DataFrame(columns | {"Debt (% of output)": 100 * np.array(paths["b_y"])})
    shown = frame.rename_axis("year").iloc[: result.phases[-1] + _YEARS_AFTER + 1]
    return panels({"": shown}, marks=result.phases[-1:])


def page(result: OptimalPolicy) -> Page:
    """Lay out the policy, its rivals, and the economy under it."""
    question, *findings = result.headline().splitlines()
    tables = result.tables()
    policy = (
        "Shading shows the bounds, the dashed line the value before, and the dotted line the "
        "deadline. Spending is over baseline output."
    )
    welfare = "In percent of consumption, for ever. Single instruments are not held to the bounds."
    economy = "Changes from the baseline, and the debt ratio."
    settings = "; ".join(f"{name} = {show_setting(v)}" for name, v in result.settings.items())
    return Page(
        title=question.partition(":")[0],
        subtitle=result.title,
        findings=findings,
        sections=[
            Section(
                "The policy",
                [Chart("policy", _instruments(result), policy), Table("policy", tables["policy"])],
            ),
            Section("Beside the alternatives", [Table("welfare", tables["welfare"], welfare)]),
            Section("The economy", [Chart("transition", _economy(result), economy)]),
            Section("How to read this", list(_NOTES)),
            Section("Settings", [f"{settings}."]),
        ],
    )
