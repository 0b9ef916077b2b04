import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastro
from estimation.results.verdict import UNSCORED, judge

ROOT = Path(__file__).parents[2]
DOCUMENTED = pd.read_csv(ROOT / "docs/replication.csv")
STALE = "Regenerate the page: see scripts/replication_page.py."
# Reproduced figures that need no data. Regenerating the page does not lower these.
FLOORS = {"hyperinflation": 25, "fiscal": 366, "olg": 10, "borrowing": 88}
FLOOR_FROM_PERU = 13


def assert_documented(rows):
    """The manual has these figures, with the same values and verdicts."""
    found = pd.DataFrame(rows).astype({"ours": float}).set_index(["model", "figure"])
    wanted = DOCUMENTED.set_index(["model", "figure"]).loc[found.index]
    assert found["verdict"].tolist() == wanted["verdict"].tolist(), STALE
    for name in ("published", "ours", "tolerance"):
        np.testing.assert_allclose(found[name], wanted[name], rtol=2e-3, atol=1e-5, err_msg=STALE)


@pytest.mark.parametrize(
    ("ours", "reasons", "verdict", "note"),
    [
        (1.25, {}, "reproduced", ""),
        (1.3, {}, "not reproduced", ""),
        (1.3, {"otherwise": "misprint"}, "misprint", ""),
        (np.nan, {"target": "Fitted."}, "not reproduced", ""),
        (1.0, {"target": "Fitted."}, "calibration target", "Fitted."),
        (2.0, {"target": "Fitted."}, "calibration target", "Fitted. Even so, ours is outside"),
        (1.0, {"incomparable": "Other months."}, "not comparable", "Other months."),
    ],
)
def test_only_a_figure_that_could_have_failed_is_reproduced(ours, reasons, verdict, note):
    row = judge("Table 1: x", 1.0, ours, 0.25, **reasons)
    assert row["verdict"] == verdict and row["note"].startswith(note)


def test_the_manuals_page_is_made_from_its_table():
    page = runpy.run_path(str(ROOT / "scripts/replication_page.py"))["page"]
    assert page(DOCUMENTED) == (ROOT / "docs/replication.md").read_text(encoding="utf-8"), STALE


def test_without_data_the_rest_is_recomputed_as_documented(cli, tmp_path):
    found = cli("replicate", "--json", "--out", tmp_path).json
    assert_documented(found["rows"])
    needs_data = DOCUMENTED["model"].eq("bvar") | (
        DOCUMENTED["model"].eq("hyperinflation")
        & ~DOCUMENTED["figure"].str.contains("Table 5|as printed")
    )
    assert len(found["rows"]) == (~needs_data).sum(), STALE
    assert "cpi_peru.csv" in found["skipped"][0] and "brazil_var.csv" in found["skipped"][1]
    for row in found["rows"]:
        close = row["ours"] is not None and abs(row["ours"] - row["published"]) <= row["tolerance"]
        assert close == (row["verdict"] == "reproduced") or row["verdict"] in UNSCORED, row
    reproduced = Counter(row["model"] for row in found["rows"] if row["verdict"] == "reproduced")
    assert reproduced >= Counter(FLOORS)
    assert "not reproduced" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "name"), [("hyperinflation", "cpi_peru.csv"), ("bvar", "brazil_var.csv")]
)
@pytest.mark.slow
def test_with_data_more_is_recomputed_and_a_bad_file_is_named(shared, tmp_path, model, name):
    (tmp_path / name).symlink_to(shared(f"data/{name}"))
    (tmp_path / "cpi_chile.csv").touch()
    found = lastro.replicate(model, data=tmp_path)
    assert_documented(map(vars, found.rows))
    if model == "bvar":
        assert set(found.frame["verdict"]) == {"not comparable"}
        assert found.headline().startswith("0 of 0 scored")
    else:
        assert (found.frame["verdict"] == "reproduced").sum() >= FLOORS[model] + FLOOR_FROM_PERU
    assert ("cpi_chile.csv is empty" in found.skipped[0]) == (model == "hyperinflation")


def test_a_paper_with_nothing_to_recompute_says_so(cli, tmp_path):
    run = cli("replicate", "bvar", "--out", tmp_path)
    assert run.code == 0 and "0 of 0" in run.out and "Skipped" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"), [(["fiscl"], "Did you mean"), (["--data", "absent"], "not a folder")]
)
def test_refusals(cli, arguments, message):
    run = cli("replicate", *arguments)
    assert run.code == 2 and message in run.err
