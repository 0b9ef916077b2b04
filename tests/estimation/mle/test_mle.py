import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import statsmodels.api as sm

from estimation.errors import ConvergenceError, InputError
from estimation.mle.local_search import climb
from estimation.mle.maximum import maximize
from estimation.mle.multistart import search, search_warnings
from estimation.mle.problem import Problem
from estimation.mle.standard_errors import derivatives
from estimation.options import SearchOptions
from estimation.parameters import Parameter, Space
from estimation.runtime import workers
from tests.estimation.toy_problem import (
    FEW,
    X,
    Y,
    regression,
    regression_terms,
    underflowing_total,
)


def test_estimates_and_both_standard_errors_match_least_squares():
    found, ols = maximize(regression(), FEW), sm.OLS(Y, X).fit()
    assert found.stationary
    assert found.objective == pytest.approx(ols.llf, abs=1e-8)
    assert found.params["beta"] == pytest.approx(ols.params, abs=1e-5)
    assert found.standard_errors["beta"] == pytest.approx(ols.bse * (198 / 200) ** 0.5, rel=1e-5)
    assert found.robust_standard_errors["beta"] == pytest.approx(ols.HC0_se, rel=1e-4)
    assert (found.status["unused"], found.standard_errors["unused"]) == ("not identified", None)
    assert "Not identified: unused" in found.warnings[0]


def test_a_bound_is_reached_exactly_and_named():
    found = maximize(regression(highest_beta=0.25), FEW)
    restricted = sm.OLS(Y - 0.25, X[:, 1]).fit()
    assert found.params["beta"] == [0.25, pytest.approx(restricted.params[0], abs=1e-5)]
    assert found.status["beta"] == ["on upper bound", "estimated"]
    wanted = restricted.bse[0] * (199 / 200) ** 0.5
    assert found.standard_errors["beta"] == [None, pytest.approx(wanted, rel=1e-5)]
    assert "beta[0] = 0.25 (upper)" in found.warnings[0]


def test_a_fixed_parameter_keeps_its_value():
    found = maximize(regression(fixed={0: 3.0}), FEW)
    assert (found.params["sigma"], found.status["sigma"]) == (3.0, "fixed")
    wanted = 3 * np.sqrt(np.diag(np.linalg.inv(X.T @ X)))
    assert found.standard_errors["beta"] == pytest.approx(wanted, rel=1e-5)


def test_an_objective_that_underflows_falls_back_on_the_exact_one():
    problem = dataclasses.replace(regression(), objective=underflowing_total)
    with pytest.raises(ConvergenceError, match="not finite at any of the 12 starts"):
        search(problem, FEW)
    assert maximize(problem, FEW).objective == pytest.approx(sm.OLS(Y, X).fit().llf)


def peaks(params, width):
    """A broad peak of height 1 at 0.25, a peak of height 2 at 0.75, and no value above 0.9."""
    x = params["x"]
    height = jnp.maximum(1 - 100 * (x - 0.25) ** 2, 2 - ((x - 0.75) / width) ** 2)
    return jnp.where(x > 0.9, jnp.nan, height)


def two_peaks(width, draw=lambda rng: {"x": rng.random()}, **options):
    space = Space((Parameter("x", 0.0, 1.0),))
    return Problem(
        objective=peaks, contributions=peaks, space=space, data=width, draw_start=draw, **options
    )


def test_optima_are_listed_and_starts_that_are_not_finite_are_counted():
    log = search(two_peaks(0.1), SearchOptions(starts=100, perturbed=0)).log
    assert [o.params["x"] for o in log.optima] == pytest.approx([0.75, 0.25], abs=1e-3)
    assert 3 <= log.non_finite <= 20
    assert sum(o.starts for o in log.optima) + log.non_finite == log.starts_run == 100
    assert log.confirmed
    assert not search_warnings(log)


def test_perturbations_of_one_start_do_not_confirm_it_and_the_budget_ends_the_search():
    problem = two_peaks(0.1, draw=lambda rng: {"x": 0.2}, guesses=({"x": 0.7},))
    seen = []
    options = SearchOptions(starts=5, perturbed=20, extra_starts=250)
    log = search(problem, options, lambda done, planned: seen.append((done, planned))).log
    assert log.starts_at_best > 10
    assert (log.independent_starts_at_best, log.confirmed) == (1, False)
    assert seen[-1] == (276, 276) == (log.starts_run, log.starts_run)
    assert "not confirmed" in search_warnings(log)[0]


def test_the_search_goes_on_until_the_best_is_confirmed():
    problem = two_peaks(0.01, guesses=({"x": 0.75},))
    log = search(problem, SearchOptions(starts=2, perturbed=0)).log
    assert log.confirmed
    assert 3 < log.starts_run < 2000


def test_the_answer_depends_on_neither_cores_nor_batch_size(monkeypatch):
    usual = search(regression(), FEW)
    monkeypatch.setattr(workers, "available_cores", lambda: 5)
    assert search(regression(), FEW).log == usual.log
    vmapped = search(dataclasses.replace(regression(), batch_size=8), FEW)
    assert vmapped.params["beta"] == pytest.approx(usual.params["beta"], abs=1e-6)


def cliff_terms(params, data):
    return regression_terms(params, data) - 10.0 * (params["beta"][0] > 0.25)


def cliff_total(params, data):
    return cliff_terms(params, data).sum()


def test_a_maximum_at_a_jump_is_not_passed_off_as_smooth():
    problem = dataclasses.replace(regression(), objective=cliff_total, contributions=cliff_terms)
    found = maximize(problem, FEW)
    assert not found.stationary
    assert "mostly in beta[0]" in str(found.not_stationary())
    held = maximize(dataclasses.replace(problem, jumps_in=("beta",)), FEW)
    assert held.stationary
    assert held.status["beta"] == ["at a jump"] * 2
    assert held.params["sigma"] == pytest.approx(
        np.sqrt(np.mean((Y - X @ held.params["beta"]) ** 2))
    )


@pytest.mark.parametrize(
    "bad", [{"starts": 0}, {"starts": 2.5}, {"seed": -1}, {"perturbed": 10**9}]
)
def test_bad_options_are_refused(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} must be a whole number"):
        SearchOptions(**bad)


def slanted_cliff(params, data):
    """The peak at (0.7, 0.7) is cut off by a drop beyond x + 2 y = 1.5."""
    x, y = params["x"], params["y"]
    return -500 * ((x - 0.7) ** 2 + (y - 0.7) ** 2) - 50.0 * (x + 2 * y > 1.5)


def test_a_climb_slides_along_a_jump_to_its_highest_point():
    space = Space((Parameter("x", 0.0, 1.0), Parameter("y", 0.0, 1.0)))
    problem = Problem(contributions=slanted_cliff, space=space, data=0.0, jumps_in=("x", "y"))
    start = space.unconstrain({"x": 0.1, "y": 0.3}, 0.0)[None]
    stopped, followed = (climb(problem, start, 1e-6, follow_jumps=go) for go in (False, True))
    highest = -500 * 0.6**2 / 5  # from the distance of the peak to the line
    assert stopped.objective[0] < highest - 10 and stopped.evaluations[0] < 80
    assert followed.objective[0] == pytest.approx(highest, abs=1)
    best = search(problem, SearchOptions(starts=20, perturbed=20, extra_starts=0))
    assert best.objective == pytest.approx(highest, abs=0.02)
    assert best.params["x"] + 2 * best.params["y"] < 1.5 - 1e-11  # beyond the reach of rounding


def ripples(params, data):
    """Fifty peaks, each 0.2 lower than the one before."""
    return -50 * jnp.sin(50 * jnp.pi * params["x"]) ** 2 - 10 * params["x"]


@pytest.mark.parametrize(("each_rival", "confirmed"), [(1, False), (2, True)])
def test_rivals_that_only_one_start_found_call_for_more_starts(each_rival, confirmed):
    guesses = [{"x": x} for x in [0.1] * 3 + [0.2, 0.3] * each_rival]
    problem = Problem(
        contributions=ripples,
        space=Space((Parameter("x", 0.0, 1.0),)),
        data=0.0,
        draw_start=lambda rng: {"x": 0.9},
        guesses=tuple(guesses),
    )
    log = search(problem, SearchOptions(starts=1, perturbed=0, extra_starts=0)).log
    assert (log.independent_starts_at_best, log.confirmed) == (3, confirmed)
    assert confirmed or "so rugged a likelihood" in search_warnings(log)[0]


def twin_peaks(params, data):
    x = params["x"]
    return jnp.logaddexp(-2000 * (x - 0.25) ** 2, -2000 * (x - 0.75) ** 2 - 1)


def misleading_scout(params, data):
    """It ranks the lower peak first."""

    def value(point):
        return twin_peaks(point, data) + 5 * jax.nn.sigmoid(100 * (point["x"] - 0.5))

    return jax.vmap(jax.value_and_grad(value))(params)


def test_a_scout_only_says_where_to_look():
    space = Space((Parameter("x", 0.0, 1.0),))
    problem = Problem(contributions=twin_peaks, scout=misleading_scout, space=space, data=0.0)
    best = search(problem, SearchOptions(starts=70, perturbed=0, extra_starts=0))
    assert best.params["x"] == pytest.approx(0.25)
    assert [found.objective for found in best.log.optima] == pytest.approx([0, -1], abs=1e-4)
    assert sum(found.starts for found in best.log.optima) == 70


def underflowing_at_the_higher_peak(params, data):
    return jnp.where(params["x"] < 0.5, -jnp.inf, twin_peaks(params, data))


def true_scout(params, data):
    return jax.vmap(jax.value_and_grad(twin_peaks), (0, None))(params, data)


def test_the_scouts_best_is_not_lost_where_the_fast_objective_underflows():
    problem = Problem(
        contributions=twin_peaks,
        objective=underflowing_at_the_higher_peak,
        scout=true_scout,
        space=Space((Parameter("x", 0.0, 1.0),)),
        data=0.0,
    )
    best = search(problem, SearchOptions(starts=70, perturbed=0, extra_starts=0))
    assert (best.params["x"], best.objective) == pytest.approx((0.25, 0), abs=1e-6)


def test_checked_differences_give_the_exact_standard_errors():
    exact, checked = (
        maximize(dataclasses.replace(regression(), hessian=way), FEW).inference
        for way in ("exact", "checked")
    )
    np.testing.assert_allclose(checked.covariance, exact.covariance, 1e-6, 1e-9)
    np.testing.assert_allclose(checked.robust_covariance, exact.robust_covariance, 1e-6, 1e-9)


def knife_edge(params, data):
    """A ridge about ten steps of the differences wide. It is symmetric, so both sides agree."""
    x, y = params["x"], params["y"]
    return jnp.stack([-jnp.log1p(((x + 3 * y - 2) / 3e-5) ** 2), -1e9 * (3 * x - y - 1) ** 2])


def test_differences_give_way_to_the_exact_hessian_on_a_knife_edge():
    space = Space((Parameter("x", 0.0, 1.0), Parameter("y", 0.0, 1.0)))
    rough, exact, checked = (
        derivatives(
            Problem(contributions=knife_edge, space=space, data=0.0, hessian=way),
            np.full(2, np.pi / 4),
        ).hessian
        for way in ("differences", "exact", "checked")
    )
    assert np.abs(rough / exact - 1).max() > 1e-3
    np.testing.assert_allclose(checked, exact, 1e-9)
