"""The posterior of the hyperinflation model."""

import dataclasses
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from estimation.bayes import result as shared
from estimation.bayes.sample import checked_priors as check_priors
from estimation.bayes.sample import sample
from estimation.caller import Progress
from estimation.errors import unknown_name
from estimation.options import SamplerOptions
from estimation.results.records import Provenance
from hmm_inflation import tables
from hmm_inflation.fit import Fit, Specification
from hmm_inflation.history import filtering
from hmm_inflation.history.episodes import Episode, fragility_warning, near_miss_warnings
from hmm_inflation.model.checks import checked_elements, checked_model
from hmm_inflation.model.parameters import parameter_space
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import PARAMETER_DRAWS, Basis, LooksAhead
from hmm_inflation.uncertainty.posterior_bands import Bands, posterior_bands

_VOLATILITY_PARAMETERS = ("sigma_d", "stay_v")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(shared.Posterior, LooksAhead):
    """Draws of the parameters; see `estimation.bayes.result.Posterior` for the summaries.

    Attributes
    ----------
    bands : Bands
        What the draws imply for beliefs, events, predictions, seigniorage, equilibria and
        episodes.
    fit : Fit
        The maximum-likelihood fit from whose optima the chains started.
    """

    result_type: ClassVar[str] = "hyperinflation.posterior"

    bands: Bands
    fit: Fit

    def intervals(self, name: str = "belief", level: float | None = None) -> pd.DataFrame:
        """Give a median over the posterior inside its band.

        Parameters
        ----------
        name : str
            "belief", "prediction", "high_deficit_probability", "escape_probability",
            "reform_probability" or "seigniorage". The parameters are in `estimates`.
        level : {90, 68}, optional
            The band's probability, in percent: 90 by default, but seigniorage has only 68.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month or by year, headed by the units.
        """
        if name == "seigniorage":
            return filtering.seigniorage_band(self.bands.seigniorage, level)
        if name not in self.bands.months:
            raise unknown_name("series", name, [*self.bands.months, "seigniorage"])
        units = "probability" if name.endswith("probability") else "% a month"
        band, months = self.bands.months[name], self.fit.data.months[1:]
        return tables.percentile_band(band, months, units, 90 if level is None else level)

    def equilibria(self) -> filtering.Equilibria:
        """Give the equilibria at the fit's estimates, with a warning that says so.

        ``tables()["equilibria"]`` has the posterior of those that hold the mean state fixed.
        """
        note = (
            "These equilibria are at the maximum-likelihood estimates. The posterior's table "
            "'equilibria' gives the probability that each exists, and its percentiles."
        )
        return dataclasses.replace(self.fit.equilibria(), warnings=(note,))

    def _basis(self) -> tuple[Observations, Basis]:
        data, basis = self.fit._basis()
        chosen, settings = shared.thinned(self.draws, PARAMETER_DRAWS), vars(self.fit.settings)
        draws = tuple(
            checked_model({name: values[i] for name, values in chosen.items()} | settings)
            for i in range(PARAMETER_DRAWS)
        )
        return data, dataclasses.replace(basis, draws=draws, warnings=self.warnings)

    def _summary_tables(self) -> list[pd.DataFrame]:
        episodes = self.bands.episodes if self.mixed and self.fit.data.was_high else ()
        return [*super()._summary_tables(), filtering.episode_summary(episodes)]

    def headline(self) -> str:
        """Name the data and the model, and say whether the chains have mixed."""
        return f"{self.fit.data.title}: posterior ({self.fit.specification})\n{self.verdict()}"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the summaries, the draws, and percentiles of the monthly series and equilibria."""
        monthly = {
            f"{name}_{percentile[:-1]}": values
            for name, band in self.bands.months.items()
            for percentile, values in band.items()
        }
        states = [f"{name} deficit" for name in tables.level_names(self.fit.model.states[0])]
        rows = pd.MultiIndex.from_product([states, ["low", "high"]], names=["state", "equilibrium"])
        equilibria = {"probability": self.bands.sce_probability.ravel()} | {
            percentile: tables.percent_of_log(logs).ravel()
            for percentile, logs in self.bands.sce_fixed_m.items()
        }
        return super().tables() | {
            "months": pd.DataFrame(monthly, self.fit.data.months[1:]),
            "equilibria": pd.DataFrame(equilibria, rows),
            "episodes": tables.records_table(self.bands.episodes, Episode),
        }

    def log_likelihood(self) -> np.ndarray:
        """Give each month's log density given the earlier ones, as (chain, draw, month)."""
        problem = self.fit._problem()
        terms = shared.pointwise(problem.contributions, problem.data, self.draws)
        return terms[..., : len(self.fit.months)]

    def _observed(self) -> shared.Observed:
        means, volatilities = map(range, self.fit.model.states)
        coords = {"month": self.fit.months, "mean_state": means, "volatility_state": volatilities}
        dims = {
            name: ["volatility_state" if name in _VOLATILITY_PARAMETERS else "mean_state"]
            for name, values in self.draws.items()
            if values.ndim == 3
        }
        gross = self.fit.data.gross[1:]
        return shared.Observed("inflation", gross, coords, dims | {"inflation": ["month"]})


def checked_priors(spec: Specification, priors: Mapping[str, str] | None) -> dict[str, str]:
    """Give the prior of each free element. This needs no fit, so mistakes show at once."""
    fixed = checked_elements(spec.fixed, spec.states, spec.settings)
    space = parameter_space(spec.states, spec.settings, spec.floors, fixed)
    return check_priors(space, priors)


def posterior(
    fit: Fit,
    priors: Mapping[str, str] | None,
    options: SamplerOptions,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the posterior of a fit's model and data, starting from the fit's optima."""
    problem = fit._problem()
    options = shared.within_room(options, len(fit.months))
    found = sample(problem, priors, fit._optima(), options, progress)
    bands = posterior_bands(fit, found.draws, options.seed)
    beliefs = bands.months["belief"]["50%"]
    warnings = filtering.reading_warnings(fit.data, fit.diagnostics, beliefs, fit.settings)
    if fit.data.was_high and bands.episodes:
        fragile = fragility_warning(bands.episodes, over_posterior=True)
        warnings += filter(None, [*near_miss_warnings(bands.episodes), fragile])
    return Posterior.extending(
        found,
        warnings=(*fit._inherited_warnings(), *warnings),
        bands=bands,
        fit=fit,
        provenance=Provenance.of(fit.data.series, options.seed),
    )
