"""Estimate the main model, and the variants under which each conclusion is checked."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimation.bayes.result import thinned
from estimation.bayes.short_run import ShortRun, short_run
from estimation.mle.multistart import SearchLog, search
from estimation.options import SamplerOptions, SearchOptions
from hmm_inflation import fit as paper
from hmm_inflation.drift.events import Events
from hmm_inflation.drift.measures import Paths, mean_path
from hmm_inflation.drift.paths import draw_paths
from hmm_inflation.drift.posterior import LEAPS, rivals
from hmm_inflation.drift.problem import DriftSpecification, drift_problem
from hmm_inflation.history import filtering
from hmm_inflation.model.checks import Model
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_dynamics import DriftOutlook
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.model.inputs import Settings
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import PARAMETER_DRAWS
from hmm_inflation.scenarios.simulator import Start

LARGEST_R_HAT = 1.05
ROUGH_R_HAT = 1.15  # A variant gives only medians, so its chains need not agree as closely.
PAPER = "the paper's model"

_OTHER_THETA = 0.98
_PRIOR_WIDTH = 2.0
_MOST_STARTS = 3
_FEWEST_MONTHS = 36
_LEAD = 96  # months before an event, at most, from which a later sample starts
_PAPER_STATES = 3, 2
_PAPER_ROOM = 288  # The paper's kernels are compiled for each multiple of this many months.
_ACCEPT = 0.68  # A short tuning errs towards short steps, and gives about 0.8.
_FUTURES = 4000


class Effort(NamedTuple):
    """How hard to search and sample, and how many histories to draw."""

    search: SearchOptions
    sampler: SamplerOptions
    paths: int
    largest_r_hat: float  # Above it, more is drawn.


MAIN_EFFORT = Effort(
    SearchOptions(starts=32, perturbed=0, extra_starts=0),
    SamplerOptions(chains=4, warmup=50, draws=150, extra_draws=450, target_accept=_ACCEPT),
    2 * PARAMETER_DRAWS,
    LARGEST_R_HAT,
)
_CHECK_EFFORT = Effort(
    SearchOptions(starts=4, perturbed=0, extra_starts=0),
    SamplerOptions(chains=2, warmup=50, draws=50, extra_draws=150, target_accept=_ACCEPT),
    PARAMETER_DRAWS,
    ROUGH_R_HAT,
)
_PAPER_SEARCH = SearchOptions(starts=80, perturbed=40, extra_starts=0)


class Plan(NamedTuple):
    """A variant of the drift model, fitted from the month at position `first`."""

    name: str
    spec: DriftSpecification
    first: int = 0
    effort: Effort = _CHECK_EFFORT

    def cut(self, whole: Observations) -> Observations:
        """Give the months that it is fitted to."""
        first = str(whole.months[self.first])
        return dataclasses.replace(whole, first=first, percent=whole.percent[self.first :])


class Run(NamedTuple):
    """A variant's histories from position `first`, and a year of simulated months."""

    name: str
    first: int
    paths: Paths
    futures: np.ndarray  # (paths, 12) gross inflation
    forced_reform: float  # the share of the futures in which money fails
    search: SearchLog
    chains: ShortRun | None = None  # The paper's model is read at its maximum.
    has_lower_level: np.ndarray | None = None  # by month; only the paper's model can lack one


def _later_starts(data: Observations, events: Events) -> list[int]:
    """Start nearer to the main events, but with time before each; then halve the gaps."""
    months, kinds = len(data.percent), events.stabilizations
    given = [t for t, kind in kinds.items() if kind == "given"]
    worst = sorted(events.episodes, key=lambda s: -data.percent[s.start : s.end + 1].max())
    anchors = [*given[:1], *list(kinds)[-1:], *(spell.start for spell in worst[:1])]
    starts: list[int] = []

    def add(first: int) -> None:
        distinct = all(abs(first - other) >= min(24, months // 8) for other in starts)
        if distinct and 3 <= first <= months - _FEWEST_MONTHS:
            starts.append(first)

    for t in anchors:
        add(max(t - _LEAD, (t - 12) // 2))
    for _ in range(_MOST_STARTS - len(starts)):
        ends = [*(sorted(starts) or [0]), months]
        add(sum(max(itertools.pairwise(ends), key=lambda gap: gap[1] - gap[0])) // 2)
    add(months // 4)
    return sorted(starts[:_MOST_STARTS])


def plans(data: Observations, events: Events, spec: DriftSpecification) -> list[Plan]:
    """List the variants of the drift model."""
    other = dataclasses.replace(spec.settings, theta=_OTHER_THETA)
    return [
        *(Plan(f"from {data.months[t]}", spec, t) for t in _later_starts(data, events)),
        Plan("a wider prior", dataclasses.replace(spec, prior_width=_PRIOR_WIDTH)),
        Plan(f"theta {_OTHER_THETA:g}", dataclasses.replace(spec, settings=other)),
    ]


def _futures(start: Start, seed: int) -> tuple[np.ndarray, float]:
    batches = list(start.simulate(Policy(), 12, _FUTURES, np.random.default_rng(seed)))
    forced = np.mean([batch.reform.any(axis=1) for batch in batches])
    return np.concatenate([batch.gross for batch in batches]), float(forced)


def find_optima(
    whole: Observations, plan: Plan, seed: int, guesses: Sequence[Mapping[str, Any]] = ()
) -> SearchLog:
    """Search a variant's objective, from `guesses` too."""
    problem = dataclasses.replace(drift_problem(plan.cut(whole), plan.spec), guesses=tuple(guesses))
    return search(problem, dataclasses.replace(plan.effort.search, seed=seed)).log


def run_drift(whole: Observations, plan: Plan, seed: int, log: SearchLog) -> Run:
    """Sample the posterior from the optima in `log`, and draw histories and futures from it."""
    data, settings, effort = plan.cut(whole), plan.spec.settings, plan.effort
    sampler = dataclasses.replace(effort.sampler, seed=seed)
    rough = drift_problem(data, plan.spec, rough=True)
    chains = short_run(rough, rivals(log), sampler, effort.largest_r_hat, LEAPS, rough=True)

    draws = thinned(chains.draws, effort.paths)
    paths = draw_paths(data, settings, draws, seed)
    rows = slice(None, None, effort.paths // PARAMETER_DRAWS)
    params: Any = {name: values[rows] for name, values in draws.items()}
    standing: Any = paths.last_states[rows], paths.beliefs[rows, -1], paths.adjusted[rows, -1]
    calendar: Any = np.full(PARAMETER_DRAWS, data.months[-1].month - 1)
    start = Start(DriftParams(**params), settings, DriftOutlook._make((*standing, calendar)))
    return Run(plan.name, plan.first, paths, *_futures(start, seed), log, chains)


def run_paper(data: Observations, settings: Settings, seed: int) -> Run:
    """Fit the paper's model, and read its smoothed means at the maximum."""
    room = 1 + _PAPER_ROOM * -(-(len(data.percent) - 1) // _PAPER_ROOM)
    spec = paper.Specification(states=_PAPER_STATES, settings=settings)
    problem = paper.estimation_problem(data.gross, spec, room)
    best = search(problem, dataclasses.replace(_PAPER_SEARCH, seed=seed))
    model, lam = Model(best.params, settings), best.params["lam"]
    read = filtering.read(data, model, np.ones(_PAPER_STATES[0]), room)
    levels = np.reshape(read.smoothed, (-1, *_PAPER_STATES)).sum(axis=2)
    deficit = levels @ best.params["deficit"] / largest_deficit(lam, settings.theta)
    paths = mean_path(deficit, read.reform_in_hindsight, read.beliefs, data.gross, lam, settings)
    roomy = dataclasses.replace(data, percent=np.resize(data.percent, room))  # Cut off again below.
    futures = _futures(Start.after([model], roomy, len(data.percent) - 1), seed)
    return Run(PAPER, 0, paths, *futures, best.log, None, np.append(True, levels[:, -1] < 0.5))
