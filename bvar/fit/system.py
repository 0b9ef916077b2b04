"""A sample with its hyperparameters: what every analysis starts from."""

import dataclasses
from typing import Any, Self

import jax
import numpy as np
import pandas as pd

from bvar import model
from bvar.fit.tuning import as_hyperparameters
from bvar.sample import make_design
from estimation.dates import Calendar
from estimation.errors import InputError, unknown_name
from estimation.results.records import Provenance
from estimation.runtime.jit import require_float64, tuned_jit

_posterior = tuned_jit(model.posterior, static_argnums=3)

_EXPLOSIVE = 1 + 1e-6
_SINGULAR = 1e-10


@dataclasses.dataclass(frozen=True, kw_only=True)
class System:
    """The series, as (rows, n) `values`, and the model of them."""

    names: tuple[str, ...]
    calendar: Calendar
    values: np.ndarray
    lags: int
    hyper: model.Hyperparameters
    design: model.Design
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, sample: pd.DataFrame, lags: int, hyper: dict[str, Any], warnings: tuple[str, ...] = ()
    ) -> Self:
        """Build the system for a checked sample."""
        values = np.ascontiguousarray(sample.to_numpy())
        return cls(
            names=tuple(sample.columns),
            calendar=Calendar.of(sample.index),
            values=values,
            lags=lags,
            hyper=as_hyperparameters(hyper),
            design=make_design(values, lags),
            warnings=warnings,
        )

    @property
    def last(self) -> int:
        """The last row."""
        return len(self.values) - 1

    def position(self, name: object, what: str = "variable") -> int:
        """Find a variable, or its shock, by name."""
        if str(name) not in self.names:
            raise unknown_name(what, name, self.names)
        return self.names.index(str(name))

    def positions(self, names: Any, what: str = "variable") -> list[int]:
        """Find several, given as one name, names with commas between, or a list of either."""
        found = set()
        for item in [names] if np.ndim(names) == 0 and not isinstance(names, set) else names:
            pieces = [item] if str(item) in self.names else map(str.strip, str(item).split(","))
            found |= {self.position(piece, what) for piece in pieces}
        return sorted(found)

    def by_name(self, array: np.ndarray) -> dict[str, np.ndarray]:
        """Split an array along its last axis, one piece a variable."""
        return {name: np.array(array[..., i]) for i, name in enumerate(self.names)}

    def window(self, row: int) -> np.ndarray:
        """Give the p rows up to `row`, newest first, as one vector."""
        return self.values[row - self.lags + 1 : row + 1][::-1].ravel()

    def posterior(self, row: int | None = None, smoothed: bool = False) -> Any:
        """Give `model.Posterior` in NumPy arrays for a row, by default the last."""
        require_float64()
        period = (self.last if row is None else row) - self.lags
        known = jax.device_get(_posterior(self.hyper, self.design, period, smoothed))
        require_finite("The filter", known)
        deviations = np.sqrt(np.diag(known.sigma))
        correlation = known.sigma / np.maximum(np.outer(deviations, deviations), 1e-300)
        if np.linalg.eigvalsh(correlation)[0] < _SINGULAR:
            raise InputError(
                "The one-step errors are collinear, so the shocks cannot be told apart. Leave out "
                "a variable that the others determine, or use logs or growth rates."
            )
        return known

    def provenance(self, seed: int | None = None) -> Provenance:
        """Record the data and libraries behind a result."""
        dates = self.calendar.labels(range(len(self.values)))
        return Provenance.of(pd.DataFrame(self.values, index=dates), seed)


def require_finite(what: str, arrays: Any) -> None:
    """Refuse to report numbers that have overflowed."""
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(arrays)):
        raise InputError(
            f"{what} overflowed: the system is too explosive, or its prior too loose. Use logs "
            "or growth rates, a shorter horizon, or less extreme hyperparameters."
        )


def largest_root(states: np.ndarray) -> float:
    """Give the largest modulus among the eigenvalues of the companion matrix."""
    lags = states[:, model.TREND_STATES :]
    companion = np.vstack([lags, np.eye(lags.shape[1])[: -len(lags)]])
    return float(np.abs(np.linalg.eigvals(companion)).max())


def explosive_warnings(root: float, date: str) -> list[str]:
    """Say so if shocks grow instead of dying out."""
    if root <= _EXPLOSIVE:
        return []
    return [
        f"The system is explosive in {date}: its largest root is {root:.4f}, so the effect of a "
        f"shock doubles about every {np.log(2) / np.log(root):,.0f} period(s). Do not trust long "
        "horizons; growth rates in place of levels often cure it."
    ]
