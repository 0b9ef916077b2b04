"""The chain that the filter runs over.

    Pr(m_t, v_t | m_{t-1}, v_{t-1}) = Q_m[m_{t-1}, m_t] Q_v[v_{t-1}, v_t]            (4), (5)

m is the deficit's mean state and v its volatility state. Q_m and Q_v have `stay_m` and `stay_v`
on their diagonals, and split the rest evenly among a state's neighbours (Sargent, Williams and
Zha, "The Conquest of South American Inflation").

With one belief this is the filter's chain. With a belief for each mean state, (8) and (9), this
month's inflation also depends on last month's mean state, so it runs over (m_{t-1}, m_t, v).
Both are written as a chain of (move, v), where a move says which two beliefs apply.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.filters.markov import joint_chain, neighbour_chain
from hmm_inflation.model.inputs import Params, Settings


class Moves(NamedTuple):
    """For each move, the mean state it ends in and the rows of the beliefs it uses."""

    state: np.ndarray
    belief_before: np.ndarray
    belief_now: np.ndarray


def moves(mean_states: int, learning: str) -> Moves:
    """List the moves of the mean state that the filter must tell apart."""
    states = np.arange(mean_states)
    if learning == "constant":
        return Moves(states, np.zeros_like(states), np.zeros_like(states))
    origin, state = np.nonzero(abs(states[:, None] - states) <= 1)
    return Moves(state, origin, state)


def pick_rows(values: Array, rows: np.ndarray) -> Array:
    """``values[rows]`` as a masked sum, whose derivative needs no scatter."""
    mask = np.eye(values.shape[0])[rows].reshape(len(rows), -1, *[1] * (values.ndim - 1))
    return (mask * values).sum(axis=1)


def by_move(
    params: Params, settings: Settings, beliefs: tuple[Array, Array]
) -> tuple[Params, tuple[Array, Array]]:
    """Give each move its deficit and its two beliefs, as the densities take them."""
    return params_by_move(params, settings.learning), beliefs_by_move(beliefs, settings.learning)


def params_by_move(params: Params, learning: str) -> Params:
    """Give each move the deficit of the state that it ends in."""
    if learning == "constant":
        return params
    move = moves(params.deficit.shape[0], learning)
    return params._replace(deficit=pick_rows(params.deficit, move.state))


def beliefs_by_move(beliefs: tuple[Array, Array], learning: str) -> tuple[Array, Array]:
    """Give each move beta_{t-1} of the state that it leaves, and beta_t of the one it enters."""
    if learning == "constant":
        return beliefs
    move = moves(len(beliefs[0]), learning)
    return pick_rows(beliefs[0], move.belief_before), pick_rows(beliefs[1], move.belief_now)


def merging_matrix(params: Params, learning: str) -> np.ndarray:
    """Takes probabilities of the chain's states to those of (m, v): (K, M * V)."""
    means, volatilities = params.deficit.shape[0], params.sigma_d.shape[0]
    return np.kron(np.eye(means)[moves(means, learning).state], np.eye(volatilities))


def hidden_chain(params: Params, learning: str) -> tuple[Array, Array]:
    """Probabilities of month 1 and the transition matrix; the state at month 0 is uniform."""
    mean, volatility = neighbour_chain(params.stay_m), neighbour_chain(params.stay_v)
    if learning == "constant":
        first = mean.mean(axis=0)
    else:
        state, origin, _ = moves(mean.shape[0], learning)
        chance = (pick_rows(mean, origin) * np.eye(mean.shape[0])[state]).sum(axis=1)
        first = chance / mean.shape[0]
        mean = (state[:, None] == origin) * chance
    return jnp.outer(first, volatility.mean(axis=0)).ravel(), joint_chain(mean, volatility)
