"""What each of lastro's own speed tricks gains: the same work with one of them turned off.

python benchmarks/tricks.py [TRICK ...]

The work is a fit of Peru, or for the solvers' options a fiscal transition. Each setting has a
first run with an empty cache, a later run, and within that a repeat, which is computation alone.
A trick is worth keeping if one of those takes a fifth longer without it.
"""

import argparse
import functools
import sys

from harness import empty_cache, machine, run_process

from estimation.runtime.tricks import TRICKS

FIT = 'lastro.hyperinflation.fit("example:peru", starts=60, perturbed=20, extra_starts=0)', 1
LARGE_FIT = 'lastro.hyperinflation.fit("example:peru")', 1  # A small one is not scouted.
SOLVE = 'lastro.dge.scenario("fiscal", "consolidate_tau_l").problem().run()', 100
_WORK = """
import time, timeit, lastro
{call}
print(time.process_time())
if {repeats}:
    print(min(timeit.repeat(lambda: {call}, timer=time.process_time, number={repeats}, repeat=2)))
"""
_WORTHWHILE = 1.2


@functools.cache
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
    chosen = parser.parse_args().tricks
    print(machine())
    print(f"{'CPU time, against all on':24}{'first run':>12}{'later run':>12}{'repeat':>12}")
    for trick in chosen:
        work = {"solver_options": SOLVE, "scout": LARGE_FIT}.get(trick, FIT)
        pairs = zip(cpu_seconds(*work, trick), cpu_seconds(*work, "0"), strict=True)
        ratios = [off / on for off, on in pairs]
        verdict = "" if max(ratios) >= _WORTHWHILE else "   gains under a fifth"
        cells = "".join(f"{ratio:11.2f}x" for ratio in ratios)
        print(f"{'without ' + trick:24}{cells}{verdict}", flush=True)


if __name__ == "__main__":
    main()
