"""Numbers that stand for a missing value, such as -999 or 123456789."""

import re

import numpy as np

_CODE = re.compile(r"-99(\.9+)?|-?(999+(\.9+)?|999+[78]|8888+|7777+|12345678?9?0?)|-888|-777")
_HUGE = 1e30  # RATS and other programs fill gaps with 1e30 and more.
_REACH = 12


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Give the places of values that are spelled like a code, and far from their neighbours."""
    large = np.flatnonzero(np.abs(np.nan_to_num(values)) >= 99)
    coded = [at for at in large if _CODE.fullmatch(f"{values[at]:.15g}") or _is_filler(values[at])]
    others = np.setdiff1d(np.flatnonzero(~np.isnan(values)), coded)
    odd = []
    for at, place in zip(coded, np.searchsorted(others, coded), strict=True):
        beside = values[others[max(place - 1, 0) : place + 1]]
        steps = np.abs(np.diff(values[others[max(place - _REACH, 0) : place + _REACH]]))
        if not len(steps) or np.abs(beside - values[at]).min() > 4 * steps.max():
            odd.append(at)
    return np.array(odd, dtype=int)


def _is_filler(value: float) -> bool:
    return abs(value) >= _HUGE and len(f"{abs(value):.15g}".partition("e")[0]) <= 3
