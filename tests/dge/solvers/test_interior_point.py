"""The structured Newton solve, against a dense one on a programme with no economics."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from dge.solvers.interior_point.algebra import factorise
from dge.solvers.interior_point.stages import Stages
from estimation.runtime.jit import quick_jit

PERIODS, SINGLES, GROUPS, N, TOTALS, LINKING = 16, 1, 2, 2, 3, 16
OWN, FLOWS = SINGLES + GROUPS * N, N + TOTALS
SIZE, ROWS = PERIODS * OWN + LINKING, (PERIODS, FLOWS + N)


@quick_jit
def system(slopes, mixing, stocks, x, z, stiffness, softness, a, b):
    stages = Stages(
        flows=lambda own: (slopes * own[:, None]).sum(2) + 1,
        links=lambda linking: -jnp.exp(mixing @ linking),
        held=stocks[0],
        passed_on=stocks[1],
        inherited=jnp.ones(N),
        shape=(PERIODS, OWN),
    )
    solve, curved = factorise(stages, stages.slopes(), x, z, stiffness, softness, jnp.ones(SIZE))
    hessian = -jax.hessian(lambda x: (z * stages.rows(x)).sum())(x)
    return solve(a, b), curved, hessian, jax.jacfwd(stages.rows)(x)


def draw(seed, sign):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(PERIODS, FLOWS, OWN))
    slopes[:, :N, SINGLES + N :] *= np.tile(np.eye(N), GROUPS - 1)
    shapes = [(PERIODS, 2, LINKING), (2, GROUPS, N), SIZE]
    positive = [np.exp(2 * rng.normal(size=shape)) for shape in (SIZE, ROWS)]
    first = [0.5 * rng.normal(size=shape) for shape in shapes]
    first[0] *= 0.5 * np.tri(PERIODS)[:, None]
    right = [rng.normal(size=shape) for shape in (SIZE, ROWS)]
    return slopes, *first, sign * rng.uniform(size=ROWS), *positive, *right


@pytest.mark.parametrize("seed", range(10))
def test_the_structured_solve_matches_a_dense_one(seed):
    arguments = draw(seed, 1.0)
    (dx, dz), curved, hessian, jacobian = jax.tree.map(np.asarray, system(*arguments))
    stiffness, softness, a, b = (array.ravel() for array in arguments[-4:])
    jacobian = jacobian.reshape(-1, SIZE)
    matrix = np.block([[hessian + np.diag(stiffness), -jacobian.T], [jacobian, np.diag(softness)]])
    expected = np.linalg.solve(matrix, np.concatenate([a, b]))
    assert np.concatenate([dx, dz.ravel()]) == pytest.approx(expected, rel=1e-7, abs=1e-9)
    assert not curved


def test_negative_curvature_is_reported_and_still_gives_a_step():
    (dx, dz), curved, *_ = system(*draw(0, -1e4))
    assert curved and np.isfinite(dx).all() and np.isfinite(dz).all()
