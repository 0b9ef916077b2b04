"""Tell an index from a percent change, a gross rate or a log rate.

The numbers rule kinds out, and the labels may choose among those left. If more than one
remains, the user is asked.
"""

from collections.abc import Callable

import numpy as np

KIND_NAMES = {
    "index": "a price index",
    "percent": "monthly percent changes",
    "gross": "gross monthly rates",
    "log": "monthly log changes",
    "fraction": "monthly changes as fractions",
    "relative": "an index with each previous month as 100",
}
KIND_EXAMPLES = {
    "index": "100 then 102",
    "percent": "2",
    "gross": "1.02",
    "log": "0.0198",
    "fraction": "0.02",
    "relative": "102",
}
TO_PERCENT: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "index": lambda values: 100 * (values[1:] / values[:-1] - 1),
    "percent": lambda values: values.copy(),
    "gross": lambda values: 100 * (values - 1),
    "log": lambda values: 100 * np.expm1(values),
    "fraction": lambda values: 100 * values,
    "relative": lambda values: np.round(values - 100, 12),
}


def autocorrelation(values: np.ndarray, lag: int) -> float:
    """Correlate the ranks of a series with themselves `lag` later, which outliers cannot sway."""
    _, inverse, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[inverse]
    ranks -= ranks.mean()
    if len(values) < lag + 3 or not ranks.any():
        return 0.0
    return float(np.mean(ranks[lag:] * ranks[:-lag]) / np.mean(ranks**2))


def _index_evidence(values: np.ndarray) -> str:
    """Say "yes", "maybe" or "no". Prices seldom fall much; rates fall as often as they rise."""
    positive = values[values > 0]
    if np.mean(values < 0) > 0.02 or len(positive) < 2:
        return "no"
    moves = np.diff(np.log(positive))
    breaks = moves < -0.25
    if breaks.sum() <= 1 + len(moves) // 40 and len(moves) > 5:  # A few may be changes of base.
        moves = moves[~breaks]
    falls, rises = -np.minimum(moves, 0).mean(), np.maximum(moves, 0).mean()
    path = np.cumsum(np.append(0, moves))
    deepest = np.max(np.maximum.accumulate(path) - path)
    high = np.median(positive) > 60  # No economy sustains such monthly rates smoothly.
    if len(positive) < 12 and positive.min() < 99 and rises > 0.05:
        high = False
    if falls > 0.03 or deepest > 0.7 and falls > 0.008:
        return "maybe" if high else "no"
    if deepest > 0.45 or falls > 0.006 and falls > 0.3 * rises:
        return "maybe"
    jagged = falls > 0.001 and moves.std() > 0.025 and autocorrelation(moves, 1) < -0.1
    flat = np.mean(moves == 0) > 0.8 and path[-1] < 2
    return "yes" if high or not (jagged or flat or len(positive) < 12) else "maybe"


def hovers_above(values: np.ndarray, one: float) -> bool:
    """Tell whether values keep returning to just above `one`, as gross rates do."""
    if len(values) < 24:
        return False
    low, quartile, middle = np.quantile(values / one, [0.1, 0.25, 0.5])
    steps = np.diff(values)
    wanders = np.mean(steps < 0) > 0.25 and autocorrelation(steps, 1) < -0.05
    return bool(low > 0.97 and quartile < 1.12 and middle >= 1 and wanders)


def possible_kinds(values: np.ndarray) -> list[str]:
    """Give the kinds that the numbers, without their labels, could be."""
    index = _index_evidence(values)
    middle = np.median(np.abs(values))
    if np.quantile(values, 0.05) > 0.88 and values.min() > 0.5 and middle < 2:
        if hovers_above(values, 1):
            return ["gross"]
        jumpy = len(values) > 12 and np.median(np.abs(np.diff(np.log(values)))) > 0.12
        if not jumpy and (middle < 1.5 or values.min() < 1.1):
            return ["index", "percent", "gross"] if index != "no" else ["percent", "gross"]
    if index == "yes":
        return ["index"]
    # As log changes, values below -0.1 would be deflations that hardly ever happen.
    small = middle < 0.35 and np.mean(values < -0.09) < 0.03
    return ["index"] * (index == "maybe") + ["percent"] + ["log", "fraction"] * bool(small)


def narrow_kinds(values: np.ndarray, heading: str | None, title: str | None) -> list[str]:
    """Narrow the possible kinds by those that the `heading`, or else a `title`, names."""
    possible = possible_kinds(values)
    said = heading or title
    if said == "percent" and "log" in possible and np.quantile(np.abs(values), 0.9) < 0.05:
        return possible  # Spreadsheets keep 0.5% as 0.005, under a heading that says percent.
    if said == "log" and "log" not in possible and heading:
        return [*possible, "log"]
    if said in possible:
        return [str(said)]
    if said == "rate" and possible != ["index"]:
        return [kind for kind in possible if kind != "index"]
    if heading == "percent" and np.median(values) < 60 and values.max() < 1e3 * values.min():
        return ["percent"]
    if heading in ("index", "percent", "gross"):
        return [*possible, heading]
    if heading == "rate" and np.median(values) < 60:
        return ["index", "percent"]
    return possible
