import csv
import io
import os
from pathlib import Path

import pandas as pd
import pytest

import lastro
from lastro.reports.folder import check_writable, replace_contents
from lastro.reports.table_formats import to_csv, to_latex
from tests.hmm_inflation.reference import TOY, TOY_GROSS, as_percent

OLD = {"report.html": b"old", "result.json": b"old", "figures/old.png": b"old"}
NEW = {"report.html": b"new", "result.json": b"new", "tables/new.csv": b"new"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in files if p.name[0] != "."}


def test_a_new_result_replaces_the_old_and_spares_the_users_files(tmp_path):
    replace_contents(tmp_path, OLD)
    (tmp_path / "figures/mine.png").write_bytes(b"mine")
    replace_contents(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"figures/mine.png": b"mine"}


@pytest.mark.parametrize(("owner", "name", "calls"), [(os, "fsync", 4), (Path, "replace", 8)])
def test_a_failure_at_any_step_leaves_the_old_result(tmp_path, monkeypatch, owner, name, calls):
    replace_contents(tmp_path, OLD)
    original = getattr(owner, name)
    for failing in range(calls):
        count = iter(range(100))

        def flaky(*arguments, count=count, failing=failing):
            if next(count) == failing:
                raise OSError(28, "No space left on device")
            return original(*arguments)

        monkeypatch.setattr(owner, name, flaky)
        with pytest.raises(lastro.InputError, match="No space left"):
            replace_contents(tmp_path, NEW)
        assert contents(tmp_path) == OLD


def test_unusable_folders_are_refused_before_any_work(tmp_path):
    (tmp_path / "report.html").write_text("my own")
    with pytest.raises(lastro.InputError, match="not written by lastro"):
        check_writable(tmp_path)
    with pytest.raises(lastro.InputError, match="Cannot write"):
        check_writable(tmp_path / "report.html" / "inside")


def test_text_stays_text_in_tables():
    frame = pd.DataFrame({"=A1": [-1.5], "b": ["@SUM(1)"]}, index=[r"-x_1 \input{f} 5%"])
    rows = list(csv.reader(io.StringIO(to_csv(frame).decode())))
    assert rows == [["", "'=A1", "b"], [r"'-x_1 \input{f} 5%", "-1.5", "'@SUM(1)"]]
    assert rb"-x\_1 \textbackslash{}input\{f\} 5\% & -1.5" in to_latex(frame)


def test_a_name_stays_text_in_the_page(tmp_path):
    series = as_percent(TOY_GROSS).rename("<script>$x^$</script>")
    history = lastro.hyperinflation.filter(series, TOY, kind="percent")
    page = lastro.write_report(history, tmp_path).read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;$x^$" in page
    assert set(lastro.figures(history)) == {"history", "calibration"}
