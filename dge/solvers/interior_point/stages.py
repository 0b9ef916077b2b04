"""The form of programme that the interior-point method solves: one that unfolds over time.

Each period has its own variables, which enter the constraints linearly. A few *linking*
variables may enter the rows of their own and all later periods, in any smooth way.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

import estimation.runtime.jit  # noqa: F401


class Slopes(NamedTuple):
    """The Jacobian of each period's flows, without the entries that are known to be zero."""

    dense: Array  # (T, n, e + n): of the first n flows, in the first e + n variables.
    diagonal: Array  # (T, g, n): of flow j in entry j of each later group.
    totals: Array  # (T, p - n, q): of the other flows, in every variable.


class Stages(NamedTuple):
    """Constraints on ``own`` variables of shape (T, q) and a vector of ``linking`` ones.

    A period's q variables are e single ones, then g groups of n. Its rows are p flows,
    then n stocks.

    Attributes
    ----------
    flows
        ``flows(own)`` of shape (T, p), with row t affine in ``own[t]`` alone. Of the groups
        after the first, flow j < n may involve only entry j.
    links
        ``links(linking)`` of shape (T, l), which is added to the last l flows. The vector
        runs period by period, and row t may not involve a later period's entries.
    held, passed_on
        Shape (g, n). With the groups of period t as ``v[t]``, stock j has the row
        ``held[:, j] . v[t, :, j] - passed_on[:, j] . v[t - 1, :, j]``.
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
        """Turn a last axis of q variables into the (g, n) that are in groups."""
        return own[..., -self.held.size :].reshape(*own.shape[:-1], *self.held.shape)

    def rows(self, x: Array) -> Array:
        """Evaluate every row, with shape (T, p + n)."""
        own, linking = self.split(x)
        flows, links, groups = self.flows(own), self.links(linking), self.grouped(own)
        flows += jnp.pad(links, [(0, 0), (flows.shape[1] - links.shape[1], 0)])
        carried = jnp.concatenate([self.inherited[None], (self.passed_on * groups[:-1]).sum(1)])
        return jnp.concatenate([flows, (self.held * groups).sum(1) - carried], axis=1)

    def slopes(self) -> Slopes:
        """Differentiate the flows, for all periods at once. The answer never changes."""
        (g, n), origin = self.held.shape, jnp.zeros(self.shape)
        dense = self.shape[1] - (g - 1) * n

        def moved(step: Array) -> Array:
            every_variable = jnp.concatenate([step[:dense], jnp.repeat(step[dense:], n)])
            return self.flows(origin + every_variable)[:, :n]

        first = jax.jacfwd(moved)(jnp.zeros(dense + g - 1))
        totals = jax.jacrev(lambda own: self.flows(own)[:, n:].sum(0))(origin)
        diagonal = jnp.pad(first[..., dense:].mT, [(0, 0), (1, 0), (0, 0)])
        return Slopes(first[..., :dense], diagonal, totals.swapaxes(0, 1))


class Programme(NamedTuple):
    """A programme. Each array from `weights` on has an entry for each of `constraints`.

    Attributes
    ----------
    stages, lower, guess
        The rows, and the lower bound and first guess of each variable.
    weights
        The weight of the constraint's log in the objective, mostly zero.
    equality
        Whether it must be exactly zero.
    size, price
        The typical size of its terms and of its multiplier. Tolerances are relative to these.
    suspect
        The number of the group with which it is relaxed in looking for the cause of a
        failure, or -1 if it is never relaxed. There are `n_suspects` groups.
    """

    stages: Stages
    lower: Array
    guess: Array
    weights: Array
    equality: Array
    size: Array
    price: Array
    suspect: Array
    n_suspects: int

    def constraints(self, x: Array) -> Array:
        """Give g(x): the bounds, then the rows period by period."""
        return jnp.concatenate([x - self.lower, self.stages.rows(x).ravel()])
