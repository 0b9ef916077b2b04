"""Warnings about a fitted system: outliers, explosive roots, and means that sway the prior."""

import numpy as np

from bvar.fit.dataset import runs
from bvar.fit.system import System
from estimation.caller import option
from estimation.words import counted

_OUTLYING = 6  # times the scale of a one-step error
_MOST_NAMED = 8
_EXPLOSIVE = 1 + 1e-6
_LARGE_MEAN = 10  # residual standard deviations, which is the spread of the level's prior


def outlying_rows(system: System, surprises: np.ndarray) -> np.ndarray:
    """Find the rows in which some one-step error is far outside its band."""
    return system.lags + np.flatnonzero(surprises.max(axis=0) > _OUTLYING)


def outlier_warnings(system: System, surprises: np.ndarray) -> list[str]:
    """Name the outlying dates, and show how to leave out the worst."""
    if not (rows := outlying_rows(system, surprises)).size:
        return []
    sizes = surprises[:, rows - system.lags]
    largest = np.argsort(-sizes.max(axis=0), kind="stable")[:_MOST_NAMED]
    named = [
        f"{system.calendar.label(rows[i])} ({system.names[sizes[:, i].argmax()]}, "
        f"{sizes[:, i].max():.0f} times)"
        for i in sorted(largest)
    ]
    more = f" and {len(rows) - len(named)} more" if len(rows) > len(named) else ""
    stretch = rows - np.arange(len(rows))
    worst = runs(rows[stretch == stretch[largest[0]]].tolist(), system.calendar)[0]
    effect = (
        "The model gives them little weight, but they still enter as lags."
        if system.design.is_robust
        else "They can distort the coefficients, the forecast and its bands."
    )
    return [
        f"Outliers, with a one-step error over {_OUTLYING} times its usual size: "
        f"{', '.join(named)}{more}. {effect} If they are errors or one-off events, leave them "
        f"out, as in {option('exclude', worst)}."
    ]


def origin_warnings(system: System) -> list[str]:
    """Say so if the paper's model would answer differently with a series' zero moved."""
    sizes = np.abs(np.nanmean(system.values, axis=0)) / system.design.scale
    if system.design.is_robust or sizes.max() <= _LARGE_MEAN:
        return []
    named = [f"{n} ({s:,.0f})" for n, s in zip(system.names, sizes, strict=True) if s > _LARGE_MEAN]
    return [
        f"The mean is many residual standard deviations from zero in {', '.join(named)}. The "
        "paper's model is not centred, so its results then depend on where a series' zero is, and "
        f"on the units of a series in logs. Use {option('model', 'robust')}, or subtract the mean."
    ]


def explosive_warnings(system: System, root: float, date: str) -> list[str]:
    """Say so if shocks grow instead of dying out."""
    if root <= _EXPLOSIVE:
        return []
    return [
        f"The system is explosive in {date}: its largest root is {root:.4f}, so the effect of a "
        f"shock doubles about every {counted(round(np.log(2) / np.log(root)), 'period')}. "
        f"Do not trust long horizons.{system.data.levels_advice()}"
    ]
