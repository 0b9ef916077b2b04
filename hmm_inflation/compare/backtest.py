"""Score one-month-ahead forecasts out of sample, against two statistical rivals."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from estimation.caller import Progress
from estimation.errors import ConvergenceError, InputError, require_count
from estimation.labels import by_element
from estimation.mle.multistart import SAME_OPTIMUM, Best, search
from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.results.records import Provenance, Result
from estimation.runtime.jit import quick_jit
from estimation.runtime.vector_math import LOG_SQRT_2PI
from estimation.runtime.workers import side_by_side
from hmm_inflation.compare import autoregression
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.history.diagnostics import coverage
from hmm_inflation.history.filtering import read
from hmm_inflation.model.checks import Model, ParamValues
from hmm_inflation.model.inputs import Settings, padded_sample
from hmm_inflation.observations import MOST_MONTHS, Observations

STRUCTURAL, RANDOM_WALK = "hyperinflation model", "random walk"
_CLEAR_LEAD = 2.0  # standard errors

_rival_one_step = quick_jit(autoregression.one_step)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Refit:
    """The structural model's estimates from the data up to `last_month`."""

    last_month: str
    objective: float
    confirmed: bool
    params: ParamValues


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest(Result):
    """Out-of-sample forecasts of each of `months`, by forecaster.

    `log_scores` are log densities of gross inflation, so higher is better. `ranks` are where
    the outcomes fell in the forecasts. `winner` has the highest mean score.
    """

    result_type: ClassVar[str] = "hyperinflation.backtest"

    data: Observations
    specification: str
    settings: Settings
    search: SearchOptions
    winner: str
    months: tuple[str, ...]
    log_scores: dict[str, np.ndarray]
    ranks: dict[str, np.ndarray]
    refits: tuple[Refit, ...]

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each forecaster, best first. The t ratio is of its lag behind the winner."""
        rows = {
            name: {
                "mean_log_score": scores.mean(),
                "median_log_score": np.median(scores),
                "t_ratio": _t_ratio(self.log_scores[self.winner] - scores),
                "coverage_68": coverage(self.ranks[name], 0.68),
                "coverage_90": coverage(self.ranks[name], 0.90),
            }
            for name, scores in self.log_scores.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecaster")
        return table.sort_values("mean_log_score", ascending=False)

    def headline(self) -> str:
        """Say who wins, and whether clearly."""
        runner_up, lead = self.scores.index[1], self.scores["t_ratio"].iloc[1]
        margin = "clearly ahead of" if lead > _CLEAR_LEAD else "but within sampling error of"
        return (
            f"{self.data.name}: {len(self.months)} one-month forecasts, {self.months[0]} to "
            f"{self.months[-1]}, from {len(self.refits)} fit(s) ({self.specification}).\n"
            f"The {self.winner} has the best log score, {margin} the {runner_up}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the scores, each month's log score, and the estimates of each refit."""
        months = pd.PeriodIndex(self.months, freq="M", name="month")
        refits = {
            refit.last_month: {"objective": refit.objective} | by_element(refit.params)
            for refit in self.refits
        }
        return {
            "scores": self.scores,
            "log_scores": pd.DataFrame(self.log_scores, months),
            "refits": pd.DataFrame.from_dict(refits, orient="index").rename_axis("last_month"),
        }


def _t_ratio(differences: np.ndarray) -> float:
    """Diebold and Mariano's statistic, with Newey and West's variance."""
    count, centred = len(differences), differences - differences.mean()
    lags = min(int(count ** (1 / 3)), count - 1)
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    return float(differences.sum() / np.sqrt(variance)) if variance > 0 else np.nan


def _random_walk(gross: np.ndarray, known: int) -> tuple[np.ndarray, np.ndarray]:
    """Log inflation moves by a normal step, as wide as the first `known` months suggest."""
    changes = np.diff(np.log(gross))
    sigma = np.sqrt(np.mean(changes[: known - 1] ** 2))
    z = changes / sigma
    return -0.5 * z**2 - np.log(sigma * gross[1:]) - LOG_SQRT_2PI, ndtr(z)


def _problems(data: Observations, known: int, spec: Specification) -> list[Problem]:
    """Pose the model and the rival on the first `known` values, padded to the whole length."""
    past, room_for = data.gross[:known], len(data.gross)
    try:
        return [
            estimation_problem(past, spec, room_for),
            autoregression.autoregression_problem(past, room_for),
        ]
    except InputError as error:
        raise InputError(f"Cannot fit the months before {data.months[known]}. {error}") from None


def _better_of(found: Best, problem: Problem, earlier: Best) -> Best:
    """Climb from the last window's estimate too, in case this window's search missed it."""
    once = dataclasses.replace(found.log.options, starts=1, perturbed=0, extra_starts=0)
    try:
        carried = search(dataclasses.replace(problem, guesses=(earlier.params,)), once)
    except ConvergenceError:
        return found
    return carried if carried.objective > found.objective + SAME_OPTIMUM else found


def _refits(
    problems: list[list[Problem]], options: SearchOptions, progress: Progress
) -> list[list[Best]]:
    """Fit every window. Each sees only its own months and the estimates of earlier ones."""
    fits = side_by_side(lambda pair: [search(p, options) for p in pair], problems, progress)
    for window in range(1, len(fits)):
        fits[window] = list(map(_better_of, fits[window], problems[window], fits[window - 1]))
    return fits


def backtest(
    data: Observations,
    spec: Specification,
    first_origin: str | None,
    refit_every: int,
    options: SearchOptions,
    progress: Progress,
) -> Backtest:
    """Forecast every month after `first_origin`, refitting on the months before at intervals."""
    gross, months = data.gross, data.months
    refit_every = require_count("refit_every", refit_every, 1, MOST_MONTHS)
    start = len(gross) // 2
    if first_origin is not None:
        start = data.position(first_origin, "first_origin") + 1
    if start == len(gross):
        raise InputError(f"The data end in {months[-1]}. Choose an earlier first origin.")
    windows = range(start, len(gross), refit_every)
    forecasts: dict[str, list[Any]] = {STRUCTURAL: [], autoregression.NAME: [], RANDOM_WALK: []}
    refits: list[Refit] = []
    fits = _refits([_problems(data, known, spec) for known in windows], options, progress)
    for known, (model, rival) in zip(windows, fits, strict=True):
        # A filter looks only backwards, so it may run over the whole series.
        readings = read(data, Model(model.params, spec.settings), np.ones(spec.states[0]))
        rival_params: Any = {name: np.array(value) for name, value in rival.params.items()}
        predictions = {
            STRUCTURAL: (readings.contributions, readings.rank),
            autoregression.NAME: _rival_one_step(rival_params, padded_sample(gross)),
            RANDOM_WALK: _random_walk(gross, known),
        }
        ahead = slice(known - 1, min(known + refit_every, len(gross)) - 1)
        for name, scores_and_ranks in predictions.items():
            forecasts[name].append(np.array(scores_and_ranks)[:, ahead])
        refits.append(
            Refit(
                last_month=str(months[known - 1]),
                objective=model.objective,
                confirmed=model.log.confirmed and rival.log.confirmed,
                params=model.params,
            )
        )

    joined = {name: np.hstack(parts) for name, parts in forecasts.items()}
    warnings = list(data.notes)
    if data.notes:
        warnings.append("Any adjustment or filling used the whole series, later months included.")
    if unconfirmed := sum(not refit.confirmed for refit in refits):
        warnings.append(
            f"In {unconfirmed} of {len(refits)} windows, too few independent starts confirmed the "
            "optimum of the model or its rival. More starts might change the scores."
        )
    return Backtest(
        data=data,
        specification=str(spec),
        settings=spec.settings,
        search=options,
        winner=max(joined, key=lambda name: joined[name][0].mean()),
        months=tuple(months[start:].astype(str)),
        log_scores={name: rows[0] for name, rows in joined.items()},
        ranks={name: rows[1] for name, rows in joined.items()},
        refits=tuple(refits),
        warnings=tuple(warnings),
        provenance=Provenance.of(data.series, options.seed),
    )
