"""Run local searches from many starts, in compiled batches spread over the workers."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from estimation.mle import bfgs
from estimation.mle.optimizers import MINIMIZERS
from estimation.mle.problem import Likelihood, Problem
from estimation.parameters import Space
from estimation.runtime.jit import tuned_jit
from estimation.runtime.workers import device_kind, run_tasks

_SMALLEST_TASK = 4
_ACCELERATOR_BATCH = 64
_EVALUATIONS_PER_PARAMETER = 60


class Climbs(NamedTuple):
    """Where each of several local searches ended; the objective is -inf if it never began."""

    x: np.ndarray
    objective: np.ndarray
    evaluations: np.ndarray
    status: np.ndarray


def join(parts: list[Climbs]) -> Climbs:
    """Put several sets of climbs end to end."""
    return Climbs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


@functools.partial(tuned_jit, remember=bfgs.Descent, static_argnums=(0, 1, 2))
def _climb_batch(
    objective: Likelihood,
    optimizer: str,
    batch_size: int,
    space: Space,
    data: Any,
    jobs: tuple[np.ndarray, np.ndarray],
    movable: np.ndarray,
    tolerance: float,
    jumps: tuple[np.ndarray, bool] | None,
) -> bfgs.Descent:
    def loss(x: Array) -> Array:
        return -objective(space.constrain(x, data), data)

    def descend(job: tuple[Array, Array]) -> bfgs.Descent:
        start, most_evaluations = job
        known = None if jumps is None else bfgs.Jumps(*map(jnp.asarray, jumps))
        minimize = MINIMIZERS[optimizer]
        return minimize(loss, start, jnp.asarray(movable), tolerance, most_evaluations, known)

    descents: bfgs.Descent = lax.map(
        descend, jobs, batch_size=batch_size if batch_size > 1 else None
    )
    return descents


def _climb_task(
    objective: Likelihood,
    optimizer: str,
    batch_size: int,
    space: Space,
    data: Any,
    movable: np.ndarray,
    tolerance: float,
    jumps: tuple[np.ndarray, bool] | None,
    starts: np.ndarray,
) -> Climbs:
    count, dimension = starts.shape
    size = _task_size(batch_size)
    most_evaluations = _EVALUATIONS_PER_PARAMETER * max(dimension, 5)
    allowance = np.where(np.arange(size) < count, most_evaluations, 0)
    jobs = np.resize(starts, (size, dimension)), allowance
    ends = _climb_batch(
        objective, optimizer, batch_size, space, data, jobs, movable, tolerance, jumps
    )
    x, loss, evaluations, status = (np.asarray(field)[:count] for field in ends)
    return Climbs(np.arcsin(np.abs(np.sin(x))), -loss, evaluations, status)


def _task_size(batch_size: int) -> int:
    return batch_size * math.ceil(_SMALLEST_TASK / batch_size)


def climb(
    problem: Problem,
    starts: Iterable[np.ndarray],
    tolerance: float,
    movable: np.ndarray | None = None,
    on_done: Callable[[int], None] | None = None,
    optimizer: str = "bfgs",
    follow_jumps: bool = True,
) -> Climbs:
    """Maximise from each of `starts`, which are drawn while the earlier ones run.

    Every batch has the same shape, so one compiled program serves any number of starts,
    and a start's result does not depend on the workers. Without `follow_jumps`, a climb that
    meets a jump stops there, which is quicker and a little short of the maximum.
    """
    batch_size = problem.batch_size or (1 if device_kind() == "cpu" else _ACCELERATOR_BATCH)
    free = np.ones(problem.space.is_free.sum(), bool) if movable is None else movable
    jumps = (problem.jumps, follow_jumps) if problem.jumps_in else None
    model = problem.maximand, optimizer, batch_size, problem.space, problem.data
    shared = *model, free, tolerance, jumps
    remaining = iter(starts)
    batches = iter(lambda: list(itertools.islice(remaining, _task_size(batch_size))), [])
    parts = []
    for arrays in run_tasks(_climb_task, shared, map(np.array, batches)):
        parts.append(Climbs(*arrays))
        if on_done:
            on_done(len(parts[-1].x))
    return join(parts)
