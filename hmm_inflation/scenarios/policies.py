"""The policies that a stabilisation compares, and the user's own path for the deficit."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimation.caller import option
from estimation.errors import InputError, require_number, unknown_name
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.scenarios.basis import DeficitPath
from hmm_inflation.scenarios.simulator import Start

NO_CHANGE, FISCAL, COSMETIC, CREDIBLE, FISCAL_WITH_RESET, OWN_PATH = (
    "no change",
    "fiscal reform",
    "cosmetic reform",
    "credible reform",
    "fiscal reform with reset",
    "own deficit path",
)
HOLD = Policy(hold_mean_state=True)
PATH_UNITS = {
    "model": "in the model's units",
    "present": "as a multiple of the present deficit",
    "limit": "as a share of the largest deficit that can last",
}
_LARGEST = {"model": 1, "present": 1000, "limit": 1000}


@dataclasses.dataclass(frozen=True)
class Plans:
    """What the user chooses: the deficit after a fiscal reform, and a path of their own."""

    deficit: float | None = None
    deficit_path: DeficitPath | None = None
    path_units: str = "model"

    def __post_init__(self) -> None:
        if self.deficit is not None:
            require_number("deficit", self.deficit, 0, 1)
        if not isinstance(self.path_units, str) or self.path_units not in PATH_UNITS:
            raise unknown_name("path unit", self.path_units, PATH_UNITS)
        if self.deficit_path is None and self.path_units != "model":
            raise InputError(
                f"{option('path_units', self.path_units)} gives the units of a path, but there is "
                f"none. Add one, such as {option('deficit_path', 0.5)}."
            )

    def monthly_path(self, months: pd.PeriodIndex) -> np.ndarray | None:
        """The path's value in each of `months`. Each lasts until the next; NaN is no change."""
        if self.deficit_path is None:
            return None
        path = pd.Series(np.nan, months.astype(str))
        for month, value in _dated(self.deficit_path, list(path.index)):
            name = f"The deficit path's value for {month}"
            if month not in path.index:
                raise InputError(
                    f"The deficit path names '{month[:40]}', but the scenario runs from "
                    f"{months[0]} to {months[-1]}. Use those months, as YYYY-MM, or a longer "
                    "horizon."
                )
            if np.isfinite(path[month]):
                raise InputError(f"The deficit path gives {month} twice.")
            path[month] = require_number(name, value, 0, _LARGEST[self.path_units], "[)")
        return path.ffill().to_numpy()


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()  # It is refused later, under the month's name.


def _dated(path: Any, months: list[str]) -> list[tuple[str, Any]]:
    """Read a path as (month, value) pairs. Undated values take the months in turn."""
    if isinstance(path, str):
        pairs = [item.rpartition("=") for item in path.strip(" []").split(",")]
        if any(equals for _, equals, _ in pairs):
            return [(month.strip(), _number(value)) for month, _, value in pairs]
        path = [_number(value) for _, _, value in pairs]
    if isinstance(path, pd.Series) and path.index.dtype.kind in "iu":
        path = path.tolist()
    if isinstance(path, Mapping | pd.Series) and len(path):
        return [(str(month)[:7], value) for month, value in path.items()]
    values = list(path) if np.iterable(path) else [path]
    if not 1 <= len(values) <= len(months):
        raise InputError(
            f"The deficit path has {len(values):,} values, and needs from 1 to {len(months)}: one "
            "for each month of the horizon, of which the last is held."
        )
    return list(zip(months, values, strict=False))


def own_policy(path: np.ndarray, units: str, start: Start) -> Policy:
    """Put the user's path in place of the median deficit. The shocks around it remain."""
    if units == "present":
        return HOLD._replace(scale=np.nan_to_num(path, nan=1.0))
    unit = largest_deficit(start.params.lam, start.settings.theta)[:, None]
    return HOLD._replace(deficit=path * unit if units == "limit" else path)
