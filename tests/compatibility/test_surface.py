import json
import subprocess
import sys
from pathlib import Path

from tests.compatibility.surface import commands, surface

RECORDED = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))


def test_nothing_public_has_gone_or_changed():
    now = surface()
    assert {name: now.get(name) for name in RECORDED} == RECORDED


def test_what_is_new_has_been_recorded():
    assert not surface().keys() - RECORDED.keys(), "Run python -m tests.compatibility.record"


def test_every_help_has_an_example(cli):
    for name in commands():
        run = cli(*name.split()[1:], "--help")
        assert run.code == 0 and "Example" in run.out, name


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lastro", "--help"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "typer" in loaded and not loaded & {"jax", "numpy", "pandas", "matplotlib"}
