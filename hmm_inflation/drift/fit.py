"""Estimate the drifting-deficit model, by the mode of its likelihood and priors."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.labels import by_element
from estimation.mle.maximum import maximize
from estimation.mle.multistart import SearchLog
from estimation.mle.problem import Problem
from estimation.mle.profile import Fitted
from estimation.options import SamplerOptions, SearchOptions
from estimation.results import fit as fits
from hmm_inflation.drift.history import DriftHistory, history_fields
from hmm_inflation.drift.problem import DriftSpecification, drift_problem
from hmm_inflation.estimated import Estimated
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.observations import Observations, checked_observations

if TYPE_CHECKING:
    from hmm_inflation.drift.posterior import DriftPosterior


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriftFit(Estimated, DriftHistory):
    """Estimates of the drift model, and the `DriftHistory` that they imply.

    Attributes
    ----------
    standard_errors, covariance : dict, ndarray
        From the curvature of the objective, priors included. They are rough: `posterior()`
        gives better intervals. `robust_standard_errors` is empty for this model.
    status : dict
        "estimated", or why there is no standard error.
    starts_at_best : int
        Starts that reached this optimum; `search` has the rest of the search's record.
    """

    result_type: ClassVar[str] = "hyperinflation.drift_fit"

    standard_errors: fits.ByParameter
    robust_standard_errors: fits.ByParameter
    status: dict[str, str | list[str]]
    covariance: np.ndarray
    starts_at_best: int
    search: SearchLog

    @property
    def spec(self) -> DriftSpecification:
        """What was estimated."""
        model, status = self.model, by_element(self.status)
        fixed = {k: v for k, v in by_element(model.params).items() if status[k] == fits.FIXED}
        return DriftSpecification(settings=model.settings, fixed=fixed)

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.estimates.drop(columns="robust_std_error"), *super()._summary_tables()]

    def _problem(self, rough: bool = False) -> Problem:
        data = checked_observations(self.data.series, self.settings.delta)
        return drift_problem(data, self.spec, rough)

    def _profiled(self) -> Fitted:
        from hmm_inflation.uncertainty.drift_sensitivity import fitted

        return fitted(self)

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "DriftPosterior":
        from hmm_inflation.drift.posterior import posterior

        return posterior(self, priors, options, progress)


def fit(
    data: Observations,
    spec: DriftSpecification,
    search: SearchOptions,
    progress: Progress | None = None,
) -> DriftFit:
    """Search for the mode, and read the history at it."""
    problem = drift_problem(data, spec)
    estimate = maximize(problem, search, progress)
    if not estimate.stationary:
        raise estimate.not_stationary()
    model = DriftModel(estimate.params, spec.settings)
    history = history_fields(data, model, problem.data.prior, search.seed)
    warnings = [*estimate.warnings, *history.pop("warnings")]
    if fits.AT_JUMP in estimate.inference.status:
        warnings.append(
            "The maximum lies where the likelihood jumps: one month's beliefs are just at the "
            "level that forces a reform. The parameters marked 'at a jump' have no standard "
            "errors, and the others take them as given."
        )
    return DriftFit(
        **estimate.fields() | history,
        starts_at_best=estimate.search.starts_at_best,
        warnings=tuple(warnings),
    )
