import jax
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import lastro
from estimation.runtime.jit import quick_jit
from tests.dge.olg.plain_newton import plain_newton

CHECKED = (
    *(f"inflation[{t}]" for t in (1, 2, 8)),
    *("gdp[2]", "gdp[8]", "debt[1]", "inflation[34]", "debt[34]"),
)
# From an independent implementation.
EXPECTED = """
collor        0.3350721 0.5535841 1.9046950 1.0265893 0.9254363 0.4530214 1.0531044 0.4516085
collor_frozen 1.1025525 0.9069872 1.1976169 0.9728795 0.9865729 0.4389123 1.0173739 0.4488759
no_refund     0.3968984 0.5603903 1.0969767 1.0240853 0.9837900 0.4495185 1.0480697 0.4513186
debt_only     0.9775564 0.9352709 0.9772317 1.0047253 1.0116946 0.4402472 0.9724331 0.4431094
money_only    0.6947606 1.0930000 1.1371499 0.9910725 0.9766091 0.4991991 1.1279291 0.4945433
savings_only  1.6692673 0.9929670 1.0452760 0.9754320 1.0031395 0.4782791 1.0530001 0.4883200
austerity     0.7828616 0.6480383 0.7638801 1.0194955 1.0491763 0.4909626 0.7527195 0.5036632
"""
LOW_INFLATION = {"inflation0": 0.05, "inflation_tax0": 0.002}


def close(ours, expected, tolerance=1e-7):
    np.testing.assert_allclose(ours, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("row", EXPECTED.strip().splitlines(), ids=lambda row: row.split()[0])
def test_each_experiment_matches_its_check_values(solve, row):
    experiment, *expected = row.split()
    solution = solve(experiment)
    close([solution[output] for output in CHECKED], np.array(expected, float))
    assert solution.solver["goods_market_gap"] < 1e-10
    assert solution.solver["homotopy_steps"] == 0 and not solution.warnings


def test_collor_on_impact_and_its_welfare_match(solve):
    collor = solve("collor")
    impact = [collor[f"{name}[1]"] for name in ("gdp", "real_rate", "deficit")]
    close(impact, [0.9387404, 0.1404832, 0.0248319])
    close(collor["c[1]"], [0.0513097, 0.0763103, 0.1027327, 0.1286473, 0.1286473, 0.1486551])
    close(
        collor["welfare"][:6], [-0.0250715, -0.0399443, -0.0118555, 0.0155365, 0.0425536, 0.0262862]
    )
    assert collor["welfare"].shape == (34,) and collor["resources"].shape == (35, 6)
    close(collor["welfare_low_wage[0]"], -0.1)  # Only quarter 1 counts, when jobs fall by 10%.


@pytest.mark.parametrize(
    ("switch", "expected"),
    [
        ({"money_revenue_share": 1}, [0.5082713, 0.9726061]),
        ({"debt_cap_period": 20}, [0.3350702, 1.0508423]),
    ],
)
def test_switches_match_their_check_values(solve, switch, expected):
    close(solve("collor", **switch)["inflation"][[1, 34]], expected)


def test_with_no_shock_the_solver_stays_at_the_steady_state(solve):
    solved = solve("baseline", spending_cut=1e-14)
    for name, path in solve("baseline").paths.items():
        close(solved[name], path, 1e-10)
    close(solve("baseline")["welfare"], np.zeros(34), 1e-14)


def assert_plans_are_optimal(solution):
    """Roll the value of assets backwards from consumption alone, and check each choice."""
    c, m, s, pi, r = (solution[name] for name in ("c", "m", "s", "inflation", "real_rate"))
    beta, q = solution["beta"], 1 / c
    for g in range(4, 0, -1):
        q[:-1, g] = np.maximum(q[:-1, g], beta * (1 + r[1:]) * q[1:, g + 1])
    now, later = slice(2, -7), slice(3, -6)
    a = m[1:-8, :-1] / (1 + pi[now, None]) + (1 + r[now, None]) * s[1:-8, :-1]
    for slack, multiplier in [
        (m[now, :-1], 1 - beta * c[now, :-1] * q[later, 1:] / (1 + pi[later, None])),
        (s[now, 1:-1], 1 - beta * (1 + r[later, None]) * q[later, 2:] / q[now, 1:-1]),
        (a[:, :-1] - s[now, 1:-1], q[now, 1:-1] * c[now, 1:-1] - 1),
    ]:
        close(np.minimum(slack, multiplier), 0, 1e-9)


@given(
    st.fixed_dictionaries(
        {
            **dict.fromkeys(("seize_money", "seize_savings", "seize_debt"), st.floats(0.01, 0.1)),
            **dict.fromkeys(
                ("refund_share", "frozen_share", "money_revenue_share"), st.floats(0, 1)
            ),
            "refund_start": st.integers(2, 12),
            "refund_installments": st.integers(3, 8),
            "spending_cut": st.floats(-0.02, 0.03),
            "rate_passthrough": st.floats(0, 0.04),
            "debt_cap_period": st.sampled_from([0, 12, 20]),
            "monetized_share": st.floats(0.4, 0.7),
            "inflation0": st.floats(0.9, 1.2),
            "alpha": st.floats(0.37, 0.43),
            "terminal": st.sampled_from(["flat", "baseline"]),
        }
    )
)
@example({"seize_money": 0.2, "seize_savings": 0.2, "seize_debt": 0.2})
@example(LOW_INFLATION | {"seize_money": 0.01, "seize_savings": 0.01, "seize_debt": 0.01})
def test_goods_clear_and_plans_are_optimal_under_any_policy(settings):
    solution = lastro.solve("olg", "collor", parameters=settings)
    o, paths = solution.options, solution.paths
    refunded = np.clip(np.arange(35) - o["refund_start"] + 1, 0, o["refund_installments"])
    held = 1 - o["refund_share"] * refunded / o["refund_installments"]
    idle = o["frozen_share"] * o["seize_savings"] * paths["savings"][0] * np.append(0, held[1:])
    private = (paths["c"].sum(1) + paths["consumption_low_wage"])[1:]
    uses = private + 0.0946 * (1 - o["spending_cut"]) + np.diff(paths["credit"] + idle)
    close(paths["gdp"][1:], uses, 1e-10)
    assert solution.solver["goods_market_gap"] < 1e-10
    assert_plans_are_optimal(solution)
    if cap := o["debt_cap_period"]:
        close(np.diff(paths["bank_debt"][cap:]), 0, 1e-12)


def test_a_stage_with_no_assets_needs_no_extra_steps(solve):
    solution = solve("debt_only", seize_debt=0.01, **LOW_INFLATION)
    assert np.abs(solution["m"][:, 0]).max() < 1e-12 and solution.solver["homotopy_steps"] == 0


def test_the_ending_hardly_affects_the_beginning(solve):
    flat, anchored = solve("collor"), solve("collor", terminal="baseline")
    close(anchored["inflation"][:13], flat["inflation"][:13], 1e-3)
    assert abs(anchored["inflation[34]"] - flat["inflation[34]"]) > 0.01
    assert anchored.display().index[-1] == 34 - 2 * 6


def test_derivatives_in_both_modes_match_central_differences():
    # Every setting is away from zero and from a kink, so that each has a derivative to check.
    inside = {"frozen_share": 0.3, "money_revenue_share": 0.2, "rate_passthrough": 0.02}
    inside |= {"spending_cut": 0.01, "refund_share": 0.9}
    problem = lastro.dge.scenario("olg", "collor", options=inside).problem()
    names = ("beta", "inflation[2]", "gdp[8]", "debt[34]", "welfare[3]")

    def picked(outputs):
        return [outputs.select(name) for name in names]

    def jacobians(values):
        _, push = jax.linearize(lambda v: jax.numpy.stack(picked(problem(v))), values)
        return jax.jacfwd(push)(values), jax.jacrev(push)(values)

    forward, reverse = quick_jit(jacobians)(problem.values)
    for name, value in problem.values.items():
        step = 1e-6 * value
        up, down = (
            np.array(picked(problem.tuned(problem.fixed | problem.values | {name: value + h})))
            for h in (step, -step)
        )
        for mode in (forward, reverse):
            central = (up - down) / (2 * step)
            np.testing.assert_allclose(mode[name], central, rtol=1e-5, atol=1e-6, err_msg=name)


def test_austerity_has_a_path_past_the_point_where_a_fourth_stage_starts_to_hold_money(solve):
    inflation = solve("austerity", spending_cut=0.15)["inflation"]
    close(inflation[[1, 4, 34]], [0.5970248, 0.5988872, 0.6450443])


@pytest.mark.parametrize(
    ("experiment", "settings"),
    [
        ("austerity", {"spending_cut": 0.4}),
        ("debt_only", {"seize_debt": 0.7}),
        ("collor_frozen", {"spending_cut": 0.19, "seize_money": 0.25, "monetized_share": 0.9}),
    ],
)
def test_finds_the_paths_that_plain_damped_newton_finds(solve, experiment, settings):
    ours = solve(experiment, **settings)
    plain = plain_newton(ours.parameters | ours.options, solve("baseline").steady_state)
    close(ours["inflation"][1:], plain, 1e-8)
