"""Paths that must be found, and paths that must be refused."""

import jax.numpy as jnp
import numpy as np
import pytest

import lastro
from dge.dynare.model import from_text
from dge.solvers.sparse import linear
from lastro.dge import Model


def path(text, **options):
    return lastro.solve(from_text(text), "transition", options=options)


@pytest.fixture
def case(shared):
    return lambda name: str(shared(f"cases/models/{name}.py"))


def test_a_weak_rule_is_refused_and_the_advice_can_be_followed(case, cli):
    run = cli("solve", case("indeterminate"), "tightening")
    assert run.code == 3 and "1 root outside the unit circle for 2 forward" in run.err
    assert "--set determinacy=warn" in run.err
    run = cli("solve", case("indeterminate"), "tightening", "--set", "determinacy=warn", "--json")
    assert "not unique" in run.json["warnings"][0]
    assert cli("sensitivity", case("indeterminate"), "tightening", "--of", "y[0]").code == 3


def test_capital_dated_at_the_start_of_the_period(case):
    with pytest.raises(lastro.InputError, match="initial.k can do nothing"):
        lastro.solve(case("capital_timing"), "poor")
    with pytest.raises(lastro.ConvergenceError, match="indeterminate.* start of the period"):
        lastro.solve(case("capital_timing"), "boom")


@pytest.mark.parametrize(
    ("name", "experiment", "options", "expected"),
    [
        ("big_push", "push", {}, {"k[0]": 0.377448, "k[-1]": 3.581885}),
        ("discount_factor", "boom", {}, {"k[0]": 4.50279}),
        ("discount_factor", "boom", {"terminal": "flat"}, {"k[0]": 4.50279}),
        ("solow_guess", "thrift", {}, {"baseline.k": 3.92591}),
        ("price_level", "tightening", {}, {"p[-1]": -0.00209452}),
        ("unit_root", "windfall", {}, {"c": 1.004, "b": 0.096}),
        ("unit_root", "windfall", {"terminal": "steady_state"}, {"c": 1.004, "b": 0.096}),
    ],
)
def test_paths_that_plain_methods_find(case, name, experiment, options, expected):
    solution = lastro.solve(case(name), experiment, options=options)
    for output, value in expected.items():
        assert solution[output] == pytest.approx(value, rel=3e-6)


def test_a_steady_state_that_is_only_degenerate_is_flagged():
    model = from_text("var k; model; k = 0.5 * k(-1) - sqrt(k(-1)); end;")
    assert "degenerate" in lastro.solve(model, "steady_state").warnings[0]


FISCAL = """var pi b; varexo e; parameters phi; phi = {phi};
model; pi(+1) = phi * pi + {push}; b = 1.05 * b(-1) - pi + e; end;"""


@pytest.mark.parametrize("terminal", ["steady_state", "flat"])
def test_under_passive_money_inflation_pays_the_debt(terminal):
    solution = path(FISCAL.format(phi=0.5, push=0), **{"shocks.e": [1, 0], "terminal": terminal})
    assert solution["pi"][:30] == pytest.approx((1 - 0.5 / 1.05) * 0.5 ** np.arange(30))
    assert abs(solution["b[-1]"]) < 1e-9 and not solution.warnings


def test_a_debt_to_which_nothing_responds_may_explode_but_no_other():
    solution = path(FISCAL.format(phi=1.5, push=0), **{"shocks.e": [1, 0]})
    assert solution["b[10]"] == pytest.approx(1.05**10) and "explodes" in solution.warnings[0]
    with pytest.raises(lastro.ConvergenceError, match="unstable"):
        path(FISCAL.format(phi=1.5, push="0.001 * b"), **{"shocks.e": [1, 0]})


def test_a_curved_line_of_steady_states():
    # Spending is the square of c, so the windfall's annuity raises that.
    text = """var c b; varexo y; model; c^2 + b = b(-1) / 0.96 + y; c(+1) = c; end;
    initval; c = 1; y = 1; end;"""
    solution = path(text, **{"shocks.y": [10, 0], "horizon": 12})
    assert solution["c"] == pytest.approx(np.sqrt(1.4), rel=1e-9)


MONEY = """var m p; varexo g; parameters a; a = 3;
model; m = m(-1) + g; m - p = -a * (p(+1) - p); end; initval; g = 0.02; end;"""
MONEY_IN_LEVELS = """var m p; varexo g; parameters a; a = 3;
model; m = m(-1) * exp(g); m / p = (p(+1) / p)^(-a); end; initval; g = 0.02; m = 1; p = 1; end;"""


@pytest.mark.parametrize(("text", "scale"), [(MONEY, np.asarray), (MONEY_IN_LEVELS, np.log)])
def test_a_trend_and_a_change_in_it(text, scale):
    solution = path(text, **{"shocks.g": 0.01, "horizon": 30})
    m, p = scale(solution["m"]), scale(solution["p"])
    assert np.diff(m) == pytest.approx(0.03) and p - m == pytest.approx(3 * 0.03)
    assert m[0] - scale(solution.baseline["m"]) == pytest.approx(0.03)
    assert "trend" in " ".join(solution.notes) and not solution.warnings


CAGAN = "var p; varexo m; model; p = 0.5 * p(+1) + 0.5 * m; end;"


def test_any_number_of_surprises():
    surprises = {3: {"m": 1.0}, 6: {"m": [2.0, 2.0, 0.0]}, 11: {"m": -4.0}}
    solution = path(CAGAN, surprises=surprises, horizon=20)
    assert solution["m"].tolist() == [0] * 3 + [1] * 3 + [3] * 2 + [1] * 3 + [-3] * 9
    assert solution["p"] == pytest.approx([0] * 3 + [1] * 3 + [2.5, 2] + [1] * 3 + [-3] * 9)


def test_terminal_values_of_ones_own():
    assert path(CAGAN, **{"terminal.p": 16, "horizon": 4})["p"] == pytest.approx([1, 2, 4, 8])


@pytest.mark.parametrize(
    "options",
    [{"initial.p": 1}, {"terminal.z": 1}, {"shocks.u": 1}, {"start": 3}, {"stderr.m": 1}],
)
def test_options_that_can_do_nothing(options):
    with pytest.raises(lastro.InputError, match="can do nothing"):
        path("var p z; varexo m u; model; p = 0.5 * p(+1) + m; z = p; end;", **options)


def test_long_leads_and_lags_in_python():
    def equations(last, now, next, p):
        return {
            "back": now.x - 0.5 * last(3).x - last(2).e,
            "ahead": now.y - 0.5 * next(4).y - now.x,
        }

    model = Model(equations, variables={"x": 0.0, "y": 0.0}, exogenous={"e": 0.0})
    options = {"initial.x": [8, 4, 2], "shocks.e": [1, 0]}
    solution = lastro.solve(model, "transition", options=options)
    x = solution["x"]
    assert x[:6] == pytest.approx([4, 2, 2, 2, 1, 1])
    assert solution["y[1]"] == pytest.approx(x[1::4] @ 0.5 ** np.arange(50))
    assert lastro.dge.check(model).forward_looking == 4


def test_a_steady_state_of_ones_own_is_used_and_checked():
    def logistic(last, now, next, p):
        return {"growth": now.x - p.r * last.x * (1 - last.x)}

    def model(formula):
        return Model(logistic, variables={"x": 0.0}, parameters={"r": 2.0}, steady_state=formula)

    right = model(lambda p: {"x": 1 - 1 / p.r})
    assert lastro.dge.check(right, parameters={"r": 2.5}).steady_state == {"x": 0.6}
    with pytest.raises(lastro.ConvergenceError, match="'growth' misses"):
        lastro.dge.check(model(lambda p: {"x": 1 / p.r**2}))


def test_a_branch_that_is_idle_at_rest_still_counts():
    def equations(last, now, next, p):
        return {"x": now.x - now.e, "y": now.y - jnp.where(last.x > 5, last.x, 0.0)}

    model = Model(equations, variables={"x": 0.0, "y": 0.0}, exogenous={"e": 0.0})
    assert lastro.solve(model, "transition", options={"initial.x": 7})["y[0]"] == pytest.approx(7)


def test_no_equilibrium_is_suggested_only_after_other_methods():
    with pytest.raises(lastro.ConvergenceError, match="period by period.* 50% .* no equilibrium"):
        path(
            "var x; varexo e; model; x^2 = 1 + e; end; initval; x = 1; end;",
            **{"shocks.e": [-2, 0], "horizon": 5},
        )


def test_an_equation_that_repeats_another_gives_no_path():
    with pytest.raises(lastro.ConvergenceError, match="pin down"):
        path("var x y; varexo e; model; x + y = e; 2*x + 2*y = 2*e; end;", **{"shocks.e": [1, 0]})


def test_reused_factors_give_the_same_path(monkeypatch):
    text = """var k c; varexo a; model; c + k = a * k(-1)^0.3; c(+1) / c = 0.27 * a(+1) * k^-0.7;
    end; initval; k = 0.2; c = 0.4; a = 1; end;"""
    monkeypatch.setattr(linear, "_COSTLY", 0)
    monkeypatch.setattr(linear, "_LARGE", 0)
    k = path(text, **{"initial.k": 0.01})["k"]
    assert k[1:] == pytest.approx(0.27 * k[:-1] ** 0.3, rel=1e-10)


def test_balanced_growth_in_levels_beside_a_price_level():
    text = """var k c A P; varexo g; model; A = A(-1) * (1 + g); P = P(-1) * (0.97 + g);
    c + k = A^0.7 * k(-1)^0.3; c(+1) / c = 0.27 * A(+1)^0.7 * k^-0.7; end;
    initval; A = 1; P = 2; k = 0.2; c = 0.4; g = 0.02; end;"""
    solution = path(text, **{"shocks.g": -0.01, "horizon": 40})
    assert solution["P"] == pytest.approx(2 * 0.98 ** np.arange(1, 41))
    k = solution["k"]
    assert k[1:] == pytest.approx(0.27 * 1.01 ** (0.7 * np.arange(2, 41)) * k[:-1] ** 0.3)


def test_a_weak_rule_is_refused_in_a_file_that_finds_no_steady_state():
    text = """var y pi i; varexo e; model; y = y(+1) - (i - 0.01 - pi(+1));
    i = 0.01 + 0.5 * pi + e; pi = 0.99 * pi(+1) + 0.1 * y; end;
    perfect_foresight_setup(periods=20); perfect_foresight_solver;"""
    with pytest.raises(lastro.ConvergenceError, match="indeterminate"):
        path(text)
    assert "not unique" in path(text, **{"terminal.pi": 0.01}).warnings[0]


def test_a_built_in_model_has_no_first_order_solution():
    with pytest.raises(lastro.InputError, match="^fiscal is not a model that"):
        lastro.dge.check("fiscal")


def test_capital_cannot_explode_unseen_when_hours_are_indivisible():
    # Consumption alone fixes the interest rate, so their terminal values say nothing of capital.
    model = from_text("""var c r k h; varexo a; model; 1 / c = 0.99 * (r(+1) + 0.975) / c(+1);
    0.64 * exp(a) * (k(-1) / h)^0.36 = 2 * c; r = 0.36 * exp(a) * (k(-1) / h)^-0.64;
    c + k = exp(a) * k(-1)^0.36 * h^0.64 + 0.975 * k(-1); end;
    initval; c = 1; r = 0.035; k = 15; h = 0.4; end;""")
    solution = lastro.solve(model, options={"shocks.a": [1e-6, 0], "horizon": 400})
    moved = (solution["k"][:40] - solution.baseline["k"]) / 1e-6
    assert moved == pytest.approx(lastro.dge.irf(model).responses["a"]["k"], rel=1e-4)


def test_a_tiny_shock_to_an_equation_with_large_constants():
    solution = path("var x; varexo e; model; 100 * exp(x) = 100 + e; end;", **{"shocks.e": 1e-6})
    assert solution["x"] == pytest.approx(1e-8, rel=1e-6)


def test_a_rule_that_aims_at_its_own_steady_state_does_not_drift():
    text = """var x y; varexo e; model; x = 0.9 * x(-1) + 0.1 * STEADY_STATE(x) + e;
    y = 0.5 * y(+1) + x - 2; end; initval; x = 2; end;"""
    solution = path(text, **{"shocks.e": [1, 0], "horizon": 10})
    assert solution["x"] == pytest.approx(2 + 0.9 ** np.arange(10))


def test_two_equations_that_together_say_nothing_in_the_last_period():
    text = """var k c m z r; varexo a; model; c + k = a * k(-1)^0.3; m = c(-1) / c;
    r = 0.27 * a * k(-1)^-0.7; z = m(+1); z * r(+1) = 1; end;
    initval; k = 0.2; c = 0.4; a = 1; m = 1; z = 1; r = 1; end;"""
    k = path(text, **{"initial.k": 0.1})["k"]
    assert k[1:] == pytest.approx(0.27 * k[:-1] ** 0.3)
