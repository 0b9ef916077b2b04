"""A progress bar on standard error, shown in terminals only."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(description: str, show: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, planned) that moves the bar. Logs and pipes get no bar."""
    if not (show and sys.stderr and sys.stderr.isatty()):
        yield lambda done, planned: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, force_jupyter=False)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,  # IDLE says that it is one, and Rich knows better.
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, planned: bar.update(task, completed=done, total=planned)
