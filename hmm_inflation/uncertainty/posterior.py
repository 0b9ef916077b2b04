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
from estimation.options import SamplerOptions
from estimation.results.records import Provenance
from hmm_inflation import tables
from hmm_inflation.fit import Fit, Specification
from hmm_inflation.model.checks import checked_elements
from hmm_inflation.model.parameters import parameter_space
from hmm_inflation.uncertainty.posterior_bands import Bands, posterior_bands
from hmm_inflation.uncertainty.refitting import inherited_warnings, problem_of

_VOLATILITY_PARAMETERS = ("sigma_d", "stay_v")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(shared.Posterior):
    """Draws of the parameters; see `estimation.bayes.result.Posterior` for the summaries.

    Attributes
    ----------
    bands : Bands
        What the draws imply for beliefs, events, predictions, seigniorage and equilibria.
    fit : Fit
        The maximum-likelihood fit from whose optima the chains started.
    """

    result_type: ClassVar[str] = "hyperinflation.posterior"

    bands: Bands
    fit: Fit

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
        }

    def log_likelihood(self) -> np.ndarray:
        """Give each month's log density given the earlier ones, as (chain, draw, month)."""
        problem = problem_of(self.fit)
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
    problem = problem_of(fit)
    options = shared.within_room(options, len(fit.months))
    found = sample(problem, priors, fit._optima(), options, progress)
    return Posterior.extending(
        found,
        warnings=inherited_warnings(fit),
        bands=posterior_bands(fit, found.draws, options.seed),
        fit=fit,
        provenance=Provenance.of(fit.data.series, options.seed),
    )
