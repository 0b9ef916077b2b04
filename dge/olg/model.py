"""The overlapping-generations model as a plug-in: its checks, limits and advice."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dge.framework.plugin import Description, Outputs, Plugin, Problem, Scenario
from dge.olg import catalogue, description, diagnostics, kernels
from dge.olg.calibration import TARGETS, require_steady_state
from dge.solvers.packing import packed_problem
from estimation.errors import InputError

# With n = 4 * n_stages - 3 unknowns a quarter, memory grows as horizon * n^2 and the time of a
# Newton step as horizon * n^3. These allow about 3 GB, and 3 seconds a step.
_MOST_MEMORY = 25_000_000
_MOST_WORK = 2_500_000_000
_LONG_PLAN = 14  # From about here, a flat ending makes the Jacobian nearly singular.
_TO_SETTLE = 24  # Quarters that the paper's economy takes to come to rest after a refund.
_DATES = ("refund_start", "refund_installments", "debt_cap_period")


def _check_size(stages: int, horizon: int, shocked: bool) -> None:
    unknowns = 4 * stages - 3
    longest = _MOST_MEMORY // unknowns**2
    if shocked:
        longest = min(longest, _MOST_WORK // unknowns**3)
    if horizon > longest:
        raise InputError(
            f"With n_stages = {stages}, horizon can be at most {longest:,}, not {horizon:,}. "
            "Lower one of them."
        )


def _check_dates(settings: Mapping[str, Any]) -> None:
    horizon, bent = settings["horizon"], diagnostics.bent_quarters(settings)
    refunds = diagnostics.refund_quarters(settings)
    if refunds and refunds[-1] > horizon - bent:
        raise InputError(
            f"The last refund is in quarter {refunds[-1]}, so horizon = {horizon} is too short. "
            f"It must be at least {refunds[-1] + bent}; try {refunds[-1] + bent + _TO_SETTLE}."
        )
    if bent and horizon < (least := bent + max(settings["n_stages"], 4)):
        raise InputError(
            f"terminal = baseline bends the last {bent} quarters of the path. "
            f"Set horizon to at least {least}."
        )


class OverlappingGenerations(Plugin):
    """Mérette's (2000) economy of investors who reach indexed savings only through money."""

    name = "olg"
    title = "Brazil's 1990 asset seizure, with overlapping generations (Mérette 2000)"
    parameters = catalogue.PARAMETERS
    options = catalogue.OPTIONS
    calibrations = {"brazil": {}}
    experiments = catalogue.EXPERIMENTS

    def problem(self, scenario: Scenario) -> Problem:
        """Check that a steady state exists and that the dates fit, and pose the transition."""
        settings, values = scenario.settings, scenario.numeric_settings()
        shape = settings["n_stages"], settings["horizon"]
        shocked = any(settings[name] for name in kernels.SHOCKS)
        require_steady_state(settings["n_stages"], *(settings[name] for name in TARGETS))
        _check_dates(settings)
        _check_size(*shape, shocked)
        fixed: dict[str, Any] = {name: np.int64(settings[name]) for name in _DATES}
        fixed["ends_at_baseline"] = np.bool_(settings["terminal"] == "baseline")
        problem = packed_problem(kernels.transition, shape, values, fixed)
        if shocked:
            return problem
        # Derivatives with respect to a shock need the solver even here; a plain solve does not.
        at_rest = packed_problem(kernels.at_rest, shape, values, fixed)
        return dataclasses.replace(problem, tuned=at_rest.tuned)

    def describe(self, scenario: Scenario, outputs: Outputs) -> Description:
        """Say who gains and who loses, and what happens to inflation, output and debt."""
        return description.describe(scenario, outputs)

    def warnings(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Flag paths that do not settle, idle options and impossible values."""
        return diagnostics.warnings(scenario, outputs)

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose the impact and the end of a transition, or else the calibration."""
        if not any(scenario.settings[name] for name in kernels.SHOCKS):
            if not set(scenario.given) & set(kernels.SHOCKS):
                return ["beta", "savings0", "money0", "wage", "eta", "gov_capital"]
        end = diagnostics.last_quarter(scenario.settings)
        end = -1 if end == scenario.settings["horizon"] else end
        return [f"{name}[{t}]" for name in ("inflation", "gdp", "debt") for t in (1, end)]

    def advice(self, scenario: Scenario) -> str:
        """Point to the usual causes."""
        settings = scenario.settings
        if settings["rate_passthrough"] > 0:
            return (
                "A coupon that follows the market rate makes debt and interest feed each other: "
                "lower rate_passthrough. With the paper's parameters, collor has no path above "
                "about 0.15."
            )
        if settings["n_stages"] >= _LONG_PLAN and settings["terminal"] == "flat":
            return (
                "With plans this long, the flat ending is the usual cause: set terminal to "
                f"baseline, and horizon to {4 * settings['n_stages']} or more."
            )
        refunds = diagnostics.refund_quarters(settings)
        if refunds and (enough := refunds[-1] + _TO_SETTLE) > settings["horizon"]:
            return f"The refunds end close to the horizon: first raise horizon to {enough}."
        if max(settings["seize_money"], settings["seize_savings"]) > 0.3:
            return "With the paper's parameters, collor has no path for seizures above about 35%."
        return "If the worst period is near the horizon, another terminal may also help."


MODEL = OverlappingGenerations()
