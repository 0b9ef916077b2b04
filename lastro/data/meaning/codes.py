"""Numbers that stand for a missing value, such as -999 or 123456789."""

import re

import numpy as np

_CODE = re.compile(r"-99(\.9+)?|-?(999+(\.9+)?|999+[78]|8888+|7777+|12345678?9?0?)|-888|-777")
# Data take these values too. Among them are the limits of integers, and fillers such as 1e30.
_WEAK_CODE = re.compile(
    r"-9(\.9+)?|99(\.9+)?|-?(3276[78]|65535|214748364[78]|[1-9]0{6,}|[1-9](\.\d)?e\+\d+)"
)
_REACH = 12


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Give the places of values that are spelled like a code, and far from their neighbours."""
    large = np.flatnonzero((values <= -9) | (values >= 99))
    texts = {at: f"{values[at]:.15g}" for at in large}
    coded = [
        at for at, text in texts.items() if _CODE.fullmatch(text) or _WEAK_CODE.fullmatch(text)
    ]
    others = np.setdiff1d(np.flatnonzero(~np.isnan(values)), coded)
    odd = []
    for at, place in zip(coded, np.searchsorted(others, coded), strict=True):
        gaps = np.abs(values[others[max(place - 1, 0) : place + 1]] - values[at])
        near = values[others[max(place - _REACH, 0) : place + _REACH]]
        steps = np.abs(np.diff(near))
        if _CODE.fullmatch(texts[at]):
            far = not len(steps) or gaps.min() > 4 * steps.max()
        else:
            far = len(steps) > 5 and gaps.min() > max(8 * steps.max(), 0.8 * abs(values[at]))
            far = far and np.count_nonzero(steps) > len(steps) / 4  # Else it is a dummy variable.
        if far:
            odd.append(at)
    return np.array(odd, dtype=int)
