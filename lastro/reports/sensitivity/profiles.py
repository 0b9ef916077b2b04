"""The page of likelihood profiles."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from estimation.mle.profile import CRITICAL_ROOT, Profiles
from lastro.reports.page import Chart, Page, Section, Table
from lastro.reports.style import BLUE, GREY, RED, new_figure

_DEEPEST = -12.0
_PROFILE: dict = {"color": BLUE, "marker": "o", "markersize": 3}
_HESSIAN: dict = {"color": GREY, "linestyle": "--", "linewidth": 1}
_CUT: dict = {"color": RED, "linewidth": 0.8}


def _figure(result: Profiles) -> Figure:
    count = len(result.profiles)
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    figure = new_figure(0.5 + (2.1 * down if down > 1 else 3))
    for place, (name, curve) in enumerate(result.profiles.items()):
        axes, change = (
            figure.add_subplot(down, across, place + 1),
            curve.objective - result.objective,
        )
        axes.plot(curve.values, change, **_PROFILE)
        axes.axhline(change.max() - CRITICAL_ROOT**2 / 2, **_CUT)
        low, high = axes.get_ylim()
        if curve.standard_error:
            x = np.linspace(curve.values[0], curve.values[-1], 100)
            axes.plot(x, -(((x - curve.estimate) / curve.standard_error) ** 2) / 2, **_HESSIAN)
        low = max(low, _DEEPEST)
        axes.set_ylim(low, min(high, change.max() + 0.06 * (change.max() - low)))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set_title(name)
        axes.set_ylabel("Log-likelihood, less the fit's" if place % across == 0 else "")
    handles = [Line2D([], [], **style) for style in (_PROFILE, _HESSIAN, _CUT)]
    labels = ["Profile", "Implied by the standard error", "95% limit"]
    figure.legend(handles, labels, loc="outside upper right", ncols=3)
    return figure


def page(result: Profiles) -> Page:
    """Lay out each profile beside the parabola that its standard error implies."""
    caption = (
        "At each point the other parameters are estimated again. Where the two curves part, "
        "trust the profile."
    )
    table = Table("intervals", result.tables()["intervals"], "95% intervals. A dash: no end.")
    return Page(
        title="Likelihood profiles",
        subtitle=result.title,
        findings=result.headline().splitlines()[1:],
        sections=[Section("Profiles", [Chart("profiles", _figure(result), caption), table])],
    )
