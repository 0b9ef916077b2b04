"""What the planner takes as given: technology, needs, world markets and the terms of loans.

Money is in the units of the input-output table, and flows are per year. There are n
sectors and n + 1 goods, of which the last is noncompetitive imports.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

import estimation.runtime.jit  # noqa: F401

YEARS = 4  # The length of a period.
TRADE = ("none", "agri", "manuf", "oil")


class BaseYear(NamedTuple):
    """The input-output and sector tables as arrays, by good or by sector."""

    flows: Any  # (n + 1, n)
    output: Any
    consumption: Any
    government: Any
    investment: Any
    exports: Any
    marginal_share: Any
    subsistence: Any  # Share of the base year's consumption.
    capital_output: Any
    depreciation: Any
    labor_output: Any
    trade: Any  # Index in TRADE.


class Economy(NamedTuple):
    """The coefficients of the programme. Time is the first axis of whatever changes."""

    p: Mapping[str, Any]  # The settings, with paths and schedules at full length.
    base: BaseYear
    a: Array  # (n + 1, n): the input of each good per unit of each sector's output.
    va: Array  # Value added per unit of output.
    b: Array  # The share of each good in a unit of capital.
    beta: Array  # Marginal budget shares.
    gamma: Array  # Subsistence per head: the paper's alpha.
    survival: Array  # The share of capital that lasts a period.
    population: Array  # N, T + 1
    felicity_weight: Array  # T + 1: what multiplies U_t, and then log terminal consumption.
    trend: Array  # Effective labour, relative to the base year.
    labor: Array  # The supply of effective labour.
    government: Array  # G, by good.
    export_limit: Array
    world_price: Array
    oil: Array  # Whether each sector counts against oil_capacity.
    old_debt: Array  # T + 1
    due: Array  # (T, T): the share of vintage g that is repaid in t.
    owed: Array  # (T + 1, T): the share of vintage g that is outstanding as t starts.


def calibrate(p: Mapping[str, Any], base: BaseYear) -> Economy:
    """Derive the coefficients from the base year and the settings.

    In `p`, ``libor`` has T + 1 entries, and ``oil_capacity``, ``initial_repayment`` and
    ``repayment`` have T.
    """
    periods = len(p["oil_capacity"])
    t = jnp.arange(periods + 1)
    age = 1.0 + YEARS * t[:-1]
    agri, manuf, oil = (base.trade == TRADE.index(kind) for kind in ("agri", "manuf", "oil"))

    def grown(rate: Array) -> Array:
        return (1 + rate) ** age[:, None]

    a = base.flows / base.output
    population = p["population_1984"] * (1 + p["population_growth"]) ** (YEARS * t)
    base_population = p["population_1984"] / (1 + p["population_growth"])
    delta = p["discount_rate"]
    terminal_weight = (1 + delta) ** (-YEARS * periods) / delta
    trend = grown(p["labor_growth"] + p["productivity_growth"])[:, 0]
    export_growth = jnp.where(agri, p["export_growth_agri"], p["export_growth_manuf"])

    lag = t[:, None] - t[:-1]
    entry = jnp.maximum(lag - 1, 0)
    repaid = jnp.cumsum(p["repayment"]) - p["repayment"]
    return Economy(
        p=p,
        base=base,
        a=jnp.concatenate([a[:-1], p["nci_scale"] * a[-1:]]),
        va=1 - a.sum(0),
        b=base.investment / base.investment.sum(),
        beta=base.marginal_share / base.marginal_share.sum(),
        gamma=base.subsistence * base.consumption / base_population,
        survival=(1 - base.depreciation) ** YEARS,
        population=population,
        felicity_weight=population * jnp.append(YEARS * (1 + delta) ** -age, terminal_weight),
        trend=trend,
        labor=(base.labor_output * base.output).sum() * trend,
        government=base.government * grown(p["government_growth"]),
        export_limit=jnp.where(agri | manuf, base.exports[:-1] * grown(export_growth), 0.0),
        world_price=jnp.where(oil, grown(p["oil_price_growth"]), 1.0),
        oil=oil,
        old_debt=p["initial_debt"] * (1 - jnp.pad(jnp.cumsum(p["initial_repayment"]), (1, 0))),
        due=jnp.where(lag > 0, p["repayment"][entry], 0.0)[:-1],
        owed=jnp.where(lag > 0, 1 - repaid[entry], 0.0),
    )
