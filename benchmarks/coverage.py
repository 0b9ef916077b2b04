"""Bias of the hyperinflation model's estimates, and how often three 90% intervals cover.

Series are simulated from known parameters and fitted. Each fit gets Hessian, sandwich and
bootstrap intervals. The output is a Markdown table; it depends on the seed, not the machine.

    python benchmarks/coverage.py [--quick] [--series 200] [--months 240]
"""

import argparse
import dataclasses
import itertools
import sys

import numpy as np
from scipy.special import ndtri

from estimation.errors import ConvergenceError
from estimation.mle.bootstrap import bootstrap
from estimation.mle.maximum import maximize
from estimation.mle.problem import Problem
from estimation.options import BootstrapOptions, SearchOptions
from estimation.results.fit import (
    ESTIMATED,
    LOWER_BOUND,
    NOT_IDENTIFIED,
    UPPER_BOUND,
)
from estimation.runtime.workers import side_by_side
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.history.filtering import read
from hmm_inflation.model.checks import Model
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations
from hmm_inflation.uncertainty.resampling import simulator

# A two-state economy like Brazil's. Some series never leave the low deficit once in it,
# which puts the estimate of stay_m[1] on its bound.
TRUTH = {
    "lam": 0.6,
    "gain": 0.2,
    "deficit": [0.045, 0.006],
    "sigma_d": [0.5, 0.15],
    "sigma_pi": 0.1,
    "stay_m": [0.97, 0.99],
    "stay_v": [0.9, 0.93],
}
SPEC = Specification(states=(2, 2), settings=Settings())
SEARCH = SearchOptions(starts=11, perturbed=4, extra_starts=0)
METHODS = ("Hessian", "sandwich", "bootstrap")
LEVEL = 90


@dataclasses.dataclass
class Outcome:
    estimate: np.ndarray  # NaN where not identified
    on_bound: np.ndarray
    intervals: np.ndarray  # (method, end, parameter); NaN where a method gives none


def simulate(count: int, months: int, seed: int) -> list[np.ndarray]:
    template = estimation_problem(np.linspace(1.02, 1.03, months + 1), SPEC)
    source = simulator(np.full(SPEC.states, months))
    truth = {name: np.asarray(value) for name, value in TRUTH.items()}
    series = source.function(truth, template.data, source.context, np.random.default_rng(seed))
    return [sample.gross[: months + 1] for sample, _ in itertools.islice(series, count)]


def months_in_state(gross: np.ndarray, params: dict) -> np.ndarray:
    data = Observations(name="", first="2000-01", percent=100 * (gross - 1))
    readings = read(data, Model(params, SPEC.settings), np.ones(SPEC.states[0]))
    return readings.smoothed.sum(axis=0).reshape(SPEC.states)


def study(gross: np.ndarray, options: BootstrapOptions) -> Outcome | None:
    # Starting from the truth too stands in for the hundreds of starts of a real fit.
    problem: Problem = dataclasses.replace(estimation_problem(gross, SPEC), guesses=(TRUTH,))
    try:
        fit = maximize(problem, dataclasses.replace(SEARCH, seed=options.seed))
        status = np.array(fit.inference.status)
        on_bound = np.isin(status, (LOWER_BOUND, UPPER_BOUND))
        source = simulator(months_in_state(gross, fit.params))
        refits = bootstrap(problem, source, fit.params, on_bound, options)
    except ConvergenceError:
        return None
    if not fit.stationary:
        return None
    estimate = np.hstack(list(fit.params.values()))
    reach = ndtri([options.tail, 1 - options.tail])[:, None]
    errors = (np.array(fit.inference.standard_errors(robust), float) for robust in (False, True))
    normal = [np.where(status == ESTIMATED, estimate + reach * e, np.nan) for e in errors]
    intervals = np.array([*normal, [refits.lower, refits.upper]])
    intervals[..., status == NOT_IDENTIFIED] = estimate[status == NOT_IDENTIFIED] = np.nan
    return Outcome(estimate, on_bound, intervals)


def report(outcomes: list[Outcome], labels: list[str]) -> None:
    truth = np.hstack(list(TRUTH.values()))
    estimates = np.array([outcome.estimate for outcome in outcomes])
    on_bound = np.array([outcome.on_bound for outcome in outcomes])
    lower, upper = np.array([outcome.intervals for outcome in outcomes]).transpose(2, 0, 1, 3)
    covers, given = (lower <= truth) & (truth <= upper), ~np.isnan(lower)

    def cell(method: int, i: int) -> str:
        count = given[:, method, i].sum()
        return f"{covers[:, method, i].sum() / max(count, 1):.0%} of {count}"

    print(f"| Parameter | True | Mean bias | Median bias | On a bound | {' | '.join(METHODS)} |")
    print("|---" * 8 + "|")
    for i, label in enumerate(labels):
        misses = estimates[:, i] - truth[i]
        cells = [f"`{label}`", f"{truth[i]:g}", f"{np.nanmean(misses):+.2g}"]
        cells += [f"{np.nanmedian(misses):+.2g}", str(on_bound[:, i].sum())]
        print("|", " | ".join(cells + [cell(method, i) for method in range(3)]), "|")
    for method, name in enumerate(METHODS):
        print(f"\n{name}: {covers[:, method].sum() / given[:, method].sum():.1%} of all cover.")
    for i in np.flatnonzero(on_bound.any(axis=0)):
        hits = covers[:, 2, i][on_bound[:, i]]
        print(f"On a bound, {labels[i]}: the bootstrap covers in {hits.sum()} of {len(hits)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="Only 8 series.")
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--months", type=int, default=240)
    parser.add_argument("--replicates", type=int, default=99)
    parser.add_argument("--refit-starts", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    series = simulate(8 if asked.quick else asked.series, asked.months, asked.seed)
    options = BootstrapOptions(
        replicates=asked.replicates, refit_starts=asked.refit_starts, level=LEVEL
    )

    def one(index: int) -> Outcome | None:
        return study(series[index], dataclasses.replace(options, seed=index))

    def progress(done: int, planned: int) -> None:
        print(f"\r{done} of {planned}", end="\n" * (done == planned), file=sys.stderr)

    outcomes = [found for found in side_by_side(one, range(len(series)), progress) if found]
    print(
        f"{len(series)} series of {asked.months} months, of which {len(outcomes)} fits converged; "
        f"{LEVEL}% intervals; {options.replicates} replicates.\n"
    )
    report(outcomes, estimation_problem(series[0], SPEC).space.labels)


if __name__ == "__main__":
    main()
