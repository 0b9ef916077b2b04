"""Compute scenario A, B if there are conditions, and C if they are met by chosen shocks."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc

from bvar.fit.system import System, require_finite
from bvar.forecast import draws as uncertainty
from bvar.forecast import plausibility, projection
from bvar.forecast.course import Course, course_of, read_future
from bvar.forecast.projection import Outlook, Plan
from bvar.forecast.result import IMPLAUSIBLE, Forecast, Scenario
from bvar.identification.rotations import Identification, identify
from estimation.conditions import Restrictions, Written
from estimation.errors import InputError

_RECENT_ROWS = 24
_UNINFORMATIVE = 5  # times the width of the free forecast's band


def forecast(
    system: System,
    outlook: Outlook,
    *,
    conditions: Written = None,
    via: Any = None,
    exog: Written = None,
    signs: Any = None,
    variants: Sequence[System] = (),
) -> Forecast:
    """Forecast. With `variants`, the bands pool the draws of those systems instead."""
    wanted, future_exog = read_future(system, outlook.horizon, conditions, exog)
    course, known = course_of(system, future_exog), system.posterior()
    identified = identify(system, known, signs, outlook.seed)
    chosen = [] if via is None else identified.positions(via)
    if (chosen or identified.signs) and not wanted:
        what = "via names" if chosen else "Sign restrictions identify"
        raise InputError(f"{what} the shocks that meet the conditions, but there is no condition.")
    plans = [projection.free_plan(course, known.states.mean, identified.impact)]
    for shocks in filter(None, [range(len(system.names)), chosen] if wanted else []):
        dynamics, names = plans[0].dynamics, identified.names
        plans.append(projection.conditional_plan(system, course, dynamics, wanted, shocks, names))

    drawn = _draws(variants or [system], known, course, identified, plans, wanted, outlook)
    via_names = tuple(identified.names[shock] for shock in chosen)
    descriptions = [
        "no conditions",
        "conditions met by all shocks",
        f"conditions met by {' and '.join(via_names)} shocks alone",
    ]
    p_values, warnings = _p_values(plans, wanted, drawn[0] if outlook.bands == "full" else None)
    if course.lead:
        warnings.append(
            "The forecast needs values that are missing or left out at the end of the sample. "
            "They are inferred from the values observed around them."
        )
    rows = len(system.values)
    periods = system.calendar.labels(range(rows, rows + outlook.horizon))
    scenarios = {}
    for index, (key, plan) in enumerate(zip("ABC", plans, strict=False)):
        point, median, bands = _summarised(system, plan, drawn[index], wanted, outlook)
        lower, upper = (bands[edge] for edge in uncertainty.band_keys(outlook.levels[-1]))
        runaway = uncertainty.runaway(upper - lower, system.values)
        if not index:
            free_width = np.where(runaway, np.inf, upper - lower)
        warnings += _scenario_warnings(key, plan, p_values[index], (upper - lower) / free_width)
        if runaway.any():
            warnings.append(_runaway_warning(system, key * bool(wanted), runaway, periods))
            if system.design.is_robust:
                bands = {k: np.where(runaway, np.nan, edge) for k, edge in bands.items()}
                median = np.where(runaway, np.nan, median)
        scenarios[key] = Scenario(
            description=descriptions[index],
            point=system.by_name(point),
            median=system.by_name(median),
            bands={
                name: {k: np.array(edge[:, i]) for k, edge in bands.items()}
                for i, name in enumerate(system.names)
            },
            usable_steps=int((~runaway.any(axis=1)).sum()),
            shocks=dict(zip(identified.names, plan.shocks.T + 0.0, strict=False)),
            shock_sum_of_squares=float((plan.shocks**2).sum()),
            p_value=p_values[index],
        )

    asked, recent = scenarios[key], range(max(0, rows - _RECENT_ROWS), rows)
    is_random = drawn[-1] is not None
    return Forecast(
        model=system.model,
        periods=periods,
        frequency=system.calendar.frequency,
        point=asked.point,
        bands=asked.bands,
        shocks=asked.shocks,
        shock_sum_of_squares=asked.shock_sum_of_squares,
        p_value=asked.p_value,
        conditions={k: v for k, v in system.by_name(wanted.points).items() if np.isfinite(v).any()},
        other_conditions=wanted.descriptions,
        exog=dict(zip(system.exog, np.array(future_exog.T), strict=True)),
        via=via_names,
        identification=identified.record(),
        scenarios=scenarios,
        band_method=outlook.bands,
        levels=tuple(outlook.levels),
        draws=outlook.draws if is_random else None,
        recent_periods=system.calendar.labels(recent),
        recent=system.by_name(system.values[recent.start :]),
        warnings=(*system.warnings, *identified.warnings, *warnings),
        provenance=system.provenance(outlook.seed if is_random or identified.signs else None),
    )


def _draws(
    systems: Sequence[System],
    known: Any,
    course: Course,
    identified: Identification,
    plans: list[Plan],
    wanted: Restrictions,
    outlook: Outlook,
) -> list[Any]:
    """Give each scenario's (draws, H, n) paths, or None where the bands are exactly normal."""
    if outlook.bands == "simple" and not wanted.has_ranges:
        return [None] * len(plans)
    projection.require_affordable(plans, known.states.mean.shape[1], outlook.draws)
    if outlook.bands == "simple":
        shocks = functools.partial(plans[0].futures, np.random.default_rng(outlook.seed))
        return [None, *projection.simulate(plans[1:], wanted, shocks, outlook.draws, outlook.seed)]

    count = len(systems)
    each = outlook.draws if count == 1 else 2 * math.ceil(outlook.draws / count / 2)
    # Only C depends on the rotation, so A and B do without the draws that the signs select.
    rotated = plans[2:] if identified.signs else []
    if rotated:
        identified.require_affordable(outlook.draws)
    parts = []
    for index, system in enumerate(systems):
        seed = outlook.seed * count + index
        sampler = uncertainty.Sampler(known if count == 1 else system.posterior(), seed)
        futures = functools.partial(sampler.futures, course.start)
        paths = projection.simulate(plans[: len(plans) - len(rotated)], wanted, futures, each, seed)
        if rotated:
            futures = functools.partial(futures, select=identified.selector(seed))
            paths += projection.simulate(rotated, wanted, futures, each, seed)
        parts.append(paths)
    pooled = np.concatenate(parts, axis=1)
    return list(uncertainty.tamed(pooled) if systems[0].design.is_robust else pooled)


def _summarised(
    system: System, plan: Plan, paths: np.ndarray | None, wanted: Restrictions, outlook: Outlook
) -> tuple[np.ndarray, np.ndarray, uncertainty.Bands]:
    """Give the point, the median and the bands, with imposed values free of rounding."""
    if paths is None:
        median = plan.point
        bands = uncertainty.normal_bands(plan.point, plan.deviation(), outlook.levels)
    else:
        median = uncertainty.median(paths)
        bands = uncertainty.quantile_bands(paths, outlook.levels)
    require_finite("The forecast", bands)
    imposed = ~np.isnan(wanted.points) & plan.is_conditional

    def exact(path: np.ndarray) -> np.ndarray:
        return np.where(imposed, wanted.points, path)

    return exact(plan.point), exact(median), {key: exact(edge) for key, edge in bands.items()}


def _p_values(
    plans: list[Plan], wanted: Restrictions, free: np.ndarray | None
) -> tuple[list[float | None], list[str]]:
    """Judge each scenario against the `free` draws, or by the chi-square if there are none."""
    squares = [float((plan.shocks**2).sum()) for plan in plans]
    found: list[float | None] = [None]
    warnings = []
    if free is not None and len(free) < plausibility.DRAWS_PER_CONDITION * len(wanted):
        warnings.append(
            f"{len(free):,} draws are too few to judge {len(wanted)} conditions, so the p-value "
            "takes the parameters as known, and may disagree with the bands. Use more draws."
        )
        free = None
    for plan, square in zip(plans[1:], squares[1:], strict=True):
        binding = plans[1].binding
        if not len(binding):
            found.append(1.0)
        elif free is None:
            found.append(float(chdtrc(len(plan.binding), square)))
        else:
            values = binding @ plans[1].stages[-1].values
            inflation = square / squares[1] if squares[1] > 1e-20 else 1.0
            found.append(plausibility.p_value(wanted.measure(free) @ binding.T, values, inflation))
    return found, warnings


def _scenario_warnings(key: str, plan: Plan, p: float | None, widening: np.ndarray) -> list[str]:
    warnings = []
    if p is not None and p < IMPLAUSIBLE:
        warnings.append(
            f"Scenario {key} needs shocks of up to {np.abs(plan.shocks).max():.3g} standard "
            "deviations. People would notice such a change of regime, and the estimated relations "
            "may not hold."
        )
    if (ratio := widening.max()) > _UNINFORMATIVE:
        times = f"up to {ratio:,.0f}" if ratio < 1000 else "over 1,000"
        warnings.append(
            f"Scenario {key}'s bands are {times} times as wide as A's: the allowed "
            "shocks have a weak or uncertain hold on the conditioned variables, and must "
            "offset all other shocks too. Allow more shocks; simple bands show how much of "
            "the width is left when the parameters are taken as known."
        )
    return warnings


def _runaway_warning(system: System, key: str, runaway: np.ndarray, periods: Sequence[str]) -> str:
    step = int(runaway.any(axis=1).argmax())
    names = ", ".join(np.array(system.names)[runaway.any(axis=0)])
    return uncertainty.runaway_warning(
        f"{f'In scenario {key}, the' if key else 'The'} bands of {names}",
        f"step {step + 1} ({periods[step]})",
        withheld=system.design.is_robust,
        other_cure=", or allow more shocks" * (key == "C"),
    )
