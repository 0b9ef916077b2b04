"""The likelihood of `objective` at many points at once, in single precision, for exploring.

Each point has a lane: a place on the last axis of every array, so that even the recursions from
month to month run on vector instructions. Months are taken in blocks that fit the processor's
cache. Outside the recursions, a block's months and lanes share that axis, because the compiler
does not vectorise a short one.

Beliefs and the budget stay in double precision, so the likelihood jumps just where the exact one
does. Values are good to about 0.0001. Learning is by the constant gain of (7).
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import vector_math
from estimation.runtime.jit import one_kernel, stored
from estimation.runtime.vector_math import NORMAL_PEAK, add_up
from hmm_inflation.fast.objective import fixed_terms
from hmm_inflation.model.beliefs import inherited_beliefs, learn
from hmm_inflation.model.density import MonthTerms, StateTerms, month_terms
from hmm_inflation.model.inputs import BLOCK, Params, Sample, Settings

# No state's density is below this share of the month's highest, so no probability underflows.
_LEAST = 1e-15


class _Points(NamedTuple):
    """What is the same in every block."""

    lam: Array
    gain: Array
    state: StateTerms
    log_height: Array  # (V,) of the density of the log deficit


class _Months(NamedTuple):
    belief: Array  # beta_{t-1}
    slope: Array  # its derivative with respect to the gain
    last: Array  # pi_{t-1}
    pi: Array
    log_pi: Array
    seen: Array  # zero in the padding, and else one


class _Table(NamedTuple):
    """The two lines of (A5) and what a reform loses as z_cap rises, all over one factor a month."""

    usual: Array
    reform: Array
    at_cap: Array

    def density(self, seen: Array) -> Array:
        return (seen * (self.usual + self.reform + _LEAST) + (1 - seen)).reshape(-1, len(seen))


def _single(array: Any) -> Array:
    return jnp.asarray(array, jnp.float32)


def _month_terms(
    settings: Settings, months: _Months, lam: Array, gain: Array, belief: Array
) -> MonthTerms:
    """`month_terms`, with the log of the Jacobian."""
    beliefs = belief, learn(belief, gain, months.last)
    terms = month_terms(lam, settings, beliefs, months.pi, jnp.log, jnp.float32)
    return terms._replace(jacobian=jnp.log(terms.jacobian))


def _scores(terms: MonthTerms, state: StateTerms, log_pi: Array) -> tuple[Array, Array, Array]:
    z, z_cap = ((level - state.log_median)[:, None] * state.precision for level in terms[:2])
    return z, z_cap, (log_pi - state.log_low) * state.reform_precision


def _tabulate(terms: MonthTerms, points: _Points, log_pi: Array) -> tuple[_Table, Array]:
    """Give the table, and the log of the factor that keeps it within single precision."""
    z, z_cap, z_reform = _scores(terms, points.state, log_pi)
    usual = -0.5 * z * z + (points.log_height + terms.jacobian)
    in_reform = (-0.5 * z_reform**2 - points.state.log_scale - log_pi)[:, None]
    at_cap = in_reform - 0.5 * z_cap**2
    larger = jnp.maximum(usual, jnp.where(z_cap < 0, in_reform, at_cap))
    top = stored(functools.reduce(jnp.maximum, (row for rows in larger for row in rows)))
    usual, in_reform, at_cap = (jnp.exp(log - top) for log in (usual, in_reform, at_cap))
    return _Table(usual, vector_math.tail_times(z_cap, in_reform, at_cap), at_cap), top


def _recursion(start: Array, transition: Array, density: Array, reverse: bool) -> Array:
    """Filter a block: `start`, then each month's joint probabilities, (K, BLOCK + 1, lanes).

    In `reverse`, on the transposed chain, this is the backward recursion, and `start` comes last.
    """
    density = density.reshape(len(start), BLOCK, -1)

    def step(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (joint, joints), t = carry, BLOCK - 1 - turn if reverse else turn
        moved = add_up(joint[:, None] * transition) / add_up(joint)
        joint = moved * lax.dynamic_index_in_dim(density, t, 1, keepdims=False)
        return joint, lax.dynamic_update_index_in_dim(joints, joint, t if reverse else t + 1, 1)

    joints: Array = lax.fori_loop(
        0, BLOCK, step, (start, jnp.repeat(start[:, None], BLOCK + 1, 1))
    )[1]
    return joints


def _slopes(
    terms: MonthTerms, state: StateTerms, log_pi: Array, table: _Table
) -> tuple[MonthTerms, StateTerms]:
    """As in `density_slopes`, from a table times its weights. The precisions' are in logs."""
    z, z_cap, z_reform = _scores(terms, state, log_pi)
    usual, capped, reformed = table.usual, table.at_cap * NORMAL_PEAK, add_up(table.reform, axis=1)
    by_month = -usual * z * state.precision, -capped * state.precision, usual
    return MonthTerms(*(add_up(add_up(by)) for by in by_month)), StateTerms(
        log_median=add_up((usual * z + capped) * state.precision, axis=1),
        precision=add_up(usual * (1 - z * z) - capped * z_cap),
        log_low=reformed * z_reform * state.reform_precision,
        reform_precision=-add_up(reformed * z_reform**2),
        log_scale=-reformed,
    )


def _scan_blocks(step: Callable, carry: Any, blocks: _Months, *more: Any, reverse: bool) -> tuple:
    """A scan that passes over blocks of padding, so that a short series costs little."""

    def unless_padding(carry: Any, block: tuple) -> Any:
        kept = jax.tree.map(jnp.zeros_like, jax.eval_shape(step, carry, *block)[1])
        return lax.cond(block[0].seen[0] > 0, lambda: step(carry, *block), lambda: (carry, kept))

    return lax.scan(unless_padding, carry, (blocks, *more), reverse=reverse)


@one_kernel
def _sums(settings: Settings, points: _Points, chain: Array, back: Array, blocks: _Months) -> tuple:
    """The log-likelihood and its slopes, each summed over the blocks."""
    (lam, gain, state, _), (states, _, lanes) = points, chain.shape

    def forward(carry: tuple[Array, Array], months: _Months) -> tuple[tuple[Array, Array], tuple]:
        terms = stored(_month_terms(settings, months, lam, gain, months.belief))
        table, top = _tabulate(terms, points, months.log_pi)
        joints = _recursion(carry[0], chain, table.density(months.seen), reverse=False)
        flat = joints.reshape(states, -1)
        value = carry[1] + months.seen * (jnp.log(add_up(flat[:, lanes:])) + top)
        return (joints[:, -1], value), (terms, table, flat)

    def backward(carry: tuple[Array, tuple], months: _Months, kept: tuple) -> tuple[tuple, None]:
        terms, table, flat = kept
        density = stored(table.density(months.seen))
        later = _recursion(carry[0], back, density, reverse=True)
        before, joint = flat[:, :-lanes], flat[:, lanes:]
        news = later.reshape(states, -1)[:, :-lanes]
        smoothed = joint / density * news
        scale = stored(months.seen / add_up(smoothed))
        weight = (smoothed * scale / density).reshape(table.usual.shape)
        by_month, by_state = _slopes(
            terms, state, months.log_pi, _Table(*(weight * part for part in table))
        )
        pull_back = jax.vjp(
            functools.partial(_month_terms, settings, months), lam, gain, months.belief
        )[1]
        by_lam, by_gain, by_belief = pull_back(stored(by_month))
        by_chain = before[:, None] * stored(news * scale / add_up(before))
        slopes = by_lam, by_gain + by_belief * months.slope, by_state, by_chain
        return (later[:, 0], jax.tree.map(jnp.add, carry[1], slopes)), None

    equal = jnp.ones_like(chain[0])
    (_, value), kept = _scan_blocks(forward, (equal, jnp.zeros_like(lam)), blocks, reverse=False)
    zeros = jax.tree.map(jnp.zeros_like, (lam, gain, state, jnp.tile(chain, BLOCK)))
    return value, *_scan_blocks(backward, (equal, zeros), blocks, kept, reverse=True)[0][1]


def values_and_gradients(
    params: Params, sample: Sample, settings: Settings
) -> tuple[Array, Params]:
    """Give `objective.search_objective` and its gradient at each row of `params`."""
    gross, lanes = jnp.asarray(sample.gross), len(params.lam)
    beliefs = inherited_beliefs(params.gain, params.lam, settings.reset_beliefs, gross)
    shared = gross[:-1], gross[1:], _single(vector_math.log(gross[1:])), _single(sample.observed)
    columns = *(rows.T for rows in beliefs), *(jnp.repeat(row, lanes) for row in shared)
    blocks = _Months(*(column.reshape(-1, BLOCK * lanes) for column in columns))

    def in_lanes(params: Params) -> tuple[StateTerms, Array]:
        state, _, chain = jax.vmap(fixed_terms, (0, None), -1)(params, settings)
        return jax.tree.map(_single, state), _single(chain)

    (state, chain), pull_back = jax.vjp(in_lanes, params)
    points = _Points(params.lam, params.gain, state, jnp.log(NORMAL_PEAK * state.precision))
    points = jax.tree.map(lambda array: jnp.tile(array, BLOCK), points)
    sums = _sums(settings, points, chain, chain.swapaxes(0, 1), blocks)
    value, by_lam, by_gain, by_state, by_chain = jax.tree.map(
        lambda array: array.reshape(*array.shape[:-1], BLOCK, lanes).sum(axis=-2), sums
    )
    by_state = by_state._replace(
        precision=by_state.precision / state.precision,
        reform_precision=by_state.reform_precision / state.reform_precision,
    )
    (gradient,) = pull_back((by_state, by_chain))
    return value, gradient._replace(lam=gradient.lam + by_lam, gain=by_gain)
