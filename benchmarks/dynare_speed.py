"""A folder of Dynare files beside Dynare on Octave, whole process against whole process.

Run as: python benchmarks/dynare_speed.py [FOLDER] [--seconds 170]. The default is lastro's own
examples. Both programs get the same copy of each file, cut after its first computing command, with
stoch_simul at first order and without graphs. Each is timed on its second run, and lastro on its
first too. The gap is the largest difference between their responses or paths, over the largest
of Dynare's, and reflects Dynare's default tolerances.

Octave executes what it is given, so use files that you trust.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Process, cold_and_warm, machine, run_process

from dge.dynare.outline import Outline
from dge.dynare.source import Place, Source
from dge.dynare.vocabulary import COMMANDS
from dge.examples import example_path
from estimation.errors import LastroError
from lastro.dge._mod import read_mod

DYNARE = os.environ.get("DYNARE", "/usr/lib/dynare/matlab")
_SAVE_RESPONSES = "found = oo_.irfs;"
_SAVE_PATHS = (
    "rows = 1:M_.orig_endo_nbr; found = cell2struct(num2cell("
    "oo_.endo_simul(rows, M_.maximum_lag + (1:options_.periods)), 2), M_.endo_names(rows));"
)


def prepare(path: Path, folder: Path) -> tuple[Path, bool] | None:
    """Write the copy, and say whether it is a perfect-foresight simulation."""
    script = read_mod(path).script
    statements = Outline(Source(script.source, [Place(path.name, 1)])).statements
    command = next((s for s in statements if s.word in COMMANDS), None)
    if command is None or command.word == "estimation":
        return None
    text = script.source[: command.stop]
    if not script.periods:
        options = f"order=1, irf={script.horizon}, periods=0, hp_filter={script.hp_filter}, nograph"
        options += f", qz_criterium={script.criterion}" + ", loglinear" * script.loglinear
        text = f"{script.source[: command.start]}stoch_simul({options}) {' '.join(script.shown)};"
    copy = folder / "copy.mod"
    copy.write_text(text + "\n", encoding="utf-8")
    return copy, bool(script.periods)


def dynare(copy: Path, is_path: bool) -> tuple[Process, dict[str, np.ndarray]]:
    saved = copy.with_suffix(".json")
    script = (
        f"addpath('{DYNARE}'); cd('{copy.parent}'); dynare {copy.stem} nolog nowarn nostrict; "
        f"{_SAVE_PATHS if is_path else _SAVE_RESPONSES} "
        f"file = fopen('{saved}', 'w'); fputs(file, jsonencode(found)); fclose(file);"
    )
    quietly = 'exec timeout 120 octave-cli --norc --eval "$0" 2>/dev/null'
    process = run_process(["sh", "-c", quietly, script])
    return process, {k: np.array(v, float) for k, v in json.loads(saved.read_text()).items()}


def gap(ours: dict, theirs: dict[str, np.ndarray]) -> float:
    largest = max(np.abs(values).max() for values in theirs.values())
    return (
        max(np.abs(ours.get(name, 0) - values).max() for name, values in theirs.items()) / largest
    )


def compare(path: Path, folder: Path) -> float | None:
    """Print one file's line, and give Dynare's time over lastro's."""
    if (prepared := prepare(path, folder)) is None:
        return None
    copy, is_path = prepared
    command = ("solve",) if is_path else ("dge", "irf")
    cold, warm = cold_and_warm(*command, copy, "--json", warm_runs=1)
    dynare(copy, is_path)
    peer, theirs = dynare(copy, is_path)
    found = json.loads(warm.output)
    ours = found["paths"] if is_path else {
        f"{name}_{shock}": values
        for shock, responses in found["responses"].items()
        for name, values in responses.items()
    }  # fmt: skip
    print(
        f"{path.stem[:34]:34}{cold.seconds:7.2f}{warm.seconds:7.2f}{warm.peak_megabytes:6.0f}"
        f"{peer.seconds:9.2f}{peer.peak_megabytes:6.0f}{peer.seconds / warm.seconds:8.2f}"
        f"{gap(ours, theirs):8.0e}",
        flush=True,
    )
    return peer.seconds / warm.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=example_path("any").parent)
    parser.add_argument("--seconds", type=float, default=170, help="start no file after this")
    arguments = parser.parse_args()
    if not (shutil.which("octave-cli") and Path(DYNARE).is_dir()):
        sys.exit("This needs Octave, and Dynare's matlab folder in the variable DYNARE.")
    files, ratios, left_out = sorted(arguments.folder.rglob("*.mod")), [], 0
    print(machine())
    print(f"{'seconds and peak MB':34}   cold   warm    MB   Dynare    MB   ratio     gap")
    deadline = time.monotonic() + arguments.seconds
    for path in (path for path in files if time.monotonic() < deadline):
        try:
            with tempfile.TemporaryDirectory() as folder:
                ratio = compare(path, Path(folder))
        except LastroError:
            ratio = None
        except subprocess.CalledProcessError as error:
            ratio = None
            print(f"{path.stem[:34]:34}{'Dynare' if 'sh' in error.cmd else 'lastro'} fails")
        ratios += [ratio] if ratio else []
        left_out += ratio is None
    if not ratios:
        sys.exit("No file was solved by both.")
    print(
        f"Of {len(files)} files, {len(ratios)} were timed and {left_out} left out (refused, failed "
        f"or no simulation).\nDynare's time over lastro's: median {statistics.median(ratios):.2f}, "
        f"from {min(ratios):.2f} to {max(ratios):.2f}."
    )


if __name__ == "__main__":
    main()
