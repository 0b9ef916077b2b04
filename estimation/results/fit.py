"""The shape that every fit shares, as users of statsmodels know it."""

import dataclasses
import math
import statistics
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.errors import require_number
from estimation.labels import by_element
from estimation.results.records import Result

# How each estimate was arrived at. Only the first kind has a standard error.
ESTIMATED = "estimated"
FIXED = "fixed"
NO_EFFECT = "no effect"
LOWER_BOUND = "on lower bound"
UPPER_BOUND = "on upper bound"
NOT_IDENTIFIED = "not identified"
AT_JUMP = "at a jump"


def parameter_table(**columns: Mapping[str, Any]) -> pd.DataFrame:
    """Set parameter-shaped values side by side, a row for each element."""
    flat = {name: by_element(values) for name, values in columns.items()}
    table = pd.DataFrame(flat, index=pd.Index(next(iter(flat.values())), name="parameter"))
    return table.replace({None: np.nan}).infer_objects()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """Base of every fit. It has no fields of its own, so each model keeps its JSON keys.

    A subclass has `loglik` and `nobs`, and the fields that `Estimate.fields` gives; where its
    own differ, it overrides `estimates` and `_covariance`.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter, with its standard errors and status."""
        return parameter_table(
            estimate=self.params,
            std_error=self.standard_errors,
            robust_std_error=self.robust_standard_errors,
            status=self.status,
        )

    @property
    def df_model(self) -> int:
        """The number of parameters that were estimated, those on a bound included."""
        return int((~self.estimates["status"].isin([FIXED, NO_EFFECT])).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2 df_model - 2 loglik``. Lower is better."""
        return float(2 * self.df_model - 2 * self.loglik)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``df_model log(nobs) - 2 loglik``. Lower is better."""
        return float(self.df_model * math.log(self.nobs) - 2 * self.loglik)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give normal intervals of probability ``1 - alpha``, from the Hessian.

        They are NaN where there is no standard error, and may pass a parameter's limits. A
        likelihood profile or the posterior has neither fault.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, with the rows of `estimates`.
        """
        tail = require_number("alpha", alpha, 1e-12, 1, "[)") / 2
        table = self.estimates
        reach = statistics.NormalDist().inv_cdf(1 - tail) * table["std_error"].astype(float)
        return pd.DataFrame(
            {"lower": table["estimate"] - reach, "upper": table["estimate"] + reach}
        )

    def cov_params(self) -> pd.DataFrame:
        """Give the covariance of the estimates; NaN where there is no standard error."""
        table = self.estimates
        known = table["std_error"].notna().to_numpy()
        covariance = np.where(np.outer(known, known), self._covariance(), np.nan)
        return pd.DataFrame(covariance, table.index, table.index)

    def _covariance(self) -> np.ndarray:
        return np.asarray(self.covariance)
