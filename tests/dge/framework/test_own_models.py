import math

import jax
import numpy as np
import pytest

import lastro
from estimation.runtime.jit import quick_jit
from lastro.dge import Model, Number

ALPHA, BETA = 0.33, 0.96


def ramsey(last, now, next, p):
    net_return = 1 + (1 - next.tau) * (p.alpha * next.a * now.k ** (p.alpha - 1) - p.delta)
    return {
        "resources": now.c + now.k - now.a * last.k**p.alpha - (1 - p.delta) * last.k,
        "saving": (next.c / now.c) ** p.sigma - p.beta * net_return,
    }


# With log utility and full depreciation, people save alpha * beta of output whatever they expect.
RAMSEY = Model(
    ramsey,
    variables={"k": 0.3, "c": 0.5},
    parameters={"alpha": ALPHA, "beta": Number("patience", BETA, 0, 1), "delta": 1, "sigma": 1},
    exogenous={"a": 1.0, "tau": 0.0},
)
# One shape for every transition, so that they share compiled code.
OPTIONS = {"horizon": 60, "initial.k": 0.05, "shocks.a": [0.0, 0.0], "surprises.a": 0.0}
OPTIONS |= {"start": 3, "surprise_at": 8}


def transition(**changes):
    return lastro.solve(RAMSEY, "transition", options=OPTIONS | changes)


def test_ramsey_matches_its_closed_form():
    solution = transition(**{"shocks.a": [0.3, 0.1], "surprises.a": -0.2})
    technology = [1.0] * 3 + [1.3] + [1.1] * 4 + [0.9] * 52
    capital = [0.05]
    for a in technology:
        capital.append(ALPHA * BETA * a * capital[-1] ** ALPHA)
    assert solution["a"] == pytest.approx(technology)
    assert solution["k"] == pytest.approx(capital[1:], abs=1e-12)
    assert solution.baseline["k"] == pytest.approx((ALPHA * BETA) ** (1 / (1 - ALPHA)))
    assert solution.warnings == () and solution.solver["terminal_gap"] < 1e-9


def test_people_act_on_what_is_announced_and_not_on_a_surprise():
    quiet = transition(delta=0.3)
    foreseen = transition(delta=0.3, start=8, **{"shocks.a": [0.1, 0.1]})
    surprise = transition(delta=0.3, **{"surprises.a": 0.1})
    assert surprise["c"][:8] == pytest.approx(quiet["c"][:8], abs=1e-12)
    assert foreseen["c[7]"] > quiet["c[7]"] + 1e-3
    assert surprise["c[-1]"] == pytest.approx(foreseen["c[-1]"])


def test_a_slow_economy_warns_of_its_horizon():
    assert "too short" in transition(delta=0.02, sigma=8, beta=0.99).warnings[0]


def test_an_equation_that_is_not_finite_is_named():
    with pytest.raises(lastro.ConvergenceError, match="'resources' in period 0"):
        transition(**{"initial.k": -1.0})


def test_gradient_and_vmap_of_a_steady_state():
    problem = lastro.dge.scenario(RAMSEY, "steady_state", options={"shocks.a": 0.1}).problem()
    capital = jax.value_and_grad(lambda beta: problem({"beta": beta}).select("k"))
    betas = np.array([0.9, 0.95])
    values, slopes = map(np.asarray, quick_jit(jax.vmap(capital))(betas))
    assert values == pytest.approx((1.1 * ALPHA * betas) ** (1 / (1 - ALPHA)))
    assert slopes == pytest.approx(values / betas / (1 - ALPHA))


def test_a_free_parameter_meets_its_target_in_a_model_with_a_vector():
    model = Model(
        lambda last, now, next, p: {"budget": now.b - 1.05 * last.b + p.surplus},
        variables={"b": [1.0, 1.0]},
        parameters={"surplus": 0.05},
        free=["surplus"],
        targets=lambda path, p: {"repaid": path.b[9, 0]},
        name="debt",
    )
    solution = lastro.solve(model, "transition", options={"horizon": 10})
    assert solution["surplus"] == pytest.approx(0.05 / (1 - 1.05**-10))
    assert list(solution.tables()["paths"]) == ["b[:,0]", "b[:,1]"]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (lambda last, now, next, p: {"one": now.x - p.bta}, "Did you mean 'beta'"),
        (lambda last, now, next, p: {"one": now.x, "two": now.x}, "2 equation.* 1 variable"),
        (lambda last, now, next, p: [now.x], "dictionary"),
        (lambda last, now, next, p: {"one": math.log(now.x)}, r"line \d+: use jax.numpy"),
        (lambda now: {}, "TypeError"),
    ],
)
def test_mistakes_in_equations(equations, message):
    with pytest.raises(lastro.InputError, match=message):
        Model(equations, variables={"x": 1.0}, parameters={"beta": 0.9})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": 1.2}, r"\(0, 1\)"),
        ({"announced": 4}, "after start"),
        ({"surprises.a": 0.1}, "go together"),
        ({"start": 199}, "raise horizon"),
        ({"initial.k": [1, 2]}, "takes 1 number"),
    ],
)
def test_settings_that_do_not_fit(options, message):
    with pytest.raises(lastro.InputError, match=message):
        lastro.solve(RAMSEY, "transition", options=options)
