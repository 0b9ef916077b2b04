"""What is estimated, from what: plain data, which a fit saves.

An estimated quantity has Dynare's name: ``rho``, ``stderr e`` or ``corr e, u``. A ``stderr`` or
``corr`` of observed variables belongs to their measurement errors.
"""

import dataclasses
import math
import re

from estimation.bayes.priors import FLAT, distribution
from estimation.parameters import Parameter

STATIONARY, WIDE = INITIAL_STATES = "stationary", "wide"
PRIOR_TAIL = 1e-10  # Dynare's prior_trunc


def split_name(name: str) -> tuple[str, tuple[str, ...]]:
    """Split ``"corr e, u"`` or ``"corr.e.u"`` into its kind and its names."""
    kind, *names = re.split(r"[\s.,]+", str(name).strip())
    if (kind, len(names)) in (("stderr", 1), ("corr", 2)):
        return kind, tuple(names)
    return "parameter", (str(name).strip(),)


def join_name(kind: str, names: tuple[str, ...]) -> str:
    """Invert `split_name`."""
    return names[0] if kind == "parameter" else f"{kind} {', '.join(names)}"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Unknown:
    """One quantity to estimate. Bounds cut its prior off, and do not rescale it."""

    name: str
    start: float
    lower: float | None = None
    upper: float | None = None
    prior: str | None = None
    fixed: bool = False

    @property
    def has_density(self) -> bool:
        """Whether it is estimated, under a prior that integrates to one."""
        return not self.fixed and self.prior not in (None, FLAT)

    def limits(self, tail: float) -> tuple[float, float]:
        """Narrow the bounds to what its kind allows, and to the prior less each `tail`."""
        natural = {"stderr": (0.0, math.inf), "corr": (-1.0, 1.0)}
        lower, upper = natural.get(split_name(self.name)[0], (-math.inf, math.inf))
        lower = lower if self.lower is None else max(lower, self.lower)
        upper = upper if self.upper is None else min(upper, self.upper)
        if self.has_density:
            law = distribution(self.prior)
            lower, upper = max(lower, law.ppf(tail)), min(upper, law.isf(tail))
        return float(lower), float(upper)

    def parameter(self, tail: float) -> Parameter:
        """Declare it for the search, on a scale where a given step matters about equally."""
        if self.fixed:
            return Parameter(self.name, fixed={0: self.start})
        lower, upper = self.limits(tail)
        scale: dict[str, float] = {}
        if self.has_density:
            low, high = distribution(self.prior).ppf([0.1, 0.9]).clip(lower, upper)
            typical = max(high - low, 1e-3 * abs(self.start), 1e-12)
        else:
            typical = max(abs(self.start), 0.1)
        if split_name(self.name)[0] == "stderr":
            scale = {"unit": 0.1 * (self.start or min(upper, typical))}
        elif upper - lower > 50 * typical:
            scale = {"unit": typical, "origin": self.start}
        prior = self.prior or FLAT
        return Parameter(self.name, lower, upper, start=self.start, prior=prior, **scale)  # type: ignore[arg-type]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Specification:
    """All that defines the likelihood and the prior, but for the model and the data.

    Attributes
    ----------
    settings : dict
        Values that replace the model's own, for quantities that are not among `unknowns`.
    first_obs : int
        The place of the first period in the data file, from 1. Trends count from there.
    presample : int
        Periods that inform the states but are left out of the likelihood.
    prefilter : bool
        Whether the series' sample means replace their steady states.
    initial : {"stationary", "wide"}
        The states start from their stationary distribution, or with a variance of 10 each.
    """

    observed: tuple[str, ...]
    unknowns: tuple[Unknown, ...]
    settings: dict[str, float]
    first_obs: int = 1
    presample: int = 0
    prefilter: bool = False
    initial: str = STATIONARY
    prior_tail: float = PRIOR_TAIL

    @property
    def free(self) -> list[Unknown]:
        """The unknowns that are not fixed."""
        return [unknown for unknown in self.unknowns if not unknown.fixed]

    @property
    def is_bayesian(self) -> bool:
        """Whether there are priors."""
        return any(unknown.prior for unknown in self.free)

    @property
    def start(self) -> dict[str, float]:
        """The starting value of each unknown."""
        return {unknown.name: unknown.start for unknown in self.unknowns}
