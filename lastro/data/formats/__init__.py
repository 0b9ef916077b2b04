"""Turn a file of any supported format into grids of cells."""

import os
import re
import stat
from pathlib import Path

from estimation.errors import InputError
from lastro.data.formats import grid
from lastro.data.formats.delimited import decode, delimited_grid
from lastro.data.formats.grid import Grid
from lastro.data.formats.json_tables import json_grids
from lastro.data.formats.workbooks import xls_grids, xlsx_grids

__all__ = ["Grid", "load_grids"]

# JSON may have been pasted in a code fence, or under a comment.
_JSON_START = re.compile(r'\s*(?:(?://|#|```)[^\n]*\n\s*)*+(?=\{|\[\s*[{\["\]])')
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a compressed file",
    b"PAR1": "a Parquet file",
    b"<stata_dta>": "a Stata file",
}


def load_grids(path: Path) -> list[Grid]:
    """Read every sheet or table of a file. Its content, not its name, tells the format."""
    content = _content(path)
    if content.startswith(b"PK\x03\x04"):
        return xlsx_grids(content, path.name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(content, path.name)
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise grid.unsupported(path.name, what)
    text = decode(content, path.name)
    del content
    opening = text[:4096].lstrip()
    if not opening and not text.strip():
        raise InputError(f"{path.name} is empty. It needs a column of dates and one of numbers.")
    if opening[:1] == "<" and opening[1:].lower().startswith(
        ("!", "?xml", "html", "table", "head")
    ):
        raise grid.unsupported(path.name, "a web page or XML, perhaps from a failed download")
    if json := _JSON_START.match(text[:4096]):
        return json_grids(text[json.end() :].rstrip().removesuffix("```"), path.name)
    return [delimited_grid(text, path.name)]


def _content(path: Path) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Give the path of a data file in it.")
        grid.check_limit(path.name, "bytes", status.st_size)
        with path.open("rb") as file:
            content = file.read(status.st_size or grid.LIMITS["bytes"] + 1)  # Pipes have no size.
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {path}: {reason}. Check the path, or try example:peru."
        ) from None
    grid.check_limit(path.name, "bytes", len(content))
    return content
