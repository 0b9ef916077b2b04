"""Three ways to eliminate a block of unknowns, each the quickest at some size."""

import functools
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime.jit import LONGEST_SUM_IN_ONE_KERNEL, one_kernel

_WIDEST_FOR_GAUSS = 32


def eliminate(work: Array, right: Array, n: int, width: int) -> tuple[Array, Array]:
    """Turn the first n columns of `work` into an identity over zeros, by row operations.

    Gives the other columns, and the `right` side. `width`, the unknowns of a period and the
    border, chooses the method.
    """
    if 2 * width <= LONGEST_SUM_IN_ONE_KERNEL:
        return _householder(work, right, n)
    return (_gauss_jordan if width <= _WIDEST_FOR_GAUSS else _lu)(work, right, n)


def _householder(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Eliminate by Householder QR, which needs no search for a pivot and wins on small blocks."""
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


def _gauss_jordan(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Eliminate by Gauss-Jordan steps, which win on middling blocks.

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


def _lu(work: Array, right: Array, n: int) -> tuple[Array, Array]:
    """Eliminate by LAPACK's LU, which wins on large blocks."""
    factors, _, order = lax.linalg.lu(work[:, :n])

    def apply(block: Array) -> Array:
        block = block[order]
        top = lax.linalg.triangular_solve(
            factors[:n], block[:n], left_side=True, lower=True, unit_diagonal=True
        )
        solved = lax.linalg.triangular_solve(factors[:n], top, left_side=True)
        return jnp.concatenate([solved, block[n:] - factors[n:] @ top])

    return apply(work[:, n:]), apply(right[:, None])[:, 0]
