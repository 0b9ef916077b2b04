"""The solved models over which histories, responses and forecasts are averaged, and their bands."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dge.estimation.likelihood import Solved, smoothed
from dge.estimation.posing import Posed
from estimation.dates import Calendar
from estimation.errors import InputError, unknown_name
from estimation.results.bands import LEVEL, band_table, quantiles
from estimation.results.records import Provenance, Result

LEVELS = (68.0, LEVEL, 95.0)
PATHS = 2000  # simulated for a band
MOST_BY_DEFAULT = 50  # of a model with more variables, only the observed ones are reported

Names: TypeAlias = str | Sequence[str] | None
# "median", "lower" and "upper" (90%), and "lower_68" and the like, each with a value a period.
Bands: TypeAlias = dict[str, np.ndarray]


def band_keys(level: float) -> tuple[str, str, str]:
    """Name the lower end, the median and the upper end of a band."""
    if level not in LEVELS:
        raise InputError(f"The bands are kept at 68, 90 and 95 percent, not at {level!r}.")
    suffix = "" if level == LEVEL else f"_{level:g}"
    return f"lower{suffix}", "median", f"upper{suffix}"


def bands_of(paths: np.ndarray) -> Bands:
    """Summarise (draws, periods) paths."""
    return {
        key: end
        for level in LEVELS
        for key, end in zip(band_keys(level), quantiles(paths, level), strict=True)
    }


def pick(what: str, wanted: Names, known: Sequence[str]) -> list[str]:
    """Read a list of names, or text that separates them by commas."""
    texts = [wanted] if isinstance(wanted, str) else wanted or []
    names = [name.strip() for text in texts for name in str(text).split(",") if name.strip()]
    for name in names:
        if name not in known:
            raise unknown_name(what, name, known)
    return list(dict.fromkeys(names))


def root_of(cov: np.ndarray) -> np.ndarray:
    """Give the lower Cholesky factor of a covariance matrix that may be singular."""
    root, rest = np.zeros_like(cov), np.array(cov)
    for at in range(len(cov)):
        if rest[at, at] > 1e-12 * cov[at, at]:
            root[at:, at] = rest[at:, at] / np.sqrt(rest[at, at])
            rest -= np.outer(root[:, at], root[:, at])
    return root


class Smoothing(NamedTuple):
    """One model's states given all the data. With a wide start, the first period is left out."""

    states: np.ndarray  # (periods, lagged + shocks)
    values: np.ndarray  # (periods, variables), in the data's units
    deviations: np.ndarray  # (periods, variables + lagged + shocks), standard deviations
    last_cov: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Draws:
    """The model solved at one value of the parameters, or at draws from their posterior."""

    name: str
    posed: Posed
    solutions: list[Solved]
    basis: str  # such as "at the posterior mode"
    warnings: tuple[str, ...]
    provenance: Provenance

    @property
    def variables(self) -> list[str]:
        """The model's declared variables."""
        return list(self.posed.likelihood.linear.variables)

    @property
    def shocks(self) -> list[str]:
        """The model's shocks."""
        return list(self.posed.likelihood.linear.shocks)

    @property
    def active_shocks(self) -> list[str]:
        """The shocks that have a variance."""
        variances = np.diag(self.solutions[0].shock_cov)
        return [name for name, size in zip(self.shocks, variances, strict=True) if size > 0]

    @property
    def lagged(self) -> list[int]:
        """The rows of a solution's `loading` that are carried to the next period."""
        return list(self.posed.likelihood.selection.lagged)

    @property
    def data(self) -> pd.DataFrame:
        """The data in the periods that are smoothed."""
        return self.posed.data.iloc[int(self.posed.likelihood.selection.wide) :]

    def chosen(self, wanted: Names, *also: str) -> dict[str, int]:
        """Give the variables to report, observed ones first by default, with their rows."""
        known, observed = self.variables, list(self.posed.data)
        usual = [*observed, *known] if len(known) <= MOST_BY_DEFAULT else observed
        names = [*(pick("variable", wanted, known) or usual), *also]
        return {name: known.index(name) for name in names}

    def smooth(self, solved: Solved) -> Smoothing:
        """Run the smoother."""
        posed = self.posed
        states, deviations, last_cov = map(
            np.asarray, smoothed(posed.likelihood.selection, solved, posed.sample)
        )
        trend = solved.level + posed.sample.times[-len(states) :, None] * solved.slope
        values = trend + states @ solved.loading[: len(solved.level)].T
        return Smoothing(states, values, deviations, last_cov)

    def fields(self) -> dict[str, Any]:
        """Give the fields of `Analysis`, but for the warnings."""
        return {
            "model": self.name,
            "basis": self.basis,
            "parameter_draws": len(self.solutions),
            "in_logs": bool(self.posed.likelihood.linear.loglinear),
            "observed": tuple(self.posed.data),
            "frequency": Calendar.of(self.posed.data.index).frequency,
            "provenance": self.provenance,
        }


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Result):
    """What histories, responses and forecasts share.

    Attributes
    ----------
    basis : str
        The parameters behind it: one value, or `parameter_draws` draws from the posterior.
    in_logs : bool
        Whether the variables are in logs, as under Dynare's ``loglinear``.
    """

    model: str
    basis: str
    parameter_draws: int
    in_logs: bool
    observed: tuple[str, ...]
    frequency: str | None

    def _table(self, bands: Bands, index: pd.Index, units: str, level: float) -> pd.DataFrame:
        return band_table([bands[key] for key in band_keys(level)], index, units, level)

    def _units(self, name: str) -> str:
        return f"log of {name}" if self.in_logs else name

    def _covering(self, *sources: str) -> str:
        """Say what uncertainty the bands hold."""
        if self.parameter_draws > 1:
            return f"The bands cover uncertainty about {', '.join(sources)} and the parameters."
        return f"The bands cover uncertainty about {' and '.join(sources)}, not the parameters."


def entry(what: str, name: str, known: dict[str, Any]) -> Any:
    """Look a name up, or list those that there are."""
    if name not in known:
        raise unknown_name(what, name, known)
    return known[name]
