"""Run the manual's examples, page by page, each in an empty folder.

A `python` block runs, and so does each `lastro` line of a `bash` block. A block with a title is
saved under that name. Other blocks need a user's file, the network or a minute of sampling.
"""

import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest

from scripts.notebooks import NOTEBOOKS, executed

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="([\w.]+)")?\n(.*?)^```', re.M | re.S)
PAGES = {
    page.stem: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := BLOCK.findall(page.read_text(encoding="utf-8")))
    and any(kind == "python" or (kind == "bash" and "lastro " in text) for kind, _, text in blocks)
}


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for kind, title, text in PAGES[page]:
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif kind == "python":
            Path("example.py").write_text(text, encoding="utf-8")
            names = runpy.run_path("example.py", names)
        elif kind == "bash":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("lastro "):
                    run = cli(*shlex.split(line, comments=True)[1:])
                    assert run.code == 0, f"{line}\n{run.err}"


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_runs_and_holds_its_outputs(name):
    def shape(notebook):
        """What each cell shows, apart from digits that differ between processors."""
        outputs = [o for cell in notebook.cells for o in cell.get("outputs", ())]
        return [sorted(o.data) if "data" in o else o.name for o in outputs]

    stored = nbformat.read(NOTEBOOKS[name], as_version=4)
    assert shape(executed(NOTEBOOKS[name])) == shape(stored), "run scripts/notebooks.py"
    assert any("image/png" in kinds for kinds in shape(stored))
    assert str(ROOT) not in nbformat.writes(stored)


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+)\.md", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {page.stem for page in (ROOT / "docs").glob("*.md")} - {"index"}
