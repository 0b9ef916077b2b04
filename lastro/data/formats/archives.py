"""Zip and gzip files, unpacked in memory and never past the limit on a file's size."""

import gzip
import io
import zipfile
from pathlib import PurePosixPath
from typing import IO

from estimation.errors import InputError
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import LIMITS, check_limit, opening, unsupported

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_MOST_MEMBERS = 200


def is_archive(content: bytes, name: str) -> bool:
    """Tell an archive from the other formats, among them workbooks, which are zip files too."""
    if not content.startswith(_ZIP):
        return content.startswith(_GZIP)
    with opening(name, "a workbook or a zip archive"):
        members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if any(member.endswith("workbook.xml") for member in members):
        return False
    if {"mimetype", "[Content_Types].xml"} & set(members):
        raise unsupported(name, "a document or a spreadsheet in another format")
    return True


def unpack(content: bytes, name: str) -> dict[str, bytes] | None:
    """Give the files of an archive by name; None if it is not an archive."""
    if not is_archive(content, name):
        return None
    with opening(name, "an archive"):
        if content.startswith(_GZIP):
            with gzip.open(io.BytesIO(content)) as file:
                return {tidy(PurePosixPath(name).stem): _bounded(file, name)}
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [m for m in archive.infolist() if not (m.is_dir() or _is_clutter(m.filename))]
        if len(members) > _MOST_MEMBERS:
            raise InputError(f"{name} holds over {_MOST_MEMBERS} files. Unpack the one you need.")
        # zipfile gives no more than the size that a member declares.
        check_limit(name, "bytes", sum(member.file_size for member in members), ", unpacked")
        return {tidy(m.filename): _bounded(archive.open(m), name) for m in members}


def _bounded(file: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    unpacked = bytearray()
    while chunk := file.read(min(2**20, LIMITS["bytes"])):
        unpacked += chunk
        check_limit(name, "bytes", len(unpacked), ", unpacked")
    return bytes(unpacked)


def _is_clutter(member: str) -> bool:
    """Tell the hidden and lock files that systems and spreadsheets leave beside the data."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(member).parts)
