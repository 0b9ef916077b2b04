import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dge.solvers import block_tridiagonal
from estimation.runtime.jit import quick_jit

solve = quick_jit(block_tridiagonal.solve)


def random_system(seed, horizon, n, m):
    rng = np.random.default_rng(seed)
    shapes = [(horizon, n, n)] * 3 + [(horizon, n, m), (horizon, m, n), (m, m)]
    matrix = block_tridiagonal.Bordered(*(rng.normal(size=shape) for shape in shapes))
    matrix.lower[0] = matrix.upper[-1] = 0
    return matrix, (rng.normal(size=(horizon, n)), rng.normal(size=m))


def dense(matrix):
    horizon, n, m = matrix.columns.shape
    rows = [[np.zeros((n, n))] * horizon + [matrix.columns[t]] for t in range(horizon)]
    for t in range(horizon):
        for lag, block in zip((-1, 0, 1), matrix[:3], strict=True):
            if 0 <= t + lag < horizon:
                rows[t][t + lag] = block[t]
    return np.block([*rows, [*matrix.rows, matrix.corner]])


def flat(vector):
    return np.concatenate([np.ravel(part) for part in vector])


@pytest.mark.parametrize(
    "shape", [(1, 3, 0), (6, 2, 0), (8, 3, 2), (4, 18, 1), (1, 17, 0), (2, 33, 0)]
)
@given(seed=st.integers(0, 10**6), singular_blocks=st.booleans())
def test_solves_as_a_dense_solver_does(shape, seed, singular_blocks):
    matrix, vector = random_system(seed, *shape)
    if singular_blocks and shape[0] > 1:
        matrix.diagonal[:] = 0
    whole = dense(matrix)
    expected = np.linalg.solve(whole, flat(vector))
    error = np.abs(flat(solve(matrix, vector)) - expected).max() / np.abs(expected).max()
    assert error < 1e-14 * np.linalg.cond(whole)


def test_a_batch_of_systems_may_pivot_on_different_rows():
    systems = [random_system(seed, 2, 17, 0) for seed in range(2)]
    paths, _ = jax.jit(jax.vmap(block_tridiagonal.solve))(
        *jax.tree.map(lambda *x: np.stack(x), *systems)
    )
    for path, (matrix, vector) in zip(paths, systems, strict=True):
        assert dense(matrix) @ np.ravel(path) == pytest.approx(flat(vector))


def test_multiplies_and_transposes():
    matrix, vector = random_system(0, 5, 3, 2)
    both = quick_jit(
        lambda a, v: (block_tridiagonal.multiply(a, v), block_tridiagonal.transpose(a))
    )
    product, transposed = jax.device_get(both(matrix, vector))
    assert flat(product) == pytest.approx(dense(matrix) @ flat(vector))
    assert np.array_equal(dense(transposed), dense(matrix).T)


def test_an_unstable_root_does_not_magnify_rounding():
    """Debt grows at 10% for 2,000 periods (a factor of 1e82), less a surplus that must hold it."""
    ones = np.ones((2000, 1, 1))
    lower, rows = -1.1 * ones, 0 * ones
    lower[0], rows[-1] = 0, 1
    matrix = block_tridiagonal.Bordered(lower, ones, 0 * ones, ones, rows, np.zeros((1, 1)))
    right = np.zeros((2000, 1))
    right[0] = 1.1
    debt, surplus = solve(matrix, (right, np.ones(1)))
    assert np.abs(np.asarray(debt) - 1).max() < 1e-12
    assert surplus[0] == pytest.approx(0.1, abs=1e-13)
