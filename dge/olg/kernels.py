"""Calibration, steady state and transition as one pure JAX function of the settings.

Only the number of stages and the horizon are static, so every experiment shares one
compiled program.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.newton import solve_path
from dge.olg.calibration import TARGETS, Calibration, calibrate
from dge.olg.equations import equilibrium, policy, reported, welfare
from dge.plugin import Outputs
from dge.stacking import Inputs, Named, Values
from dge.status import Status

SHOCKS = ("seize_money", "seize_savings", "seize_debt", "spending_cut")

_EQUATIONS = {  # What each says, and the stage of its first entry.
    "G1": ("money printed", None),
    "G2": ("debt issued", None),
    "H1": ("budget", 1),
    "H2": ("money demand", 1),
    "H3": ("value of assets", 2),
    "H4": ("saving", 2),
}


class Ending(NamedTuple):
    """How the calibration ended, and then the search for a path."""

    calibrated: Array
    path: Status

    @property
    def converged(self) -> Array:
        """Whether the outputs can be used."""
        return self.calibrated & self.path.converged

    def diagnostics(self) -> dict[str, Any]:
        """Give the figures that a result reports under ``solver``."""
        return self.path.diagnostics() | {"converged": bool(self.converged)}

    def failure(self) -> str:
        """Say why the solve failed, where, and by how much."""
        if self.calibrated:
            return self.path.failure()
        return (
            "No steady state found: investors who hold this much money would save so much that "
            "interest leaves firms nothing for wages ('sum s = savings0' has no solution in "
            "period 0). Lower n_stages or inflation_tax0, or raise employment0."
        )


class Transition(NamedTuple):
    """The arguments of `dge.newton.solve_path`: the policy, no policy, and the steady state."""

    inputs: Inputs
    start: Inputs
    guess: Named


def pose(horizon: int, calibration: Calibration, settings: Named) -> Transition:
    """Pose the transition over quarters 1 to `horizon`, from the steady state.

    No terminal values are given, so the last quarter is expected to repeat. Money and debt
    have a unit root: where they settle depends on the path.
    """
    parameters = settings | calibration.parameters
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
        stage = "" if first is None else f" at stage {first + int(name[3:-1])}"
        return f"{name[:2]}, {words}{stage}"

    names = tuple(map(label, status.equations))
    return dataclasses.replace(status, period=status.period + 1, equations=names)


def _paths(transition: Transition, solved: Named) -> Named:
    """Give the outputs for quarters 0 to T. Quarter 0 follows itself, with no policy."""
    inputs, start, _ = transition
    steady = inputs.initial | {name: path[0] for name, path in start.exogenous.items()}
    now = {n: jnp.concatenate([steady[n][None], v]) for n, v in (solved | inputs.exogenous).items()}
    last = {name: jnp.concatenate([path[:1], path[:-1]]) for name, path in now.items()}
    p = Values(inputs.parameters)
    return jax.vmap(lambda last, now: reported(Values(last), Values(now), p))(last, now)


@functools.partial(jax.jit, static_argnums=(0, 1))
def solve(stages: int, horizon: int, settings: Named) -> Outputs:
    """Calibrate, and find the path after the policy in `settings`. A failure gives NaN."""
    calibration = calibrate(stages, settings)
    spoil = jnp.where(calibration.found, 1.0, jnp.nan)
    calibration = calibration._replace(plan={n: spoil * v for n, v in calibration.plan.items()})
    transition = pose(horizon, calibration, settings)
    solved, _, status = solve_path(
        equilibrium, transition.inputs, transition.guess, start=transition.start
    )

    paths = _paths(transition, solved)
    steady = {n: spoil * v for n, v in calibration.parameters.items() if n not in TARGETS}
    steady |= {name: path[0] for name, path in paths.items()}
    low_wage = jnp.broadcast_to(paths["consumption_low_wage"][:, None], paths["c"].shape)
    scalars = {
        "welfare": welfare(paths["c"], steady["beta"]),
        "welfare_low_wage": welfare(low_wage, steady["beta"]),
    }
    return Outputs(steady, steady, paths, scalars, Ending(calibration.found, _in_quarters(status)))
