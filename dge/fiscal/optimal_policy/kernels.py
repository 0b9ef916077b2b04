"""A transition under any paths of the instruments, for the search for the best ones.

Lump-sum transfers close the budget, by one amount up to the deadline and another after it.
They move nothing real, so this always has a stable solution, however debt would explode.
A policy reaches the debt target on its own exactly when both amounts are zero.
"""

import jax.numpy as jnp
from jax import Array

from dge.fiscal.equations import INSTRUMENTS, reported, welfare_gain, year
from dge.fiscal.kernels import Economy, constant, debt_targets, level, with_ending
from dge.solvers.newton import solve_path
from dge.solvers.stacking import Named, Values

PATHS = ("y", "c", "i", "h", "k", "kg", "b", "b_y", "d_y", "revenue", *INSTRUMENTS)
SCALARS = 3  # Welfare, and the two extra transfers as shares of baseline output.


def _year(v: Values, p: Values) -> Values:
    policy = {name: getattr(v, name) for name in INSTRUMENTS}
    return year(v, policy | {"gtr": v.gtr + level(v.t, p)}, p)


def _equations(last: Values, now: Values, next_: Values, p: Values) -> Named:
    return with_ending(now.t, _year(last, p), _year(now, p), _year(next_, p), p)


def under_policy(horizon: int, levels: Array, settings: Named) -> Array:
    """Give the `SCALARS` and then the `PATHS`, for each instrument's level in each year."""
    economy = Economy(settings)
    s, base = economy.s, economy.base
    shared = {"flat": s.flat, "two_phases": True, "i0": base.i, "x0": 0.0, "b_end": base.b}
    shared |= {"start": s.start, "switch": s.start + s.years, "end": horizon - 1}
    policy = dict(zip(INSTRUMENTS, levels.reshape(-1, horizon), strict=True))
    guess = constant(economy.unknowns, horizon)
    inputs = economy.inputs(horizon, shared | {"b_switch": (1 - s.cut) * base.b}, policy, guess)
    values, extra, _ = solve_path(
        _equations,
        inputs,
        guess,
        targets=debt_targets,
        scalars={"x_first": 0.0, "x_second": 0.0},
        start=economy.inputs(horizon, shared | {"b_switch": base.b}, economy.policy, guess),
    )
    dated = values | inputs.exogenous | {"t": jnp.arange(horizon)}
    path = _year(Values(dated), Values(economy.parameters | shared | extra))
    zeta = welfare_gain(path.log_m - base.log_m, economy.p)
    scalars = jnp.stack([zeta, extra["x_first"] / base.y, extra["x_second"] / base.y])
    return jnp.concatenate([scalars, *(reported(path)[name] for name in PATHS)])
