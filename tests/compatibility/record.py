"""Record what is new in the public surface, and a saved result of each new kind.

python -m tests.compatibility.record
"""

import functools
import json
from pathlib import Path

import numpy as np
from jax.scipy.stats import norm

import lastro
from estimation.results.records import FORMAT_VERSION
from lastro.data.result import Download, Reading, inflation_fields
from tests.compatibility.surface import surface

HERE = Path(__file__).parent
NEW = HERE / f"format_{FORMAT_VERSION}_v0.2"  # Each release's files have a folder of their own.
FEW = {"starts": 16, "perturbed": 4, "extra_starts": 0}
SHORT_CHAINS = {"chains": 2, "draws": 20, "warmup": 50, "extra_draws": 0}
US = {"columns": ["m1", "cpi"], "start": "2000-01"}
PLAN = "fiscal", "consolidate_tau_l"
hyper = lastro.hyperinflation


def peru():
    return lastro.read("example:peru", end="1994-02")


@functools.cache
def fit():
    return hyper.fit(peru(), "2x1", episode_threshold=5, seigniorage={1992: 2.0, 1993: 1.0}, **FEW)


@functools.cache
def drift_fit():
    return hyper.fit(peru(), model="drift", **FEW)


@functools.cache
def var():
    return lastro.bvar.fit("example:us", 1, **US)


@functools.cache
def estimated():
    return lastro.dge.estimate("debt_and_inflation", nobs=40, starts=4, perturbed=0, extra_starts=0)


@functools.cache
def own():
    return lastro.estimate(
        lambda params, y: norm.logpdf(y, params["mean"], params["sd"]),
        {"mean": (-10, 10), "sd": (0.1, 10)},
        np.array([1.0, 2.0, 4.0, 5.0, 2.5, 3.5]),
        simulate=lambda params, y, rng: rng.normal(params["mean"], params["sd"], len(y)),
        name="Normal",
    )


def download():
    """The record of a download, here of embedded data."""
    origin = {"source": "bcrp", "publisher": "BCRP", "url": "https://example.org/prices"}
    when = {"retrieved": "2026-01-01T00:00:00Z", "cached": False}
    return Download(**inflation_fields(peru()), path="peru.csv", **origin, **when)


def cagan():
    def prices(last, now, next, p):
        return {"money demand": now.m - now.p + 3 * (next.p - now.p)}

    return lastro.dge.Model(prices, variables={"p": 0.0}, shocks={"m": 0.1})


RECIPES = {
    "data.reading": lambda: Reading.of(peru()),
    "data.download": download,
    "hyperinflation.fit": fit,
    "hyperinflation.filter": lambda: hyper.filter(peru(), fit(), learning="by-state"),
    "hyperinflation.equilibria": lambda: hyper.equilibria("published:economy2"),
    "hyperinflation.simulate": lambda: hyper.simulate(fit(), months=12),
    "hyperinflation.forecast": lambda: hyper.forecast(peru(), fit(), horizon=3),
    "hyperinflation.stabilize": lambda: hyper.stabilize(peru(), fit(), horizon=3),
    "hyperinflation.select": lambda: hyper.select(peru(), "2x1", reset_beliefs=False, **FEW),
    "hyperinflation.backtest": lambda: hyper.backtest(peru(), "2x1", first_origin="1994-01", **FEW),
    "hyperinflation.panel": lambda: hyper.panel({"all": peru(), "few": peru()[:9]}, "2x1", **FEW),
    "hyperinflation.posterior": lambda: hyper.posterior(fit(), **SHORT_CHAINS),
    "hyperinflation.bootstrap": lambda: hyper.bootstrap(fit(), replicates=20),
    "hyperinflation.drift_fit": drift_fit,
    "hyperinflation.drift_filter": lambda: hyper.filter(peru(), drift_fit()),
    "hyperinflation.drift_panel": lambda: hyper.panel({"all": peru()}, model="drift", **FEW),
    "sensitivity.drift": lambda: lastro.sensitivity(drift_fit()),
    "hyperinflation.drift_posterior": lambda: hyper.posterior(drift_fit(), **SHORT_CHAINS),
    "hyperinflation.explain": lambda: lastro.explain("example:simulated", start="2008-01"),
    "model.fit": own,
    "model.posterior": lambda: own().posterior(**SHORT_CHAINS),
    "model.bootstrap": lambda: own().bootstrap(replicates=20),
    "bvar.fit": var,
    "bvar.fit-robust": var,
    "bvar.forecast": lambda: var().forecast(horizon=3, conditions="cpi[1:2]=0.5", via="m1"),
    "bvar.responses": lambda: var().irf(horizon=3),
    "bvar.paths": lambda: var().paths(),
    "bvar.history": lambda: var().history(),
    "bvar.backtest": lambda: lastro.bvar.backtest(
        "example:us", 1, horizon=2, first_origin="2008Q1", **US
    ),
    "bvar.posterior": lambda: lastro.bvar.posterior(var(), **SHORT_CHAINS),
    "dge.solution": lambda: lastro.solve(*PLAN, options={"horizon": 30}),
    "dge.solution-olg": lambda: lastro.solve("olg", "collor"),
    "dge.solution-borrowing": lambda: lastro.solve("borrowing", "base"),
    "dge.check": lambda: lastro.dge.check(cagan()),
    "dge.responses": lambda: lastro.dge.irf(cagan(), horizon=3),
    "dge.fit": estimated,
    "dge.posterior": lambda: estimated().posterior(**SHORT_CHAINS),
    "dge.history": lambda: estimated().history("inflation"),
    "dge.response_bands": lambda: estimated().irf(3, "inflation"),
    "dge.forecast": lambda: estimated().forecast(3, conditions="rate[1]=9", variables="inflation"),
    "dge.listing": lambda: lastro.dge.models("olg"),
    "dge.comparison": lambda: lastro.dge.compare(
        lastro.dge.scenario("fiscal", f"consolidate_{tax}", options={"horizon": 30})
        for tax in ("tau_l", "tau_c")
    ),
    "dge.sweep": lambda: lastro.dge.sweep(*PLAN, over={"b_y": [0.5, 0.6]}),
    "sensitivity.local": lambda: lastro.sensitivity(*PLAN, of="zeta"),
    "sensitivity.sobol": lambda: lastro.sensitivity(
        *PLAN, over={"b_y": (0.5, 1), "sigma": (1.5, 3)}, samples=16
    ),
    "sensitivity.hyperinflation": lambda: lastro.sensitivity(fit()),
    "sensitivity.profiles": lambda: lastro.sensitivity(fit(), profile={"lam": [0.3, 0.5, 0.7]}),
    "sensitivity.policy": lambda: lastro.optimize(*PLAN, phases=2),
    "replication.scoreboard": lambda: lastro.replicate("olg"),
}

if __name__ == "__main__":
    listed = HERE / "surface.json"
    recorded = json.loads(listed.read_text(encoding="utf-8")) if listed.exists() else {}
    listed.write_text(json.dumps(surface() | recorded, indent=0, sort_keys=True) + "\n")
    for name, compute in RECIPES.items():
        if not any(HERE.glob(f"format_{FORMAT_VERSION}*/{name}.json")):
            NEW.mkdir(exist_ok=True)
            compute().save(NEW / f"{name}.json")
