"""A sample with its hyperparameters: what every analysis starts from."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import jax
import numpy as np
import pandas as pd

from bvar import states
from bvar.fit.dataset import Dataset
from bvar.fit.hyperparameters import as_hyperparameters
from bvar.model import Design, Hyperparameters
from estimation.dates import Calendar
from estimation.errors import InputError, unknown_name
from estimation.results.records import Provenance
from estimation.runtime.jit import require_float64, tuned_jit

_posterior = tuned_jit(states.posterior, static_argnums=3)

_SINGULAR = 1e-10


@dataclasses.dataclass(frozen=True, kw_only=True)
class System:
    """The series, as (rows, n) `values`, and the model of them."""

    data: Dataset
    sample: pd.DataFrame
    exog: pd.DataFrame  # from the sample's first row on
    names: tuple[str, ...]
    calendar: Calendar
    values: np.ndarray
    lags: int
    hyper: Hyperparameters
    design: Design
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, data: Dataset, sample: pd.DataFrame, model: str, lags: int, hyper: dict[str, Any]
    ) -> Self:
        """Build the system for checked rows of the data."""
        return cls(
            data=data,
            sample=sample,
            exog=data.exog_from(sample),
            names=tuple(sample.columns),
            calendar=Calendar.of(sample.index),
            values=np.ascontiguousarray(sample.to_numpy()),
            lags=lags,
            hyper=as_hyperparameters(hyper),
            design=data.design(sample, model, lags),
        )

    @property
    def model(self) -> str:
        """The model's name."""
        return "robust" if self.design.is_robust else "paper"

    @property
    def centre(self) -> Any:
        """What the model subtracts from the series."""
        return self.design.centre if self.design.is_robust else 0.0

    @property
    def last(self) -> int:
        """The last row."""
        return len(self.values) - 1

    def by_name(self, array: np.ndarray) -> dict[str, np.ndarray]:
        """Split an array along its last axis, one piece a variable."""
        return {name: np.array(array[..., i]) for i, name in enumerate(self.names)}

    def posterior(self, row: int | None = None, smoothed: bool = False) -> Any:
        """Give `states.Posterior` in NumPy arrays for a row, by default the last."""
        require_float64()
        period = (self.last if row is None else row) - self.lags
        known = jax.device_get(_posterior(self.hyper, self.design, period, smoothed))
        require_finite("The filter", known)
        deviations = np.sqrt(np.diag(known.sigma))
        correlation = known.sigma / np.maximum(np.outer(deviations, deviations), 1e-300)
        if np.linalg.eigvalsh(correlation)[0] < _SINGULAR:
            raise InputError(
                "The one-step errors are collinear, so the shocks cannot be told apart. Leave out "
                "a variable that the others determine."
            )
        return known

    def largest_root(self, states: np.ndarray) -> float:
        """Give the largest modulus among the eigenvalues of the companion matrix."""
        lags = states[:, self.design.lag_states]
        companion = np.vstack([lags, np.eye(lags.shape[1])[: -len(lags)]])
        return float(np.abs(np.linalg.eigvals(companion)).max())

    def provenance(self, seed: int | None = None) -> Provenance:
        """Record the data and libraries behind a result."""
        dates = self.calendar.labels(range(len(self.values)))
        both = np.hstack([self.values, self.exog.reindex(self.sample.index).to_numpy(float)])
        return Provenance.of(pd.DataFrame(both, index=dates), seed)


def positions(wanted: Any, known: Sequence[str], what: str = "variable") -> list[int]:
    """Find one name, names with commas between, or a list of either."""
    found = set()
    for item in [wanted] if np.ndim(wanted) == 0 and not isinstance(wanted, set) else wanted:
        for name in [str(item)] if str(item) in known else map(str.strip, str(item).split(",")):
            if name not in known:
                raise unknown_name(what, name, known)
            found.add(known.index(name))
    return sorted(found)


def require_finite(what: str, arrays: Any) -> None:
    """Refuse to report numbers that have overflowed."""
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(arrays)):
        raise InputError(
            f"{what} overflowed: the system is too explosive, or its prior too loose. Use a "
            "shorter horizon or less extreme hyperparameters, and check the series for errors."
        )
