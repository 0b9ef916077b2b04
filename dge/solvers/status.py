"""How a solve ended: as data inside compiled code, and as sentences outside it."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

RUNNING, CONVERGED, STALLED, OUT_OF_STEPS, SINGULAR, NOT_FINITE, CUT_SHORT, NOT_UNIQUE = range(8)

_CAUSES = {
    STALLED: "Newton's method stalled",
    OUT_OF_STEPS: "Newton's method ran out of steps",
    SINGULAR: "the equations do not pin down every unknown (their Jacobian is singular)",
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Status:
    """The outcome of Newton's method. Under `jax.vmap`, each array has an entry per solve.

    Attributes
    ----------
    code
        `CONVERGED`, or the reason for stopping.
    iterations, homotopy_steps
        Newton steps in all, and attempts after the first one at the whole shock.
    residual, equation, period
        Size, index in `equations` and period of the worst residual. Period -1 is a target
        or a steady state.
    share
        The largest share of the shock that was solved, or -1 if there is no shock to scale.
    """

    code: Array
    iterations: Array
    homotopy_steps: Array
    residual: Array
    equation: Array
    period: Array
    share: Array
    equations: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def closed_form(cls, residual: Any = 0.0, valid: Any = True) -> Self:
        """Give the status of a steady state that needed no iteration."""
        code, none = jnp.where(valid, CONVERGED, NOT_FINITE), jnp.zeros((), int)
        residual = jnp.asarray(residual, float)
        return cls(code, none, none, residual, none, none, jnp.ones(()), ("steady state",))

    @property
    def converged(self) -> Array:
        """Whether the answer can be used."""
        return self.code == CONVERGED

    def diagnostics(self) -> dict[str, Any]:
        """Give the figures that a result reports under ``solver``."""
        return {
            "converged": bool(self.converged),
            "iterations": int(self.iterations),
            "homotopy_steps": int(self.homotopy_steps),
            "residual": float(self.residual),
        }

    def failure(self) -> str:
        """Say why one solve failed, where, and by how much."""
        if self.code == NOT_UNIQUE:
            return "The model has no unique stable solution at these values."
        if not self.equations:
            return "Newton's method found no solution from that of the scenario's own values."
        where = f"'{self.equations[int(self.equation)]}'"
        where += f" in period {int(self.period)}" if self.period >= 0 else ""
        if self.code == CUT_SHORT:
            return (
                f"No solution found within the limit of {int(self.iterations):,} Newton steps, "
                f"though there may be one. The worst equation is {where}, which misses by "
                f"{float(self.residual):.3g}."
            )
        if self.code == NOT_FINITE and self.share <= 0:
            return (
                f"Equation {where} is not finite at the first guess. Look for a division by "
                "zero, or a log or power of a negative number, and change the guess."
            )
        if self.code == NOT_FINITE:
            text = f"No solution found: equation {where} stopped being finite."
        else:
            text = (
                f"No solution found: {_CAUSES[int(self.code)]}. The worst equation is {where}, "
                f"which misses by {float(self.residual):.3g}."
            )
        if self.share < 0:
            return f"{text} Check the equations, or try another first guess."
        return (
            f"{text} Newton's method was tried on scaled and on plain residuals, at once and in "
            f"stages, and reached {100 * float(self.share):.3g}% of the shock. There may be "
            "no equilibrium beyond that: try a smaller shock."
        )


def first_failure(*statuses: Status) -> Status:
    """Merge solves that ran in turn: give the first that failed, or else the last."""
    names: tuple[str, ...] = ()
    renumbered = []
    for status in statuses:
        renumbered.append(dataclasses.replace(status, equation=status.equation + len(names)))
        names += status.equations
    *earlier, merged = (dataclasses.replace(status, equations=names) for status in renumbered)
    for status in reversed(earlier):
        keep = status.converged
        merged = jax.tree.map(lambda a, b, keep=keep: jnp.where(keep, a, b), merged, status)
    return merged
