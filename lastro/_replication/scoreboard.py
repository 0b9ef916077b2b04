"""Published figures beside ours, each with a verdict."""

import dataclasses
from typing import ClassVar

import pandas as pd

from estimation.results.records import Result

VERDICTS = {
    "reproduced": "Ours is within the stated tolerance.",
    "misprint": "The paper's own other figures contradict the printed one, and agree with ours.",
    "different data": "The gap is outside the tolerance, and the inputs are not the authors' own.",
    "not reproduced": "The gap is outside the tolerance, and we cannot put it down to either.",
}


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
        """Count the figures that are reproduced, and say what was skipped."""
        matched = sum(row.verdict == "reproduced" for row in self.rows)
        score = f"{matched} of {len(self.rows)} published figures are reproduced."
        return "\n".join([score, *(f"Skipped: {what}" for what in self.skipped)])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the count of each verdict, and every figure."""
        frame = self.frame
        return {
            "verdicts": count_verdicts(frame, [frame["model"], source_of(frame)]),
            "figures": frame.set_index(["model", "figure"]),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        tables = self.tables()
        if len({row.model for row in self.rows}) != 1:
            return [tables["verdicts"]]
        return [tables["verdicts"], tables["figures"].droplevel("model").drop(columns="note")]
