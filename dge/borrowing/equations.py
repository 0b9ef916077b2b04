"""The planner's objective and constraints. Numbers are those of Tourinho's (1985) equations.

The paper prints the objective and the debt block, (1) to (9). It describes production, trade and
capital only in words, so those constraints are lastro's. Time t is the first axis of every array,
and a period lasts n = `YEARS` years. The coefficients in `e` are listed in `Economy`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dge.borrowing.calibration import YEARS, Economy


class Plan(NamedTuple):
    """The real choices, by period and sector. All but the first and `net_imports` are >= 0."""

    total_formation: Any  # The sum of J, a column. As a variable it keeps the rows sparse.
    output: Any  # X
    idle_capital: Any  # K - k X, so its bound is the capacity constraint k X <= K.
    capital_formation: Any  # J
    net_imports: Any  # -Z. Exports Z are at most `export_limit`, and 0 if the good is not traded.
    surplus: Any  # C - gamma N, consumption above subsistence, for each good.


class Debt(NamedTuple):
    """The foreign accounts that follow from paths of borrowing and value added."""

    borrowing: Array  # B >= 0
    value_added: Array  # Y
    stock: Array  # D, at the start of each period and at the end.
    repayments: Array  # R
    spread: Array  # SH
    interest: Array  # H
    terminal_interest: Array  # HT


class Constraints(NamedTuple):
    """The slack in each constraint of each period. Those that involve debt stand together."""

    goods: Any  # By sector.
    labor: Any
    oil_capacity: Any
    initial_capital: Any
    formation: Any
    foreign_exchange: Any
    value_added: Any
    balanced_current_account: Any
    terminal_debt_cap: Any
    terminal_surplus: Any


def debt(e: Economy, B: Array, Y: Array) -> Debt:
    """Add up the vintages g of debt. Each keeps its spread, and pays nothing in its own period.

    ::

        (3), (4)  D[g, t + 1] = D[g, t] - n R[g, t],    D[t, t + 1] = n B[t]
        (5)       R[g, t] = r[t - g] B[g]
        (6)       H[g, t] = (h[t] + SH[g]) D[g, t]
        (7)       SH[t] = spread_slope_flow B[t] / Y[t]
        (7')      SH[t] = spread_slope_stock D[t] / Y[t], under the stock rule
        (9)       HT = (h[T] + spread_slope_stock DT / YT) DT

    h is ``libor``, r is ``repayment`` and YT is ``terminal_labor_income``. The initial debt is
    one more vintage, with a schedule and a spread of its own.
    """
    p, h = e.p, e.p["libor"]
    D = e.old_debt + YEARS * e.owed @ B  # (3), (4)
    R = p["initial_debt"] * p["initial_repayment"] / YEARS + e.due @ B  # (5)
    by_stock, by_flow = p["spread_slope_stock"] * D[:-1], p["spread_slope_flow"] * B
    SH = jnp.where(p["stock_rule"], by_stock, by_flow) / Y  # (7'), (7)
    premium = p["initial_spread"] * e.old_debt[:-1] + YEARS * e.owed[:-1] @ (SH * B)
    H = h[:-1] * D[:-1] + premium  # (6)
    HT = (h[-1] + p["spread_slope_stock"] * D[-1] / p["terminal_labor_income"]) * D[-1]  # (9)
    return Debt(B, Y, D, R, SH, H, HT)


def consumption(e: Economy, plan: Plan) -> Array:
    """Give C, by period and good."""
    return plan.surplus + e.gamma * e.population[:-1, None]


def use(e: Economy, plan: Plan) -> Array:
    """Give the domestic use of each good: ``a X + C + G + b sum(J)``."""
    return plan.output @ e.a.T + consumption(e, plan) + e.government + e.b * plan.total_formation


def trade_balance(e: Economy, plan: Plan) -> Array:
    """Give ``TB = world_price . Z - use[-1]``: net exports, less noncompetitive imports."""
    return -(e.world_price * plan.net_imports).sum(1) - use(e, plan)[:, -1]


def capital(e: Economy, plan: Plan) -> tuple[Array, Array]:
    """Give each sector's capital K as a period starts, and ``(1 - d)^n K + n J`` as it ends.

    One period's end is the next one's start. The first starts with no less than what is left of
    the base year's capital.
    """
    K = e.base.capital_output * plan.output + plan.idle_capital
    return K, e.survival * K + YEARS * plan.capital_formation


def terminal_surplus(e: Economy, plan: Plan, d: Debt) -> Array:
    """Give yearly income above subsistence after the last period: the bracket of (8), times N.

    It has an entry for each period, as if that were the last.
    """
    KT = capital(e, plan)[1].sum(1)
    income = e.p["terminal_labor_income"] + e.p["terminal_return"] * KT - d.terminal_interest
    return income - e.population[-1] * e.gamma.sum()


def welfare(e: Economy, plan: Plan, d: Debt) -> Array:
    """Give the objective, with population N, discount rate delta and terminal return rho.

    ::

        (1)  W = sum_t (1 + delta)^-(1 + n t) n N[t] U[t] + (1 + delta)^-(n T) N[T] V
        (2)  U[t] = sum_i beta[i] log(C[i, t] / N[t] - gamma[i])
        (8)  V = log((YT + rho KT - HT) / N[T] - sum_i gamma[i]) / delta
    """
    per_head = jnp.where(e.beta > 0, plan.surplus / e.population[:-1, None], 1.0)
    U = (e.beta * jnp.log(per_head)).sum(1)
    terminal = jnp.log(terminal_surplus(e, plan, d)[-1] / e.population[-1])
    return (e.felicity_weight * jnp.append(U, terminal)).sum()


def constraints(e: Economy, plan: Plan, d: Debt) -> Constraints:
    """Give each constraint's slack. `formation` and `value_added` must be zero, the rest >= 0.

    ::

        goods                     a X + C + G + b sum(J) + Z <= X
        labor                     l . X <= L
        oil_capacity              X[oil] <= oil_capacity
        initial_capital           sum(K[0]) <= initial_capital
        foreign_exchange          R + H + transfers <= TB + B
        value_added               Y = va . X
        balanced_current_account  B <= R, if it is switched on
        terminal_debt_cap         D[T] <= terminal_debt_cap
        terminal_surplus          the bracket of (8) is positive

    X is output, C consumption, G government demand, J capital formation, Z net exports, K capital
    and L labour; l is ``labor_output``. Capacity, k X <= K, and the limit on exports are bounds
    on the variables of `Plan`. The paper describes these in words, in its section 2.
    """
    p, X, t = e.p, plan.output, jnp.arange(len(e.trend))
    first, last = t == 0, t == t[-1]
    net_inflow = d.borrowing - d.repayments
    current_account = trade_balance(e, plan) - p["transfers"] - d.interest

    def only_if(applies: Array, slack: Array) -> Array:
        return jnp.where(applies, slack, e.base.output.sum() * e.trend)  # Else there is plenty.

    return Constraints(
        goods=X + plan.net_imports - use(e, plan)[:, :-1],
        labor=e.labor - X @ e.base.labor_output,
        oil_capacity=only_if(e.oil.any(), p["oil_capacity"] - (e.oil * X).sum(1)),
        initial_capital=only_if(first, p["initial_capital"] - capital(e, plan)[0].sum(1)),
        formation=plan.capital_formation.sum(1) - plan.total_formation[:, 0],
        foreign_exchange=current_account + net_inflow,
        value_added=X @ e.va - d.value_added,
        balanced_current_account=only_if(p["balanced_current_account"], -net_inflow),
        terminal_debt_cap=only_if(last, p["terminal_debt_cap"] - d.stock[-1]),
        terminal_surplus=only_if(last, terminal_surplus(e, plan, d)),
    )
