"""Draw whole histories of the deficit, one for each draw of the parameters.

The states are sampled backwards from the filter (Chib, 1996):

    Pr(s_t | s_{t+1}, all the data)  is proportional to  filtered_t(s_t) P(s_t, s_{t+1}).
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.errors import ConvergenceError
from estimation.runtime.jit import tuned_jit
from estimation.runtime.workers import run_tasks
from hmm_inflation.drift.measures import Paths
from hmm_inflation.drift.problem import roomy_sample
from hmm_inflation.fast.drift_objective import joint_probabilities
from hmm_inflation.model import drift
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.drift_likelihood import DriftSample
from hmm_inflation.model.inputs import Settings
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import Observations

_DRAWS_IN_A_TASK = 25


class _Drawn(NamedTuple):
    rung: Any
    reform: Any
    adjusted: Any
    beliefs: Any
    last_states: Any


@functools.partial(tuned_jit, remember=_Drawn)
def _draw(sample: DriftSample, settings: Settings, params: DriftParams, uniforms: Array) -> _Drawn:
    months = sample.observed.sum()

    def one(job: tuple[DriftParams, Array]) -> _Drawn:
        params, uniform = job
        joint, p, beliefs = joint_probabilities(params, sample, settings)
        financed, reformed = joint.reshape(2, len(uniform), -1)
        filtered = financed + reformed
        into = jnp.kron(drift.rung_moves(params), drift.volatility_moves(params)).T
        below = jnp.tri(2 * RUNGS)

        def step(back: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            (ahead, states), t = carry, months - 1 - back
            cumulative = below @ (filtered[t] * ahead)
            state = (cumulative[:-1] < uniform[t] * cumulative[-1]).sum()
            return into[state], states.at[t].set(state)

        start = jnp.ones(2 * RUNGS), jnp.zeros(len(uniform), int)
        states = lax.fori_loop(0, months, step, start)[1]
        at = jnp.arange(len(states)), states
        last = (filtered[months - 1] / filtered[months - 1].sum()).reshape(RUNGS, 2)
        return _Drawn(states // 2, reformed[at] / filtered[at], p, beliefs, last)

    drawn: _Drawn = lax.map(one, (params, uniforms))
    return drawn


def _task(sample: DriftSample, settings: Settings, task: tuple[DriftParams, Any]) -> _Drawn:
    params, seeds = task
    uniforms = np.random.default_rng(seeds).random((_DRAWS_IN_A_TASK, len(sample.observed)))
    return _draw(sample, settings, params, uniforms)


def draw_paths(
    data: Observations, settings: Settings, draws: Mapping[str, np.ndarray], seed: int
) -> Paths:
    """Draw a history for each row of `draws`. Month 0, which has no density, copies month 1."""
    count, months = len(draws["lam"]), len(data.percent)
    # The last task repeats early draws, so that all have one shape.
    rows = np.resize(np.arange(count), (-(-count // _DRAWS_IN_A_TASK), _DRAWS_IN_A_TASK))
    tasks = (
        (DriftParams(**{name: values[batch] for name, values in draws.items()}), (index, seed))  # type: ignore[arg-type]
        for index, batch in enumerate(rows)
    )
    parts = zip(*run_tasks(_task, (roomy_sample(data), settings), tasks), strict=True)
    drawn = _Drawn(*(np.concatenate(part)[:count] for part in parts))
    lam, month = draws["lam"][:, None], np.maximum(np.arange(months) - 1, 0)
    if not np.isfinite(drawn.reform[:, month]).all():
        raise ConvergenceError("Some draws of the parameters cannot account for the data.")
    shares = drift.ladder(lam, settings.theta) / largest_deficit(lam, settings.theta)  # type: ignore[arg-type]
    return Paths(
        deficit=np.take_along_axis(np.asarray(shares), drawn.rung[:, month], axis=1),
        reform=drawn.reform[:, month] * (np.arange(months) > 0),
        adjusted=drawn.adjusted[:, :months],
        beliefs=drawn.beliefs[:, :months],
        lam=lam,
        settings=settings,
        last_states=drawn.last_states,
    )
