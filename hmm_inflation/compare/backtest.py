"""Score forecasts 1, 3 and 12 months ahead, out of sample, against rivals."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.errors import ConvergenceError, InputError, require_count, require_number
from estimation.mle.multistart import SAME_OPTIMUM, Best, search
from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.results.records import Provenance
from estimation.runtime.workers import side_by_side
from estimation.words import counted
from hmm_inflation.compare import forecasters, scoring
from hmm_inflation.compare.backtest_result import STRUCTURAL, Backtest, Refit
from hmm_inflation.compare.forecasters import MONTHS, Forecaster
from hmm_inflation.compare.scoring import HORIZONS, Errors
from hmm_inflation.drift.problem import DriftSpecification
from hmm_inflation.fit import Specification
from hmm_inflation.history.diagnostics import coverage
from hmm_inflation.observations import MOST_MONTHS, Observations

_FEWEST_STARTS = 4
_RULED_OUT = -20.0  # a month's log score
_DECISIVE = 0.25  # of the mean log score


@dataclasses.dataclass(frozen=True, kw_only=True)
class Design:
    """When forecasts start, how often the models are fitted again, and what a high month is."""

    first_origin: str | None = None
    refit_every: int = 12
    above: float = 50.0

    def __post_init__(self) -> None:
        require_count("refit_every", self.refit_every, 1, MOST_MONTHS)
        require_number("above", self.above, -100)

    def windows(self, data: Observations) -> range:
        """How many values each fit knows."""
        start = len(data.percent) // 2
        if self.first_origin is not None:
            start = data.position(self.first_origin, "first_origin") + 1
        if start == len(data.percent):
            raise InputError(f"The data end in {data.months[-1]}. Choose an earlier first origin.")
        return range(start, len(data.percent), self.refit_every)


def _problems(data: Observations, windows: range, forecaster: Forecaster) -> list[Problem]:
    """Pose each window's search, padded to the whole length so that all share compiled code."""
    problems: list[Problem] = []
    if forecaster.pose is None:
        return problems
    for known in windows:
        past = dataclasses.replace(data, percent=data.percent[:known])
        try:
            problems.append(forecaster.pose(past, len(data.percent)))
        except InputError as error:
            month = data.months[known]
            raise InputError(f"Cannot fit the months before {month}. {error}") from None
    return problems


def _better_of(found: Best, problem: Problem, earlier: Best) -> Best:
    """Climb from the last window's estimate too, in case this window's search missed it."""
    once = dataclasses.replace(found.log.options, starts=1, perturbed=0, extra_starts=0)
    try:
        carried = search(dataclasses.replace(problem, guesses=(earlier.params,)), once)
    except ConvergenceError:
        return found
    return carried if carried.objective > found.objective + SAME_OPTIMUM else found


def _part(options: SearchOptions, share: float) -> SearchOptions:
    """Take a share of each kind of start, and of the dispersed ones enough to confirm."""
    return dataclasses.replace(
        options,
        starts=max(int(share * options.starts), min(options.starts, _FEWEST_STARTS)),
        perturbed=int(share * options.perturbed),
        extra_starts=int(share * options.extra_starts),
    )


def _refits(
    problems: Mapping[str, list[Problem]],
    chosen: Mapping[str, Forecaster],
    options: SearchOptions,
    progress: Progress | None,
) -> dict[str, list[Best]]:
    """Fit every window. Each sees only its own months and the estimates of earlier ones."""
    searches = {name: _part(options, chosen[name].share) for name in problems if problems[name]}

    def fit(window: int) -> dict[str, Best]:
        return {name: search(problems[name][window], how) for name, how in searches.items()}

    def carry(name: str) -> list[Best]:
        fits = [found[0][name]]
        for window, problem in zip(found[1:], problems[name][1:], strict=True):
            fits.append(_better_of(window[name], problem, fits[-1]))
        return fits

    found = side_by_side(fit, range(len(problems[STRUCTURAL])), progress)
    return dict(zip(searches, side_by_side(carry, list(searches)), strict=True))


@dataclasses.dataclass
class _Record:
    """One forecaster's results, with an entry for each origin that has an outcome."""

    log_scores: list[float] = dataclasses.field(default_factory=list)
    ranks: list[float] = dataclasses.field(default_factory=list)
    above: list[float] = dataclasses.field(default_factory=list)
    errors: dict[int, list[Any]] = dataclasses.field(default_factory=dict)


def _score(
    forecaster: Forecaster, fits: list[Best] | None, data: Observations, design: Design, seed: int
) -> _Record:
    record, logs = _Record(), np.log(data.gross)
    for window, known in enumerate(design.windows(data)):
        predictions = forecaster.predict(fits[window].params if fits else None, data, known)
        origins = range(known - 1, min(known + design.refit_every, len(logs)) - 1)
        record.log_scores += np.asarray(predictions.log_density)[origins].tolist()
        record.ranks += np.asarray(predictions.rank)[origins].tolist()
        for origin in origins:
            paths = predictions.paths(origin, np.random.default_rng([seed, origin]))
            totals, outcomes = (
                100 * paths.cumsum(axis=1),
                100 * logs[origin + 1 :][:MONTHS].cumsum(),
            )
            for h in (h for h in HORIZONS if h <= len(outcomes)):
                scores = scoring.score_draws(totals[:, h - 1], outcomes[h - 1])
                record.errors.setdefault(h, []).append(scores)
            if len(outcomes) == MONTHS:
                record.above.append((paths.max(axis=1) > np.log1p(design.above / 100)).mean())
    return record


def _is_finite(record: _Record) -> bool:
    return all(np.isfinite(part).all() for part in (record.log_scores, *record.errors.values()))


def _coverage_warnings(ranks: Mapping[int, np.ndarray], model: str) -> list[str]:
    """Warn at each horizon where the bands of the model under test are too narrow or too wide."""
    warnings = []
    for horizon, found in ranks.items():
        held = {level: coverage(found, level) for level in (0.68, 0.9)}
        poor = [level for level in held if scoring.covers_poorly(found, level, horizon)]
        if poor:
            faults = {"too narrow" if held[level] < level else "too wide" for level in poor}
            warnings.append(
                f"Poor coverage {counted(horizon, 'month')} ahead: the {model}'s 68% band held "
                f"{held[0.68]:.0%} of the outcomes and its 90% band {held[0.9]:.0%}. Its forecasts "
                f"are {faults.pop() if len(faults) == 1 else 'of the wrong shape'}, or off centre, "
                "so treat its probabilities as rough."
            )
    return warnings


def _disaster_warnings(log_scores: Mapping[str, np.ndarray], months: pd.PeriodIndex) -> list[str]:
    """Warn where one month that a forecaster all but ruled out decides its mean score."""
    warnings = []
    for name, scores in log_scores.items():
        cost = (np.median(scores) - scores.min()) / len(scores)
        if scores.min() < _RULED_OUT and cost > _DECISIVE:
            warnings.append(
                f"One forecaster ({name}) all but ruled out what happened in "
                f"{months[scores.argmin()]}. That month alone lowers its mean log score by "
                f"{cost:.2f}, to {scores.mean():.2f}; its median is {np.median(scores):.2f}."
            )
    return warnings


def backtest(
    data: Observations,
    paper: Specification,
    drift: DriftSpecification | None,
    design: Design,
    options: SearchOptions,
    progress: Progress | None = None,
) -> Backtest:
    """Test the `drift` model, with the `paper`'s among its rivals, or else the paper's."""
    windows, warnings = design.windows(data), list(data.notes)
    chosen = {STRUCTURAL: forecasters.paper(paper)}
    if drift is not None:
        chosen = {STRUCTURAL: forecasters.drift(drift), forecasters.PAPER: chosen[STRUCTURAL]}
    chosen |= forecasters.RIVALS
    problems = {}
    for name, forecaster in chosen.items():
        try:
            problems[name] = _problems(data, windows, forecaster)
        except InputError as error:
            if name == STRUCTURAL:
                raise
            warnings.append(f"Left out the {name}. {error}")

    fits = _refits(problems, chosen, options, progress)
    scored = side_by_side(
        lambda name: _score(chosen[name], fits.get(name), data, design, options.seed), [*problems]
    )
    records = dict(zip(problems, scored, strict=True))
    for name in [name for name, record in records.items() if not _is_finite(record)]:
        if name == STRUCTURAL:
            raise ConvergenceError("Some of the model's forecasts are not finite. Use more starts.")
        warnings.append(f"Left out the {name}: some of its forecasts are not finite.")
        del records[name]

    model, fields = records[STRUCTURAL], [field.name for field in dataclasses.fields(Errors)]
    errors = {
        str(h): {
            name: Errors(**dict(zip(fields, np.array(record.errors[h]).T, strict=True)))
            for name, record in records.items()
        }
        for h in model.errors
    }
    ranks = {int(h): found[STRUCTURAL].rank for h, found in errors.items()}
    called = "model" if drift is None else "drift model"
    warnings += _coverage_warnings(ranks | {1: np.array(model.ranks)}, called)
    log_scores = {name: np.array(record.log_scores) for name, record in records.items()}
    named = {called if name == STRUCTURAL else name: s for name, s in log_scores.items()}
    warnings += _disaster_warnings(named, data.months[windows[0] :])
    if data.notes:
        warnings.append("Any adjustment or filling used the whole series, later months included.")
    doubts = {name: sum(not best.log.confirmed for best in found) for name, found in fits.items()}
    if counts := [
        f"{n} for the {called if k == STRUCTURAL else k}" for k, n in doubts.items() if n
    ]:
        warnings.append(
            f"In some of the {len(windows)} windows, too few independent starts confirmed the "
            f"optimum: {', '.join(counts)}. More starts might change the scores."
        )
    return Backtest(
        data=data,
        model_name="paper" if drift is None else "drift",
        specification=str(drift or paper),
        settings=(drift or paper).settings,
        search=options,
        winner=max(records, key=lambda name: np.mean(records[name].log_scores)),
        months=tuple(data.months[windows[0] :].astype(str)),
        log_scores=log_scores,
        ranks={name: np.array(record.ranks) for name, record in records.items()},
        errors=errors,
        above=float(design.above),
        above_probability=np.array(model.above),
        refits=tuple(
            Refit(
                last_month=str(data.months[known - 1]),
                objective=best.objective,
                confirmed=best.log.confirmed,
                params=best.params,
            )
            for known, best in zip(windows, fits[STRUCTURAL], strict=True)
        ),
        warnings=tuple(warnings),
        provenance=Provenance.of(data.series, options.seed),
    )
