"""Published figures beside ours, each with a verdict."""

import collections
import dataclasses
from typing import ClassVar

import pandas as pd

from estimation.results.records import Result
from estimation.results.verdict import NOT_COMPARABLE, REPRODUCED, TARGET, UNSCORED, VERDICTS


@dataclasses.dataclass(frozen=True, kw_only=True)
class Figure:
    """One published number. `tolerance` is absolute; `ours` is None where we have no such thing."""

    model: str
    figure: str
    published: float
    ours: float | None
    tolerance: float
    verdict: str
    note: str


def count_verdicts(figures: pd.DataFrame, by: list[pd.Series]) -> pd.DataFrame:
    """Count each verdict within groups, which keep their order."""
    flags = pd.DataFrame({verdict: figures["verdict"] == verdict for verdict in VERDICTS})
    return flags.groupby(by, sort=False).sum()


def source_of(figures: pd.DataFrame) -> pd.Series:
    """Name the table or section of the paper that each figure is in."""
    return figures["figure"].str.extract(r"^([^,:]*)")[0].rename("source")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replication(Result):
    """A row for each published figure that was recomputed, and what was `skipped`."""

    result_type: ClassVar[str] = "replication.scoreboard"

    rows: tuple[Figure, ...]
    skipped: tuple[str, ...]

    @property
    def frame(self) -> pd.DataFrame:
        """The rows as a table."""
        names = [field.name for field in dataclasses.fields(Figure)]
        return pd.DataFrame(map(vars, self.rows), columns=names).astype({"ours": float})

    def headline(self) -> str:
        """Count the figures that are reproduced, and say what was not scored or skipped."""
        verdicts = collections.Counter(row.verdict for row in self.rows)
        scored = len(self.rows) - sum(verdicts[verdict] for verdict in UNSCORED)
        lines = [f"{verdicts[REPRODUCED]} of {scored} scored figures are reproduced."]
        if verdicts[TARGET]:
            frame = self.frame[lambda rows: rows["verdict"] == TARGET]
            missed = ((frame["ours"] - frame["published"]).abs() > frame["tolerance"]).sum()
            lines.append(
                f"Not scored: {len(frame)} that served as calibration targets. Even so, {missed} "
                "of those lie outside their tolerance."
            )
        if verdicts[NOT_COMPARABLE]:
            lines.append(
                f"Not scored: {verdicts[NOT_COMPARABLE]} for which our inputs are not comparable "
                "with the paper's."
            )
        return "\n".join([*lines, *(f"Skipped: {what}" for what in self.skipped)])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the count of each verdict, and every figure."""
        frame = self.frame
        return {
            "verdicts": count_verdicts(frame, [frame["model"], source_of(frame)]),
            "figures": frame.set_index(["model", "figure"]),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        tables = self.tables()
        counts = tables["verdicts"].loc[:, lambda counts: counts.any()]
        if len({row.model for row in self.rows}) != 1:
            return [counts]
        return [counts, tables["figures"].droplevel("model").drop(columns="note")]
