"""Whether different seeds find the same optimum, on every series in LASTRO_SHARED's data.

python benchmarks/robustness.py
"""

from harness import SHARED, machine

import lastro
from hmm_inflation.published import COUNTRIES, LAST_MONTH

cases = {
    SHARED / f"data/cpi_{name}.csv": {
        "states": country.states,
        "reset_beliefs": country.reset_beliefs,
        "start": "1970-02" if name == "bolivia" else country.first_month,
        "end": LAST_MONTH,
    }
    for name, country in COUNTRIES.items()
}
for path in sorted((SHARED / "data/other").glob("*.csv")):
    cases[path] = {"delta": 0.001} if "germany" in path.name else {}

print(machine())
for path, options in cases.items():
    fits = [lastro.hyperinflation.fit(path, seed=seed, **options) for seed in range(3)]
    found = (
        f"{fit.objective:.3f} ({fit.starts_at_best} of {fit.search.starts_run}"
        f"{'' if fit.search.confirmed else ', unconfirmed'})"
        for fit in fits
    )
    print(f"{path.stem}: {'; '.join(found)}; loglik {fits[0].loglik:.2f}", flush=True)
