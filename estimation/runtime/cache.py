"""The per-user cache of traced and compiled kernels."""

import collections
import contextlib
import importlib
import itertools
import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path

import platformdirs

from estimation.errors import InputError
from estimation.results.files import try_writing, write_atomically

LARGEST_FOLDER_BYTES = 512 * 2**20
_WRITES_BETWEEN_SWEEPS = 200
_CHECKED = ".checked.json"  # The size and time of each entry that has been found whole.
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_writes: dict[Path, itertools.count] = collections.defaultdict(itertools.count)


def cache_folder(name: str) -> Path | None:
    """Make a folder in the cache. None if the cache is turned off or cannot be written."""
    if os.environ.get("LASTRO_NO_CACHE", "") not in ("", "0"):
        return None
    folder = Path(os.environ.get("LASTRO_CACHE_DIR") or platformdirs.user_cache_dir("lastro"), name)
    try:
        # The cache holds code, so nobody else may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try_writing(folder)
    except OSError:
        return None  # A read-only home costs compile time, nothing else.
    return folder


def before_writing(
    folder: Path, ours: str, is_whole: Callable[[bytes], bool] | None = None
) -> None:
    """Now and then, drop the entries named like `ours` that are damaged or over the size limit.

    Only a process that adds to the cache pays for this. The least recently used go first.
    """
    if next(_writes[folder]) % _WRITES_BETWEEN_SWEEPS:
        return
    entries = {}
    for path in folder.glob(ours):
        with contextlib.suppress(OSError):  # Other processes sweep too.
            entries[path] = path.stat()
    total, stamps = 0, {}
    for path, status in sorted(entries.items(), key=lambda e: -max(e[1].st_atime, e[1].st_mtime)):
        if (total := total + status.st_size) <= LARGEST_FOLDER_BYTES:
            stamps[path.name] = f"{status.st_size} {status.st_mtime_ns}"
        else:
            with contextlib.suppress(OSError):
                path.unlink()
    if is_whole is not None:
        _drop_damaged(folder, stamps, is_whole)


def _drop_damaged(folder: Path, stamps: dict[str, str], is_whole: Callable[[bytes], bool]) -> None:
    try:
        checked = dict(json.loads((folder / _CHECKED).read_bytes()))
    except (OSError, ValueError, TypeError):
        checked = {}
    for name, stamp in stamps.items():
        with contextlib.suppress(OSError):
            if checked.get(name) != stamp and not is_whole((folder / name).read_bytes()):
                (folder / name).unlink()
    with contextlib.suppress(InputError):
        write_atomically(folder / _CHECKED, json.dumps(stamps).encode())


def unpacks(content: bytes) -> bool:
    """Tell whether an entry of JAX's is whole. It uses Zstandard where it can, and else zlib."""
    if not content.startswith(_ZSTANDARD):
        return _succeeds(zlib.decompress, content)
    for library in ("compression.zstd", "zstandard"):
        with contextlib.suppress(ImportError):
            return _succeeds(importlib.import_module(library).decompress, content)
    return True  # Another Python wrote it, and will check it.


def _succeeds(decompress: Callable[[bytes], bytes], content: bytes) -> bool:
    try:
        return bool(decompress(content))
    except Exception:  # Each library has an error of its own.
        return False
