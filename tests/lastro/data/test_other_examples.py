"""Further forms of each kind of file that was once misread, or left its user stuck."""

import bz2
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import lastro

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
FISCAL = MONTHS[6:] + MONTHS[:6]


def text(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def column(series, title="", heading="CPI", date=str):
    return text([[title], ["date", heading], *([date(at), x] for at, x in series.items())])


def by_years(series, months=MONTHS, year=str):
    years = series.to_numpy().reshape(-1, 12)
    return [["Year", *months], *([year(1990 + at), *row] for at, row in enumerate(years))]


def assert_reads(found, percent):
    assert list(found.index) == list(percent.index) and found.attrs["notes"] == []
    np.testing.assert_allclose(found, percent, atol=1e-5)


@pytest.mark.parametrize(
    "base",
    ["Prev. month", "The same period last month", "t-1", "prethodni mjesec", "Tháng trước"],
)
def test_more_words_for_the_month_before(write, percent, base):
    assert_reads(lastro.read(write(column(100 + percent[:14], f"{base} = 100"))), percent[:14])


@pytest.mark.parametrize(
    ("base", "words"),
    [
        *((base, "set against the year before") for base in ("CPPY", "t-12", "previous December")),
        ("Geçen yılın aynı ayı", "set against the year before"),
        ("mwaka uliopita", "names no date"),
    ],
)
def test_a_base_a_year_before_under_rising_inflation(write, refusal, percent, base, words):
    rising = pd.Series(np.linspace(105, 160, 20).round(1), percent.index[:20])
    assert words in refusal(write(column(rising, f"{base} = 100")))


@pytest.mark.parametrize("before", ["previous month", "same month of the previous year"])
def test_a_title_that_lists_an_index_and_its_changes_gives_no_base(write, prices, percent, before):
    path = write(column(prices, f"Price index and change on the {before}", "Index"))
    assert_reads(lastro.read(path), percent[1:])


@pytest.mark.parametrize("label", ["ggü. Vj. in %", "TÜFE yıllık", "12-mo % change", "y-on-y"])
def test_more_year_on_year_labels(write, refusal, percent, label):
    assert "labelled as year-on-year" in refusal(write(percent[:18], header=label))


@pytest.mark.parametrize("form", ["FY {0:02}-{1:02}", "{0:02}/{1:02}", "19{0}-{1:02} FY"])
def test_fiscal_years_of_two_digits(write, percent, form):
    rows = by_years(percent, FISCAL, lambda year: form.format(year % 100, (year + 1) % 100))
    assert_reads(lastro.read(write(text(rows))), percent.set_axis(percent.index + 6))


def test_fiscal_years_newest_first_or_with_numbered_months(write, refusal, percent):
    header, *rows = by_years(percent, FISCAL)
    path = write(text([header, *rows[::-1]]))
    assert "--fiscal-year start" in refusal(path)
    assert_reads(lastro.read(path, fiscal_year="end"), percent.set_axis(percent.index - 6))
    rows = [["Fiscal year", "Month", "CPI"], *([at.year, at.month, x] for at, x in percent.items())]
    assert "its years are fiscal" in refusal(write(text(rows)))


@pytest.mark.parametrize("code", [-9, 99, 99.9, -32768, 2147483647, 1e10, -1e20])
def test_codes_that_could_be_data(refusal, percent, code):
    table = pd.DataFrame({"rate": percent.rolling(12, min_periods=1).mean(), "dummy": 0.0})
    table.iloc[40] = code
    assert "code for a missing value" in refusal(table, lastro.read_table)
    assert lastro.read_table(table, columns="dummy").attrs["notes"] == []


@pytest.mark.parametrize("form", ["{} Kč", "Rs. {}", "CAD {}", "{}円", "฿{}", "{} ₫", "R {}"])
def test_more_currencies(write, prices, form):
    table = lastro.read_table(write(prices.map(form.format)))
    np.testing.assert_allclose(table["value"], prices)


@pytest.mark.parametrize("form", ["{0}Q0{1}", "{0}K{1}", "{0}-Ç{1}", "{1}. Vj. {0}", "{1} кв. {0}"])
def test_more_quarters(write, percent, form):
    series = percent[:20].set_axis(pd.period_range("1990Q3", periods=20, freq="Q"))
    path = write(column(series, date=lambda at: form.format(at.year, at.quarter)))
    assert list(lastro.read_table(path).index) == list(series.index)


@pytest.mark.parametrize("rows", [slice(0, 24), slice(48, 66), slice(96, 120)])
def test_a_short_stretch_of_copied_quarters(refusal, prices, rows):
    prices.iloc[rows] = prices.where(prices.index.month % 3 == 1).ffill().iloc[rows]
    assert "quarterly data copied" in refusal(prices)


def test_eras_and_months_that_cannot_follow_a_year(write, percent):
    path = write(column(percent, date=lambda at: f"平成{at.year - 1988}年{at.month}月"))
    assert_reads(lastro.read(path), percent)
    rows = by_years(percent, [f"Tháng {month}" for month in range(1, 13)])
    assert_reads(lastro.read(write(text(rows))), percent)


def test_a_section_title_with_its_unit_beside_it(write, prices, percent):
    rows = [["Table 1. Index", "1989=100"], *by_years(prices), []]
    path = write(text([*rows, ["Table 2. Monthly change", "Unit: %"], *by_years(percent)]))
    assert_reads(lastro.read(path, column="index"), percent[1:])
    assert_reads(lastro.read(path, column="monthly change"), percent)


@pytest.mark.parametrize("last", ["1999 a)", "1999 ( * )", "1999 (a)(b)", "(*) 1999", "1999 ??"])
def test_a_marked_year_never_passes_for_the_one_before(write, percent, last):
    years = {at.year: last if at.year == 1999 else at.year for at in percent.index}
    rows = [[years.pop(at.year, ""), MONTHS[at.month - 1], x] for at, x in percent.items()]
    found = lastro.read(write(text([["Year", "Month", "CPI"], *rows])))
    if "?" in last:
        assert str(found.index[-1]) == "1998-12" and "no readable date" in found.attrs["notes"][0]
    else:
        assert_reads(found, percent)


def test_the_files_of_an_archive(write, refusal, percent):
    def zipped(files):
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, written in files.items():
                archive.writestr(name, written)
        return write(content.getvalue(), "data.zip")

    data, about = column(percent), "Table,Start,End,Dimensions\nCPI,1990-01-01,1999-12-01,3\n"
    assert_reads(lastro.read(zipped({"cpi.csv": data, "about.csv": about})), percent)
    assert_reads(lastro.read(zipped({"x/a.csv": about, "x/b.csv": data}), sheet="b"), percent)
    assert "year-on-year" in refusal(zipped({"cpi_yoy.csv": data}))
    assert "Unpack it first" in refusal(write(bz2.compress(data.encode())))
