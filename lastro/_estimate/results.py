"""The fit, posterior and bootstrap of a model that has no results of its own."""

import dataclasses
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from estimation.bayes.priors import FLAT
from estimation.bayes.result import Observed, Posterior, pointwise, within_room
from estimation.bayes.sample import sample
from estimation.caller import Progress
from estimation.errors import InputError
from estimation.labels import by_element, name_of
from estimation.mle.bootstrap_result import Bootstrap, bootstrap_fit
from estimation.mle.multistart import SearchLog, search_warnings
from estimation.mle.problem import Problem
from estimation.options import BootstrapOptions, SamplerOptions
from estimation.results.fit import FIXED, ByParameter, Fit, Statuses
from lastro._estimate.posing import registered_problem


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelFit(Fit):
    """The result of `lastro.estimate`. The dictionaries have the shape of `params`.

    A saved fit keeps its numbers but not your function, so only a fit made in this process
    can go on to `posterior`, `bootstrap` and `profile`.

    Attributes
    ----------
    standard_errors, robust_standard_errors : dict
        From the exact Hessian, and from the sandwich formula.
    status : dict
        "estimated", or why there is no standard error.
    search : SearchLog
        The optima that were found, and how firmly.
    """

    result_type: ClassVar[str] = "model.fit"

    name: str
    params: ByParameter
    standard_errors: ByParameter
    robust_standard_errors: ByParameter
    status: Statuses
    covariance: np.ndarray
    loglik: float
    objective: float
    nobs: int
    search: SearchLog
    meanings: dict[str, str]
    built_in: str | None = None
    data: np.ndarray | None = None

    def knowing(self, problem: Problem) -> Self:
        """Keep the problem beside the fields, where it is not saved."""
        vars(self)["_posed"] = problem
        return self

    def headline(self) -> str:
        """Give the likelihood, and how firmly the search found it."""
        return (
            f"{self.name}: maximum likelihood, {self.nobs:,} observations\n"
            f"Log-likelihood {self.loglik:.3f}; AIC {self.aic:.2f}; BIC {self.bic:.2f}.\n"
            f"{self.search.describe()}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the estimates, their covariance, and the optima found."""
        table = self.estimates
        if self.meanings:
            table["meaning"] = [self.meanings.get(name_of(label), "") for label in table.index]
        return {"estimates": table, "covariance": self.cov_params(), "optima": self.search.frame()}

    def _problem(self) -> Problem:
        if "_posed" in vars(self):
            problem: Problem = vars(self)["_posed"]
            return problem
        if self.built_in is None or self.data is None:
            raise InputError(
                "A saved fit does not hold your function or data. Call lastro.estimate again, "
                "and go on from that fit."
            )
        status = by_element(self.status)
        fixed = {name: v for name, v in by_element(self.params).items() if status[name] == FIXED}
        return registered_problem(self.built_in, self.data, fixed)

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "ModelPosterior":
        problem = self._problem()
        found = sample(problem, priors, self._optima(), within_room(options, self.nobs), progress)
        unbounded = [
            p.name
            for p in problem.space.parameters
            if p.is_out_of_reach(p.upper) or p.is_out_of_reach(p.lower)
            if FLAT in map(found.priors.get, p.labels)
        ]
        improper = [
            f"The prior of {', '.join(unbounded)} is flat over an endless range. That is sound "
            "only where the data pin the parameter down; otherwise give it a prior."
        ] * bool(unbounded)
        warnings = [*improper, *search_warnings(self.search)]
        return ModelPosterior.extending(
            found, warnings=warnings, fit=self, provenance=self.provenance.reseeded(options.seed)
        )

    def _bootstrap(self, options: BootstrapOptions, progress: Progress | None) -> "ModelBootstrap":
        found = bootstrap_fit(self, self._problem(), options, progress)
        return ModelBootstrap.extending(found, warnings=search_warnings(self.search))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelPosterior(Posterior):
    """Draws of the parameters of `fit`."""

    result_type: ClassVar[str] = "model.posterior"

    fit: ModelFit

    def headline(self) -> str:
        """Name the model, and say whether the chains have mixed."""
        return f"{self.fit.name}: posterior\n{self.verdict()}"

    def log_likelihood(self) -> np.ndarray:
        """Give each observation's log density, as (chain, draw, observation)."""
        problem = self.fit._problem()
        return pointwise(problem.contributions, problem.data, self.draws)[..., : self.fit.nobs]

    def _observed(self) -> Observed:
        rows = np.arange(self.fit.nobs)
        return Observed("y", rows, {"observation": rows.tolist()}, {"y": ["observation"]})


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelBootstrap(Bootstrap):
    """How the estimates of `fit` vary over data simulated from them."""

    result_type: ClassVar[str] = "model.bootstrap"

    fit: ModelFit

    def _title(self) -> str:
        return f"{self.fit.name}: parametric bootstrap"
