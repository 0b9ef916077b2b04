"""Run local searches from many starts, in compiled batches spread over the workers."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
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


def first_climbs(ends: bfgs.Descent, count: int) -> Climbs:
    """Drop the padding of a batch, and fold its coordinates into their first period."""
    x, loss, evaluations, status = (np.asarray(field)[:count] for field in ends[:4])
    return Climbs(np.arcsin(np.abs(np.sin(x))), -loss, evaluations, status)


def most_evaluations(dimension: int) -> int:
    """What one climb is allowed."""
    return _EVALUATIONS_PER_PARAMETER * max(dimension, 5)


def in_batches(
    task: Callable[..., Climbs],
    shared: tuple,
    starts: Iterable[np.ndarray],
    size: int,
    on_done: Callable[[int], None] | None,
) -> Climbs:
    """Give the workers `size` starts at a time, which are drawn while the earlier ones run."""
    remaining = iter(starts)
    batches = iter(lambda: list(itertools.islice(remaining, size)), [])
    parts = []
    for arrays in run_tasks(task, shared, map(np.array, batches)):
        parts.append(Climbs(*arrays))
        if on_done:
            on_done(len(parts[-1].x))
    return join(parts)


@functools.partial(tuned_jit, remember=bfgs.Descent, static_argnums=(0, 1, 2))
def _climb_batch(
    objective: Likelihood,
    optimizer: str,
    batch_size: int,
    space: Space,
    data: Any,
    movable: np.ndarray,
    tolerance: float,
    jumps: tuple[np.ndarray, bool] | None,
    jobs: tuple[np.ndarray, np.ndarray],
) -> bfgs.Descent:
    def loss(x: Array) -> Array:
        return -objective(space.constrain(x, data), data)

    def descend(job: tuple[Array, Array]) -> bfgs.Descent:
        start, allowance = job
        known = None if jumps is None else bfgs.Jumps(*map(jnp.asarray, jumps))
        minimize = MINIMIZERS[optimizer]
        return minimize(loss, start, jnp.asarray(movable), tolerance, allowance, known)

    descents: bfgs.Descent = lax.map(
        descend, jobs, batch_size=batch_size if batch_size > 1 else None
    )
    return descents


class _Setup(NamedTuple):
    """What all tasks have in common: the arguments of `_climb_batch`, but for the jobs."""

    objective: Likelihood
    optimizer: str
    batch_size: int
    space: Space
    data: Any
    movable: np.ndarray
    tolerance: float
    jumps: tuple[np.ndarray, bool] | None

    @property
    def task_size(self) -> int:
        return self.batch_size * math.ceil(_SMALLEST_TASK / self.batch_size)


def _set_up(
    problem: Problem,
    optimizer: str,
    movable: np.ndarray | None,
    tolerance: float,
    follow_jumps: bool,
) -> _Setup:
    batch_size = problem.batch_size or (1 if device_kind() == "cpu" else _ACCELERATOR_BATCH)
    free = np.ones(problem.space.is_free.sum(), bool) if movable is None else movable
    jumps = (problem.jumps, follow_jumps) if problem.jumps_in else None
    return _Setup(
        problem.maximand, optimizer, batch_size, problem.space, problem.data, free, tolerance, jumps
    )


def _descend(setup: _Setup, starts: np.ndarray, allowance: int) -> bfgs.Descent:
    """Pad the starts to a whole task. The padding is allowed no evaluations."""
    size = setup.task_size
    allowances = np.where(np.arange(size) < len(starts), allowance, 0)
    return _climb_batch(*setup, (np.resize(starts, (size, starts.shape[1])), allowances))


def _climb_task(setup: _Setup, starts: np.ndarray) -> Climbs:
    count, dimension = starts.shape
    return first_climbs(_descend(setup, starts, most_evaluations(dimension)), count)


def slopes_at(problem: Problem, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give what is maximised, and its gradient, at each row of `points`; NaN where not finite.

    These are climbs of one evaluation, so after a search nothing more is compiled.
    """
    setup = _set_up(problem, "bfgs", None, 0.0, follow_jumps=False)
    batches = np.split(points, range(setup.task_size, len(points), setup.task_size))
    ends = jax.device_get([_descend(setup, batch, allowance=1) for batch in batches])
    values = np.concatenate([end.value for end in ends])[: len(points)]
    gradients = np.concatenate([end.gradient for end in ends])[: len(points)]
    sign = np.where(np.isfinite(values), -1, np.nan)
    return sign * values, sign[:, None] * gradients


def climb(
    problem: Problem,
    starts: Iterable[np.ndarray],
    tolerance: float,
    movable: np.ndarray | None = None,
    on_done: Callable[[int], None] | None = None,
    optimizer: str = "bfgs",
    follow_jumps: bool = True,
) -> Climbs:
    """Maximise from each of `starts`.

    Every batch has the same shape, so one compiled program serves any number of starts,
    and a start's result does not depend on the workers. Without `follow_jumps`, a climb that
    meets a jump stops there, which is quicker and a little short of the maximum.
    """
    setup = _set_up(problem, optimizer, movable, tolerance, follow_jumps)
    return in_batches(_climb_task, (setup,), starts, setup.task_size, on_done)
