"""The steps that every experiment on a user's model is made of, by NumPy.

An experiment is written once, for any engine. This one searches, and keeps what it finds.
`dge.framework.kernels.Replay` takes the same steps in JAX, from those findings.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from dge.framework.script import Calibration
from dge.solvers.first_order import Determinacy, Rule, solve_first_order
from dge.solvers.sparse.paths import Inputs
from dge.solvers.sparse.steady import Rest, find_rest
from dge.solvers.system import Array, System
from estimation.errors import ConvergenceError

if TYPE_CHECKING:
    from dge.framework.model import Model

Found = TypeVar("Found")


@dataclasses.dataclass
class Account:
    """How a solve that succeeded went. One that fails raises an error instead."""

    iterations: int = 0
    homotopy_steps: int = 0
    residual: float = 0.0
    more: dict[str, Any] = dataclasses.field(default_factory=dict)
    parameters: dict[str, float] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    converged = True

    def diagnostics(self) -> dict[str, Any]:
        """Give the figures that a result reports under ``solver``."""
        names = ("converged", "iterations", "homotopy_steps", "residual")
        return {name: getattr(self, name) for name in names} | self.more

    def failure(self) -> str:
        """Say nothing."""
        return ""


class Engine:
    """Solves a `model`, with the `chosen` parameters in place of its own.

    If `only` is given, outputs by other names are left out.
    """

    xp: Any = np

    def __init__(self, model: "Model", chosen: Mapping[str, Any], only: str | None = None) -> None:
        self.model, self.system, self.chosen, self.only = model, model.system, chosen, only
        self.findings: list[Any] = []
        self.account = Account(notes=[*model.script.notes], warnings=[*model.script.warnings])

    def find(self, search: Callable[[], Found]) -> Found:
        """Run a search, which only this engine can do."""
        self.findings.append(found := search())
        return found

    def adjust(self, name: str, value: Any) -> Any:
        """Give the value to use for a parameter."""
        return np.float64(self.chosen.get(self.model.key(name), value))

    def calibrate(self) -> Calibration:
        """Give the model's numbers."""

        def settle(values: Array, parameters: Array) -> tuple[Array, Array]:
            rest = self.settle(self.guess(values, parameters))
            return rest.columns, rest.parameters

        return self.model.script.calibrate(self.adjust, settle, self.xp)

    def guess(self, values: Array, parameters: Array) -> Rest:
        """Take the values of all the columns as they are."""
        n, values = len(self.system.variables), self.xp.asarray(values, float)
        return Rest(
            values[:n], self.xp.asarray(parameters, float), values[n:], np.zeros(n), xp=self.xp
        )

    def settle(self, start: Rest) -> Rest:
        """Find the steady state from a guess."""
        rest = self.find(lambda: (find_rest(self.system, start), start.values))[0]
        self.record(rest)
        return rest

    def record(self, rest: Rest) -> None:
        """Add a steady state to the account."""
        self.account.iterations += rest.steps
        self.account.residual = rest.residual
        self.account.warnings += rest.warnings
        values = dict(zip(self.system.parameters, rest.parameters.tolist(), strict=True))
        self.account.parameters = {name: values[name] for name in self.model.script.computed}

    def follow(self, found: Rest, parameters: Array, exogenous: Array, held: Array = None) -> Rest:
        """Give the steady state that was `found`, as a function of what it depends on."""
        return found

    def refine(self, system: System, found: Array, inputs: Callable[[], Inputs]) -> Array:
        """Give the path that was `found`, as a function of its inputs."""
        return found

    def confirm(self, slopes: Callable[[], Array], excess: int) -> None:
        """Check again, at other parameters, a path that was found to be unique."""

    def rule(self, rest: Rest) -> tuple[Array, Array]:
        """Give the transition and impact matrices of the one stable solution."""
        rule = self.find(lambda: first_order(self.model, rest))
        if rule.determinacy.verdict != "unique":
            raise ConvergenceError(refusal(self.model, rule.determinacy, rest))
        self.account.more["determinacy"] = "unique"
        return rule.transition, rule.impact


def first_order(model: "Model", rest: Rest) -> Rule:
    """Linearise at a steady state, and solve."""
    system, slopes = model.system, rest.slopes(model.system)
    steep = model.layout.kept[~np.isfinite(slopes[model.layout.kept])]
    if steep.size:
        name = (system.variables + system.exogenous)[system.columns[system.slots[steep[0]]]]
        raise ConvergenceError(
            f"The model has no first-order solution: at the steady state, equation "
            f"'{system.equations[system.rows[steep[0]]]}' has no finite derivative in {name}. "
            "Look for a root, log or ratio of zero, or start from another guess."
        )
    return solve_first_order(model.layout, slopes, model.script.criterion)


def causes(model: "Model", determinacy: Determinacy) -> str:
    """Say where to look, when the solution is not unique and stable."""
    if "singular" in determinacy.flaw:
        return "Look for an equation that follows from the others, or a variable that drops out."
    if determinacy.verdict == "unstable":
        return "Look for a debt or other stock that no rule stabilises, or a persistence above 1."
    stock = "k(-1)" if model.deviations is None else "last.k"
    return (
        "Look for a policy rule that is too weak, or for a stock that is dated at the start of "
        f"the period: what is inherited must be written {stock}."
    )


def refusal(model: "Model", determinacy: Determinacy, rest: Rest) -> str:
    """Give the verdict, and where to look."""
    return " ".join([determinacy.sentence(), *rest.warnings, causes(model, determinacy)])
