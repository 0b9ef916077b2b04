"""Choose where long jobs run, and where their finished work is kept."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from pathlib import Path
from typing import Any

from estimation.errors import ClusterError, InputError, LastroError
from estimation.runtime.checkpoints import Checkpoint
from estimation.runtime.devices import checked_kind
from estimation.runtime.fingerprints import release
from estimation.runtime.workers import OtherRelease, Workers, check_release, using

_CONNECT_SECONDS = 10


def _connect(address: str, stack: contextlib.ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install lastro with the extra 'cluster', or run "
            "pip install distributed."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"Cannot reach a Dask scheduler at '{address}': {error}. Check the address, "
            "which looks like tcp://HOST:8786."
        ) from None
    stack.callback(client.close)
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise ClusterError(
            f"The scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    return client


def _check_cluster(client: Any) -> None:
    """Refuse a cluster that cannot run this lastro. Its scheduler imports the tasks' code too."""
    try:
        found = {"The scheduler": client.run_on_scheduler(release)}
    except (ImportError, AttributeError) as error:
        found = {"The scheduler": error}
    found |= {f"The worker at {at}": r for at, r in client.run(release, on_error="return").items()}
    for who, theirs in found.items():
        if isinstance(theirs, BaseException):
            raise ClusterError(
                f"{who} cannot import this release of lastro ({theirs}). Install it, with the "
                "extra 'cluster', where the scheduler and every worker run, and restart them."
            )
        check_release(who, theirs, release())


@contextlib.contextmanager
def _explaining_failures(client: Any) -> Iterator[None]:
    """Put the ways in which a cluster breaks down in users' terms."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except OtherRelease as error:
        raise ClusterError(str(error)) from None
    except KilledWorker:
        raise ClusterError(
            "Several workers in turn died on the same task, perhaps for lack of memory. See their "
            "logs, or start them with a larger --memory-limit."
        ) from None
    except Exception as error:
        lost = isinstance(error, CancelledError | CommClosedError) or client.status != "running"
        if isinstance(error, LastroError) or not lost:
            raise
        raise ClusterError(
            "The connection to the Dask scheduler was lost. Start it and its workers again."
        ) from None


class _Dask(Executor):
    """Give Dask's own futures. Those of its executor can wait for ever if the scheduler is lost."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Any, /, *arguments: Any, **options: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False, **options)


def _executor(scheduler: Any, stack: contextlib.ExitStack) -> Executor | None:
    if scheduler is None or isinstance(scheduler, Executor):
        return scheduler
    if isinstance(scheduler, str) and scheduler.strip():
        scheduler = _connect(scheduler.strip(), stack)
    if not hasattr(scheduler, "get_executor"):
        raise InputError(
            f"scheduler must be an address, a Dask client or an Executor, not {scheduler!r}."
        )
    stack.enter_context(_explaining_failures(scheduler))
    _check_cluster(scheduler)
    return _Dask(scheduler)


@contextlib.contextmanager
def running(
    *,
    scheduler: Any = None,
    device: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Iterator[None]:
    """Say where the searches, refits and sweeps inside a ``with`` block run.

    Parameters
    ----------
    scheduler : address, Dask client or concurrent.futures.Executor, optional
        Who does the work. By default, a thread for each core. Workers need this same lastro.
    device : {"cpu", "gpu"}, optional
        By default, JAX's choice. Every device of the kind is used.
    checkpoint : path, optional
        A file that keeps finished work. The same job run again carries on from it.
    """
    kind = None if device is None else checked_kind(device)
    with contextlib.ExitStack() as stack:
        executor, store = _executor(scheduler, stack), None
        if checkpoint is not None:
            store = stack.enter_context(contextlib.closing(Checkpoint(Path(checkpoint))))
        with using(Workers(executor=executor, device=kind, checkpoint=store)):
            yield
