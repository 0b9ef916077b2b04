"""The Kalman filter's log-likelihood in about log2(periods) matrix steps, for searches.

With constant matrices and no missing value, every block of k periods acts on the states in the
same way, and only vectors depend on its data. Two neighbouring blocks merge into one of 2k
periods, all pairs at once. The merging rule is that of Särkkä and García-Fernández (2021);
for the matrices alone it is the doubling algorithm of the Riccati equation.

The result is exact: no steady gain is assumed. Each block is filtered from N(0, P), where P is
the covariance reached after a few ordinary steps, and the true start is treated as a further
term N(b, C), in which C may be negative. Filtering from P keeps the blocks well scaled where
filtering from a known state would explode: with a moving average that is not invertible, say.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.filters.kalman import (
    LOG_TWO_PI,
    Gaussian,
    System,
    predict,
    symmetric,
    update,
    whiten,
)

_SETTLING = 4  # ordinary steps, which take out the large variances of the start
_SHORTEST = 16  # fewer periods are not worth merging
_PADDED = 25_000  # blocks times the square of the states, up to which padding costs little


class _Blocks(NamedTuple):
    """What adding x to the starting state of a block does, with a row for each block's data.

    The final state has mean ``end + A x`` and covariance ``P + C``, and the log-likelihood
    rises by ``score' x - x' G x / 2``.
    """

    closed_loop: Array  # A
    excess: Array  # C
    information: Array  # G
    end: Array
    score: Array


def complete_span(data: np.ndarray, skip: int = 0) -> tuple[int, int]:
    """Choose the periods to merge: the longest run with no missing value, after `skip`."""
    usable = ~np.isnan(data).any(axis=1)
    usable[:skip] = False
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    first, last = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    # A series that starts late brings a large variance of its own.
    settled = 0 if not np.isnan(data[:first]).any() else first
    first = max(first, settled + _SETTLING)
    return (first, last) if last - first >= _SHORTEST else (len(data), len(data))


@jax.custom_jvp
def _invert(matrix: Array) -> tuple[Array, Array]:
    """The inverse and the log determinant, from one factorization."""
    factors, _, order = lax.linalg.lu(matrix)
    inverse = jnp.eye(matrix.shape[0])[order]
    for lower in (True, False):
        inverse = lax.linalg.triangular_solve(
            factors, inverse, left_side=True, lower=lower, unit_diagonal=lower
        )
    return inverse, jnp.log(jnp.abs(jnp.diag(factors))).sum()


@_invert.defjvp
def _invert_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    inverse, log_det = _invert(*primals)
    return (inverse, log_det), (-inverse @ tangents[0] @ inverse, (inverse.T * tangents[0]).sum())


def _single_periods(system: System, cov: Array, data: Array, kept: slice) -> tuple[_Blocks, Array]:
    periods, series = data.shape
    forecast_cov = symmetric(system.design @ cov @ system.design.T + system.obs_cov)
    scale, log_det = whiten(forecast_cov, jnp.eye(series))
    design, errors = scale @ system.design, data @ scale.T
    transition = system.transition[kept]
    moved = transition @ cov
    gain, design = moved @ design.T, design[:, kept]
    blocks = _Blocks(
        transition[:, kept] - gain @ design,
        symmetric(moved @ transition.T - gain @ gain.T + (system.state_cov - cov)[kept, kept]),
        design.T @ design,
        system.state_intercept[kept] + errors @ gain.T,
        errors @ design,
    )
    return blocks, -(periods * (series * LOG_TWO_PI + log_det) + (errors**2).sum()) / 2


def _follow(blocks: _Blocks, starts: Gaussian, count: Any) -> tuple[Gaussian, Array, Array, Array]:
    """Add a start to each block: a row of `starts.mean`, with the same excess covariance.

    Rows after the first `count` are zero.
    Gives the ends, the log-likelihood gained, the scores in the means, and inv(I + C G).
    """
    size = starts.cov.shape[0]
    inverse, log_det = _invert(jnp.eye(size) + starts.cov @ blocks.information)
    surprise = blocks.score - starts.mean @ blocks.information
    score = surprise @ inverse
    revision = score @ starts.cov
    gained = (starts.mean * (blocks.score + surprise) + surprise * revision).sum()
    ends = Gaussian(
        blocks.end + (starts.mean + revision) @ blocks.closed_loop.T,
        symmetric(blocks.excess + blocks.closed_loop @ inverse @ starts.cov @ blocks.closed_loop.T),
    )
    return ends, (gained - count * log_det) / 2, score, inverse


def _merge_pairs(blocks: _Blocks, pairs: Any) -> tuple[_Blocks, Array]:
    end, score = (rows.reshape(-1, 2, rows.shape[1]) for rows in (blocks.end, blocks.score))
    second = blocks._replace(end=end[:, 1], score=score[:, 1])
    ends, gained, passed_back, inverse = _follow(second, Gaussian(end[:, 0], blocks.excess), pairs)
    loop = blocks.closed_loop
    through = inverse @ loop
    information = symmetric(blocks.information + through.T @ blocks.information @ loop)
    merged = _Blocks(
        loop @ through, ends.cov, information, ends.mean, score[:, 0] + passed_back @ loop
    )
    return merged, gained


def _rows(blocks: _Blocks, choose: Callable[[Array], Array]) -> _Blocks:
    return blocks._replace(end=choose(blocks.end), score=choose(blocks.score))


def _in_a_loop(blocks: _Blocks, state: Gaussian) -> tuple[Gaussian, Array]:
    """Take the steps of `_by_doubling` on rows padded with zeros, to compile only one of them."""
    count = len(blocks.end)
    half = -(-count // 2)

    def padded(rows: Array) -> Array:
        return jnp.pad(rows, ((0, 2 * half + 1 - len(rows)), (0, 0)))

    def level(carry: tuple[_Blocks, Gaussian], count: Any) -> tuple[Any, Array]:
        (blocks, state), odd = carry, count % 2 == 1
        after, first, _, _ = _follow(_rows(blocks, lambda rows: rows[:1]), state, 1)
        state = jax.tree.map(lambda new, old: jnp.where(odd, new, old), after, state)
        rest = _rows(blocks, lambda rows: jnp.where(odd, rows[1:], rows[:-1]))
        merged, gained = _merge_pairs(rest, count // 2)
        return (_rows(merged, padded), state), gained + jnp.where(odd, first, 0.0)

    counts = count >> np.arange(count.bit_length())
    (_, state), gains = lax.scan(level, (_rows(blocks, padded), state), counts)
    return state, gains.sum()


def _by_doubling(
    system: System, start: Gaussian, data: Array, kept: slice
) -> tuple[Gaussian, Array]:
    blocks, total = _single_periods(system, start.cov, data, kept)
    state = Gaussian(start.mean[None, kept], jnp.zeros_like(blocks.excess))
    while (count := len(blocks.end)) > max(_PADDED // blocks.excess.size, _SHORTEST):
        if count % 2:  # The first block has no partner: filter through it now.
            state, gained, _, _ = _follow(_rows(blocks, lambda rows: rows[:1]), state, 1)
            blocks, total = _rows(blocks, lambda rows: rows[1:]), total + gained
        blocks, gained = _merge_pairs(blocks, count // 2)
        total += gained
    state, gained = _in_a_loop(blocks, state)
    total += gained
    return Gaussian(
        start.mean.at[kept].set(state.mean[0]), start.cov.at[kept, kept].add(state.cov)
    ), total


def _by_steps(system: System, start: Gaussian, data: Array) -> tuple[Gaussian, Array]:
    def step(predicted: Gaussian, row: Array) -> tuple[Gaussian, Array]:
        filtered, contribution = update(system, predicted, row)
        return predict(system, filtered), contribution

    return lax.scan(step, start, data)


def log_likelihood(
    system: System,
    start: Gaussian,
    data: Array,
    span: tuple[int, int],
    skip: int = 0,
    white: int = 0,
) -> Array:
    """Give the sum of `kalman_filter`'s contributions, but for the first `skip`.

    The matrices are constant. `span` is ``complete_span(data, skip)``; the periods outside it
    are filtered one by one. The last `white` states are white noise of mean zero, such as
    shocks, which the blocks need not carry. This calls LAPACK, so use
    `lax.map` over it and not `vmap`.
    """
    first, last = span
    state, contributions = _by_steps(system, start, data[:first])
    total = contributions[skip:].sum()
    if last > first:
        kept = slice(len(start.mean) - white)
        state, middle = _by_doubling(system, state, data[first:last], kept)
        total += middle
    if last < len(data):
        total += _by_steps(system, state, data[last:])[1].sum()
    return total
