"""Simulate an economy from its parameters."""

import dataclasses
from typing import ClassVar

import jax
import numpy as np
import pandas as pd
from jax import Array

from estimation.errors import require_count
from estimation.results.records import Provenance
from estimation.runtime.jit import quick_jit
from hmm_inflation.equilibria import Pair, find_equilibria
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.model.checks import Model
from hmm_inflation.model.dynamics import SHOCKS, Path, Policy, outlook_at_start, simulate_path
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.steady_state import steady_states
from hmm_inflation.observations import MOST_MONTHS

# Simulated months need dates to be read back as data.
FIRST_MONTH = "2000-01"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(ModelResult):
    """One simulated history, dated from 2000-01.

    `percent` is monthly inflation, `beliefs` is gross, and `reform` marks cosmetic reforms.
    """

    result_type: ClassVar[str] = "hyperinflation.simulate"

    burn_in: int
    months: tuple[str, ...]
    percent: np.ndarray
    beliefs: np.ndarray
    deficit: np.ndarray
    mean_state: tuple[int, ...]
    volatility_state: tuple[int, ...]
    reform: tuple[bool, ...]
    sce_fixed_m: list[Pair]

    @property
    def frame(self) -> pd.DataFrame:
        """All the series, indexed by month; rates are in percent a month."""
        columns = {"percent": self.percent, "belief": 100 * (self.beliefs - 1)}
        for name in ("deficit", "mean_state", "volatility_state", "reform"):
            columns[name] = np.asarray(getattr(self, name))
        months = pd.period_range(self.months[0], periods=len(self.months), freq="M", name="month")
        return pd.DataFrame(columns, months)

    def headline(self) -> str:
        """Give the median, the peak and the number of reforms."""
        return (
            f"{len(self.months):,} simulated months ({self.specification}).\n"
            f"Median inflation {np.median(self.percent):.2f}% a month, peak "
            f"{self.percent.max():.1f}%; cosmetic reforms: {sum(self.reform)}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give inflation by mean state, the path, and inflation alone, ready to fit."""
        frame = self.frame
        by_state = frame.groupby("mean_state")["percent"].agg(["size", "median", "max"])
        return {
            "by_state": by_state.set_axis(["months", "median %", "peak %"], axis=1),
            "months": frame,
            "inflation": frame[["percent"]],
        }


def draw_uniforms(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Draw the shocks of `simulate_path`, strictly between zero and one."""
    return np.maximum(rng.random((*shape, SHOCKS)), 2.0**-54)


@quick_jit
def _from_inflation(params: Params, settings: Settings, start: Array, uniforms: Array) -> Path:
    outlook = outlook_at_start(params, settings, start)
    return simulate_path(params, settings, outlook, Policy(), uniforms)


def draw_path(model: Model, start: float, months: int, rng: np.random.Generator) -> Path:
    """Simulate the `months` that follow gross inflation of `start`, as the likelihood has them."""
    uniforms = draw_uniforms(rng, months + 1)
    path = _from_inflation(model.arrays, model.settings, np.asarray(start, float), uniforms)
    return Path(*jax.device_get(path))


def simulate(model: Model, months: int, burn_in: int, seed: int) -> Simulation:
    """Simulate from the lowest steady state, and drop the first `burn_in` months."""
    months = require_count("months", months, 1, MOST_MONTHS)
    burn_in = require_count("burn_in", burn_in, 0, MOST_MONTHS)
    seed = require_count("seed", seed, 0, 2**63 - 1)
    params = model.arrays
    start = quick_jit(steady_states)(params.lam, params.deficit[-1], model.settings.theta)[0]
    whole = draw_path(model, float(start), burn_in + months, np.random.default_rng(seed))
    path = Path(*(field[burn_in:] for field in whole))
    return Simulation(
        params=model.params,
        settings=model.settings,
        burn_in=burn_in,
        months=tuple(pd.period_range(FIRST_MONTH, periods=months, freq="M").astype(str)),
        percent=100 * (np.asarray(path.gross) - 1),
        beliefs=np.asarray(path.belief),
        deficit=np.asarray(path.deficit),
        mean_state=tuple(path.mean_state.tolist()),
        volatility_state=tuple(path.volatility_state.tolist()),
        reform=tuple(path.reform.tolist()),
        sce_fixed_m=find_equilibria(model).sce_fixed_m,
        provenance=Provenance.of(seed=seed),
    )
