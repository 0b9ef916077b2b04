"""The drifting-deficit model as an estimation problem."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jax import Array

from estimation.errors import InputError, require_number
from estimation.labels import name_of
from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.parameters import Space
from hmm_inflation.fast.drift_objective import log_likelihood
from hmm_inflation.model import drift_likelihood
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_likelihood import DriftSample, drift_sample
from hmm_inflation.model.drift_parameters import (
    NAME,
    SPACE,
    PriorWeights,
    drift_elements,
    from_standardised,
    prior_terms,
)
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations, require_estimable

# The priors leave few optima, so fewer starts are needed than for the paper's model.
SEARCH = SearchOptions(starts=48, perturbed=32, extra_starts=120)
# The fast kernel skips padding, so all series of up to 96 years can share one compiled program.
_ROOM = 1152
_SEASONS = 12
_LEAST_LAM = 0.15  # of the usual starts


class Inputs(NamedTuple):
    """All that the objective depends on, besides the parameters."""

    sample: DriftSample
    settings: Settings
    prior: PriorWeights


@dataclasses.dataclass(frozen=True, kw_only=True)
class DriftSpecification:
    """What to estimate. `fixed` holds values by name; `prior_width` widens every prior."""

    settings: Settings = dataclasses.field(default_factory=Settings)
    fixed: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    prior_width: float = 1.0

    def __str__(self) -> str:
        return NAME

    @property
    def space(self) -> Space:
        """The parameters, with those that are fixed held."""
        held = drift_elements(self.fixed)
        if 0 < sum(name_of(label) == "season" for label in held) < _SEASONS:
            raise InputError("The seasons sum to zero, so fix all or none: season=0 drops them.")
        space = SPACE.holding(held)
        for p in space.parameters:
            if p.descending and len(p.fixed) == 1:  # Its free neighbour needs room beside it.
                for index, value in p.fixed.items():
                    require_number(f"{p.labels[index]}, fixed alone,", value, p.lower, p.upper)
        return space


def sample_of(data: Observations, room_for: int = 0) -> DriftSample:
    """Give a series as the kernels take it."""
    return drift_sample(data.gross, data.months[0].month, room_for)


def roomy_sample(data: Observations) -> DriftSample:
    """Give a series as the fast kernel takes it, in a shape that other series share."""
    return sample_of(data, 1 + _ROOM * -(-(len(data.percent) - 1) // _ROOM))


def _contributions(params: dict[str, Array], data: Inputs) -> Array:
    return drift_likelihood.contributions(DriftParams(**params), data.sample, data.settings)


def _objective(params: dict[str, Array], data: Inputs) -> Array:
    return log_likelihood(DriftParams(**params), data.sample, data.settings, "float64")


def _rough_objective(params: dict[str, Array], data: Inputs) -> Array:
    return log_likelihood(DriftParams(**params), data.sample, data.settings, "float32")


def _penalty(params: dict[str, Array], data: Inputs) -> Array:
    penalty: Array = prior_terms(params, data.prior)[0]
    return penalty


def _log_prior(params: dict[str, Array], data: Inputs) -> Array:
    penalty, log_jacobian = prior_terms(params, data.prior)
    total: Array = penalty + log_jacobian
    return total


def _peak_belief(gross: np.ndarray, gain: float) -> float:
    return float(pd.Series(gross).ewm(alpha=gain, adjust=False).mean().max())


def _draw_start(rng: np.random.Generator, gross: np.ndarray, wild: bool) -> dict[str, Any]:
    z = 0.5 * rng.standard_normal(len(SPACE.labels))
    z[-_SEASONS:] = 0
    start = from_standardised(z)
    lam, gain = rng.uniform(_LEAST_LAM, 0.92), np.exp(rng.uniform(-3.3, -1.2))
    if wild and rng.random() < 0.5:  # Narrow maxima lie where money demand only just fails.
        gain = np.exp(rng.uniform(-4.6, -3.3))
        lam = min(rng.uniform(1, 1.3) / _peak_belief(gross, gain), 0.92)
    return start | {"lam": lam, "gain": gain}


def _along_ridge(params: dict[str, Any], share: float) -> dict[str, Any]:
    """Scale 1 - lam and the gain together, which the data can hardly tell.

    The ladder scales too, so the objective ripples as its rungs pass a deficit that has lasted.
    """
    factor = np.exp(1.6 * share - 1)
    return params | {"lam": 1 - factor * (1 - params["lam"]), "gain": factor * params["gain"]}


def drift_problem(data: Observations, spec: DriftSpecification, rough: bool = False) -> Problem:
    """Pose the search. A `rough` objective is twice as fast, and good to about 0.001."""
    space = spec.space
    # The seasons' prior is tight enough to need no data.
    free = sum(len(p.free) for p in space.parameters if p.name != "season")
    require_estimable(data.gross, free, NAME)
    prior = PriorWeights(width=float(spec.prior_width)).without(drift_elements(spec.fixed))
    wild = _peak_belief(data.gross, 0.1) > 1 / _LEAST_LAM  # Money fails at every usual start.
    return Problem(
        contributions=_contributions,
        objective=_rough_objective if rough else _objective,
        penalty=_penalty,
        log_prior=_log_prior,
        hessian="differences",
        space=space,
        data=Inputs(roomy_sample(data), spec.settings, prior),
        draw_start=functools.partial(_draw_start, gross=data.gross, wild=wild),
        jagged=wild,
        along_ridge=_along_ridge,
        # The seasons move beliefs, and so the jumps, but enough to matter only in a wild series.
        jumps_in=("lam", "gain", "season") if wild else ("lam", "gain"),
    )
