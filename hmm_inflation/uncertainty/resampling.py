"""Simulate series like the one that was fitted, for the bootstrap."""

import functools
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from estimation.mle.problem import Simulator
from estimation.runtime.jit import tuned_jit
from hmm_inflation.model.dynamics import Path, Policy, outlook_at_start, simulate_path
from hmm_inflation.model.inputs import Params, Sample, Settings
from hmm_inflation.simulate import draw_uniforms

# A series that never enters a state says nothing about it, unlike the data.
FEWEST_MONTHS_IN_A_STATE = 6

_AT_ONCE = 16


@functools.partial(tuned_jit, remember=Path)
def _paths(params: Params, settings: Settings, start: Any, uniforms: Any) -> Path:
    outlook = outlook_at_start(params, settings, start)
    return jax.vmap(functools.partial(simulate_path, params, settings, outlook, Policy()))(uniforms)


def _similar_series(
    params: dict[str, Any],
    data: tuple[Sample, Settings],
    needs: tuple[np.ndarray, np.ndarray],
    rng: np.random.Generator,
) -> Iterator[tuple[Sample, Settings]]:
    sample, settings = data
    start, observed = np.asarray(sample.gross[0]), np.asarray(sample.observed)
    while True:
        uniforms = draw_uniforms(rng, _AT_ONCE, len(sample.gross))
        paths = jax.device_get(_paths(Params(**params), settings, start, uniforms))
        shortfall = np.zeros(_AT_ONCE)
        for states, need in zip((paths.mean_state, paths.volatility_state), needs, strict=True):
            visits = (states[:, observed, None] == np.arange(len(need))).sum(axis=1)
            shortfall += np.maximum(need - visits, 0).sum(axis=1)
        # If no series visits every state, the nearest will do: the wait is then bounded.
        for gross in paths.gross[shortfall == shortfall.min()]:
            yield Sample(np.append(start, np.where(observed, gross, 1.0)), observed), settings


def simulator(months_in_state: np.ndarray) -> Simulator:
    """Simulate series that visit the states that the data did.

    Parameters
    ----------
    months_in_state : (M, V) array
        The months that the data are expected to have spent in each state.
    """
    by_chain = months_in_state.sum(axis=1), months_in_state.sum(axis=0)
    needs = tuple(np.minimum(months.round(), FEWEST_MONTHS_IN_A_STATE) for months in by_chain)
    return Simulator(_similar_series, needs)
