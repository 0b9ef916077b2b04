"""The overlapping-generations model as a plug-in: its checks, limits and advice."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dge.advice import setting
from dge.framework.plugin import Outputs, Plugin, Problem, Scenario
from dge.olg import catalogue, description, diagnostics, kernels
from dge.olg.calibration import TARGETS, closed_forms, require_steady_state, rough_savings
from dge.olg.catalogue import SHOCKS, is_shocked
from dge.solvers.packing import packed_problem
from estimation.errors import InputError

# With n = 4 * n_stages - 3 unknowns a quarter, memory grows as horizon * n^2 and the time of a
# Newton step as horizon * n^3. These allow about 3 GB, 3 seconds a step, and 40 seconds a search.
_MOST_MEMORY = 25_000_000
_MOST_WORK_A_STEP = 2_500_000_000
_MOST_WORK = 20_000_000_000
_FEWEST_STEPS = 40  # A path that is found at once takes up to about half of these.
_STEPS_OF_A_FULL_SEARCH = 200
# Shares of the money stock that a seizure of savings takes out of circulation, through G1.
# Paths have been found up to about the first, whatever the number of stages.
_HARD_WITHDRAWAL, _EASY_WITHDRAWAL = 0.6, 0.15
_LONG_PLAN = 14  # From about here, a flat ending can make the Jacobian nearly singular.
_TO_SETTLE = 24  # Quarters that the paper's economy takes to come to rest after a refund.
_DATES = ("refund_start", "refund_installments", "debt_cap_period")


def _longest_horizon(settings: Mapping[str, Any]) -> int:
    unknowns = 4 * settings["n_stages"] - 3
    longest = min(_MOST_MEMORY // unknowns**2, catalogue.LONGEST_HORIZON)
    return int(min(longest, _MOST_WORK_A_STEP // unknowns**3) if is_shocked(settings) else longest)


def _affordable_steps(settings: Mapping[str, Any]) -> int:
    steps = _MOST_WORK // (settings["horizon"] * (4 * settings["n_stages"] - 3) ** 3)
    return int(settings.get("max_iterations", max(steps, _FEWEST_STEPS)))


def _check_horizon(settings: Mapping[str, Any]) -> None:
    stages, horizon, longest = settings["n_stages"], settings["horizon"], _longest_horizon(settings)
    if horizon > longest:
        raise InputError(
            f"With n_stages = {stages}, horizon can be at most {longest:,}, not {horizon:,}. "
            "Lower one of them."
        )
    bent, refunds = diagnostics.bent_quarters(settings), diagnostics.refund_quarters(settings)
    by_refunds = refunds[-1] + bent if refunds else 0
    if horizon >= (least := max(by_refunds, bent + max(stages, 4) if bent else 0)):
        return
    if least == by_refunds:
        cause, other_cure = f"The last refund is in quarter {refunds[-1]}", "refund sooner"
    else:
        cause = f"terminal = baseline bends the last {bent} quarters of the path"
        other_cure = f"use {setting(terminal='flat')}"
    cure = f": try {setting(horizon=min(max(least, by_refunds + _TO_SETTLE), longest))}"
    if least > longest:
        cure = f", but can be at most {longest:,}. Lower n_stages, or {other_cure}"
    raise InputError(
        f"{cause}, so horizon = {horizon} is too short. It must be at least {least}{cure}."
    )


def _withdrawal(settings: Mapping[str, Any]) -> float:
    """Give the share of the money stock that spending the seized savings would withdraw."""
    spent = settings["seize_savings"] * (1 - settings["frozen_share"])
    if not spent:
        return 0.0
    savings0 = rough_savings(settings["n_stages"], dict(settings))
    money0 = closed_forms(dict(settings))["money0"]
    return float(settings["monetized_share"] * spent * savings0 / money0)


def _smaller_seizure(settings: Mapping[str, Any], withdrawal: float) -> str:
    share = float(f"{settings['seize_savings'] * _EASY_WITHDRAWAL / withdrawal:.1g}")
    return (
        f"Investors with plans of {settings['n_stages']} quarters save so much that booking "
        f"{settings['seize_savings']:.3g} of it as revenue would withdraw {withdrawal:.0%} of the "
        f"money stock. Paths are seldom found beyond {_HARD_WITHDRAWAL:.0%}. Try "
        f"{setting(seize_savings=share)}, or lower n_stages."
    )


def _check_effort(settings: Mapping[str, Any]) -> None:
    """Refuse at once a search that would be both slow and all but hopeless."""
    if "max_iterations" in settings or _affordable_steps(settings) >= _STEPS_OF_A_FULL_SEARCH:
        return
    if (withdrawal := _withdrawal(settings)) > _HARD_WITHDRAWAL:
        raise InputError(
            f"{_smaller_seizure(settings, withdrawal)} At this size a full search takes minutes, "
            f"so it was not begun: to run it all the same, add {setting(max_iterations=1000)}."
        )


class OverlappingGenerations(Plugin):
    """Mérette's (2000) economy of investors who reach indexed savings only through money."""

    name = "olg"
    title = "Brazil's 1990 asset seizure, with overlapping generations (Mérette 2000)"
    parameters = catalogue.PARAMETERS
    options = catalogue.OPTIONS
    calibrations = {"brazil": {}}
    experiments = catalogue.EXPERIMENTS

    describe = staticmethod(description.describe)
    warnings = staticmethod(diagnostics.warnings)

    def problem(self, scenario: Scenario) -> Problem:
        """Check that a steady state exists and that the dates fit, and pose the transition."""
        settings, values = scenario.settings, scenario.numeric_settings()
        shape = settings["n_stages"], settings["horizon"]
        require_steady_state(settings["n_stages"], *(settings[name] for name in TARGETS))
        _check_horizon(settings)
        _check_effort(settings)
        fixed: dict[str, Any] = {name: np.int64(settings[name]) for name in _DATES}
        fixed["max_iterations"] = np.int64(_affordable_steps(settings))
        fixed["ends_at_baseline"] = np.bool_(settings["terminal"] == "baseline")
        problem = packed_problem(kernels.transition, shape, values, fixed)
        if is_shocked(settings):
            return problem
        # Derivatives with respect to a shock need the solver even here; a plain solve does not.
        at_rest = packed_problem(kernels.at_rest, shape, values, fixed)
        return dataclasses.replace(problem, tuned=at_rest.tuned)

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose the impact and the end of a transition, or else the calibration."""
        if not is_shocked(scenario.settings) and not set(scenario.given) & set(SHOCKS):
            return ["beta", "savings0", "money0", "wage", "eta", "gov_capital"]
        end = diagnostics.last_quarter(scenario.settings)
        end = -1 if end == scenario.settings["horizon"] else end
        return [f"{name}[{t}]" for name in ("inflation", "gdp", "debt") for t in (1, end)]

    def advice(self, scenario: Scenario) -> str:
        """Point to the likeliest cause, with settings that the checks above accept."""
        settings = scenario.settings
        stages, horizon, longest = (
            settings["n_stages"],
            settings["horizon"],
            _longest_horizon(settings),
        )
        refunds = diagnostics.refund_quarters(settings)
        if settings["rate_passthrough"] > 0:
            return (
                "A coupon that follows the market rate makes debt and interest feed each other: "
                "lower rate_passthrough."
            )
        if stages >= _LONG_PLAN and (withdrawal := _withdrawal(settings)) > _HARD_WITHDRAWAL:
            return _smaller_seizure(settings, withdrawal)
        if (steps := _affordable_steps(settings)) < _STEPS_OF_A_FULL_SEARCH:
            return (
                f"Try a smaller shock, or a longer search: {setting(max_iterations=steps + 1000)}."
            )
        if refunds and horizon < (enough := refunds[-1] + _TO_SETTLE) <= longest:
            return f"The refunds end close to the horizon: first try {setting(horizon=enough)}."
        if settings["terminal"] == "flat" and _LONG_PLAN <= stages <= longest / 4:
            ending = setting(terminal="baseline", horizon=max(horizon, 4 * stages))
            return f"With plans this long, the flat ending may be the cause: try {ending}."
        return ""


MODEL = OverlappingGenerations()
