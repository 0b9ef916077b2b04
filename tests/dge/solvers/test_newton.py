import jax
import jax.numpy as jnp
import numpy as np
import pytest

from dge.solvers.newton import solve_path
from dge.solvers.settling import settling_warnings, terminal_gap
from dge.solvers.stacking import Inputs, complementary
from estimation.runtime.jit import quick_jit

T = 12


def saving(last, now, next_, p):
    """Smooth consumption, with no borrowing."""
    return {
        "budget": now.a - p.gross * last.a - now.income + now.c,
        "limit": complementary(now.a, jnp.where(now.t == T - 1, 1.0, next_.c - now.c)),
    }


def test_a_borrowing_limit_binds_only_before_income_rises():
    income = np.array([1.0] * 4 + [4.0] * 4 + [2.0] * 4)
    inputs = Inputs({"gross": 1.0}, {"income": income}, initial={"a": 0.0})
    guess = {"a": np.ones(T), "c": np.ones(T)}
    values, _, status = quick_jit(lambda given: solve_path(saving, given, guess))(inputs)
    assert status.converged
    assert np.asarray(values["c"]) == pytest.approx([1] * 4 + [3] * 8, abs=1e-9)
    assert np.asarray(values["a"]) == pytest.approx([0] * 4 + [1, 2, 3, 4, 3, 2, 1, 0], abs=1e-9)


def annuity(rate, target):
    """Find the constant payment that takes debt from 1 to `target`."""
    path = solve_path(
        lambda last, now, next_, p: {"budget": now.b - (1 + p.rate) * last.b + p.payment},
        Inputs({"rate": rate, "target": target}, initial={"b": 1.0}),
        {"b": np.ones(T)},
        targets=lambda path, p: {"final debt": path.b[-1] - p.target},
        scalars={"payment": 0.0},
    )
    return path.scalars["payment"]


def annuity_formula(rate, target):
    return rate * ((1 + rate) ** T - target) / ((1 + rate) ** T - 1)


def test_a_free_scalar_and_its_derivatives_in_both_modes_under_vmap():
    def measures(function):
        modes = [function, jax.jacfwd(function, (0, 1)), jax.grad(function, (0, 1))]
        batched = quick_jit(jax.vmap(lambda *point: [mode(*point) for mode in modes]))
        return np.array(jax.tree.leaves(batched(np.array([0.03, 0.5]), np.array([0.0, 2.0]))))

    assert measures(annuity) == pytest.approx(measures(annuity_formula), rel=1e-10)


@quick_jit
def one_equation(case, shock, guess):
    def equations(last, now, next_, p):
        x = now.x
        cases = [
            x**2 - 1 + now.shock,  # No root once the shock passes 1.
            jnp.arctan(x - now.shock),  # A full Newton step overshoots.
            jnp.log(1 + x - now.shock),  # Not defined far below the root.
        ]
        return {"easy": now.z - last.z, "hard": jnp.stack(cases)[p.case]}

    def inputs(size):
        return Inputs({"case": case}, {"shock": size * (np.arange(T) == 7)}, {"z": 1.0})

    first = {"x": jnp.full(T, guess), "z": np.ones(T)}
    return solve_path(equations, inputs(shock), first, start=inputs(0 * shock))


def test_failure_names_the_equation_the_period_and_the_share_reached():
    values, _, status = jax.device_get(one_equation(0, 2.5, 1.0))
    assert not status.converged and np.isnan(values["x"]).all()
    assert status.share == pytest.approx(1 / 2.5, abs=0.01)
    assert "'hard' in period 7" in status.failure() and "% of the shock" in status.failure()
    assert status.homotopy_steps <= 40


def test_the_line_search_tames_an_overshooting_step():
    values, _, status = jax.device_get(one_equation(1, 30.0, 0.0))
    assert values["x"][7] == pytest.approx(30) and status.homotopy_steps == 0


def test_the_homotopy_reaches_what_one_stride_cannot():
    values, _, status = jax.device_get(one_equation(2, 3.0, 0.0))
    assert values["x"][7] == pytest.approx(3) and status.homotopy_steps > 0


def test_a_guess_outside_the_domain_is_named():
    status = jax.device_get(one_equation(2, 0.1, -5.0).status)
    assert "'hard' in period 0 is not finite at the first guess" in status.failure()


@pytest.mark.parametrize(
    ("root", "warning"), [(0.8, None), (0.99, "too short"), (1.05, "explodes")]
)
def test_warns_of_paths_that_do_not_settle(root, warning):
    paths = {"steady": np.ones(100), "b": 1 + root ** np.arange(100.0)}
    found = settling_warnings(paths)
    assert [warning in text for text in found] == ([True] if warning else [])
    assert (terminal_gap(paths) < 1e-9) == (warning is None)
