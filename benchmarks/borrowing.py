"""Optimal foreign borrowing: lastro's interior-point method against IPOPT.

    OPENBLAS_NUM_THREADS=1 python benchmarks/borrowing.py [--quick]

IPOPT is timed on its solve alone, with the better of its two barrier strategies, and is
not charged for building the problem. lastro's time includes working out every reported path.
"""

import argparse
import sys

import numpy as np
from borrowing_cases import brazil, horizon, subdivided
from borrowing_peer import Ipopt
from harness import best_times, cold_and_warm, machine

import lastro

STRATEGIES = ("monotone", "adaptive")


def compare(label: str, experiment: str, settings: dict, tables: dict, rounds: int) -> None:
    scenario = lastro.dge.scenario("borrowing", experiment, parameters=settings, tables=tables)
    problem, frames = scenario.problem(), (tables or brazil()).values()
    peers = {name: Ipopt(scenario.settings, *frames, mu_strategy=name) for name in STRATEGIES}
    rivals = {"lastro": problem.run} | {name: peer.solve for name, peer in peers.items()}
    seconds = best_times(rivals, rounds)
    best = min(STRATEGIES, key=seconds.get)
    ours, theirs = problem.run(), peers[best].answer()
    if not ours.status.converged or theirs["status"] != "Solve_Succeeded":
        sys.exit(f"{label}: a solver did not converge, so there is nothing to compare.")
    gap = max(
        np.abs(ours.paths[name][: len(path)] - path).max() / np.abs(path).max()
        for name, path in theirs["paths"].items()
    )
    print(
        f"{label:<26}{1e3 * seconds['lastro']:>10.1f}{1e3 * seconds[best]:>10.1f}"
        f"{seconds[best] / seconds['lastro']:>8.1f}"
        f"{ours.status.diagnostics()['iterations']:>8} /{theirs['iterations']:>3}{gap:>12.0e}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only the paper's size")
    quick = parser.parse_args().quick
    print(machine())
    print(f"{'':<26}{'lastro ms':>10}{'IPOPT ms':>10}{'ratio':>8}{'steps':>13}{'path gap':>12}")
    for experiment in ("base",) if quick else ("base", "balanced_ca", "stock_spread"):
        compare(f"9 x 6, {experiment}", experiment, {}, {}, 3 if quick else 15)
    if not quick:
        compare("9 sectors x 60 periods", "base", horizon(60), {}, 5)
        compare("27 sectors x 20 periods", "base", horizon(20), subdivided(3), 5)
        compare("90 sectors x 6 periods", "base", {}, subdivided(10), 3)
    cold, warm = cold_and_warm("solve", "borrowing", "base", warm_runs=1 if quick else 3)
    for label, run in (("first run", cold), ("later run", warm)):
        print(f"lastro solve, {label}: {run.seconds:.1f} s, {run.peak_megabytes:.0f} MB")


if __name__ == "__main__":
    main()
