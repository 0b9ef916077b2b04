"""What a VAR is fitted to: its series, less any dates left out, and its exogenous variables."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from bvar.forecast.draws import LONGEST_HORIZON
from bvar.model import Design
from bvar.sample import complete_runs, make_design, numeric_table, require_independent
from estimation.dates import Calendar, period_index
from estimation.errors import InputError

_TRENDING = 0.75  # the share of a series' changes that go one way


@dataclasses.dataclass(frozen=True, kw_only=True)
class Dataset:
    """A numeric table with NaN at the `excluded` dates. `exog` may run on past its last row."""

    table: pd.DataFrame
    exog: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)
    excluded: tuple[str, ...] = ()
    growth_rates: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def checked(
        cls,
        table: pd.DataFrame,
        *,
        exog: pd.DataFrame | None = None,
        dummies: Any = None,
        exclude: Any = None,
    ) -> Self:
        """Check the series, blank the spans in `exclude`, and add a dummy for each of `dummies`."""
        transforms, notes = table.attrs.get("transform") or {}, table.attrs.get("notes", ())
        table = numeric_table(table)
        calendar, rows = Calendar.of(table.index), len(table)
        blank = np.zeros(rows, bool)
        for span in _listed(exclude):
            blank |= _marked(span, calendar, rows, rows, "The dates to exclude")
        labels = calendar.labels(range(rows + LONGEST_HORIZON))
        columns = pd.DataFrame(index=period_index(labels, calendar.frequency))
        if exog is not None:
            exog = numeric_table(exog, "exogenous variables")
            if Calendar.of(exog.index).frequency != calendar.frequency:
                raise InputError("The exogenous variables need dates of the series' frequency.")
            columns = exog.reindex(columns.index)
        for span in _listed(dummies):
            marks = _marked(span, calendar, rows, len(labels), "A dummy's dates")
            columns[f"dummy {span}"] = marks.astype(float)
        if twice := [name for name in columns if name in table]:
            raise InputError(f"'{twice[0]}' cannot be both a series and an exogenous variable.")
        return cls(
            table=table.mask(np.outer(blank, np.ones(table.shape[1], bool))),
            exog=columns,
            excluded=calendar.labels(np.flatnonzero(blank)),
            growth_rates=tuple(name for name in table if transforms.get(name) == "growth"),
            notes=tuple(notes),
        )

    def exog_from(self, sample: pd.DataFrame) -> pd.DataFrame:
        """Give the exogenous variables from the first row of `sample`, as far as any is known."""
        if not self.exog.size:
            return pd.DataFrame()
        return self.exog.loc[sample.index[0] : self.exog.last_valid_index()]

    def design(
        self, sample: pd.DataFrame, model: str, lags: int, padded: int | None = None
    ) -> Design:
        """Arrange some consecutive rows of the table for the filter."""
        exog = self.exog.reindex(sample.index).to_numpy() if self.exog.size else None
        return make_design(np.ascontiguousarray(sample), lags, padded, model=model, exog=exog)

    def require_usable_exog(
        self, sample: pd.DataFrame, lags: int, may_be_constant: bool = False
    ) -> None:
        """Refuse exogenous variables that have gaps, or whose effects the sample cannot show."""
        if not self.exog.size:
            return
        exog = self.exog.reindex(sample.index)
        fitted = complete_runs(sample.to_numpy(), lags + 1)
        for name, column in exog.items():
            if column.isna().any():
                raise InputError(
                    f"The exogenous variable '{name}' has no value for {column.isna().idxmax()}, "
                    "and may have no gaps. Fill it, or use only the dates that it covers."
                )
            if not (may_be_constant or np.ptp(column.to_numpy()[fitted])):
                raise InputError(
                    f"The exogenous variable '{name}' is constant in the rows that can be fitted, "
                    "so its effect cannot be estimated. Leave it out."
                )
        if may_be_constant:
            return
        both = np.hstack([sample, exog])[fitted]
        if len(both) <= both.shape[1]:
            raise InputError(
                "Too few rows for so many exogenous variables. Use fewer, or more data."
            )
        require_independent([*sample, *exog], both)

    def levels_advice(self) -> str:
        """Suggest growth rates, but only for the series that look like trending levels."""
        rises, falls = (self.table.diff() > 0).sum(), (self.table.diff() < 0).sum()
        trending = (np.maximum(rises, falls) > _TRENDING * (rises + falls)) & (self.table.min() > 0)
        names = [name for name in self.table if trending[name] and name not in self.growth_rates]
        return f" Growth rates of {', '.join(names)} may cure it." if names else ""

    def gap_warnings(self, sample: pd.DataFrame, lags: int) -> list[str]:
        """Say which rows a fit to `sample` cannot use for want of values."""
        asked = self.table.index.astype(str).isin(self.excluded)
        absent = self.table.isna() & ~asked[:, None]
        before, inside = absent.loc[: sample.index[0]].iloc[:-1], absent.loc[sample.index]
        warnings = []
        if before.to_numpy().any():
            warnings.append(
                f"The sample starts in {sample.index[0]}: before that, values of "
                f"{', '.join(before.columns[before.any()])} are missing."
            )
        if missing := int(inside.to_numpy().sum()):
            skipped = int((~complete_runs(np.where(inside, np.nan, 0), lags))[lags - 1 : -1].sum())
            warnings.append(
                f"{missing} value(s) of {', '.join(inside.columns[inside.any()])} are missing, the "
                f"first in {inside.any(axis=1).idxmax()}. They are left out of the likelihood"
                + (f", and so are the {skipped} row(s) that need them as lags." if skipped else ".")
            )
        return warnings


def runs(rows: Sequence[int], calendar: Calendar) -> list[str]:
    """Write rising rows as dates and spans, such as ``2008Q4`` and ``2020Q2:2020Q3``."""
    pieces = np.split(np.array(rows, int), np.flatnonzero(np.diff(rows) > 1) + 1)
    return [":".join(dict.fromkeys(calendar.labels(p[[0, -1]]))) for p in pieces if p.size]


def _listed(spans: Any) -> list[str]:
    """Read one span, several with commas between, or a list of either."""
    items = [] if spans is None else spans if pd.api.types.is_list_like(spans) else [spans]
    texts = [
        ":".join(map(_day, item)) if isinstance(item, list | tuple) else _day(item)
        for item in items
    ]
    return [piece.strip() for text in texts for piece in text.split(",")]


def _day(date: Any) -> str:
    return str(date.date() if hasattr(date, "date") else date)


def _marked(span: str, calendar: Calendar, rows: int, length: int, what: str) -> np.ndarray:
    """Mark FIRST:LAST, either of which may be open, or one date, among `length` rows."""
    start, colon, end = (part.strip() for part in span.partition(":"))
    first = calendar.span(start)[0] if start or not colon else 0
    last = calendar.span(end or start)[1] if end or not colon else length
    if last < first:
        raise InputError(f"{what}, {span[:80]}, end before they start. Write FIRST:LAST.")
    if last < 0 or first >= rows:
        raise InputError(
            f"{what}, {span[:80]}, lie outside the data, which run from {calendar.first} to "
            f"{calendar.label(rows - 1)}."
        )
    return (first <= np.arange(length)) & (np.arange(length) <= last)
