"""A model's first-order solution as a function of its parameters, in NumPy and in JAX."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dge.framework.engine import Engine, first_order
from dge.framework.model import Model
from dge.framework.script import Calibration
from dge.solvers.first_order import Determinacy, Rule
from dge.solvers.sparse.steady import Rest, find_rest
from dge.solvers.system import Array
from estimation.errors import ConvergenceError, InputError, unknown_name


class StateSpace(NamedTuple):
    """``x(t) = transition @ x(t-1)[lagged] + impact @ e(t)``, in deviations from `steady_state`.

    The user's own variables come first, in logs if the model is `loglinear`. Nothing can be
    used unless the solution is `unique`. `parameters` include those that the steady state sets.
    """

    steady_state: Array
    transition: Array
    impact: Array
    parameters: Array
    covariance: Array
    unique: Any


@dataclasses.dataclass(frozen=True, eq=False)
class Linear:
    """A model solved at `values`. At other values, parameters change one by one, as in Dynare."""

    model: Model
    values: np.ndarray
    calibration: Calibration
    rest: Rest
    rule: Rule
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: tuple[str, ...]
    computed: tuple[str, ...]
    lagged: np.ndarray
    covariance: np.ndarray
    loglinear: bool
    determinacy: Determinacy

    def _start(self, values: Array, xp: Any) -> tuple[Rest, Array]:
        """Give the guess at the steady state, and the shocks' covariance."""
        calibration, n = self.calibration, len(self.rest.values)
        if self.model.deviations is not None:
            calibration = self.model.script.calibrate(
                lambda name, _: values[self.parameters.index(name)], lambda *same: same, xp
            )
        exogenous = xp.asarray(calibration.values[n:], float)
        start = dataclasses.replace(self.rest, parameters=values, exogenous=exogenous)
        return start, calibration.covariance

    def _space(
        self, rest: Rest, transition: Array, impact: Array, covariance: Array, unique: Any
    ) -> StateSpace:
        xp, levels = rest.xp, rest.values[: len(self.variables)]
        if self.loglinear:
            # A lag has its variable's units, so that a shock's lag keeps its own.
            units = xp.append(levels, xp.ones(len(rest.columns) - len(levels)))
            units = units[self.model.layout.columns]
            transition = transition * units[self.lagged] / units[:, None]
            impact, unique = impact / units[:, None], unique & (levels > 0).all()
            levels = xp.log(levels)
        return StateSpace(levels, transition, impact, rest.parameters, covariance, unique)

    def solve(self, values: Array) -> StateSpace:
        """Solve by NumPy. Where there is no steady state, all is NaN."""
        start, covariance = self._start(np.asarray(values, float), np)
        with np.errstate(all="ignore"), contextlib.suppress(ConvergenceError):
            rest = find_rest(self.model.system, start, trends=False, thorough=False)
            *rule, determinacy = first_order(self.model, rest)
            return self._space(rest, rule[0], rule[1], covariance, determinacy.verdict == "unique")
        blanks = (self.rest.values[: len(self.variables)], *self.rule[:2], values)
        return StateSpace._make(
            [*(np.full(np.shape(b), np.nan) for b in blanks), covariance, False]
        )

    def __call__(self, values: Array) -> StateSpace:
        """Solve by JAX, from the solution at `self.values`, with derivatives."""
        import jax.numpy as jnp

        from dge.framework.kernels import ACCURATE
        from dge.solvers.doubling import solve_by_doubling
        from dge.solvers.sparse.implicit import settle

        model, (start, covariance) = self.model, self._start(jnp.asarray(values), jnp)
        rest, error = settle(model.system, self.rest, start)
        nearby = np.nan_to_num(self.rule.transition[model.layout.forward])
        slopes, criterion = rest.slopes(model.system), model.script.criterion
        transition, impact, unique = solve_by_doubling(model.layout, slopes, nearby, criterion)
        return self._space(rest, transition, impact, covariance, unique & (error <= ACCURATE))


class _Filling(Engine):
    """Gives its starting value to a parameter that has no other."""

    start: Mapping[str, float]

    def adjust(self, name: str, value: Any) -> Any:
        value = super().adjust(name, value)
        return np.float64(self.start.get(name, value)) if np.isnan(value) else value


def linearize(
    model: Model, given: Mapping[str, float] | None = None, start: Mapping[str, float] | None = None
) -> Linear:
    """Solve to first order. Parameters computed from those `given` follow; none follows `start`."""
    system, given, start = model.system, dict(given or {}), dict(start or {})
    for name in {*given, *start} - set(system.parameters):
        raise unknown_name("parameter", name, system.parameters)
    kinds = model.kinds(given)
    model.script.require(given | start)
    engine = _Filling(
        model, {model.key(n): kinds[model.key(n)].check(n, v) for n, v in given.items()}
    )
    engine.start = start
    if model.deviations is not None:
        engine.chosen = {**engine.chosen, **{model.key(n): v for n, v in start.items()}}
    with np.errstate(all="ignore"):
        calibration = engine.calibrate()
        pairs = zip(system.parameters, calibration.parameters, strict=True)
        values = np.array([start.get(name, value) for name, value in pairs], float)
        rest = find_rest(system, engine.guess(calibration.values, values))
        if rest.growth.any():
            raise InputError(
                f"{system.variables[np.flatnonzero(rest.growth)[0]]} has a trend, and so no "
                "steady state. Write the model in growth rates or detrended variables."
            )
        rule = first_order(model, rest)
    return Linear(
        model=model,
        values=values,
        calibration=calibration,
        rest=rest,
        rule=rule,
        variables=system.variables[: system.declared],
        shocks=system.exogenous,
        parameters=system.parameters,
        computed=model.script.computed,
        lagged=model.layout.lagged,
        covariance=np.asarray(calibration.covariance, float),
        loglinear=model.script.loglinear,
        determinacy=rule.determinacy,
    )
