"""The equations of Brum's (2016) fiscal model, numbered as in docs/fiscal.md.

Periods are years. Quantities other than hours are per unit of effective labour, and stocks
are dated at the start of the year. The unknowns are consumption c, hours h, private capital k,
public capital kg and debt b. Households value ``m^(1 - sigma) / (1 - sigma)``, where
``m = q^gamma (1 - h)^(1 - gamma)`` and ``q = c + theta gc``; lam is their marginal utility of
income. G is the gross growth of effective labour, and d the primary deficit.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from dge.solvers.stacking import Named, Values

TAXES = ("tau_c", "tau_l", "tau_k")
SPENDING = ("gc", "gi", "gtr")
INSTRUMENTS = TAXES + SPENDING
UNKNOWNS = ("c", "h", "k", "kg", "b")


def year(v: Values, policy: Named, p: Values) -> Values:
    """Work out a year's other quantities from the unknowns `v` and the instruments.

    Logs make every residual NaN outside q, k, kg > 0 and 0 < h < 1, which keeps the
    solver inside.
    """
    tau_c, tau_l, tau_k, gc, gi, gtr = (policy[name] for name in INSTRUMENTS)
    c, h, k, kg, b = v.c, v.h, v.k, v.kg, v.b
    y = jnp.exp(p.alpha_k * jnp.log(k) + p.alpha_h * jnp.log(h) + p.alpha_g * jnp.log(kg))  # A7
    q = c + p.theta * gc
    log_m = p.gamma * jnp.log(q) + (1 - p.gamma) * jnp.log(1 - h)
    rk = p.alpha_k * y / k
    revenue = tau_c * c + tau_l * p.alpha_h * y + tau_k * ((1 - p.alpha_h) * y - p.delta_k * k)
    derived = {
        "y": y,
        "i": y - c - gc - gi,  # A6
        "w": p.alpha_h * y / h,
        "rk": rk,
        "rb": (1 - tau_k) * (rk - p.delta_k),  # A3
        "revenue": revenue,
        "d": gc + gi + gtr - revenue,
        "q": q,
        "log_m": log_m,
        "log_lam": (1 - p.sigma) * log_m - jnp.log(q * (1 + tau_c)),
    }
    return Values({"c": c, "h": h, "k": k, "kg": kg, "b": b} | policy | derived)


def equilibrium(last: Values, now: Values, next_: Values, p: Values) -> Named:
    """Give a year's residuals: its two choices, and the three stocks that lead into it."""
    net_wage = (1 - now.tau_l) / (1 + now.tau_c) * now.w
    discount = p.beta * jnp.exp(next_.log_lam - now.log_lam)
    return {
        "labour supply": now.q - p.gamma / (1 - p.gamma) * net_wage * (1 - now.h),  # A1
        "saving": p.growth_z - discount * (1 + next_.rb),  # A2
        "private capital": p.G * now.k - (1 - p.delta_k) * last.k - last.i,  # A4
        "public capital": p.G * now.kg - (1 - p.delta_g) * last.kg - last.gi,  # A5
        "government budget": p.G * now.b - (1 + last.rb) * last.b - last.d,  # A8
    }


def reported(v: Values) -> Named:
    """Pick what users see of a year, or of a path, and add ratios to output."""
    levels = ("y", "i", *UNKNOWNS, "w", "rk", "rb", "d", "revenue", *INSTRUMENTS)
    ratios = ("c", "i", "k", "kg", "b", "d", "revenue", *SPENDING)
    return {name: getattr(v, name) for name in levels} | {
        f"{name}_y": getattr(v, name) / v.y for name in ratios
    }


def _over(function: Any, z: Array, series: Array) -> Array:
    """Give ``function(z) / z``, by its `series` near zero so that derivatives hold there."""
    small = jnp.abs(z) < 1e-5
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, series, function(safe) / safe)


def welfare_gain(log_gain: Array, p: Values) -> Array:
    """Give zeta: the lasting percent rise in q that is worth as much as a path.

    `log_gain` is log(m / m0) in each year. This form of ``(V / V0)^(1 / (gamma (1 - sigma)))``
    is smooth through sigma = 1.
    """
    weights = p.beta ** jnp.arange(len(log_gain))
    z = (1 - p.sigma) * log_gain
    mean = jnp.sum(weights * log_gain * _over(jnp.expm1, z, 1 + z / 2 + z**2 / 6)) / weights.sum()
    z = (1 - p.sigma) * mean
    return 100 * jnp.expm1(mean * _over(jnp.log1p, z, 1 - z / 2 + z**2 / 3) / p.gamma)
