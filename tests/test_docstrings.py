"""Every example in a docstring runs, and prints what it says."""

import doctest
import importlib
import math
from pathlib import Path

import pandas as pd
import pytest

import lastro

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("bvar", "dge", "estimation", "hmm_inflation", "lastro")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"lastro": lastro, "math": math, "pd": pd}
    outcome = doctest.testmod(importlib.import_module(name), globs=names, verbose=False)
    assert outcome.attempted and not outcome.failed
