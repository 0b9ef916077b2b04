"""What each of lastro's own speed tricks gains: the same work with one of them turned off.

python benchmarks/tricks.py [--solver] [TRICK ...]

The work is a fit of Peru, or with --solver a fiscal transition. Each setting has a first run with
an empty cache, a later run, and within that a repeat, which is computation alone. A trick stays
in lastro only if one of those takes a fifth longer without it.
"""

import argparse
import sys

from harness import empty_cache, machine, run_process

from estimation.runtime.tricks import TRICKS

FIT = 'lastro.hyperinflation.fit("example:peru", starts=100, perturbed=50, progress=False)'
SOLVE = 'lastro.dge.scenario("fiscal", "debt_feedback").problem().run()'
_WORK = """
import time, timeit, lastro
{call}
print(time.process_time())
if {repeats}:
    print(min(timeit.repeat(lambda: {call}, timer=time.process_time, number={repeats}, repeat=2)))
"""
_WORTHWHILE = 1.2


def cpu_seconds(call: str, repeats: int, turned_off: str) -> list[float]:
    """Time a first run, a later run, and `repeats` more calls."""
    with empty_cache() as cache:
        environment = cache | {"LASTRO_PLAIN": turned_off, "OPENBLAS_NUM_THREADS": "1"}
        programs = (_WORK.format(call=call, repeats=count) for count in (0, repeats))
        runs = [run_process([sys.executable, "-c", text], environment) for text in programs]
    return [float(word) for run in runs for word in run.output.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tricks", nargs="*", default=TRICKS, metavar="TRICK")
    parser.add_argument("--solver", action="store_true", help="time a fiscal transition")
    arguments = parser.parse_args()
    work = (SOLVE, 50) if arguments.solver else (FIT, 1)
    print(machine())
    with_all = cpu_seconds(*work, "0")
    print(f"{'':24}{'first run':>12}{'later run':>12}{'repeat':>12}")
    print(f"{'CPU seconds':24}" + "".join(f"{seconds:12.2f}" for seconds in with_all))
    for trick in arguments.tricks:
        ratios = [off / on for off, on in zip(cpu_seconds(*work, trick), with_all, strict=True)]
        verdict = "" if max(ratios) >= _WORTHWHILE else "   gains under a fifth here"
        cells = "".join(f"{ratio:11.2f}x" for ratio in ratios)
        print(f"{'without ' + trick:24}{cells}{verdict}", flush=True)


if __name__ == "__main__":
    main()
