"""Numbers that would pass for price levels or monthly rates, and are something else."""

import numpy as np
import pandas as pd
import pytest

import lastro
from lastro.data.meaning.codes import missing_codes


@pytest.fixture
def yearly(prices):
    return (100 * (prices / prices.shift(12) - 1)).dropna()


@pytest.fixture
def table():
    steps = np.random.default_rng(3).normal(size=(60, 3))
    months = pd.period_range("2001-01", periods=60, freq="M", name="date")
    return pd.DataFrame((40 + steps.cumsum(axis=0)).round(2), months, ["output", "oil", "rate"])


def places(label, series):
    """Give files that carry a label as heading, as title, and as footnote."""
    rows = "".join(f"{at};{x:.4f}\n" for at, x in series.items())
    return f"date;{label}\n{rows}", f"{label}\n\ndate;CPI\n{rows}", f"date;CPI\n{rows}\n{label}\n"


@pytest.mark.parametrize("months", [7, 60])
@pytest.mark.parametrize(
    "label",
    [
        "CPI (previous month = 100)",
        "The preceding period=100.0",
        "Index, m/m = 100",
        "Índice (mes anterior = 100)",
        "Vormonat = 100",
        "miesiąc poprzedni=100",
        "předchozí měsíc = 100",
        "предыдущий месяц=100",
        "居民消费价格指数(上月=100)",
    ],
)
def test_the_previous_month_as_base(write, percent, label, months):
    for text in places(label, 100 + percent[:months]):
        found = lastro.read(write(text))
        np.testing.assert_allclose(found, percent[:months], atol=1e-9)
        assert (found.attrs["kind"], found.attrs["notes"]) == ("relative", [])


@pytest.mark.parametrize(
    "label",
    [
        "Corresponding period of the previous year = 100",
        "The same month last year=100",
        "December of previous year = 100",
        "mismo mes del año anterior = 100",
        "analogiczny miesiąc poprzedniego roku=100",
        "в % к соответствующему месяцу предыдущего года",
        "Vorjahresmonat=100",
        "上年同月=100",
    ],
)
def test_the_year_before_as_base(write, refusal, yearly, label):
    for text in places(label, 100 + yearly[:15]):
        for kind in (None, "index"):
            assert "set against the year before" in refusal(write(text), kind=kind)


def test_bases_that_the_label_does_not_settle(write, refusal, percent, prices):
    both = "Indices: 2015 = 100, and previous month = 100"
    assert "names several bases" in refusal(write(places(both, prices)[1]))
    assert lastro.read(write(places(both, prices)[1]), kind="index").attrs["notes"] == []
    fixed = "Previous month = 100 in table 2\n\n" + places("2015=100", prices)[0]
    assert lastro.read(write(fixed)).attrs["kind"] == "index"
    calm = 100 + percent[:13] / 10
    assert "names no date" in refusal(write(places("Bei (mwezi uliopita = 100)", calm)[0]))
    shuffled = percent.sample(frac=1, random_state=0).set_axis(percent.index)
    assert "same month a year before" in refusal(100 + shuffled.rolling(12).sum().dropna() / 10)
    # Rates that are plainly not 100 plus a rate are not shifted, whatever the title says.
    assert lastro.read(write(places("previous month = 100", percent)[1])).equals(percent)


def test_changes_of_about_100_percent_are_not_taken_for_an_index(write, refusal, percent):
    path = write(120 + 5 * percent[:14], header="Change on previous month (%)")
    assert "--kind relative" in refusal(path) and "--kind percent" in refusal(path)


@pytest.mark.parametrize(
    "label",
    [
        "Veränderung gegenüber Vorjahr in %",
        "Bir önceki yılın aynı ayına göre değişim (%)",
        "TÜFE (Yıllık % Değişim)",
        "Glissement annuel",
        "Variazione tendenziale",
        "Jaarmutatie CPI",
        "Инфляция, % г/г",
        "前年同月比",
        "ICP.M.U2.N.000000.4.ANR",
        "M,RCH_A,CP00,DE",
        "CPALTT01USM659N",
        "PCPI_PC_CP_A_PT",
    ],
)
def test_year_on_year_labels(write, refusal, percent, label):
    assert "labelled as year-on-year" in refusal(write(places(label, percent)[0]))


@pytest.mark.parametrize(
    "label",
    ["Veränderung zum Vormonat in %", "Aylık değişim (%)", "Variation mensuelle", "环比", "RCH_M"],
)
def test_monthly_labels_leave_no_doubt(write, yearly, label):
    assert lastro.read(write(places(label, yearly[:13] / 20)[0])).attrs["notes"] == []


@pytest.mark.parametrize("months", [13, 24])
@pytest.mark.parametrize("country", ["argentina", "brazil", "chile", "peru"])
def test_short_year_on_year_series_hardly_ever_pass_in_silence(shared, country, months):
    rates = pd.read_csv(shared(f"data/cpi_{country}.csv"), index_col=0)["value"]
    rates.index = pd.PeriodIndex(rates.index, freq="M")
    yearly = (100 * np.expm1(np.log1p(rates / 100).rolling(12).sum())).dropna().round(1)

    def silent(start):
        try:
            return not lastro.read(yearly[start:][:months].rename("Inflation (%)")).attrs["notes"]
        except lastro.InputError:
            return False

    assert np.mean([silent(start) for start in range(0, len(yearly) - months, 11)]) < 0.04


def test_a_guess_says_so_until_it_is_confirmed(write, yearly):
    path = write(yearly[:13] / 30, header="Inflation (%)")
    assert 'It is a guess that they are changes on the month before; kind="percent"' in str(
        lastro.read(path).attrs["notes"]
    )
    assert lastro.read(path, kind="percent").attrs["notes"] == []
    rising = pd.Series(70 * 1.06 ** np.arange(18), yearly.index[:18], name="Inflation")
    assert "a guess that they are price levels" in lastro.read(rising).attrs["notes"][0]


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_quarterly_prices_copied_into_months(refusal, prices, phase):
    copied = prices.where(prices.index.month % 3 == phase).ffill().dropna()
    assert "like quarterly data copied" in refusal(copied)
    rates = (100 * copied.pct_change()).dropna()
    assert "like quarterly data copied" in refusal(rates.rename("Monthly change (%)"))
    message = refusal(copied.where(copied.index < "1995-01", prices))
    start = message.split("--from ")[1][:7]
    assert "1995" <= start <= "1995-06" and "like quarterly data copied" in message
    mixed = lastro.read(copied.where(copied.index < "1995-01", prices), start=start)
    np.testing.assert_allclose(mixed, lastro.read(prices, start=start))
    noted = lastro.read_table(pd.DataFrame({"copied": copied, "true": prices})).attrs["notes"]
    assert len(noted) == 1 and "'copied'" in noted[0] and "every 3 months" in noted[0]


def test_a_dash_may_be_zero(write, refusal, percent):
    rates = percent.mask(percent.index.month == 5, 0)
    path = write(rates.astype(object).replace(0, "–"))
    assert "exactly zero" in refusal(path) and "--dash-is-zero" in refusal(path)
    assert lastro.read(path, dash_is_zero=True).equals(rates)
    assert "exactly zero" in lastro.read(path, fill=True).attrs["notes"][1]
    unpublished = write(path.read_text(encoding="utf-8") + "2000-01,-\n")
    assert lastro.read(unpublished, dash_is_zero=True).equals(rates)


@pytest.mark.parametrize("code", [-99, -99.99, -999, 999, 9999, -9999, 99999.9, 123456789, 1e30])
@pytest.mark.parametrize("rows", [slice(0, 25), slice(30, 31), slice(59, 60)])
def test_codes_for_missing_values_in_a_table(write, refusal, table, code, rows):
    coded = table.copy()
    coded.iloc[rows, 1] = code
    path = write(coded.to_csv())
    message = refusal(path, lastro.read_table)
    assert f"{code} for {table.index[rows][0]}" in message and "--missing" in message
    np.testing.assert_array_equal(lastro.read_table(path, missing=code), coded.mask(coded == code))
    assert "read as given" in lastro.read_table(path, trust=True).attrs["notes"][0]
    assert lastro.read_table(path, columns="output,rate").attrs["notes"] == []


def test_a_code_is_told_from_a_value_by_its_neighbours():
    rising = 9900 + 11.0 * np.arange(30)
    assert 9999 in rising and not len(missing_codes(rising))
    wide = np.geomspace(100, 50_000, 200)
    wide[20] = 9999
    assert missing_codes(wide).tolist() == [20]


def test_a_code_in_an_index_and_on_the_command_line(cli, write, prices):
    path = write(prices.mask(prices.index == "1992-06", 99999))
    assert "give --missing 99999" in cli("data", "show", path).err
    filled = cli("data", "show", path, "--missing", "99999", "--missing", "-1", "--fill", "--json")
    assert filled.json["warnings"] == ["Filled 1 month by interpolation: 1992-06."]
    assert "takes numbers" in cli("data", "show", path, "--missing", "none").err


@pytest.mark.parametrize(
    "form", ["${}", "US$ {}", "R$ {}", "{} €", "£{}", "{} EUR", "S/ {}", "{}₺"]
)
def test_currency_signs(write, table, form):
    signed = table.assign(oil=table.oil.map(form.format))
    np.testing.assert_array_equal(lastro.read_table(write(signed.to_csv())), table)


def test_debts_and_thousands_with_currency_signs(write):
    text = 'date,a\n2000-01,"$1,200.50"\n2000-02,-$3.00\n2000-03,($4.25)\n2000-04,$-5\n'
    assert lastro.read_table(write(text)).a.tolist() == [1200.5, -3, -4.25, -5]


def test_a_column_that_is_left_out_is_named(write, refusal, table):
    path = write(table.assign(oil=table.oil.map("{} bn".format), status="final").to_csv())
    (note,) = lastro.read_table(path).attrs["notes"]
    assert "Left out the column 'oil'" in note
    assert "'oil' holds text such as" in refusal(path, lastro.read_table, columns="oil")


def test_advice_in_python_names_keywords(write, prices):
    with pytest.raises(lastro.InputError) as refused:
        lastro.read(prices.drop(prices.index[40]))
    assert 'fill=True, or avoid the gap with end="1993-04" or start="1993-07"' in str(refused.value)
