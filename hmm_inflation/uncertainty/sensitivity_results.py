"""What a hyperinflation fit's conclusions and estimates rest on, as a result."""

import dataclasses

import numpy as np
import pandas as pd

from estimation.sensitivity.results import Sensitivity, bands
from hmm_inflation.tables import percent_of_log

_MONTHS_LISTED = 2
_NEGLIGIBLE = 1e-10


@dataclasses.dataclass(frozen=True, kw_only=True)
class Quantities:
    """Named values, with delta-method standard errors and derivatives by parameter."""

    labels: tuple[str, ...]
    value: np.ndarray
    standard_error: np.ndarray
    derivatives: dict[str, np.ndarray]

    def slopes(self, index_name: str) -> pd.DataFrame:
        """Give the derivatives, with a row for each value."""
        return pd.DataFrame(self.derivatives, pd.Index(self.labels, name=index_name))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Drivers(Sensitivity):
    """The `Sensitivity` of one output of a fit, and what drives the fit's estimates.

    Attributes
    ----------
    estimates : Quantities
        The estimates, with derivatives in the fixed `settings`.
    influence : dict
        For each estimate, its first-order change when each month's term is dropped from
        the likelihood. NaN for an estimate without a standard error.
    """

    estimates: Quantities
    settings: dict[str, float]
    influence: dict[str, np.ndarray]

    @property
    def _months(self) -> pd.Index:
        raise NotImplementedError

    def scaled_influence(self) -> pd.DataFrame:
        """Give `influence` in standard errors, for the estimates that have one."""
        errors = pd.Series(self.estimates.standard_error, self.estimates.labels)
        errors = errors[errors > 0]
        return pd.DataFrame(self.influence, self._months)[errors.index] / errors

    def parameter_errors(self) -> dict[str, float]:
        """Give the standard errors of the estimates that have one."""
        pairs = zip(self.estimates.labels, self.estimates.standard_error.tolist(), strict=True)
        return {name: error for name, error in pairs if error > 0}

    def _drivers(self) -> pd.DataFrame:
        rows = {}
        for name, shifts in self.scaled_influence().items():
            largest = shifts[shifts.abs().nlargest(_MONTHS_LISTED).index]
            rows[name] = ", ".join(f"{month} ({shift:+.2f})" for month, shift in largest.items())
        estimates = self.estimates
        table = estimates.slopes("estimate").add_prefix("d/d ")
        table = table.mask(table.abs() < _NEGLIGIBLE * np.abs(estimates.value)[:, None], 0.0)
        table.insert(0, "value", estimates.value)
        table["shift without a month, in s.e."] = pd.Series(rows, dtype=object)
        return table

    def findings(self) -> list[str]:
        """Add the month that weighs most on any estimate."""
        if (shifts := self.scaled_influence().stack()).empty:
            return super().findings()
        month, name = shifts.abs().idxmax()
        return [
            *super().findings(),
            f"The most influential month is {month}: without it, {name} would move by about "
            f"{shifts[month, name]:+.2f} standard errors.",
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Add what drives each estimate."""
        influence = pd.DataFrame(self.influence, self._months)
        return super().tables() | {"estimates": self._drivers(), "influence": influence}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitSensitivity(Drivers):
    """`Drivers` of the paper's model.

    Attributes
    ----------
    equilibria, escape_probability : Quantities
        Every equilibrium that exists, as log gross inflation, and the probability by month.
    """

    result_type = "sensitivity.hyperinflation"

    equilibria: Quantities
    escape_probability: Quantities

    @property
    def _months(self) -> pd.Index:
        return pd.Index(self.escape_probability.labels, name="month")

    def _equilibria(self) -> pd.DataFrame:
        found = self.equilibria
        edges = bands(found.value, found.standard_error)
        errors = pd.Series(self.parameter_errors(), dtype=float)
        effects = (found.slopes("equilibrium") * errors).abs().fillna(0)
        columns = {
            "% a month": percent_of_log(found.value),
            "5%": percent_of_log(edges["5%"]),
            "95%": percent_of_log(edges["95%"]),
            "depends most on": effects.idxmax(axis=1).where(effects.max(axis=1) > 0),
        }
        return pd.DataFrame(columns, effects.index)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Add the equilibria and the escape probability."""
        escape = self.escape_probability
        slopes = escape.slopes("month")
        spread = {"value": escape.value, "standard error": escape.standard_error}
        spread |= bands(escape.value, escape.standard_error, (0, 1))
        return super().tables() | {
            "equilibria": self._equilibria(),
            "equilibria_derivatives": self.equilibria.slopes("equilibrium"),
            "escape_probability": pd.DataFrame(spread, slopes.index),
            "escape_derivatives": slopes,
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        equilibria = self._equilibria()
        main = equilibria.index.str.startswith(("sce_fixed_m[", "sce_unconditional"))
        return [self.ranking(), equilibria[main], self._drivers()]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriftSensitivity(Drivers):
    """`Drivers` of the drift model, fitted to `months`."""

    result_type = "sensitivity.drift"

    months: tuple[str, ...]

    @property
    def _months(self) -> pd.Index:
        return pd.Index(self.months, name="month")

    def scaled_influence(self) -> pd.DataFrame:
        """Leave out the seasons, each of which rests on a twelfth of the months."""
        return super().scaled_influence().filter(regex="^(?!season)")

    def _summary_tables(self) -> list[pd.DataFrame]:
        tables = self.ranking(), self._drivers()
        return [table[~table.index.str.startswith("season")] for table in tables]
