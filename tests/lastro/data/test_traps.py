"""Each way of getting plausible nonsense is refused by name, and has a way out."""

import numpy as np
import pandas as pd
import pytest

import lastro


def monthly(values, first="2000-01"):
    return pd.Series(values, index=pd.period_range(first, periods=len(values), freq="M"))


@pytest.mark.parametrize("kind", [None, "percent"])
def test_unlabelled_year_on_year_rates(write, refusal, prices, kind):
    path = write(100 * (prices / prices.shift(12) - 1).dropna())
    message = refusal(path, kind=kind)
    assert "from 1991-01 on move like year-on-year" in message and "--trust" in message
    assert "year-on-year" in lastro.read(path, kind="percent", trust=True).attrs["notes"][0]


@pytest.mark.parametrize(
    ("header", "what"),
    [
        ("cpi_yoy", "year-on-year changes"),
        ("Inflación interanual", "year-on-year changes"),
        ("IPCA acumulado em 12 meses", "year-on-year changes"),
        ("Annual inflation rate (monthly data)", "year-on-year changes"),
        ("InflationYoY", "year-on-year changes"),
        ("Var. % i.a.", "year-on-year changes"),
        ("Anual", "year-on-year changes"),
        ("CPI q/q", "changes over several months"),
        ("IPCA (% a.a.)", "annualised rates"),
        ("Variación acumulada", "changes over several months"),
    ],
)
def test_rates_labelled_as_not_monthly(write, refusal, percent, header, what):
    assert f"from 1990-01 on are labelled as {what}" in refusal(write(percent, header=header))


def test_a_title_can_give_away_year_on_year_rates(write, refusal, percent):
    text = "Percent change from year ago\n\n" + write(percent).read_text()
    assert "labelled as year-on-year" in refusal(write(text))


def test_year_to_date_rates(refusal, percent):
    so_far = 100 * ((1 + percent / 100).groupby(percent.index.year).cumprod() - 1)
    assert "start again each January from 1991-01" in refusal(so_far, kind="percent")


@pytest.mark.parametrize("date", ["{}", "{}-12-31", "01/01/{}", "Dec {}"])
def test_annual_data(write, refusal, date):
    text = "".join(f"{date.format(1980 + n)},{5 + n % 3}.5\n" for n in range(30))
    assert "are annual, from 1980" in refusal(write("date,value\n" + text))


def test_quarterly_data(refusal, prices):
    assert "are quarterly, from 1990Q1" in refusal(prices[::3])


def test_annual_data_copied_into_months(refusal):
    copied = monthly(np.repeat([3.1, 7.5, 2.2, 9.4, 4.0, 1.3], 12))
    assert "only every 12 months, first in 2001-01" in refusal(copied)


@pytest.mark.parametrize("kind", [None, "index"])
@pytest.mark.parametrize("factor", [0.001, 0.3, 0.8, 100])
def test_a_rebased_index(write, refusal, prices, percent, factor, kind):
    path = write(prices.where(prices.index < "1995-01", prices * factor))
    message = refusal(path, kind=kind)
    assert "in 1995-01, as if it was rebased" in message and "--rebased 1995-01" in message
    joined = lastro.read(path, rebased="1995-01")
    beside = np.sqrt((100 + percent["1994-12"]) * (100 + percent["1995-02"])) - 100
    np.testing.assert_allclose(
        joined, percent.mask(percent.index == "1995-01", beside)[1:], atol=1e-5
    )
    assert "1995-01" in joined.attrs["notes"][0]
    assert len(lastro.read(path, start="1995-02")) == 59


def test_a_small_rebasing_to_100(refusal):
    calm = monthly(100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0.002, 0.001, 60))))
    rebased = calm.where(calm.index < "2003-01", 100 * calm / calm["2003-01"])
    assert "in 2003-01, as if it was rebased" in refusal(rebased)


def test_an_index_with_the_previous_month_as_base(refusal, percent):
    assert "keep returning to 100" in refusal(
        100 + percent.sample(frac=1, random_state=0).set_axis(percent.index)
    )
    labelled = (100 + percent).rename("CPI, previous month=100")
    assert "previous month to 100" in refusal(labelled, kind="index")


def test_an_index_rounded_to_zero(refusal):
    rounded = monthly(0.001 * 1.1 ** np.arange(120)).round(2)
    message = refusal(rounded)
    assert "index is zero in 2000-01: it was rounded to zero" in message
    assert "rounded so coarsely from 2001-08" in refusal(rounded, start="2001-08")
    advised = message.split("--from ")[1][:7]
    np.testing.assert_allclose(lastro.read(rounded, start=advised), 10, atol=0.55)


def test_zeros_that_only_pad_an_index_are_left_out_with_a_note(prices):
    found = lastro.read(prices.mask((prices.index < "1990-03") | (prices.index > "1999-11"), 0))
    assert (str(found.index[0]), str(found.index[-1])) == ("1990-04", "1999-11")
    assert "1990-01, 1990-02, 1999-12" in found.attrs["notes"][0]


@pytest.mark.parametrize("marker", ["n.d.", "...", "-", "NA", "#N/A", "s/d"])
def test_markers(write, refusal, percent, marker):
    marked = percent.astype(object)
    marked.iloc[[0, 1, 40]] = marker
    assert f"1993-05 is marked '{marker}'" in refusal(write(marked))
    found = lastro.read(write(marked), end="1993-04")
    assert len(found) == 38 and "2 months marked" in found.attrs["notes"][0]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("1.2.3", "not a number"),
        ("inf", "not a number"),
        ("-999", "above -100"),
        ("-99.9", "code for a missing value"),
        ("-95", "fall by 95%"),
    ],
)
def test_bad_values_matter_only_in_the_window(write, refusal, percent, cell, words):
    path = write(percent.astype(object).mask(percent.index == "1992-06", cell))
    message = refusal(path, fill=True)
    assert "1992-06" in message and words in message
    assert len(lastro.read(path, start="1992-07")) == 90


def test_gaps(refusal, prices):
    holed = prices.drop(pd.PeriodIndex(["1993-05", "1993-06"], freq="M"))
    message = refusal(holed)
    assert "1993-05 is missing" in message and "--fill" in message and "--from 1993-08" in message
    assert "1993-06 is missing" in refusal(holed, start="1993-07")
    assert lastro.read(holed, start="1993-08").attrs["notes"] == []
    filled = lastro.read(holed, fill=True)
    even = 100 * ((prices["1993-07"] / prices["1993-04"]) ** (1 / 3) - 1)
    np.testing.assert_allclose(filled["1993-05":"1993-07"], even)
    assert filled.attrs["notes"] == ["Filled 2 months by interpolation: 1993-05, 1993-06."]


def test_repeated_months(write, refusal, percent):
    path = write(write(percent).read_text() + "1994-02,9.5\n")
    message = refusal(path)
    assert "1994-02 is repeated" in message and "--duplicates" in message
    assert lastro.read(path, duplicates="first")["1994-02"] == percent["1994-02"]
    last = lastro.read(path, duplicates="last")
    assert last["1994-02"] == 9.5 and "1994-02" in last.attrs["notes"][0]
    assert lastro.read(path, end="1994-01").attrs["notes"] == []


def test_daily_data(write, refusal):
    days = pd.date_range("2020-01-01", "2021-12-31")[::-1]
    path = write(pd.Series(100 * 1.001 ** (days - days[-1]).days, index=days.strftime("%d/%m/%Y")))
    assert "daily or weekly" in refusal(path)
    assert lastro.read(path, duplicates="last")["2020-02"] == pytest.approx(100 * (1.001**29 - 1))


@pytest.mark.parametrize(("good", "bad"), [("1990-01", "1990-00"), ("1999-12", "1999-13")])
def test_a_mistyped_first_or_last_date_is_not_dropped_silently(write, percent, good, bad):
    found = lastro.read(write(write(percent).read_text().replace(good, bad)))
    assert len(found) == 119 and f"'{bad}'" in found.attrs["notes"][0]


def test_an_unquoted_decimal_comma(write, refusal, percent):
    path = write(write(percent).read_text().replace(".", ","))
    assert "unquoted comma" in refusal(path, column="value")


def test_an_unclosed_quote(write, refusal, percent):
    text = write(percent).read_text().replace("1995-01,", '1995-01,"')
    assert "row 62 has a quote that is never closed" in refusal(write(text))


def test_a_doubtful_decimal_mark(write, refusal):
    path = write("date;index\n2000-01;985\n2000-02;998\n2000-03;1.012\n2000-04;1.030\n")
    assert "'1.012' may be for decimals or for thousands" in refusal(path)
    assert lastro.read(path, decimal="comma")["2000-03"] == pytest.approx(100 * 14 / 998)


def test_a_doubtful_date_order(write, refusal):
    path = write("date,pct\n01/02/2000,1.5\n02/01/2000,2.5\n")
    assert "--date-order dmy or --date-order mdy" in refusal(path)
    assert lastro.read(path, date_order="dmy").tolist() == [2.5, 1.5]


def test_the_wrong_kind(refusal, prices, percent):
    assert "look like a price index" in refusal(prices, kind="percent")
    assert "Check --kind" in refusal(percent.abs() + 2, kind="log")
    assert "must be above 0" in refusal(percent - 3, kind="index")


def test_an_ambiguous_kind(refusal, percent):
    logs = np.log1p(percent / 100)
    message = refusal(logs)
    assert "ambiguous" in message and "--kind percent" in message and "--kind log" in message
    np.testing.assert_allclose(lastro.read(logs.rename("dlog_cpi")), percent)
    np.testing.assert_allclose(lastro.read(percent / 100, kind="fraction"), percent)
    short = monthly([1.02, 1.03, 1.05, 1.1, 1.3, 2.4])
    assert "--kind gross" in refusal(short)
    np.testing.assert_allclose(lastro.read(short, kind="gross"), [2, 3, 5, 10, 30, 140])


def test_clear_kinds_are_detected(prices, percent):
    for kind, values in {"index": prices, "percent": percent, "gross": 1 + percent / 100}.items():
        found = lastro.read(values)
        assert found.attrs["kind"] == kind
        np.testing.assert_allclose(found[-100:], percent[-100:], atol=1e-5)


@pytest.mark.parametrize(
    "values",
    [
        np.zeros(60),
        np.full(60, 80.0),
        np.linspace(1, 40, 60),
        5 + 3 * np.sin(np.arange(200) / 4),
        np.repeat([1.0, 30, 2, 60, 1], 12),
        np.r_[np.ones(30), 300, np.ones(30)],
    ],
)
def test_artificial_series_pass_with_an_explicit_kind(values):
    np.testing.assert_array_equal(lastro.read(monthly(values), kind="percent"), values)
    index = monthly(100 * np.cumprod(1 + values / 100))
    np.testing.assert_allclose(lastro.read(index, kind="index"), values[1:], atol=1e-9)


@pytest.mark.parametrize("value", [999.9, 9999, 1234])
def test_a_code_or_a_lost_decimal_mark_among_rates(refusal, percent, value):
    spoiled = percent.mask(percent.index == "1992-06", value)
    assert f"{value} for 1992-06 is out of all proportion" in refusal(spoiled)


def test_rates_that_turn_into_an_index(refusal, percent, prices):
    spliced = percent.where(percent.index < "1997-01", prices)
    assert "switch between rates and an index in 1997-01" in refusal(spliced)


def test_other_units(refusal, percent, prices):
    assert "labelled as basis points" in refusal((100 * percent).rename("Inflation, bps"))
    assert "the log of a price index" in refusal(np.log(prices).rename("lcpi"))


def test_a_footnote_can_give_away_year_on_year_rates(write, refusal, prices, percent):
    note = "\nNote: 12-month percent change\n"
    yearly = 100 * (prices / prices.shift(12) - 1).dropna()[:20]
    assert "labelled as year-on-year" in refusal(write(write(yearly).read_text() + note))
    assert len(lastro.read(write(write(percent).read_text() + note))) == 120


def test_doubts_too_slight_for_a_refusal_are_noted(prices, percent):
    def note(series):
        return lastro.read(series).attrs["notes"][0]

    yearly = 100 * (prices / prices.shift(12) - 1).dropna()[:20]
    assert "as year-on-year changes would" in note(yearly)
    assert "exactly zero from 1999-08" in note(percent.where(percent.index < "1999-08", 0))
    assert 'rebased="1995-01"' in note(prices.where(prices.index < "1995-01", 1.5 * prices))
