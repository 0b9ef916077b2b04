"""The source code that this process is running, which may no longer be what is on disk.

An upgrade or an edit under an open notebook leaves old modules loaded, while those imported
later are new. Such a mixture has no name, so nothing that it makes may be stored.
"""

import functools
import hashlib
import os
from pathlib import Path

PACKAGES = ("bvar", "dge", "estimation", "hmm_inflation")
_ROOT = Path(__file__).parents[2]


def _stamps(package: str) -> list[tuple[str, int, int]]:
    """List a package's files with their sizes and times, which is quicker than reading them."""
    stamps = []
    for folder, inner, names in os.walk(_ROOT / package):
        inner[:] = [name for name in inner if not name.startswith((".", "__"))]
        for path in (os.path.join(folder, n) for n in names if n.endswith((".py", ".csv"))):
            try:
                status = os.stat(path)
            except OSError:
                continue  # An editor's lock, or a file that an upgrade has just removed.
            stamps.append((path, status.st_size, status.st_mtime_ns))
    return sorted(stamps)


_AT_IMPORT = {package: _stamps(package) for package in PACKAGES}


def is_unchanged(*packages: str) -> bool:
    """Tell whether the files of some packages, by default all, are as they were at import."""
    return all(_stamps(package) == _AT_IMPORT[package] for package in packages or PACKAGES)


@functools.cache
def digest(package: str) -> bytes | None:
    """Digest a package as it was at import, alike on every system. None if that is too late."""
    files = {Path(path).relative_to(_ROOT).as_posix(): path for path, *_ in _AT_IMPORT[package]}
    found = hashlib.sha256()
    try:
        for name, path in sorted(files.items()):
            found.update(name.encode() + Path(path).read_bytes().replace(b"\r\n", b"\n"))
    except OSError:
        return None
    return found.digest() if files and is_unchanged(package) else None
