"""How often the 90% interval of the deficit ratio, as `lastro explain` gives it, covers the truth.

Each history has its own parameters, drawn from the drift model's prior, and is kept if `explain`
would find a stabilisation in it with a year before and two after. The one that follows the worst
inflation is judged. The count depends on the seed, not on the machine.

    python benchmarks/explain_coverage.py [--histories 100] [--months 180] [--seed 0]
"""

import argparse
import itertools
from collections.abc import Iterator

import jax
import numpy as np

from estimation.results.bands import Interval
from hmm_inflation.drift import measures
from hmm_inflation.drift.events import find_events
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.explain.variants import LARGEST_R_HAT, MAIN_EFFORT, Plan, find_optima, run_drift
from hmm_inflation.model.drift_dynamics import DriftPolicy, outlook_at_start, simulate_path
from hmm_inflation.model.drift_parameters import SPACE, checked_drift_model, from_standardised
from hmm_inflation.observations import Observations

FIRST_GROSS = 1.03
simulate = jax.jit(simulate_path)


def histories(months: int, seed: int) -> Iterator[tuple[Observations, int, float]]:
    """Yield a series, the month of its stabilisation, and the true deficit ratio."""
    rng = np.random.default_rng(seed)
    while True:
        model = checked_drift_model(from_standardised(rng.standard_normal(len(SPACE.labels))))
        start = outlook_at_start(model.arrays, np.array(FIRST_GROSS), 0)
        path = simulate(model.arrays, model.settings, start, DriftPolicy(), rng.random((months, 4)))
        gross, level = np.append(FIRST_GROSS, path.gross), np.append(np.nan, path.level)
        if gross.max() * model.settings.delta >= 1:
            continue
        data = Observations(name="Simulated", first="2000-01", percent=100 * (gross - 1))
        if found := [t for t in find_events(data).stabilizations if 12 < t <= months - 24]:
            t = max(found, key=lambda t: gross[t - 12 : t].prod())
            yield data, t, level[t + 12 : t + 24].mean() / level[t - 12 : t].mean()


def main() -> None:
    """Print each history as it ends, and then the count."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=100)
    parser.add_argument("--months", type=int, default=180)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    covered = unsettled = 0
    cases = itertools.islice(histories(options.months, options.seed), options.histories)
    for count, (data, t, truth) in enumerate(cases, 1):
        plan = Plan("main", DriftSpecification(), effort=MAIN_EFFORT)
        run = run_drift(data, plan, count, find_optima(data, plan, count))
        ratio = Interval.of(measures.deficit_ratio(run.paths, t))
        # The rungs are discrete, so the truth can be exactly an end of the interval.
        covered += ratio.lower - 1e-9 <= truth <= ratio.upper + 1e-9
        unsettled += run.chains.r_hat > LARGEST_R_HAT
        print(
            f"{count:3}: truth {truth:.3f}, interval {ratio.lower:.3f} to {ratio.upper:.3f}, "
            f"R-hat {run.chains.r_hat:.2f}; covered so far {covered}",
            flush=True,
        )
    print(f"Covered {covered} of {options.histories}; chains did not settle in {unsettled}.")


if __name__ == "__main__":
    main()
