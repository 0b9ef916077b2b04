"""The options of long jobs, and the checkpoint that each keeps without being asked."""

import contextlib
import dataclasses
import hashlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import lastro
from estimation.errors import ClusterError, LastroError, WriteError

_KEEP_SECONDS = 30 * 24 * 3600


@dataclasses.dataclass(frozen=True, kw_only=True)
class Running:
    """Where a job runs."""

    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the work over a Dask cluster.")
    ] = None
    device: Annotated[
        str | None, typer.Option(metavar="cpu|gpu", help="Where to compute. Default: JAX's choice.")
    ] = None
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep finished work here. Default: in the cache."),
    ] = None

    @contextlib.contextmanager
    def in_force(self, job: str) -> Iterator[None]:
        """Run the command described by `job`, carrying on from an interrupted run of it."""
        from estimation.runtime.workers import current

        where = {"scheduler": self.scheduler, "device": self.device}
        own = None if self.checkpoint else _own_checkpoint(job)
        try:
            with lastro.running(**where, checkpoint=self.checkpoint or own):
                if done := len(current().checkpoint or ()):
                    print(f"Resuming: the checkpoint has {done:,} finished tasks.", file=sys.stderr)
                yield
        except KeyboardInterrupt:
            if self.checkpoint or own:
                print("Interrupted. Run the same command again to carry on.", file=sys.stderr)
            raise
        except LastroError as error:
            # After a failure of the cluster or the disk, a second try need not compute again.
            if not isinstance(error, ClusterError | WriteError):
                _discard(own)
            raise
        _discard(own)


def _own_checkpoint(job: str) -> Path | None:
    """Name this job's file in the cache, and clear out those of jobs never resumed."""
    from estimation.runtime.cache import cache_folder
    from estimation.runtime.checkpoints import Checkpoint

    if (folder := cache_folder("checkpoints")) is None:
        return None
    with contextlib.suppress(OSError):
        for old in folder.iterdir():
            if time.time() - old.stat().st_mtime > _KEEP_SECONDS:
                old.unlink()
    path = folder / hashlib.sha256(job.encode(errors="replace")).hexdigest()
    try:
        Checkpoint(path).close()
    except LastroError:
        _discard(path)
        return None  # Nobody asked for it, so a full or damaged cache must not stop the job.
    return path


def _discard(checkpoint: Path | None) -> None:
    for suffix in ("", "-wal", "-shm") if checkpoint else ():
        with contextlib.suppress(OSError):
            Path(f"{checkpoint}{suffix}").unlink()
