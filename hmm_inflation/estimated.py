"""What the fits of both models add to the history that they imply."""

import dataclasses

import pandas as pd

from estimation.results import fit as fits
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import Basis, LooksAhead


class Estimated(fits.Fit, LooksAhead):
    """It goes before the history's class among a fit's bases, and has no fields of its own."""

    months: tuple[str, ...]

    @property
    def nobs(self) -> int:
        """The months that count: all but the first, which starts beliefs."""
        return len(self.months)

    def headline(self) -> str:
        """Give the likelihood, and how firmly the search found it."""
        return f"{super().headline()}\n{self.search.describe()}"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the estimates and the optima found, and the tables of the history."""
        history = {name: table for name, table in super().tables().items() if name != "parameters"}
        return {"estimates": self.estimates, "optima": self.search.frame()} | history

    def _basis(self) -> tuple[Observations, Basis]:
        data, basis = super()._basis()
        return data, dataclasses.replace(basis, estimated_on=data)
