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

`lastro replicate [MODEL]` recomputes every published figure that lastro holds, and gives each
a verdict. A match counts only if it could have failed. Figures that guided a reconstruction, and
figures whose inputs we do not have, are therefore listed but not scored."""
MODELS = """\
**[Hyperinflation](hyperinflation-countries.md).** The prices are not the authors' own. An
estimate counts as reproduced if it is within one of our standard errors. Two Chilean equilibria
served to mend a misprint, and Peru's likelihood to interpret the belief reset, so they are targets.
Bolivia's likelihoods are not comparable, because our prices start thirteen years later.

**[The VAR](bvar.md).** We have three of the paper's six series and a different interest rate, and
it prints no prior. Our simulations can neither confirm nor contradict the paper's.

**[Fiscal policy](fiscal.md).** The dissertation prints its programs, so figures are held to the
third decimal or better. The "different data" are the rounded ratios behind its Table 3. The targets
are three calibrated ratios, and the deficit rows, whose formula was inferred from the rows
themselves. The date of its "long run" was also found by matching, but that is one choice for many
figures, and they are scored.

**[The asset seizure](olg.md).** The steady state reproduces, and most of the transition does
not. Our accounts of the seizure were chosen to give the paper's effects on impact, so those are
targets, as are the money stock and the real interest rate.

**[Foreign borrowing](borrowing.md).** The equations that the paper omits, and several parameters,
were fitted to its base case. The oil find, the scenarios for noncompetitive imports and the cap on
debt were inferred from their own figures. All those are targets. The other scenarios are the test,
with wide tolerances: 2% for a level, 0.25 points for a growth rate, and for a percent change, 0.5
points or a tenth of the change, whichever is more.

## Running it

The hyperinflation paper's tables 2 to 4 and the VAR's simulations need `--data DIR`, a folder with
`cpi_argentina.csv`, `cpi_bolivia.csv`, `cpi_brazil.csv`, `cpi_chile.csv`, `cpi_peru.csv` and
`brazil_var.csv` (columns `date`, `m1`, `igp_di_pct` and `overnight_pct`). The command names
whatever it skips.

The published figures are model-transcribed. [replication.csv](replication.csv) has every row, with
its tolerance and a note. `scripts/replication_page.py` generates both it and this page.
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
