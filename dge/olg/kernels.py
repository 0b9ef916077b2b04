"""Calibration, steady state and transition as one pure JAX function of the settings.

Only the number of stages and the horizon are static, so every experiment shares one
compiled program.
"""

import dataclasses
import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from dge.framework.plugin import Outputs
from dge.olg.calibration import TARGETS, Calibration, calibrate
from dge.olg.catalogue import SHOCKS
from dge.olg.equations import equilibrium, policy, reported, welfare
from dge.solvers.newton import solve_path
from dge.solvers.stacking import SHARP, Inputs, Named, Values
from dge.solvers.status import Status
from estimation.labels import split_label

_AT_REST = 1e-8
# Where many stages start or stop holding an asset at once, Newton's method can stall. The second
# search begins with the corners rounded off by this over n_stages, and sharpens them as it goes.
_ROUNDING = 0.02
_EQUATIONS = {  # What each says, and the stage of its first entry.
    "G1": ("money printed", None),
    "G2": ("debt issued", None),
    "H1": ("budget", 1),
    "H2": ("money demand", 1),
    "H3": ("value of assets", 2),
    "H4": ("saving", 2),
}


class Transition(NamedTuple):
    """The arguments of `newton.solve_path`: the policy, no policy, and the steady state."""

    inputs: Inputs
    start: Inputs
    guess: Named


def pose(horizon: int, calibration: Calibration, settings: Named) -> Transition:
    """Pose the transition over quarters 1 to `horizon`, from the steady state.

    No terminal values are given, so the last quarter is expected to repeat. Money and debt
    have a unit root: where they settle depends on the path.
    """
    q0 = jnp.append(calibration.plan["q"], 1 / calibration.plan["c"][-1])
    parameters = settings | calibration.parameters | {"q0": q0, "rounding": SHARP}
    steady = calibration.plan | {"pi": settings["inflation0"], "N": jnp.zeros(())}
    quarters = np.arange(1, horizon + 1)

    def under(changes: Named) -> Inputs:
        paths = policy(quarters, calibration.plan, Values(parameters | changes))
        return Inputs(parameters, paths, steady)

    guess = {name: jnp.broadcast_to(v, (horizon, *jnp.shape(v))) for name, v in steady.items()}
    return Transition(under({}), under(dict.fromkeys(SHOCKS, 0.0)), guess)


def _in_quarters(status: Status) -> Status:
    """Count periods and stages from 1, as the model does, and say what each equation is."""

    def label(name: str) -> str:
        words, first = _EQUATIONS[name[:2]]
        stage = "" if first is None else f" at stage {first + int(split_label(name)[1] or 0)}"
        return f"{name[:2]}, {words}{stage}"

    names = tuple(map(label, status.equations))
    return dataclasses.replace(status, period=status.period + 1, equations=names)


def _steady_quarter(start: Inputs) -> Named:
    return start.initial | {name: path[0] for name, path in start.exogenous.items()}


def _paths(posed: Transition, solved: Named) -> Named:
    """Give the outputs for quarters 0 to T. Quarter 0 follows itself, with no policy."""
    inputs, start, _ = posed
    steady = _steady_quarter(start)
    now = {n: jnp.concatenate([steady[n][None], v]) for n, v in (solved | inputs.exogenous).items()}
    last = {name: jnp.concatenate([path[:1], path[:-1]]) for name, path in now.items()}
    p = Values(inputs.parameters)
    return jax.vmap(lambda last, now: reported(Values(last), Values(now), p))(last, now)


def _outputs(calibration: Calibration, paths: Named, status: Status) -> Outputs:
    steady = {name: v for name, v in calibration.parameters.items() if name not in TARGETS}
    steady |= {name: path[0] for name, path in paths.items()}
    low_wage = jnp.broadcast_to(paths["consumption_low_wage"][:, None], paths["c"].shape)
    scalars = {
        "welfare": welfare(paths["c"], steady["beta"]),
        "welfare_low_wage": welfare(low_wage, steady["beta"]),
    }
    return Outputs(steady, steady, paths, scalars, status)


@functools.partial(jax.jit, static_argnums=(0, 1))
def transition(stages: int, horizon: int, settings: Named) -> Outputs:
    """Calibrate, and find the path after the policy in `settings`. A failure gives NaN."""
    calibration = calibrate(stages, settings)
    posed = pose(horizon, calibration, settings)
    inputs, start, guess = posed
    rounded = start._replace(parameters=start.parameters | {"rounding": _ROUNDING / stages})
    solved, _, status = solve_path(
        equilibrium,
        inputs,
        guess,
        start=start,
        restart=rounded,
        max_iterations=settings["max_iterations"],
    )
    return _outputs(calibration, _paths(posed, solved), _in_quarters(status))


@functools.partial(jax.jit, static_argnums=(0, 1))
def at_rest(stages: int, horizon: int, settings: Named) -> Outputs:
    """Give what `transition` gives when nothing is shocked, without its solver."""
    calibration = calibrate(stages, settings)
    start = pose(1, calibration, settings).start
    now, p = Values(_steady_quarter(start)), Values(start.parameters)
    residuals = jnp.concatenate([jnp.ravel(v) for v in equilibrium(now, now, now, p).values()])
    worst = jnp.abs(residuals).max()
    paths = {
        n: jnp.broadcast_to(v, (horizon + 1, *v.shape)) for n, v in reported(now, now, p).items()
    }
    return _outputs(calibration, paths, Status.closed_form(worst, worst < _AT_REST))
