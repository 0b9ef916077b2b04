"""What a user asks to be fitted: the lags, the fixed hyperparameters and the search."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import pandas as pd

from bvar.fit import hyperparameters, tuning
from bvar.fit.dataset import Dataset
from bvar.model import MODELS
from bvar.sample import (
    MOST_COEFFICIENTS,
    MOST_LAGS,
    complete_runs,
    rows_needed,
    usable_sample,
)
from estimation.caller import Progress
from estimation.errors import InputError, require_count, unknown_name
from estimation.options import SearchOptions

DEFAULT_STARTS = 4  # The likelihood is smooth in a few dimensions, so a few starts do.

# By the first letter of the frequency: the default lags, and the most that "auto" tries.
_USUAL_LAGS = {"M": (6, 12), "Q": (4, 8)}
_OTHER_LAGS = (2, 4)
_MOST_STARTS = 1000
_EXTRA_STARTS = 8


@dataclasses.dataclass(frozen=True, kw_only=True)
class Specification:
    """Checked options. `lags` is None when it is to be chosen, up to `max_lags`."""

    model: str
    lags: int | None
    max_lags: int | None
    fixed: dict[str, Any]
    search: SearchOptions

    @classmethod
    def checked(
        cls,
        table: pd.DataFrame,
        *,
        model: str = "robust",
        lags: int | str | None = None,
        max_lags: int | None = None,
        fixed: Mapping[str, Any] | None = None,
        drift: bool = True,
        starts: int = DEFAULT_STARTS,
        seed: int = 0,
        optimizer: str = "bfgs",
    ) -> Self:
        """Check the options for a numeric table, and fill in the defaults that suit it."""
        if model not in MODELS:
            raise unknown_name("model", model, MODELS)
        if max_lags is not None:
            max_lags = require_count("max_lags", max_lags, 1, MOST_LAGS)
            if lags not in (None, "auto"):
                raise InputError("max_lags is for choosing the lags: set lags to auto, or drop it.")
        if isinstance(lags, str) and lags != "auto":
            raise InputError(f"lags must be a whole number or 'auto', not '{lags[:40]}'.")
        count = None
        if lags != "auto" and max_lags is None:
            usual = _usual_lags(table)[0]
            count = require_count("lags", usual if lags is None else lags, 1, MOST_LAGS)
        values = hyperparameters.checked_values(
            {} if fixed is None else fixed, table.shape[1], model
        )
        if not isinstance(drift, bool):
            raise InputError("drift is True or False. To set its size, use fixed={'drift': ...}.")
        if not drift:
            for name in hyperparameters.DRIFT_VARIANCES:
                if values.setdefault(name, 0.0):
                    raise InputError(f"Without drift, {name} is 0. Drop one of the two settings.")
        starts = require_count("starts", starts, 1, _MOST_STARTS)
        search = SearchOptions(
            starts=starts, perturbed=0, extra_starts=_EXTRA_STARTS, seed=seed, optimizer=optimizer
        )
        return cls(model=model, lags=count, max_lags=max_lags, fixed=values, search=search)

    def choose_lags(
        self, data: Dataset, table: pd.DataFrame, progress: Progress | None = None
    ) -> tuple[int, list[float]]:
        """Give the lags for these rows and, if they were chosen, the objective of each number."""
        if self.lags is not None:
            return self.lags, []
        most = self.max_lags or _affordable_lags(table)
        sample = usable_sample(table, most)
        data.require_usable_exog(sample, most, may_be_constant=True)
        designs = [data.design(sample, self.model, lags, most) for lags in range(1, most + 1)]
        logliks = tuning.compare_lags(designs, self.fixed, self.search, progress)
        # Lags that the prior has shrunk to nothing tie with fewer lags, and should lose.
        return next(p for p, value in enumerate(logliks, 1) if value > max(logliks) - 0.01), logliks


def _usual_lags(table: pd.DataFrame) -> tuple[int, int]:
    frequency = getattr(table.index, "freqstr", None) or ""
    return _USUAL_LAGS.get(frequency[:1], _OTHER_LAGS)


def _affordable_lags(table: pd.DataFrame) -> int:
    """Give the usual longest lag, or less if the table is too short or too wide for it."""
    count, values = table.shape[1], table.to_numpy()
    lags = min(_usual_lags(table)[1], MOST_COEFFICIENTS // count)
    while lags > 1 and complete_runs(values, lags + 1).sum() + lags < rows_needed(count, lags):
        lags -= 1
    return lags
