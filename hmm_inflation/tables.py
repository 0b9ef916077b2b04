"""The hyperinflation model's records as labelled tables."""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.results.bands import band_table
from hmm_inflation.equilibria import EquilibriumSet, Pair

PERCENTILES = ("5%", "16%", "50%", "84%", "95%")
Percentiles = dict[str, np.ndarray]
_BANDS = {90: ("5%", "50%", "95%"), 68: ("16%", "50%", "84%")}
_LEVELS = {1: ["single"], 2: ["high", "low"], 3: ["high", "medium", "low"]}


def level_names(count: int) -> list[str]:
    """Name the states of one chain, highest first."""
    return _LEVELS.get(count) or [f"level {i}" for i in range(count)]


def percent_of_log(log_gross: Any) -> Any:
    """Percent a month from log gross inflation; None becomes NaN."""
    return 100 * np.expm1(np.asarray(log_gross, dtype=float))


def percentile_band(
    percentiles: Percentiles | pd.DataFrame, index: pd.Index, units: str, level: float
) -> pd.DataFrame:
    """Make what ``intervals()`` returns from the saved `PERCENTILES`."""
    if not isinstance(level, numbers.Real) or level not in _BANDS:
        raise InputError(f"level must be 90 or 68, the bands that are kept, not {level!r}.")
    ends = [np.asarray(percentiles[name]) for name in _BANDS[int(level)]]
    return band_table(ends, index, units, level)


def records_table(records: Sequence[Any], record_class: type) -> pd.DataFrame:
    """A row for each dataclass instance, and the right columns even if there are none."""
    names = [field.name for field in dataclasses.fields(record_class)]
    table = pd.DataFrame([[getattr(record, n) for n in names] for record in records], columns=names)
    return table.replace({None: np.nan}).infer_objects()


def equilibria_table(found: EquilibriumSet) -> pd.DataFrame:
    """Every equilibrium, in logs and in percent a month; NaN where there is none."""
    rows: dict[tuple[str, str], Pair] = {}
    means = level_names(len(found.steady_states))
    for kind, pairs in (("steady state", found.steady_states), ("SCE, fixed m", found.sce_fixed_m)):
        rows |= {(kind, f"{m} deficit"): pair for m, pair in zip(means, pairs, strict=True)}
    for mean, pairs in zip(means, found.sce_fixed_mv, strict=True):
        for volatility, pair in zip(level_names(len(pairs)), pairs, strict=True):
            rows["SCE, fixed m and v", f"{mean} deficit, {volatility} volatility"] = pair
    rows["SCE, unconditional", "all"] = found.sce_unconditional
    for mean, belief in zip(means, found.ree, strict=True):
        rows["rational expectations", f"{mean} deficit"] = [belief, None]
    index = pd.MultiIndex.from_tuples(rows, names=["equilibrium", "state"])
    logs = np.array(list(rows.values()), dtype=float)
    columns = ["log low", "log high", "low, % a month", "high, % a month"]
    return pd.DataFrame(np.hstack([logs, percent_of_log(logs)]), index, columns)


def missing_equilibria(found: EquilibriumSet) -> list[str]:
    """Say which equilibria do not exist."""
    sentences = []
    for name, (low, high) in zip(level_names(len(found.ree)), found.sce_fixed_m, strict=True):
        if low is None:
            sentences.append(
                f"The {name}-deficit state has no self-confirming equilibrium: while it lasts, "
                "expected inflation tends to rise until a reform."
            )
        elif high is None:
            sentences.append(f"The {name}-deficit state has no high self-confirming equilibrium.")
    if found.sce_unconditional[0] is None:
        sentences.append("There is no unconditional self-confirming equilibrium.")
    if found.ree[0] is None:
        sentences.append("No rational expectations equilibrium was found near the steady states.")
    return sentences
