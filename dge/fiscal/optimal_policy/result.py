"""An optimal fiscal policy, as a result."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from dge.fiscal.description import LABELS
from estimation.results.records import Result


def _gain(zeta: float) -> str:
    return f"{round(zeta, 10) + 0.0:+.4g}"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimalPolicy(Result):
    """The best consolidation found. Taxes are rates, and spending is over baseline output.

    Attributes
    ----------
    zeta
        The welfare gain, in percent of consumption.
    zeta_without_cut
        That of the best policy within the same bounds that leaves debt where it is.
    single_instrument : dict
        `zeta` when one instrument does it all, with no bounds; None if it cannot.
    policy, phases
        Each instrument's value in each phase, and the year in which each phase begins.
        The last phase, from the deadline on, lasts.
    before, bounds : dict
        Each instrument's value without the consolidation, and its limits.
    paths, baseline : dict
        Levels by name, as in a solution.
    """

    result_type = "sensitivity.policy"

    title: str
    settings: dict[str, Any]
    zeta: float
    zeta_without_cut: float | None
    single_instrument: dict[str, float | None]
    phases: tuple[int, ...]
    policy: dict[str, np.ndarray]
    before: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    paths: dict[str, np.ndarray]
    baseline: dict[str, float]
    solver: dict[str, Any]

    def headline(self) -> str:
        """Give the welfare of the best mix, beside its rivals."""
        cut, years = self.settings["cut"], self.settings["years"]
        lines = [
            f"Best policy to {'cut' if cut >= 0 else 'raise'} debt by {100 * abs(cut):.4g}% in "
            f"{years} years: {self.title}.",
            f"Welfare changes by {_gain(self.zeta)}% of consumption, for ever.",
        ]
        if singles := {n: z for n, z in self.single_instrument.items() if z is not None}:
            best = max(singles, key=singles.__getitem__)
            lines.append(f"The best single instrument, {best}, gives {_gain(singles[best])}%.")
        if self.zeta_without_cut is not None and cut:
            lines.append(
                f"With debt left as it is, the same bounds allow {_gain(self.zeta_without_cut)}%,"
                f" so the target itself is worth {_gain(self.zeta - self.zeta_without_cut)}%."
            )
        values = [(v, *self.bounds[name]) for name, path in self.policy.items() for v in path]
        bound = sum(value in ends for value, *ends in values)
        lines.append(f"{bound} of the {len(values)} values chosen are on a bound.")
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the policy between its bounds, the rivals' welfare, and the paths."""
        spans = zip(self.phases, self.phases[1:], strict=False)
        labels = [f"year {a}" if b == a + 1 else f"years {a}-{b - 1}" for a, b in spans]
        rows = ["before", *labels, f"from year {self.phases[-1]}", "lower bound", "upper bound"]
        policy = {n: [self.before[n], *path, *self.bounds[n]] for n, path in self.policy.items()}
        welfare = {"best mix": self.zeta, "best mix, debt unchanged": self.zeta_without_cut}
        welfare |= {f"{LABELS[name]} alone": z for name, z in self.single_instrument.items()}
        return {
            "policy": pd.DataFrame(policy, pd.Index(rows, name="phase")),
            "welfare": pd.DataFrame({"zeta": welfare}, dtype=float).rename_axis("policy"),
            "paths": pd.DataFrame(self.paths).rename_axis("t"),
        }
