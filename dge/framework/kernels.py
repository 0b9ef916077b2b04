"""Steady states and transitions of a user's own model, as pure JAX functions of its settings."""

import dataclasses
import functools
import traceback
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dge.framework.plugin import Outputs
from dge.solvers.newton import solve_path, solve_steady_state
from dge.solvers.stacking import Equations, Inputs, Named, Stack, Targets, Values, shapes_of
from dge.solvers.status import Status, first_failure
from estimation.errors import InputError


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """A model's functions and names, and a guess at its steady state."""

    equations: Equations
    targets: Targets | None
    guess: dict[str, np.ndarray]
    exogenous: tuple[str, ...]
    free: tuple[str, ...]

    def parameters(self, settings: Named) -> Named:
        """Pick what the equations read from ``p``, baseline exogenous values included."""
        return {name: v for name, v in settings.items() if name.isidentifier() and name[0] != "_"}

    def check(self, parameters: Named) -> None:
        """Trace the functions once, so that a mistake in them is reported with its line."""
        free = {name: parameters[name] for name in self.free}
        stack = Stack(self.equations, self.targets, shapes_of(self.guess), shapes_of(free))
        x = np.ones((1, sum(guess.size for guess in self.guess.values())))
        inputs = Inputs(parameters, {name: np.ones(1) for name in self.exogenous})
        try:
            stack.names((x, np.ones(len(free))), inputs)  # type: ignore[arg-type]
        except InputError:
            raise
        except Exception as error:
            file = getattr(getattr(self.equations, "__code__", None), "co_filename", None)
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
            where = f" at line {frames[-1].lineno}" if frames else ""
            if isinstance(error, jax.errors.JAXTypeError):
                cause = "use jax.numpy (jnp.log, jnp.where) in place of math, numpy, max and if"
            else:
                cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
            raise InputError(f"The equations cannot be evaluated{where}: {cause}.") from error


def _first_failed(statuses: Status) -> Status:
    """Give the first of a stack of solves that failed, or else the last, with all their steps."""
    failed = ~statuses.converged
    index = jnp.where(failed.any(), jnp.argmax(failed), len(failed) - 1)
    chosen = jax.tree.map(lambda field: field[index], statuses)
    return dataclasses.replace(chosen, iterations=statuses.iterations.sum())


def _steady_states(system: System, p: Named, finals: Named, count: int) -> tuple[Named, Status]:
    """Solve for the baseline, then from each to the next of `count` sets of exogenous values."""
    levels = {name: jnp.append(p[name], finals[name]) for name in system.exogenous}

    def solve(before: tuple[Named, Named], exogenous: Named) -> tuple[Any, Any]:
        values, _, status = solve_steady_state(
            system.equations, p, exogenous, before[0], start=(p, before[1])
        )
        return (values, exogenous), (values | exogenous, status)

    first = (
        {n: jnp.asarray(v) for n, v in system.guess.items()},
        {n: v[0] for n, v in levels.items()},
    )
    _, (values, statuses) = lax.scan(solve, first, levels, length=count + 1)
    statuses = dataclasses.replace(statuses, share=statuses.share.at[0].set(-1))  # No shock yet.
    return values, _first_failed(statuses)


def _at(values: Named, index: int) -> Named:
    return {name: value[index] for name, value in values.items()}


@functools.partial(jax.jit, static_argnums=0)
def steady_state(system: System, settings: Named) -> Outputs:
    """Give the steady states before and after the shocks."""
    p = system.parameters(settings)
    finals = {n: p[n] + jnp.ravel(settings[f"shocks.{n}"])[-1] for n in system.exogenous}
    values, status = _steady_states(system, p, finals, 1)
    return Outputs(_at(values, 1), _at(values, 0), {}, {}, status)


def _spread(changes: Any, first: Array, horizon: int) -> Array:
    """Lay `changes` out from period `first`; the last of them lasts."""
    since = jnp.arange(horizon) - first
    return jnp.where(since >= 0, jnp.ravel(changes)[jnp.clip(since, 0, jnp.size(changes) - 1)], 0)


def _expected(system: System, settings: Named, horizon: int) -> Named:
    """Give the exogenous paths that people expect at each stage, of shape (stages, T)."""
    _, shocked, surprised = settings["_stages"].T[:, :, None]
    start, surprise_at = settings["_dates"]
    return {
        n: settings[n]
        + shocked * _spread(settings[f"shocks.{n}"], start, horizon)
        + surprised * _spread(settings.get(f"surprises.{n}", 0.0), surprise_at, horizon)
        for n in system.exogenous
    }


def _with_slack(targets: Targets) -> Targets:
    """Let targets miss by a slack, so that the homotopy can tighten them in stages."""

    def relaxed(path: Values, p: Values) -> Named:
        return {name: miss - vars(p)["_slack"][name] for name, miss in targets(path, p).items()}

    return relaxed


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def transition(system: System, horizon: int, flat: bool, settings: Named) -> Outputs:
    """Solve from the baseline, and again from each date at which news arrives."""
    dates = settings["_stages"][:, 0]
    p = system.parameters(settings)
    expected = _expected(system, settings, horizon)
    finals = {name: paths[:, -1][: 0 if flat else None] for name, paths in expected.items()}
    rests, rest_status = _steady_states(system, p, finals, 0 if flat else len(dates))
    baseline = _at(rests, 0)
    initial = {n: settings.get(f"initial.{n}", v) + 0 * v for n, v in baseline.items()}
    endings = {} if flat else {name: values[1:] for name, values in rests.items()}

    def solve(before: tuple[Any, ...], stage: tuple[Any, ...]) -> tuple[Any, Status]:
        guess, free, known = before
        date, exogenous, terminal = stage
        path = Values(guess | known.exogenous | {"t": jnp.arange(horizon)})
        slack = dict(system.targets(path, Values(p | free))) if system.targets else {}
        news = Inputs({}, exogenous, initial, terminal)

        def posed(inputs: Inputs, slack: Named) -> Inputs:
            return inputs._replace(
                parameters=p | {"_slack": slack}, history=guess, first_period=date
            )

        values, free, status = solve_path(
            system.equations,
            posed(news, jax.tree.map(jnp.zeros_like, slack)),
            guess,
            targets=system.targets and _with_slack(system.targets),
            scalars=free,
            start=posed(known, slack),
        )
        return (values, free, news), status

    def at_rest(names: Any) -> Named:
        return {n: jnp.broadcast_to(baseline[n], (horizon, *baseline[n].shape)) for n in names}

    no_news = Inputs({}, at_rest(system.exogenous), baseline, {} if flat else baseline)
    first = (at_rest(system.guess), {name: p[name] for name in system.free}, no_news)
    (values, free, news), statuses = lax.scan(solve, first, (dates, expected, endings))
    status = first_failure(rest_status, _first_failed(statuses))
    return Outputs(baseline, baseline, values | news.exogenous, free, status)
