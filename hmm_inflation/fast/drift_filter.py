"""The drifting-deficit filter and its gradient, arranged for speed.

The gradient is the backward recursion, so nothing is differentiated through a loop. Months
are taken in blocks that fit the processor's cache, and blocks of padding are skipped: one
compiled program serves every series that fits in its sample, each at its own cost.

Tables are a (month, rung) array for each volatility state, in the precision of the arguments.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from estimation.runtime import vector_math
from estimation.runtime.jit import one_kernel
from hmm_inflation.fast import drift_density
from hmm_inflation.fast.drift_density import SPARE, Months, Pair, States, Table
from hmm_inflation.model.drift import RUNGS
from hmm_inflation.model.drift_likelihood import BLOCK


class Chains(NamedTuple):
    """The two transition matrices."""

    rungs: Array
    volatility: Array


def _widened(chains: Chains) -> Chains:
    """Nothing leaves a spare rung, and all flows into it: so it holds a table's total."""
    rungs = jnp.pad(chains.rungs, ((0, 0), (0, SPARE)), constant_values=1)
    return Chains(jnp.pad(rungs, ((0, SPARE), (0, 0))), chains.volatility)


def _mixed(table: Pair, volatility: Array) -> Pair:
    """Move the volatility state."""
    return tuple(table[0] * volatility[0, v] + table[1] * volatility[1, v] for v in range(2))


def _times(first: Pair, second: Pair) -> Pair:
    return tuple(map(jnp.multiply, first, second))


def _totals(table: Pair) -> Array:
    return (table[0] + table[1]) @ jnp.ones(RUNGS + SPARE, table[0].dtype)


def _recursion(start: Pair, chains: Chains, density: Pair, reverse: bool) -> tuple[Pair, Pair]:
    """Filter a block: the table after it, and that before each month, up to scale.

    Each has moved its rung, and is yet to move its volatility. In `reverse`, on transposed
    chains, this is the backward recursion.
    """

    def step(table: Pair, row: Pair) -> tuple[Pair, Pair]:
        scale = 1 / (table[0][RUNGS] + table[1][RUNGS])
        table = table[0] * scale, table[1] * scale
        joint = _times(_mixed(table, chains.volatility), row)
        return (joint[0] @ chains.rungs, joint[1] @ chains.rungs), table

    return lax.scan(step, start, density, reverse=reverse)


def _block(arrays: Any, index: Array) -> Any:
    return jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, index * BLOCK, BLOCK), arrays)


def _with_block(arrays: Any, index: Array, block: Any) -> Any:
    return jax.tree.map(
        lambda a, new: lax.dynamic_update_slice_in_dim(a, new, index * BLOCK, 0), arrays, block
    )


def _blocks_in_use(observed: Array) -> Array:
    firsts = observed[::BLOCK].astype(float)
    return (firsts @ firsts).astype(int)  # `one_kernel` takes no long sums.


def _density(months: Months, states: States, table: Table, seen: Array | None = None) -> Pair:
    """The density. A month that is not `seen` has the same one in every state."""
    halves = (jnp.add(*drift_density.density_terms(months, states, table, v)) for v in range(2))
    if seen is None:
        return tuple(halves)
    counts = seen.astype(months.cap.dtype)[:, None]
    return tuple(counts * half + (1 - counts) * jnp.sign(states.reform_height) for half in halves)


def _uniform(like: Array) -> Array:
    return jnp.full(RUNGS + SPARE, 0.5 / RUNGS, like.dtype)


def _forward(months: Months, states: States, chains: Chains, blocks: Array) -> Pair:
    """The tables of `_recursion` for the months in use."""

    def block(index: Array, carry: tuple[Pair, Pair]) -> tuple[Pair, Pair]:
        month = _block(months, index)
        density = _density(month, states, drift_density.tabulate(month, states))
        end, moved = _recursion(carry[0], chains, density, reverse=False)
        return end, _with_block(carry[1], index, moved)

    first = _uniform(chains.rungs) @ chains.rungs
    empty = jnp.zeros((len(months.cap), RUNGS + SPARE), first.dtype)
    moved: Pair = lax.fori_loop(0, blocks, block, ((first, first), (empty, empty)))[1]
    return moved


def joint_terms(months: Months, states: States, chains: Chains, observed: Array) -> Array:
    """Predicted probability times density, (2, T, 36, 2): without a reform, then with one."""
    moved = one_kernel(_forward)(months, states, _widened(chains), _blocks_in_use(observed))
    table = drift_density.tabulate(months, states)
    halves = [
        predicted * jnp.stack(drift_density.density_terms(months, states, table, v))
        for v, predicted in enumerate(_mixed(moved, chains.volatility))
    ]
    return jnp.stack(halves, axis=-1)[:, :, :RUNGS]


def _outer_sum(left: Pair, right: Pair) -> Array:
    """The sum of left' right, row by row: XLA would hand a matrix product to its threads."""
    columns = left[0].T[:RUNGS], left[1].T[:RUNGS]
    rows: Array = lax.map(lambda column: column[0] @ right[0] + column[1] @ right[1], columns)
    return rows


@one_kernel
def _value_and_slopes(
    months: Months, states: States, chains: Chains, back: Chains, observed: Array
) -> tuple:
    blocks, uniform = _blocks_in_use(observed), _uniform(chains.rungs)
    all_moved, ones = _forward(months, states, chains, blocks), jnp.ones(BLOCK, uniform.dtype)

    def block(turn: Array, carry: tuple) -> tuple:
        (end, later, monthly, sums), index = carry, blocks - 1 - turn
        month, seen, moved = _block((months, observed, all_moved), index)
        table = drift_density.tabulate(month, states)  # Cheaper to repeat than to keep.
        density = _density(month, states, table, seen)
        end, news = _recursion(end, back, density, reverse=True)
        predicted, news = _mixed(moved, chains.volatility), _mixed(news, back.volatility)
        joint = _times(predicted, density)
        totals = _totals(joint)
        scale = (seen / _totals(_times(joint, news)))[:, None]
        news = news[0] * scale, news[1] * scale

        of_month, of_state = drift_density.slopes(month, states, table, _times(predicted, news))
        by_predicted = _times(density, news)
        by_moved = _mixed(by_predicted, back.volatility)
        following = tuple(
            lax.dynamic_update_slice_in_dim(jnp.pad(rows, ((0, 1), (0, 0))), last[None], BLOCK, 0)[
                1:
            ]
            for rows, last in zip(by_moved, later, strict=True)
        )
        of_rungs = _outer_sum(tuple(half / totals[:, None] for half in joint), following)
        of_volatility = [[ones @ (a * b) for b in by_predicted] for a in moved]
        sums = jax.tree.map(jnp.add, sums, (of_state, of_rungs, of_volatility))
        later = by_moved[0][0], by_moved[1][0]
        return end, later, _with_block(monthly, index, (totals, of_month)), sums

    pair = uniform, uniform
    shapes = pair, (months.cap, months), (states, chains.rungs[:RUNGS], [[*pair], [*pair]])
    ends: tuple = lax.fori_loop(0, blocks, block, (pair, *jax.tree.map(jnp.zeros_like, shapes)))
    return ends[1:]


def value_and_slopes(
    months: Months, states: States, chains: Chains, observed: Array
) -> tuple[Array, tuple[Months, States, Chains]]:
    """The log density of log p_1..log p_T, and its gradient."""
    both_ways = _widened(chains), _widened(Chains(chains.rungs.T, chains.volatility.T))
    by_first, (totals, by_month), sums = _value_and_slopes(months, states, *both_ways, observed)
    by_rungs = sums[1] + 0.5 / RUNGS * (by_first[0] + by_first[1])
    by_chains = Chains(by_rungs[:, :RUNGS], jnp.array(sums[2]).sum(axis=2))
    value = vector_math.log(jnp.where(observed, totals.astype(float), 1.0)).sum()
    return value, (by_month, sums[0], by_chains)
