"""Run the tutorials' notebooks and store their outputs.

python scripts/notebooks.py [NAME ...]
"""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = {p.stem: p for p in sorted(Path(__file__).parents[1].glob("docs/tutorials/*.ipynb"))}


def executed(path: Path) -> nbformat.NotebookNode:
    """Run a notebook in an empty folder, and keep what does not depend on the machine."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            kernel_name="python3",
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        ).execute()
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}
    }
    for cell in notebook.cells:
        if cell.cell_type == "code":  # Standard error has only progress.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


if __name__ == "__main__":
    for name in sys.argv[1:] or NOTEBOOKS:
        nbformat.write(executed(NOTEBOOKS[name]), NOTEBOOKS[name])
