"""The fiscal experiments as pure JAX functions of one dictionary of settings.

The country, the instrument, the dates and the rule are all data, so every consolidation shares
one compiled program, every reform another, and every rule a third.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from dge.fiscal.calibration import calibrate
from dge.fiscal.equations import (
    INSTRUMENTS,
    TAXES,
    UNKNOWNS,
    equilibrium,
    reported,
    welfare_gain,
    year,
)
from dge.framework.plugin import Outputs
from dge.solvers.fast.compiling import unfused
from dge.solvers.newton import Path, solve_path, solve_steady_state
from dge.solvers.stacking import Inputs, Named, Values
from dge.solvers.status import Status, first_failure

RULES = ("debt_feedback", "surplus_rule", "debt_target")


class Economy:
    """The calibrated baseline, and what every experiment derives from it."""

    def __init__(self, settings: Named) -> None:
        self.s = s = Values(settings)
        parameters, levels = calibrate(settings)
        self.parameters = parameters | {"adjust": s.adjust}
        self.p = p = Values(self.parameters)
        self.policy = {name: levels[name] for name in INSTRUMENTS}
        self.unknowns = {name: levels[name] for name in UNKNOWNS}
        self.base = base = year(Values(self.unknowns), self.policy, p)
        taxes = {"tau_c": base.y / base.c, "tau_l": 1 / p.alpha_h, "tau_k": 1 / p.alpha_k}
        self.units = dict.fromkeys(INSTRUMENTS, base.y) | taxes
        self.x = self.adjusting(self.policy)
        self.shocked = {
            name: self.policy[name] + settings[f"shocks.{name}"] * self.units[name]
            for name in INSTRUMENTS
        }
        self.baseline = reported(base) | {"beta": p.beta, "gamma": p.gamma}

    def adjusting(self, by_instrument: Named) -> Array:
        """Pick the entry of the instrument that adjusts."""
        return jnp.stack([by_instrument[name] for name in INSTRUMENTS])[self.s.adjust]

    def long_run(self, policy: Named, b_y: Array, needed: Array | bool = True) -> Path:
        """Solve for the steady state with this debt ratio, or if not `needed` the baseline."""
        policy = {name: jnp.where(needed, policy[name], self.policy[name]) for name in policy}
        return solve_steady_state(
            _at_rest,
            self.parameters | {"target": jnp.where(needed, b_y, self.p.b_y)},
            policy,
            self.unknowns | {"x": self.x},
            start=(self.parameters | {"target": self.p.b_y}, self.policy),
        )

    def inputs(self, horizon: int, parameters: Named, policy: Named, guess: Named) -> Inputs:
        """Pose a transition from the baseline, where it stays until the policy is announced."""
        in_force = jnp.arange(horizon) >= self.s.start
        return Inputs(
            parameters=self.parameters | parameters,
            exogenous={n: jnp.where(in_force, policy[n], self.policy[n]) for n in INSTRUMENTS},
            initial=self.unknowns | self.policy | {"x": self.x},
            history=guess,
            first_period=self.s.announced,
        )

    def outputs(self, path: Values, x: Array, scalars: Named, status: Status) -> Outputs:
        """Gather a transition's results."""
        zeta = welfare_gain(path.log_m - self.base.log_m, self.p)
        paths = reported(path) | {"x": x}
        return Outputs(self.baseline, self.baseline, paths, {"zeta": zeta} | scalars, status)


def _year(v: Values, x: Array, p: Values) -> Values:
    """Work out a year in which the adjusting instrument is at `x`."""
    policy = {n: jnp.where(p.adjust == i, x, getattr(v, n)) for i, n in enumerate(INSTRUMENTS)}
    return year(v, policy, p)


def _at_rest(last: Values, now: Values, next_: Values, p: Values) -> Named:
    v = _year(now, now.x, p)
    return equilibrium(v, v, v, p) | {"debt ratio": v.b - p.target * v.y}


def with_ending(t: Array, last: Values, now: Values, next_: Values, p: Values) -> Named:
    """Give a year's residuals; in the last, a condition on investment replaces saving's."""
    residuals = equilibrium(last, now, next_, p)
    final_i = jnp.where(p.flat, (p.G - 1 + p.delta_k) * now.k, p.i0)
    return residuals | {"saving": jnp.where(t == p.end, now.i - final_i, residuals["saving"])}


def level(t: Array, p: Values) -> Array:
    """Give the adjusting instrument in year `t`."""
    return jnp.where(t < p.start, p.x0, jnp.where(t < p.switch, p.x_first, p.x_second))


def _with_levels(last: Values, now: Values, next_: Values, p: Values) -> Named:
    before, during, after = (_year(v, level(v.t, p), p) for v in (last, now, next_))
    return unfused(with_ending(now.t, before, during, after, p))


def debt_targets(path: Values, p: Values) -> Named:
    """Give the two conditions that pin the instrument's two levels."""
    return {
        "debt at the deadline": jnp.where(
            p.two_phases, path.b[p.switch] - p.b_switch, p.x_first - p.x_second
        ),
        "debt at the horizon": path.b[-1] - jnp.where(p.flat, path.b[-2], p.b_end),
    }


def _with_rule(last: Values, now: Values, next_: Values, p: Values) -> Named:
    """Add the rule for the instrument x. The paper suggests rules; the formulas are lastro's.

    With ``gap = b / y - target``, and `anchor` the steady state of x at the target::

        debt_feedback   x = anchor + sign phi unit gap
        surplus_rule    -d / y = (growth_z / beta - G) target + phi gap
        debt_target     ((1 + rb) b + d) / (G y) = target + rho gap
    """
    before, v, after = (_year(v, v.x, p) for v in (last, now, next_))
    gap = v.b / v.y - p.target
    debt_feedback = now.x - p.anchor - p.phi * p.signed_unit * gap
    surplus_rule = -v.d / v.y - (p.growth_z / p.beta - p.G) * p.target - p.phi * gap
    debt_target = ((1 + v.rb) * v.b + v.d) / (p.G * v.y) - p.target - p.rho * gap
    rule = jnp.where(p.rule == 0, debt_feedback, jnp.where(p.rule == 1, surplus_rule, debt_target))
    rule = jnp.where(now.t < p.start, now.x - p.x0, rule)
    return unfused(with_ending(now.t, before, v, after, p) | {"fiscal rule": rule})


def constant(values: Named, horizon: int) -> Named:
    """Hold each value for the whole horizon."""
    return {name: jnp.full(horizon, value) for name, value in values.items()}


@jax.jit
def baseline(settings: Named) -> Outputs:
    """Give the baseline steady state, with the calibrated beta and gamma."""
    economy = Economy(settings)
    scalars = {"beta": economy.p.beta, "gamma": economy.p.gamma}
    return Outputs(economy.baseline, economy.baseline, {}, scalars, Status.closed_form())


@jax.jit
def long_run(settings: Named) -> Outputs:
    """Give the steady state after the shocks, at the baseline's debt ratio."""
    economy = Economy(settings)
    values, _, status = economy.long_run(economy.shocked, economy.p.b_y)
    x = values["x"]
    new = _year(Values(values | economy.shocked), x, economy.p)
    zeta = 100 * jnp.expm1((new.log_m - economy.base.log_m) / economy.p.gamma)
    return Outputs(reported(new) | {"x": x}, economy.baseline, {}, {"zeta": zeta, "x": x}, status)


@functools.partial(jax.jit, static_argnums=0)
def status_quo(horizon: int, settings: Named) -> Outputs:
    """Let debt run with transfers at their observed level. Nothing else moves.

    Only A8 is left: ``G b' = (1 + rb) b + d``.
    """
    economy = Economy(settings)
    base, p = economy.base, economy.p
    gtr = economy.s.gtr_y_data * base.y
    d = base.d + gtr - base.gtr
    _, b = jax.lax.scan(lambda b, _: (((1 + base.rb) * b + d) / p.G, b), base.b, length=horizon)
    paths = reported(Values(constant(vars(base) | {"gtr": gtr, "d": d}, horizon) | {"b": b}))
    scalars = {"zeta": jnp.zeros(()), "debt_factor": (1 + base.rb) / p.G}
    scalars["fiscal_gap_y"] = (gtr - base.gtr) / base.y
    return Outputs(economy.baseline, economy.baseline, paths, scalars, Status.closed_form())


@functools.partial(jax.jit, static_argnums=(0, 1))
def levels(horizon: int, ends_at_long_run: bool, settings: Named) -> Outputs:
    """Solve a reform (one level of the instrument) or a consolidation (two)."""
    economy = Economy(settings)
    s, base = economy.s, economy.base
    rest = Path(economy.unknowns, {}, Status.closed_form())
    if ends_at_long_run:
        rest = economy.long_run(economy.shocked, economy.p.b_y)

    shared = {"flat": s.flat, "two_phases": s.two_phases, "i0": base.i, "x0": economy.x}
    shared |= {"start": s.start, "switch": s.start + s.years, "end": horizon - 1}
    debts = {"b_switch": (1 - s.cut) * base.b, "b_end": rest.values["b"]}
    guess = constant(economy.unknowns, horizon)
    inputs = economy.inputs(horizon, shared | debts, economy.shocked, guess)
    values, scalars, status = solve_path(
        _with_levels,
        inputs,
        guess,
        targets=debt_targets,
        scalars={"x_first": economy.x, "x_second": economy.x},
        start=economy.inputs(horizon, shared | dict.fromkeys(debts, base.b), economy.policy, guess),
    )
    x = level(jnp.arange(horizon), Values(shared | scalars))
    path = _year(Values(values | inputs.exogenous), x, economy.p)
    return economy.outputs(path, x, scalars, first_failure(rest.status, status))


@functools.partial(jax.jit, static_argnums=0)
def rule(horizon: int, settings: Named) -> Outputs:
    """Solve a transition in which the instrument follows a feedback rule."""
    economy = Economy(settings)
    s, p = economy.s, economy.p
    target = jnp.where(s.has_target, s.target, p.b_y)
    capped_years = jnp.clip(jnp.arange(horizon) - s.start, 0, s.cap_years)
    cap = jnp.exp(-capped_years * jnp.log(p.G))
    policy = economy.shocked | {name: economy.shocked[name] * cap for name in ("gc", "gtr")}
    final = economy.shocked | {name: policy[name][-1] for name in ("gc", "gtr")}
    rest = economy.long_run(final, target, s.rule == RULES.index("debt_feedback"))

    sign = jnp.where(s.adjust < len(TAXES), 1.0, -1.0)
    shared = {"rule": s.rule, "phi": s.phi, "rho": s.rho, "flat": True, "i0": economy.base.i}
    shared |= {"signed_unit": sign * economy.adjusting(economy.units), "x0": economy.x}
    shared |= {"start": s.start, "end": horizon - 1}
    guess = constant(economy.unknowns | {"x": economy.x}, horizon)
    aims = {"target": target, "anchor": rest.values["x"]}
    no_change = {"target": p.b_y, "anchor": economy.x}
    inputs = economy.inputs(horizon, shared | aims, policy, guess)
    start = economy.inputs(horizon, shared | no_change, economy.policy, guess)
    values, _, status = solve_path(_with_rule, inputs, guess, start=start)
    path = _year(Values(values | inputs.exogenous), values["x"], p)
    return economy.outputs(path, values["x"], {}, first_failure(rest.status, status))
