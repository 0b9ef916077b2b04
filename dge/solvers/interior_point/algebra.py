"""Solve the interior-point method's Newton systems, using their structure over time.

Once the periods' own variables are eliminated, the system is reduced by three Cholesky
factorisations: of each period's flows, of the stocks from first period to last, and of
the linking variables. So the work is linear in the number of periods, but for the last.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from dge.solvers.block_tridiagonal import shifted, times
from dge.solvers.fast.compiling import fused, fusible_product
from dge.solvers.interior_point.stages import Slopes, Stages

Solver = Callable[[Array, Array], tuple[Array, Array]]

_ROUNDING = 1e-15  # Added to each pivot, relative to its diagonal entry.
_CLEAR_OF_ROUNDING = 1e-10
_LEAST_SHIFT = 2.0**-6


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * jnp.eye(entries.shape[-1])


def _transpose_times(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[..., None]).sum(-2)


def _recur(echo: Array, start: Array, reverse: bool = False) -> Array:
    """Solve ``v[t] = start[t] - echo[t] @ v[t - 1]``, or with ``v[t + 1]`` in `reverse`."""

    def step(last: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        echo, start = period
        now = start - fusible_product(echo, last)
        return now, now

    def sweep(echo: Array, start: Array) -> Array:
        return lax.scan(step, jnp.zeros_like(start[0]), (echo, start), reverse=reverse)[1]

    return fused(sweep, echo.shape[-1])(echo, start)


def _causal_gram(by_period: Array) -> Array:
    """Give ``sum_t m[t]' m[t]``, skipping the zeros: m[t] has no columns of later periods."""
    periods, _, width = by_period.shape
    parts = min(1 + periods // 15, 4)
    gram = jnp.zeros((width, width))
    for part in range(parts):
        first, stop = periods * part // parts, periods * (part + 1) // parts
        columns = width // periods * stop
        block = by_period[first:stop, :, :columns].reshape(-1, columns)
        gram += jnp.pad(block.T @ block, (0, width - columns))
    return gram


def _inverse_root(matrix: Array) -> Array:
    """Invert the Cholesky factor, so that each later solve is a product. NaN if there is none."""
    root = lax.linalg.cholesky(matrix, symmetrize_input=False)
    identity = jnp.broadcast_to(jnp.eye(matrix.shape[-1]), matrix.shape)
    return lax.linalg.triangular_solve(root, identity, left_side=True, lower=True)


def _convex_inverse_root(
    matrix: Array, hessian: Array, stiffness: Array, sizes: Array
) -> tuple[Array, Array]:
    """Factorise ``matrix + hessian + diag(stiffness)``, raising the diagonal if need be.

    Also say whether there is negative curvature. The bounds' `stiffness` is left out of
    that test, as a bound that binds can hide the way to a better optimum.
    """
    enough = _diagonal(times(jnp.abs(hessian), sizes) / sizes)  # By Gershgorin's theorem.
    unbounded = matrix * (1 + _CLEAR_OF_ROUNDING * jnp.eye(len(sizes))) + hessian
    unbounded += _CLEAR_OF_ROUNDING * (enough + _diagonal(stiffness))
    curved = jnp.isnan(lax.linalg.cholesky(unbounded, symmetrize_input=False)[-1, -1])
    matrix += hessian + _diagonal(stiffness)

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        share = state[0]
        return jnp.maximum(2 * share, _LEAST_SHIFT), _inverse_root(matrix + share * enough)

    return lax.while_loop(
        lambda state: jnp.isnan(state[1][-1, -1]) & (state[0] <= 4),
        attempt,
        (jnp.zeros(()), jnp.full_like(matrix, jnp.nan)),
    )[1], curved


def _products(stages: Stages, slopes: Slopes, give: Array) -> tuple[Array, Array]:
    """Give ``J diag(give) J'`` within each period, for the flows with other rows.

    The first result is for flows with flows, and only its lower triangle is filled in. The
    second is for flows with this period's stocks and then with the next's.
    """
    n, width = slopes.dense.shape[1:]
    dense, totals = slopes.dense * give[:, None, :width], slopes.totals * give[:, None]
    diagonal = slopes.diagonal * stages.grouped(give)

    def with_groups(coefficients: Array) -> Array:
        by_total = (stages.grouped(totals) * coefficients[..., None, :, :]).sum(2)
        return jnp.concatenate([_diagonal((diagonal * coefficients).sum(1)), by_total], axis=1)

    def with_stocks(coefficients: Array) -> Array:
        first_group = dense[..., -n:] * coefficients[0]
        return with_groups(coefficients) + jnp.pad(
            first_group, [(0, 0), (0, len(totals[0])), (0, 0)]
        )

    left = jnp.concatenate([dense, totals[..., :width]], axis=1) @ slopes.dense.mT
    right = jnp.pad(totals @ slopes.totals.mT, [(0, 0), (n, 0), (0, 0)])
    return (
        jnp.concatenate([left + with_groups(slopes.diagonal), right], axis=2),
        jnp.concatenate([with_stocks(stages.held), -with_stocks(stages.passed_on)], axis=2),
    )


def factorise(
    stages: Stages,
    slopes: Slopes,
    x: Array,
    z: Array,
    stiffness: Array,
    softness: Array,
    size: Array,
) -> tuple[Solver, Array]:
    """Prepare to solve ``(H + diag(stiffness)) dx - J' dz = a`` and ``J dx + softness dz = b``.

    J is the Jacobian of `Stages.rows` at `x`, and H is minus the Hessian of ``z . rows``.
    `z`, `softness`, ``b`` and ``dz`` have the shape of the rows. `size` is the typical
    size of each variable. Also says whether the system has negative curvature, in
    which case H may have been raised.
    """
    n, width = slopes.dense.shape[1:]
    p = n + slopes.totals.shape[1]
    held, passed_on, linking = stages.held, stages.passed_on, stages.split(x)[1]
    own_stiffness, linking_stiffness = stages.split(stiffness)
    give = 1 / own_stiffness

    def gradient(linking: Array) -> tuple[Array, Array]:
        links, pull_back = jax.vjp(stages.links, linking)
        return pull_back(-z[:, p - links.shape[1] : p])[0], links

    hessian, link_slopes = jax.jacfwd(gradient)(linking)
    plain = p - link_slopes.shape[1]

    # Each period's flows, and how they bear on this period's stocks and on the next's.
    gram, cross = _products(stages, slopes, give)
    flow_root = _inverse_root(gram * (1 + _ROUNDING * jnp.eye(p)) + _diagonal(softness[:, :p]))
    cross = flow_root @ cross
    overlap = cross.mT @ cross

    # What remains of the stocks' rows is block tridiagonal.
    moving = stages.grouped(give)
    alone = (moving * held**2).sum(1) + shifted((moving * passed_on**2).sum(1), -1)
    centre = _diagonal(alone * (1 + _ROUNDING) + softness[:, p:])
    centre -= overlap[:, :n, :n] + shifted(overlap[:, n:, n:], -1)
    below = -_diagonal((moving * held * passed_on).sum(1)) - overlap[:, n:, :n]

    linked_flows = flow_root[:, plain:, plain:] @ link_slopes
    spill = cross[:, plain:].mT @ linked_flows

    def eliminate(gain: Array, period: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        root = _inverse_root(period[0] - gain @ gain.T)
        return period[1] @ root.T, (root, gain)

    stock_root, gain = lax.scan(eliminate, jnp.zeros((n, n)), (centre, below))[1]
    echo = stock_root @ gain
    echo_back = shifted(echo, 1).mT
    linked_stocks = _recur(echo, -stock_root @ (spill[:, :n] + shifted(spill[:, n:], -1)))
    by_period = jnp.concatenate([linked_flows, linked_stocks], axis=1)
    linked = by_period.reshape(-1, linking.size)
    linking_root, curved = _convex_inverse_root(
        _causal_gram(by_period), hessian, linking_stiffness, stages.split(size)[1]
    )

    def solve(a: Array, b: Array) -> tuple[Array, Array]:
        own_a, linking_a = stages.split(a)
        free = give * own_a
        movers = stages.grouped(free)
        first = times(slopes.dense, free[:, :width]) + (slopes.diagonal * movers).sum(1)
        moved = jnp.concatenate([first, times(slopes.totals, free)], axis=1)
        flows = times(flow_root, b[:, :p] - moved)
        spill = _transpose_times(cross, flows)
        stocks = b[:, p:] - (held * movers).sum(1) - spill[:, :n]
        stocks += shifted((passed_on * movers).sum(1) - spill[:, n:], -1)
        stocks = _recur(echo, times(stock_root, stocks)[..., None])[..., 0]

        tail = jnp.concatenate([flows[:, plain:], stocks], axis=1)
        pull = linking_a + tail.ravel() @ linked
        linking_dx = (linking_root @ pull) @ linking_root
        tail -= (linked @ linking_dx).reshape(tail.shape)

        stocks = _recur(echo_back, tail[:, -n:, None], reverse=True)[..., 0]
        stock_dz = _transpose_times(stock_root, stocks)
        next_dz = shifted(stock_dz, 1)
        flows = jnp.concatenate([flows[:, :plain], tail[:, :-n]], axis=1)
        flows -= times(cross, jnp.concatenate([stock_dz, next_dz], axis=1))
        flow_dz = _transpose_times(flow_root, flows)
        on_groups = held * stock_dz[:, None] - passed_on * next_dz[:, None]
        on_groups = (on_groups + slopes.diagonal * flow_dz[:, None, :n]).reshape(len(b), -1)
        on_dense = _transpose_times(slopes.dense, flow_dz[:, :n])
        pull = own_a + _transpose_times(slopes.totals, flow_dz[:, n:])
        pull += jnp.pad(on_groups, [(0, 0), (width - n, 0)])
        own_dx = give * (pull + jnp.pad(on_dense, [(0, 0), (0, held.size - n)]))
        dx = jnp.concatenate([own_dx.ravel(), linking_dx])
        return dx, jnp.concatenate([flow_dz, stock_dz], axis=1)

    return solve, curved
