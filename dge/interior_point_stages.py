"""The constraints of a programme over time, and the Newton systems that they give.

Each period has its own variables, which enter the constraints linearly, and a few
*linking* variables may enter the rows of any period in any smooth way. Newton's system is
reduced in four steps, each a Cholesky factorisation: the bounds, each period's own rows,
the stocks from first period to last, and the linking variables. So the work is linear in
the number of periods, but for the last step.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

import estimation.runtime  # noqa: F401

Solver = Callable[[Array, Array], tuple[Array, Array]]

_ROUNDING = 1e-15  # Added to each pivot, relative to its diagonal entry.


class Stages(NamedTuple):
    """Constraints on ``own`` variables of shape (T, q) and a vector of ``linking`` ones.

    Attributes
    ----------
    flows
        ``flows(own)`` of shape (T, p). Row t must be affine in ``own[t]`` alone.
    links
        ``links(linking)`` of shape (T, l), which is added to the last l flows.
    held, passed_on
        Shape (g, n). Seeing the first g n variables of a period as (g, n), stock j has the
        row ``held[:, j] . own[t, :, j] - passed_on[:, j] . own[t - 1, :, j]``.
    inherited
        Shape (n,). It takes the place of the second term in the first period.
    shape
        (T, q).
    """

    flows: Callable[[Array], Array]
    links: Callable[[Array], Array]
    held: Array
    passed_on: Array
    inherited: Array
    shape: tuple[int, int]

    def split(self, x: Array) -> tuple[Array, Array]:
        """Cut a vector of all the variables into the periods' own and the linking ones."""
        count = self.shape[0] * self.shape[1]
        return x[:count].reshape(self.shape), x[count:]

    def grouped(self, own: Array) -> Array:
        """Give the variables that move stocks, with a last axis of q turned into (g, n)."""
        return own[..., : self.held.size].reshape(*own.shape[:-1], *self.held.shape)

    def rows(self, x: Array) -> Array:
        """Evaluate every row, with shape (T, p + n): the flows, then the stocks."""
        own, linking = self.split(x)
        flows, links, movers = self.flows(own), self.links(linking), self.grouped(own)
        flows += jnp.pad(links, [(0, 0), (flows.shape[1] - links.shape[1], 0)])
        carried = jnp.concatenate([self.inherited[None], (self.passed_on * movers[:-1]).sum(1)])
        return jnp.concatenate([flows, (self.held * movers).sum(1) - carried], axis=1)

    def slopes(self) -> Array:
        """Give each period's flows' Jacobian, of shape (T, p, q). It never changes."""
        every_period = jax.jacfwd(lambda own: self.flows(jnp.broadcast_to(own, self.shape)))
        slopes: Array = every_period(jnp.zeros(self.shape[1]))
        return slopes


def _delayed(array: Array, periods: int = 1) -> Array:
    """Give ``array[t - periods]`` for each t, with zeros past either end."""
    return lax.pad(array, 0.0, [(periods, -periods, 0)] + [(0, 0, 0)] * (array.ndim - 1))


def _diagonal(entries: Array) -> Array:
    return entries[..., None] * jnp.eye(entries.shape[-1])


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[..., None, :]).sum(-1)


def _transpose_times(matrix: Array, vector: Array) -> Array:
    return (matrix * vector[..., None]).sum(-2)


def _inverse_root(matrix: Array) -> Array:
    """Invert the Cholesky factor, so that each later solve is a product. NaN if there is none."""
    root = lax.linalg.cholesky(matrix, symmetrize_input=False)
    identity = jnp.broadcast_to(jnp.eye(matrix.shape[-1]), matrix.shape)
    return lax.linalg.triangular_solve(root, identity, left_side=True, lower=True)


def _convex_inverse_root(matrix: Array, hessian: Array, sizes: Array) -> Array:
    """Factorise ``matrix + hessian``, raising the diagonal only if it is not positive definite."""
    enough = _diagonal(_times(jnp.abs(hessian), sizes) / sizes)  # By Gershgorin's theorem.

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        share = state[0]
        return jnp.maximum(4 * share, 4.0**-4), _inverse_root(matrix + hessian + share * enough)

    return lax.while_loop(
        lambda state: jnp.isnan(state[1][-1, -1]) & (state[0] <= 4),
        attempt,
        (jnp.zeros(()), jnp.full_like(matrix, jnp.nan)),
    )[1]


def factorise(
    stages: Stages,
    slopes: Array,
    x: Array,
    z: Array,
    stiffness: Array,
    softness: Array,
    size: Array,
) -> Solver:
    """Prepare to solve ``(H + diag(stiffness)) dx - J' dz = a`` and ``J dx + softness dz = b``.

    J is the Jacobian of `Stages.rows` at `x`, and H is minus the Hessian of ``z . rows``.
    `z`, `softness`, ``b`` and ``dz`` have the shape of the rows. `size` is the typical
    size of each variable.
    """
    p, n = slopes.shape[1], stages.held.shape[1]
    held, passed_on, linking = stages.held, stages.passed_on, stages.split(x)[1]
    own_stiffness, linking_stiffness = stages.split(stiffness)
    give = 1 / own_stiffness

    def gradient(linking: Array) -> tuple[Array, Array]:
        links, pull_back = jax.vjp(stages.links, linking)
        return pull_back(-z[:, p - links.shape[1] : p])[0], links

    hessian, link_slopes = jax.jacfwd(gradient)(linking)
    plain = p - link_slopes.shape[1]

    # Each period's flows, and how they bear on this period's stocks and on the next's.
    weighted = slopes * give[:, None]
    gram = weighted @ slopes.mT
    flow_root = _inverse_root(gram * (1 + _ROUNDING * jnp.eye(p)) + _diagonal(softness[:, :p]))
    movers = stages.grouped(weighted)
    cross = flow_root @ jnp.concatenate([(movers * held).sum(2), -(movers * passed_on).sum(2)], 2)
    overlap = cross.mT @ cross

    # What remains of the stocks' rows is block tridiagonal.
    moving = stages.grouped(give)
    alone = (moving * held**2).sum(1) + _delayed((moving * passed_on**2).sum(1))
    centre = _diagonal(alone * (1 + _ROUNDING) + softness[:, p:])
    centre -= overlap[:, :n, :n] + _delayed(overlap[:, n:, n:])
    below = -_diagonal((moving * held * passed_on).sum(1)) - overlap[:, n:, :n]

    linked_flows = flow_root[:, plain:, plain:] @ link_slopes
    spill = cross[:, plain:].mT @ linked_flows

    def eliminate(earlier: tuple[Array, Array], period: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (gain, linked), (centre, below, spill) = earlier, period
        root = _inverse_root(centre - gain @ gain.T)
        linked = -root @ (spill + gain @ linked)
        return (below @ root.T, linked), (root, gain, linked)

    _, (stock_root, gain, linked_stocks) = lax.scan(
        eliminate,
        (jnp.zeros((n, n)), jnp.zeros((n, linking.size))),
        (centre, below, spill[:, :n] + _delayed(spill[:, n:])),
    )
    echo = stock_root @ gain
    linked = jnp.concatenate([linked_flows, linked_stocks], axis=1).reshape(-1, linking.size)
    linking_root = _convex_inverse_root(
        linked.T @ linked + _diagonal(linking_stiffness), hessian, stages.split(size)[1]
    )

    def forwards(before: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        now = period[0] - _times(period[1], before)
        return now, now

    def backwards(after: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        now = period[0] - after
        return _transpose_times(period[1], now), now

    def solve(a: Array, b: Array) -> tuple[Array, Array]:
        own_a, linking_a = stages.split(a)
        free = give * own_a
        movers = stages.grouped(free)
        flows = _times(flow_root, b[:, :p] - _times(slopes, free))
        spill = _transpose_times(cross, flows)
        stocks = b[:, p:] - (held * movers).sum(1) - spill[:, :n]
        stocks += _delayed((passed_on * movers).sum(1) - spill[:, n:])
        stocks = lax.scan(forwards, jnp.zeros(n), (_times(stock_root, stocks), echo))[1]

        tail = jnp.concatenate([flows[:, plain:], stocks], axis=1)
        pull = linking_a + _transpose_times(linked, tail.ravel())
        linking_dx = _transpose_times(linking_root, _times(linking_root, pull))
        tail -= _times(linked, linking_dx).reshape(tail.shape)

        stocks = lax.scan(backwards, jnp.zeros(n), (tail[:, -n:], echo), reverse=True)[1]
        stock_dz = _transpose_times(stock_root, stocks)
        next_dz = _delayed(stock_dz, -1)
        flows = jnp.concatenate([flows[:, :plain], tail[:, :-n]], axis=1)
        flows -= _times(cross, jnp.concatenate([stock_dz, next_dz], axis=1))
        flow_dz = _transpose_times(flow_root, flows)
        on_movers = (held * stock_dz[:, None] - passed_on * next_dz[:, None]).reshape(len(b), -1)
        on_own = jnp.pad(on_movers, [(0, 0), (0, free.shape[1] - held.size)])
        own_dx = give * (own_a + _transpose_times(slopes, flow_dz) + on_own)
        dx = jnp.concatenate([own_dx.ravel(), linking_dx])
        return dx, jnp.concatenate([flow_dz, stock_dz], axis=1)

    return solve
