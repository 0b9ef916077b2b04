import math

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimation.errors import ConvergenceError, InputError
from estimation.mle.problem import Problem
from estimation.mle.profile import Axis, Fitted, Profiles, profiles
from estimation.parameters import Parameter, Space
from estimation.results.records import Provenance
from estimation.sensitivity.derivatives import Output, Subject
from estimation.sensitivity.estimates import shifts
from estimation.sensitivity.optimum import maximise
from estimation.sensitivity.results import Sensitivity, local_sensitivity
from estimation.sensitivity.sobol import Sobol, sobol

POWER, FLOOR, ISHIGAMI, FAILING, STEEP, ROOT, PATH = *range(6), np.arange(6, 10)


def toy(_, point, data):
    a, b, c = point
    ishigami = jnp.sin(a) + 7 * jnp.sin(b) ** 2 + 0.1 * c**4 * jnp.sin(a)
    failing = jnp.where(c > 0.75, jnp.nan, a + 2 * b)
    root = jnp.where(data, jnp.sqrt(jnp.where(data, c, 1.0)), 0.0) + a
    scalars = [a**2 * b**-3 + c, jnp.maximum(a, 2 * b) + c, ishigami, failing, b**5000, root]
    return jnp.append(jnp.stack(scalars), a * b ** jnp.arange(4.0))


def subject(a=1.0, b=1.0, c=0.0, data=False, **more):
    values = {"a": a, "b": b, "c": c}
    return Subject(title="toy", function=toy, static=None, data=data, parameters=values, **more)


def of(rows):
    return Output("y", np.array(rows))


@given(st.floats(0.01, 100), st.floats(0.01, 100))
def test_the_elasticities_of_a_power_are_its_exponents(a, b):
    found = local_sensitivity(subject(a, b), of(POWER))
    assert found.elasticities == pytest.approx({"a": 2, "b": -3, "c": 0})
    assert found.derivatives["c"] == 1 and not found.warnings
    assert list(found.ranking().index) == ["b", "a", "c"]


def test_a_path_has_a_derivative_at_each_entry(tmp_path):
    found = local_sensitivity(subject(3.0, 0.5), of(PATH))
    assert found.derivatives["b"] == pytest.approx([0, 3, 3, 2.25])
    assert found.elasticities["b"] == pytest.approx([0, 1, 2, 3])
    found.save(tmp_path / "path.json")
    assert Sensitivity.load(tmp_path / "path.json") == found


@pytest.mark.parametrize("a", [2.0, 2 - 1e-9, 2 + 1e-9, 2.000001])
def test_a_kink_is_found_with_its_two_slopes(a):
    found = local_sensitivity(subject(a), of(FLOOR))
    assert found.kinks == {"a": {"left": 0, "right": 1}, "b": {"left": 0, "right": 2}}
    assert "kink in a, b" in found.warnings[0]


def test_a_distant_kink_and_a_steep_curve_are_smooth():
    assert not local_sensitivity(subject(2.001), of(FLOOR)).kinks
    assert not local_sensitivity(subject(), of(STEEP)).kinks


def test_what_does_not_exist_is_not_a_number():
    infinite = local_sensitivity(subject(data=True), of(ROOT))
    assert math.isnan(infinite.derivatives["c"]) and infinite.derivatives["a"] == 1
    assert "no finite derivative in c" in infinite.warnings[-1]
    assert math.isnan(local_sensitivity(subject(0.0), of(POWER)).elasticities["b"])


@pytest.mark.parametrize("seed", [0, 1])
def test_sobol_indices_match_ishigamis_closed_form(seed):
    found = sobol(subject(), of(ISHIGAMI), dict.fromkeys("abc", (-math.pi, math.pi)), 2048, seed)
    assert found.first_order == pytest.approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=0.03)
    assert found.total == pytest.approx({"a": 0.5576, "b": 0.4424, "c": 0.2437}, abs=0.03)
    low, high = found.total_interval["c"]
    assert low < 0.2437 < high < low + 0.1
    assert (found.solves, found.failed) == (2048 * 5, 0)


def test_failed_solves_are_counted_and_left_out(tmp_path):
    found = sobol(subject(), of(FAILING), dict.fromkeys("abc", (0, 1)), 512, 0)
    assert found.failed == found.solves // 4 and found.failures["c"].min() > 0.75
    assert found.total == pytest.approx({"a": 0.2, "b": 0.8, "c": 0}, abs=0.03)
    assert "640 of 2,560 solves failed" in found.warnings[0]
    found.save(tmp_path / "sobol.json")
    assert Sobol.load(tmp_path / "sobol.json") == found
    with pytest.raises(ConvergenceError, match="Narrow the ranges"):
        sobol(subject(), of(FAILING), {"c": (0.74, 1)}, 64, 0)


def test_one_parameter_explains_everything():
    assert sobol(subject(), of(FAILING), {"a": (0, 1)}, 256, 0).total["a"] == pytest.approx(1, 0.02)


@pytest.mark.parametrize(
    ("rows", "over", "samples", "words"),
    [
        (POWER, {"a": (2, 1)}, 64, "must rise"),
        (POWER, {"a": 1}, 64, "low, high"),
        (POWER, {"z": (1, 2)}, 64, "Unknown parameter"),
        (POWER, {"b": (1, 9)}, 64, "out of range"),
        (POWER, {"a": (1, 2)}, 100, "power of two"),
        (POWER, {"a": (1, 2)}, 2**30, "samples must be"),
        (PATH, {"a": (1, 2)}, 64, r"such as .*y\[0\]"),
        (STEEP, {"a": (1, 2)}, 64, "no variance"),
    ],
)
def test_sobol_refuses(rows, over, samples, words):
    with pytest.raises(InputError, match=words):
        sobol(subject(limits={"b": (0, 5)}), of(rows), over, samples, 0)


def utility(_, point, income):
    return jnp.stack([jnp.log(point) @ jnp.array([1.0, 2, 3]), point.sum() - income])


@pytest.mark.parametrize(("cap", "best"), [(9, [1, 2, 3]), (2.4, [1.2, 2.4, 2.4]), (1.5, None)])
def test_a_budget_is_spent_as_theory_says(cap, best):
    bounds = np.array([[0.1] * 3, [cap] * 3])
    found = maximise(utility, None, 6.0, np.arange(2), np.eye(3), bounds, np.ones(3))
    assert found.converged == (best is not None)
    assert found.point == pytest.approx(best or [cap] * 3, abs=1e-4)


SAMPLE = np.random.default_rng(3).normal(1, 2, 30)


def terms(params, data):
    errors = (data[0] - data[1][0] - params["mean"]) / params["sd"]
    return -(errors**2) / 2 - jnp.log(params["sd"])


def total(params, data):
    return terms(params, data).sum()


def normal(name=None, value=None):
    limits = [("mean", -9.0, 9.0), ("sd", 0.1, 9.0)]
    space = Space(tuple(Parameter(*p, fixed={0: value} if p[0] == name else {}) for p in limits))
    return Problem(
        objective=total,
        contributions=terms,
        space=space,
        data=(SAMPLE, np.zeros(1)),
        draw_start=None,
    )


BEST = {"mean": SAMPLE.mean(), "sd": SAMPLE.std()}


def test_the_influence_on_a_mean_and_a_deviation():
    problem = normal()
    x = problem.space.unconstrain(BEST, problem.data)
    found = shifts(problem, x, np.ones(2, bool), lambda data, s: (data[0], s), np.zeros(1))
    gaps, sd = SAMPLE - BEST["mean"], BEST["sd"]
    assert found.by_setting.ravel() == pytest.approx([-1, 0], abs=1e-9)
    assert found.by_weight == pytest.approx(np.array([gaps, (gaps**2 - sd**2) / (2 * sd)]) / 30)


def test_the_profile_of_a_mean_has_its_closed_form(tmp_path):
    mean, sd = BEST.values()
    fitted = Fitted(
        title="normal",
        objective=-15 - 30 * math.log(sd),
        axes={"mean": Axis(float(mean), None, -9, 9)},
        pose=normal,
        optima=[BEST],
        provenance=Provenance.of(),
    )
    found = profiles(fitted, "mean")
    curve, reach = found.profiles["mean"], sd * math.sqrt(math.expm1(3.841459 / 30))
    assert curve.objective == pytest.approx(-15 - 15 * np.log(sd**2 + (curve.values - mean) ** 2))
    assert curve.interval == pytest.approx((mean - reach, mean + reach), abs=0.005)
    found.save(tmp_path / "profile.json")
    assert Profiles.load(tmp_path / "profile.json") == found
    assert profiles(fitted, {"mean": [mean + 0.1, 8]}).profiles["mean"].interval[0] is None
    with pytest.raises(InputError, match="out of range"):
        profiles(fitted, {"mean": [10]})
