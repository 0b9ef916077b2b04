"""The one rule by which a paper's figure is judged beside ours."""

import math
from typing import Any

REPRODUCED = "reproduced"
MISPRINT = "misprint"
DIFFERENT_DATA = "different data"
NOT_REPRODUCED = "not reproduced"
TARGET = "calibration target"
NOT_COMPARABLE = "not comparable"

VERDICTS = {
    REPRODUCED: "Ours is within the stated tolerance.",
    MISPRINT: "The paper's own other figures contradict the printed one, and agree with ours.",
    DIFFERENT_DATA: "The gap is outside the tolerance, and the inputs are not the authors' own.",
    NOT_REPRODUCED: "The gap is outside the tolerance, and we cannot put it down to either.",
    TARGET: "A parameter or an equation was chosen with this figure in view, so it is no test.",
    NOT_COMPARABLE: "Our inputs are so unlike the paper's that no gap, or match, means anything.",
}
UNSCORED = (TARGET, NOT_COMPARABLE)

Row = dict[str, Any]


def judge(
    figure: str,
    published: float,
    ours: Any,
    tolerance: float,
    note: str = "",
    *,
    otherwise: str = NOT_REPRODUCED,
    target: str = "",
    incomparable: str = "",
) -> Row:
    """Give a row of a scoreboard. `tolerance` is absolute, and `ours` is NaN if we have none.

    A figure within the tolerance is reproduced, and any other gets the verdict `otherwise`.
    But if `target` says how the figure guided the model, or `incomparable` why the inputs cannot
    be compared, it is not scored, however close it is.
    """
    close = abs(ours - published) <= tolerance
    verdict = REPRODUCED if close else otherwise
    if incomparable:
        verdict, note = NOT_COMPARABLE, f"{incomparable} {note}"
    elif target and math.isfinite(ours):
        missed = "" if close else " Even so, ours is outside the tolerance."
        verdict, note = TARGET, f"{target}{missed} {note}"
    numbers = {"published": float(published), "ours": float(ours), "tolerance": float(tolerance)}
    return {"figure": figure, **numbers, "verdict": verdict, "note": note.strip()}
