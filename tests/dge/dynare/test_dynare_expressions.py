"""Symbolic derivatives, and their evaluation under NumPy and JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import estimation.runtime.jit  # noqa: F401
import lastro
from dge.dynare import program
from dge.dynare.expressions import FUNCTIONS
from dge.dynare.model import from_text


def system_of(right):
    return from_text(f"var x y; parameters a; a = 2; model; x = 1; y = {right}; end;").system


def jacobian(system, values, p):
    found = np.zeros((len(system.variables), len(values)))
    np.add.at(found, (system.rows, system.slots), system.slopes(values, p, 0))
    return found


def differences(system, values, p, step=1e-6):
    moves = step * np.eye(len(values))
    up, down = (system.residuals(values[:, None] + side * moves, p, 0) for side in (1, -1))
    return (up - down) / (2 * step)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_the_slope_of_its_differences(name):
    arguments = ["x + 1" if name == "acosh" else "x", "x(-1)", "x(+1)"][: max(FUNCTIONS[name][0])]
    system = system_of(f"{name}({', '.join(arguments)})")
    values, p = np.linspace(0.3, 0.7, len(system.columns)), np.array([2.0])
    assert np.isfinite(system.residuals(values, p, 0)).all()
    np.testing.assert_allclose(jacobian(system, values, p), differences(system, values, p), 1e-7)


def random_expression(rng, depth):
    """Give one that is positive, as Dynare's text and as a function of x(-1), x, x(+1) and a."""
    if not depth:
        at = rng.integers(5)
        return ["x(-1)", "x", "x(+1)", "a", "1.5"][at], lambda v: [*v, 1.5][at]
    (s, f), (t, g) = (random_expression(rng, depth - 1) for _ in range(2))
    return [
        (f"({s}+{t})", lambda v: f(v) + g(v)),
        (f"{s}*{t}", lambda v: f(v) * g(v)),
        (f"({s}/({t}))", lambda v: f(v) / g(v)),
        (f"({s})^(1/(1+{t}))", lambda v: f(v) ** (1 / (1 + g(v)))),
        (f"log(2+({s}-{t})^2)", lambda v: np.log(2 + (f(v) - g(v)) ** 2)),
        (f"exp(-{s}/(1+{t}))", lambda v: np.exp(-f(v) / (1 + g(v)))),
    ][rng.integers(6)]


def test_random_expressions_have_their_values_and_slopes():
    rng = np.random.default_rng(0)
    for _ in range(100):
        text, function = random_expression(rng, 4)
        system, point = system_of(text), rng.uniform(0.5, 1.5, 4)
        values, p = np.where(system.columns == 0, point[system.shifts + 1], 0.0), point[3:]
        assert -system.residuals(values, p, 0)[1] == pytest.approx(function(point), rel=1e-12)
        expected = differences(system, values, p)
        np.testing.assert_allclose(jacobian(system, values, p), expected, 1e-5, 1e-7)


def test_jax_gives_the_same_numbers_and_differentiates_a_power_of_a_negative_number():
    system = system_of("(x - 3)^a + normcdf(x(-1))*a")
    values, p = np.array([[0.1, 0.2], [1.0, 2.0], [0.0, 0.0]]), np.array([2.0])
    for method in (system.residuals, system.slopes):
        found = jax.jit(lambda v, p, method=method: method(v, p, 0, jnp))(values, p)
        np.testing.assert_allclose(found, method(values, p, 0), 1e-13)
    forward = jax.jacfwd(lambda v: system.residuals(v, p, 0, jnp))(values[:, 0])
    np.testing.assert_allclose(forward, jacobian(system, values[:, 0], p), 1e-13)


def test_a_negative_variable_has_a_growth_rate_in_logs():
    system = system_of("log(x) - log(x(-1))")
    assert system.residuals(np.array([-2.0, -3.0, 0.0]), np.ones(1), 0)[1] == -np.log(1.5)


def test_periods_taken_in_parts_give_the_same(monkeypatch):
    system = system_of("x(-1)^a*x")
    values, p = np.random.default_rng(1).uniform(1, 2, (3, 50)), np.array([2.0])
    monkeypatch.setattr(program, "_CELLS", 70)
    np.testing.assert_allclose(
        system.residuals(values, p, 0)[1], values[2] - values[0] ** 2 * values[1]
    )


def test_a_sum_of_thousands_of_terms_is_read():
    system = system_of(" + ".join(f"{i}*x - x^2/{i}" for i in range(1, 3001)))
    expected = 3000 * 3001 / 2 - 2 * (1 / np.arange(1, 3001)).sum()
    assert -jacobian(system, np.ones(2), np.ones(1))[1, 0] == pytest.approx(expected)


CHAIN = """
var y; varexo e; parameters rho half size level;
half = 0.25;
rho = 2*half;
size = 3;
model; log(y/level) = rho*log(y(-1)/level) + e; end;
steady_state_model; level = 1 + size; y = level; end;
steady;
shocks; var e; stderr level/size; end;
stoch_simul(order=1, irf=3);
"""


def test_a_new_value_acts_as_an_edit_of_its_line():
    for name, old, new in (("half", "0.25", 0.4), ("rho", "2*half", 0.1), ("size", "3", 2)):
        edited = from_text(CHAIN.replace(f"{name} = {old};", f"{name} = {new};"))
        changed = lastro.solve(from_text(CHAIN), parameters={name: new})
        np.testing.assert_allclose(changed.paths["y_e"], lastro.solve(edited).paths["y_e"])


def test_a_response_has_exact_derivatives_through_assignments_and_the_steady_state():
    # The third response is (2 half)^2 (1 + size)^2 / size.
    found = lastro.sensitivity(lastro.dge.scenario(from_text(CHAIN)), of="y_e[2]")
    slopes = found.derivatives
    assert slopes["half"] == pytest.approx(8 * 0.25 * 16 / 3)
    assert slopes["rho"] == pytest.approx(2 * 0.5 * 16 / 3)
    assert slopes["size"] == pytest.approx(0.25 * (1 - 1 / 9))
