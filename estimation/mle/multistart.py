"""Multi-start search: dispersed starts, perturbations, then more until the best is confirmed."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimation.caller import Progress
from estimation.errors import ConvergenceError
from estimation.labels import by_element
from estimation.mle.bfgs import Status
from estimation.mle.local_search import Climbs, climb, join
from estimation.mle.polish import polish
from estimation.mle.problem import Problem
from estimation.mle.scouting import explore, is_worth_scouting
from estimation.options import SearchOptions
from estimation.parameters import START_MARGIN
from estimation.runtime.jit import require_float64
from estimation.words import counted

CONFIRMATIONS = 3  # independent starts at the best optimum, or more: see `_Runs.is_confirmed`
SAME_OPTIMUM = 0.01  # starts that end this close in log-likelihood found the same optimum

_MOST_CONFIRMATIONS = 12
_STARTS_PER_CONFIRMATION = 50
_CONTENDING = 3.0  # an optimum this near the best in log-likelihood is its rival
_APART = 0.1  # nearer than this to a better optimum, a lone start only stopped short of it
_SEARCH_TOLERANCE = 1e-4
_ROUND = 100
_RIVALS = 5  # leading optima that extra rounds perturb
_SMALL_PERTURBATION = 0.04
_REDRAWN_SHARE = 1 / 3
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, however many are taken.
_OPTIMA_LISTED = 50
_DISPERSED, _PERTURBED = 0, 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class Optimum:
    """A local maximum, and how many starts ended there."""

    objective: float
    starts: int
    params: dict[str, float | list[Any]]


@dataclasses.dataclass(frozen=True, kw_only=True)
class SearchLog:
    """What a search did.

    Attributes
    ----------
    independent_starts_at_best : int
        Dispersed starts that reached the best optimum, themselves or through a
        perturbation. Perturbations of one point count once.
    non_finite : int
        Starts dropped because the objective or its gradient was not finite there.
    unfinished : int
        Starts that ran out of evaluations.
    optima : tuple of Optimum
        The best of the `distinct_optima`, at most 50, highest first.
    """

    options: SearchOptions
    starts_run: int
    starts_at_best: int
    independent_starts_at_best: int
    confirmed: bool
    non_finite: int
    unfinished: int
    evaluations: int
    distinct_optima: int
    optima: tuple[Optimum, ...]

    def describe(self) -> str:
        """Say how firmly the best optimum was found."""
        dropped = f"; {self.non_finite} were dropped as not finite" if self.non_finite else ""
        return (
            f"{self.starts_at_best} of {self.starts_run:,} starts reached this optimum, "
            f"{self.independent_starts_at_best} of them independently{dropped}."
        )

    def frame(self) -> pd.DataFrame:
        """Tabulate the optima."""
        return pd.DataFrame(
            {"objective": optimum.objective, "starts": optimum.starts} | by_element(optimum.params)
            for optimum in self.optima
        )


class Best(NamedTuple):
    """The best point of a search, as coordinates and as parameters."""

    x: np.ndarray
    params: dict[str, Any]
    objective: float
    log: SearchLog


class _Runs:
    """The starts run so far. Each is drawn from its own index, whichever thread runs it."""

    def __init__(self, problem: Problem, options: SearchOptions, progress: Progress | None) -> None:
        self.problem, self.options, self.progress = problem, options, progress
        self.planned = len(problem.guesses) + options.starts + options.perturbed
        self.done = 0
        self.parts: list[Climbs] = []
        self.family: list[int] = []  # the dispersed start that each one descends from
        self.finished: dict[int, float] = {}  # each family's best that has followed its jump
        self.scouting = is_worth_scouting(problem, options)
        self.rough: set[int] = set()  # the climbs that only the scout has valued

    @property
    def climbs(self) -> Climbs:
        if len(self.parts) > 1:
            self.parts = [join(self.parts)]
        return self.parts[0]

    def disperse(self, count: int, guesses: tuple[Any, ...] = ()) -> None:
        first = len(self.family)
        drawn = (self._draw(self._rng(_DISPERSED, first + i)) for i in range(count))
        starts = itertools.chain(drawn, map(self._coordinates, guesses))
        self._run(starts, range(first, first + count + len(guesses)))

    def perturb(self, count: int, parents: list[int]) -> None:
        ends, first = self.climbs.x, len(self.family)
        chosen = [parents[i // 2 % len(parents)] for i in range(count)]

        def near(index: int, parent: int) -> np.ndarray:
            if (along_ridge := self.problem.along_ridge) and index % 2 == 0:
                params = self.problem.space.plain(ends[parent], self.problem.data)
                share = (index // 2 * _GOLDEN) % 1
                return self._coordinates(along_ridge(params, share))
            rng = self._rng(_PERTURBED, index)
            start = ends[parent] + rng.normal(0, _SMALL_PERTURBATION, ends.shape[1])
            if index % 2:  # a large perturbation draws some parameters afresh
                start = np.where(rng.random(start.size) < _REDRAWN_SHARE, self._draw(rng), start)
            return start

        starts = itertools.starmap(near, enumerate(chosen, first))
        self._run(starts, [self.family[parent] for parent in chosen])

    def optima(self) -> list[list[int]]:
        """Group the starts by the optimum they reached, best first."""
        climbs = self.climbs
        values = climbs.objective.tolist()
        groups: list[list[int]] = []
        for index in np.argsort(-climbs.objective, kind="stable").tolist():
            value = values[index]
            if groups and value > values[groups[-1][0]] - SAME_OPTIMUM:
                groups[-1].append(index)
            elif math.isfinite(value):
                if not groups or climbs.status[index] != Status.OUT_OF_EVALUATIONS:
                    groups.append([index])
        return groups

    def independent(self, group: list[int]) -> int:
        return len({self.family[index] for index in group})

    def is_confirmed(self) -> bool:
        """Whether enough independent starts have reached the best optimum.

        By Good and Turing's estimate, a new start finds an unseen rival about as often as the
        rivals that only one start has found. The best must be reached clearly more often.
        And where the best basin is itself narrow, a narrower one is likely.
        """
        groups, objective = self.optima(), self.climbs.objective
        values = [objective[group[0]] for group in groups]
        lone = sum(
            self.independent(group) == 1
            for group, value, better in zip(groups[1:], values[1:], values, strict=False)
            if values[0] - _CONTENDING < value < better - _APART
        )
        wide = len(set(self.family)) // _STARTS_PER_CONFIRMATION
        wanted = min(max(CONFIRMATIONS + 2 * lone, wide), _MOST_CONFIRMATIONS)
        return self.independent(groups[0]) >= wanted and not self.problem.jagged

    def _rng(self, stream: int, index: int) -> np.random.Generator:
        return np.random.default_rng([stream, index, self.options.seed])

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._coordinates((self.problem.draw_start or self.problem.space.draw)(rng))

    def _coordinates(self, params: Any) -> np.ndarray:
        return self.problem.space.unconstrain(params, self.problem.data, START_MARGIN)

    def _run(self, starts: Iterable[np.ndarray], families: Sequence[int]) -> None:
        if not families:
            return
        self._advance(0)
        if self.scouting:
            ends = explore(self.problem, starts, len(families), _SEARCH_TOLERANCE, self._advance)
            self.rough.update(range(len(self.family), len(self.family) + len(families)))
        else:
            ends = self._climb(starts, on_done=self._advance, follow_jumps=self.problem.jagged)
        self.parts.append(ends)
        self.family += families
        self._follow_jumps()
        while rough := [g[0] for g in self.optima()[:_OPTIMA_LISTED] if self.rough.issuperset(g)]:
            self._go_on(rough, follow_jumps=False)

    def _climb(self, starts: Iterable[np.ndarray], **how: Any) -> Climbs:
        optimizer = self.options.optimizer
        return climb(self.problem, starts, _SEARCH_TOLERANCE, optimizer=optimizer, **how)

    def _follow_jumps(self) -> None:
        """Take each family's best further, where it is a contender and stopped at a jump."""
        climbs, chosen = self.climbs, []
        contending = climbs.objective > climbs.objective.max() - _CONTENDING
        for index in sorted(np.flatnonzero(contending), key=lambda i: -climbs.objective[i]):
            family, value = self.family[index], climbs.objective[index]
            if value > self.finished.get(family, -math.inf):
                self.finished[family] = value
                chosen += [int(index)] if climbs.status[index] == Status.STALLED else []
        if chosen and self.problem.jumps_in:
            self._go_on(chosen, follow_jumps=True)
            self.finished |= {self.family[i]: climbs.objective[i] for i in chosen}

    def _go_on(self, chosen: list[int], follow_jumps: bool) -> None:
        """Carry some climbs on from their ends, with the objective itself."""
        climbs = self.climbs
        ends = self._climb(climbs.x[chosen], follow_jumps=follow_jumps)
        lost = np.array(chosen)[ends.status == Status.NOT_FINITE]
        if self.problem.objective and climbs.objective.argmax() in lost:
            # The scout's best lies where the fast objective underflows, so do without that.
            self.problem = dataclasses.replace(self.problem, objective=None)
            ends = self._climb(climbs.x[chosen], follow_jumps=follow_jumps)
        climbs.x[chosen], climbs.objective[chosen] = ends.x, ends.objective
        climbs.evaluations[chosen] += ends.evaluations
        self.rough -= set(chosen)

    def _advance(self, count: int) -> None:
        self.done += count
        if self.progress:
            self.progress(self.done, self.planned)


def search(problem: Problem, options: SearchOptions, progress: Progress | None = None) -> Best:
    """Find the highest maximum that many starts can, and say how sure that is.

    Raises
    ------
    ConvergenceError
        If the objective is finite at none of the dispersed starts.
    """
    require_float64()
    runs = _Runs(problem, options, progress)
    runs.disperse(options.starts, problem.guesses)
    if not runs.optima():
        raise ConvergenceError(
            f"The likelihood is not finite at any of the {options.starts} starts. "
            "Use more starts, or free the parameters that are fixed."
        )
    half = options.perturbed // 2
    runs.perturb(half, [group[0] for group in runs.optima()[:_RIVALS]])
    runs.perturb(options.perturbed - half, [runs.optima()[0][0]])

    remaining = options.extra_starts
    while remaining and not runs.is_confirmed():
        count = min(remaining, 2 * _ROUND)
        remaining -= count
        runs.planned += count
        runs.disperse(count - count // 2)
        runs.perturb(count // 2, [group[0] for group in runs.optima()[:_RIVALS]])

    climbs, groups = runs.climbs, runs.optima()
    best, *others = (next(i for i in g if i not in runs.rough) for g in groups[:_OPTIMA_LISTED])
    x, objective = polish(runs.problem, climbs.x[best], options.optimizer)
    leaders = [(x, objective)] + [(climbs.x[i], climbs.objective[i]) for i in others]
    optima = tuple(
        Optimum(
            objective=float(value),
            starts=len(group),
            params=problem.space.plain(point, problem.data),
        )
        for (point, value), group in zip(leaders, groups, strict=False)
    )
    log = SearchLog(
        options=options,
        starts_run=len(climbs.x),
        starts_at_best=len(groups[0]),
        independent_starts_at_best=runs.independent(groups[0]),
        confirmed=runs.is_confirmed(),
        non_finite=int((climbs.status == Status.NOT_FINITE).sum()),
        unfinished=int((climbs.status == Status.OUT_OF_EVALUATIONS).sum()),
        evaluations=int(climbs.evaluations.sum()),
        distinct_optima=len(groups),
        optima=optima,
    )
    return Best(x, optima[0].params, objective, log)


def search_warnings(log: SearchLog) -> list[str]:
    """Say so if a better optimum may have been missed."""
    if log.confirmed:
        return []
    few = log.independent_starts_at_best < CONFIRMATIONS
    why = f"and {CONFIRMATIONS} are wanted" if few else "too few for so rugged a likelihood"
    starts = counted(log.independent_starts_at_best, "independent start")
    return [
        f"The best optimum is not confirmed: {starts} out of {log.starts_run:,} reached it, {why}. "
        "A better one may exist. Try more starts, another seed or a smaller model."
    ]
