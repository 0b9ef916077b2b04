"""Whether different seeds find the same optimum, on every series in LASTRO_SHARED's data.

python benchmarks/robustness.py [SEEDS [MODEL ...]]

By default 20 seeds, for the models paper (2x2) and drift: about half an hour on two cores.
"""

import sys
import warnings

from harness import SHARED, machine

import lastro

SAME = 0.02
CASES = {path: {} for path in sorted(SHARED.glob("data/**/cpi_*.csv"))}
CASES[SHARED / "data/cpi_chile.csv"] = {"start": "1963-10"}  # Earlier prices are too rounded.
CASES[SHARED / "data/other/cpi_germany_1920s.csv"] = {"delta": 0.001}

warnings.simplefilter("ignore")
print(machine())
seeds = range(100, 100 + int(sys.argv[1] if sys.argv[1:] else 20))
for model in sys.argv[2:] or ("paper", "drift"):
    reached = wrongly_confirmed = 0
    for path, options in CASES.items():
        fits = []
        for seed in seeds:
            try:
                fits.append(lastro.hyperinflation.fit(path, model=model, seed=seed, **options))
            except lastro.ConvergenceError as error:
                print(f"{model} {path.stem}, seed {seed}: {error}")
        best = max((fit.objective for fit in fits), default=float("nan"))
        short = [fit for fit in fits if fit.objective < best - SAME]
        reached += len(fits) - len(short)
        wrongly_confirmed += sum(fit.search.confirmed for fit in short)
        print(
            f"{model} {path.stem}: best {best:.3f}; {sum(f.search.confirmed for f in fits)} "
            f"confirmed; short: {[(round(f.objective, 2), f.search.confirmed) for f in short]}",
            flush=True,
        )
    print(
        f"{model}: {reached} of {len(CASES) * len(seeds)} fits reach their series' best value, "
        f"and {wrongly_confirmed} confirm a worse one"
    )
