from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest

import lastro
from estimation.errors import ConvergenceError
from estimation.mle.bootstrap import bootstrap
from estimation.mle.problem import Problem, Simulator
from estimation.options import BootstrapOptions
from estimation.parameters import Parameter, Space

SIZE = 50


def objective(params, data):
    """The mean of normal draws, and the chance of success in as many trials."""
    mean, failures = data
    normal = -SIZE * (mean - params["mean"]) ** 2 / 2
    trials = (SIZE - failures) * jnp.log(params["p"]) + failures * jnp.log(1 + 1e-12 - params["p"])
    return normal + trials


def simulate(params, data, lost, rng):
    while True:
        mean = np.nan if rng.random() < lost else rng.normal(params["mean"], SIZE**-0.5)
        yield np.array([mean, (rng.random(SIZE) > params["p"]).sum()])


def run(p, lost=0.0, **options):
    space = Space((Parameter("mean", -5.0, 5.0), Parameter("p", 0.0, 1.0)))
    problem = Problem(
        objective=objective, contributions=objective, space=space, data=None, draw_start=dict
    )
    params, on_bound = {"mean": 1.0, "p": p}, np.array([False, p == 1])
    source = Simulator(simulate, lost)
    return bootstrap(problem, source, params, on_bound, BootstrapOptions(**options))


def test_intervals_match_closed_forms_inside_and_on_a_bound():
    found = run(1.0, replicates=400)
    reach = 1.645 / SIZE**0.5
    assert (found.lower[0], found.upper[0]) == pytest.approx((1 - reach, 1 + reach), abs=0.04)
    # Every refit is on the bound, yet the interval is Clopper and Pearson's.
    assert found.share_on_bound.tolist() == [0, 1]
    assert (found.lower[1], found.upper[1]) == pytest.approx((0.05 ** (1 / SIZE), 1), abs=0.015)


def test_refits_depend_on_the_seed_and_not_on_the_workers():
    with ThreadPoolExecutor(1) as alone, lastro.running(scheduler=alone):
        first = run(0.7, replicates=25).values
    assert len(np.unique(first[:, 0])) == 25
    assert first[:, 1] * SIZE == pytest.approx(np.round(first[:, 1] * SIZE), abs=0.01)
    assert np.array_equal(first, run(0.7, replicates=45).values[:25])
    assert not np.isin(first[:, 0], run(0.7, replicates=25, seed=1).values).any()


def test_failed_refits_are_left_out_and_too_many_are_refused():
    some = run(0.7, 0.25, replicates=60).values
    assert 30 < len(some) < 60 and np.isfinite(some).all()
    with pytest.raises(ConvergenceError, match="of 60 refits converged"):
        run(0.7, 0.8, replicates=60)
