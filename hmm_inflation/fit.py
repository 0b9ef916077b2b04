"""Estimate the hyperinflation model by maximum likelihood."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from jax import Array

from estimation.caller import Progress
from estimation.labels import by_element
from estimation.mle.maximum import Estimate, maximize
from estimation.mle.multistart import SearchLog
from estimation.mle.problem import Problem, SearchOptions
from estimation.results.fit import (
    AT_JUMP,
    parameter_table,
)
from estimation.runtime.workers import meanwhile
from hmm_inflation.fast.objective import search_objective
from hmm_inflation.history.filtering import History, HistoryOptions, history_fields, read
from hmm_inflation.model import likelihood
from hmm_inflation.model.checks import Model, checked_elements, describe
from hmm_inflation.model.inputs import Params, Sample, Settings, padded_sample
from hmm_inflation.model.parameters import Floors, draw_start, parameter_space
from hmm_inflation.observations import Observations, require_estimable

_AT_THE_JUMP = 1e-4  # how near to one lam * beta must be

Errors = dict[str, float | None | list[float | None]]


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
class Fit(History):
    """Estimates, and the `History` that they imply.

    Attributes
    ----------
    standard_errors, robust_standard_errors : dict
        From the exact Hessian and from the sandwich formula, in the shape of `params`.
    status : dict
        "estimated", or why there is no standard error: "fixed", "on lower bound",
        "on upper bound", "not identified" or "at a jump".
    covariance : ndarray
        From the Hessian, over the rows of `estimates`.
    starts_at_best : int
        Starts that reached this optimum; `search` has the rest of the search's record.
    """

    result_type: ClassVar[str] = "hyperinflation.fit"

    standard_errors: Errors
    robust_standard_errors: Errors
    status: dict[str, str | list[str]]
    covariance: np.ndarray
    floors: Floors
    starts_at_best: int
    search: SearchLog

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter, with its standard errors and status."""
        return parameter_table(
            estimate=self.params,
            std_error=self.standard_errors,
            robust_std_error=self.robust_standard_errors,
            status=self.status,
        )

    def headline(self) -> str:
        """Give the likelihood, and how firmly the search found it."""
        log = self.search
        dropped = f"; {log.non_finite} were dropped as not finite" if log.non_finite else ""
        return (
            f"{super().headline()}\n{log.starts_at_best} of {log.starts_run:,} starts reached this "
            f"optimum, {log.independent_starts_at_best} of them independently{dropped}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the estimates and the optima found, and the tables of the history."""
        optima = pd.DataFrame(
            {"objective": optimum.objective, "starts": optimum.starts} | by_element(optimum.params)
            for optimum in self.search.optima
        )
        history = {name: table for name, table in super().tables().items() if name != "parameters"}
        return {"estimates": self.estimates, "optima": optima} | history

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.estimates, *super()._summary_tables()]


def _objective(params: dict[str, Array], data: tuple[Sample, Settings]) -> Array:
    return search_objective(Params(**params), *data)


def _contributions(params: dict[str, Array], data: tuple[Sample, Settings]) -> Array:
    return likelihood.contributions(Params(**params), *data)


def estimation_problem(gross: np.ndarray, spec: Specification, room_for: int = 0) -> Problem:
    """Pose the search. Series padded to the same `room_for` share compiled code."""
    fixed = checked_elements(spec.fixed, spec.states, spec.settings)
    space = parameter_space(spec.states, spec.settings, spec.floors, fixed)
    require_estimable(gross, int(space.is_free.sum()), str(spec))
    return Problem(
        objective=_objective,
        contributions=_contributions,
        space=space,
        data=(padded_sample(gross, room_for), spec.settings),
        draw_start=functools.partial(
            draw_start, gross=gross, states=spec.states, theta=spec.settings.theta
        ),
        jumps_in=("lam", "gain"),
    )


def _jump_warnings(estimate: Estimate, history: dict[str, Any]) -> list[str]:
    """Explain a maximum where the gradient is not zero, or refuse it."""
    at_jump = AT_JUMP in estimate.inference.status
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
        **history,
        standard_errors=estimate.standard_errors,
        robust_standard_errors=estimate.robust_standard_errors,
        status=estimate.status,
        covariance=estimate.inference.covariance,
        floors=spec.floors,
        starts_at_best=estimate.search.starts_at_best,
        search=estimate.search,
        warnings=warnings,
    )
