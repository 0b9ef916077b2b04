"""How a solve ended, with the constraint at fault in words, and what is doubtful about a plan."""

import dataclasses
from typing import Any

import jax
import numpy as np

from dge.borrowing.calibration import TRADE, YEARS
from dge.borrowing.catalogue import OF_BRAZIL, PAPER_PERIODS
from dge.borrowing.equations import Constraints, Plan
from dge.borrowing.programme import SUSPECTS
from dge.borrowing.tables import check_tables
from dge.framework.plugin import Outputs, Scenario
from dge.solvers.interior_point.solve import STARTS, Ending

# What to call each constraint that can be at fault, and what eases it.
_FAULTS = {
    "terminal_debt_cap": ("the cap on terminal debt", "raise terminal_debt_cap"),
    "balanced_current_account": (
        "the balanced current account",
        "set balanced_current_account to false",
    ),
    "foreign_exchange": (
        "the foreign exchange constraint",
        "lower transfers, initial_debt, libor or import needs, or raise export growth",
    ),
    "labor": (
        "the labour constraint",
        "raise labor_growth or productivity_growth, or lower population or government growth",
    ),
    "oil_capacity": ("the cap on oil output", "raise oil_capacity"),
    "initial_capital": ("the initial capital constraint", "raise initial_capital"),
    "terminal_surplus": (
        "the terminal subsistence constraint",
        "raise terminal_labor_income",
    ),
    "goods": ("the supply of {}", "lower government_growth or population_growth"),
}
_TERMINAL = ("terminal_debt_cap", "terminal_surplus")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Status:
    """The solver's `Ending`, and the names that make sense of it."""

    ending: Ending
    sectors: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    periods: int = dataclasses.field(metadata={"static": True})
    first_year: int = dataclasses.field(metadata={"static": True})

    @property
    def converged(self) -> Any:
        """Whether the outputs can be used."""
        return self.ending.converged

    @property
    def infeasible(self) -> Any:
        """Whether no plan meets all the constraints."""
        return self.ending.infeasible

    def diagnostics(self) -> dict[str, Any]:
        """Give the figures that a result reports under ``solver``."""
        return {
            "converged": bool(self.converged),
            "iterations": int(self.ending.iterations),
            "several_optima": bool(self.ending.several_optima),
            "residual": float(self.ending.residual),
        }

    def _locate(self, index: int) -> tuple[str, str, int]:
        """Give the name, the sector (if any) and the year of a variable's bound or of a row."""
        goods, n = [*self.sectors, "noncompetitive_imports"], len(self.sectors)
        own = [("surplus", goods[-1]), ("total_formation", "")]
        own += [(name, sector) for name in Plan._fields[1:] for sector in self.sectors]
        rows = [("goods", sector) for sector in self.sectors]
        rows += [(name, "") for name in Constraints._fields[1:]] + [
            ("capital", s) for s in goods[:n]
        ]
        dates = range(self.periods)
        labels = [(*label, t) for t in dates for label in own]
        labels += [(name, "", t) for t in dates for name in ("borrowing", "value_added")]
        labels += [(*label, t) for t in dates for label in rows]
        name, sector, period = labels[index]
        return name, sector, self.first_year + YEARS * (period + (name in _TERMINAL))

    def failure(self) -> str:
        """Name the constraint at fault, or else the optimality condition that is furthest out."""
        if not self.infeasible:
            name, sector, year = self._locate(int(self.ending.worst))
            where = f"{name} of {sector}" if sector else name
            return (
                "No solution found: the interior-point method did not converge. The optimality "
                f"condition for {where} in {year} misses by {float(self.ending.residual):.3g}, "
                "relative to its size. Try fewer periods or less extreme settings."
            )
        first, *others = np.flatnonzero(np.asarray(self.ending.shortfall) > 0)
        name, sector, year = self._locate(int(self.ending.short_at[first]))
        constraint, cure = _FAULTS[name]
        size = float(self.ending.shortfall[first])
        text = (
            "The programme is infeasible: even with consumption at subsistence, "
            f"{constraint.format(sector)} ({name}) is missed by "
            f"{size:{',.0f' if 100 <= size < 1e12 else '.3g'}} in {year}. To ease it, {cure}."
        )
        if first == len(SUSPECTS):
            return f"{text} Other constraints fail too: easing this one alone is not enough."
        if alternatives := [SUSPECTS[group] for group in others if group < SUSPECTS.index("goods")]:
            text += f" Easing one of these instead would also do: {', '.join(alternatives)}."
        return text


def another_economy(scenario: Scenario) -> bool:
    """Say whether the tables describe an economy of a size other than Brazil's in 1983."""
    if "input_output" not in scenario.tables:
        return False
    own = check_tables(scenario.tables, scenario.settings["table_tolerance"]).base.output.sum()
    return bool(abs(own / check_tables({}, 0.001).base.output.sum() - 1) > 0.1)


def warnings(scenario: Scenario, outputs: Outputs) -> list[str]:
    """Say where the answer rests on a setting that the user may not have meant."""
    settings, found = scenario.settings, []
    status: Any = outputs.status
    if status.ending.several_optima:
        found.append(
            "The programme has several local optima, as it can under the stock rule, where "
            f"borrowing in bursts keeps the spread down. This is the best from {STARTS} starts, "
            "and a better one may exist."
        )
    if outputs.paths["debt"][-1] > (1 - 1e-6) * settings["terminal_debt_cap"]:
        found.append(
            f"Debt ends at terminal_debt_cap = {settings['terminal_debt_cap']:,.7g}, so the cap, "
            "and not the cost of loans, limits late borrowing."
        )
    extra = settings["n_periods"] - PAPER_PERIODS
    if extra and "terminal_labor_income" not in scenario.given and not another_economy(scenario):
        growth = (1 + settings["labor_growth"] + settings["productivity_growth"]) ** (YEARS * extra)
        found.append(
            f"terminal_labor_income is still the paper's, which suits {PAPER_PERIODS} periods. "
            f"For {settings['n_periods']}, trend growth would make it "
            f"{growth * settings['terminal_labor_income']:.6g}; scale terminal_debt_cap likewise."
        )
    if another_economy(scenario):
        trade = check_tables(scenario.tables, settings["table_tolerance"]).base.trade
        has_oil = TRADE.index("oil") in trade
        unset = [n for n in OF_BRAZIL if n not in scenario.given and (has_oil or "oil" not in n)]
        if unset:
            found.append(
                "These settings still describe Brazil in 1983, though the tables do not: "
                f"{', '.join(unset)}. Set them for your economy, with money in the tables' units."
            )
    return found
