"""Rough climbs from many starts, side by side in the lanes of a processor's vector registers."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.mle import bfgs
from estimation.mle.local_search import Climbs, first_climbs, in_batches, most_evaluations
from estimation.mle.problem import Problem, Scout
from estimation.options import SearchOptions
from estimation.parameters import Space
from estimation.runtime.devices import available_cores
from estimation.runtime.jit import SOLVER_OPTIONS, tuned_jit
from estimation.runtime.tricks import is_on
from estimation.runtime.workers import current, device_kind

LANES = 16  # With fewer, the compiler unrolls the loops over them, and vectorises none.

_FEWEST_STARTS = 4 * LANES  # Fewer do not repay the compiling of a second program.
_LARGEST_TASK = 10 * LANES


def is_worth_scouting(problem: Problem, options: SearchOptions) -> bool:
    """Whether the problem has a scout that would make this search faster."""
    suits = options.optimizer == "bfgs" and options.starts >= _FEWEST_STARTS
    return problem.scout is not None and suits and is_on("scout") and device_kind() == "cpu"


@functools.partial(
    tuned_jit, remember=bfgs.Descent, cpu_options=SOLVER_OPTIONS, static_argnums=(0,)
)
def _explore_batch(
    scout: Scout,
    space: Space,
    data: Any,
    tolerance: float,
    jumps: np.ndarray | None,
    starts: Array,
    count: int,
) -> bfgs.Descent:
    def losses(x: Array) -> tuple[Array, Array]:
        params, pull_back = jax.vjp(jax.vmap(lambda row: space.constrain(row, data)), x)
        values, gradients = scout(params, data)
        return -values, -pull_back(gradients)[0]

    known = None if jumps is None else bfgs.Jumps(jnp.asarray(jumps), follow=False)
    allowance = most_evaluations(starts.shape[1])
    return bfgs.minimize_in_lanes(losses, LANES, starts, count, tolerance, allowance, known)


def _explore_task(*arguments: Any) -> Climbs:
    *shared, starts = arguments
    padded = np.resize(starts, (_LARGEST_TASK, starts.shape[1]))
    return first_climbs(_explore_batch(*shared, padded, len(starts)), len(starts))


def explore(
    problem: Problem,
    starts: Iterable[np.ndarray],
    count: int,
    tolerance: float,
    on_done: Callable[[int], None] | None = None,
) -> Climbs:
    """Like `climb` without following jumps, but on the problem's scout, for `count` starts.

    Lanes stand idle as a task ends, so each core gets few tasks. A start's result depends
    neither on its lane nor on its task.
    """
    cores = available_cores()
    tasks = cores * math.ceil(count / (cores * _LARGEST_TASK))
    size = 2 * LANES if current().executor else max(math.ceil(count / tasks), LANES)
    jumps = problem.jumps if problem.jumps_in else None
    shared = problem.scout, problem.space, problem.data, tolerance, jumps
    return in_batches(_explore_task, shared, starts, size, on_done)
