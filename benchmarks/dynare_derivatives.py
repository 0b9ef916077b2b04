"""Exact derivatives of a Dynare file's responses or paths, against differences of new solves.

Run as: python benchmarks/dynare_derivatives.py [FILE ...]. The default is lastro's own examples.
For each file it takes the output in period 2 that the parameters move most. The gap is the largest
difference between the two kinds of elasticity, over the largest elasticity.
"""

import argparse
import sys
import time

import numpy as np

import lastro
from dge.examples import EXAMPLES

AGREEMENT, STEP = 1e-3, 1e-4


def _given(model: lastro.dge.Model) -> dict[str, float]:
    return {name: kind.default for name, kind in model.parameters.items() if kind.default}


def gap(file: str) -> tuple[str, int, float, float]:
    """Give the output, the number of parameters, the CPU seconds of derivatives, and the gap."""
    model = lastro.dge.read_mod(file)
    solution = lastro.solve(model)
    paths = {n: p for n, p in solution.paths.items() if n not in model.system.exogenous}
    other = lastro.solve(model, parameters={n: v * (1 + 1e-9) for n, v in _given(model).items()})
    output = f"{max(paths, key=lambda name: abs(other[name][2] - paths[name][2]))}[2]"
    began = time.process_time()
    exact = lastro.sensitivity(model, solution.experiment, of=output).derivatives
    seconds, pairs = time.process_time() - began, []
    for name in exact.keys() & model.parameters.keys():
        if value := solution.parameters[name]:
            try:
                up, down = (
                    lastro.solve(model, parameters={name: value * (1 + step)})[output]
                    for step in (STEP, -STEP)
                )
            except lastro.LastroError:  # A formula for the steady state holds at one value only.
                continue
            pairs.append((np.float64(exact[name]) * value, (up - down) / (2 * STEP)))
    ours, theirs = np.array(pairs).T
    return output, len(pairs), seconds, np.abs(ours - theirs).max() / np.abs(theirs).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=list(EXAMPLES)[:2])
    gaps = []
    for file in parser.parse_args().files:
        output, count, seconds, found = gap(file)
        print(f"{file}: {output}, {count} parameters, {seconds:.0f} s, gap {found:.0e}", flush=True)
        gaps.append(found)
    sys.exit(not np.all(np.array(gaps) <= AGREEMENT))


if __name__ == "__main__":
    main()
