"""What a user waits for: whole commands, beside the first release and beside Dynare.

git worktree add ../first-release dd0fd81
python benchmarks/waiting.py ../first-release

The rivals take turns, and the best run of each counts. Each has its own cache of kernels, and
Python's bytecode is cached too, so that both start as an installed package does.
"""

import argparse
import functools
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from fiscal_speed import OPTIONS, PEER, octave, why_no_dynare
from harness import ROOT, SHARED, Process, machine, run_process

SAMPLE = ["--from", "1957-02", "--to", "2005-04", "--states", "3x2", "--reset-beliefs"]
FIT = ["hyperinflation", "fit", str(SHARED / "data/cpi_peru.csv"), *SAMPLE]
SOLVE = ["solve", "fiscal", "debt_feedback", *(f"--set={n}={v}" for n, v in OPTIONS.items())]


def command(checkout: Path, scratch: Path, words: list[str], cold: bool = False) -> Process:
    """Run a checkout's command line. -P keeps the current folder's lastro out of the way."""
    environment = {
        "PYTHONPATH": str(checkout),
        "PYTHONPYCACHEPREFIX": str(scratch.parent / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "LASTRO_CACHE_DIR": tempfile.mkdtemp(dir=scratch) if cold else str(scratch / "kernels"),
        "LASTRO_NO_CACHE": "0",
    }
    return run_process([sys.executable, "-P", "-m", "lastro", *words], environment)


def race(title: str, rivals: Mapping[str, Callable[[], Process]], rounds: int) -> None:
    """Print each rival's best times, and the first one's as a share of each other's."""
    turns = [[run() for run in rivals.values()] for _ in range(rounds)]
    best = [
        (min(p.seconds for p in runs), min(p.cpu_seconds for p in runs), runs[-1].peak_megabytes)
        for runs in zip(*turns, strict=True)
    ]
    print(title)
    for place, (name, (wall, cpu, megabytes)) in enumerate(zip(rivals, best, strict=True)):
        ratios = f"; ratio {best[0][0] / wall:.2f}, in CPU time {best[0][1] / cpu:.2f}"
        times = f"{wall:5.2f} s, {cpu:5.2f} s of CPU, {megabytes:4.0f} MB"
        print(f"  {name:24}{times}{ratios if place else ''}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the first release")
    parser.add_argument("--rounds", type=int, default=3, help="of each warm command")
    arguments = parser.parse_args()
    if not (arguments.release / "lastro" / "__main__.py").is_file():
        parser.error(f"{arguments.release} is not a checkout of lastro.")
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        scratch, rounds = Path(folder), arguments.rounds
        checkouts = {"this version": ROOT, "first release": arguments.release.resolve()}

        def both(words: list[str], cold: bool = False) -> dict[str, Callable[[], Process]]:
            return {
                name: functools.partial(command, checkout, scratch / name, words, cold)
                for name, checkout in checkouts.items()
            }

        reported = both([*FIT, "--out", str(scratch / "report")])
        for run in [*reported.values(), *both(SOLVE).values()]:
            run()  # Fill the caches.
        race("Peru's fit, cold", both(FIT, cold=True), 1)
        race("Peru's fit, warm", both(FIT), rounds)
        others = {"no report": both(FIT)["this version"]}
        race("With a report", reported | others, rounds)
        solvers = both(SOLVE)
        if reason := why_no_dynare():
            print(f"Skipped Dynare: {reason}.")
        else:
            once = PEER.read_text().replace("repeat = 1:6", "repeat = 1:1")
            solvers["Dynare"] = lambda: octave(once, "-DBYTECODE")[0]
        race("A fiscal transition, warm", solvers, rounds)


if __name__ == "__main__":
    main()
