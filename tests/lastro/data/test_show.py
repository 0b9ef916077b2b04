import pandas as pd
import pytest

import lastro


def test_json_and_the_reading_on_standard_error(cli):
    run = cli("data", "show", "example:peru", "--from", "1991-02", "--to", "1991-04", "--json")
    shown = run.json
    assert (shown["first"], shown["last"], shown["kind"]) == ("1991-02", "1991-04", "index")
    assert shown["percent"]["1991-02"] == pytest.approx(100 * (8.09 / 7.39 - 1))
    assert run.err.startswith("Read example:peru as a price index: 3 months")


def test_notes_are_warnings_and_refusals_exit_with_2(cli, write, percent):
    path = write(percent.drop(percent.index[5]))
    refused = cli("data", "show", path)
    assert (refused.code, refused.out) == (2, "") and "1990-06 is missing" in refused.err
    assert "Warning: Filled 1 month" in cli("data", "show", path, "--fill").out


def test_a_report_keeps_names_as_text_and_can_be_read_back(cli, tmp_path, percent):
    name = "=<script>$x_{1$ & \\input</script>"
    pd.DataFrame({name: percent, "b": percent}).to_csv(path := tmp_path / "names.csv")
    run = cli("data", "show", path, "--column", name, "--out", out := tmp_path / "out")
    assert run.code == 0 and name in run.out
    page = (out / "report.html").read_text()
    assert "&lt;script&gt;" in page and "<script>$x" not in page
    assert (out / "figures" / "inflation.png").exists()
    assert lastro.load(out).series.tolist() == percent.tolist()
    assert lastro.read(out / "result.json").tolist() == percent.tolist()
    assert lastro.read(out / "tables" / "inflation.csv").tolist() == percent.tolist()
