"""Run local searches from many starts, in compiled batches on all cores."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax

from estimation import bfgs
from estimation.problem import Likelihood, Problem
from estimation.runtime import available_cores, on_cpu, tuned_jit
from estimation.transforms import Space

_SMALLEST_BATCH = 4
_ACCELERATOR_LANES = 64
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


@functools.partial(tuned_jit, remember=bfgs.Descent, static_argnums=(0, 1))
def _climb_batch(
    objective: Likelihood,
    lanes: int,
    space: Space,
    data: Any,
    jobs: tuple[np.ndarray, np.ndarray],
    movable: np.ndarray,
    tolerance: float,
) -> bfgs.Descent:
    def loss(x: Array) -> Array:
        return -objective(space.constrain(x, data), data)

    def descend(job: tuple[Array, Array]) -> bfgs.Descent:
        start, most_evaluations = job
        return bfgs.minimize(loss, start, jax.numpy.asarray(movable), tolerance, most_evaluations)

    descents: bfgs.Descent = lax.map(descend, jobs, batch_size=lanes if lanes > 1 else None)
    return descents


def climb(
    problem: Problem,
    starts: np.ndarray,
    tolerance: float,
    movable: np.ndarray | None = None,
    on_done: Callable[[int], None] | None = None,
) -> Climbs:
    """Maximise from each row of `starts`.

    Every batch has the same shape, so one compiled program serves any number of starts,
    and a start's result does not depend on the number of cores.
    """
    lanes = problem.lanes or (1 if on_cpu() else _ACCELERATOR_LANES)
    size = lanes * math.ceil(_SMALLEST_BATCH / lanes)
    dimension = starts.shape[1]
    most_evaluations = _EVALUATIONS_PER_PARAMETER * max(dimension, 5)
    free = np.ones(dimension, bool) if movable is None else movable
    space, data = jax.device_put((problem.space, problem.data))

    def run(batch: np.ndarray) -> Climbs:
        filled = np.resize(batch, (size, dimension))
        allowance = np.where(np.arange(size) < len(batch), most_evaluations, 0)
        ends = _climb_batch(
            problem.objective, lanes, space, data, (filled, allowance), free, tolerance
        )
        x, loss, evaluations, status = (np.asarray(field)[: len(batch)] for field in ends)
        return Climbs(np.arcsin(np.abs(np.sin(x))), -loss, evaluations, status)

    run(starts[:0])  # Compile once, before the threads would each do so.
    parts = []
    pool = ThreadPoolExecutor(available_cores())
    try:
        for part in pool.map(run, (starts[i : i + size] for i in range(0, len(starts), size))):
            parts.append(part)
            if on_done:
                on_done(len(part.x))
    finally:
        pool.shutdown(cancel_futures=True)  # An interrupt should not wait for the queue.
    return join(parts)
