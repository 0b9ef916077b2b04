"""Timing and memory measurement that the benchmarks share."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("LASTRO_SHARED", ROOT.parent / "shared"))

# A child's peak memory starts from its parent's, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[2:])
user, system, peak = resource.getrusage(resource.RUSAGE_CHILDREN)[:3]
with open(sys.argv[1], "w") as usage:
    print(time.perf_counter() - start, user + system, peak, file=usage)
sys.exit(code)
"""


class Process(NamedTuple):
    seconds: float
    peak_megabytes: float
    output: str
    cpu_seconds: float


def machine() -> str:
    """Describe the hardware and software that a figure was measured on."""
    from importlib.metadata import version

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    python = platform.python_version()
    return f"{platform.machine()}, {cores} core(s), Python {python}, JAX {version('jax')}"


def best_times(rivals: Mapping[str, Callable[[], object]], rounds: int = 15) -> dict[str, float]:
    """Best seconds of each rival, taking turns so that a noisy moment hits them alike.

    Each is called once beforehand, and must wait for its own result.
    """
    best = dict.fromkeys(rivals, float("inf"))
    for round_ in range(rounds + 1):
        for name, call in rivals.items():
            start = time.perf_counter()
            call()
            if round_:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def run_process(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Process:
    """Run a command to its end, and measure its wall time, CPU time and peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        usage = Path(folder, "usage")
        words = [sys.executable, "-S", "-c", _MEASURE, str(usage), *map(str, command)]
        variables = {**os.environ, **(environment or {})}
        run = subprocess.run(words, stdout=subprocess.PIPE, text=True, env=variables, check=True)
        seconds, cpu_seconds, peak = map(float, usage.read_text().split())
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Process(seconds, megabytes, run.stdout, cpu_seconds)


@contextmanager
def empty_cache() -> Iterator[dict[str, str]]:
    """Yield an environment whose first run is cold, and whose later runs are warm."""
    with tempfile.TemporaryDirectory() as folder:
        yield {"LASTRO_CACHE_DIR": folder, "LASTRO_NO_CACHE": "0"}


def cold_and_warm(*arguments: object, warm_runs: int = 3) -> tuple[Process, Process]:
    """Run a lastro command with an empty compilation cache, and give its best later run too."""
    command = [sys.executable, "-m", "lastro", *arguments]
    with empty_cache() as environment:
        cold = run_process(command, environment)
        return cold, min(run_process(command, environment) for _ in range(warm_runs))
