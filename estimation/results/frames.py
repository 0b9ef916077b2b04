"""A table in the plain form in which results keep and save it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

from estimation.deferred import pd

Cell = str | bool | int | float | None


def _plain(value: object) -> Cell:
    value = value.item() if hasattr(value, "item") else value
    if value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, str | bool | int | float) else str(value)


@dataclasses.dataclass(frozen=True)
class SavedTable:
    """Row labels and cells, column by column. A missing or infinite number is None."""

    index_names: tuple[Cell, ...]
    index: tuple[tuple[Cell, ...], ...]
    names: tuple[Cell, ...]
    columns: tuple[tuple[Cell, ...], ...]
    frequency: str | None = None  # of an index of periods

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """Copy a DataFrame. Several levels of column names are joined into one."""
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        names = [" ".join(map(str, n)) if isinstance(n, tuple) else n for n in frame.columns]
        return cls(
            index_names=tuple(map(_plain, frame.index.names)),
            index=tuple(tuple(map(_plain, level)) for level in levels),
            names=tuple(map(_plain, names)),
            columns=tuple(tuple(map(_plain, column)) for _, column in frame.items()),
            frequency=frame.index.freqstr if isinstance(frame.index, pd.PeriodIndex) else None,
        )

    @classmethod
    def of_numbers(
        cls, columns: Mapping[str, Any], rows: Iterable[Cell], index_name: str | None = None
    ) -> Self:
        """Copy arrays of finite numbers, without importing pandas."""
        cells = tuple(tuple(column.tolist()) for column in columns.values())
        return cls((index_name,), (tuple(rows),), tuple(columns), cells)

    def frame(self) -> pd.DataFrame:
        """Give a new DataFrame."""
        filled = [[math.nan if cell is None else cell for cell in part] for part in self.columns]
        index: pd.Index = pd.MultiIndex.from_arrays(self.index, names=self.index_names)
        if index.nlevels == 1:
            counts = self.index[0] == tuple(range(len(index)))
            index = pd.RangeIndex(len(index)) if counts else index.get_level_values(0)
            index = pd.PeriodIndex(index, freq=self.frequency) if self.frequency else index
            index.name = self.index_names[0]
        return pd.DataFrame(dict(enumerate(filled)), index).set_axis(list(self.names), axis=1)
