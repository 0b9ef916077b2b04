from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import lastro
from estimation.bayes import arviz_adapter
from estimation.bayes.result import within_room
from estimation.bayes.sample import sample
from estimation.errors import ConvergenceError, InputError
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions
from estimation.parameters import Parameter, Space

SPACE = Space(
    (
        Parameter("p", 0.0, 1.0),
        Parameter("pair", 1e-9, 1e9, 2, log_scale=True, descending=True),
        Parameter("place", -10.0, 10.0),
    )
)
PRIORS = {"p": "beta(2, 3)", "pair": "lognormal(1, 0.5)", "place": "uniform(-10, 10)"}
OPTIMA = [{"p": 1.0, "pair": [1.0, 1.0], "place": place} for place in (-3.0, 3.0)]


def objective(params, largest_p):
    """Twelve successes in twelve trials, and two narrow peaks of probability 0.3 and 0.7."""
    peaks = jnp.log(jnp.array([0.3, 0.7])) - 50 * (params["place"] - jnp.array([-3, 3])) ** 2
    total = 12 * jnp.log(params["p"]) + jnp.logaddexp(*peaks)
    return total + jnp.where(params["p"] < largest_p, 0, jnp.nan)


def run(largest_p=1.0, priors=None, optima=OPTIMA, **options):
    problem = Problem(contributions=objective, objective=objective, space=SPACE, data=largest_p)
    return vars(sample(problem, PRIORS | (priors or {}), optima, SamplerOptions(**options)))


def test_draws_match_closed_forms_and_weigh_separate_modes():
    found = run(warmup=200)
    assert found["mixed"] and found["modes"] == 2 and not found["warnings"]
    exact = stats.beta(14, 3)
    assert found["mean"]["p"] == pytest.approx(exact.mean(), abs=0.006)
    ends = found["lower"]["p"], found["upper"]["p"]
    assert ends == pytest.approx(exact.interval(0.9), abs=0.015)
    # The larger of two independent normals has mean sd / sqrt(pi).
    logs = np.log(found["draws"]["pair"]).mean(axis=(0, 1))
    assert logs == pytest.approx(np.array([0.5, -0.5]) / np.pi**0.5, abs=0.03)
    assert (found["draws"]["place"] > 0).mean(axis=1) == pytest.approx([0.7] * 4, abs=0.08)


def test_short_chains_are_called_unmixed_unless_they_may_grow():
    short = run(draws=50, warmup=100, extra_draws=0)
    assert not short["mixed"]
    assert "have not mixed" in short["warnings"][0]
    grown = run(draws=50, warmup=100)
    assert grown["mixed"]
    assert 50 < grown["draws"]["p"].shape[1] < 3050
    assert np.array_equal(grown["draws"]["p"][:, :50], short["draws"]["p"])


def test_draws_depend_on_the_seed_and_not_on_the_workers():
    def draws(seed):
        return run(draws=20, warmup=50, extra_draws=0, seed=seed)["draws"]["p"]

    with ThreadPoolExecutor(1) as alone, lastro.running(scheduler=alone):
        first = draws(0)
    assert np.array_equal(first, draws(0))
    assert not np.isin(first, draws(1)).any()
    assert not np.isin(first[0], first[1]).any()


def test_a_cliff_is_never_crossed_and_its_divergences_are_reported():
    optima = [OPTIMA[1] | {"p": 0.5}]
    found = run(0.8, optima=optima, draws=100, warmup=100, extra_draws=0)
    assert found["draws"]["p"].max() < 0.8
    assert found["divergences"] > 0
    assert any("diverged" in warning for warning in found["warnings"])
    with pytest.raises(ConvergenceError, match="Widen the priors"):
        run(0.8, {"p": "uniform(0.9, 1)"}, optima)


def test_diagnostics_match_theory():
    noise = np.random.default_rng(0).normal(size=(4, 4000))
    apart = arviz_adapter.mixing(noise + [[0], [0], [0], [3]])
    assert apart.r_hat > 1.3 and apart.ess_bulk < 20
    # A moving average of two has autocorrelation 1/2, which halves the effective sample.
    smooth = arviz_adapter.mixing(noise[:, 1:] + noise[:, :-1])
    assert smooth.r_hat < 1.003
    assert smooth.ess_bulk == pytest.approx(8000, rel=0.1)
    assert np.isnan(arviz_adapter.mixing(np.ones((4, 50)).cumsum(axis=0))).all()


def test_limits_are_kept():
    for options in ({"chains": 1}, {"draws": 100_000}, {"level": 0.9}, {"target_accept": 1}):
        with pytest.raises(InputError, match=next(iter(options))):
            SamplerOptions(**options)
    assert within_room(SamplerOptions(), 20_000).extra_draws == 250
    with pytest.raises(InputError, match="limit is 5,000 draws"):
        within_room(SamplerOptions(draws=2000), 20_000)
