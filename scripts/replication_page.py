"""Write the manual's replication page, and the table behind it, from a saved scoreboard.

lastro replicate --data DIR --out scoreboard
python scripts/replication_page.py scoreboard
"""

import sys
from pathlib import Path

import pandas as pd

import lastro
from lastro._replication.scoreboard import VERDICTS, count_verdicts, source_of

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = {"hyperinflation": "hyperinflation-countries"}
OPENING = """\
# Do the papers reproduce?

`lastro replicate [MODEL]` recomputes every published figure that lastro holds. It shows each beside
ours, with a tolerance and a verdict; `--out DIR` writes them all as a report. The hyperinflation
paper's tables 2 to 4 and the VAR's simulations need `--data DIR`, and a few minutes. That folder
holds `cpi_argentina.csv`, `cpi_bolivia.csv`, `cpi_brazil.csv`, `cpi_chile.csv`, `cpi_peru.csv` and
`brazil_var.csv` (columns `date`, `m1`, `igp_di_pct` and `overnight_pct`). Without one of them, the
command says what it skipped.

No model was tuned to match a figure, though the papers' base cases guided the two reconstructions,
`olg` and `borrowing`. The published figures are model-transcribed. `scripts/replication_page.py`
generates this page; [replication.csv](replication.csv) has every row, with its tolerance.
"""


def markdown(rows: list[list[object]]) -> str:
    """Write a table whose first row is its header."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def page(figures: pd.DataFrame) -> str:
    """Count the verdicts in each table of each paper."""
    parts = [OPENING.rstrip(), markdown([["Verdict", "Meaning"], *map(list, VERDICTS.items())])]
    for model, rows in figures.groupby("model", sort=False):
        counts = count_verdicts(rows, [source_of(rows)])
        counts.loc["All"] = counts.sum()
        table = markdown([["Source", *counts.columns], *counts.reset_index().to_numpy().tolist()])
        link = f"[The model's page]({PAGES.get(model, model)}.md) discusses the differences."
        parts += [f"## {model}", table, link]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    frame = lastro.load(sys.argv[1]).frame
    frame.to_csv(DOCS / "replication.csv", index=False, float_format="%.7g")
    (DOCS / "replication.md").write_text(page(frame), encoding="utf-8")
