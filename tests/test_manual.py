"""Run the manual's examples, page by page, each in an empty folder.

A `python` block runs, and so does each `lastro` line of a `bash` block. A block with a title is
saved under that name. Other blocks need a user's file, the network or a minute of sampling.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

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


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+)\.md", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {page.stem for page in (ROOT / "docs").glob("*.md")} - {"index"}
