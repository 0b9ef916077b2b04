"""The initial steady state, and the parameters that make it match the data.

Two numbers have no closed form: the discount factor, and total savings, which the wage
depends on. Given those two, the plan that holds exactly the observed money has one. Both
are bracketed, so the search needs no first guess, whatever the number of stages.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dge.stacking import Named, Values
from estimation.runtime import LONGEST_SUM_IN_ONE_KERNEL, one_kernel

TARGETS = (
    "alpha",
    "capital",
    "employment0",
    "inflation0",
    "inflation_tax0",
    "debt0",
    "gov_spending0",
    "transfer_rate",
    "low_wage_share",
    "wage_premium",
)
_HALVINGS = 60
_TOLERANCE = 1e-10


class Calibration(NamedTuple):
    """Calibrated parameters, the plan (c, m, s and q by stage), and whether they exist."""

    parameters: Named
    plan: Named
    found: Array


class _Plan(NamedTuple):
    c_last: Array
    money: Array  # Stages 1 to G-1, as is the next.
    withdrawn: Array


def closed_forms(targets: Named) -> Named:
    """Give the parameters that follow from the data alone. Takes NumPy or JAX numbers."""
    p = Values(targets)
    r0 = (1 - p.alpha) / p.employment0
    money0 = p.inflation_tax0 * (1 + p.inflation0) / p.inflation0
    transfers = p.transfer_rate * money0 / (1 + p.inflation0)
    outlays = p.gov_spending0 + r0 * p.debt0 + transfers - p.inflation_tax0
    return {
        "tfp": 1 / (p.capital**p.alpha * p.employment0 ** (1 - p.alpha)),
        "r0": r0,
        "money0": money0,
        "gov_capital": outlays / (p.alpha / p.capital),
        "omega": p.wage_premium * (1 - p.low_wage_share),
    }


def incomes(stages: int, savings0: Any, p: Values) -> tuple[Any, Any]:
    """Give an investor's steady income in a quarter with a wage, and in the one without."""
    unearned = (p.alpha + p.inflation_tax0 - p.gov_spending0) / stages
    return p.omega * (1 - p.alpha - p.r0 * savings0) / (stages - 1) + unearned, unearned


def _plan(stages: int, tilt: Array, y: Array, p: Values) -> _Plan:
    """Give the best plan that holds `money0` in all, where `tilt` is ln(beta (1 + r0)).

    An investor buys money until consumption falls to ``ceiling[g] * c[G]``, and draws on
    savings until it rises to ``floor[g] * c[G]``. In between she consumes her income.
    """
    to_go = np.arange(stages - 1, 0, -1)
    floor = jnp.exp(-tilt * to_go)
    ceiling = (1 + p.inflation0) * (1 + p.r0) * floor

    # If the n stages with the lowest ceilings hold money, money0 is linear in c[G]. A wrong n
    # understates money demand, so the right one is that which gives the highest c[G].
    n, step = np.arange(1, stages), jnp.maximum(jnp.abs(tilt), 1e-100)
    lowest = jnp.minimum(ceiling[0], ceiling[-1])
    c_last = jnp.max((n * y - p.money0) * jnp.expm1(step) / (lowest * jnp.expm1(n * step)))

    # The impatient would draw first and save later, but they cannot borrow.
    withdrawn = jnp.where(tilt > 0, jnp.maximum(floor * c_last - y, 0.0), 0.0)
    return _Plan(c_last, jnp.maximum(y - ceiling * c_last, 0.0), withdrawn)


def _gaps(stages: int, tilt: Array, savings0: Array, p: Values) -> tuple[Array, Array]:
    """Give what the plan leaves unspent, and the savings that it holds beyond `savings0`."""
    y, y_last = incomes(stages, savings0, p)
    plan = _plan(stages, tilt, y, p)
    to_go = np.arange(stages - 1, 0, -1)
    # Money bought at one stage is worth this much, at that stage, as a deposit at the next.
    deposited = plan.money / ((1 + p.inflation0) * (1 + p.r0))
    interest = jnp.expm1(to_go * jnp.log1p(p.r0))
    unspent = y_last + jnp.sum((deposited - plan.withdrawn) * (1 + interest)) - plan.c_last
    savings = jnp.sum((deposited - plan.withdrawn) * interest / p.r0 - deposited)
    return unspent, savings - savings0


def _bisect(falling: Callable[[Array], Array], low: Any, high: Any) -> Array:
    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        above = falling(middle) > 0
        return jnp.where(above, middle, ends[0]), jnp.where(above, ends[1], middle)

    return lax.fori_loop(0, _HALVINGS, halve, (jnp.asarray(low, float), jnp.asarray(high, float)))[0]


def _search(stages: int, parameters: Named) -> Array:
    """Find the tilt and savings, the latter short of the level that leaves no wage."""
    p = Values(parameters)
    widest = min(30.0, 300 / stages)  # Keeps exp(tilt * stages) finite.

    def tilt(savings0: Array) -> Array:
        return _bisect(lambda trial: _gaps(stages, trial, savings0, p)[0], -widest, widest)

    spare = (stages - 1) * incomes(stages, 0.0, p)[0] - p.money0
    most = jnp.minimum(p.employment0, spare / (p.omega * p.r0))
    savings0 = _bisect(lambda trial: _gaps(stages, tilt(trial), trial, p)[1], 0.0, most)
    return jnp.stack([tilt(savings0), savings0])


def _by_stage(stages: int, tilt: Array, savings0: Array, p: Values) -> Named:
    """Spell the plan out in the unknowns of the transition."""
    y, _ = incomes(stages, savings0, p)
    c_last, m, withdrawn = _plan(stages, tilt, y, p)
    c = jnp.append(y - m + withdrawn, c_last)
    paid_in = m[:-1] / (1 + p.inflation0) - withdrawn[1:]
    waited = np.subtract.outer(np.arange(stages - 2), np.arange(stages - 2))
    s = jnp.where(waited >= 0, (1 + p.r0) ** np.abs(waited), 0.0) @ paid_in
    q = jnp.maximum(jnp.exp(tilt * np.arange(stages - 2, 0, -1)) / c_last, 1 / c[1:-1])
    return {"c": c, "m": m, "s": s, "q": q}


def calibrate(stages: int, settings: Named) -> Calibration:
    """Calibrate the model to the `TARGETS` in `settings`. Differentiable in both modes."""
    parameters = {name: settings[name] for name in TARGETS}
    parameters |= closed_forms(parameters)
    p = Values(parameters)

    def gaps(unknowns: Array) -> Array:
        return jnp.stack(_gaps(stages, unknowns[0], unknowns[1], p))

    def search(given: Named) -> Array:
        return _search(stages, given)

    def solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
        (a, b), (c, d) = jax.jacfwd(linear)(jnp.zeros(2))
        return jnp.stack([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (a * d - b * c)

    compiled = one_kernel(search) if stages <= LONGEST_SUM_IN_ONE_KERNEL else search
    root = compiled(lax.stop_gradient(parameters))
    tilt, savings0 = lax.custom_root(gaps, root, lambda _, found: found, solve_linear)

    plan = _by_stage(stages, tilt, savings0, p)
    found = jnp.abs(gaps(root)).max() < _TOLERANCE * (1 + savings0)
    parameters |= {
        "beta": jnp.exp(tilt) / (1 + p.r0),
        "savings0": savings0,
        "eta": p.employment0 / savings0,
        "wage": (1 - p.alpha - p.r0 * savings0) / p.employment0,
    }
    return Calibration(parameters, plan, found & (savings0 > _TOLERANCE) & (plan["c"] > 0).all())
