"""Users' own tables, and the command line."""

import numpy as np
import pandas as pd
import pytest

import lastro
from benchmarks.borrowing_cases import brazil
from estimation.errors import InputError

SETTINGS = {
    "n_periods": 20,
    "initial_capital": 330,
    "initial_debt": 20,
    "transfers": 0,
    "population_1984": 5,
    "terminal_labor_income": 3000,
    "terminal_debt_cap": 10000,
}


def two_sectors():
    """An economy with no oil, no noncompetitive imports and no optional rows or columns."""
    columns = ["<farms>", "$ervices", "consumption", "government", "investment", "exports"]
    io = [[10, 5, 20, 0, 10, 15], [8, 12, 45, 10, 15, 0], [60, 90, *[np.nan] * 4]]
    sectors = {
        "marginal_share_pct": [30, 70],
        "subsistence_pct": [60, 30],
        "capital_output": [2.0, 2.2],
        "depreciation_pct": [4, 3],
        "labor_output": [0.2, 0.3],
        "trade": ["agri", "none"],
    }
    return {
        "input_output": pd.DataFrame(io, [*columns[:2], "gross_output"], columns),
        "sectors": pd.DataFrame(sectors, columns[:2]),
    }


def solve(tables, **parameters):
    return lastro.solve("borrowing", "base", parameters=parameters, tables=tables)


@pytest.mark.slow
def test_another_economy_agrees_with_ipopt_and_gets_a_report(agrees_with_ipopt, tmp_path):
    solution = solve(two_sectors(), **SETTINGS)
    agrees_with_ipopt(solution, two_sectors())
    assert solution.tables()["accounts"].index[-1] == 1984 + 4 * 20
    (warning,) = solution.warnings
    assert "currency_per_dollar, base_year" in warning and "oil_capacity" not in warning
    page = lastro.write_report(solution, tmp_path).read_text(encoding="utf-8")
    assert "&lt;farms&gt;" in page and "Cr$" not in page


def test_order_and_units_of_the_tables_do_not_matter():
    io, sectors = brazil().values()
    money = ["initial_capital", "initial_debt", "transfers", "oil_capacity"]
    money += ["terminal_labor_income", "terminal_debt_cap"]
    base = solve({})
    shuffled = {
        "input_output": 1e9 * io.iloc[::-1, ::-1],
        "sectors": sectors.drop(columns="trade").sort_index().reset_index(),
    }
    other = solve(shuffled, **{name: 1e9 * np.array(base.parameters[name]) for name in money})
    assert other["debt"] == pytest.approx(1e9 * base["debt"], rel=1e-8)
    assert other["price_petroleum"] == pytest.approx(base["price_petroleum"], rel=1e-8)


def test_headings_may_be_written_as_words():
    io, sectors = brazil().values()
    tables = {
        "input_output": io.rename({"gross_output": "Gross output"}),
        "sectors": sectors.rename(columns=lambda name: name.replace("_", " ").title()),
    }
    tables["sectors"].loc["utilities", "Trade"] = "agri"
    same = with_cell("sectors", "utilities", "trade", "agri")
    assert solve(tables)["welfare"] == solve(same)["welfare"] > solve({})["welfare"] + 1


def with_cell(table, row, column, value):
    tables = brazil()
    tables[table] = tables[table].astype(object)
    tables[table].loc[row, column] = value
    return tables


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            ("input_output", "transport", "services", 923.8),
            "row transport comes to 9,244.*column services",
        ),
        (
            ("input_output", "wages", "utilities", 0),
            r"add up: column utilities comes to 3,922[^;]*\. A",
        ),
        (("input_output", "noncompetitive_imports", "imports", 9), "row noncompetitive_imports"),
        (("input_output", "services", "exports", "n/a"), "'n/a' in row services, column exports"),
        (
            ("input_output", "services", "petroleum", -1),
            "column petroleum. It must be zero or more",
        ),
        (("input_output", "gross_output", "services", None), "nothing in row gross_output"),
        (("input_output", "services", "total", 1), "column total, but no such sector"),
        (("sectors", "services", "capital_output", 0), "capital_output. It must be positive"),
        (("sectors", "services", "depreciation_pct", np.inf), "must be a number"),
        (("sectors", "services", "subsistence_pct", 120), "from 0 to 100"),
        (("sectors", "services", "trade", "manu"), "Did you mean 'manuf'"),
        (("sectors", "mining", "trade", "none"), "row mining, which is not a sector"),
    ],
)
def test_a_bad_cell_is_named(cell, message):
    with pytest.raises(InputError, match=message):
        solve(with_cell(*cell))


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("input_output", lambda t: t.drop(columns="exports"), "no column called exports"),
        ("input_output", lambda t: t.drop("gross_output"), "no row called gross_output"),
        ("input_output", lambda t: t.rename({"wages": "services"}), "two rows called 'services'"),
        ("sectors", lambda t: t.drop("transport"), "no row called transport"),
        ("sectors", lambda t: t.drop("noncompetitive_imports"), "no row called noncompetitive"),
        ("sectors", lambda t: t.assign(trade="none"), "lets no sector export"),
        ("sectors", lambda t: t.assign(marginal_share_pct=0), "only zeros"),
    ],
)
def test_a_misshapen_table_is_refused(table, change, message):
    with pytest.raises(InputError, match=message):
        solve({table: change(brazil()[table])})


def test_rounding_can_be_allowed_for():
    tables = with_cell("input_output", "wages", "utilities", 910)
    solution = solve(tables, table_tolerance=0.01)
    assert solution["welfare"] == solve({})["welfare"]


def test_the_command_reads_tables_and_writes_a_report(cli, tmp_path):
    for name, frame in brazil().items():
        frame.to_csv(tmp_path / f"{name}.csv", sep=";", decimal=",", encoding="utf-8-sig")
    tables = [f"--table={name}={tmp_path / name}.csv" for name in brazil()]
    found = cli(
        "solve", "borrowing", "oil_price", *tables, "--json", "--out", tmp_path / "out"
    ).json
    assert found["paths"]["debt"][4] == pytest.approx(65096.73, rel=1e-5)
    dollars = pd.read_csv(tmp_path / "out/tables/accounts_in_dollars.csv", index_col=0)
    assert dollars.loc["Debt", "2000"] == pytest.approx(65096.73 / 577, rel=1e-5)
    assert (tmp_path / "out/figures/sector_prices.png").exists()
    assert lastro.load(tmp_path / "out")["welfare"] == found["scalars"]["welfare"]


def test_comparisons_and_sweeps(cli):
    compared = cli("compare", "borrowing", "libor_2", "libor_8")
    assert compared.code == 0 and "229.73" in compared.out
    swept = cli("sweep", "borrowing", "base", "--over", "transfers=973.7,90000", "--json").json
    assert swept["outputs"]["debt[4]"] == [pytest.approx(78446.55, rel=1e-5), None]
    assert "infeasible" in swept["messages"][1]


@pytest.mark.parametrize(
    ("setting", "code", "message"),
    [
        ("repayment=0.5,0.2", 2, "add up to 0.7"),
        ("spread_rule=level", 2, "flow, stock"),
        ("n_periods=101", 2, "from 1 to 100"),
        ("transfers=50000", 3, "infeasible"),
    ],
)
def test_exit_codes(cli, setting, code, message):
    run = cli("solve", "borrowing", "base", "--set", setting)
    assert run.code == code and message in " ".join(run.err.split())
