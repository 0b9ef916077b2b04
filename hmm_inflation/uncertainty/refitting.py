"""What a posterior and a bootstrap take over from a fit."""

from estimation.labels import by_element
from estimation.mle.multistart import search_warnings
from estimation.mle.problem import Problem
from estimation.results.fit import (
    FIXED,
)
from hmm_inflation.fit import Fit, Specification, estimation_problem
from hmm_inflation.model.checks import checked_model
from hmm_inflation.observations import checked_observations


def problem_of(fit: Fit) -> Problem:
    """Rebuild a fit's problem, checking it again because a saved file may have been edited."""
    model = checked_model(fit.params | vars(fit.settings))
    data = checked_observations(fit.data.series, model.settings.delta)
    status = by_element(fit.status)
    fixed = {name: v for name, v in by_element(model.params).items() if status.get(name) == FIXED}
    spec = Specification(
        states=model.states, settings=model.settings, floors=fit.floors, fixed=fixed
    )
    return estimation_problem(data.gross, spec)


def inherited_warnings(fit: Fit) -> tuple[str, ...]:
    """Give the fit's warnings about its data and its search, which hold for what is built on it."""
    return (*search_warnings(fit.search), *fit.data.notes)
