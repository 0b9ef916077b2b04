"""The planner's objective and constraints, as pure JAX functions of a plan."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dge.borrowing.economy import YEARS, Economy
from dge.solvers.interior_point.stages import Programme, Stages


class Plan(NamedTuple):
    """The choices by sector or good, with time as the first axis."""

    total_formation: Any  # The sum of J, a column. As a variable it keeps the rows sparse.
    output: Any  # X
    idle_capital: Any  # K - k X
    capital_formation: Any  # J
    net_imports: Any  # -Z
    surplus: Any  # C - gamma N, for the n + 1 goods.

    @classmethod
    def of(cls, own: Array) -> "Plan":
        """Name the columns of an array of shape (T, 5 n + 2)."""
        n = own.shape[1] // 5
        imported, *rest, produced = jnp.split(own, [1, *range(2, 5 * n + 2, n)], axis=1)
        return cls._make([*rest, jnp.concatenate([produced, imported], axis=1)])


class Rows(NamedTuple):
    """The constraints of a period, each at least zero. The last five involve the debt.

    A row that applies at one date only, or is switched off, is otherwise a positive constant.
    """

    goods: Any  # By sector.
    labor: Any
    oil_capacity: Any
    initial_capital: Any
    formation: Any  # An equality, which defines total_formation.
    foreign_exchange: Any
    value_added: Any  # An equality, which defines Y.
    balanced_current_account: Any
    terminal_debt_cap: Any
    terminal_surplus: Any
    capital: Any  # By sector: J0 at first, and then an equality.

    @classmethod
    def of(cls, rows: Any) -> "Rows":
        """Name the columns of an array of shape (T, 2 n + 9)."""
        n = rows.shape[1] // 2 - 4
        return cls._make([rows[:, :n], *rows[:, n:-n].T, rows[:, -n:]])


class Debt(NamedTuple):
    """The foreign accounts that follow from a path of borrowing."""

    stock: Array  # D, at the start of each period and at the end.
    repayments: Array  # R
    spread: Array  # S
    interest: Array  # H
    terminal_interest: Array  # HT


def debt(e: Economy, borrowing: Array, value_added: Array) -> Debt:
    """Add up the vintages. Each keeps its spread, and pays nothing in its own period."""
    p, libor = e.p, e.p["libor"]
    stock = e.old_debt + YEARS * e.owed @ borrowing
    repayments = p["initial_debt"] * p["initial_repayment"] / YEARS + e.due @ borrowing
    by_stock, by_flow = p["spread_slope_stock"] * stock[:-1], p["spread_slope_flow"] * borrowing
    spread = jnp.where(p["stock_rule"], by_stock, by_flow) / value_added
    premium = p["initial_spread"] * e.old_debt[:-1] + YEARS * e.owed[:-1] @ (spread * borrowing)
    terminal_rate = libor[-1] + p["spread_slope_stock"] * stock[-1] / p["terminal_labor_income"]
    interest = libor[:-1] * stock[:-1] + premium
    return Debt(stock, repayments, spread, interest, terminal_rate * stock[-1])


def consumption(e: Economy, plan: Plan) -> Array:
    """Give C, by period and good."""
    return plan.surplus + e.gamma * e.population[:-1, None]


def use(e: Economy, plan: Plan) -> Array:
    """Give the domestic use of each good in each period."""
    investment = e.b * plan.total_formation
    return plan.output @ e.a.T + consumption(e, plan) + e.government + investment


def trade_balance(e: Economy, plan: Plan) -> Array:
    """Give TB, at world prices."""
    return -(e.world_price * plan.net_imports).sum(1) - use(e, plan)[:, -1]


def capital(e: Economy, plan: Plan) -> tuple[Array, Array]:
    """Give the total capital stock at the start of each period, and at its end."""
    stock = e.base.capital_output * plan.output + plan.idle_capital
    return stock.sum(1), (e.survival * stock + YEARS * plan.capital_formation).sum(1)


def _before_interest(e: Economy, final_capital: Array) -> Array:
    """Give terminal income, less subsistence."""
    income = e.p["terminal_labor_income"] + e.p["terminal_return"] * final_capital
    return income - e.population[-1] * e.gamma.sum()


def welfare(e: Economy, plan: Plan, terminal_interest: Array) -> Array:
    """Give the objective W."""
    per_head = jnp.where(e.beta > 0, plan.surplus / e.population[:-1, None], 1.0)
    felicity = (e.beta * jnp.log(per_head)).sum(1)
    terminal = (_before_interest(e, capital(e, plan)[1][-1]) - terminal_interest) / e.population[-1]
    return (e.felicity_weight * jnp.append(felicity, jnp.log(terminal))).sum()


def stages(e: Economy) -> Stages:
    """Give the constraints, in the order of `Rows`. The linking variables are B and Y."""
    p, k, periods = e.p, e.base.capital_output, len(e.trend)
    first, last = jnp.arange(periods) == 0, jnp.arange(periods) == periods - 1
    spare = e.base.output.sum() * e.trend

    def real_side(own: Array) -> Array:
        plan = Plan.of(own)
        opening, closing = capital(e, plan)
        oil = (e.oil * plan.output).sum(1)
        rows = Rows(
            goods=plan.output + plan.net_imports - use(e, plan)[:, :-1],
            labor=e.labor - plan.output @ e.base.labor_output,
            oil_capacity=jnp.where(e.oil.any(), p["oil_capacity"] - oil, spare),
            initial_capital=jnp.where(first, p["initial_capital"] - opening, spare),
            formation=plan.capital_formation.sum(1) - plan.total_formation[:, 0],
            foreign_exchange=trade_balance(e, plan) - p["transfers"],
            value_added=plan.output @ e.va,
            balanced_current_account=jnp.where(p["balanced_current_account"], 0.0, spare),
            terminal_debt_cap=jnp.where(last, p["terminal_debt_cap"], spare),
            terminal_surplus=jnp.where(last, _before_interest(e, closing), spare),
            capital=None,
        )
        return jnp.column_stack(rows[:-1])

    def debt_side(linking: Array) -> Array:
        borrowing, value_added = linking.reshape(periods, 2).T
        d = debt(e, borrowing, value_added)
        net_inflow = borrowing - d.repayments
        return jnp.column_stack(
            [
                net_inflow - d.interest,
                -value_added,
                jnp.where(p["balanced_current_account"], -net_inflow, 0.0),
                jnp.where(last, -d.stock[-1], 0.0),
                jnp.where(last, -d.terminal_interest, 0.0),
            ]
        )

    one, zero = jnp.ones_like(k), jnp.zeros_like(k)
    return Stages(
        flows=real_side,
        links=debt_side,
        held=jnp.stack([k, one, zero, zero, zero]),
        passed_on=jnp.stack([e.survival * k, e.survival, YEARS * one, zero, zero]),
        inherited=(1 - e.base.depreciation) * k * e.base.output,
        shape=(periods, 5 * len(k) + 2),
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
        rows = block(Rows._fields, [n, *[1] * 9, n])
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
