"""Replace the result in an output folder whole or not at all, sparing the user's own files."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from estimation.errors import InputError, WriteError
from estimation.results.files import draft_in, try_writing

# Lists the files of the result in the folder, so that the next result can clear them.
_MANIFEST = ".lastro-files.json"
_OUR_NAMES = re.compile(r"report\.html|result\.\w+|posterior\.nc|(figures|tables)/[\w.-]+")
_RESULT_MARK = b'"format_version"'


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not take a result, before the work of computing one."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        try_writing(existing)
        _refuse_foreign(folder, ["report.html", "result.json"])
    except OSError as error:
        raise _cannot_write(folder, error) from None


def replace_contents(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files`, by relative path, in place of the folder's earlier result."""
    try:
        _refuse_foreign(folder, list(files))
        folder.mkdir(parents=True, exist_ok=True)
        stale = [name for name in _listed(folder) if name not in files]
        contents = {**files, _MANIFEST: json.dumps(sorted(files)).encode()}
        staging = draft_in(folder)
        try:
            for name, content in contents.items():
                _write(staging / "new" / name, content)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
        _swap(folder, staging, stale, list(contents))
    except OSError as error:
        raise _cannot_write(folder, error) from None


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap(folder: Path, staging: Path, stale: list[str], names: list[str]) -> None:
    """Move the old files out and the new ones in, undoing it all if one move fails."""
    moves = [(folder / n, staging / "old" / n) for n in stale + names if (folder / n).is_file()]
    moves += [(staging / "new" / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)  # If this fails too, the old files stay in `staging`.
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _listed(folder: Path) -> list[str]:
    with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
        names = json.loads((folder / _MANIFEST).read_bytes())
        return sorted({name for name in names if _OUR_NAMES.fullmatch(name)})
    return []


def _refuse_foreign(folder: Path, names: list[str]) -> None:
    if (folder / "result.json").is_file():
        with (folder / "result.json").open("rb") as file:
            if _RESULT_MARK in file.read(200):
                return
    for name in sorted(set(names) - set(_listed(folder))):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} was not written by lastro, and would be overwritten. "
                "Move it, or choose another folder."
            )


def _cannot_write(folder: Path, error: OSError) -> InputError:
    return WriteError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.")
