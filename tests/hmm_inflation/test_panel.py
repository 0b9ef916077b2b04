import pandas as pd
import pytest

import lastro
from lastro.data.collection import read_each

FEW = {"starts": 40, "perturbed": 8, "extra_starts": 0}


@pytest.fixture(scope="module")
def prices():
    peru, colombia = (lastro.read(f"example:{name}") for name in ("peru", "colombia"))
    rates = pd.DataFrame({"Peru": peru, "Colombia": colombia.loc[peru.index]})
    return 100 * (1 + rates / 100).cumprod()


def test_a_folder_is_fitted_around_its_bad_files(prices, cli, tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    prices["Peru"].to_csv(folder / "=peru<b>.csv")
    prices["Colombia"].to_csv(folder / "colombia.csv")
    prices["Peru"][:12].to_csv(folder / "short.csv")
    for name in ("empty.csv", ".hidden.csv", "~$lock.xlsx", "notes.pdf"):
        (folder / name).touch()
    options = ["--starts", 40, "--perturbed", 8, "--extra-starts", 0, "--kind", "index"]
    found = cli("hyperinflation", "panel", folder, *options, "--json", "--out", tmp_path / "o").json
    assert list(found["fits"]) == ["=peru<b>", "colombia"]
    assert "empty" in found["failures"]["empty"] and "Too few" in found["failures"]["short"]
    alone = lastro.hyperinflation.fit(folder / "colombia.csv", **FEW)
    assert found["fits"]["colombia"]["params"] == alone.params
    assert lastro.load(tmp_path / "o").fits["colombia"].episodes == alone.episodes
    assert "<b>:" not in (tmp_path / "o/report.html").read_text()
    assert "\n=peru" not in (tmp_path / "o/tables/comparison.csv").read_text()


def test_a_table_gives_each_of_its_series(prices):
    table = prices.assign(Flat=100.0, Holed=prices["Peru"].mask(prices.index.year == 2000))
    found = read_each(table, [], {"kind": "index"})
    assert list(found) == ["Peru", "Colombia", "Flat", "Holed"]
    assert found["Colombia"].to_numpy() == pytest.approx(100 * prices["Colombia"].pct_change()[1:])
    assert "2000-01" in str(found["Holed"])
    assert list(read_each(table, ["COL"], {})) == ["Colombia"]


def test_the_bulk_file_gives_a_monthly_index_for_each_country(shared):
    found = read_each(shared("data/raw/bis_WS_LONG_CPI_csv_col.csv"), [], {"start": "1985-01"})
    assert sorted(found) == ["Argentina", "Brazil", "Chile", "Peru"]
    assert found["Peru"]["1990-08"] == pytest.approx(396.9833, abs=1e-4)


def test_a_panel_with_nothing_to_fit_is_refused(prices, tmp_path):
    with pytest.raises(lastro.InputError, match="None of the 2 series .* Too few months"):
        lastro.hyperinflation.panel(prices[:20], kind="index")
    with pytest.raises(lastro.InputError, match="has no data files"):
        lastro.hyperinflation.panel(tmp_path)
