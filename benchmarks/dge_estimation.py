"""Smets and Wouters (2007) beside Dynare on Octave: the likelihood, the mode and the posterior.

    python benchmarks/dge_estimation.py FOLDER      Smets_Wouters_2007 of JohannesPfeifer/DSGE_mod
    python benchmarks/dge_estimation.py --agreement 50000    means of a small model's posterior

Dynare is handed lastro's mode and Hessian, and the usual scale 2.38 / sqrt(parameters). Its chain
would need hours to show its effective sample size. So its draws a second are measured, and the
effective share of those draws is taken from a long run of the same random walk on lastro's
likelihood; the two acceptance rates are printed as a check.
"""

import argparse
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
import scipy.io
from harness import ROOT, empty_cache, machine, run_process

import lastro
from dge.estimation.defaults import SAMPLER
from estimation.bayes.arviz_adapter import mixing
from estimation.runtime.jit import tuned_jit

DYNARE = "/usr/lib/dynare/matlab"
QUIET = "nograph, nodiagnostic, plot_priors=0"
TIMED = """
estimation(datafile=usmodel_data, presample=4, lik_init=2, mode_file=ours, mode_compute=0,
  mh_replic=0, {quiet});
verbatim;
options_.qz_criterium = 1 + 1e-6; b = prior_bounds(bayestopt_, options_.prior_trunc);
load ours; best = Inf; x = xparam1; accepted = 0; root = {scale} * chol(inv(hh))';
for round = 1:30
  tic;
  f = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, b, oo_);
  best = min(best, toc);
end
at_mode = -f; tic;
for draw = 1:{draws}
  y = x + root * randn(size(x));
  g = dsge_likelihood(y, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, b, oo_);
  if log(rand) < f - g, x = y; f = g; accepted += 1; end
end
seconds = toc; save -v7 timed.mat best at_mode seconds accepted;
end;
"""
SAMPLE = """
import sys, lastro
fit = lastro.load(sys.argv[1])
fit.posterior(draws=int(sys.argv[3]), warmup=int(sys.argv[4])).save(sys.argv[2])
"""


def run_dynare(folder: Path, text: str) -> None:
    (folder / "peer.mod").write_text(text)
    run_process(["octave-cli", "--eval", f"addpath {DYNARE}; cd {folder}; dynare peer nowarn"])


def in_dynares_order(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: not name.startswith("stderr "))


def random_walk(fit: lastro.dge.Fit, scale: float, draws: int) -> tuple[float, float, float, float]:
    """Give the best seconds of a value and a gradient, and the shares accepted and effective."""
    posed, rng = fit._pose(), np.random.default_rng(0)
    limits = np.array([u.limits(fit.specification.prior_tail) for u in fit.specification.unknowns])
    sample, names = jax.device_put(posed.sample), list(fit.params)

    def log_posterior(x: np.ndarray) -> jax.Array:
        return posed.problem.maximand(dict(zip(names, x, strict=True)), sample)

    value, gradient = tuned_jit(log_posterior), tuned_jit(jax.grad(log_posterior))
    x, root = np.array([*fit.params.values()]), scale * np.linalg.cholesky(fit.covariance)
    seconds = []
    for function in (value, gradient):
        laps = [time.perf_counter()]
        for _ in range(200):
            np.asarray(function(x))
            laps.append(time.perf_counter())
        seconds.append(np.diff(laps).min())
    here, chain = float(value(x)), np.zeros((draws, x.size))
    for row in chain:
        y = x + root @ rng.standard_normal(x.size)
        if ((limits[:, 0] < y) & (y < limits[:, 1])).all():
            if (there := float(value(y))) - here > -rng.exponential():
                x, here = y, there
        row[:] = x
    effective = min(mixing(column.reshape(2, -1)).ess_bulk for column in chain.T)
    return *seconds, np.diff(chain[:, 0]).astype(bool).mean(), effective / draws


def smets_wouters(original: Path, folder: Path, dynare_draws: int, walk: int) -> None:
    shutil.copytree(original, folder, dirs_exist_ok=True)
    model, saved, drawn = (folder / n for n in ("Smets_Wouters_2007.mod", "fit.json", "draws.json"))
    with empty_cache() as environment:
        command = [sys.executable, "-m", "lastro", "dge", "estimate", model, "--draws", 0, "--json"]
        mode = run_process(command, environment)
        saved.write_text(mode.output)
        lengths = SAMPLER.draws, SAMPLER.warmup
        nuts = run_process([sys.executable, "-c", SAMPLE, saved, drawn, *lengths], environment)
    fit, table = lastro.load(saved), lastro.load(drawn).estimates
    effective = table["ess_bulk"].min()
    print(
        f"Mode, cold: {mode.seconds:.1f} s, {mode.peak_megabytes:.0f} MB. {fit.search.describe()}"
    )
    print(
        f"Posterior, cold: {nuts.seconds:.1f} s more, {nuts.peak_megabytes:.0f} MB; largest R-hat "
        f"{table['r_hat'].max():.4f}, smallest effective sample size {effective:.0f}"
    )

    names, scale = in_dynares_order(list(fit.params)), 2.38 / np.sqrt(len(fit.params))
    hessian = np.linalg.inv(fit.cov_params().loc[names, names])
    mode_file = {"xparam1": np.array([[fit.params[name]] for name in names]), "hh": hessian}
    scipy.io.savemat(folder / "ours.mat", mode_file)
    text = re.split(r"(?m)^estimation\(", model.read_text("latin-1"))[0]
    run_dynare(folder, text + TIMED.format(quiet=QUIET, scale=scale, draws=dynare_draws))
    peer = {
        name: array.item()
        for name, array in scipy.io.loadmat(folder / "timed.mat").items()
        if name[0] != "_"
    }
    value, gradient, accepted, share = random_walk(fit, scale, walk)
    theirs, ours = share * dynare_draws / peer["seconds"], effective / nuts.seconds
    print(f"Log posterior at the mode: {fit.objective:.4f}; Dynare {peer['at_mode']:.4f}")
    print(
        f"Likelihood: {1e3 * value:.2f} ms; Dynare {1e3 * peer['best']:.1f} ms; "
        f"{peer['best'] / value:.1f} times. With its gradient: {1e3 * gradient:.2f} ms"
    )
    print(
        f"Random walk: Dynare accepts {peer['accepted'] / dynare_draws:.0%} and the long run "
        f"{accepted:.0%}; one draw in {1 / share:.0f} is effective"
    )
    print(
        f"Effective draws a second, with compiling and warm-up: {ours:.2f}; Dynare {theirs:.3f} "
        f"(one chain on one core); {ours / theirs:.0f} times"
    )


def agreement(folder: Path, draws: int) -> None:
    """Run Dynare's own sampler on the small model of the tests, and compare the means."""
    model = ROOT / "tests/dge/estimation/nk.mod"
    data = lastro.read_table("example:us").loc["1984Q1":"2007Q4"]
    scipy.io.savemat(folder / "us.mat", {name: data[[name]].to_numpy() for name in data})
    options = f"datafile=us, mh_replic={draws}, mh_nblocks=2, mh_jscale=0.65, {QUIET}"
    run_dynare(folder, f"{model.read_text()}\nestimation({options});\n")
    files = sorted(
        folder.glob("peer/metropolis/peer_mh*_blck*.mat"),
        key=lambda f: (f.stem[-1], len(f.stem), f.stem),
    )
    chains = np.vstack([scipy.io.loadmat(file)["x2"] for file in files]).reshape(2, draws, -1)
    ours = lastro.dge.estimate(model, data, draws=2000).posterior().estimates
    kept = np.moveaxis(chains[:, draws // 10 :], 2, 0)
    for name, column in zip(in_dynares_order(list(ours.index)), kept, strict=True):
        row = ours.loc[name]
        error = row["sd"] * np.sqrt(1 / row["ess_bulk"] + 1 / mixing(column).ess_bulk)
        gap = (row["mean"] - column.mean()) / error
        print(f"{name:16} {row['mean']:8.4f}, Dynare {column.mean():8.4f}: {gap:+.1f} errors apart")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--dynare-draws", type=int, default=500)
    parser.add_argument("--walk", type=int, default=50_000, help="Draws of the long random walk.")
    parser.add_argument(
        "--agreement", type=int, metavar="DRAWS", help="In each of Dynare's chains."
    )
    given = parser.parse_args()
    if not (given.folder or given.agreement):
        parser.error("give the folder of Smets_Wouters_2007.mod, or --agreement")
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        if given.agreement:
            agreement(Path(scratch), given.agreement)
        else:
            smets_wouters(given.folder, Path(scratch), given.dynare_draws, given.walk)


if __name__ == "__main__":
    main()
