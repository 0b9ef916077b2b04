"""Files as statistics offices and central banks publish them."""

import numpy as np
import pandas as pd
import pytest

import lastro

BIS, IMF = "bis_WS_LONG_CPI_csv_col.csv", "imf_cpi_long.csv"
INE, IBGE = "ine_chile_2009_2023.xlsx", "ibge_ipca_serie_historica.xls"
SIDRA = "ibge_sidra_tabela1737_long.tsv"
# The options that pick each row of expected.csv, in its order.
PICKS = {
    BIS: [{"country": "Argentina"}, {"column": "M:BR:628"}, {"country": "PE"}, {"country": "CHL"}],
    IMF: [
        {"country": "Bolivia"},
        {"country": "PE", "column": "PCPI_IX"},
        {"country": "chile"},
        {"column": "BR"},
    ],
    INE: [{"column": "indice"}, {"column": "Variación Mensual (%)"}],
    IBGE: [{"column": 3, "sheet": "Série Histórica IPCA"}, {"column": "NO MÊS"}],
    SIDRA: [{"column": "Número-índice"}, {"column": "IPCA - Variação mensal"}],
    "imf_portal_cpi_index.xlsx": [{"country": "Brazil"}],
    "worldbank_annual_FP.CPI.TOTL.ZG.csv": [{"country": "BOL"}],
}
CLEAN = ["argentina", "bolivia", "brazil", "brazil_inpc", "chile", "peru"]
OTHER = ["austria_1920s", "germany_1920s", "israel", "mexico", "poland", "turkey", "uruguay"]


def test_every_row_of_the_expected_values_holds(shared, refusal):
    expected = pd.read_csv(shared("data/raw/expected.csv"))
    assert len(expected) == 24
    for file, rows in expected.groupby("file"):
        path = shared(f"data/raw/{file}")
        for row, options in zip(rows.itertuples(), PICKS.get(file, [{}]), strict=True):
            if row.kind == "annual":
                assert "are annual" in refusal(path, **options)
                continue
            lag = int(row.kind == "index")
            first = pd.Period(row.first_month, "M") + lag
            if row.n_missing_inside:
                message = refusal(path, **options)
                if file == BIS:
                    assert "zero in 1928-03" in message and "--from 1963-10" in message
                    first, options = pd.Period("1963-10", "M"), options | {"start": "1963-10"}
                else:
                    assert "2019-01 is missing" in message and "6 months" in message
            found = lastro.read(path, fill=bool(row.n_missing_inside), **options)
            assert found.attrs["kind"] == row.kind, row
            assert (found.index[0], str(found.index[-1])) == (first, row.last_month), row
            assert found[row.check_month] == pytest.approx(row.check_pct, abs=1e-4), row
            if "start" not in options:
                assert len(found) == row.n_months + row.n_missing_inside - lag, row


@pytest.mark.parametrize(
    ("file", "option", "listed"),
    [
        (BIS, "--country", "M:PE:628"),
        (IMF, "--country", "BO"),
        (IBGE, "--column", "NO MÊS"),
        (SIDRA, "--column", "Variação mensal"),
    ],
)
def test_several_series_are_listed(shared, refusal, file, option, listed):
    message = refusal(shared(f"data/raw/{file}"))
    assert option in message and listed in message


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        (BIS, {"column": "M:PE:771", "kind": "percent"}, "year-on-year"),
        (BIS, {"column": "A:PE:628"}, "annual"),
        (BIS, {"country": "Chile", "start": "1940-01"}, "rounded so coarsely from 1940-01"),
        (IMF, {"country": "AR"}, "no values"),
        (INE, {"column": "12 meses", "start": "2020-01"}, "year-on-year"),
        (IBGE, {"column": "12 MESES"}, "year-on-year"),
        (IBGE, {"column": "NO ANO"}, "several months"),
        (IBGE, {"sheet": "acum"}, "annual"),
        (SIDRA, {"column": "3 meses"}, "several months"),
    ],
)
def test_the_wrong_series_is_refused(shared, refusal, file, options, words):
    assert words in refusal(shared(f"data/raw/{file}"), **options)


@pytest.mark.parametrize("file", [f"cpi_{c}" for c in CLEAN] + [f"other/cpi_{c}" for c in OTHER])
def test_real_inflation_sets_off_no_trap_in_any_kind(shared, refusal, file):
    path = shared(f"data/{file}.csv")
    truth = pd.read_csv(path, index_col=0)["value"]
    found = lastro.read(path)
    np.testing.assert_allclose(found, truth, rtol=1e-14)
    assert found.attrs["notes"] == []
    for start in range(0, len(truth) - 72, 150):
        assert lastro.read(truth.iloc[start : start + 72]).attrs["kind"] == "percent"
    gross = 1 + truth / 100
    index = gross.cumprod()
    np.testing.assert_allclose(lastro.read(100 * index), truth[1:], atol=1e-9)
    np.testing.assert_allclose(lastro.read(gross, kind="gross"), truth, atol=1e-9)
    np.testing.assert_allclose(lastro.read(np.log(gross), kind="log"), truth, atol=1e-9)
    if len(truth) > 100:
        assert "year-on-year" in refusal(100 * (index / index.shift(12) - 1))


def test_the_var_table_keeps_its_hole(shared):
    path = shared("data/brazil_var.csv")
    table = lastro.read_table(
        path, columns="m1,igp_di,overnight_pct", transform={"m1": "growth"}, start="1974-01"
    )
    assert table.shape == (192, 3)
    assert list(map(str, table.index[table.isna().any(axis=1)])) == [
        "1986-03",
        "1986-04",
        "1986-05",
    ]
