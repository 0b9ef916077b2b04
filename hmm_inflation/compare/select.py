"""Choose among specifications, and against the statistical rival, by the Schwarz criterion."""

import dataclasses
import math
from collections.abc import Sequence
from typing import ClassVar

import pandas as pd

from estimation.caller import Progress
from estimation.errors import LastroError
from estimation.mle.multistart import search
from estimation.mle.problem import Problem
from estimation.options import SearchOptions
from estimation.results.records import Provenance, Result
from estimation.runtime.workers import side_by_side
from hmm_inflation.compare import autoregression
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.model.checks import ParamValues
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations
from hmm_inflation.tables import records_table

_TIE = 2  # decimals of the criterion; among equals, the earlier and simpler model wins


@dataclasses.dataclass(frozen=True, kw_only=True)
class Candidate:
    """One fitted model. `settings` is None for the rival.

    `schwarz` is ``objective - parameters / 2 * log(T)``: higher is better, and a difference
    approximates log posterior odds.
    """

    model: str
    schwarz: float
    objective: float
    parameters: int
    starts_at_best: int
    confirmed: bool
    params: ParamValues
    settings: Settings | None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Result):
    """The `candidates`, best first; `best` names the best version of the structural model."""

    result_type: ClassVar[str] = "hyperinflation.select"

    data: Observations
    best: str
    candidates: tuple[Candidate, ...]
    search: SearchOptions

    def headline(self) -> str:
        """Name the best specification, and say how it fares against the rival."""
        scores = {candidate.model: candidate.schwarz for candidate in self.candidates}
        lines = [f"{self.data.title}: Schwarz comparison.", f"Best specification: {self.best}."]
        if autoregression.NAME in scores:
            lead = scores[self.best] - scores[autoregression.NAME]
            verdict = "beats" if lead > 0 else "loses to"
            lines[1] += f" It {verdict} the {autoregression.NAME} by {abs(lead):.1f} log points."
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the comparison."""
        table = records_table(self.candidates, Candidate).drop(columns=["params", "settings"])
        table.insert(2, "behind_best", (table["schwarz"].max() - table["schwarz"]).round(1))
        return {"comparison": table.set_index("model")}


def _candidate(
    name: str, problem: Problem, settings: Settings | None, months: int, options: SearchOptions
) -> Candidate:
    best = search(problem, options)
    parameters = int(problem.space.is_free.sum())
    return Candidate(
        model=name,
        schwarz=best.objective - parameters / 2 * math.log(months),
        objective=best.objective,
        parameters=parameters,
        starts_at_best=best.log.starts_at_best,
        confirmed=best.log.confirmed,
        params=best.params,
        settings=settings,
    )


def select(
    data: Observations, specs: Sequence[Specification], options: SearchOptions, progress: Progress
) -> Selection:
    """Fit each specification and the rival with the same search, on the same months."""
    gross = data.gross

    def attempt(spec: Specification | None) -> Candidate | tuple[str, LastroError]:
        name, settings = (str(spec), spec.settings) if spec else (autoregression.NAME, None)
        try:
            if spec:
                problem = estimation_problem(gross, spec)
            else:
                problem = autoregression.autoregression_problem(gross)
            return _candidate(name, problem, settings, len(gross) - 1, options)
        except LastroError as error:
            return name, error

    attempts = side_by_side(attempt, [*specs, None], progress)
    candidates = [outcome for outcome in attempts if isinstance(outcome, Candidate)]
    failures = [outcome for outcome in attempts if isinstance(outcome, tuple)]
    candidates.sort(key=lambda candidate: -round(candidate.schwarz, _TIE))
    structural = [candidate for candidate in candidates if candidate.settings]
    if not structural:
        raise failures[0][1]

    warnings = [*data.notes, *(f"Left out {name}. {error}" for name, error in failures)]
    if unconfirmed := [candidate.model for candidate in candidates if not candidate.confirmed]:
        warnings.append(
            f"Too few independent starts confirmed the optimum of: {'; '.join(unconfirmed)}. "
            "Their scores may be too low. More starts would tell."
        )
    return Selection(
        data=data,
        best=structural[0].model,
        candidates=tuple(candidates),
        search=options,
        warnings=tuple(warnings),
        provenance=Provenance.of(data.series, options.seed),
    )
