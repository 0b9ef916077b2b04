"""Spread tasks over cores, devices or a cluster, and keep those that finish.

A task's result depends on its arguments alone, so it does not matter who runs it, or when.
"""

import collections
import contextlib
import contextvars
import dataclasses
import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from estimation.caller import Progress
from estimation.runtime.checkpoints import Checkpoint
from estimation.runtime.devices import available_cores, current_kind, devices_of
from estimation.runtime.fingerprints import code_is_unchanged, fingerprint, release

T = TypeVar("T")
R = TypeVar("R")
Arrays = tuple[np.ndarray, ...]
_Pending = tuple[Future[Arrays], bytes | None]  # with the key under which to store its result

_MOST_IN_FLIGHT = 2048  # bounds memory however many tasks there are
_MOST_JOBS_AT_ONCE = 8


@dataclasses.dataclass(frozen=True, kw_only=True)
class Workers:
    """Who runs tasks: `executor`, or else threads; on which kind of device; with what record."""

    executor: Executor | None = None
    device: str | None = None
    checkpoint: Checkpoint | None = None
    stops: tuple[threading.Event, ...] = ()
    inside_task: bool = False


_workers: contextvars.ContextVar[Workers | None] = contextvars.ContextVar("workers", default=None)


def current() -> Workers:
    """Give the workers in force."""
    return _workers.get() or Workers()


def device_kind() -> str:
    """Name the kind of device on which tasks will run."""
    return current().device or current_kind()


@contextlib.contextmanager
def using(workers: Workers) -> Iterator[None]:
    """Put `workers` in force for this thread."""
    with contextlib.ExitStack() as stack:
        # A cluster's devices need not exist on this machine.
        if workers.device and workers.executor is None and not workers.inside_task:
            stack.enter_context(jax.default_device(devices_of(workers.device)[0]))
        stack.callback(_workers.reset, _workers.set(workers))
        yield


class OtherRelease(Exception):
    """It is no `LastroError`, which a panel or a sweep would record against one item and go on."""


def check_release(who: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    """Refuse a process of a cluster that runs other code, since its numbers could differ."""
    for name in ours:
        if theirs.get(name) != ours[name]:
            raise OtherRelease(
                f"{who} runs {name} {theirs.get(name)}, and this session runs {name} "
                f"{ours[name]}. Install the same on both, and restart whichever you change."
            )


def _run_task(
    function: Callable[..., Any], kind: str, sender: dict[str, str], turn: int, *arguments: Any
) -> Arrays:
    if sender:  # A worker may join after the cluster was checked.
        check_release("A worker", release(), sender)
    devices = devices_of(kind)
    # Naming a lone default device would only make JAX compile a second copy for it.
    lone = len(devices) == 1 and kind == current_kind()
    place = contextlib.nullcontext() if lone else jax.default_device(devices[turn % len(devices)])
    with place, using(Workers(inside_task=True)):
        return tuple(np.asarray(array) for array in function(*arguments))


@functools.cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="lastro")


def _submitter(function: Callable[..., Any], shared: tuple) -> Callable[[int, Any], _Pending]:
    workers, kind = current(), device_kind()
    executor = workers.executor or _threads(max(available_cores(), len(devices_of(kind))))
    store = workers.checkpoint
    job = fingerprint(function, shared, kind) if store is not None and code_is_unchanged() else None
    sender = release() if workers.executor else {}

    def submit(turn: int, task: Any) -> _Pending:
        key = fingerprint(function, task, job.hex()) if job else None
        future: Future[Arrays] = Future()
        if store is not None and key and (stored := store.get(key)) is not None:
            future.set_result(stored)
            return future, None
        return executor.submit(_run_task, function, kind, sender, turn, *shared, task), key

    return submit


def run_tasks(
    function: Callable[..., Any], shared: tuple, tasks: Iterable[Any]
) -> Iterator[Arrays]:
    """Yield ``function(*shared, task)`` for each task, in order, as NumPy arrays.

    `function` is defined at the top of a module, and returns a tuple of numeric arrays.
    `shared` and each task are pytrees; see `fingerprint`. Tasks within a task run in line.
    """
    workers = current()
    if workers.inside_task:
        yield from (tuple(map(np.asarray, function(*shared, task))) for task in tasks)
        return
    futures = itertools.starmap(_submitter(function, shared), enumerate(tasks))
    waiting: collections.deque[_Pending] = collections.deque()
    try:
        while not any(stop.is_set() for stop in workers.stops):
            waiting.extend(itertools.islice(futures, _MOST_IN_FLIGHT - len(waiting)))
            if not waiting:
                return
            arrays, key = waiting[0][0].result(), waiting.popleft()[1]
            if key and workers.checkpoint is not None:
                workers.checkpoint.put(key, arrays)
            yield arrays
        raise CancelledError
    finally:
        with contextlib.suppress(Exception):  # A lost cluster has nothing to cancel.
            for future, _ in waiting:
                future.cancel()  # An interrupt should not wait for the queue.


def side_by_side(
    function: Callable[[T], R], jobs: Sequence[T], progress: Progress | None = None
) -> list[R]:
    """Run jobs, such as whole fits, a few at a time. Their tasks share the workers."""
    stop, workers = threading.Event(), current()
    at_once = _MOST_JOBS_AT_ONCE if workers.executor else min(available_cores(), _MOST_JOBS_AT_ONCE)
    inherited = dataclasses.replace(workers, stops=(*workers.stops, stop))
    report = progress or (lambda done, planned: None)

    def run(job: T) -> R:
        with using(inherited):
            return function(job)

    pool = ThreadPoolExecutor(at_once)
    results: list[R] = []
    try:
        report(0, len(jobs))
        for result in pool.map(run, jobs):
            results.append(result)
            report(len(results), len(jobs))
        return results
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def meanwhile(function: Callable[..., Any], *arguments: Any) -> Iterator[None]:
    """Call `function` on another thread, for the code that it compiles; drop what it gives."""
    workers = current()

    def run() -> None:
        with using(workers):
            function(*arguments)

    with ThreadPoolExecutor(1) as background:
        background.submit(run)
        yield
