"""Tables whose untidiness could shift a series in time, or lose months without a word."""

import calendar

import numpy as np
import pandas as pd
import pytest

import lastro

MONTHS = list(calendar.month_abbr)


def lines(header, series, line):
    return "\n".join([header, *(line(at, x) for at, x in series.items()), ""])


def by_year(percent, last_year, months=MONTHS[1:]):
    years = {str(year): str(year) for year in range(1990, 1999)} | {"1999": last_year}
    rows = [[label, *map(str, percent[year])] for year, label in years.items()]
    return "\n".join(map(";".join, [["Year", *months], *rows]))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("beside", [1, 6, 12])
def test_the_year_may_stand_beside_any_of_its_months(write, percent, beside, step):
    def line(at, x):
        return f"{at.year if at.month == beside else ''};{MONTHS[at.month]};{x}"

    assert lastro.read(write(lines("Year;Month;%", percent[::step], line))).equals(percent)


def test_the_year_may_follow_its_months(write, refusal, percent):
    def line(at, x):
        return f"{MONTHS[at.month]};{x}" + f"\n{at.year};41.5" * (at.month == 12)

    assert lastro.read(write(lines("Period;%", percent, line))).equals(percent)
    unfinished = write(lines("Period;%", percent[:-3], line))
    assert "12 months come before the first year, 1990" in refusal(unfinished)


@pytest.mark.parametrize("year", ["1999p", "1999 (prel.)", "1999¹", "1999 1/"])
def test_a_provisional_year_in_a_calendar(write, percent, year):
    assert lastro.read(write(by_year(percent, year, "JFMAMJJASOND"))).equals(percent)


def test_an_unreadable_year_in_a_calendar_is_named(write, percent):
    found = lastro.read(write(by_year(percent, "l999")))
    assert len(found) == 108 and "row 11 ('l999')" in found.attrs["notes"][0]


def test_unreadable_first_dates_do_not_pass_for_a_header(write, percent):
    text = lines("date,%", percent, lambda at, x: f"{at if at.year > 1990 else 'start'},{x}")
    assert "row 2 ('start')" in lastro.read(write(text)).attrs["notes"][0]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Release date,Month,%", lambda at, x: f"{at + 1}-10,{at},{x}"),
        ("date,%", lambda at, x: f"{at.start_time.timestamp() / 86400:.0f},{x}"),
        ("date,%", lambda at, x: f"{float(np.float32(at.year + at.month / 100))},{x}"),
        ("date,%", lambda at, x: f"{at.month:02}{at.year},{x}"),
        ('"date,%"', lambda at, x: f'"{at},""{x}"""'),
        ("date,%;;", lambda at, x: f"{at},{x};;"),
        ("date,%", lambda at, x: f'="{at}",="{x}"'),
        ("date\t%", lambda at, x: f"{at}\t{x} {'d' * (at.year < 1992)}"),
    ],
)
def test_what_other_programs_write(write, percent, header, line):
    assert lastro.read(write(lines(header, percent, line))).equals(percent)


def test_local_midnights_converted_to_utc(percent):
    index = percent.index.to_timestamp().tz_localize("Europe/London").tz_convert("UTC")
    assert lastro.read(percent.set_axis(index)).equals(percent)


def test_a_repeated_header_in_another_order(write, percent):
    table = pd.DataFrame({"Peru": percent, "Chile": percent + 1}).rename_axis("date")
    text = table[:60].to_csv() + table[60:][["Chile", "Peru"]].to_csv()
    assert lastro.read(write(text), column="Peru").equals(percent)


def test_an_empty_last_cell_is_noted(write, percent):
    found = lastro.read(write(write(percent).read_text() + "2000-01,\n"))
    assert "1 month with no value at the ends of the data" in found.attrs["notes"][0]


def test_spaces_cannot_show_which_cell_is_empty(write, refusal, percent):
    table = pd.DataFrame({"Peru": percent[12:], "Chile": percent}).to_string(na_rep="")
    assert "row 2 has fewer values" in refusal(write("date" + table), column="Peru")
