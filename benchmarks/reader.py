"""Time and memory of the reader as files grow, beside pandas told exactly what to do.

Run with ``python benchmarks/reader.py [--quick]``. Each reading is a fresh process. Cost is
linear if the seconds and megabytes for each million cells stay level down a block.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

from harness import machine, run_process

MONTHS = 1200
LASTRO = "import sys, lastro; print(lastro.read(sys.argv[1], column='area 0').iloc[-1])"
PANDAS = {
    "long csv": "t = pd.read_csv(path); s = t[t.series == 'area 0'].value",
    "wide csv": "s = pd.read_csv(path, index_col=0).loc['area 0']",
    "xlsx": "s = pd.read_excel(path, index_col=0)['area 0']",
}
SERIES = {"long csv": (100, 400, 1600), "wide csv": (250, 1000, 4000), "xlsx": (25, 100, 400)}


def write(layout: str, series: int, path: str) -> None:
    """Write price indices for a century."""
    import numpy as np
    import pandas as pd

    months = pd.period_range("1925-01", periods=MONTHS, freq="M", name="date").astype(str)
    changes = np.random.default_rng(0).normal(0.005, 0.003, (MONTHS, series))
    names = pd.Index([f"area {number}" for number in range(series)], name="series")
    table = pd.DataFrame(100 * np.exp(changes.cumsum(axis=0)), months, names).round(4)
    if layout == "xlsx":
        table.to_excel(path)
    else:
        (table.T if layout == "wide csv" else table.unstack().rename("value")).to_csv(path)


def measure(layout: str, series: int, folder: str) -> tuple[float, ...]:
    path = Path(folder, f"prices.{layout.split()[-1]}")
    # A child's peak memory starts from its parent's, so this process must stay small.
    run_process([sys.executable, __file__, "--write", layout, series, path])
    cells = MONTHS * series * (3 if layout == "long csv" else 1)
    peer = f"import sys, pandas as pd; path = sys.argv[1]; {PANDAS[layout]}"
    peer += "; print(100 * s.pct_change().iloc[-1])"
    ours, theirs = (run_process([sys.executable, "-c", code, path]) for code in (LASTRO, peer))
    if not math.isclose(float(ours.output), float(theirs.output)):
        raise SystemExit(f"The readers disagree on {layout}: {ours.output} and {theirs.output}")
    return cells / 1e6, path.stat().st_size / 1e6, *ours[:2], *theirs[:2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the smallest files")
    parser.add_argument("--write", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        layout, series, path = arguments.write
        return write(layout, int(series), path)
    quick = arguments.quick
    print(machine())
    print("| file | cells (m) | MB | lastro s | peak MB | pandas s | peak MB | time ratio ", end="")
    print("| extra s per m cells | extra MB per m cells |\n" + "|---" * 10 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for layout, sizes in SERIES.items():
            base = measure(layout, 2, folder)
            for row in [base, *(measure(layout, n, folder) for n in sizes[: 1 if quick else None])]:
                cells, size, seconds, peak, peer_seconds, peer_peak = row
                slopes = " | "
                if extra := cells - base[0]:
                    slopes = f"{(seconds - base[2]) / extra:.2f} | {(peak - base[3]) / extra:.0f}"
                ours = f"{layout} | {cells:.3f} | {size:.1f} | {seconds:.2f} | {peak:.0f}"
                theirs = f"{peer_seconds:.2f} | {peer_peak:.0f} | {seconds / peer_seconds:.1f}"
                print(f"| {ours} | {theirs} | {slopes} |", flush=True)


if __name__ == "__main__":
    main()
