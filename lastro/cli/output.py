"""Where a command's result and its progress go."""

import dataclasses
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from estimation.errors import WriteError
from lastro.reports.folder import check_writable

if TYPE_CHECKING:
    from estimation.results.records import Result


@dataclasses.dataclass(frozen=True, kw_only=True)
class Output:
    """The options ``--json`` and ``--out``. A folder is checked before any work is done."""

    json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = (
        False
    )
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.html, figures, tables and result.json."),
    ] = None

    def __post_init__(self) -> None:
        if self.out is not None:
            check_writable(self.out)

    def show(self, result: "Result") -> None:
        """Print the result, then write its report; a failure to write loses nothing."""
        _say(_ascii(result.to_json()) if self.json else result.summary(), sys.stdout)
        if self.out is not None:
            from lastro.reports.publish import write_report

            report = write_report(result, self.out)
            _say(f"\nReport: {report}", sys.stderr if self.json else sys.stdout)


def _say(text: str, stream: TextIO) -> None:
    """Print, and carry on if the reader has gone, as `head` does."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise WriteError(f"Cannot write the output: {error.strerror}.") from None


def _ascii(text: str) -> str:
    """Escape JSON text, so that it stays valid whatever the terminal's encoding."""
    import json

    return text if text.isascii() else json.dumps(json.loads(text))
