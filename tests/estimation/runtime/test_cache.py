"""Stored work is found only by the code that made it, and the cache stays whole and bounded."""

import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

import estimation
from estimation.runtime import cache, fingerprints, trace_cache

KERNEL = """
from typing import NamedTuple
from estimation.runtime.jit import quick_jit
class Answer(NamedTuple):
    value: float
def scaled(x):
    from bvar.factor import FACTOR
    return Answer(FACTOR * x)
kernel = quick_jit(scaled, remember=Answer)
"""
UPGRADE = "open('bvar/factor.py', 'w').write('FACTOR = {}')"


def test_an_edit_changes_the_key_and_an_upgrade_under_a_session_stores_nothing(tmp_path):
    shutil.copytree(Path(estimation.__file__).parent, tmp_path / "estimation")
    (tmp_path / "bvar").mkdir()
    for name, text in {"__init__": "", "kernel": KERNEL, "factor": "FACTOR = 2"}.items():
        (tmp_path / "bvar" / f"{name}.py").write_text(text)

    def run(*lines):
        """Give the kernel's answer in a new process, and the count of traces then stored."""
        script = "\n".join(["from bvar.kernel import kernel", *lines, "print(kernel(1.0).value)"])
        variables = {"LASTRO_CACHE_DIR": "cache", "LASTRO_NO_CACHE": "", "LASTRO_PLAIN": ""}
        said = subprocess.check_output(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, env=os.environ | variables
        )
        return float(said), len(list(tmp_path.glob("cache/traced/*")))

    assert run() == (2, 1)
    (tmp_path / "bvar" / "factor.py").write_text("FACTOR = 3")
    assert run() == (3, 2)
    # The old program must not be stored under the new key, nor the new one under the old.
    assert run("import bvar.factor", UPGRADE.format(40)) == (3, 2)
    first_use = "from estimation.runtime import source; source.digest('bvar')"
    assert run(first_use, UPGRADE.format(500)) == (500, 2)


def test_the_key_follows_the_libraries_that_kernels_call(monkeypatch):
    assert fingerprints._LIBRARIES["blackjax"] == pytest.importorskip("blackjax").__version__
    keys = {fingerprints.fingerprint(cache.unpacks, ())}
    for name in ("blackjax", "optax", "jax"):
        monkeypatch.setitem(fingerprints._LIBRARIES, name, "99")
        keys.add(fingerprints.fingerprint(cache.unpacks, ()))
    assert len(keys - {None}) == 4
    monkeypatch.setitem(fingerprints._AT_IMPORT, "blackjax", "0.1")
    assert not fingerprints.code_is_unchanged()


def test_another_device_costs_no_digest(monkeypatch):
    monkeypatch.setattr(trace_cache, "current_kind", lambda: "other")
    monkeypatch.setattr(trace_cache, "fingerprint", pytest.fail)
    assert trace_cache._entry(cache.unpacks, (), "") is None


def test_the_oldest_and_the_damaged_entries_go_and_other_files_stay(tmp_path, monkeypatch):
    whole = zlib.compress(bytes(range(256)))
    monkeypatch.setattr(cache, "LARGEST_FOLDER_BYTES", 3 * len(whole))
    files = {"mine": whole, "a-cache": whole, "b-cache": whole, "c-cache": whole}
    files |= {"d-cache": whole[:-1], "e-cache": b""}
    for second, (name, content) in enumerate(files.items()):
        (tmp_path / name).write_bytes(content)
        os.utime(tmp_path / name, (1e9 + second, 1e9 + second))
    os.utime(tmp_path / "a-cache", (1.1e9, 1e9))  # Written first, but read since.
    cache.before_writing(tmp_path, "*-cache", cache.unpacks)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["a-cache", "c-cache", "mine"]
