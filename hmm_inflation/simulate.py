"""Simulate an economy from its parameters."""

import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from estimation.errors import require_count
from estimation.results.records import Provenance
from estimation.runtime.jit import quick_jit
from hmm_inflation.equilibria import Pair, find_equilibria
from hmm_inflation.history.filtering import EitherModelResult
from hmm_inflation.model import drift, drift_dynamics
from hmm_inflation.model.checks import Model
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.model.dynamics import SHOCKS, Path, Policy, outlook_at_start, simulate_path
from hmm_inflation.model.inputs import Params, Settings
from hmm_inflation.model.steady_state import largest_deficit, steady_states
from hmm_inflation.observations import MOST_MONTHS

# Simulated months need dates to be read back as data.
FIRST_MONTH = "2000-01"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(EitherModelResult):
    """One simulated history, dated from 2000-01.

    `percent` is monthly inflation, `beliefs` is gross, and `reform` marks cosmetic reforms.
    `deficit` has the month's shock, and `median_deficit` has not. Under the drift model
    `mean_state` is the rung of the ladder, and `sce_fixed_m` is empty.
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
    median_deficit: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))

    @property
    def largest_deficit(self) -> float:
        """The largest deficit with a steady state."""
        return float(largest_deficit(self.params["lam"], self.settings.theta))

    @property
    def frame(self) -> pd.DataFrame:
        """All the series, indexed by month; rates are in percent a month."""
        columns = {"percent": self.percent, "belief": 100 * (self.beliefs - 1)}
        for name in ("deficit", "mean_state", "volatility_state", "reform"):
            columns[name] = np.asarray(getattr(self, name))
        if self.model_name == "drift":
            columns["share_of_limit"] = self.median_deficit / self.largest_deficit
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


@quick_jit
def _drifting(params: DriftParams, settings: Settings, calendar: Array, uniforms: Array) -> Path:
    """Start on any rung, as the likelihood does, with the beliefs that suit that rung."""
    rung = (uniforms[0, 1] * RUNGS).astype(int)
    low = drift.reform_centre(params.lam, settings.theta, drift.ladder(params.lam, settings.theta))
    states = jnp.zeros((RUNGS, 2)).at[rung].set(0.5)
    outlook = drift_dynamics.DriftOutlook(states, low[rung], low[rung], calendar)
    policy = drift_dynamics.DriftPolicy()
    path = drift_dynamics.simulate_path(params, settings, outlook, policy, uniforms)._asdict()
    return Path(mean_state=path.pop("rung"), **path)


def simulate(model: Model | DriftModel, months: int, burn_in: int, seed: int) -> Simulation:
    """Simulate from a steady state, the lowest in the paper's model, and drop `burn_in` months."""
    months = require_count("months", months, 1, MOST_MONTHS)
    burn_in = require_count("burn_in", burn_in, 0, MOST_MONTHS)
    seed = require_count("seed", seed, 0, 2**63 - 1)
    rng, equilibria = np.random.default_rng(seed), []
    if isinstance(model, DriftModel):
        calendar = np.asarray((-1 - burn_in) % 12)  # so that the first month kept is a January
        uniforms = draw_uniforms(rng, burn_in + months + 1)
        whole = jax.device_get(_drifting(model.arrays, model.settings, calendar, uniforms))
    else:
        params, equilibria = model.arrays, find_equilibria(model).sce_fixed_m
        start = quick_jit(steady_states)(params.lam, params.deficit[-1], model.settings.theta)[0]
        whole = draw_path(model, float(start), burn_in + months, rng)
    path = Path(*(field[burn_in:] for field in whole))
    return Simulation(
        params=model.params,
        settings=model.settings,
        model_name="drift" if isinstance(model, DriftModel) else "paper",
        burn_in=burn_in,
        months=tuple(pd.period_range(FIRST_MONTH, periods=months, freq="M").astype(str)),
        percent=100 * (np.asarray(path.gross) - 1),
        beliefs=np.asarray(path.belief),
        deficit=np.asarray(path.deficit),
        median_deficit=np.asarray(path.level),
        mean_state=tuple(path.mean_state.tolist()),
        volatility_state=tuple(path.volatility_state.tolist()),
        reform=tuple(path.reform.tolist()),
        sce_fixed_m=equilibria,
        provenance=Provenance.of(seed=seed),
    )
