"""The results of ``lastro data show`` and ``lastro data fetch``."""

import dataclasses
import shlex
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from estimation.results.records import Provenance, Result, format_number
from estimation.words import counted
from lastro.data.meaning.kinds import KIND_NAMES

HYPERINFLATION_PERCENT = 50  # Cagan's threshold, a month.


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Inflation(Result):
    """Monthly inflation from month `first` to `last`; `percent` maps each month to its rate."""

    name: str
    first: str
    last: str
    percent: dict[str, float]

    @property
    def series(self) -> pd.Series:
        """The percent changes, by month."""
        months = pd.period_range(self.first, self.last, freq="M", name="month")
        return pd.Series(list(self.percent.values()), index=months, name=self.name)

    def facts(self) -> list[str]:
        """Describe the series in a few sentences."""
        series = self.series
        mean = 100 * np.expm1(np.log1p(series / 100).mean())
        extreme = series.index[series > HYPERINFLATION_PERCENT]
        facts = [
            f"{counted(len(series), 'month')} of inflation, from {self.first} to {self.last}.",
            f"Prices rose {format_number(mean)}% a month on average, compounded. The highest rate "
            f"is {format_number(series.max())}% in {series.idxmax()}, and the lowest "
            f"{format_number(series.min())}% in {series.idxmin()}.",
        ]
        if len(extreme):
            when = f"between {extreme[0]} and {extreme[-1]}" if len(extreme) > 1 else extreme[0]
            facts.append(
                f"Inflation passed {HYPERINFLATION_PERCENT}% in {counted(len(extreme), 'month')} "
                f"({when})."
            )
        return facts

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give inflation by month, and by calendar year."""
        series = self.series
        years = series.groupby(series.index.year.rename("year"))
        compounded = np.log1p(series / 100).groupby(series.index.year.rename("year")).sum()
        by_year = {
            "months": years.size(),
            "compounded (%)": 100 * np.expm1(compounded.clip(upper=700)),
            "highest month (%)": years.max(),
        }
        return {"inflation": series.to_frame("percent"), "years": pd.DataFrame(by_year)}

    def _summary_tables(self) -> list[pd.DataFrame]:
        months = self.tables()["inflation"]
        if len(months) > 12:
            gap = pd.DataFrame({"percent": ["..."]}, index=pd.Index(["..."], name="month"))
            months = pd.concat([months[:3].map(format_number), gap, months[-3:].map(format_number)])
        return [months]


def inflation_fields(inflation: pd.Series) -> dict:
    """Give the fields that every result of this family takes from its series."""
    months = [f"{month.year:04}-{month.month:02}" for month in inflation.index]
    return {
        "name": str(inflation.name),
        "first": months[0],
        "last": months[-1],
        "percent": dict(zip(months, inflation.tolist(), strict=True)),
        "provenance": Provenance.of(inflation),
    }


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reading(_Inflation):
    """A series as it was read, with the `kind` of numbers that its source held."""

    result_type: ClassVar[str] = "data.reading"

    kind: str

    @classmethod
    def of(cls, inflation: pd.Series) -> Self:
        """Describe a series that `lastro.read` returned."""
        notes, kind = inflation.attrs["notes"], inflation.attrs["kind"]
        return cls(**inflation_fields(inflation), kind=kind, warnings=tuple(notes))

    def headline(self) -> str:
        """Say how the data were read, and what they hold."""
        return "\n".join([f"{self.name}, read as {KIND_NAMES[self.kind]}.", *self.facts()])


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Download(_Inflation):
    """A series that was fetched.

    Attributes
    ----------
    path
        The CSV file, which `lastro.read` reads with no options.
    source, publisher, url
        The service's short name, its owner and series, and the address asked.
    retrieved
        When the service answered, in UTC.
    cached
        Whether an earlier answer was used.
    """

    result_type: ClassVar[str] = "data.download"

    path: str
    source: str
    publisher: str
    url: str
    retrieved: str
    cached: bool

    def headline(self) -> str:
        """Say what was fetched, from where, and where it is now."""
        when = f"{'cached on' if self.cached else 'fetched on'} {self.retrieved[:10]}"
        return "\n".join([f"{self.name}, from {self.publisher}, {when}.", *self.facts()])

    def summary(self) -> str:
        """Describe the download, and end with its path, unbroken so that it can be copied."""
        return f"{super().summary()}\n\nSaved. Next: lastro data show {shlex.quote(self.path)}"

    def _summary_tables(self) -> list[pd.DataFrame]:
        return []
