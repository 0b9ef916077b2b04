"""The perfect-foresight solver beside Dynare, on one 200-year transition of the fiscal model.

Run as: python benchmarks/fiscal_speed.py [--quick]. Needs Debian's dynare and octave.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import SHARED, Process, best_times, cold_and_warm, machine, run_process

import lastro

PEER = SHARED / "peers" / "fiscal.mod"
COLUMNS = ["y", "c", "i", "h", "k", "kg", "b", "rb", "lam", "gtr"]
OPTIONS = {"adjust": "gtr", "phi": 0.15, "shocks.tau_l": -0.01}
AGREEMENT = 1e-7


def octave(text: str, flags: str) -> tuple[Process, np.ndarray]:
    """Run a model file in a folder of its own, and give its path of variables."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "fiscal.mod").write_text(text)
        script = f"cd '{folder}'; dynare fiscal {flags}"
        process = run_process(["octave", "--no-gui", "--quiet", "--no-history", "--eval", script])
        return process, np.loadtxt(Path(folder) / "fiscal_path.csv", delimiter=",")


def solver_seconds(process: Process) -> float:
    return float(re.findall(r"median of the next five ([\d.]+)", process.output)[-1])


def why_no_dynare() -> str | None:
    if not PEER.exists():
        return f"{PEER} is absent"
    probe = ["octave", "--no-gui", "--quiet", "--eval", "exit(exist('dynare') == 0)"]
    if not shutil.which("octave") or subprocess.run(probe, capture_output=True).returncode:
        return "Dynare is not installed (apt-get install dynare octave)"
    return None


def largest_gap(paths: dict[str, np.ndarray], theirs: np.ndarray) -> float:
    """Dynare's row 0 is the baseline, and it dates stocks at the end of the period."""
    gaps = [
        np.abs(paths[name] - theirs[0 if name in ("k", "kg", "b") else 1 :, column][:200]).max()
        for column, name in enumerate(COLUMNS)
        if name in paths
    ]
    return float(max(gaps))


def median_seconds(call: Callable[[], object]) -> float:
    """Time as the Dynare file does: the median of five calls after a first."""
    call()
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def beside_dynare(scenario: "lastro.dge.Scenario", quick: bool) -> bool:
    text, problem, rounds = PEER.read_text(), scenario.problem(), 1 if quick else 3
    ours, theirs = [], []
    for _ in range(rounds):
        process, path = octave(text, "-DBYTECODE")
        theirs.append(solver_seconds(process))
        ours.append(median_seconds(problem.run))
    gap, ratio = largest_gap(problem.run().paths, path), min(theirs) / min(ours)
    print(f"Largest gap between the two paths: {gap:.1e}")
    print(f"Warm solve: {1e3 * min(ours):.2f} ms; Dynare's bytecode {1e3 * min(theirs):.1f} ms")
    print(f"  {ratio:.1f} times as fast, with the final steady state included")
    if not quick:
        default = solver_seconds(octave(text, "")[0])
        print(f"  Dynare's default mode: {1e3 * default:.0f} ms, {default / min(ours):.0f} times")
    once = text.replace("repeat = 1:6", "repeat = 1:1")
    whole = min(octave(once, "-DBYTECODE")[0] for _ in range(rounds))
    print(f"Dynare's whole process: {whole.seconds:.2f} s, {whole.peak_megabytes:.0f} MB")
    return gap < AGREEMENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="skip the slow parts")
    quick = parser.parse_args().quick
    print(machine())
    if not quick:  # First, because a child's peak memory starts at its parent's.
        settings = [word for n, v in OPTIONS.items() for word in ("--set", f"{n}={v}")]
        runs = cold_and_warm("solve", "fiscal", "debt_feedback", *settings, "--json")
        for label, run in zip(("first run", "later runs"), runs, strict=True):
            print(f"lastro solve, {label}: {run.seconds:.2f} s, {run.peak_megabytes:.0f} MB")

    scenario = lastro.dge.scenario("fiscal", "debt_feedback", options=OPTIONS)
    if reason := why_no_dynare():
        print(f"Skipped the comparison with Dynare: {reason}.")
    met = bool(reason) or beside_dynare(scenario, quick)
    described = median_seconds(lambda: lastro.solve(scenario))
    print(f"lastro.solve, with checks, tables and findings: {1e3 * described:.1f} ms")

    shocks = np.linspace(-0.02, 0.02, 100 if quick else 1000)
    start = time.perf_counter()
    sweep = lastro.dge.sweep(scenario, over={"shocks.tau_l": shocks}, progress=False)
    seconds = time.perf_counter() - start
    print(f"Sweep: {sum(sweep.converged):,} of {len(shocks):,} scenarios in {seconds:.2f} s")

    if not quick:
        long = lastro.dge.scenario(scenario, options={"horizon": 2000}).problem()
        times = best_times({"short": scenario.problem().run, "long": long.run})
        print(
            f"Horizon 2,000: {1e3 * times['long']:.1f} ms, {times['long'] / times['short']:.1f} "
            f"times horizon 200; residual {long.run().status.residual:.1e}"
        )
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
