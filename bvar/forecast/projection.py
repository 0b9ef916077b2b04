"""Project a system forward under several sets of conditions, with bands."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from bvar import conditioning
from bvar.conditioning import Conditions
from bvar.dynamics import Dynamics, held_dynamics
from bvar.fit.system import System, require_finite
from bvar.forecast import draws as uncertainty
from bvar.forecast.conditions import as_conditions, require_reachable
from bvar.sample import complete_runs
from estimation.errors import InputError, require_count, unknown_name
from estimation.runtime.jit import quick_jit, tuned_jit

BAND_METHODS = ("full", "simple")

_LONGEST_LEAD = 60
_LARGEST_MISS = 1e-7  # in residual standard deviations

_mean_path = quick_jit(conditioning.conditional_path)
_deviation = tuned_jit(conditioning.path_deviation)
_reach = quick_jit(conditioning.reach)


@tuned_jit
def _drawn_paths(dynamics: Dynamics, stages: tuple[Conditions, ...], shocks: Any) -> Any:
    def one(draw: tuple[Dynamics, Any]) -> Any:
        return conditioning.conditional_path(draw[0], stages, draw[1]).values

    # Conditions need LAPACK, and two vmapped LAPACK calls at once can deadlock XLA's CPU threads.
    return jax.lax.map(one, (dynamics, shocks)) if stages else jax.vmap(one)((dynamics, shocks))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outlook:
    """How far to look ahead, and how to make the bands."""

    horizon: int
    bands: str
    levels: Sequence[float]
    draws: int
    seed: int

    def __post_init__(self) -> None:
        if self.bands not in BAND_METHODS:
            raise unknown_name("kind of bands", self.bands, BAND_METHODS)
        draws, seed = uncertainty.checked_draws(self.draws, self.seed)
        checked = {
            "horizon": require_count("horizon", self.horizon, 1, uncertainty.LONGEST_HORIZON),
            "levels": uncertainty.checked_levels(self.levels),
            "draws": draws,
            "seed": seed,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class Projection(NamedTuple):
    """One scenario; every array is (horizon, n)."""

    point: np.ndarray
    shocks: np.ndarray
    bands: uncertainty.Bands


def incomplete_rows(system: System) -> int:
    """Count the rows since the last p complete ones, which a forecast must first pass through."""
    return int(complete_runs(system.values, system.lags)[::-1].argmax())


def project(
    system: System,
    known: Any,
    outlook: Outlook,
    wanted: np.ndarray | None = None,
    shock_sets: Sequence[Sequence[int]] = (),
) -> list[Projection]:
    """Forecast freely, and then meet the `wanted` values with each set of shocks in turn.

    `known` is the posterior in the last row. If the sample's last rows have gaps, the path
    starts before them, and their observed values are conditions that all shocks may meet.
    """
    lead, count = incomplete_rows(system), len(system.names)
    if lead > _LONGEST_LEAD:
        raise InputError(
            f"The data have gaps all through their last {lead} rows. End the sample at "
            f"{system.calendar.label(system.last - lead)}, or leave the incomplete series out."
        )
    steps = np.arange(1 - lead, outlook.horizon + 1)
    future = np.outer(steps > 0, np.ones(count, bool))
    cells = np.full(future.shape, np.nan)
    cells[:lead] = system.values[len(system.values) - lead :]
    observed = (as_conditions(cells, ~future),) if lead else ()
    cells[:lead], cells[lead:] = np.nan, np.nan if wanted is None else wanted
    imposed = [as_conditions(cells, future & np.isin(range(count), via)) for via in shock_sets]
    scenarios = [observed, *((*observed, conditions) for conditions in imposed)]

    window = system.window(system.last - lead)
    dynamics = held_dynamics(known.states.mean, np.linalg.cholesky(known.sigma), window, steps)
    means = [_checked_mean(system, dynamics, stages, lead) for stages in scenarios]
    if outlook.bands == "simple":
        bands = [
            uncertainty.normal_bands(
                mean.values, np.asarray(_deviation(dynamics, s)), outlook.levels
            )
            for mean, s in zip(means, scenarios, strict=True)
        ]
    else:
        bands = _simulated_bands(known, window, steps, scenarios, outlook)
    require_finite("The forecast", bands)

    def finished(path: np.ndarray, is_conditional: bool) -> np.ndarray:
        return np.where(is_conditional & ~np.isnan(cells), cells, path)[lead:]

    return [
        Projection(
            point=finished(mean.values, index > 0),
            shocks=mean.shocks[lead:] + 0.0,
            bands={key: finished(edge, index > 0) for key, edge in edges.items()},
        )
        for index, (mean, edges) in enumerate(zip(means, bands, strict=True))
    ]


def _checked_mean(
    system: System, dynamics: Dynamics, stages: tuple[Conditions, ...], lead: int
) -> Any:
    path = jax.device_get(_mean_path(dynamics, stages))
    if not stages or not stages[-1].allowed[-1].any():
        require_finite("The forecast", path)
        return path
    imposed = stages[-1]
    responses = np.asarray(_reach(dynamics, imposed))
    require_finite("The forecast", responses)
    require_reachable(imposed, responses, system.names, lead)
    misses = np.abs(path.values[imposed.steps, imposed.variables] - imposed.values)
    met = misses <= _LARGEST_MISS * (system.design.scale[imposed.variables] + abs(imposed.values))
    if not met.all():
        first = met.argmin()
        raise InputError(
            f"The condition on {system.names[imposed.variables[first]]} at step "
            f"{imposed.steps[first] - lead + 1} cannot be met: each shock must undo the later "
            "effects of the one before, and they grow without limit. Allow more shocks, or "
            "set conditions on fewer steps."
        )
    require_finite("The forecast", path)
    return path


def _simulated_bands(
    known: Any,
    window: np.ndarray,
    steps: np.ndarray,
    scenarios: list[tuple[Conditions, ...]],
    outlook: Outlook,
) -> list[uncertainty.Bands]:
    """Run every scenario on the same draws of parameters, drift and shocks."""
    count, states = known.states.mean.shape
    cells = len(steps) * count
    conditions = sum(len(stage.values) for stage in scenarios[-1])
    operations = len(scenarios) * cells * (conditions + 20) * (states + conditions)
    uncertainty.require_affordable(outlook.draws, len(scenarios) * cells, operations)
    sampler = uncertainty.Sampler(known, outlook.seed)

    def draw(size: int) -> np.ndarray:
        dynamics, shocks = jax.device_put(sampler.futures(size, window, steps))
        return np.stack([_drawn_paths(dynamics, s, shocks) for s in scenarios], axis=1)

    paths = uncertainty.in_batches(draw, outlook.draws, cells * (states + conditions))
    return [uncertainty.quantile_bands(paths[:, i], outlook.levels) for i in range(len(scenarios))]
