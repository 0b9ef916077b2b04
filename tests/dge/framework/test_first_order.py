"""Roots, responses and moments, against closed forms, statsmodels and finite differences."""

import subprocess
import sys

import jax
import numpy as np
import pytest

import lastro
from dge.dynare.model import from_text
from dge.framework.state_space import linearize
from dge.solvers.doubling import _stein
from estimation.runtime.jit import quick_jit
from lastro.dge import Model

KEYNESIAN = """
@#ifndef PHI
@#define PHI = 1.5
@#endif
var y pi v p; varexo e; parameters beta slope kappa phi rho;
beta = 0.99; slope = 0.05; kappa = 2 * slope; phi = @{PHI}; rho = 0.5;
model;
y = y(+1) - (phi * pi + v - pi(+1));
pi = beta * pi(+1) + kappa * y;
v = rho * v(-1) + e;
p = p(-1) + pi;
end;
shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=12) y pi;
"""


def output_on_impact(beta=0.99, kappa=0.1, phi=1.5, rho=0.5):
    return -0.01 * (1 - beta * rho) / ((1 - beta * rho) * (1 - rho) + kappa * (phi - rho))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "keynesian.mod").write_text(KEYNESIAN)
    return str(tmp_path / "keynesian.mod")


def test_responses_and_moments_with_a_unit_root(file, cli, tmp_path):
    result = cli("dge", "irf", file, "--horizon", "5", "--json", "--out", tmp_path / "out").json
    assert result["responses"]["e"]["y"] == pytest.approx(output_on_impact() * 0.5 ** np.arange(5))
    assert result["moments"]["variance"]["y"] == pytest.approx(output_on_impact() ** 2 / 0.75)
    assert result["moments"]["autocorrelation"]["pi"] == pytest.approx(0.5)
    assert result["moments"]["std"]["p"] is None
    assert result["policy"]["y"]["v(-1)"] == pytest.approx(50 * output_on_impact())
    assert "largest response of y to e" in (tmp_path / "out/report.html").read_text()
    assert lastro.load(tmp_path / "out").frame("e").shape == (5, 4)


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ([], "unique"),
        (["--set", "phi=0.9"], "indeterminate"),
        (["-D", "PHI=0.9"], "indeterminate"),
        (["--set", "rho=1.1"], "unstable"),
    ],
)
def test_verdicts(file, cli, options, verdict):
    result = cli("dge", "check", file, "--json", *options).json
    assert result["determinacy"] == verdict and result["parameters"]["kappa"] == 0.1
    assert cli("dge", "irf", file, *options).code == (0 if verdict == "unique" else 3)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_model_with_known_roots(seed):
    # (F z - I)(z I - G) has the roots of G, and the inverses of those of F.
    rng = np.random.default_rng(seed)
    radii = rng.choice([0.6, 0.9, 1.3], 2, p=[0.4, 0.4, 0.2]) if seed % 4 else [0.99, 0.95]
    radii[1] = radii[1] if radii[0] < 1 else 0.5
    f, g = (
        m * r / max(abs(np.linalg.eigvals(m)))
        for m, r in zip(rng.normal(size=(2, 3, 3)), radii, strict=True)
    )
    units = 10.0 ** rng.integers(-4, 5, 3)
    rows = zip(f * units, -(np.eye(3) + f @ g) * units, g * units, strict=True)
    equations = [
        "+".join(
            f"({c:.17e})*x{j}({1 - k})" for k, part in enumerate(row) for j, c in enumerate(part)
        )
        + f" + e{i} = 0;"
        for i, row in enumerate(rows)
    ]
    model = from_text(f"var x0 x1 x2; varexo e0 e1 e2; model; {' '.join(equations)} end;")
    check = lastro.dge.check(model)
    roots = np.append(abs(np.linalg.eigvals(g)), 1 / abs(np.linalg.eigvals(f)))
    assert check.roots == pytest.approx(np.sort(roots))
    verdict = "indeterminate" if radii[0] > 1 else "unstable" if radii[1] > 1 else "unique"
    assert check.determinacy == verdict
    if verdict == "unique":
        frame = lastro.dge.irf(model).frame("e1").to_numpy() * units
        assert frame[3] == pytest.approx(np.linalg.matrix_power(g, 3)[:, 1])


def two_shocks(last, now, next, p):
    return {"x": now.x - 0.5 * last.x - now.e, "y": now.y - now.x - now.u}


def test_a_python_model_declares_correlated_shocks():
    model = Model(
        two_shocks,
        variables={"x": 0.0, "y": 0.0},
        parameters={"size": 2.0},
        shocks={"e": "size", "u": 1.0},
        correlations={("e", "u"): 0.6},
    )
    result = lastro.dge.irf(model, parameters={"size": 3.0, "stderr.u": 2.0})
    assert [result.responses[s]["y"][0] for s in "eu"] == pytest.approx([3 + 1.2, 1.6])
    variance = 9 / 0.75 + 4 + 2 * 0.6 * 6
    assert result.moments["variance"]["y"] == pytest.approx(variance)
    assert result.variance_shares["y"]["u"] == pytest.approx(1.6**2 / variance)
    assert result.correlations["x"]["y"] == pytest.approx((12 + 3.6) / np.sqrt(12 * variance))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shocks": {"e": -1, "u": 1}}, "standard deviation of e"),
        ({"shocks": {"e": "sigma", "u": 1}}, "Unknown parameter"),
        ({"shocks": {"e": 1, "u": 1}, "correlations": {("e", "x"): 0.5}}, "pairs"),
        ({"shocks": {"e": 1, "u": 1}, "steady_state": lambda p: {"z": 1}}, "Unknown variable"),
    ],
)
def test_mistakes_in_a_declaration(arguments, message):
    with pytest.raises(lastro.InputError, match=message):
        Model(two_shocks, variables={"x": 0.0, "y": 0.0}, **arguments)


def test_a_unit_root_that_no_shock_excites_leaves_moments():
    text = "var p d; varexo e; model; p = p(-1) + d; d = e - e(-1); end; shocks; var e = 4; end;"
    assert lastro.dge.irf(from_text(text)).moments["variance"] == pytest.approx({"p": 4, "d": 8})


def test_filtered_moments_agree_with_statsmodels():
    from statsmodels.tsa.filters.hp_filter import hpfilter

    text = """var y; varexo e; model; y = 1.5 * y(-1) - 0.5 * y(-2) + e; end;
    shocks; var e = 1; end; stoch_simul(order=1, hp_filter=1600, irf=400);"""
    result = lastro.dge.irf(from_text(text))
    cycle = hpfilter(np.append(np.zeros(400), result.responses["e"]["y"]), 1600)[0]
    assert result.moments["variance"]["y"] == pytest.approx(cycle @ cycle)
    assert result.moments["autocorrelation"]["y"] == pytest.approx(
        cycle[1:] @ cycle[:-1] / (cycle @ cycle)
    )


def test_a_dynare_file_in_sweep_and_compare(file, cli, tmp_path):
    swept = cli("sweep", file, "--over", "slope=0.05,0.1", "--over", "phi=0.5,2", "--json").json
    assert swept["converged"] == [False, True, False, True]
    assert swept["outputs"]["y_e[0]"][3] == pytest.approx(output_on_impact(kappa=0.2, phi=2))
    (tmp_path / "hawk.mod").write_text(KEYNESIAN.replace("1.5", "3"))
    compared = cli("compare", file, tmp_path / "hawk.mod", "--json").json["scenarios"]
    assert compared["hawk"]["paths"]["y_e"][0] == pytest.approx(output_on_impact(phi=3))


@pytest.mark.slow
def test_exact_derivatives_of_a_response(file):
    slopes = lastro.sensitivity(file, of="y_e[0]").derivatives
    for name, value in {"beta": 0.99, "kappa": 0.1, "phi": 1.5, "rho": 0.5}.items():
        exact = output_on_impact(**{name: value + 1e-30j}).imag * 1e30
        assert slopes[name] == pytest.approx(exact, rel=1e-9)
    assert slopes["slope"] == pytest.approx(2 * slopes["kappa"])


GROWTH = """var k c; varexo a; parameters alpha beta; alpha = 0.3; beta = 0.9;
model; c + k = a * k(-1)^alpha + 0.8 * k(-1);
c(+1) / c = beta * (alpha * a(+1) * k^(alpha - 1) + 0.8); end;
initval; k = 1; c = 0.8; a = 1; end; steady; endval; a = 1 + alpha; end; steady;
shocks; var a; periods 2:3; values (beta); end;
perfect_foresight_setup(periods=30); perfect_foresight_solver;"""
TREND = """var m p; varexo g; parameters a; a = 3;
model; m = m(-1) * exp(g); m / p = (p(+1) / p)^(-a); end; initval; g = 0.02; m = 1; p = 1; end;"""
SMOOTHING = """var c b; varexo y; parameters beta; beta = 0.96;
model; c^2 + b = b(-1) / beta + y; c(+1) = c; end; initval; c = 1; y = 1; end;"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "output"),
    [
        (GROWTH, {}, "c[25]"),
        (TREND, {"shocks.g": 0.01, "horizon": 10}, "p[5]"),
        (SMOOTHING, {"shocks.y": 0.3, "surprises.2.y": [0.2, 0.0], "horizon": 10}, "c[4]"),
    ],
    ids=["own simulation", "trend", "unit root and surprise"],
)
def test_derivatives_of_a_path_agree_with_new_solves(text, options, output):
    scenario = lastro.dge.scenario(from_text(text), "transition", options=options)
    problem = scenario.problem()
    value, slopes = quick_jit(jax.value_and_grad(lambda v: problem(v).select(output)))(
        problem.values
    )
    assert value == pytest.approx(lastro.solve(scenario)[output])
    for name, at in problem.values.items():
        up, down = (lastro.solve(scenario, options={name: at + h})[output] for h in (1e-6, -1e-6))
        assert np.sum(slopes[name]) == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-8), name


def test_a_batch_has_no_numbers_where_the_path_is_not_unique(file):
    problem = lastro.dge.scenario(file, options={"shocks.e": [0.01, 0], "horizon": 60}).problem()
    found = quick_jit(jax.vmap(lambda phi: problem({"phi": phi}).select("y[0]")))(
        np.array([0.5, 2])
    )
    assert np.isnan(found[0]) and found[1] == pytest.approx(output_on_impact(phi=2))


def test_doubling_agrees_with_qz_away_from_its_start():
    linear = linearize(from_text(GROWTH))
    values = np.array([0.4, 0.95])
    for ours, theirs in zip(quick_jit(linear.__call__)(values), linear.solve(values), strict=True):
        assert np.asarray(ours) == pytest.approx(theirs)


def test_a_dynare_file_is_solved_without_jax_or_pandas(file):
    code = (
        f"import lastro, sys; lastro.dge.irf({file!r}).to_json(); "
        f"lastro.solve({file!r}, options={{'shocks.e': [1, 0]}}).to_json(); "
        "sys.exit('jax' in sys.modules or 'pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_derivatives_equation_is_solved_where_entries_cancel():
    basis = np.array([[1.0, 1.0], [1.0, 1 + 2.0**-16]])
    right, constant = basis @ np.diag([0.3, 0.7]) @ np.linalg.inv(basis), np.array([[1.0, 2.0]])
    found = np.asarray(quick_jit(_stein)(np.array([[0.9]]), right, constant))
    assert found == pytest.approx(constant @ np.linalg.inv(np.eye(2) - 0.9 * right), rel=1e-5)
