"""The posterior of the drifting-deficit model."""

import dataclasses
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from estimation.bayes import result as shared
from estimation.bayes.nuts import Leaps
from estimation.bayes.sample import checked_priors, sample
from estimation.caller import Progress
from estimation.errors import InputError, unknown_name
from estimation.labels import name_of
from estimation.mle.multistart import SearchLog, search_warnings
from estimation.options import SamplerOptions
from estimation.results.records import Provenance
from hmm_inflation import tables
from hmm_inflation.drift.fit import DriftFit
from hmm_inflation.drift.history import DEFICIT_UNITS, reading_warnings
from hmm_inflation.drift.paths import Paths, draw_paths
from hmm_inflation.drift.problem import DriftSpecification, sample_of
from hmm_inflation.history.prediction import QUANTILES
from hmm_inflation.model.drift_parameters import checked_drift_model, prior_texts
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import PARAMETER_DRAWS, Basis, LooksAhead

PATHS = 500
LEAPS = Leaps(tries=3, keep_place=True, shortest_step=0.1, most_doublings=5)

_UNITS = {"deficit": DEFICIT_UNITS, "belief": "% a month"}
_WITHIN_REACH = 8.0  # of the best objective; lower optima hold next to no probability
_MOST_OPTIMA = 8


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriftPosterior(shared.Posterior, LooksAhead):
    """Draws of the drift model; see `estimation.bayes.result.Posterior` for the summaries.

    Attributes
    ----------
    bands : dict
        Percentiles of the "deficit" and the "belief" in each month, over parameters and states.
    reform_in_hindsight : ndarray
        The probability that each month was a cosmetic reform.
    fit : DriftFit
        The fit from whose optima the chains started.
    """

    result_type: ClassVar[str] = "hyperinflation.drift_posterior"

    bands: dict[str, dict[str, np.ndarray]]
    reform_in_hindsight: np.ndarray
    fit: DriftFit

    def intervals(self, name: str = "deficit", level: float = 90) -> pd.DataFrame:
        """Give a median over the posterior inside its band.

        Parameters
        ----------
        name : {"deficit", "belief"}
            The deficit that prices imply, or the model's beliefs. The parameters are in
            `estimates`.
        level : {90, 68}
            The band's probability, in percent.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month, headed by the units.
        """
        return monthly_band(self.bands, self.fit.data, name, level)

    def _basis(self) -> tuple[Observations, Basis]:
        data, basis = self.fit._basis()
        draws = models_of(self.draws, self.fit.settings)
        return data, dataclasses.replace(basis, draws=draws, warnings=self.warnings)

    def headline(self) -> str:
        """Name the data and the model, and say whether the chains have mixed."""
        return f"{self.fit.data.title}: posterior ({self.fit.specification})\n{self.verdict()}"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the summaries, the draws, and percentiles of the monthly series."""
        monthly = monthly_table(self.bands, self.reform_in_hindsight, self.fit.data)
        return super().tables() | {"months": monthly}

    def log_likelihood(self) -> np.ndarray:
        """Give each month's log density given the earlier ones, as (chain, draw, month)."""
        problem, months = self.fit._problem(), len(self.fit.months)
        data = problem.data._replace(sample=sample_of(self.fit.data))
        return shared.pointwise(problem.contributions, data, self.draws)[..., :months]

    def _observed(self) -> shared.Observed:
        axes = {"month": self.fit.months, "volatility_state": (0, 1), "calendar": range(1, 13)}
        dims = {"inflation": ["month"], "season": ["calendar"]}
        dims |= {name: ["volatility_state"] for name in ("sigma_d", "stay_v")}
        return shared.Observed("inflation", self.fit.data.gross[1:], dict(axes), dims)


def monthly_bands(paths: Paths) -> dict[str, tables.Percentiles]:
    """Give percentiles of the deficit and of beliefs, for months 1..T."""
    series = {"deficit": paths.deficit, "belief": 100 * (paths.beliefs - 1)}
    return {
        name: dict(zip(tables.PERCENTILES, np.quantile(rows[:, 1:], QUANTILES, 0), strict=True))
        for name, rows in series.items()
    }


def monthly_band(
    bands: Mapping[str, tables.Percentiles], data: Observations, name: str, level: float
) -> pd.DataFrame:
    """Make what ``intervals()`` returns from `monthly_bands`."""
    if name not in bands:
        raise unknown_name("series", name, bands)
    return tables.percentile_band(bands[name], data.months[1:], _UNITS[name], level)


def monthly_table(
    bands: Mapping[str, tables.Percentiles], reform: np.ndarray, data: Observations
) -> pd.DataFrame:
    """Set `monthly_bands` beside inflation and the probability of a cosmetic reform."""
    columns = {"inflation": data.percent[1:]}
    for name, band in bands.items():
        columns |= {f"{name}_{percentile[:-1]}": values for percentile, values in band.items()}
    return pd.DataFrame(columns | {"reform_in_hindsight": reform}, data.months[1:])


def models_of(draws: dict[str, np.ndarray], settings: Settings) -> tuple:
    """Take the draws over which scenarios are spread."""
    chosen = shared.thinned(draws, PARAMETER_DRAWS)
    return tuple(
        checked_drift_model({name: values[i] for name, values in chosen.items()} | vars(settings))
        for i in range(PARAMETER_DRAWS)
    )


def rivals(log: SearchLog) -> list[Mapping]:
    """The optima around which the posterior may have some probability."""
    floor = log.optima[0].objective - _WITHIN_REACH
    return [optimum.params for optimum in log.optima[:_MOST_OPTIMA] if optimum.objective > floor]


def require_priors(spec: DriftSpecification, priors: Mapping[str, str] | None) -> None:
    """Check changes to the priors. This needs no fit, so mistakes show at once."""
    checked_priors(spec.space, priors)
    if any(name_of(name) == "season" for name in priors or ()):
        raise InputError("The seasons sum to zero, so their prior cannot be changed. Drop it.")


def posterior(
    fit: DriftFit,
    priors: Mapping[str, str] | None,
    options: SamplerOptions,
    progress: Progress | None = None,
) -> DriftPosterior:
    """Sample the posterior of a fit's model and data. `priors` take the place of the model's."""
    require_priors(fit.spec, priors)
    problem, data = fit._problem(rough=True), fit.data
    own = problem.data.prior.without(priors or ())
    problem = dataclasses.replace(problem, data=problem.data._replace(prior=own))
    options = shared.within_room(options, len(fit.months))
    found = sample(problem, priors, rivals(fit.search), options, progress, leaps=LEAPS, rough=True)
    paths = draw_paths(data, fit.settings, shared.thinned(found.draws, PATHS), options.seed)
    kept = zip(prior_texts().items(), own.in_force, strict=True)
    texts = {label: text for (label, text), in_force in kept if in_force}
    lam, beliefs = np.median(paths.lam), np.median(paths.beliefs[:, 1:], axis=0)
    unsuited = reading_warnings(data, fit.diagnostics, float(lam), beliefs)
    return DriftPosterior.extending(
        found,
        warnings=(*search_warnings(fit.search), *data.notes, *unsuited),
        priors={label: texts.get(label, text) for label, text in found.priors.items()},
        bands=monthly_bands(paths),
        reform_in_hindsight=paths.reform[:, 1:].mean(axis=0),
        fit=fit,
        provenance=Provenance.of(data.series, options.seed),
    )
