"""An experiment on a user's model as a pure JAX function of its settings."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from dge.framework.engine import Engine, Found
from dge.framework.plugin import Outputs
from dge.solvers.doubling import solve_by_doubling
from dge.solvers.sparse import implicit
from dge.solvers.sparse.paths import Inputs
from dge.solvers.sparse.steady import Rest
from dge.solvers.status import CONVERGED, NOT_UNIQUE, STALLED, Status
from dge.solvers.system import Array, System
from dge.solvers.uniqueness import acceptable, path_determinacy

Experiment = Callable[[Engine, Mapping[str, Any]], Outputs]

ACCURATE = 1e-9  # Of the size of an equation's terms.


class Replay(Engine):
    """Takes the steps that `solved` took, by Newton's method from what it found."""

    xp = jnp

    def __init__(self, solved: Engine, settings: Mapping[str, Any]) -> None:
        super().__init__(solved.model, settings, solved.only)
        self._found = iter(solved.findings)
        self.error, self.steps, self.unique = jnp.zeros(()), jnp.zeros((), int), jnp.array(True)

    def find(self, search: Callable[[], Found]) -> Found:
        """Give what the search found before."""
        found: Found = next(self._found)
        return found

    def adjust(self, name: str, value: Any) -> Any:
        """Let a parameter follow its formula until it is moved, and have a derivative too."""
        if (key := self.model.key(name)) not in self.chosen:
            return value
        given, usual = self.chosen[key], self.chosen["_usual"][self.system.parameters.index(name)]
        return jnp.where(given == usual, value + (given - usual), given)

    def _checked(self, rest: Rest, error: Array) -> Rest:
        self.error = jnp.maximum(self.error, lax.stop_gradient(error))
        return rest

    def settle(self, start: Rest) -> Rest:
        """Follow the steady state, and the guess where a unit root leaves it open."""
        near, guess = next(self._found)
        return self._checked(*implicit.settle(self.system, near, start, start.values - guess))

    def follow(self, found: Rest, parameters: Array, exogenous: Array, held: Array = None) -> Rest:
        """Follow the steady state."""
        held = (found.values if held is None else held)[found.pins]
        given = implicit.AtRest(parameters, exogenous, jnp.asarray(held))
        return self._checked(*implicit.follow(self.system, found, given))

    def refine(self, system: System, found: Array, inputs: Callable[[], Inputs]) -> Array:
        """Follow the path."""
        root = implicit.find_root(implicit.Path(system), found, inputs())
        self.error, self.steps = jnp.maximum(self.error, root.error), self.steps + root.steps
        return root.x

    def confirm(self, slopes: Callable[[], Array], excess: int) -> None:
        """Count the roots again, on the host."""
        model = self.model

        def count(slopes: Array) -> np.ndarray:
            with np.errstate(all="ignore"):
                found = path_determinacy(model.layout, np.array(slopes), model.script.criterion)
            return np.array(found is None or acceptable(found.determinacy, excess))

        shape = jax.ShapeDtypeStruct((), bool)
        known = lax.stop_gradient(slopes())
        self.unique &= jax.pure_callback(count, shape, known, vmap_method="sequential")

    def rule(self, rest: Rest) -> tuple[Array, Array]:
        """Follow the first-order solution."""
        layout, criterion = self.model.layout, self.model.script.criterion
        nearby = next(self._found).transition[layout.forward]
        *rule, unique = solve_by_doubling(layout, rest.slopes(self.system), nearby, criterion)
        self.unique &= unique
        return rule[0], rule[1]


def compiled(solved: Engine, experiment: Experiment) -> Callable[[dict[str, Any]], Outputs]:
    """Give the experiment that was `solved` as a function of its settings. A failure is NaN."""

    @jax.jit
    def kernel(settings: dict[str, Any]) -> Outputs:
        engine = Replay(solved, settings)
        *groups, _ = experiment(engine, settings)
        code = jnp.where(engine.unique, CONVERGED, NOT_UNIQUE)
        code, none = jnp.where(engine.error <= ACCURATE, code, STALLED), jnp.zeros((), int)
        status = Status(code, engine.steps, none, engine.error, none, none - 1, none - 1.0, ())
        spoil = functools.partial(jnp.multiply, jnp.where(status.converged, 1.0, jnp.nan))
        return Outputs._make([*jax.tree.map(spoil, groups), status])

    return kernel
