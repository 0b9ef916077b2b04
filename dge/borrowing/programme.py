"""The equations in the solver's terms: one vector of variables, with scales and a first guess."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from dge.borrowing.calibration import Economy
from dge.borrowing.equations import Constraints, Debt, Plan, capital, constraints, debt
from dge.solvers.interior_point.stages import Programme, Stages

_FIRST_WITH_DEBT = Constraints._fields.index("foreign_exchange")


def plan_of(own: Array) -> Plan:
    """Name the columns of an array of shape (T, 5 n + 2), for n sectors."""
    n = own.shape[1] // 5
    imported, *rest, produced = jnp.split(own, [1, *range(2, 5 * n + 2, n)], axis=1)
    return Plan._make([*rest, jnp.concatenate([produced, imported], axis=1)])


def constraints_of(rows: Array) -> Constraints:
    """Name the columns of an array of shape (T, 2 n + 9). The last n carry capital forward."""
    n = rows.shape[1] // 2 - 4
    return Constraints._make([rows[:, :n], *rows[:, n:-n].T])


def debt_of(e: Economy, linking: Array) -> Debt:
    """Give the accounts that follow from the linking variables: B and Y, period by period."""
    return debt(e, *linking.reshape(-1, 2).T)


def stages(e: Economy) -> Stages:
    """Part the constraints, which are linear in the plan and in the accounts, into those two."""
    periods, n = len(e.trend), len(e.va)
    shape, none = (periods, 5 * n + 2), jnp.zeros(periods)
    no_debt = Debt(none, none, jnp.zeros(periods + 1), none, none, none, jnp.zeros(()))
    no_plan = plan_of(jnp.zeros(shape))
    _, by_debt = jax.linearize(lambda d: constraints(e, no_plan, d)[_FIRST_WITH_DEBT:], no_debt)
    # Row i is a unit of the i-th group of variables, in every sector.
    held, passed_on = capital(e, Plan(None, *jnp.eye(5)[:, :, None]))
    return Stages(
        flows=lambda own: jnp.column_stack(constraints(e, plan_of(own), no_debt)),
        links=lambda linking: jnp.column_stack(by_debt(debt_of(e, linking))),
        held=held,
        passed_on=passed_on,
        inherited=(1 - e.base.depreciation) * e.base.capital_output * e.base.output,
        shape=shape,
    )


# The constraints to blame when there is no plan, from the most specific to the least.
SUSPECTS = (
    "terminal_debt_cap",
    "balanced_current_account",
    "foreign_exchange",
    "labor",
    "oil_capacity",
    "terminal_surplus",
    "initial_capital",
    "goods",
)


def pose(e: Economy) -> Programme:
    """Give the programme in the solver's terms, with balanced growth as the first guess."""
    base, periods, n = e.base, len(e.trend), len(e.va)
    first, last = jnp.arange(periods)[:, None] == 0, jnp.arange(periods)[:, None] == periods - 1
    trend, weight = e.trend[:, None], e.felicity_weight[:-1, None]

    def entries(default: Any, **given: Any) -> Array:
        """Lay out a value for each bound and row, from columns or blocks by name."""

        def block(names: tuple[str, ...], widths: list[int]) -> Array:
            parts = zip(names, widths, strict=True)
            blocks = [jnp.broadcast_to(given.get(f, default), (periods, w)) for f, w in parts]
            return jnp.concatenate(blocks, axis=1)

        own = jnp.roll(block(Plan._fields, [1, n, n, n, n, n + 1]), 1, axis=1)
        linking = block(("borrowing", "income"), [1, 1])
        rows = block((*Constraints._fields, "capital"), [n, *[1] * 9, n])
        return jnp.concatenate([own.ravel(), linking.ravel(), rows.ravel()])

    demand, oil_cap = base.output * trend, e.p["oil_capacity"][:, None]
    income = (e.va * demand).sum(1, keepdims=True)
    oil_demand = jnp.maximum((e.oil * demand).sum(1, keepdims=True), oil_cap)
    output = demand * jnp.where(e.oil, oil_cap / oil_demand, 1.0)
    stock = base.capital_output * output
    spending = 0.4 * income
    price = weight / spending
    terminal = e.p["terminal_labor_income"] + e.p["terminal_return"] * stock.sum(1, keepdims=True)
    typical = {
        "total_formation": 0.1 * stock.sum(1, keepdims=True),
        "output": output,
        "idle_capital": 0.1 * stock,
        "capital_formation": 0.1 * stock,
        "surplus": jnp.where(e.beta > 0, e.beta, 1.0) * spending,
        "borrowing": 0.1 * income,
        "income": income,
    }
    size = entries(
        0.1 * income,
        **typical,
        net_imports=0.1 * demand,
        goods=0.1 * demand,
        oil_capacity=0.1 * jnp.where(e.oil.any(), jnp.minimum(oil_cap, income), income),
        labor=0.1 * e.labor[:, None],
        terminal_surplus=jnp.where(last, terminal, income),
        capital=0.1 * stock,
    )
    prices = entries(
        price,
        idle_capital=0.2 * price,
        income=0.1 * price,
        labor=0.5 * price * income / e.labor[:, None],
        terminal_surplus=jnp.where(last, e.felicity_weight[-1] / terminal, price),
    )
    count = periods * (5 * n + 4)
    fixed = {"net_imports": base.trade == 0, "surplus": e.beta == 0}
    terminal_weight = jnp.where(last, e.felicity_weight[-1], 0.0)
    return Programme(
        stages=stages(e),
        lower=entries(0.0, total_formation=-income, net_imports=-e.export_limit)[:count],
        guess=entries(0.0, **typical | {"surplus": e.beta * spending})[:count],
        weights=entries(0.0, surplus=e.beta * weight, terminal_surplus=terminal_weight),
        equality=entries(False, **fixed, formation=True, value_added=True, capital=~first),
        size=size,
        price=prices,
        suspect=entries(-1, **{name: group for group, name in enumerate(SUSPECTS)}),
        n_suspects=len(SUSPECTS),
    )
