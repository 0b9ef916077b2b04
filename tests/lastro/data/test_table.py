import numpy as np
import pandas as pd
import pytest

import lastro
from lastro.cli.data_options import TableData


@pytest.fixture
def frame(prices, percent):
    return pd.DataFrame({"money": 3 * prices**1.1, "prices": prices, "rate, %": percent})


def test_the_us_example_matches_statsmodels():
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    table = lastro.read_table("example:us")
    assert list(table) == ["m1", "realgdp", "cpi", "tbilrate"]
    assert (str(table.index[0]), len(table)) == ("1959Q2", 202)
    growth = 100 * np.log(raw[["m1", "realgdp", "cpi"]]).diff()
    np.testing.assert_allclose(table, growth.join(raw["tbilrate"])[1:], atol=1e-12)
    again = lastro.read_table(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs["transform"] == table.attrs["transform"]


def test_columns_transforms_and_window(write, frame):
    path = write(frame.to_csv(sep=";", decimal=","))
    table = lastro.read_table(
        path,
        columns=["rate, %", "Prices,money"],
        transform={"money": "growth", "PRICES": "log"},
        start="1992-01",
        end="1995-06",
    )
    expected = frame.assign(money=100 * np.log(frame.money).diff(), prices=np.log(frame.prices))
    expected = expected.loc["1992-01":"1995-06", ["rate, %", "prices", "money"]]
    pd.testing.assert_frame_equal(table, expected, check_names=False)


@pytest.mark.parametrize(
    "date",
    [
        "{y}Q{q}",
        "{y}-Q{q}",
        "Q{q} {y}",
        "{q}T{y}",
        "{y}:{q}",
        "{y}.{q}",
        "{y}-{m:02}-28",
        "{y},{q}",
        "{q}º trimestre {y}",
        "{y} {roman}",
    ],
)
def test_quarters(write, date):
    cells = [(y, q) for y in range(1990, 1994) for q in range(1, 5)]
    roman = dict(enumerate(["I", "II", "III", "IV"], 1))
    lines = [
        f"{date.format(y=y, q=q, m=3 * q, roman=roman[q])},{y + q / 7},{-q / 3}" for y, q in cells
    ]
    header = "year,quarter" if "," in date else "period"
    table = lastro.read_table(write("\n".join([f"{header},a,b", *lines])), start="1990Q2")
    assert list(table) == ["a", "b"]
    assert table.index.equals(pd.period_range("1990Q2", "1993Q4", freq="Q"))
    assert table.loc["1991Q3", "b"] == -1


def test_holes_stay_unless_filled(frame):
    holed = frame.drop(frame.index[30])
    table = lastro.read_table(holed, transform={"money": "growth"})
    assert len(table) == 119 and table.isna().sum().tolist() == [2, 1, 1]
    filled = lastro.read_table(holed, transform={"money": "growth"}, fill=True)
    assert filled.money.sum() == pytest.approx(
        100 * np.log(frame.money.iloc[-1] / frame.money.iloc[0])
    )
    assert "1992-07" in filled.attrs["notes"][0]


def test_a_long_table(frame):
    long = frame.rename_axis("date").reset_index().melt("date")
    pd.testing.assert_frame_equal(lastro.read_table(long), frame, check_names=False)


def test_a_frame_without_dates(frame, refusal):
    plain = frame.reset_index(drop=True)
    pd.testing.assert_frame_equal(lastro.read_table(plain), plain, check_index_type="equiv")
    assert lastro.read_table(plain, transform={"money": "growth"}).index[0] == 1
    plain.loc[4, "money"] = 0
    assert "for row 5 is 0" in refusal(plain, lastro.read_table, transform={"money": "log"})
    assert "no dates" in refusal(plain, lastro.read_table, start="1990-01")


def test_seasonal_adjustment_of_chosen_columns():
    quarters = pd.period_range("1990Q1", periods=40, freq="Q")
    logs = 0.01 * np.arange(40)
    values = np.exp(logs + np.tile([0.03, -0.01, 0.02, -0.04], 10))
    frame = pd.DataFrame(dict.fromkeys("abc", values), index=quarters)
    table = lastro.read_table(frame, transform={"a": "growth", "b": "log"}, seasonal=True)
    np.testing.assert_allclose(table, np.c_[np.ones(40), logs, values][1:], atol=1e-3)
    only = lastro.read_table(frame, transform={"a": "log", "b": "log"}, seasonal="b")
    np.testing.assert_allclose(only.a, np.log(values))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": "money,wages"}, "is called 'wages'"),
        ({"columns": "money,money"}, "comes twice"),
        ({"transform": {"mony": "log"}}, "Did you mean 'money'"),
        ({"transform": {"money": "diff"}}, "Unknown transform"),
        ({"transform": {"prices": "growth"}}, "1991-03 is -1"),
        ({"start": "2010-01"}, "no values in the periods chosen"),
    ],
)
def test_refusals(frame, refusal, options, words):
    frame.loc["1991-03", "prices"] = -1
    assert words in refusal(frame, lastro.read_table, **options)


def test_a_currency_reform_is_noted(frame):
    frame.loc["1994-07":, "money"] /= 1000
    assert "1994-07" in lastro.read_table(frame, transform={"money": "growth"}).attrs["notes"][0]


def test_the_command_line_options(write, frame, capsys):
    source = str(write(frame.to_csv()))
    table = TableData(source=source, transform=["money=growth,prices=log", "rate, %=level"]).read()
    assert table.attrs["transform"] == {"money": "growth", "prices": "log", "rate, %": "level"}
    assert "money (growth), prices (log)" in capsys.readouterr().err
    with pytest.raises(lastro.InputError, match="NAME=HOW"):
        TableData(source=source, transform=["money"]).read()


def test_columns_that_resemble_dates_are_data(write):
    months = pd.period_range("1990-01", periods=24, freq="M")
    steady = 3000 + 30 * np.arange(24)
    columns = {"m1": steady, "m2": 2.5 * steady, "m3": np.sqrt(steady)}
    frame = pd.DataFrame({"year": months.year, "month": months.month} | columns)
    table = lastro.read_table(write(frame.to_csv(index=False)))
    assert table.index.equals(months)
    np.testing.assert_allclose(table, frame[["m1", "m2", "m3"]])


def test_an_empty_column_is_named(write, frame, refusal):
    path = write(frame.assign(debt=np.nan).to_csv())
    assert "no values: debt" in lastro.read_table(path).attrs["notes"][0]
    assert "no values for 'debt'" in refusal(path, lastro.read_table, columns="money,debt")
