"""A file of finished tasks, so that an interrupted job loses none of them.

Entries are found by a digest of the code and inputs that made them, so a file from other
data, options or releases is harmless. They hold numbers only.
"""

import contextlib
import hashlib
import sqlite3
import threading
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from estimation.errors import InputError

_APPLICATION_ID = int.from_bytes(b"lsto")
_Packed = list[tuple[str, list[int], bytes]]


class Checkpoint:
    """An SQLite table of results. Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._prepare()
        except (OSError, ValueError, sqlite3.Error) as error:
            if hasattr(self, "_database"):
                self._database.close()
            raise InputError(
                f"Cannot keep a checkpoint in {path}: {error}. Choose another file."
            ) from None

    def _prepare(self) -> None:
        run = self._database.execute
        ours = run("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID
        if not ours and run("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            raise ValueError("it holds something else")
        run("PRAGMA journal_mode = WAL")
        run("PRAGMA synchronous = NORMAL")
        run(f"PRAGMA application_id = {_APPLICATION_ID}")
        run("CREATE TABLE IF NOT EXISTS done (key BLOB PRIMARY KEY, checksum BLOB, result BLOB)")

    def __len__(self) -> int:
        with self._lock, contextlib.suppress(sqlite3.Error):
            return int(self._database.execute("SELECT count(*) FROM done").fetchone()[0])
        return 0

    def get(self, key: bytes) -> tuple[np.ndarray, ...] | None:
        """Give a stored result. A damaged one counts as missing, and so is computed again."""
        with self._lock, contextlib.suppress(sqlite3.Error, ValueError, TypeError):
            query = "SELECT checksum, result FROM done WHERE key = ?"
            for checksum, content in self._database.execute(query, (key,)).fetchall():
                if hashlib.sha256(key + content).digest() == checksum:
                    packed = msgspec.msgpack.decode(content, type=_Packed)
                    return tuple(np.frombuffer(b, t).reshape(s).copy() for t, s, b in packed)
        return None

    def put(self, key: bytes, arrays: Sequence[np.ndarray]) -> None:
        """Store a result. A full disk costs the checkpoint, not the job."""
        content = msgspec.msgpack.encode([(a.dtype.str, a.shape, a.tobytes()) for a in arrays])
        row = key, hashlib.sha256(key + content).digest(), content
        with self._lock, contextlib.suppress(sqlite3.Error):
            self._database.execute("INSERT OR REPLACE INTO done VALUES (?, ?, ?)", row)

    def close(self) -> None:
        """Finish with the file."""
        with self._lock:
            self._database.close()
