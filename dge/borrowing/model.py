"""The foreign-borrowing model as a plug-in: its checks, and the problem that it poses."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dge.borrowing import catalogue, description, diagnostics
from dge.borrowing.kernels import Kernel
from dge.borrowing.tables import check_tables
from dge.framework.plugin import Outputs, Plugin, Problem, Scenario
from estimation.errors import InputError

_SCHEDULE_ROUNDING = 0.002


def _check_settings(settings: Mapping[str, Any], sectors: int) -> None:
    for name in ("initial_repayment", "repayment"):
        if abs((total := np.sum(settings[name])) - 1) > _SCHEDULE_ROUNDING:
            raise InputError(f"The shares in {name} add up to {total:.6g}. Make them add up to 1.")
    periods = settings["n_periods"]
    if sectors * periods > catalogue.LARGEST_SIZE:
        raise InputError(
            f"{sectors} sectors times {periods} periods is over the limit of "
            f"{catalogue.LARGEST_SIZE:,}. Lower n_periods, or merge sectors."
        )
    if settings["labor_growth"] + settings["productivity_growth"] <= -0.5:
        raise InputError("labor_growth + productivity_growth must be above -0.5. Raise either.")


class Borrowing(Plugin):
    """Tourinho's (1985) planning model of how much a multisector economy should borrow."""

    name = "borrowing"
    title = "Optimal foreign borrowing in a multisector economy (Tourinho 1985)"
    parameters = catalogue.PARAMETERS
    options = catalogue.OPTIONS
    calibrations = {"brazil": {}}
    experiments = catalogue.EXPERIMENTS
    tables = catalogue.TABLES
    describe = staticmethod(description.describe)
    warnings = staticmethod(diagnostics.warnings)

    def problem(self, scenario: Scenario) -> Problem:
        """Check the settings and tables, and turn words into the kernel's numbers."""
        settings = scenario.settings
        sectors, base = check_tables(scenario.tables, settings["table_tolerance"])
        _check_settings(settings, len(sectors))
        values = {n: v for n, v in scenario.numeric_settings().items() if n in self.parameters}
        fixed = {
            "base_year": base,
            "stock_rule": np.bool_(settings["spread_rule"] == "stock"),
            "balanced_current_account": np.bool_(settings["balanced_current_account"]),
        }
        kernel = Kernel(sectors, settings["n_periods"], settings["base_year"] + 1)
        return Problem(kernel, values, fixed, tuned=dataclasses.replace(kernel, tuned=True))

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose welfare, the first period's choices, and debt at the paper's date."""
        first = [f"{name}[0]" for name in ("borrowing", "consumption", "real_exchange_rate")]
        return ["welfare", f"debt[{description.late_period(scenario.settings)}]", *first]


MODEL = Borrowing()
