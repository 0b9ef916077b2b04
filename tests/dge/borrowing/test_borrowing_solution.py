"""The optimum, against an independent implementation's values and against IPOPT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lastro
from benchmarks.borrowing_cases import brazil, horizon, random_settings
from dge.borrowing.replication import replicate
from estimation.errors import ConvergenceError

# Welfare, consumption in 1984, debt in 2000, and the real exchange rate in 1984.
CHECKS = {
    "base": (27957.8021, 76294.46, 78446.55, 1.058146),
    "discount_5": (20993.5857, 77800.75, 110664.85, 1.036773),
    "discount_6": (16593.9871, 79070.25, 135828.97, 1.013989),
    "discount_8": (11497.7932, 81818.30, 183006.93, 0.996138),
    "libor_2": (28062.3900, 80239.61, 132555.22, 0.991987),
    "libor_4": (27988.4952, 77524.38, 96245.46, 1.035894),
    "libor_6": (27930.4010, 75601.12, 63111.31, 1.134119),
    "libor_8": (27879.4324, 74947.94, 56635.34, 1.467857),
    "balanced_ca": (27942.9019, 74724.89, 46385.80, 2.285380),
    "protectionist": (27938.2051, 75596.82, 77786.33, 1.355353),
    "export_boom": (27964.0234, 76066.04, 86864.84, 1.046807),
    "oil_find": (27998.5506, 74769.93, 85834.75, 1.034944),
    "oil_price": (27711.2102, 75182.69, 65096.73, 1.205130),
    "nci_low": (28000.5703, 76789.80, 76666.66, 1.029982),
    "nci_high": (27913.6403, 75923.22, 81139.54, 1.098847),
    "stock_spread": (27958.8520, 77344.64, 92294.73, 1.036181),
    "stock_spread_oil_price": (27709.9963, 75310.74, 68260.95, 1.124500),
    "stock_spread_protectionist": (27938.0985, 75740.21, 81576.09, 1.253941),
}
BASE_PATHS = {
    "gross_output": [208148.9, 250821.8, 303480.5, 367983.0, 445274.6, 542078.6],
    "debt": [46385.80, 52548.84, 62604.11, 73081.67, 78446.55, 81185.48, 64174.85],
    "numeraire": [11.83889, 8.729211, 6.296761, 4.687661, 3.501934, 2.676663],
    "wage": [2.806743, 2.489949, 2.566809, 2.729650, 2.659257, 2.831824],
    "capital_rental": [0.118129, 0.140896, 0.134588, 0.122632, 0.127045, 0.114100],
}


def solve(experiment="base", **parameters):
    return lastro.solve("borrowing", experiment, parameters=parameters)


@pytest.mark.parametrize("experiment", CHECKS)
def test_each_scenario_matches_its_check_values_and_ipopt(experiment, agrees_with_ipopt):
    solution = solve(experiment)
    welfare, *others = CHECKS[experiment]
    assert solution["welfare"] == pytest.approx(welfare, rel=1e-7)
    found = [solution[name] for name in ("consumption[0]", "debt[4]", "real_exchange_rate[0]")]
    assert found == pytest.approx(others, rel=1e-5)
    assert solution.solver["iterations"] <= 20
    agrees_with_ipopt(solution, brazil())


@pytest.mark.parametrize("name", BASE_PATHS)
def test_base_paths(name):
    assert solve()[name] == pytest.approx(BASE_PATHS[name], rel=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_random_parameters_agree_with_ipopt(seed, agrees_with_ipopt):
    agrees_with_ipopt(solve(**random_settings(seed)), brazil())


def test_a_better_local_optimum_than_ipopts_is_found_and_flagged(ipopt):
    solution = solve(**random_settings(70) | {"spread_rule": "stock"})
    assert solution["welfare"] > ipopt(solution, brazil())["welfare"] + 0.01
    assert any("several local optima" in warning for warning in solution.warnings)


def test_a_new_horizon_asks_for_new_terminal_values():
    outputs = lastro.dge.scenario("borrowing", "base").problem().run()

    def warnings(settings):
        scenario = lastro.dge.scenario("borrowing", "base", parameters=settings)
        return scenario.model.warnings(scenario, outputs)

    assert f"would make it {240000 * 1.05**8:.0f}" in warnings({"n_periods": 8})[0]
    assert not warnings(horizon(8))


@given(st.integers(1000, 10**6))
def test_accounts_balance(seed):
    settings = random_settings(seed) | {"spread_rule": "flow"}
    p = solve(**settings).paths
    scale = 1e-8 * p["value_added"][0]
    assert np.diff(p["debt"]) == pytest.approx(-4 * p["current_account"], abs=scale)
    assert p["borrowing"] - p["repayments"] == pytest.approx(-p["current_account"], abs=scale)
    assert p["debt"][-1] <= settings["terminal_debt_cap"] + scale
    assert p["output_petroleum"].max() <= max(settings["oil_capacity"]) + scale
    assert p["borrowing"].min() >= -scale
    if settings["balanced_current_account"]:
        assert p["current_account"].min() >= -scale


@pytest.mark.parametrize(
    "settings",
    [
        {"initial_debt": 0, "libor": 0.3},
        {"initial_debt": 0, "balanced_current_account": True},
        {"spread_slope_flow": 0, "spread_slope_stock": 0},
        {"oil_capacity": 1e30, "terminal_debt_cap": 1e30},
        {"oil_capacity": 1e-3},
        {"nci_scale": 0, "repayment": 1, "initial_repayment": 1},
    ],
)
def test_degenerate_corners(settings, ipopt):
    solution = solve(**settings)
    assert solution["welfare"] == pytest.approx(ipopt(solution, brazil())["welfare"], rel=1e-9)


def test_a_binding_debt_cap_is_flagged():
    assert "Debt ends at terminal_debt_cap" in solve("discount_8").warnings[0]
    assert not solve().warnings


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"transfers": 50000}, r"\(foreign_exchange\) is missed by [\d,]+ in 1984"),
        ({"labor_growth": -0.1}, r"\(labor\) .* in 2004"),
        ({"balanced_current_account": True, "transfers": 9000}, r"\(balanced_current_account\)"),
        (
            {"export_growth_manuf": -0.5, "export_growth_agri": -0.5},
            r"\(terminal_debt_cap\) .* 2008",
        ),
        ({"terminal_labor_income": 1, "terminal_return": 1e-3}, r"\(terminal_surplus\)"),
        ({"population_growth": 0.15}, "the supply of construction"),
        ({"initial_capital": 1000, "labor_growth": -0.3}, "alone is not enough"),
    ],
)
def test_an_infeasible_programme_names_the_constraint(settings, fault):
    with pytest.raises(ConvergenceError, match=f"infeasible.*{fault}"):
        solve(**settings)


def test_the_reported_shortfall_is_the_true_one():
    io, sectors = brazil().values()
    sectors = sectors.iloc[:-1]
    surviving = (1 - sectors.depreciation_pct / 100) * sectors.capital_output
    least = (surviving * io.loc["gross_output", sectors.index]).sum()
    with pytest.raises(ConvergenceError, match=r"\(initial_capital\) is missed by 5,000 in 1984"):
        solve(initial_capital=least - 5000)
    assert solve(initial_capital=least + 1)["capital_stock[0]"] == pytest.approx(least + 1)


def test_a_solver_failure_is_not_called_infeasible():
    outputs = lastro.dge.scenario("borrowing", "base", parameters={"initial_capital": 1e300})
    outputs = outputs.problem().run()
    assert not outputs.status.converged and not outputs.status.infeasible
    assert "did not converge" in outputs.status.failure()
    assert np.isnan(outputs.scalars["welfare"])


def test_replication_judges_by_the_numbers():
    table = replicate().set_index("figure")
    assert len(table) == 375 and table.index.is_unique
    within = (table.ours - table.published).abs() <= table.tolerance
    fitted = (
        table.index.str.contains(": base |: oil_find |: nci_|discount_8 debt_usd")
        & table.ours.notna()
    )
    scored = np.where(within, "reproduced", "not reproduced")
    assert (table.verdict == np.where(fitted, "calibration target", scored)).all()
    assert table.ours["Text: libor_2 debt_usd_bn 2000"] == pytest.approx(132555.22 / 577)
    assert table.ours["Table 5.9: stock_spread debt_pct_vs_flow 2000"] == pytest.approx(
        100 * (92294.73 / 78446.55 - 1), rel=1e-5
    )
    wage = np.mean(BASE_PATHS["wage"][1:])
    assert table.ours["Table 5.7: base wage 1988-2004"] == pytest.approx(wage, rel=1e-5)
    assert "outside the tolerance" in table.note["Table 4.2: base wage 1984"]
    changes = table[table.index.str.contains("_pct") & (table.published != 0)]
    assert (changes.ours * changes.published > 0).all()
