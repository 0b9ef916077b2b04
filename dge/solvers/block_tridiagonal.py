"""Linear systems that are block tridiagonal with a border, in time linear in their length.

Eliminating period by period on the diagonal blocks is shooting in disguise: an unstable
root, such as debt's, multiplies rounding errors in every period. Here each period's
unknowns are eliminated from all the rows that hold them, the border's included, by
reflections (small blocks) or with row pivoting (the others). No block need be invertible.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime.jit import LONGEST_SUM_IN_ONE_KERNEL, one_kernel

Vector = tuple[Array, Array]  # Shapes (T, n) and (m,).
_WIDEST_FOR_GAUSS = 32


class Bordered(NamedTuple):
    """The matrix of a system in a path ``x`` of shape (T, n) and m scalars ``s``.

    Period t has the rows ``lower[t] x[t-1] + diagonal[t] x[t] + upper[t] x[t+1] +
    columns[t] s``, and the border has the rows ``sum_t rows[t] x[t] + corner s``.
    ``lower[0]`` and ``upper[T-1]`` must be zero.
    """

    lower: Array
    diagonal: Array
    upper: Array
    columns: Array
    rows: Array
    corner: Array


def _shifted(array: Array, periods: int) -> Array:
    """Give ``array[t + periods]`` for each t, with zeros past either end."""
    widths = [(-periods, periods, 0)] + [(0, 0, 0)] * (array.ndim - 1)
    return lax.pad(array, jnp.zeros((), array.dtype), widths)


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[..., None, :]).sum(-1)


def multiply(matrix: Bordered, vector: Vector) -> Vector:
    """Multiply `vector` by `matrix`."""
    x, s = vector
    periods = (
        _times(matrix.lower, _shifted(x, -1))
        + _times(matrix.diagonal, x)
        + _times(matrix.upper, _shifted(x, 1))
        + _times(matrix.columns, s)
    )
    return periods, _times(matrix.rows, x).sum(0) + _times(matrix.corner, s)


def transpose(matrix: Bordered) -> Bordered:
    """Give the transpose, which has the same structure."""
    lower, diagonal, upper, columns, rows, corner = (block.mT for block in matrix)
    return Bordered(_shifted(upper, -1), diagonal, _shifted(lower, 1), rows, columns, corner)


def divide_rows(matrix: Bordered, divisors: Vector) -> Bordered:
    """Divide each row by its own number."""
    periods, border = (divisor[..., None] for divisor in divisors)
    return Bordered(*(b / periods for b in matrix[:4]), *(b / border for b in matrix[4:]))


def _reflect(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Turn the first n columns into an identity over zeros, and give the other columns."""
    row = jnp.arange(work.shape[0])

    def clear_column(j: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        work, right = state
        column = lax.dynamic_index_in_dim(work, j, 1, keepdims=False)
        below, above = jnp.where(row >= j, column, 0.0), jnp.where(row < j, column, 0.0)
        head = lax.dynamic_index_in_dim(column, j, keepdims=False)
        length = jnp.copysign(jnp.sqrt((below * below).sum()), head)
        normal = jnp.where(row == j, head + length, below)
        weights = normal / (length * (head + length))

        def apply(block: Array) -> Array:
            along = (weights[:, None] * block).sum(0)
            pivot = ((head + length) * along - lax.dynamic_index_in_dim(block, j)) / length
            rest = block - normal[:, None] * along - above[:, None] * pivot
            return jnp.where(row[:, None] == j, pivot, rest)

        return apply(work), apply(right)

    # The right side is kept apart so that a batch of them shares one elimination.
    work, right = lax.fori_loop(jnp.uint32(0), jnp.uint32(n), clear_column, (work, right[:, None]))
    return work[:, n:], right[:, 0]


def _gauss(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Do the job of `_reflect` by Gauss-Jordan steps, which win on middling blocks.

    Rows keep their places until the end, and each pivot is found a step ahead, so that a step
    is one pass over the block, with nothing copied.
    """
    row = jnp.arange(len(work), dtype=jnp.uint32)
    at = functools.partial(lax.dynamic_index_in_dim, keepdims=False)

    def find_pivot(j: Array, blocks: tuple[Array, ...], order: Array) -> tuple[Any, ...]:
        column = at(blocks[0], j, 1)
        place = lax.argmax(jnp.where(row >= j, jnp.abs(column[order]), -1.0), 0, jnp.uint32)
        k = at(order, place)
        pivots = [at(block, k) * (1 / at(column, k)) for block in blocks]
        # The weights put the pivot in row k: under `vmap`, writing it there would be a scatter.
        return place, k, jnp.where(row == k, 0.0, 1.0), jnp.where(row == k, 1.0, -column), pivots

    def clear_column(j: Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        blocks, order, (place, k, kept, added, pivots) = state
        blocks = tuple(
            kept[:, None] * block + added[:, None] * pivot
            for block, pivot in zip(blocks, pivots, strict=True)
        )
        order = jnp.where(row == j, k, jnp.where(row == place, at(order, j), order))
        return blocks, order, find_pivot(j + 1, blocks, order)

    def eliminate(*blocks: Array) -> tuple[Array, Array]:
        zero = jnp.uint32(0)
        first = blocks, row, find_pivot(zero, blocks, row)
        (work, right), order, _ = lax.fori_loop(zero, jnp.uint32(n), clear_column, first)
        return work[order, n:], right[order, 0]

    return one_kernel(eliminate)(work, right[:, None])


def _pivot(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Do the job of `_reflect` with library routines, which win on large blocks."""
    factors, _, order = lax.linalg.lu(work[:, :n])

    def apply(block: Array) -> Array:
        block = block[order]
        top = lax.linalg.triangular_solve(
            factors[:n], block[:n], left_side=True, lower=True, unit_diagonal=True
        )
        solved = lax.linalg.triangular_solve(factors[:n], top, left_side=True)
        return jnp.concatenate([solved, block[n:] - factors[n:] @ top])

    return apply(work[:, n:]), apply(right[:, None])[:, 0]


def _is_small(matrix: Bordered) -> bool:
    return 2 * sum(matrix.columns.shape[1:]) <= LONGEST_SUM_IN_ONE_KERNEL


def _sweep(matrix: Bordered, vector: Vector) -> Vector:
    """Eliminate forwards, then substitute backwards.

    At period t the n + m open rows have columns for x[t], x[t+1], the tail and s. The tail
    is ``sum_{u > t+1} rows[u] x[u]``: it keeps the border's rows from filling the band.
    """
    lower, diagonal, upper, columns, rows, corner = matrix
    periods, border = vector
    horizon, n, m = columns.shape
    eliminate = _reflect if _is_small(matrix) else _gauss if n + m <= _WIDEST_FOR_GAUSS else _pivot
    if horizon == 1 and m == 0:
        return eliminate(diagonal[0], periods[0], n)[1][None], border

    def forwards(open_rows: Vector, incoming: tuple[Array, ...]) -> tuple[Vector, Vector]:
        held, right = open_rows
        new_rows, new_right, border_rows = incoming
        third = (held[:, 2 * n : 2 * n + m, None] * border_rows).sum(1)
        widened = jnp.concatenate([held[:, : 2 * n], third, held[:, 2 * n :]], axis=1)
        work, right = eliminate(
            jnp.concatenate([widened, new_rows]), jnp.concatenate([right, new_right]), n
        )
        return (work[n:], right[n:]), (work[:n], right[:n])

    first = jnp.block(
        [
            [diagonal[0], upper[0], jnp.zeros((n, m)), columns[0]],
            [rows[0], _shifted(rows, 1)[0], jnp.eye(m), corner],
        ]
    )
    band = jnp.concatenate([lower, diagonal, upper, jnp.zeros_like(columns), columns], axis=2)
    later_rows = _shifted(_shifted(rows, 1), 1)
    (held, right), (gains, offsets) = lax.scan(
        forwards,
        (first, jnp.concatenate([periods[0], border])),
        (_shifted(band, 1), _shifted(periods, 1), later_rows),
    )
    s = eliminate(held[:m, -m:], right[:m], m)[1] if m else border

    def backwards(known: Array, period: tuple[Array, ...]) -> tuple[Array, Array]:
        gain, offset, border_rows = period
        x = offset - _times(gain, known)
        tail = known[2 * n : 2 * n + m] + _times(border_rows, known[n : 2 * n])
        return jnp.concatenate([x, known[:n], tail, s]), x

    last = jnp.concatenate([jnp.zeros(2 * n + m), s])
    return lax.scan(backwards, last, (gains, offsets, later_rows), reverse=True)[1], s


_sweep_in_one_kernel = one_kernel(_sweep)


def solve(matrix: Bordered, vector: Vector) -> Vector:
    """Solve ``matrix @ answer = vector``. A singular matrix gives an answer that is not finite."""
    return (_sweep_in_one_kernel if _is_small(matrix) else _sweep)(matrix, vector)
