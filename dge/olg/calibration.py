"""The initial steady state, and the parameters that make it match the data.

With output at 1 and no bank-held debt, the data give (Mérette 2000, section 5)::

    A = 1 / (K^alpha L0^(1 - alpha))         r0 = (1 - alpha) / L0
    M0 = inflation_tax0 (1 + pi0) / pi0      omega = wage_premium (1 - low_wage_share)
    KG = (E0 + r0 D0 + mu M0 / (1 + pi0) - inflation_tax0) / (alpha / K)
    eta = L0 / S0                            w = (1 - alpha - r0 S0) / L0

in the symbols of `dge.olg.equations`. Two numbers have no closed form: the discount factor, and
total savings S0. They make the steady plan's money and savings add up to M0 and S0.
Given those two, the plan that holds exactly M0 has a closed form. Both are bracketed, so the
search needs no first guess, whatever the number of stages.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dge.solvers.fast.compiling import fused
from dge.solvers.stacking import Named, Values
from estimation.errors import InputError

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
_HALVINGS = 34
_TOLERANCE = 1e-10


class Calibration(NamedTuple):
    """Calibrated parameters, and the plan: c, m, s and q by stage. NaN if there is none."""

    parameters: Named
    plan: Named


class _Plan(NamedTuple):
    c_last: Array
    spent: Array  # Out of income, at stages 1 to G-1. The rest of it buys money.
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


def _incomes(stages: int, savings0: Any, p: Values) -> tuple[Any, Any]:
    """Give an investor's steady income in a quarter with a wage, and in the one without."""
    unearned = (p.alpha + p.inflation_tax0 - p.gov_spending0) / stages
    return p.omega * (1 - p.alpha - p.r0 * savings0) / (stages - 1) + unearned, unearned


def _plan(stages: int, tilt: Array, y: Array, p: Values, xp: Any = jnp) -> _Plan:
    """Give the best plan that holds `money0` in all, where `tilt` is ln(beta (1 + r0)).

    An investor buys money until consumption falls to ``ceiling[g] * c[G]``, and draws on
    savings until it rises to ``floor[g] * c[G]``. In between she consumes her income.
    """
    to_go = np.arange(stages - 1, 0, -1)
    floor = xp.exp(-tilt * to_go)
    ceiling = (1 + p.inflation0) * (1 + p.r0) * floor

    # If the n stages with the lowest ceilings hold money, money0 is linear in c[G]. A wrong n
    # understates money demand, so the right one is that which gives the highest c[G].
    n, step = np.arange(1, stages), xp.maximum(xp.abs(tilt), 1e-100)
    lowest = xp.minimum(ceiling[0], ceiling[-1])
    c_last = xp.max((n * y - p.money0) * xp.expm1(step) / (lowest * xp.expm1(n * step)))

    # The impatient would draw first and save later, but they cannot borrow.
    withdrawn = xp.where(tilt > 0, xp.maximum(floor * c_last - y, 0.0), 0.0)
    return _Plan(c_last, xp.minimum(y, ceiling * c_last), withdrawn)


def _gaps(stages: int, tilt: Any, savings0: Any, p: Values, xp: Any = jnp) -> tuple[Array, Array]:
    """Give what the plan leaves unspent, and the savings that it holds beyond `savings0`."""
    y, y_last = _incomes(stages, savings0, p)
    plan = _plan(stages, tilt, y, p, xp)
    to_go = np.arange(stages - 1, 0, -1)
    # Money bought at one stage is worth this much, at that stage, as a deposit at the next.
    deposited = (y - plan.spent) / ((1 + p.inflation0) * (1 + p.r0))
    interest = xp.expm1(to_go * xp.log1p(p.r0))
    unspent = y_last + xp.sum((deposited - plan.withdrawn) * (1 + interest)) - plan.c_last
    savings = xp.sum((deposited - plan.withdrawn) * interest / p.r0 - deposited)
    return unspent, savings - savings0


def _bisect(falling: Callable[[Array], Array], low: Any, high: Any) -> Array:
    """Halve the bracket until the function is as good as straight in it, then interpolate."""

    def halve(_: Array, ends: tuple[Array, ...]) -> tuple[Array, ...]:
        low, at_low, high, at_high = ends
        middle = (low + high) / 2
        value = falling(middle)
        moves = zip((middle, value, high, at_high), (low, at_low, middle, value), strict=True)
        return tuple(jnp.where(value > 0, up, down) for up, down in moves)

    ends = tuple(jnp.asarray(number, float) for number in (low, 1, high, -1))
    low, at_low, high, at_high = lax.fori_loop(0, _HALVINGS, halve, ends)
    return low + (high - low) * at_low / (at_low - at_high)


def _widest_tilt(stages: int) -> float:
    return min(30.0, 300 / stages)  # Keeps exp(tilt * stages) finite.


def _most_savings(stages: int, p: Values, xp: Any = jnp) -> Any:
    """Give the savings whose interest leaves no wage, or too little of it to buy `money0`."""
    spare = (stages - 1) * _incomes(stages, 0.0, p)[0] - p.money0
    return xp.minimum(p.employment0, spare / (p.omega * p.r0))


def _search(stages: int, parameters: Named) -> Array:
    p, widest = Values(parameters), _widest_tilt(stages)

    def tilt(savings0: Array) -> Array:
        return _bisect(lambda trial: _gaps(stages, trial, savings0, p)[0], -widest, widest)

    def excess(savings0: Array) -> Array:
        return _gaps(stages, tilt(savings0), savings0, p)[1]

    savings0 = _bisect(excess, 0.0, _most_savings(stages, p))
    return jnp.stack([tilt(savings0), savings0])


def _by_stage(stages: int, tilt: Array, savings0: Array, p: Values) -> Named:
    """Spell the plan out in the unknowns of the transition."""
    y, _ = _incomes(stages, savings0, p)
    c_last, spent, withdrawn = _plan(stages, tilt, y, p)
    c, m = jnp.append(spent + withdrawn, c_last), y - spent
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

    def solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
        (a, b), (c, d) = jax.jacfwd(linear)(jnp.zeros(2))
        return jnp.stack([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (
            a * d - b * c
        )

    root = fused(functools.partial(_search, stages), stages)(lax.stop_gradient(parameters))
    tilt, savings0 = lax.custom_root(gaps, root, lambda _, found: found, solve_linear)

    found = jnp.abs(gaps(root)).max() < _TOLERANCE * (1 + savings0)
    savings0 *= jnp.where(found & (savings0 > _TOLERANCE), 1.0, jnp.nan)
    parameters |= {
        "beta": jnp.where(jnp.isnan(savings0), jnp.nan, jnp.exp(tilt) / (1 + p.r0)),
        "savings0": savings0,
        "eta": p.employment0 / savings0,
        "wage": (1 - p.alpha - p.r0 * savings0) / p.employment0,
    }
    return Calibration(parameters, _by_stage(stages, tilt, savings0, p))


def _excess_savings(stages: int, savings0: float, p: Values) -> float:
    """Do the inner search in NumPy, which needs no compiling."""
    tilt, step = 0.0, _widest_tilt(stages)
    for _ in range(_HALVINGS):
        step /= 2
        unspent, excess = _gaps(stages, tilt, savings0, p, np)
        tilt += step if unspent > 0 else -step
    return float(excess)


def rough_savings(stages: int, settings: Named) -> float:
    """Give S0 to about three digits, before anything is compiled."""
    p = Values(settings | closed_forms(settings))
    savings0 = step = _most_savings(stages, p, np) / 2
    with np.errstate(all="ignore"):
        for _ in range(14):
            step /= 2
            savings0 += step if _excess_savings(stages, savings0, p) > 0 else -step
    return float(savings0)


@functools.lru_cache(maxsize=16)
def require_steady_state(stages: int, *targets: float) -> None:
    """Refuse values of `TARGETS` that no discount factor can match, and say why."""
    given = dict(zip(TARGETS, np.array(targets), strict=True))
    with np.errstate(all="ignore"):
        p = Values(given | closed_forms(given))
        money = f"money0 = inflation_tax0 * (1 + inflation0) / inflation0 = {p.money0:.3g}"
        most = _most_savings(stages, p, np)
        if p.omega >= 1:
            cause = (
                f"wage_premium * (1 - low_wage_share) = {p.omega:.3g} leaves low-wage workers "
                "no pay. Keep it below 1"
            )
        elif not _incomes(stages, 0.0, p)[1] + p.money0 / (1 + p.inflation0) > 0:
            cause = "the government takes more than investors own. Lower gov_spending0"
        elif not most > 0:
            cause = (
                f"investors cannot afford to hold {money}. Lower inflation_tax0 or "
                "gov_spending0, or raise inflation0"
            )
        elif not _excess_savings(stages, 0.0, p) > _TOLERANCE:
            cause = (
                f"with only {money}, nobody holds savings, so firms have no credit. "
                "Raise inflation_tax0 or n_stages, or lower inflation0"
            )
        elif not _excess_savings(stages, most, p) < 0:
            cause = (
                f"investors who hold {money} for plans of {stages} quarters would save so much "
                "that interest leaves firms too little for wages. Lower n_stages or "
                "inflation_tax0, or raise employment0"
            )
        else:
            return
    raise InputError(f"No steady state: {cause}.")
