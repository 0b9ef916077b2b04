"""The per-user cache of traced and compiled kernels."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path | None:
    """Make a folder in the cache. None if the cache is turned off or cannot be written."""
    if os.environ.get("LASTRO_NO_CACHE", "") not in ("", "0"):
        return None
    folder = Path(os.environ.get("LASTRO_CACHE_DIR") or platformdirs.user_cache_dir("lastro"), name)
    try:
        # The cache holds code, so nobody else may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None  # A read-only home costs compile time, nothing else.
    return folder
