"""Months in many languages, fiscal years, stacked tables, and misleading frequencies."""

import calendar
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lastro

ENGLISH = list(calendar.month_abbr)[1:]
# Written out here, and not taken from the locale data that the reader uses.
MONTHS = {
    "cp1252": "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "latin-1": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "ascii": "gen feb mar apr mag giu lug ago set ott nov dic",
    "utf-16": "januari februari maart april mei juni juli augustus september oktober november "
    "december",
    "cp1254": "OCAK ŞUBAT MART NİSAN MAYIS HAZİRAN TEMMUZ AĞUSTOS EYLÜL EKİM KASIM ARALIK",
    "cp1251": "янв фев мар апр май июн июл авг сен окт ноя дек",
    "cp1250": "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik "
    "listopad grudzień",
    "utf-8-sig": "siječanj veljača ožujak travanj svibanj lipanj srpanj kolovoz rujan listopad "
    "studeni prosinac",
    "utf-8": "يناير فبراير مارس ابريل مايو يونيو يوليو اغسطس سبتمبر اكتوبر نوفمبر ديسمبر",
    "cp932": " ".join(f"{month}月" for month in range(1, 13)),
    "utf-32": "I II III IV V VI VII VIII IX X XI XII",
}


def text(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


def years_down(series, names=ENGLISH):
    return [["", *names], *([year, *part] for year, part in series.groupby(series.index.year))]


def shapes(series, names=ENGLISH):
    """Lay out a series in each way that names its months."""
    named = [(at.year, names[at.month - 1], x) for at, x in series.items()]
    return {
        "calendar": years_down(series, names),
        "turned": [*map(list, zip(*years_down(series, names), strict=True))],
        "apart": [["y", "m", "CPI"], *named],
        "joined": [["date", "CPI"], *([f"{y} {m}", x] for y, m, x in named)],
        "across": [["item", *(f"{y} {m}" for y, m, _ in named)], ["CPI", *series]],
    }


@pytest.mark.parametrize("encoding", MONTHS)
def test_month_names(write, percent, encoding):
    for rows in shapes(percent[:24], MONTHS[encoding].split()).values():
        found = lastro.read(write(text(rows).encode(encoding)), kind="percent")
        assert found.equals(percent[:24]) and found.attrs["notes"] == []


@pytest.mark.parametrize(
    "form", ["{y}年{m}月", "{y}年{m:02}月份", "{y}년 {m}월", "{y}年{m}月1日", "Tháng {m}/{y}"]
)
def test_dates_that_spell_their_units(write, percent, form):
    rows = [[form.format(y=at.year, m=at.month), x] for at, x in percent.items()]
    assert lastro.read(write(text(rows))).equals(percent)


def test_locale_data_are_loaded_only_when_needed(write, percent):
    paths = [str(write(text(rows), shape)) for shape, rows in shapes(percent).items()]
    code = f"import sys, lastro; [*map(lastro.read, {paths})]; print('babel' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def fiscal_shapes(series, opening, label):
    """Lay out whole fiscal years, each under the `label` of its first calendar year."""
    rows = [(label((at - opening + 1).year), ENGLISH[at.month - 1], x) for at, x in series.items()]
    years = [rows[at : at + 12] for at in range(0, len(rows), 12)]
    table = [["Year", *(r[1] for r in years[0])], *([y[0][0], *(r[2] for r in y)] for y in years)]
    headed = [line for year in years for line in ([year[0][0]], *(row[1:] for row in year))]
    return table, [*zip(*table, strict=True)], rows, rows[::-1], headed


@pytest.mark.parametrize("opening", [4, 7, 10])
@pytest.mark.parametrize("first", [1998, 2001, 2018])
def test_fiscal_years(write, refusal, percent, opening, first):
    series = percent[:36].set_axis(pd.period_range(f"{first}-{opening}", periods=36, freq="M"))
    for label in (lambda y: f"{y}-{(y + 1) % 100:02}", lambda y: f"FY {y}/{y + 1}*"):
        for rows in fiscal_shapes(series, opening, label):
            assert lastro.read(write(text(rows)), kind="percent").equals(series)
    for named, label in (("start", str), ("end", lambda y: f"FY{y + 1}")):
        for rows in fiscal_shapes(series, opening, label):
            assert "--fiscal-year start if" in refusal(write(text(rows)))
            assert lastro.read(write(text(rows)), fiscal_year=named, kind="percent").equals(series)


def test_fiscal_quarters_that_do_not_say_when_they_begin(write, refusal):
    rows = [["Year", "Q1", "Q2", "Q3", "Q4"], ["2018-19", 1, 2, 3, 4], ["2019-20", 5, 6, 7, 8]]
    assert "does not show in which month" in refusal(write(text(rows)), lastro.read_table)


@pytest.mark.parametrize("shape", ["calendar", "turned", "apart", "joined", "across"])
@pytest.mark.parametrize("own_header", [False, True])
def test_stacked_tables(write, refusal, prices, percent, shape, own_header):
    parts = {"Index": prices, "Monthly change (%)": percent, "Annual change (%)": percent + 30}
    rows = [["Consumer prices"], []]
    for title, series in parts.items():
        header, *body = shapes(series)[shape]
        top = [[title], header] if own_header else [header] * (title == "Index") + [[title]]
        rows += [*top, *body, ["Source: the statistics office"], []]
    path = write(text(rows))
    assert all(title in refusal(path) for title in parts)
    np.testing.assert_allclose(lastro.read(path, column="index"), percent[1:], atol=1e-5)
    assert lastro.read(path, column="change monthly").equals(percent)
    assert "labelled as year-on-year" in refusal(path, column="annual")


def test_stacked_tables_keep_their_own_dates(write, percent):
    rows = []
    for region, series in {"North": percent[:30], "South": percent[50:70]}.items():
        rows += [[region, *series.index], ["All items", *series], ["Food", *(series + 1)], []]
    found = lastro.read(write(text(rows)), column="all items south", kind="percent")
    assert found.equals(percent[50:70])


def test_a_table_wrapped_into_blocks_is_one_series(write, percent):
    rows = []
    for _, series in percent.groupby(percent.index.year):
        rows += [["Item", *series.index], ["All items", *series], ["Food", *(series + 1)], []]
    assert lastro.read(write(text(rows)), column="all items").equals(percent)


def test_percent_of_the_month_before_above_percent_of_december(write, percent):
    header, *body = shapes((100 + percent / 4).round(4), MONTHS["cp1251"].split())["turned"]
    rows = [["Индексы потребительских цен"], ["на конец периода, в %"], header]
    rows += [["к концу предыдущего месяца"], *body]
    rows += [["к декабрю предыдущего года"], ["дек", *range(110, 120)]]
    np.testing.assert_allclose(lastro.read(write(text(rows))), percent / 4, atol=1e-4)


def test_an_empty_row_does_not_name_the_rows_below_it(write, refusal, percent):
    path = write(text([["", *percent.index], ["Argentina"], ["Peru", *percent]]))
    assert "no values for Argentina" in refusal(path, country="Argentina")


@pytest.mark.parametrize("mark", ["(*)", " (**)", "†", " prov.", " (1)"])
def test_a_marked_year_on_a_row_of_its_own(write, percent, mark):
    rows = []
    for year, part in reversed([*percent.groupby(percent.index.year)]):
        rows += [[f"{year}{mark * (year == 1999)}"], *zip(ENGLISH[::-1], part[::-1], strict=True)]
    assert lastro.read(write(text([["", "%"], *rows]))).equals(percent)


def test_eurostat_flags(write, percent):
    flags = ["", " i", " p", " bd", " @C", " d@C", " e|N"]
    cells = [f"{x}{flags[at % 7]}" for at, x in enumerate(percent)]
    lines = [["freq,unit,geo\\TIME_PERIOD", *map(str, percent.index), "2000-01", "2000-02"]]
    lines += [["M,RCH_M,DE", *cells, ": @C", ": c"]]
    assert lastro.read(write("\n".join(map("\t".join, lines)))).equals(percent)


@pytest.mark.parametrize("date", ["{}", "{}-12"])
def test_a_stray_value_does_not_make_an_annual_table_monthly(write, refusal, date):
    years = [date.format(year) for year in range(2010, 2020)]
    rows = [["", *years], ["Peru", *np.arange(10) + 0.5], ["Count", 4], ["Other", "", 1.5, 2.5]]
    assert "are annual" in refusal(write(text(rows)))
    latest = [[year, 2.5] for year in years] + [["2020-06", 3.5]]
    assert "are annual" in refusal(write(text(latest)), fill=True) or date == "{}"


@pytest.mark.parametrize(
    "form", ["{}0{}", "{}.0{}", "{}{}", "0{1}{0}", "{}-0{}-01", "{}年第{}季度"]
)
def test_quarters_numbered_like_months(write, form):
    quarters = pd.period_range("1990Q3", periods=14, freq="Q")
    rows = [[form.format(q.year, q.quarter), n + 0.5, -n - 0.5] for n, q in enumerate(quarters)]
    assert lastro.read_table(write(text([["date", "a", "b"], *rows]))).index.equals(quarters)


def test_a_long_file_with_year_and_month_apart(write, percent):
    rows = [[f"C{c}", at.year, at.month, x + c] for c in range(420) for at, x in percent.items()]
    path = write(text([["country", "year", "month", "%"], *rows]))
    assert len(rows) > 50_000 and lastro.read(path, column="C0").equals(percent)
