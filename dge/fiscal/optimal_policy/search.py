"""The mix and timing of instruments that reaches a debt target with the highest welfare."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dge.advice import setting
from dge.analysis.sensitivity import title_of
from dge.fiscal.catalogue import PARAMETERS, kind_of
from dge.fiscal.diagnostics import warnings
from dge.fiscal.equations import INSTRUMENTS, TAXES
from dge.fiscal.optimal_policy.kernels import PATHS, SCALARS, under_policy
from dge.fiscal.optimal_policy.result import OptimalPolicy
from dge.framework.plugin import Outputs, Scenario
from dge.framework.scenario import with_settings
from dge.framework.solution import checked_outputs, provenance_of
from estimation.caller import Progress, option
from estimation.errors import (
    ConvergenceError,
    InputError,
    LastroError,
    require_count,
    unknown_name,
)
from estimation.runtime.jit import quick_jit
from estimation.runtime.workers import run_tasks
from estimation.sensitivity.optimum import FEASIBLE, Optimum, maximise
from estimation.sensitivity.sobol import checked_range

PAPERS_FIVE = ("tau_l", "tau_c", "tau_k", "gc", "gi")
MOST_PHASES = 40
LONGEST_HORIZON = 2000
_DEFAULT_REACH = 0.01  # of baseline output
_SAME_WELFARE = 1e-4
_CHECKED_AS = {"gc": "gc_y", "gi": "gi_y", "gtr": "gtr_y_data"}


class _Levels(NamedTuple):
    values: Any


def _all_levels(horizon: int, point: Any, settings: Any) -> _Levels:
    return _Levels(under_policy(horizon, point, settings))


_levels = quick_jit(_all_levels, remember=_Levels, static_argnums=(0,))


def _search(horizon: int, basis: np.ndarray, bounds: np.ndarray, job: tuple) -> Optimum:
    settings, start = job
    rows = np.arange(SCALARS)
    return maximise(under_policy, horizon, settings, rows, basis, bounds, start)


def _chosen(instruments: Any) -> dict[str, tuple[float, float] | None]:
    """Read names, or names with bounds; by default, the paper's five."""
    instruments = PAPERS_FIVE if instruments is None else instruments
    instruments = [instruments] if isinstance(instruments, str) else instruments
    if isinstance(instruments, list | tuple):
        instruments = dict.fromkeys(map(str, instruments))
    if not isinstance(instruments, Mapping) or not instruments:
        raise InputError("instruments takes names, or bounds by name: {'tau_c': (0.15, 0.25)}.")
    chosen = {}
    for name, ends in instruments.items():
        if name not in INSTRUMENTS:
            raise unknown_name("instrument", name, INSTRUMENTS)
        chosen[name] = None if ends is None else checked_range(name, ends)
        for end in chosen[name] or ():
            PARAMETERS[_CHECKED_AS.get(name, str(name))].check(name, end)
    return chosen


def _alone(scenario: Scenario, name: str) -> Outputs | None:
    try:
        return checked_outputs(with_settings(scenario, {"adjust": name}))
    except LastroError:
        return None


def _by_transfers(scenario: Scenario) -> tuple[dict[str, Any], dict[str, float]]:
    """Give the kernel's settings and the baseline, which no choice of instrument changes."""
    if scenario.model.name != "fiscal" or kind_of(scenario.settings) != "consolidation":
        raise InputError(
            "Optimal policy is for the fiscal model's consolidation. Name the model fiscal and "
            f"the experiment consolidation, with a target such as {setting(cut=0.2)}."
        )
    require_count("horizon, for optimal policy,", scenario.settings["horizon"], 5, LONGEST_HORIZON)
    shocks = {f"shocks.{name}": 0.0 for name in INSTRUMENTS}
    at_rest = with_settings(scenario, shocks | {"adjust": "gtr", "cut": 0.0})
    problem = at_rest.problem()
    settings = problem.fixed | problem.values | scenario.numeric_settings()
    return settings, {n: float(v) for n, v in checked_outputs(at_rest).baseline.items()}


def _require_optimum(found: Optimum) -> None:
    if found.converged:
        return
    if not np.isfinite(found.miss):
        raise ConvergenceError(
            "The model has no solution where the search began. Narrow the bounds."
        )
    if found.miss > FEASIBLE:
        worst = int(np.abs(found.outputs[1:]).argmax())
        when, gap = ("up to", "after")[worst], 100 * found.outputs[1 + worst]
        raise ConvergenceError(
            f"No policy within the bounds reaches the debt target: the nearest leaves a "
            f"{'surplus' if gap > 0 else 'deficit'} of {abs(gap):.3g}% of output a year {when} "
            "the deadline. Widen the bounds, add instruments or years, or lower cut."
        )
    raise ConvergenceError(
        f"The search stopped after {int(found.solves):,} solves with welfare still rising "
        f"(zeta = {found.outputs[0]:.6g}). Try narrower bounds, or {option('phases', 2)}."
    )


def _before(settings: Mapping[str, Any], base: dict[str, float]) -> tuple[np.ndarray, ...]:
    """Give each instrument's unit, its value after any shock, and what 1% of output moves it."""
    labour_share = 1 - settings["alpha_k"] - settings["alpha_g"]
    tax_bases = {"tau_c": base["c_y"], "tau_l": labour_share, "tau_k": settings["alpha_k"]}
    units = np.array([1.0 if name in TAXES else base["y"] for name in INSTRUMENTS])
    per_output = np.array([1 / tax_bases.get(name, 1.0) for name in INSTRUMENTS])
    shocks = np.array([settings[f"shocks.{name}"] for name in INSTRUMENTS])
    levels = np.array([base[name] for name in INSTRUMENTS]) / units + shocks * per_output
    return units, levels, _DEFAULT_REACH * per_output


def _default_bounds(name: str, level: float, reach: float, alone: Any) -> tuple[float, float]:
    """Allow 1% of output either way, and whatever the instrument needs to do it all."""
    floor = level - reach if name in TAXES or level < 0 else max(level - reach, level / 2)
    needs_negative_spending = name in ("gc", "gi") and min(alone, default=0) < 0
    needed = [floor, level + reach, *(() if needs_negative_spending else alone)]
    return float(min(needed)), float(max(needed))


def optimal_policy(
    scenario: Scenario, instruments: Any, phases: int | None, progress: Progress | None = None
) -> OptimalPolicy:
    """Choose each instrument's value in each phase, and a lasting one after the deadline."""
    chosen, s = _chosen(instruments), scenario.settings
    settings, base = _by_transfers(scenario)
    horizon, most = s["horizon"], min(s["years"], MOST_PHASES)
    count = min(most, 10) if phases is None else require_count("phases", phases, 1, most)
    begins = s["start"] + np.arange(count + 1) * s["years"] // count
    in_phase = np.searchsorted(begins, np.arange(horizon), "right")[:, None] == range(1, count + 2)
    units, levels, reaches = _before(s, base)
    alone = {name: _alone(scenario, name) for name in dict.fromkeys([*PAPERS_FIVE, *chosen])}

    # Every instrument has a value in every phase. One that is not chosen has no room to move.
    unchanged = np.repeat(levels[:, None], count + 1, axis=1)
    limits, bounds, starts = np.stack([unchanged, unchanged]), {}, [(-np.inf, unchanged)]
    for i, name in enumerate(INSTRUMENTS):
        if name not in chosen:
            continue
        own = [] if (single := alone[name]) is None else single.paths[name][begins] / units[i]
        low, high = bounds[name] = chosen[name] or _default_bounds(name, levels[i], reaches[i], own)
        limits[:, i] = [[low], [high]]
        if single is not None and low <= min(own) and max(own) <= high:
            start = np.where(np.arange(len(levels))[:, None] == i, own, unchanged)
            starts.append((float(single.scalars["zeta"]), start))

    # No change and the best single instrument are the starts. The first job has no debt target.
    jobs = [(settings | {"cut": np.float64(0)}, unchanged.ravel()), (settings, unchanged.ravel())]
    jobs += [(settings, max(starts, key=lambda pair: pair[0])[1].ravel())] * (len(starts) > 1)
    basis, ends = np.kron(np.diag(units), in_phase), []
    for arrays in run_tasks(_search, (horizon, basis, limits.reshape(2, -1)), jobs):
        ends.append(Optimum(*arrays))
        if progress:
            progress(len(ends), len(jobs))
    best = max(ends[1:], key=lambda end: (end.converged, end.outputs[0] * end.converged, -end.miss))
    _require_optimum(best)

    flat = np.array(_levels(horizon, basis @ best.point, settings).values)
    paths = dict(zip(PATHS, flat[SCALARS:].reshape(-1, horizon), strict=True))
    values = dict(zip(INSTRUMENTS, best.point.reshape(unchanged.shape), strict=True))
    rivals = [end.outputs[0] for end in ends[1:] if end.converged]
    doubts = warnings(scenario, Outputs._make([base, base, paths, {}, None]))
    if np.ptp(rivals) > _SAME_WELFARE:
        doubts.append(
            f"The two starts ended at different optima, with zeta of {rivals[0]:.4g} and "
            f"{rivals[1]:.4g}, so there may be a better one still."
        )
    return OptimalPolicy(
        title=title_of(scenario),
        settings={name: value for name, value in s.items() if name != "adjust"},
        zeta=float(flat[0]),
        zeta_without_cut=float(ends[0].outputs[0]) if ends[0].converged else None,
        single_instrument={
            n: None if o is None else float(o.scalars["zeta"]) for n, o in alone.items()
        },
        phases=tuple(begins.tolist()),
        policy={name: values[name] for name in bounds},
        before={
            n: float(level) for n, level in zip(INSTRUMENTS, levels, strict=True) if n in bounds
        },
        bounds=bounds,
        paths=paths,
        baseline=base,
        solver={
            "converged": True,
            "solves": int(sum(end.solves for end in ends)),
            "residual": float(np.abs(flat[1:SCALARS]).max()),
        },
        warnings=tuple(doubts),
        provenance=provenance_of(scenario),
    )
