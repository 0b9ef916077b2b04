"""The overlapping-generations transition beside dense Newton on the same residuals.

Run as: python benchmarks/olg_speed.py [--quick].
"""

import argparse
import sys
import time

import numpy as np
from harness import best_times, cold_and_warm, machine
from olg_dense import DenseNewton

import lastro

AGREEMENT = 1e-8


def compare(experiment: str, horizon: int, rounds: int) -> bool:
    """Time both solvers. With no `rounds`, the dense one is slow enough to run only once."""
    scenario = lastro.dge.scenario("olg", experiment, options={"horizon": horizon})
    problem, peer = scenario.problem(), DenseNewton(scenario)
    ours = problem.run()

    start = time.perf_counter()
    theirs, steps = peer.solve(peer.whole_jacobian)
    seconds = {"dense": time.perf_counter() - start}
    rivals = {"ours": problem.run}
    if rounds:
        rivals["dense"] = lambda: peer.solve(peer.whole_jacobian)
        rivals["assembled"] = lambda: peer.solve(peer.assembled_jacobian)
    seconds |= best_times(rivals, rounds or 5)

    gap = np.abs(ours.paths["inflation"][1:] - theirs).max()
    ratio = seconds["dense"] / seconds["ours"]
    print(f"{experiment}, {horizon} quarters, {peer.guess.size:,} unknowns")
    print(f"  lastro: {1e3 * seconds['ours']:,.1f} ms, {ours.status.iterations} steps")
    print(f"  dense Newton: {1e3 * seconds['dense']:,.0f} ms, {steps} steps")
    print(f"  {ratio:,.1f} times as fast; inflation differs by {gap:.0e}")
    if rounds:
        print(
            f"  dense LU on lastro's own Jacobian blocks: {1e3 * seconds['assembled']:,.0f} ms, "
            f"{seconds['assembled'] / seconds['ours']:.1f} times lastro's time"
        )
    return bool(gap < AGREEMENT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the paper's size")
    quick = parser.parse_args().quick
    print(machine())
    if not quick:  # First, because a child's peak memory starts at its parent's.
        cold, warm = cold_and_warm("solve", "olg", "collor", "--json", warm_runs=2)
        print(f"lastro solve, first run: {cold.seconds:.2f} s, {cold.peak_megabytes:.0f} MB")
        print(f"lastro solve, later runs: {warm.seconds:.2f} s, {warm.peak_megabytes:.0f} MB")
    met = [compare("collor", 34, rounds=3 if quick else 10)]
    if not quick:  # This experiment takes half the steps of collor, and a dense step takes seconds.
        met.append(compare("collor_frozen", 340, rounds=0))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
