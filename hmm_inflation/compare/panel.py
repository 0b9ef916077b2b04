"""One specification fitted to many series, side by side."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.errors import LastroError
from estimation.options import SearchOptions
from estimation.results.records import Provenance, Result
from estimation.runtime.workers import side_by_side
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
        rows = {name: _row(found) for name, found in self.fits.items()}
        each = {name: found.tables() for name, found in self.fits.items()}
        notes = [(name, text) for name, found in self.fits.items() for text in found.warnings]
        return {
            "comparison": pd.DataFrame.from_dict(rows, orient="index").rename_axis("series"),
            "estimates": pd.concat({n: t["estimates"] for n, t in each.items()}, names=["series"]),
            "episodes": pd.DataFrame(
                {"series": name} | vars(episode)
                for name, found in self.fits.items()
                for episode in found.episodes
            ),
            "warnings": pd.DataFrame(notes, columns=["series", "warning"]),
            "failures": pd.DataFrame(list(self.failures.items()), columns=["series", "reason"]),
        }


def _row(found: Fit) -> dict[str, Any]:
    gains = np.atleast_1d(found.params["gain"])
    return {
        "first": found.data.first,
        "last": found.months[-1],
        "peak_percent": found.data.percent.max(),
        "lam": found.params["lam"],
        **{f"gain[{m}]" if len(gains) > 1 else "gain": gain for m, gain in enumerate(gains)},
        "episodes": len(found.episodes),
        "escapes": sum(episode.cause == "escape" for episode in found.episodes),
        "objective": found.objective,
        "confirmed": found.search.confirmed,
    }


def panel(
    series: Mapping[str, Observations | LastroError],
    spec: Specification,
    search: SearchOptions,
    options: HistoryOptions,
    progress: Progress,
) -> Panel:
    """Fit each series. One that fails is recorded, and does not stop the rest."""
    lengths = [len(data.gross) for data in series.values() if isinstance(data, Observations)]

    def attempt(data: Observations | LastroError) -> Fit | LastroError:
        if isinstance(data, LastroError):
            return data
        # Padding to a similar series' length costs less than compiling for this one's.
        room_for = max(n for n in lengths if n.bit_length() == len(data.gross).bit_length())
        try:
            return fit(data, spec, search, dataclasses.replace(options, room_for=room_for))
        except LastroError as error:
            return error

    outcomes = dict(zip(series, side_by_side(attempt, [*series.values()], progress), strict=True))
    fits = {name: found for name, found in outcomes.items() if isinstance(found, Fit)}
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
    return Panel(
        specification=str(spec),
        fits=fits,
        failures={name: str(error) for name, error in errors.items()},
        warnings=tuple(warnings),
        provenance=Provenance.of(seed=search.seed),
    )
