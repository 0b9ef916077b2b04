"""Project a system forward, freely or under conditions: the likeliest path, and random ones."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from bvar import conditioning
from bvar.conditioning import Conditions
from bvar.dynamics import Dynamics, held_dynamics
from bvar.fit.system import System, require_finite
from bvar.forecast import draws as uncertainty
from bvar.forecast.course import Course, describe_target, moves_every_target
from estimation import ranges
from estimation.conditions import Restrictions
from estimation.errors import InputError, require_count, unknown_name
from estimation.runtime.jit import quick_jit, tuned_jit

BAND_METHODS = ("full", "simple")

_LARGEST_MISS = 1e-7  # in residual standard deviations

_mean_path = quick_jit(conditioning.conditional_path)
_deviation = tuned_jit(conditioning.path_deviation)
_reach = quick_jit(conditioning.reach)


@tuned_jit
def _drawn_paths(
    dynamics: Dynamics, stages: tuple[Conditions, ...], shocks: Any, values: Any = None
) -> Any:
    """Meet the conditions in each draw; `values` gives each its own for the last stage."""

    def one(draw: tuple[Dynamics, Any, Any]) -> Any:
        own = stages if values is None else (*stages[:-1], stages[-1]._replace(values=draw[2]))
        return conditioning.conditional_path(draw[0], own, draw[1]).values

    # Conditions need LAPACK, and two vmapped LAPACK calls at once can deadlock XLA's CPU threads.
    draws = dynamics, shocks, values
    return jax.lax.map(one, draws) if stages else jax.vmap(one)(draws)


@tuned_jit
def _drawn_reach(dynamics: Dynamics, stages: tuple[Conditions, ...], shocks: Any) -> Any:
    return jax.lax.map(lambda d: conditioning.reach(d[0], stages, d[1]), (dynamics, shocks))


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


class Plan(NamedTuple):
    """A scenario with the parameters at their estimates."""

    dynamics: Dynamics
    stages: tuple[Conditions, ...]  # with the likeliest values for the ranges
    point: np.ndarray  # (H, n)
    shocks: np.ndarray  # (H, n)
    binding: np.ndarray  # (r, m) the combinations of the targets that the conditions pin down
    crowded: bool = False  # whether the allowed shocks cannot set every range's target at will

    @property
    def is_conditional(self) -> bool:
        """Whether the last stage is a user's conditions."""
        return bool(self.binding.shape[1])

    def deviation(self) -> np.ndarray:
        """Give the (H, n) standard deviations that are due to the shocks alone."""
        return np.asarray(_deviation(self.dynamics, self.stages))[-len(self.point) :]

    def futures(self, rng: np.random.Generator, size: int) -> tuple[Dynamics, np.ndarray]:
        """Draw shocks alone, in the form that `Sampler.futures` gives."""
        held = jax.tree.map(lambda a: np.broadcast_to(a, (size, *a.shape)), self.dynamics)
        return held, rng.standard_normal(held.intercepts.shape)


def free_plan(course: Course, states: np.ndarray, impact: np.ndarray) -> Plan:
    """Forecast without conditions."""
    dynamics = held_dynamics(states, impact, course.start)
    path = jax.device_get(_mean_path(dynamics, course.observed))
    require_finite("The forecast", path)
    point, shocks = (part[course.lead :] for part in path)
    return Plan(dynamics, course.observed, point, shocks, np.zeros((0, 0)))


def conditional_plan(
    system: System,
    course: Course,
    dynamics: Dynamics,
    wanted: Restrictions,
    shocks: Sequence[int],
    shock_names: Sequence[str],
) -> Plan:
    """Meet the conditions with the smallest values of these shocks, or say why that fails."""
    imposed = course.imposing(wanted, shocks)
    free, responses = jax.device_get(_reach(dynamics, (*course.observed, imposed)))
    require_finite("The forecast", (free, responses))
    binding = np.eye(len(wanted.values), len(wanted))
    if not moves_every_target(wanted, imposed.allowed, responses, system.names, shock_names):
        if not (found := _least_change(wanted, imposed.allowed, free, responses)):
            raise InputError(
                f"The conditions cannot be met: no {' and '.join(shock_names[i] for i in shocks)} "
                "shocks keep the path in all the ranges. Allow more shocks, or widen a range."
            )
        path = jax.device_get(_mean_path(dynamics, course.observed, found[0]))
        point, needed = (part[course.lead :] for part in path)
        binding = np.vstack([binding, wanted.limits[found[1]]])
        return Plan(dynamics, (*course.observed, imposed), point, needed, binding, crowded=True)
    if wanted.has_ranges:
        values, binds = ranges.likeliest(wanted, free, responses[:, imposed.allowed > 0])
        imposed, binding = (
            imposed._replace(values=values),
            np.vstack([binding, wanted.limits[binds]]),
        )
    stages = (*course.observed, imposed)
    point, needed = (part[course.lead :] for part in jax.device_get(_mean_path(dynamics, stages)))
    misses = np.abs(wanted.measure(point) - imposed.values)
    met = misses <= _LARGEST_MISS * (system.design.scale[imposed.variables] + abs(imposed.values))
    if not met.all():
        raise InputError(
            f"The condition on {describe_target(wanted, met.argmin(), system.names)} cannot be "
            "met: each shock must undo the later effects of the one before, and they grow "
            "without limit. Allow more shocks, or set conditions on fewer steps."
        )
    require_finite("The forecast", (point, needed))
    return Plan(dynamics, stages, point, needed, binding)


def require_affordable(plans: Sequence[Plan], states: int, draws: int) -> None:
    """Refuse a simulation of these scenarios that is too large."""
    cells, conditions = _sizes(plans)
    operations = len(plans) * cells * (conditions + 20) * (states + conditions)
    uncertainty.require_affordable(draws, len(plans) * cells, operations)


def _sizes(plans: Sequence[Plan]) -> tuple[int, int]:
    return plans[-1].dynamics.intercepts.size, sum(len(stage.values) for stage in plans[-1].stages)


def simulate(
    plans: Sequence[Plan],
    wanted: Restrictions | None,
    futures: Callable[[int], tuple[Dynamics, np.ndarray]],
    draws: int,
    seed: int,
) -> list[np.ndarray]:
    """Run each scenario on the same `futures`, and give its (draws, H, n) paths."""
    rng = np.random.default_rng([seed, 1])

    def draw(size: int) -> np.ndarray:
        dynamics, shocks = jax.device_put(futures(size))
        paths = []
        for plan in plans:
            values = None
            if wanted and plan.crowded:
                paths.append(_nudged_paths(wanted, dynamics, plan.stages, shocks, rng))
                continue
            if wanted and wanted.has_ranges and plan.is_conditional:
                values = _within_ranges(wanted, dynamics, plan.stages, shocks, rng)
            paths.append(_drawn_paths(dynamics, plan.stages, shocks, values))
        return np.stack(paths, axis=1)

    cells, conditions = _sizes(plans)
    states = plans[0].dynamics.window.size + 2
    paths = uncertainty.in_batches(draw, draws, cells * (states + conditions))
    return list(paths[:, :, -len(plans[0].point) :].swapaxes(0, 1))


def _within_ranges(
    wanted: Restrictions, dynamics: Dynamics, stages: tuple[Conditions, ...], shocks: Any, rng: Any
) -> np.ndarray:
    """Give each draw values for the targets, from its own distribution cut to the ranges."""
    targets, responses = jax.device_get(_drawn_reach(dynamics, stages, shocks))
    require_finite("The forecast", (targets, responses))
    allowed = stages[-1].allowed > 0
    loadings, own = responses[:, :, allowed], np.asarray(shocks)[:, allowed]
    means = targets - (loadings @ own[..., None])[..., 0]
    return ranges.drawn(wanted, means, loadings, own, stages[-1].values, rng)


def _least_change(
    wanted: Restrictions, allowed: np.ndarray, targets: np.ndarray, responses: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Give the (H, n) change in the allowed shocks that meets the conditions, and what binds."""
    if not (found := ranges.smallest_shocks(wanted, targets, responses[:, allowed > 0])):
        return None
    change = np.zeros(allowed.shape)
    change[allowed > 0] = found[0]
    return change, found[1]


def _nudged_paths(
    wanted: Restrictions, dynamics: Dynamics, stages: tuple[Conditions, ...], shocks: Any, rng: Any
) -> np.ndarray:
    """Move each draw into the ranges by the least change. One that cannot be is replaced."""
    reached = jax.device_get(_drawn_reach(dynamics, stages, shocks))
    require_finite("The forecast", reached)
    found = [_least_change(wanted, stages[-1].allowed, *one) for one in zip(*reached, strict=True)]
    met = np.array([one is not None for one in found])
    if met.mean() < 0.5:
        raise InputError(
            "The conditions can be met if nothing else happens, but in most draws the allowed "
            "shocks cannot offset the others. Allow more shocks, or widen a range."
        )
    moved = np.array(shocks)
    moved[met] += [one[0] for one in found if one]
    paths = np.asarray(_drawn_paths(dynamics, stages[:-1], moved))
    return paths[np.where(met, np.arange(len(met)), rng.choice(np.flatnonzero(met), len(met)))]
