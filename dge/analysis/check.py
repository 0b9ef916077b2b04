"""A model's steady state, its roots, and whether it has one stable solution."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from dge.framework.engine import Engine, causes, first_order
from dge.framework.experiments import baseline
from dge.framework.model import Model
from dge.framework.scenario import build_scenario
from dge.solvers.sparse.steady import Rest
from estimation.deferred import pd
from estimation.errors import InputError
from estimation.results.records import Provenance, Result

_NEAREST_ROOTS = 12


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check(Result):
    """Whether a model can be solved.

    Attributes
    ----------
    steady_state, parameters
        Values by name. The parameters include any that the steady state sets.
    determinacy
        ``unique``, ``indeterminate`` (many stable solutions) or ``unstable`` (none).
    roots, roots_real, roots_imaginary
        The moduli of the finite roots, in rising order, and their two parts.
    infinite_roots, roots_outside, forward_looking
        How many roots are infinite; how many, with those, are outside the unit circle; and how
        many must be, which is one for each period of each variable's longest lead.
    residual
        The largest miss of an equation at the steady state.
    """

    result_type = "dge.check"

    model: str
    title: str
    steady_state: dict[str, float]
    parameters: dict[str, float]
    determinacy: str
    roots: np.ndarray
    roots_real: np.ndarray
    roots_imaginary: np.ndarray
    infinite_roots: int
    roots_outside: int
    forward_looking: int
    residual: float
    findings: tuple[str, ...]
    notes: tuple[str, ...]

    def headline(self) -> str:
        """Give the verdict and its ground."""
        return "\n".join([*self.findings, *(f"Note: {note}" for note in self.notes)])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the steady state, the finite roots and the parameters."""
        roots = {"modulus": self.roots, "real": self.roots_real, "imaginary": self.roots_imaginary}
        return {
            "steady_state": pd.DataFrame({"steady state": self.steady_state}),
            "roots": pd.DataFrame(roots, pd.RangeIndex(1, len(self.roots) + 1, name="root")),
            "parameters": pd.DataFrame({"value": self.parameters}),
        }

    def nearest_roots(self) -> pd.DataFrame:
        """Give the roots that are closest to the unit circle."""
        nearest = np.argsort(np.abs(np.log(self.roots + 1e-300)), kind="stable")[:_NEAREST_ROOTS]
        return self.tables()["roots"].iloc[np.sort(nearest)].round(10)

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.tables()["steady_state"].round(13), self.nearest_roots()]


def levels_and_parameters(model: Model, rest: Rest) -> dict[str, Any]:
    """Name the numbers of a steady state. A parameter without a value is left out."""
    system = model.system
    levels = zip(system.variables[: system.declared], (rest.values + 0.0).tolist(), strict=False)
    parameters = zip(system.parameters, rest.parameters.tolist(), strict=True)
    return {
        "steady_state": dict(levels),
        "parameters": {n: v for n, v in parameters if np.isfinite(v)},
    }


def check_model(model: Model, given: Mapping[str, Any]) -> Check:
    """Find the steady state, and count the roots there."""
    for name in given.keys() & (model.kinds(given).keys() - model.parameters.keys()):
        raise InputError(f"{name} can do nothing here: a check takes only parameters.")
    scenario = build_scenario(model, "steady_state", given=given)
    engine = Engine(model, model.chosen(scenario))
    with np.errstate(all="ignore"):
        rest = baseline(engine)[1]
        found = first_order(model, rest).determinacy
    findings = [found.sentence()]
    if found.verdict != "unique":
        findings.append(causes(model, found))
    if count := found.unit_roots:
        findings.append(
            f"{count} root{' is' if count == 1 else 's are'} on the unit circle, and counted as "
            f"{'stable' if model.script.criterion > 1 else 'unstable'}."
        )
    roots = found.roots[np.isfinite(found.roots)]
    return Check(
        model=model.name,
        title=model.title,
        **levels_and_parameters(model, rest),
        determinacy=found.verdict,
        roots=np.abs(roots),
        roots_real=roots.real + 0.0,
        roots_imaginary=roots.imag + 0.0,
        infinite_roots=len(found.roots) - len(roots),
        roots_outside=found.outside,
        forward_looking=found.forward,
        residual=rest.residual,
        findings=tuple(findings),
        notes=tuple(dict.fromkeys(engine.account.notes)),
        warnings=tuple(dict.fromkeys(engine.account.warnings)),
        provenance=Provenance.of(),
    )
