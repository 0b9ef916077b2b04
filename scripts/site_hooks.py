"""Hooks for mkdocs: show the notebooks as pages, and typeset mathematics without JavaScript."""

import base64
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def _blocks(notebook: Path, images: dict[str, bytes]) -> Iterator[str]:
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
        for output in cell.get("outputs", ()):
            shown = output.get("data") or {"text/plain": output["text"]}
            if "image/png" in shown:
                name = f"{notebook.stem}-{len(images)}.png"
                images[name] = base64.b64decode("".join(shown["image/png"]))
                yield f"![The figure that the code above draws]({name})"
            elif "text/html" in shown:
                # The theme styles a table only if it has no class of its own.
                markup = re.sub("<table[^>]*>", "<table>", "".join(shown["text/html"]))
                yield f'<div class="output">{re.sub("(?s)<style.*?</style>", "", markup)}</div>'
            else:
                yield "```{.text .output}\n" + "".join(shown["text/plain"]).rstrip() + "\n```"
    yield f'<a href="{notebook.name}" download>Download this notebook</a>'


def on_files(files: Files, config: Any) -> Files:
    """Add a page for each notebook, from the outputs that it holds."""
    for notebook in Path(config.docs_dir, "tutorials").glob("*.ipynb"):
        images: dict[str, bytes] = {}
        page = "\n\n".join(_blocks(notebook, images))
        for name, content in {f"{notebook.stem}.md": page, **images}.items():
            files.append(File.generated(config, f"tutorials/{name}", content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point links to a notebook at its page."""
    return markdown.replace(".ipynb)", ".md)")


def _mathml(found: re.Match[str]) -> str:
    tag, latex = found[1], html.unescape(found[2]).replace("{aligned}", "{align*}")
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if unknown := re.search(r">(\\[a-zA-Z]+)<", mathml):
        raise ValueError(f"Cannot typeset {unknown[1]} in: {latex}")
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'


def on_page_content(content: str, **_: Any) -> str:
    """Turn LaTeX into MathML, which browsers draw themselves."""
    return _FORMULA.sub(_mathml, content)
