"""The forecasters of a backtest: how each is fitted to the past, and how it then predicts."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import ndtr, stdtr

from estimation.mle.problem import Problem
from estimation.runtime.jit import quick_jit
from estimation.runtime.vector_math import LOG_SQRT_2PI
from hmm_inflation.compare import autoregression, score_driven
from hmm_inflation.drift.problem import DriftSpecification, drift_problem, sample_of
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.history.filtering import read
from hmm_inflation.model import drift_likelihood
from hmm_inflation.model.checks import Model
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.model.inputs import Settings, padded_sample
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import AnyModel
from hmm_inflation.scenarios.simulator import PATHS_AT_ONCE, Start, outlooks_after, stacked

RANDOM_WALK, LAST_YEAR, PAPER = "random walk", "same as last year", "paper's model"
MONTHS = 12  # that each path runs
_ERRORS_REMEMBERED = 60
_LEAST_SCALE = 3e-4  # as for the score-driven trend
_T4_UPPER_QUARTILE = 0.7407


class Predictions(NamedTuple):
    """Forecasts of a whole series at given parameters. A filter looks only backwards."""

    log_density: Any  # (T,) of each month's gross inflation, given the months before
    rank: Any  # (T,) of that inflation in its forecast
    # Log inflation after the month at a position, (PATHS_AT_ONCE, MONTHS)
    paths: Callable[[int, np.random.Generator], np.ndarray]


@dataclasses.dataclass(frozen=True)
class Forecaster:
    """``predict(params, data, known)`` may use the first `known` values as an estimate does.

    ``pose(past, room_for)`` gives the search for `params`, which needs only a `share` of the
    starts. A rule of thumb has none.
    """

    predict: Callable[[Any, Observations, int], Predictions]
    pose: Callable[[Observations, int], Problem] | None = None
    share: float = 1.0


def _model_paths(model: AnyModel, data: Observations) -> Callable[..., np.ndarray]:
    months = 1 + np.arange(len(padded_sample(data.gross).observed))
    params, outlooks = stacked([model]), outlooks_after([model], data, months)

    def paths(origin: int, rng: np.random.Generator) -> np.ndarray:
        start = Start(params, model.settings, jax.tree.map(lambda x: x[:, origin - 1], outlooks))
        gross = next(start.simulate(Policy(), MONTHS, PATHS_AT_ONCE, rng)).gross
        return np.asarray(np.log(np.maximum(gross, 1e-300)))

    return paths


def paper(spec: Specification) -> Forecaster:
    """Sargent, Williams and Zha's model."""

    def predict(params: Any, data: Observations, known: int) -> Predictions:
        model = Model(params, spec.settings)
        readings = read(data, model, np.ones(spec.states[0]))
        return Predictions(readings.contributions, readings.rank, _model_paths(model, data))

    return Forecaster(predict, lambda past, room: estimation_problem(past.gross, spec, room))


@quick_jit
def _drift_one_step(params: Any, sample: Any, settings: Settings) -> tuple[Any, Any]:
    forward = drift_likelihood.run_filter(params, sample, settings)
    given = params, sample, settings, forward, sample.gross[1:]
    return forward.contributions, drift_likelihood.predictive_distribution(*given)


def drift(spec: DriftSpecification) -> Forecaster:
    """The drifting-deficit model, at the mode of its posterior."""

    def predict(params: Any, data: Observations, known: int) -> Predictions:
        model = DriftModel(params, spec.settings)
        one_step = _drift_one_step(model.arrays, sample_of(data), spec.settings)
        return Predictions(*one_step, _model_paths(model, data))

    return Forecaster(predict, lambda past, room: drift_problem(past, spec, rough=True), 1 / 4)


_autoregression_filter = quick_jit(autoregression.one_step)
_trend_filter = quick_jit(score_driven.run_filter)


def _arrays(params: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(value) for name, value in params.items()}


def _autoregression(params: Any, data: Observations, known: int) -> Predictions:
    params, logs = _arrays(params), np.log(data.gross)
    density, rank, predicted, chain = jax.device_get(
        _autoregression_filter(params, padded_sample(data.gross))
    )

    def paths(origin: int, rng: np.random.Generator) -> np.ndarray:
        standing = predicted[origin], chain, logs[origin - 1 : origin + 1]
        return autoregression.simulate(params, *standing, PATHS_AT_ONCE, MONTHS, rng)

    return Predictions(density, rank, paths)


def _trend(params: Any, data: Observations, known: int) -> Predictions:
    params = _arrays(params)
    density, z, states = jax.device_get(_trend_filter(params, padded_sample(data.gross)))

    def paths(origin: int, rng: np.random.Generator) -> np.ndarray:
        state = score_driven.State(*(field[origin] for field in states))
        return score_driven.simulate(params, state, PATHS_AT_ONCE, MONTHS, rng)

    return Predictions(density, stdtr(params["tail"], z), paths)


def _random_walk(params: None, data: Observations, known: int) -> Predictions:
    """Log inflation moves by a normal step, as wide as the first `known` months suggest."""
    logs = np.log(data.gross)
    changes = np.diff(logs)
    sigma = np.sqrt(np.mean(changes[: known - 1] ** 2))
    z = changes / sigma

    def paths(origin: int, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(logs[origin] + rng.normal(0, sigma, (PATHS_AT_ONCE, MONTHS)).cumsum(1))

    return Predictions(-0.5 * z**2 - np.log(sigma * data.gross[1:]) - LOG_SQRT_2PI, ndtr(z), paths)


def _last_year(params: None, data: Observations, known: int) -> Predictions:
    """Inflation stays at its average of the last twelve months (Atkeson and Ohanian, 2001).

    The errors are Student's t(4), scaled to the rule's median error at the same horizon over
    the last five years of forecasts whose outcomes are known.
    """
    logs = np.log1p(data.series / 100)
    average, prices = logs.rolling(12, min_periods=1).mean(), logs.cumsum()
    steps = np.arange(1, MONTHS + 1)
    errors = (prices.diff(h) - h * average.shift(h) for h in steps)
    typical = [e.abs().rolling(_ERRORS_REMEMBERED, min_periods=1).median() for e in errors]
    scales = np.fmax(np.column_stack(typical) / _T4_UPPER_QUARTILE, _LEAST_SCALE * steps**0.5)
    centre, y = average.to_numpy(), logs.to_numpy()[1:]
    z = (y - centre[:-1]) / scales[:-1, 0]

    def paths(origin: int, rng: np.random.Generator) -> np.ndarray:
        totals = steps * centre[origin] + scales[origin] * rng.standard_t(4, (PATHS_AT_ONCE, 1))
        return np.diff(totals, axis=1, prepend=0)

    density = np.log(12 / scales[:-1, 0]) - 2.5 * np.log(4 + z * z) - y
    return Predictions(density, stdtr(4, z), paths)


def _on_gross(pose: Callable[..., Problem], past: Observations, room_for: int) -> Problem:
    return pose(past.gross, room_for)


RIVALS = {
    autoregression.NAME: Forecaster(
        _autoregression, functools.partial(_on_gross, autoregression.autoregression_problem)
    ),
    RANDOM_WALK: Forecaster(_random_walk),
    score_driven.NAME: Forecaster(
        _trend, functools.partial(_on_gross, score_driven.score_driven_problem), share=1 / 16
    ),
    LAST_YEAR: Forecaster(_last_year),
}
