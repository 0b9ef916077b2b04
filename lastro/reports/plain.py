"""The report of a result that has no page of its own."""

from estimation.results.records import Result
from lastro.reports.page import Page, Section, Table

_MOST_ROWS = 60


def table_sections(result: Result) -> list[Section]:
    """Show each table that is short enough to read; all of them are saved beside the page."""
    return [
        Section(name.replace("_", " ").capitalize(), [Table(name, table)])
        for name, table in result.tables().items()
        if 0 < len(table) <= _MOST_ROWS
    ]


def page(result: Result) -> Page:
    """Lay out the headline and the tables."""
    title, *findings = result.headline().splitlines()
    return Page(title=title, subtitle="", findings=findings, sections=table_sections(result))
