"""One convention for uncertainty: a median between a lower and an upper end."""

import dataclasses
from typing import Any, Self

import numpy as np
import pandas as pd

LEVEL = 90.0
ENDS = ("lower", "median", "upper")


def quantiles(draws: Any, level: float = LEVEL) -> np.ndarray:
    """Give the `ENDS` of the equal-tailed interval, over the first axis of `draws`."""
    tail = (100 - level) / 200
    return np.quantile(draws, [tail, 0.5, 1 - tail], axis=0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Interval:
    """A number's median, and its 90% interval."""

    median: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Any) -> Self:
        """Summarise draws of one number."""
        return cls(**dict(zip(ENDS, quantiles(np.ravel(draws)).tolist(), strict=True)))


def band_table(ends: Any, index: pd.Index, units: str, level: float = LEVEL) -> pd.DataFrame:
    """Tabulate (lower, median, upper) by date or name, under a heading that gives the units.

    This is what every result's ``intervals(level=90)`` returns.
    """
    table = pd.DataFrame(dict(zip(ENDS, ends, strict=True)), index, dtype=float)
    table.attrs = {"units": units, "level": level}
    return table.rename_axis(columns=f"{units}, {level:g}% band")
