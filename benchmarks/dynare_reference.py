"""Public Dynare files, unedited, against the numbers that Dynare 5.3 gives for them.

Run as: python benchmarks/dynare_reference.py FOLDER. The folder holds the repositories that
shared/cases/dynare/reference.json names, each under its own name (DSGE_mod, dynare) and at the
commit named there. A gap is the largest difference in a parameter, a steady state, a response or
a path, relative to the reference value where that is above 1. "loose" is a gap over 1e-6
where Dynare's own steady state is inexact. It does not count as agreement.
"""

import argparse
import collections
import json
import sys
from pathlib import Path

import numpy as np
from harness import SHARED

import lastro
from estimation.errors import LastroError

AGREEMENT, ENOUGH = 1e-6, 50


def pairs(model: lastro.dge.Model, case: dict) -> list[tuple[str, float, float]]:
    """Give each number's name, lastro's value and Dynare's."""
    if case["kind"] == "irf":
        solution = lastro.solve(model, "irf", options={"horizon": 8})
        found = [
            (f"{name} after {shock}", ours, theirs)
            for shock, responses in case["irf"]["responses"].items()
            for name, path in responses.items()
            for ours, theirs in zip(
                solution.paths[model.response_name(name, shock)], path, strict=True
            )
        ]
    else:
        solution, reference = lastro.solve(model, "transition"), case["perfect_foresight"]
        found = [
            (f"{name} in period {period}", solution.paths[name][period - 1], theirs)
            for name, path in (reference["paths"] | reference.get("exogenous", {})).items()
            for period, theirs in zip(reference["periods"], path, strict=False)
            if 1 <= period <= reference["horizon"]
        ]
    for name, value in case["steady_state"].items():
        found.append((f"steady {name}", solution.steady_state[name], value))
    for name, value in case["parameters"].items():
        if value is not None:
            found.append((name, solution.parameters[model.key(name)], value))
    return found


def dynares_miss(model: lastro.dge.Model, case: dict) -> float:
    """Give the largest residual at Dynare's steady state, whose search stops at 6e-6."""
    system = model.system
    values = np.array([case["steady_state"].get(n, 0) for n in system.variables + system.exogenous])
    parameters = np.array([case["parameters"][name] for name in system.parameters], float)
    miss = np.abs(system.residuals(values[system.columns], parameters, 0)).max()
    return float(miss) if miss < 6e-6 else 0.0


def judge(folder: Path, case: dict) -> tuple[str, str]:
    path = folder / case["repository"].partition("/")[2] / case["path"]
    if not path.is_file():
        sys.exit(f"There is no {path}.")
    try:
        found = pairs(model := lastro.dge.read_mod(path), case)
    except LastroError as error:
        return "refused", str(error)
    gaps = [abs(ours - theirs) / max(1, abs(theirs)) for _, ours, theirs in found]
    worst = int(np.argmax(gaps))
    detail = f"{gaps[worst]:.0e}, {found[worst][0]}"
    if gaps[worst] <= AGREEMENT:
        return "agrees", detail
    if case["kind"] == "irf" and (miss := dynares_miss(model, case)) > gaps[worst] / 100:
        return "loose", f"{detail}; Dynare's steady state misses the equations by {miss:.0e}"
    return "DIFFERS", detail


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="a part of the path")
    arguments = parser.parse_args()
    counts: dict[bool, collections.Counter] = collections.defaultdict(collections.Counter)
    for case in json.loads((SHARED / "cases/dynare/reference.json").read_text()):
        if case["kind"] != "estimation" and arguments.only in case["path"]:
            verdict, detail = judge(arguments.folder, case)
            counts[bool(case["needs"])][verdict] += 1
            print(f"{verdict:8}{Path(case['path']).stem:38}{detail[:200]}", flush=True)
    for beyond, label in ((False, "In scope"), (True, "With something out of scope")):
        print(f"{label}: {counts[beyond].total()} simulations, {dict(counts[beyond])}")
    wrong = counts[False]["DIFFERS"] + counts[True]["DIFFERS"]
    sys.exit(bool(wrong or (counts[False]["agrees"] < ENOUGH and not arguments.only)))


if __name__ == "__main__":
    main()
