"""From settings and tables to the optimal paths and their shadow prices."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.borrowing import equations, programme
from dge.borrowing.calibration import BaseYear, Economy, calibrate
from dge.borrowing.diagnostics import Status
from dge.borrowing.equations import Constraints, Debt, Plan
from dge.framework.plugin import Outputs
from dge.solvers.fast.compiling import INTERIOR_POINT_OPTIONS
from dge.solvers.interior_point.solve import Ending, maximise
from dge.solvers.interior_point.stages import Programme
from estimation.runtime.jit import tuned_jit

FLOWS = (
    *("borrowing", "repayments", "interest", "spread", "average_interest_rate"),
    *("trade_balance", "current_account", "transfers", "exports", "imports"),
    *("noncompetitive_imports", "consumption", "investment", "government"),
    *("gross_domestic_income", "gross_output", "value_added", "capital_formation", "population"),
    *("numeraire", "real_exchange_rate", "wage", "capital_rental"),
)
_NO_DEBT = 1e-9  # Relative to value added.


class Solved(NamedTuple):
    """The answer in a few arrays, which are quicker to compile and to fetch than many."""

    welfare: Array
    stocks: Array  # Debt and capital, of length T + 1.
    flows: Array  # FLOWS, then each sector's output, then each sector's price.
    ending: tuple  # An `Ending`, as a plain tuple so that it can be stored with the trace.


def _quantities(e: Economy, plan: Plan, d: Debt) -> dict[str, Array]:
    """Give the national accounts, at the base year's prices."""
    value_added, formation = plan.output @ e.va, plan.capital_formation.sum(1)
    balance, noncompetitive = equations.trade_balance(e, plan), equations.use(e, plan)[:, -1]
    spending = {
        "consumption": equations.consumption(e, plan)[:, :-1].sum(1),
        "investment": e.b[:-1].sum() * formation,
        "government": e.government[:, :-1].sum(1),
    }
    exports = jnp.maximum(-plan.net_imports, 0).sum(1)
    imports = jnp.maximum(plan.net_imports, 0).sum(1) + noncompetitive
    indebted = d.stock[:-1] > _NO_DEBT * value_added
    average_rate = d.interest / jnp.where(indebted, d.stock[:-1], 1.0)
    return spending | {
        "borrowing": d.borrowing,
        "repayments": d.repayments,
        "interest": d.interest,
        "spread": d.spread,
        "average_interest_rate": jnp.where(indebted, average_rate, e.p["libor"][:-1]),
        "trade_balance": balance,
        "current_account": balance - d.interest - e.p["transfers"],
        "transfers": jnp.full_like(balance, e.p["transfers"]),
        "exports": exports,
        "imports": imports,
        "noncompetitive_imports": noncompetitive,
        "gross_domestic_income": sum(spending.values()) + exports - imports,
        "gross_output": plan.output.sum(1),
        "value_added": value_added,
        "capital_formation": formation,
        "population": e.population[:-1],
    }


def _prices(
    e: Economy, plan: Plan, rows: Constraints, rental: Array
) -> tuple[dict[str, Array], Array]:
    """Give the multipliers in units of the base year's consumption basket.

    With p, f, w and v the multipliers of goods, foreign exchange, labour and capacity, and P the
    basket's cost at p and f: prices are p / P, the real exchange rate f / P, the wage w / P, and
    the rental is the mean of v / P over the capital in use.
    """
    basket = e.base.consumption / e.base.consumption.sum()
    numeraire = jnp.column_stack([rows.goods, rows.foreign_exchange]) @ basket
    employed = e.base.capital_output * plan.output
    return {
        "numeraire": 1000 * numeraire,
        "real_exchange_rate": rows.foreign_exchange / numeraire,
        "wage": rows.labor / numeraire,
        "capital_rental": (rental * employed).sum(1) / employed.sum(1) / numeraire,
    }, rows.goods / numeraire[:, None]


def _pose(data: tuple[Mapping[str, Any], BaseYear]) -> Programme:
    return programme.pose(calibrate(*data))


def solve(settings: Mapping[str, Any], base: BaseYear) -> Solved:
    """Solve the programme, and work out what is reported. `calibrate` describes `settings`."""
    x, multipliers, ending = maximise(_pose, (settings, base))
    e = calibrate(settings, base)
    split = programme.stages(e).split
    own, linking = split(x)
    plan, d = programme.plan_of(own), programme.debt_of(e, linking)
    rows = programme.constraints_of(multipliers[x.size :].reshape(len(own), -1))
    rental = programme.plan_of(split(multipliers[: x.size])[0]).idle_capital
    prices, sector_prices = _prices(e, plan, rows, rental)
    flows = _quantities(e, plan, d) | prices
    opening, closing = (stocks.sum(1) for stocks in equations.capital(e, plan))
    return Solved(
        equations.welfare(e, plan, d),
        jnp.stack([d.stock, jnp.append(opening, closing[-1])]),
        jnp.vstack([*(flows[name] for name in FLOWS), plan.output.T, sector_prices.T]),
        tuple(ending),
    )


_transformable = jax.jit(solve)
_tuned = tuned_jit(solve, Solved, INTERIOR_POINT_OPTIONS)


def at_full_length(settings: Mapping[str, Any], periods: int) -> dict[str, Any]:
    """Repeat the last entry of each path, and pad each schedule with zeros.

    It is done before compiled code is called, so that all lengths share that code.
    """
    full = dict(settings)
    for name in ("libor", "oil_capacity", "initial_repayment", "repayment"):
        given, t = settings[name].reshape(-1), np.arange(periods + (name == "libor"))
        full[name] = given[np.minimum(t, len(given) - 1)]
        if name.endswith("repayment"):
            full[name] = full[name] * (t < len(given))
    return full


@dataclasses.dataclass(frozen=True)
class Kernel:
    """A function from a scenario's numbers to its outputs by name."""

    sectors: tuple[str, ...]
    periods: int
    first_year: int
    tuned: bool = False

    def __call__(self, numbers: dict[str, Any]) -> Outputs:
        """Solve. `numbers` holds the settings, and the tables as ``base_year``."""
        settings = at_full_length(numbers, self.periods)
        base = settings.pop("base_year")
        solved = (_tuned if self.tuned else _transformable)(settings, base)
        # Slicing a finished array is far quicker in NumPy.
        solved = jax.tree.map(
            lambda a: a if isinstance(a, jax.core.Tracer) else np.asarray(a), solved
        )
        by_sector = [f"{kind}_{sector}" for kind in ("output", "price") for sector in self.sectors]
        paths = dict(zip(("debt", "capital_stock"), solved.stocks, strict=True))
        paths |= dict(zip([*FLOWS, *by_sector], solved.flows, strict=True))
        status = Status(Ending(*solved.ending), self.sectors, self.periods, self.first_year)
        return Outputs({}, {}, paths, {"welfare": solved.welfare}, status)
