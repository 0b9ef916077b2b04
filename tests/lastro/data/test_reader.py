import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lastro
from lastro.data.formats.grid import LIMITS


def test_examples(refusal):
    peru = lastro.read("example:peru")
    assert peru.name == "Peru" and peru.index.freqstr == "M"
    assert peru["1991-02"] == pytest.approx(100 * (8.09 / 7.39 - 1))
    assert lastro.read("example:colombia").attrs["notes"] == []
    assert "quarterly" in refusal("example:us")
    assert "Did you mean 'peru'" in refusal("example:peruu")


def test_the_window_counts_months_of_inflation(prices, percent, refusal):
    found = lastro.read(prices, start="1992-03", end=pd.Period("1993-01", "M"))
    np.testing.assert_allclose(found, percent["1992-03":"1993-01"], atol=1e-5)
    assert len(lastro.read(prices, start="1992", end=1993)) == 24
    assert "only from 1990-02" in lastro.read(prices, start="1980-01").attrs["notes"][0]
    assert "runs from 1990-02 to 1999-12" in refusal(prices, start="2005-01")
    assert "is after --to" in refusal(prices, start="1995-01", end="1994-01")
    for wrong in ("1990-13", "soon", "90-01", "", "1990.5.5.5"):
        assert "YYYY-MM" in refusal(prices, start=wrong)


def test_what_was_read_passes_again_but_not_after_arithmetic(prices, refusal):
    first = lastro.read(
        prices.drop(prices.index[50]).rename("CPI index, yoy"), fill=True, trust=True
    )
    for part in (first, first[10:13], first[:1]):
        again = lastro.read(part)
        pd.testing.assert_series_equal(again, part, check_exact=True)
        assert again.attrs["notes"] == first.attrs["notes"] != []
    wild = lastro.read(pd.Series([40.0, 90, 30, 400, 55] * 4, index=prices.index[:20]))
    assert "ambiguous" in refusal(wild / 100)
    np.testing.assert_allclose(lastro.read(wild / 100, kind="fraction"), wild)
    wild.iloc[3] = 200.0
    assert lastro.read(wild).iloc[3] == 200


def test_pandas_objects(percent):
    stamps = percent.to_timestamp(how="end")
    frame = pd.DataFrame({"when": stamps.index, "rate": percent.to_numpy()})
    for source in (
        stamps,
        stamps.tz_localize("America/Caracas"),
        percent.rename(index=str).astype("Float64"),
        percent.astype(str),
        percent.sample(frac=1, random_state=1),
        percent.set_axis(pd.MultiIndex.from_arrays([percent.index.year, percent.index.month])),
        frame,
        frame.reset_index(),
    ):
        pd.testing.assert_series_equal(lastro.read(source), percent, check_names=False)


@pytest.mark.parametrize("orient", ["records", "split", "index", "columns", "values", "table"])
def test_json_as_pandas_writes_it(write, percent, orient):
    frame = pd.DataFrame({"date": percent.index.astype(str), "rate": percent.to_numpy()})
    np.testing.assert_allclose(lastro.read(write(frame.to_json(orient=orient))), percent)
    if orient in ("split", "index", "columns"):
        indexed = frame.set_index("date").to_json(orient=orient)
        np.testing.assert_allclose(lastro.read(write(indexed)), percent)


def test_other_json(write, percent):
    rows = [(str(at), x) for at, x in percent.items()]
    for text in (
        json.dumps(dict(rows)),
        json.dumps({"date": [at for at, _ in rows], "rate": [x for _, x in rows]}),
        json.dumps({str(at.to_timestamp().value // 10**6): x for at, x in percent.items()}),
        json.dumps([{"page": 1}, [{"date": at, "value": x, "decimal": 1} for at, x in rows]]),
        json.dumps({"periods": [{"name": at, "values": [str(x)]} for at, x in rows]}),
        "\n".join(json.dumps({"date": at, "rate": x}) for at, x in rows),
    ):
        pd.testing.assert_series_equal(lastro.read(write(text)), percent, check_names=False)


@pytest.mark.parametrize(
    "text",
    [
        "2000-01,1.5\n2000-02,-2.5\n2000-03,3.5",
        "date   value\n2000-01   1.5\n2000-02  -2.5\n2000-03\t3.5\n",
        "sep=;\ndate;value\n2000-01;1,5*\n2000-02;−2,5\n2000-03;3,5 (p)\n",
        "date,value\n2000,\nEnero,1.5\nFebrero,(2.5)\nMarzo,3.5\n",
        "date,value\n2000 Jan,1.5\nFeb,-2.5\nMar,3.5\n",
        ",2000,,\n,Jan,Feb,Mar\nCPI,1.5,-2.5,3.5\n",
        '"value"\n"2000-01",1.5\n"2000-02",-2.5\n"2000-03",3.5\n',
        "March 2024\n\ndate,value,status\n2000-01,1.5,A\n2000-02,-2.5,A\n2000-03,3.5,P\n",
        "date,value\n1999-12-31T23:00:00Z,1.5\n2000-01-31T23:00:00Z,-2.5\n2000-02-29T23:00Z,3.5\n",
        "Year,Period,Value\n2000,M01,1.5\n2000,M02,-2.5\n2000,M03,3.5\n",
        "Año,Mes,Valor\n00,1,1.5\n00,2,-2.5\n00,3,3.5\n",
    ],
)
def test_small_odd_files(write, text):
    found = lastro.read(write(text))
    assert found.tolist() == [1.5, -2.5, 3.5] and str(found.index[0]) == "2000-01"


def test_a_long_file_with_numeric_codes_and_flags(write, refusal, prices):
    lines = ["FREQ,REF_AREA,UNIT_MEASURE,DECIMALS,TIME_PERIOD,OBS_VALUE,OBS_STATUS"]
    for area, unit, scale in (("AR", 628, 1), ("AR", 771, 2), ("PE", 628, 3)):
        lines += [
            f"M,{area},{unit},4,{at},{x**scale},{'AP'[at.month % 2]}" for at, x in prices.items()
        ]
    path = write("\n".join(lines))
    assert "There are 3 series" in refusal(path)
    np.testing.assert_allclose(lastro.read(path, country="ARG", column="628"), lastro.read(prices))
    assert "labelled with the country 'Chile'" in refusal(path, country="Chile")


def test_countries_that_do_not_overlap_are_not_spliced(write, refusal, percent):
    rows = (f"{'Peru' if at.year < 1995 else 'Chile'},{at},{x}\n" for at, x in percent.items())
    assert "--country" in refusal(write("country,date,value\n" + "".join(rows)))


def test_tables_side_by_side_keep_their_own_dates(write, percent):
    rows = (f"{at},{x},,{at + 7},{x}\n" for at, x in percent.items())
    found = lastro.read(write("date,a,,date,b\n" + "".join(rows)), column="b")
    assert str(found.index[0]) == "1990-08"


def test_sheets_and_cells_shown_as_percent(tmp_path, refusal, percent):
    book = openpyxl.Workbook()
    for sheet, scale in ((book.active, 1), (book.create_sheet("Core "), 2)):
        for at, x in percent.items():
            sheet.append([at.to_timestamp(), scale * x / 100])
            sheet.cell(sheet.max_row, 2).number_format = "0.00%"
    book.save(path := tmp_path / "book.xlsx")
    assert "--sheet" in refusal(path)
    np.testing.assert_allclose(lastro.read(path, sheet=1), percent)
    np.testing.assert_allclose(lastro.read(path, sheet="core"), 2 * percent)
    assert "Unknown sheet 'x'" in refusal(path, sheet="x")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"date,value\n", "Found no series"),
        (b"1.5\n2.5\n3.5\n", "Found no series"),
        (b"date,value\n2000-01,low\n2000-02,high\n", "2000-01 is 'low'"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (bytes(range(256)) * 9, "not a text file"),
        (b'{"2000-01": 1, "2000-01": 2}', "'2000-01' is given twice"),
        (b'[{"date": ', "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=range(11),
)
def test_files_that_hold_no_series(write, refusal, content, words):
    assert words in refusal(write(content))


def test_sources_that_are_not_data(refusal, tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    assert "is a folder" in refusal(tmp_path)
    assert "not a list" in refusal([1.0, 2.0])
    assert "needs dates" in refusal(pd.Series([1.0, 2.0]))


def test_limits(write, refusal, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    assert "the limit is 128 MiB" in refusal(tmp_path / "huge.csv")
    assert "2,000,000 rows" in refusal(write("a\n" * 2_000_001))
    assert "30,000,000 cells" in refusal(write("a," * 20_000 + "\n" + "a,b\n" * 2_000))
    monkeypatch.setitem(LIMITS, "bytes", 2**20)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**21)
    assert "1 MiB, unpacked" in refusal(write(packed.getvalue(), "book.xlsx"))


CELLS = [
    "",
    "date",
    "year",
    "Jan",
    "Feb",
    "Mar",
    "1990",
    "1990-01",
    "1990-02",
    "1990-03",
    "1990Q1",
    "01/02/03",
    "1990.1",
    "199001",
    "0",
    "1",
    "2",
    "-5",
    "1,5",
    "100",
    "1e300",
    "n.d.",
    "Peru",
]


@settings(max_examples=300)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8),
    kind=st.sampled_from([None, "index", "percent", "log"]),
)
def test_any_table_gives_finite_rates_or_a_refusal(rows, kind, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(";".join, rows)))
    try:
        found = lastro.read(path, kind=kind, fill=True, duplicates="last")
    except lastro.InputError:
        return
    assert len(found) and np.isfinite(found).all() and (found > -100).all()


def test_a_csv_needs_no_heavy_library():
    code = (
        "import sys, lastro; lastro.read('example:peru', seasonal=True); "
        "print({'jax', 'matplotlib', 'openpyxl', 'statsmodels', 'xlrd'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_spellings_of_one_country_and_a_stray_byte(write, percent):
    names = ["Perú", "PERU", "Peru.", "Peru\u0301"]
    rows = (f"{names[at.month % 4]},{at},{x}\nChile,{at},1\n" for at, x in percent.items())
    content = ("country,date,value\n" + "".join(rows)).encode() + b"Fuente: Bolet\xedn\n"
    assert lastro.read(write(content), country="PE").tolist() == percent.tolist()
