"""Likelihoods, priors and gradients of public Dynare models, against Dynare's own numbers.

FOLDER holds checkouts of the repositories that cases/dynare/reference.json names.

    python benchmarks/dynare_likelihoods.py FOLDER
"""

import argparse
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import SHARED

import lastro


def prepared(case: dict, original: Path, scratch: Path) -> tuple[Path, pd.DataFrame | None]:
    """Copy the model with the reference's estimation command; give any data that need MATLAB."""
    shutil.copytree(original.parent, scratch, dirs_exist_ok=True)
    command = re.search(r"estimation\(.*\)", case["changes"][0])[0]
    text, data = original.read_text("latin-1"), None
    # The reference read this workbook from a converted copy, and did without the MATLAB plots.
    command = command.replace("h_data", "data_argentina, xls_range=G1:J107")
    text = re.sub(r"(?ms)^\s*(verbatim;.*?^\s*end;|stoch_simul\(.*?;)", "", text)
    text = re.split(r"(?m)^\s*(?:estimation\s*\(|figure$)", text)[0] + f"\n{command};"
    if "data_post_1980" in command:  # The script takes these rows of gpr.dat, less their means.
        rows = np.loadtxt(scratch / "gpr.dat")[-case["estimation"]["observations"] :]
        data = pd.DataFrame(rows - rows.mean(axis=0), columns=["gobs", "piobs", "robs"])
    (scratch / original.name).write_text(text)
    return scratch / original.name, data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder, failed = parser.parse_args().folder, False
    for case in json.loads((SHARED / "cases/dynare/reference.json").read_text()):
        if case["kind"] != "estimation":
            continue
        known = case["estimation"]
        slopes = known.get("gradient_of_log_posterior") or {}
        with tempfile.TemporaryDirectory() as scratch:
            original = folder / case["repository"].split("/")[1] / case["path"]
            model, data = prepared(case, original, Path(scratch))
            try:
                fit = lastro.dge.estimate(model, data, at_start=True, gradient=bool(slopes))
            except lastro.InputError as error:
                print(f"{original.stem}: refused. {error}")
                failed |= not case["needs"]
                continue
        likelihood = abs(fit.loglik - known["log_likelihood_exact_filter"])
        prior = abs(fit.log_prior - known["log_prior"])
        gaps = [abs(fit.gradient[n] - slope) / max(abs(slope), 1) for n, slope in slopes.items()]
        gradient = f"{max(gaps):.1e} (relative)" if gaps else "not in the reference"
        print(
            f"{original.stem}: log-likelihood {fit.loglik:.6f}, off by {likelihood:.1e}; "
            f"log prior off by {prior:.1e}; gradient {gradient}"
        )
        if not case["needs"]:  # The others are out of scope, and only shown.
            failed |= max(likelihood, prior) > 1e-5 or max(gaps, default=0) > 1e-4
    sys.exit(failed)


if __name__ == "__main__":
    main()
