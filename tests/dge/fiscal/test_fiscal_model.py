"""Check values come from an independent implementation of the model."""

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lastro
from dge.fiscal import replication
from dge.fiscal.catalogue import REFORMS
from dge.fiscal.equations import INSTRUMENTS
from estimation.runtime.jit import quick_jit


def solve(experiment, country="brazil", **settings):
    return lastro.solve("fiscal", experiment, calibration=country, options=settings)


def check(solution, outputs, values):
    for output, value in zip(outputs.split(), values.split(), strict=True):
        tolerance = 1e-6 if output == "zeta" else 1e-7
        assert solution[output] == pytest.approx(float(value), abs=tolerance), output


def worst_residual(solution, first=0):
    """Evaluate the paper's equations on a path, without the package's own code."""
    p = pd.Series(solution.parameters)
    v = pd.DataFrame(solution.paths).iloc[first:]
    G, alpha_h = p.growth_n * p.growth_z, 1 - p.alpha_k - p.alpha_g
    q = v.c + p.theta * v.gc
    v["lam"] = (q**p.gamma * (1 - v.h) ** (1 - p.gamma)) ** (1 - p.sigma) / (q * (1 + v.tau_c))
    later = v.shift(-1)
    taxes = v.tau_c * v.c + v.tau_l * alpha_h * v.y
    taxes += v.tau_k * ((p.alpha_k + p.alpha_g) * v.y - p.delta_k * v.k)
    net_wage = (1 - v.tau_l) / (1 + v.tau_c) * alpha_h * v.y / v.h
    residuals = [
        q - p.gamma / (1 - p.gamma) * net_wage * (1 - v.h),
        p.growth_z - p.beta * later.lam / v.lam * (1 + later.rb),
        v.rb - (1 - v.tau_k) * (p.alpha_k * v.y / v.k - p.delta_k),
        G * later.k - (1 - p.delta_k) * v.k - v.i,
        G * later.kg - (1 - p.delta_g) * v.kg - v.gi,
        v.y - v.c - v.i - v.gc - v.gi,
        v.y - v.k**p.alpha_k * v.h**alpha_h * v.kg**p.alpha_g,
        G * later.b - (1 + v.rb) * v.b - v.gc - v.gi - v.gtr + taxes,
    ]
    return np.abs(np.array(residuals)[:, :-1]).max()


def test_calibration_baselines_and_status_quo():
    check(solve("calibrate", "greece", i_y=0.1884, h=0.2555), "beta gamma", "0.94628682 0.38651016")
    names = "y c h k gtr rb"
    greece = "0.51710205 0.32782919 0.25549951 1.48231506 0.05772294 0.07788228"
    check(solve("baseline", "greece"), names, greece)
    check(
        solve("baseline"), names, "0.43129854 0.26685186 0.24036622 1.0993964 0.00774583 0.10377665"
    )
    for country, debt in [("greece", "2.5673056"), ("brazil", "3.7880825")]:
        status_quo = solve("status_quo", country)
        check(status_quo, "b_y[20]", debt)
        assert "explodes" in status_quo.warnings[0]


def test_own_ratios_are_matched():
    ratios = {"k_y": 3.1, "h": 0.3, "b_y": 0.9, "gc_y": 0.15}
    baseline = solve("consolidate_tau_c", **ratios).baseline
    assert {name: baseline[name] for name in ratios} == pytest.approx(ratios)


@pytest.mark.parametrize(
    ("name", "long_run", "transition"),
    [
        (
            "cut_tau_k_by_tau_l",
            "0.52029704 0.29449453 0.6098072",
            "0.5143363 0.29959939 0.4632901 -0.3282968",
        ),
        (
            "raise_gi_by_gtr",
            "0.528237 0.05525735 0.7477636",
            "0.5199066 0.05390324 0.4810152 -0.521482",
        ),
    ],
)
def test_reforms(name, long_run, transition):
    check(solve(name, "greece", long_run=True), "y x zeta", long_run)
    check(solve(name, "greece"), "y[0] x[0] b[60] zeta", transition)


@pytest.mark.parametrize(
    ("case", "values"),
    [
        ("brazil tau_l paper", "0.22955029 0.2073808 0.42794227 0.43398958 0.26551116 -0.1090583"),
        ("brazil gi paper", "0.00664637 0.0112902 0.4305103 0.43603093 0.26610987 0.0081885"),
        ("greece tau_k paper", "0.23974379 0.20054759 0.51599285 0.52123003 0.42058595 0.1469098"),
        ("greece tau_k flat", "0.23974389 0.20054867 0.51599282 0.52436196 0.42056318 0.146897"),
    ],
)
def test_consolidations(case, values):
    country, adjust, terminal = case.split()
    solution = solve(f"consolidate_{adjust}", country, terminal=terminal)
    check(solution, "x[0] x[10] y[0] y[199] b[60] zeta", values)
    assert solution.warnings == ()


@pytest.mark.parametrize(
    ("rule", "adjust", "settings", "values"),
    [
        ("debt_feedback", "tau_c", {"target": 0.594}, "0.20179972 0.43009835 0.61908259 0.0271184"),
        ("surplus_rule", "tau_l", {"target": 0.594}, "0.23028187 0.42745036 0.62467366 -0.0815677"),
        ("debt_target", "gc", {"target": 0.594}, "0.0833835 0.43057242 0.61564758 0.0082688"),
        (
            "spending_cap",
            "tau_c",
            {"shocks": {"gtr": 0.076}},
            "0.20820976 0.41863268 0.90064275 2.3543655",
        ),
        (
            "rule",
            "gtr",
            {"phi": 0.15, "shocks": {"tau_l": -0.01}},
            "0.00534118 0.43543242 0.66459303 0.4678349",
        ),
    ],
)
def test_rules(rule, adjust, settings, values):
    check(solve(rule, adjust=adjust, **settings), "x[0] y[0] b_y[10] zeta", values)


@pytest.mark.parametrize(("country", "b_y"), [("brazil", 0.66), ("greece", 0.8646)])
def test_every_reform_and_rule_solves(country, b_y):
    assert len(REFORMS) == 17
    for name in REFORMS:
        solution = solve(name, country)
        assert worst_residual(solution) < 1e-10, name
        assert not any("horizon" in warning for warning in solution.warnings)
        assert solution["b[-1]"] == pytest.approx(solve(name, country, long_run=True)["b"])
    for rule in ("debt_feedback", "surplus_rule", "debt_target"):
        for adjust in INSTRUMENTS:
            solution = solve(rule, country, adjust=adjust, target=0.9 * b_y)
            assert worst_residual(solution) < 1e-10
            assert solution["b_y[150]"] == pytest.approx(0.9 * b_y, rel=0.01), (rule, adjust)
            assert not any("explodes" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("country", "adjust", "phi"),
    [("brazil", "tau_l", 0.1), ("greece", "tau_k", 0.1), ("brazil", "gtr", 0.06)],
)
def test_a_weak_rule_never_passes_quietly(country, adjust, phi):
    try:
        told = " ".join(
            solve("debt_feedback", country, adjust=adjust, phi=phi, target=0.6).warnings
        )
    except lastro.ConvergenceError as error:
        told = str(error)
    assert "explode" in told


@given(
    adjust=st.sampled_from(INSTRUMENTS),
    cut=st.floats(-0.05, 0.1),
    years=st.integers(8, 40),
    b_y=st.floats(0.2, 0.9),
    sigma=st.sampled_from([0.7, 1.0, 3.0]),
)
def test_any_consolidation_meets_its_equations_and_targets(adjust, cut, years, b_y, sigma):
    solution = solve("consolidation", adjust=adjust, cut=cut, years=years, b_y=b_y, sigma=sigma)
    assert worst_residual(solution) < 1e-10
    assert solution["b"][[0, years, -1]] / solution.baseline["b"] == pytest.approx([1, 1 - cut, 1])


def test_welfare_under_log_utility():
    solution = solve("consolidate_tau_l", sigma=1)
    p = pd.Series(solution.parameters)
    now, before = (
        p.gamma * np.log(v["c"] + p.theta * v["gc"]) + (1 - p.gamma) * np.log(1 - v["h"])
        for v in (solution.paths, solution.baseline)
    )
    mean = np.average(now - before, weights=p.beta ** np.arange(200))
    assert solution["zeta"] == pytest.approx(100 * np.expm1(mean / p.gamma), abs=1e-10)


def test_an_announcement_moves_the_economy_early_and_a_surprise_does_not():
    now = solve("cut_tau_k_by_tau_l", terminal="flat")
    surprise = solve("cut_tau_k_by_tau_l", terminal="flat", start=5, announced=5)
    announced = solve("cut_tau_k_by_tau_l", terminal="flat", start=5, announced=2)
    c0 = now.baseline["c"]
    assert surprise["c"][:60] == pytest.approx([c0] * 5 + list(now["c"][:55]), abs=1e-7)
    assert announced["c"][:2] == pytest.approx(c0) and abs(announced["c[2]"] - c0) > 1e-4
    assert announced["tau_k"][:5] == pytest.approx(0.13)
    assert worst_residual(announced, first=2) < 1e-10


def test_other_countries_instruments_and_dates_need_no_new_compilation():
    first = solve("consolidate_tau_l")
    with jax.no_tracing(True):
        second = solve("raise_gi_by_gtr", "greece", terminal="flat", start=3, i_y=0.18)
    assert second["zeta"] != first["zeta"]


@pytest.mark.slow
def test_derivatives_pass_through_calibration_and_steady_state():
    problem = lastro.dge.scenario("fiscal", "cut_tau_k_by_tau_l", parameters={"h": 0.25}).problem()
    point = {name: problem.values[name] for name in ("beta", "h", "b_y", "shocks.tau_k")}
    slopes = quick_jit(jax.grad(lambda values: problem(values).scalars["zeta"]))(point)
    for name, value in point.items():
        up, down = (
            solve("cut_tau_k_by_tau_l", **{"h": 0.25, name: value + step})["zeta"]
            for step in (1e-5, -1e-5)
        )
        assert slopes[name] == pytest.approx((up - down) / 2e-5, rel=1e-5)


def test_published_figures(shared):
    source = pd.read_csv(shared("published/fiscal_results.csv"))
    table = replication.replicate()
    assert table.published.tolist() == source.value.tolist()
    assert ((table.verdict == "misprint") == (source.status == "misprint")).all()
    allowed = source.table.map(
        {"table_1": 4e-5, "table_2": 5.1e-4, "table_3": 0.012, "table_4": 4e-4}
    )
    allowed[table.figure.str.contains("Greece, consolidate_gi: instrument")] = 0.25
    within = (table.ours - table.published).abs() <= allowed.fillna(table.tolerance)
    assert within[source.status == "check"].all()


def test_verdicts_follow_from_the_numbers(monkeypatch):
    table = replication.replicate()
    assert list(table) == ["figure", "published", "ours", "tolerance", "verdict", "note"]
    assert table.figure.is_unique and "not reproduced" not in set(table.verdict)
    assert table.figure[table.verdict == "different data"].str.startswith("Table 3").all()
    computed = replication._ours
    monkeypatch.setattr(replication, "_ours", lambda row: computed(row) + 0.6)
    assert set(replication.replicate().verdict) == {"not reproduced", "calibration target"}
