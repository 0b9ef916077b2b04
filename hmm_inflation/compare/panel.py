"""One specification fitted to many series, side by side."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.errors import LastroError
from estimation.labels import by_element
from estimation.options import SearchOptions
from estimation.results.records import Provenance, Result
from estimation.runtime.workers import side_by_side
from hmm_inflation.drift import fit as drifting
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.fit import Fit, Specification, fit
from hmm_inflation.history.filtering import HistoryOptions
from hmm_inflation.observations import Observations


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Panel(Result):
    """A whole `Fit` for each series that has one, and the reason for each that has not."""

    result_type: ClassVar[str] = "hyperinflation.panel"

    specification: str
    fits: dict[str, Fit]
    failures: dict[str, str]

    def headline(self) -> str:
        """Count the series."""
        total = len(self.fits) + len(self.failures)
        return f"Fitted {len(self.fits)} of {total} series ({self.specification})."

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give a row for each series, then every estimate, episode and warning."""
        rows = {name: self._row(found) for name, found in self.fits.items()}
        estimates = {name: found.estimates for name, found in self.fits.items()}
        notes = [(name, text) for name, found in self.fits.items() for text in found.warnings]
        return {
            "comparison": pd.DataFrame.from_dict(rows, orient="index").rename_axis("series"),
            "estimates": pd.concat(estimates, names=["series"]),
            **self._events(),
            "warnings": pd.DataFrame(notes, columns=["series", "warning"]),
            "failures": pd.DataFrame(list(self.failures.items()), columns=["series", "reason"]),
        }

    def _row(self, found: Any) -> dict[str, Any]:
        return {
            "first": found.data.first,
            "last": found.months[-1],
            "peak_percent": found.data.percent.max(),
            **by_element({name: found.params[name] for name in ("lam", "gain")}),
            **self._readings(found),
            "objective": found.objective,
            "confirmed": found.search.confirmed,
        }

    def _readings(self, found: Any) -> dict[str, Any]:
        escapes = sum(episode.cause == "escape" for episode in found.episodes)
        return {"episodes": len(found.episodes), "escapes": escapes}

    def _events(self) -> dict[str, pd.DataFrame]:
        return {"episodes": self._stacked("episodes")}

    def _stacked(self, field: str) -> pd.DataFrame:
        return pd.DataFrame(
            {"series": name} | vars(record)
            for name, found in self.fits.items()
            for record in getattr(found, field)
        )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriftPanel(Panel):
    """A `Panel` of the drift model, whose deficits are shares of the largest that can last."""

    result_type: ClassVar[str] = "hyperinflation.drift_panel"

    fits: dict[str, DriftFit]  # type: ignore[assignment]

    def _readings(self, found: Any) -> dict[str, Any]:
        deficit = found.intervals()["median"] if found.data.was_high else pd.Series([np.nan])
        return {"highest_deficit": deficit.max(), "last_deficit": deficit.iloc[-1]}

    def _events(self) -> dict[str, pd.DataFrame]:
        return {}


def _size_class(months: int) -> int:
    """Padding costs less than compiling, so all series of up to 170 years share one length."""
    return max(months, 1024).bit_length()


def panel(
    series: Mapping[str, Observations | LastroError],
    spec: Specification | DriftSpecification,
    search: SearchOptions,
    options: HistoryOptions,
    progress: Progress,
) -> Panel:
    """Fit each series. One that fails is recorded, and does not stop the rest."""
    lengths = [len(data.gross) for data in series.values() if isinstance(data, Observations)]

    def attempt(data: Observations | LastroError) -> Any:
        if isinstance(data, LastroError):
            return data
        room_for = max(n for n in lengths if _size_class(n) == _size_class(len(data.gross)))
        try:
            if isinstance(spec, DriftSpecification):  # Its kernels have one shape for all.
                return drifting.fit(data, spec, search)
            return fit(data, spec, search, dataclasses.replace(options, room_for=room_for))
        except LastroError as error:
            return error

    outcomes = dict(zip(series, side_by_side(attempt, [*series.values()], progress), strict=True))
    fits: dict[str, Any] = {
        name: found for name, found in outcomes.items() if isinstance(found, Result)
    }
    errors = {name: found for name, found in outcomes.items() if isinstance(found, LastroError)}
    if not fits:
        name, error = next(iter(errors.items()))
        raise type(error)(f"None of the {len(errors)} series could be fitted. {name}: {error}")
    warnings = [f"Left out {name}. {error}" for name, error in errors.items()]
    if noted := [name for name, found in fits.items() if found.warnings]:
        warnings.append(
            f"These fits have warnings of their own, listed in the report and in the table "
            f"'warnings': {', '.join(noted)}."
        )
    return (DriftPanel if isinstance(spec, DriftSpecification) else Panel)(
        specification=str(spec),
        fits=fits,
        failures={name: str(error) for name, error in errors.items()},
        warnings=tuple(warnings),
        provenance=Provenance.of(seed=search.seed),
    )
