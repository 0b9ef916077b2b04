"""Turn a file of any supported format into grids of cells."""

import os
import re
import stat
from dataclasses import replace
from pathlib import Path

from estimation.errors import InputError
from lastro.data.formats import grid
from lastro.data.formats.archives import is_archive, unpack
from lastro.data.formats.delimited import decode, delimited_grid
from lastro.data.formats.frames import parquet_grid, stata_grid
from lastro.data.formats.grid import Grid
from lastro.data.formats.json_tables import json_grids
from lastro.data.formats.workbooks import xls_grids, xlsx_grids

__all__ = ["DATA_SUFFIXES", "Grid", "load_grids"]

DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xls",
    ".xlsx",
    ".json",
    ".dta",
    ".parquet",
    ".zip",
    ".gz",
)

# JSON may have been pasted in a code fence, or under a comment.
_JSON_START = re.compile(r'\s*(?>(?:(?://|#|```)[^\n]*\n\s*)*)(?=\{|\[\s*[{\["\]])')
_OTHER_ARCHIVE = re.compile(rb"(?s)BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]")
_STATA_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")


def load_grids(path: Path) -> list[Grid]:
    """Read every sheet or table of a file. Its content, not its name, tells the format."""
    content = _content(path)
    if (members := unpack(content, path.name)) is None:
        return _grids(content, path.name)
    grids: list[Grid] = []
    failures = {}
    for member, packed in members.items():
        try:
            found = _grids(packed, f"{member} in {path.name}")
        except InputError as error:  # Archives come with notes and pictures.
            failures[member] = error
            continue
        if len(members) > 1:
            found = [replace(g, sheet=f"{member} {g.sheet or ''}".strip()) for g in found]
        else:
            found = [replace(g, titles=(*g.titles, Path(member).stem)) for g in found]
        grids += found
        grid.check_limit(path.name, "cells", sum(each.cells.size for each in grids))
    if not grids:
        raise next(iter(failures.values()), InputError(f"{path.name} is an empty archive."))
    cautions = tuple(str(failures[m]) for m in failures if m.lower().endswith(DATA_SUFFIXES))
    return [replace(each, cautions=each.cautions + cautions) for each in grids]


def _grids(content: bytes, name: str) -> list[Grid]:
    if is_archive(content, name):
        raise InputError(f"{name} is an archive inside an archive. Unpack it first.")
    if _OTHER_ARCHIVE.match(content):
        raise InputError(f"{name} is an archive, but not zip or gzip. Unpack it first.")
    if content.startswith(b"PK\x03\x04"):
        return xlsx_grids(content, name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(content, name)
    if content.startswith(b"PAR1"):
        return [parquet_grid(content, name)]
    if _STATA_START.match(content):
        return [stata_grid(content, name)]
    if content.startswith(b"%PDF"):
        raise grid.unsupported(name, "a PDF document")
    text = decode(content, name)
    opening = text[:4096].lstrip()
    if not opening and not text.strip():
        raise InputError(f"{name} is empty. It needs a column of dates and one of numbers.")
    if opening[:1] == "<" and opening[1:].lower().startswith(
        ("!", "?xml", "html", "table", "head")
    ):
        raise grid.unsupported(name, "a web page or XML, perhaps from a failed download")
    if json := _JSON_START.match(text[:4096]):
        return json_grids(text[json.end() :].rstrip().removesuffix("```"), name)
    return [delimited_grid(text, name)]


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
