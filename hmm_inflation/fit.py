"""Estimate the hyperinflation model by maximum likelihood."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from jax import Array

from estimation.caller import Progress
from estimation.labels import by_element
from estimation.mle.maximum import Estimate, maximize
from estimation.mle.multistart import SearchLog, search_warnings
from estimation.mle.problem import Problem
from estimation.mle.profile import Fitted
from estimation.options import BootstrapOptions, SamplerOptions, SearchOptions
from estimation.results import fit as fits
from estimation.runtime.workers import meanwhile
from hmm_inflation.estimated import Estimated
from hmm_inflation.fast import lanes
from hmm_inflation.fast.objective import search_objective
from hmm_inflation.history.filtering import History, HistoryOptions, history_fields, read
from hmm_inflation.model import likelihood
from hmm_inflation.model.checks import Model, checked_elements, checked_model, describe
from hmm_inflation.model.inputs import Params, Sample, Settings, padded_sample
from hmm_inflation.model.parameters import Floors, draw_start, parameter_space
from hmm_inflation.observations import Observations, checked_observations, require_estimable

if TYPE_CHECKING:
    from hmm_inflation.uncertainty.bootstrap import Bootstrap
    from hmm_inflation.uncertainty.posterior import Posterior

_AT_THE_JUMP = 1e-4  # how near to one lam * beta must be


@dataclasses.dataclass(frozen=True, kw_only=True)
class Specification:
    """Which model to estimate. `fixed` holds values by name, such as ``"deficit[0]"``."""

    states: tuple[int, int]
    settings: Settings
    floors: Floors = Floors()
    fixed: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def __str__(self) -> str:
        return describe(self.states, self.settings)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Estimated, History):
    """Estimates, and the `History` that they imply.

    Attributes
    ----------
    standard_errors, robust_standard_errors : dict
        From the Hessian and from the sandwich formula, in the shape of `params`.
    status : dict
        "estimated", or why there is no standard error: "fixed", "on lower bound",
        "on upper bound", "not identified" or "at a jump".
    covariance : ndarray
        From the Hessian, over the rows of `estimates`.
    starts_at_best : int
        Starts that reached this optimum; `search` has the rest of the search's record.
    """

    result_type: ClassVar[str] = "hyperinflation.fit"

    standard_errors: fits.ByParameter
    robust_standard_errors: fits.ByParameter
    status: dict[str, str | list[str]]
    covariance: np.ndarray
    floors: Floors
    starts_at_best: int
    search: SearchLog

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.estimates, *super()._summary_tables()]

    @property
    def spec(self) -> Specification:
        """What was estimated. It is checked again, because a saved file may have been edited."""
        model, status = checked_model(self.params | vars(self.settings)), by_element(self.status)
        fixed = {n: v for n, v in by_element(model.params).items() if status.get(n) == fits.FIXED}
        return Specification(
            states=model.states, settings=model.settings, floors=self.floors, fixed=fixed
        )

    def _problem(self, spec: Specification | None = None) -> Problem:
        spec = spec or self.spec
        data = checked_observations(self.data.series, spec.settings.delta)
        return estimation_problem(data.gross, spec)

    def _inherited_warnings(self) -> tuple[str, ...]:
        """Those about the data and the search, which hold for what is built on this fit."""
        return (*search_warnings(self.search), *self.data.notes)

    # These modules build on this one, so they are imported when asked for.
    def _profiled(self) -> Fitted:
        from hmm_inflation.uncertainty.sensitivity import fitted

        return fitted(self)

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "Posterior":
        from hmm_inflation.uncertainty.posterior import posterior

        return posterior(self, priors, options, progress)

    def _bootstrap(self, options: BootstrapOptions, progress: Progress | None) -> "Bootstrap":
        from hmm_inflation.uncertainty.bootstrap import bootstrap

        return bootstrap(self, options, progress)


def _objective(params: dict[str, Array], data: tuple[Sample, Settings]) -> Array:
    return search_objective(Params(**params), *data)


def _scout(
    params: dict[str, Array], data: tuple[Sample, Settings]
) -> tuple[Array, dict[str, Array]]:
    values, gradients = lanes.values_and_gradients(Params(**params), *data)
    return values, gradients._asdict()


def _contributions(params: dict[str, Array], data: tuple[Sample, Settings]) -> Array:
    return likelihood.contributions(Params(**params), *data)


def estimation_problem(gross: np.ndarray, spec: Specification, room_for: int = 0) -> Problem:
    """Pose the search. Series padded to the same `room_for` share compiled code."""
    fixed = checked_elements(spec.fixed, spec.states, spec.settings)
    space = parameter_space(spec.states, spec.settings, spec.floors, fixed)
    require_estimable(gross, int(space.is_free.sum()), str(spec))
    return Problem(
        objective=_objective,
        scout=_scout if spec.settings.learning == "constant" else None,
        contributions=_contributions,
        hessian="checked",
        space=space,
        data=(padded_sample(gross, room_for), spec.settings),
        draw_start=functools.partial(
            draw_start, gross=gross, states=spec.states, theta=spec.settings.theta
        ),
        jumps_in=("lam", "gain"),
    )


def _jump_warnings(estimate: Estimate, history: dict[str, Any]) -> list[str]:
    """Explain a maximum where the gradient is not zero, or refuse it."""
    at_jump = fits.AT_JUMP in estimate.inference.status
    beliefs = history["beliefs"].reshape(len(history["months"]), -1)
    distance = np.abs(estimate.params["lam"] * beliefs - 1).min(axis=1)
    if estimate.stationary and not at_jump:
        return []
    if estimate.stationary and distance.min() < _AT_THE_JUMP:
        return [
            f"The maximum lies where the likelihood jumps: beliefs in "
            f"{history['months'][distance.argmin()]} are exactly 1/lam, the level that forces a "
            "reform. lam and gain have no standard errors, and the others take them as given."
        ]
    if (edge := history["settings"].edge) < Settings().edge:
        raise estimate.not_stationary(f"With edge = {edge:g} it has spikes: use a larger edge.")
    raise estimate.not_stationary()


def fit(
    data: Observations,
    spec: Specification,
    search: SearchOptions,
    options: HistoryOptions,
    progress: Progress | None = None,
) -> Fit:
    """Search for the maximum, and read the history at it."""
    problem = estimation_problem(data.gross, spec, options.room_for)
    anywhere = problem.space.constrain(np.ones(problem.space.is_free.sum()), problem.data)
    model, thresholds = Model(anywhere, spec.settings), np.ones(spec.states[0])
    # Compile the analysis while the search is being compiled.
    with meanwhile(read, data, model, thresholds, options.room_for):
        estimate = maximize(problem, search, progress)
    history = history_fields(data, Model(estimate.params, spec.settings), options)
    warnings = (*estimate.warnings, *_jump_warnings(estimate, history), *history.pop("warnings"))
    return Fit(
        **estimate.fields() | history,
        floors=spec.floors,
        starts_at_best=estimate.search.starts_at_best,
        warnings=warnings,
    )
