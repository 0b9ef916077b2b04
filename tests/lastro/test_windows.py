"""Two faults of `tempfile` on Windows, played on any system."""

import io
import os
import stat
from pathlib import Path

import pytest

import lastro
from estimation.runtime.cache import cache_folder
from lastro.reports.folder import check_writable, replace_contents


def test_a_folder_that_denies_access_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *arguments, **options):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setenv("LASTRO_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("LASTRO_NO_CACHE", raising=False)
    with monkeypatch.context() as windows:
        windows.setattr(io, "open", denied)
        windows.setattr(os, "open", denied)
        windows.setattr("tempfile._mkstemp_inner", pytest.fail)  # This is what retries.
        assert cache_folder("traced") is None
        with pytest.raises(lastro.InputError, match="Access is denied"):
            check_writable(tmp_path)
    assert len(tries) == 2


@pytest.mark.skipif(os.name == "nt", reason="reads POSIX modes")
def test_a_report_is_never_staged_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows a file inherits the rights of the folder in which it was made, and keeps them."""
    shared, modes, replace = tmp_path / "shared", set(), Path.replace

    def watched(path, target):
        modes.update(stat.S_IMODE(p.stat().st_mode) for p in path.parents if shared in p.parents)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", watched)
    mask = os.umask(0o022)
    try:
        replace_contents(shared, {"report.html": b"", "tables/a.csv": b""})
    finally:
        os.umask(mask)
    assert modes == {0o755}
