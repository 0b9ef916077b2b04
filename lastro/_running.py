"""Choose where long jobs run, and where their finished work is kept."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from estimation.errors import InputError
from estimation.runtime.checkpoints import Checkpoint
from estimation.runtime.devices import checked_kind
from estimation.runtime.workers import Workers, using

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
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}': {error}. Check the address, "
            "which looks like tcp://HOST:8786."
        ) from None
    stack.callback(client.close)
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some: dask worker {address}"
        ) from None
    return client


def _executor(scheduler: Any, stack: contextlib.ExitStack) -> Executor | None:
    if scheduler is None or isinstance(scheduler, Executor):
        return scheduler
    if isinstance(scheduler, str) and scheduler.strip():
        scheduler = _connect(scheduler.strip(), stack)
    if not hasattr(scheduler, "get_executor"):
        raise InputError(
            f"scheduler must be an address, a Dask client or an Executor, not {scheduler!r}."
        )
    executor: Executor = scheduler.get_executor(pure=False)
    return executor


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
