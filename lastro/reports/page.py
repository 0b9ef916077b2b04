"""What a report holds, apart from how it is written. All text is plain, never markup."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True)
class Chart:
    """A figure, also saved as ``figures/NAME.png`` and ``.pdf``."""

    name: str
    figure: Figure
    caption: str


@dataclasses.dataclass(frozen=True)
class Table:
    """A table short enough to read, also saved as ``tables/NAME.tex``.

    It is saved as CSV too, unless the result has a table of the same name.
    """

    name: str
    frame: pd.DataFrame
    caption: str = ""


@dataclasses.dataclass(frozen=True)
class Section:
    """A heading over paragraphs, charts and tables."""

    heading: str
    items: Sequence[str | Chart | Table]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Page:
    """A report. The result's warnings and provenance are added when it is written.

    `lead` is drawn above the findings. `files` go beside the page; each is made only when the
    report is written.
    """

    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]
    lead: Chart | None = None
    more_warnings: Sequence[str] = ()
    files: Mapping[str, Callable[[], bytes]] = dataclasses.field(default_factory=dict)

    @property
    def charts(self) -> list[Chart]:
        """Every chart, in order."""
        items = [self.lead, *(item for part in self.sections for item in part.items)]
        return [item for item in items if isinstance(item, Chart)]

    @property
    def tables(self) -> list[Table]:
        """Every table, in order."""
        return [item for part in self.sections for item in part.items if isinstance(item, Table)]
