"""Write the manual's replication page, and the table behind it, from a saved scoreboard.

lastro replicate --data DIR --out scoreboard
python scripts/replication_page.py scoreboard
"""

import sys
from pathlib import Path

import pandas as pd

import lastro
from estimation.results.verdict import REPRODUCED, UNSCORED, VERDICTS
from lastro._replication.scoreboard import count_verdicts

DOCS = Path(__file__).resolve().parents[1] / "docs"
OPENING = """\
# Do the papers reproduce?

`lastro replicate [MODEL]` recomputes every published figure that lastro holds, and shows it
beside ours with a tolerance and a verdict. A match counts only if it could have failed. Figures
that guided a reconstruction, and figures whose inputs we do not have, are therefore listed but
not scored."""
MODELS = """\
**[Hyperinflation](hyperinflation-countries.md).** The prices are not the authors' own files. An
estimate counts as reproduced if it is within one of our standard errors. Three figures are
targets: a misprinted Chilean parameter was inferred from two equilibria, and the paper's belief
reset was read so as to give its likelihood for Peru. Bolivia's likelihoods are not comparable,
because our prices start thirteen years later than the paper's.

**[The VAR](bvar.md).** Three of the paper's six series can still be had, the interest rate is a
different one, and the paper prints no prior. Our simulations are the same kind of exercise, but
they can neither confirm nor contradict the paper's.

**[Fiscal policy](fiscal.md).** The dissertation prints its programs, so figures are held to the
third decimal or better. The gaps put down to different data are all in its Table 3, whose
program starts from rounded ratios. The targets are three calibrated ratios, and the deficit
rows of Tables 3 and 4, whose formula had to be inferred from the rows themselves. The date of
the paper's "long run", year 60, was also found by matching; it is one choice for many figures,
and those are scored.

**[The asset seizure](olg.md).** The steady state reproduces, and most of the transition does
not. The paper gives no accounts of the seizure. Ours were chosen to give its effects on impact,
so those are targets, as are the money stock and the real interest rate.

**[Foreign borrowing](borrowing.md).** The paper omits part of its model. The missing equations
and several parameters were fitted to its base case, the oil find's path was inferred from that
scenario, and the cap on debt was read from one figure. All those figures are targets. The other
scenarios are the test, with wide tolerances: 2% for a level, 0.25 points for a growth rate, and
for a percent change, 0.5 points or a tenth of the change, whichever is more.

## Running it

The hyperinflation paper's tables 2 to 4 and the VAR's simulations need `--data DIR`, and a few
minutes. That folder holds `cpi_argentina.csv`, `cpi_bolivia.csv`, `cpi_brazil.csv`,
`cpi_chile.csv`, `cpi_peru.csv` and `brazil_var.csv` (columns `date`, `m1`, `igp_di_pct` and
`overnight_pct`). The command names any figures that it skips for want of a file, and `--out
DIR` writes a report.

The published figures are model-transcribed. [replication.csv](replication.csv) has every row,
with its tolerance and a note, and `scripts/replication_page.py` generates this page from it.
"""


def markdown(rows: list[list[object]]) -> str:
    """Write a table whose first row is its header."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def page(figures: pd.DataFrame) -> str:
    """Count the verdicts on each paper."""
    counts = count_verdicts(figures, [figures["model"]])
    scored = counts.drop(columns=list(UNSCORED)).sum(axis=1)
    score = (counts[REPRODUCED].astype(str) + " of " + scored.astype(str)).where(scored > 0)
    counts[REPRODUCED] = score.fillna("not scored")
    header: list[object] = ["Model", *map(str.capitalize, counts)]
    table = markdown([header, *counts.reset_index().to_numpy().tolist()])
    meanings = markdown([["Verdict", "Meaning"], *map(list, VERDICTS.items())])
    return "\n\n".join([OPENING, table, meanings, "## What each score rests on", MODELS])


if __name__ == "__main__":
    frame = lastro.load(sys.argv[1]).frame
    frame.to_csv(DOCS / "replication.csv", index=False, float_format="%.7g")
    (DOCS / "replication.md").write_text(page(frame), encoding="utf-8")
