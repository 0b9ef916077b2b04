"""Indices whose base moves: the month before, or the same month a year before, is 100."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimation.caller import option
from lastro.data.cells.periods import period_text
from lastro.data.cells.words import tidy
from lastro.data.meaning import labels, traps
from lastro.data.meaning.kinds import autocorrelation, hovers_above


class Base(NamedTuple):
    """The bases that `labels.bases` finds in the nearest `text` that names any."""

    named: set[str]
    text: str


def labelled_base(texts: Sequence[str], values: np.ndarray) -> Base:
    """Find what values of a size to be 100 plus a rate are set against. The heading comes first."""
    if np.median(values) > 80 and values.min() > 0:
        for text in texts:
            if text is not texts[0] and labels.is_about_other_columns(text, texts[0]):
                continue
            named = labels.bases(text)
            # "On the month before" may head plain rates, which in a hyperinflation are as large.
            if not labels.sets_100(text) and np.quantile(values, 0.1) < 90:
                named &= {"fixed"}
            if named:
                return Base(named, tidy(text, 100))
    return Base(set(), "")


def base_suspicion(
    base: Base, values: np.ndarray, kind: str | None, first: int
) -> traps.Suspicion | None:
    """Spot a base that cannot give monthly inflation, or is at odds with the `kind` asked for."""
    them = f"the values from {period_text(first)} on"
    relative = option("kind", "relative")
    if base.named == {"year"}:
        what = labels.not_monthly(base.text) or "year-on-year changes"
        finding = f"{them} are set against the year before ('{base.text}'), so they give {what}"
        return traps.Suspicion(finding, traps.USE_MONTHLY)
    if len(base.named) > 1:
        return traps.Suspicion(
            f"the label '{base.text}' names several bases, and does not say which {them} have",
            f"Give {option('kind', 'index')} for a fixed base, or {relative} if the previous month "
            "is 100; a base a year before gives no monthly inflation",
            firm=False,
        )
    if base.named == {"month"} and kind not in (None, "relative") and labels.sets_100(base.text):
        finding = f"{them} set each previous month to 100 ('{base.text}')"
        return traps.Suspicion(finding, f"Give {relative}")
    if base.named - {"unknown"} or kind not in (None, "index"):
        return None
    if hovers_above(values, 100) and autocorrelation(values, 1) < 0.75:
        finding = f"{them} keep returning to 100, as if each month had the one before for its base"
        return traps.Suspicion(finding, f"If so, give {relative}", firm=False)
    steps = np.diff(values)
    if len(values) >= 48 and 97 < np.quantile(values, 0.1) < 115 and np.mean(steps < 0) > 0.3:
        # Prices that rise in a month tend to rise again a year later. Year-on-year rates fall.
        if autocorrelation(steps, 12) * np.sqrt(len(values)) < -3.3:
            finding = f"{them} move as if each had the same month a year before for its base"
            return traps.Suspicion(finding, traps.USE_MONTHLY, firm=False)
    if base.named and kind is None and values[-1] < 5 * values[0]:
        return traps.Suspicion(
            f"the base in '{base.text}' names no date, and so may move",
            f"Give {option('kind', 'index')} if it is fixed, or {relative} if the previous month "
            "is 100; a base a year before gives no monthly inflation",
            firm=False,
        )
    return None
