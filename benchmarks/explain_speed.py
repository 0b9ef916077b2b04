"""Time `lastro explain` on Brazil's whole file, cold and warm, with its peak memory.

No other program does this work, so the yardstick is lastro's own plain route to a small part of
it: one posterior of the same model on the same data, with no variants. Pass --posterior for that.

    python benchmarks/explain_speed.py [--posterior]
"""

import sys

from harness import SHARED, cold_and_warm, machine, run_process

BRAZIL = SHARED / "data/cpi_brazil.csv"

if __name__ == "__main__":
    data = BRAZIL if BRAZIL.exists() else "example:simulated"
    cold, warm = cold_and_warm("explain", data, warm_runs=2)
    print(f"{machine()}\nlastro explain {data}")
    for name, run in (("cold", cold), ("warm", warm)):
        print(
            f"{name}: {run.seconds:.1f} s, {run.cpu_seconds:.1f} CPU s, {run.peak_megabytes:.0f} MB"
        )
    if "--posterior" in sys.argv:
        call = f"import lastro; lastro.hyperinflation.posterior({str(data)!r}, model='drift')"
        plain = min(run_process([sys.executable, "-c", call]) for _ in range(2))
        print(
            f"one full posterior: {plain.seconds:.1f} s, {plain.seconds / warm.seconds:.1f} times"
        )
