"""Linear systems that are block tridiagonal with a border, in time linear in their length.

Eliminating period by period on the diagonal blocks is shooting in disguise: an unstable
root, such as debt's, multiplies rounding errors in every period. Here each period's
unknowns are eliminated from all the rows that hold them, the border's included, by
Householder QR (small blocks) or with row pivoting (the others). No block need be invertible.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dge.solvers.fast.compiling import fused
from dge.solvers.fast.elimination import eliminate

Vector = tuple[Array, Array]  # Shapes (T, n) and (m,).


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


def shifted(array: Array, periods: int) -> Array:
    """Give ``array[t + periods]`` for each t, with zeros past either end."""
    widths = [(-periods, periods, 0)] + [(0, 0, 0)] * (array.ndim - 1)
    return lax.pad(array, jnp.zeros((), array.dtype), widths)


def times(matrix: Array, vector: Array) -> Array:
    """Multiply each matrix by its vector."""
    return (matrix * vector[..., None, :]).sum(-1)


def multiply(matrix: Bordered, vector: Vector) -> Vector:
    """Multiply `vector` by `matrix`."""
    x, s = vector
    periods = (
        times(matrix.lower, shifted(x, -1))
        + times(matrix.diagonal, x)
        + times(matrix.upper, shifted(x, 1))
        + times(matrix.columns, s)
    )
    return periods, times(matrix.rows, x).sum(0) + times(matrix.corner, s)


def transpose(matrix: Bordered) -> Bordered:
    """Give the transpose, which has the same structure."""
    lower, diagonal, upper, columns, rows, corner = (block.mT for block in matrix)
    return Bordered(shifted(upper, -1), diagonal, shifted(lower, 1), rows, columns, corner)


def divide_rows(matrix: Bordered, divisors: Vector) -> Bordered:
    """Divide each row by its own number."""
    periods, border = (divisor[..., None] for divisor in divisors)
    return Bordered(*(b / periods for b in matrix[:4]), *(b / border for b in matrix[4:]))


def _sweep(matrix: Bordered, vector: Vector) -> Vector:
    """Eliminate forwards, then substitute backwards.

    At period t the n + m open rows have columns for x[t], x[t+1], the tail and s. The tail
    is ``sum_{u > t+1} rows[u] x[u]``: it keeps the border's rows from filling the band.
    """
    lower, diagonal, upper, columns, rows, corner = matrix
    periods, border = vector
    horizon, n, m = columns.shape
    if horizon == 1 and m == 0:
        return eliminate(diagonal[0], periods[0], n, n)[1][None], border

    def forwards(open_rows: Vector, incoming: tuple[Array, ...]) -> tuple[Vector, Vector]:
        held, right = open_rows
        new_rows, new_right, border_rows = incoming
        third = (held[:, 2 * n : 2 * n + m, None] * border_rows).sum(1)
        widened = jnp.concatenate([held[:, : 2 * n], third, held[:, 2 * n :]], axis=1)
        work, right = eliminate(
            jnp.concatenate([widened, new_rows]), jnp.concatenate([right, new_right]), n, n + m
        )
        return (work[n:], right[n:]), (work[:n], right[:n])

    first = jnp.block(
        [
            [diagonal[0], upper[0], jnp.zeros((n, m)), columns[0]],
            [rows[0], shifted(rows, 1)[0], jnp.eye(m), corner],
        ]
    )
    band = jnp.concatenate([lower, diagonal, upper, jnp.zeros_like(columns), columns], axis=2)
    later_rows = shifted(shifted(rows, 1), 1)
    (held, right), (gains, offsets) = lax.scan(
        forwards,
        (first, jnp.concatenate([periods[0], border])),
        (shifted(band, 1), shifted(periods, 1), later_rows),
    )
    s = eliminate(held[:m, -m:], right[:m], m, n + m)[1] if m else border

    def backwards(known: Array, period: tuple[Array, ...]) -> tuple[Array, Array]:
        gain, offset, border_rows = period
        x = offset - times(gain, known)
        tail = known[2 * n : 2 * n + m] + times(border_rows, known[n : 2 * n])
        return jnp.concatenate([x, known[:n], tail, s]), x

    last = jnp.concatenate([jnp.zeros(2 * n + m), s])
    return lax.scan(backwards, last, (gains, offsets, later_rows), reverse=True)[1], s


def solve(matrix: Bordered, vector: Vector) -> Vector:
    """Solve ``matrix @ answer = vector``. A singular matrix gives an answer that is not finite."""
    return fused(_sweep, 2 * sum(matrix.columns.shape[1:]))(matrix, vector)
