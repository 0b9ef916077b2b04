"""Archives, Stata, Parquet, and the flaws of workbooks."""

import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import lastro
from lastro.data.formats.grid import LIMITS


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(rows, state="visible"):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    sheet.sheet_state = state
    for row in rows:
        sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_archives(write, refusal, percent):
    content = write(percent).read_bytes()
    found = lastro.read(write(gzip.compress(content), "peru.csv.gz"))
    assert found.equals(percent) and found.name == "peru"
    clutter = {"notes.pdf": b"%PDF", "__MACOSX/._a.csv": content, "about.txt": "Prices"}
    book = workbook([str(at), x] for at, x in percent.items())
    for member in ({"in/a.csv": content}, {"a.xlsx": book}):
        found = lastro.read(write(zipped(clutter | member), "a.zip"))
        assert found.equals(percent) and found.attrs["notes"] == []
    two = write(zipped({"a.csv": content, "b.csv": write(percent + 1).read_bytes()}), "two.zip")
    assert "--sheet" in refusal(two) and "[b.csv]" in refusal(two)
    np.testing.assert_allclose(lastro.read(two, sheet="b.csv"), percent + 1)
    damaged = write(zipped({"a.csv": content, "b.xlsx": b"PK\x03\x04"}), "two.zip")
    assert "b.xlsx in two.zip cannot be opened" in lastro.read(damaged).attrs["notes"][0]


def test_archives_that_are_refused(write, refusal, monkeypatch, percent):
    content = write(percent).read_bytes()
    monkeypatch.setitem(LIMITS, "bytes", 2**16)
    for packed, words in (
        (gzip.compress(content * 100), "unpacked"),
        (zipped({f"{n}.csv": content * 10 for n in range(10)}), "unpacked"),
        (zipped({f"{n}": "" for n in range(201)}), "over 200 files"),
        (gzip.compress(gzip.compress(content)), "archive inside an archive"),
        (gzip.compress(content)[:-30], "cut short"),
        (zipped({}), "empty archive"),
        (zipped({"mimetype": "ods", "content.xml": "<a/>"}), "in another format"),
    ):
        assert words in refusal(write(packed))


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, refusal, percent, version):
    rates = percent.to_numpy(dtype="float32")
    frame = pd.DataFrame({"t": percent.index.to_timestamp(), "a": rates, "b": rates})
    labels = {"t": "Month", "b": "Inflation, year on year"}
    options = {"convert_dates": {"t": "tm"}, "variable_labels": labels, "version": version}
    frame.to_stata(path := tmp_path / "a.dta", write_index=False, **options)
    assert lastro.read(path, column="a").equals(percent)
    assert "labelled as year-on-year" in refusal(path, column="b")
    assert list(lastro.read_table(path)) == ["a", "b"]
    path.write_bytes(path.read_bytes()[:200])
    assert "cannot be opened as a Stata file" in refusal(path)


def test_parquet(tmp_path, refusal, monkeypatch, percent):
    path = tmp_path / "a.parquet"
    for frame in (percent.to_frame("a"), percent.to_timestamp().rename("a").reset_index()):
        frame.to_parquet(path)
        assert lastro.read(path).equals(percent)
    monkeypatch.setitem(LIMITS, "rows", 100)
    assert "limit is 100 rows" in refusal(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "pip install pyarrow" in refusal(path)


def test_a_hidden_sheet_is_named(write, tmp_path, percent):
    rows = [[str(at), x] for at, x in percent.items()]
    old = xlwt.Workbook()
    old.add_sheet("Read me")
    (sheet := old.add_sheet("Data")).visibility = 1
    for (row, column), cell in np.ndenumerate(np.array(rows, dtype=object)):
        sheet.write(row, column, cell)
    old.save(tmp_path / "old.xls")
    for path in (write(workbook(rows, "hidden")), tmp_path / "old.xls"):
        for reader in (lastro.read, lastro.read_table):
            assert reader(path).attrs["notes"] == ["The data come from the hidden sheet 'Data'."]


def test_a_date_out_of_range_spoils_only_its_cell(tmp_path, percent):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="mmm-yy")
    sheet = book.add_sheet("Data")
    for row, (at, x) in enumerate(percent.items()):
        sheet.write(row, 0, at.to_timestamp(), dated)
        sheet.write(row, 1, x)
    book.add_sheet("Notes").write(0, 0, 1e12, dated)
    book.save(path := tmp_path / "a.xls")
    assert lastro.read(path).equals(percent)


def test_formulas_that_were_never_calculated(write, refusal, percent):
    cause = "with no saved value, the first in"
    values = workbook([str(at), f"={x}*1"] for at, x in percent.items())
    assert f"120 formulas {cause} B1" in refusal(write(values))
    dates = workbook([f"=DATE({at.year},{at.month},1)", x] for at, x in percent.items())
    assert f"{cause} A1" in refusal(write(dates), lastro.read_table)
    last = workbook([str(at), x if at.year < 1999 else "=B1"] for at, x in percent.items())
    assert f"12 formulas {cause} B109" in lastro.read(write(last)).attrs["notes"][0]

    def with_saved(value):
        book = zipfile.ZipFile(io.BytesIO(last))
        parts = {name: book.read(name).decode() for name in book.namelist()}
        saved = {
            name: xml.replace("<v />", "<v></v>").replace("<v></v>", f"<v>{value}</v>")
            for name, xml in parts.items()
        }
        return lastro.read(write(zipped(saved)), kind="percent")

    assert len(with_saved(0)) == 108
    assert len(with_saved(2.5)) == 120 and with_saved(2.5).attrs["notes"] == []
