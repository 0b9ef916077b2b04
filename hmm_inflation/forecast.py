"""The distribution of future inflation, as things stand and under reforms."""

import dataclasses
import functools
from typing import ClassVar

import jax
import numpy as np
import pandas as pd
from jax import Array

from estimation.errors import InputError, require_count, require_number
from estimation.results.records import Provenance
from estimation.runtime.jit import quick_jit, tuned_jit
from hmm_inflation.equilibria import escape_thresholds, largest_stable_deficit
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.history.prediction import QUANTILES
from hmm_inflation.model import dynamics
from hmm_inflation.model.checks import Model, checked_model
from hmm_inflation.model.dynamics import Outlook, Path, Policy
from hmm_inflation.model.inputs import Params, Settings, padded_sample
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import Observations
from hmm_inflation.simulate import draw_uniforms
from hmm_inflation.tables import PERCENTILES

LONGEST_HORIZON = 600
MOST_SIMULATED_MONTHS = 10_000_000
_PATHS_AT_ONCE = 1000
_POLICIES = {
    "no change": Policy(hold_mean_state=True),
    "fiscal reform": Policy(hold_mean_state=True, lowest_deficit=True),
    "cosmetic reform": Policy(hold_mean_state=True, cosmetic_reform=True),
    "credible reform": Policy(hold_mean_state=True, cosmetic_reform=True, reset_beliefs=True),
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class FanOptions:
    """How far and how many paths to simulate; `above` is in percent a month."""

    horizon: int = 24
    above: float = 50.0
    draws: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        require_count("horizon", self.horizon, 1, LONGEST_HORIZON)
        require_count(
            "draws", self.draws, 100, min(1_000_000, MOST_SIMULATED_MONTHS // self.horizon)
        )
        require_count("seed", self.seed, 0, 2**63 - 1)
        require_number("above", self.above, -100)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Fan:
    """Simulated inflation, month by month. Each probability is of "by that month".

    Attributes
    ----------
    percentiles : dict of ndarray
        Of inflation, in percent a month.
    escape_probability : ndarray
        Of an escape-provoking event (definition IV.5).
    belief_escape_probability : ndarray
        Of beliefs above the high equilibrium (definition IV.1).
    reform_probability : ndarray
        Of a cosmetic reform, besides any that the scenario imposes.
    above_probability : ndarray
        Of a month with inflation above the chosen level.
    """

    percentiles: dict[str, np.ndarray]
    escape_probability: np.ndarray
    belief_escape_probability: np.ndarray
    reform_probability: np.ndarray
    above_probability: np.ndarray


def _fan_table(fan: Fan, months: tuple[str, ...]) -> pd.DataFrame:
    names = [field.name for field in dataclasses.fields(Fan)[1:]]
    columns = fan.percentiles | {name: getattr(fan, name) for name in names}
    return pd.DataFrame(columns, pd.PeriodIndex(months, freq="M", name="month"))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Projection(ModelResult):
    data: Observations
    origin: str
    months: tuple[str, ...]
    above: float
    draws: int


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(_Projection, Fan):
    """Inflation after the last month, `origin`; see `Fan` for the fields."""

    result_type: ClassVar[str] = "hyperinflation.forecast"

    def headline(self) -> str:
        """Give the risks over the whole horizon."""
        return (
            f"{self.data.name}: forecast from {self.origin}, in % a month ({self.specification}).\n"
            f"Within {len(self.months)} months: escape-provoking event "
            f"{self.escape_probability[-1]:.1%}, beliefs escape "
            f"{self.belief_escape_probability[-1]:.1%}, a month above {self.above:g}% "
            f"{self.above_probability[-1]:.1%}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the percentiles and probabilities by month."""
        return {"forecast": _fan_table(self, self.months)}

    def _summary_tables(self) -> list[pd.DataFrame]:
        horizon = len(self.months)
        steps = sorted({h for h in (1, 3, 6, 12, 24, 60, horizon) if h <= horizon})
        return [self.tables()["forecast"].iloc[np.array(steps) - 1, : len(PERCENTILES)].round(2)]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stabilization(_Projection):
    """Inflation after the month `origin` under four policies, with the same shocks.

    Attributes
    ----------
    current_deficit, reform_deficit : float
        The median deficit of the likeliest mean state at `origin`, and after the fiscal reform.
    largest_steady_deficit : float
        The largest with a steady state when there are no shocks, (A1).
    largest_stable_deficit : float or None
        The largest with a stable self-confirming equilibrium, given the shocks.
    largest_safe_deficit : float or None
        The largest whose equilibrium also attracts the beliefs held at `origin`.
    """

    result_type: ClassVar[str] = "hyperinflation.stabilize"

    scenarios: dict[str, Fan]
    current_deficit: float
    reform_deficit: float
    largest_steady_deficit: float
    largest_stable_deficit: float | None
    largest_safe_deficit: float | None

    def headline(self) -> str:
        """Set the deficit beside the largest ones that can be sustained."""
        stable, safe = self.largest_stable_deficit, self.largest_safe_deficit
        limit = "With these shocks, no deficit leaves a stable equilibrium."
        if stable is not None:
            limit = f"The largest that leaves a stable equilibrium is {stable:.3g}"
            if safe is None:
                limit += ", but beliefs are already too high for any deficit to bring them back."
            elif safe < 0.999 * stable:
                limit += f", and the largest that brings present beliefs back to it is {safe:.3g}."
            else:
                limit += "."
        return (
            f"{self.data.name}: policies after {self.origin}, over {len(self.months)} months.\n"
            f"The median deficit is {self.current_deficit:.3g}, and the fiscal reform makes it "
            f"{self.reform_deficit:.3g}. {limit}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the policies side by side at the horizon, and each one by month."""
        rows = {
            name: {
                "median % in month 1": fan.percentiles["50%"][0],
                "median % at end": fan.percentiles["50%"][-1],
                "95th percentile": fan.percentiles["95%"][-1],
                "Pr(escape)": fan.escape_probability[-1],
                f"Pr(above {self.above:g}%)": fan.above_probability[-1],
            }
            for name, fan in self.scenarios.items()
        }
        paths = {name: _fan_table(fan, self.months) for name, fan in self.scenarios.items()}
        return {
            "policies": pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy"),
            "paths": pd.concat(paths, names=["policy"]),
        }


_outlook_after = quick_jit(dynamics.outlook_after)


@functools.partial(tuned_jit, remember=Path)
def _paths(
    params: Params, settings: Settings, outlook: Outlook, policy: Policy, uniforms: Array
) -> Path:
    return jax.vmap(lambda u: dynamics.simulate_path(params, settings, outlook, policy, u))(
        uniforms
    )


def _outlook(data: Observations, model: Model, position: int) -> Outlook:
    # Later months are cut off, so they cannot leak into the outlook.
    sample = padded_sample(data.gross[: position + 1], room_for=len(data.gross))
    return jax.device_get(
        _outlook_after(model.arrays, sample, model.settings, np.asarray(position))
    )


def _fan(model: Model, outlook: Outlook, policy: Policy, options: FanOptions) -> Fan:
    rng, thresholds = np.random.default_rng(options.seed), escape_thresholds(model)
    gross = np.empty((options.draws, options.horizon))
    counts = np.zeros((4, options.horizon))
    for first in range(0, options.draws, _PATHS_AT_ONCE):
        uniforms = draw_uniforms(rng, _PATHS_AT_ONCE, options.horizon + 1)
        batch = _paths(model.arrays, model.settings, outlook, policy, uniforms)
        path = Path(*(field[: options.draws - first] for field in jax.device_get(batch)))
        gross[first : first + _PATHS_AT_ONCE] = path.gross
        imposed = policy.cosmetic_reform & (np.arange(options.horizon) == 0)
        events = [
            ~path.reform & (path.gross >= thresholds[path.mean_state]),
            (path.belief > thresholds[path.mean_state]) & ~imposed,
            path.reform & ~imposed,
            100 * (path.gross - 1) > options.above,
        ]
        counts += np.logical_or.accumulate(events, axis=2).sum(axis=1)
    escape, belief_escape, reform, above = counts / options.draws
    percentiles = 100 * (np.quantile(gross, QUANTILES, axis=0) - 1)
    return Fan(
        percentiles=dict(zip(PERCENTILES, percentiles, strict=True)),
        escape_probability=escape,
        belief_escape_probability=belief_escape,
        reform_probability=reform,
        above_probability=above,
    )


def _common_fields(data: Observations, model: Model, position: int, options: FanOptions) -> dict:
    origin = data.months[position]
    return vars(model) | {
        "data": data,
        "origin": str(origin),
        "months": tuple(str(origin + step) for step in range(1, options.horizon + 1)),
        "above": float(options.above),
        "draws": int(options.draws),
        "warnings": data.notes,
        "provenance": Provenance.of(data.series, int(options.seed)),
    }


def forecast(data: Observations, model: Model, options: FanOptions) -> Forecast:
    """Simulate on from the last month, with the states moving as estimated."""
    last = len(data.percent) - 1
    fan = _fan(model, _outlook(data, model, last), Policy(), options)
    return Forecast(**_common_fields(data, model, last, options), **vars(fan))


def stabilize(
    data: Observations, model: Model, month: str | None, deficit: float | None, options: FanOptions
) -> Stabilization:
    """Compare policies adopted after `month`, knowing only the data up to then."""
    position = len(data.percent) - 1 if month is None else data.position(month, "month")
    if position == 0:
        raise InputError(f"The model conditions on {data.first}. Choose a later month.")
    outlook = _outlook(data, model, position)
    deficits = model.arrays.deficit
    state = int(outlook.states.reshape(model.states).sum(axis=1).argmax())
    reformed = model
    if deficit is not None:
        deficit = require_number("deficit", deficit, 0, 1)
        levels = {"deficit": [*np.maximum(deficits[:-1], deficit), deficit]}
        reformed = checked_model(model.params | vars(model.settings), levels)
    belief = float(outlook.beliefs[state if outlook.beliefs.size > 1 else 0])
    return Stabilization(
        **_common_fields(data, model, position, options),
        scenarios={
            name: _fan(reformed if policy.lowest_deficit else model, outlook, policy, options)
            for name, policy in _POLICIES.items()
        },
        current_deficit=float(deficits[state]),
        reform_deficit=float(reformed.arrays.deficit[-1]),
        largest_steady_deficit=float(largest_deficit(model.arrays.lam, model.settings.theta)),
        largest_stable_deficit=largest_stable_deficit(model),
        largest_safe_deficit=largest_stable_deficit(model, belief),
    )
