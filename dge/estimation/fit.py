"""An estimated model, its posterior, and what can be asked of either."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from dge.dynare.model import from_text
from dge.estimation.declaring import with_priors
from dge.estimation.defaults import DRAWS_USED, FORECAST_HORIZON, RESPONSE_HORIZON
from dge.estimation.draws import Draws, Names
from dge.estimation.forecast import Forecast, forecast
from dge.estimation.history import History, history
from dge.estimation.likelihood import Solved
from dge.estimation.posing import Posed, pose
from dge.estimation.responses import ResponseBands, responses
from dge.estimation.specification import Specification
from dge.framework.model import Model
from estimation.bayes import result as bayes
from estimation.bayes.nuts import Leaps
from estimation.bayes.sample import sample
from estimation.caller import Progress
from estimation.conditions import Written
from estimation.errors import InputError
from estimation.mle.multistart import SearchLog, search_warnings
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions
from estimation.results import fit as shared

AT_START, MAXIMUM, MODE = "starting values", "maximum likelihood", "posterior mode"
_LEAPS = Leaps(tries=2, keep_place=True)  # With dozens of parameters, fresh draws are wasted.


class _Questions:
    """The methods that a fit and a posterior share."""

    def history(self, variables: Names = None) -> History:
        """Smooth the variables and shocks, and split each variable into the shocks' parts.

        Parameters
        ----------
        variables : list of str, optional
            By default all, or only the observed ones if the model has more than 50.

        Returns
        -------
        History
            See its `frame`, ``decomposition(name)`` and ``intervals(name)``.
        """
        return history(self._draws(), variables)

    def irf(self, horizon: int = RESPONSE_HORIZON, variables: Names = None) -> ResponseBands:
        """Give the responses to each shock, with bands if the posterior was sampled.

        Parameters
        ----------
        horizon : int
            The number of periods, counting that of impact.
        variables : list of str, optional
            As in `history`.

        Returns
        -------
        ResponseBands
            See its `frame` and ``intervals(shock, variable)``.
        """
        return responses(self._draws(), horizon, variables)

    def forecast(
        self,
        horizon: int = FORECAST_HORIZON,
        *,
        conditions: Written = None,
        via: Names = None,
        variables: Names = None,
        seed: int = 0,
    ) -> Forecast:
        """Forecast from the end of the sample, perhaps under conditions.

        Parameters
        ----------
        horizon : int
            The number of periods.
        conditions : str, list of str, mapping or DataFrame, optional
            On any variable, as for the VAR: ``"r[1:4]=1"``, ``"mean(pi[2011])=0.5"``, ``"r>=0"``.
        via : list of str, optional
            The shocks that may move to meet them; by default all. The rest stay random.
        variables : list of str, optional
            As in `history`.

        Returns
        -------
        Forecast
            See its `frame` and ``intervals(name)``.
        """
        return forecast(self._draws(), horizon, conditions, via, variables, seed)

    def _draws(self) -> Draws:
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(_Questions, shared.Fit):
    """A model estimated from its first-order solution, with Dynare's names for the parameters.

    `history`, `irf` and `forecast` average over the posterior if it was sampled.

    Attributes
    ----------
    method : {"posterior mode", "maximum likelihood", "starting values"}
        What `params`, `loglik` and `log_prior` belong to.
    standard_errors, status : dict
        From the curvature of the log posterior or likelihood; `status` says why one is None.
    log_marginal_likelihood : float or None
        Laplace's approximation. It needs proper priors, and a mode inside the bounds.
    gradient : dict or None
        Of the log posterior, at the starting values only.
    not_identified, weakly_identified : tuple of str
        Parameters that the data cannot determine, and those whose prior they barely narrow.
    prior_draws, prior_draws_unsolved : int
        Draws from the prior, and those among them without a unique stable solution.
    posterior_sample : Posterior or None
        The draws, their summaries and diagnostics. `posterior()` adds the export to ArviZ.
    data : DataFrame
        The sample, in logs if the model is log-linearised.
    source : str or None
        The text of a Dynare model, from which a saved fit is rebuilt.
    """

    result_type: ClassVar[str] = "dge.fit"

    model: str
    method: str
    loglik: float
    log_prior: float
    objective: float
    log_marginal_likelihood: float | None = None
    nobs: int
    params: dict[str, float]
    standard_errors: dict[str, float | None]
    robust_standard_errors: dict[str, float | None]
    status: dict[str, str]
    covariance: np.ndarray
    gradient: dict[str, float | None] | None = None
    not_identified: tuple[str, ...] = ()
    weakly_identified: tuple[str, ...] = ()
    prior_draws: int = 0
    prior_draws_unsolved: int = 0
    search: SearchLog | None = None
    posterior_sample: bayes.Posterior | None = None
    specification: Specification
    data: pd.DataFrame
    source: str | None = None
    command: int | str | None = None

    def knowing(self, posed: Posed) -> Self:
        """Keep the likelihood beside the fields, where it is not saved."""
        vars(self)["_posed"] = posed
        return self

    @property
    def has_model(self) -> bool:
        """False for a saved fit of a Python model, until `with_model` is called."""
        return "_posed" in vars(self) or self.source is not None

    def with_model(self, model: Model) -> Self:
        """Give a saved fit its Python model again, which the file does not hold."""
        posed = pose(model, self.specification, self.data)
        same = set(self.params) == set(self.specification.start)
        if not (
            same
            and math.isclose(
                posed.densities(self.params).sum(), self.loglik, abs_tol=1e-5, rel_tol=1e-7
            )
        ):
            raise InputError(
                "The model no longer gives this fit's likelihood, so one of them has changed. "
                "Estimate the model again."
            )
        return self.knowing(posed)

    def headline(self) -> str:
        """Give the likelihood, how firmly the search found it, and the sampler's verdict."""
        index = self.data.index[self.specification.presample :]
        figures = [f"Log-likelihood {self.loglik:.4f}"]
        if self.specification.is_bayesian:
            figures.append(f"log prior {self.log_prior:.4f}")
        elif self.search:
            figures.append(f"AIC {self.aic:.2f}; BIC {self.bic:.2f}")
        if self.log_marginal_likelihood is not None:
            figures.append(f"log marginal likelihood {self.log_marginal_likelihood:.2f} (Laplace)")
        lines = [
            f"{self.model}: {self.method}, on {', '.join(self.data)}, in {self.nobs:,} periods "
            f"from {index[0]} to {index[-1]}",
            "; ".join(figures) + ".",
            self.search.describe() if self.search else "Nothing was estimated.",
        ]
        if self.prior_draws:
            lines.append(
                f"{self.prior_draws_unsolved} of {self.prior_draws} draws from the prior have no "
                "unique stable solution, and so no density."
            )
        if self.posterior_sample:
            lines.append(self.posterior_sample.verdict())
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the estimates and their covariance, the optima found, and any posterior."""
        table = self.estimates.assign(prior=[u.prior for u in self.specification.unknowns])
        table["gradient"] = pd.Series(self.gradient, dtype=float)
        tables = {"estimates": table.dropna(axis=1, how="all"), "data": self.data}
        if self.search:
            tables |= {"covariance": self.cov_params(), "optima": self.search.frame()}
        return tables | (self.posterior_sample.tables() if self.posterior_sample else {})

    def _summary_tables(self) -> list[pd.DataFrame]:
        table = self.tables()["estimates"]
        if self.posterior_sample:
            sampled = self.posterior_sample._summary_tables()[0].drop(columns="prior")
            table = table[["estimate"]].rename(columns={"estimate": "mode"}).join(sampled)
        elif "status" in table and table["status"].isin([shared.ESTIMATED, AT_START]).all():
            table = table.drop(columns="status")
        return [table]

    def _pose(self) -> Posed:
        if "_posed" not in vars(self):
            if self.source is None:
                raise InputError(
                    "A saved fit does not hold its Python model. Give it again, with "
                    "fit.with_model(model), or --model FILE in a terminal."
                )
            self.with_model(from_text(self.source, self.model, command=self.command))
        posed: Posed = vars(self)["_posed"]
        return posed

    def _problem(self) -> Problem:
        return self._pose().problem

    def _optima(self) -> list[Mapping[str, Any]]:
        return super()._optima() if self.search else [self.params]

    def _profiled(self) -> Any:
        if self.method != MAXIMUM:
            raise InputError("A profile needs a maximum-likelihood fit. Use the posterior instead.")
        return super()._profiled()

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "Posterior":
        found = self.posterior_sample
        if found is None or priors or options not in (SamplerOptions(), found.options):
            found = self._sample(priors, options, progress)
        fit = dataclasses.replace(self, posterior_sample=None, warnings=())
        return Posterior.extending(
            found,
            warnings=search_warnings(self.search) if self.search else (),
            fit=fit.knowing(vars(self)["_posed"]) if "_posed" in vars(self) else fit,
            provenance=self.provenance.reseeded(found.options.seed),
        )

    def _sample(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> bayes.Posterior:
        problem = self._pose().under(with_priors(self.specification, priors)).problem
        options = bayes.within_room(options, self.nobs)
        drawn = sample(problem, None, self._optima(), options, progress, leaps=_LEAPS)
        edge = (
            "A trajectory also counts as diverged when it leaves the region with a unique stable "
            "solution, where the density is zero."
        )
        return bayes.Posterior.extending(drawn, warnings=[edge] * bool(drawn.divergences))

    def _draws(self) -> Draws:
        if "_solved" not in vars(self):
            vars(self)["_solved"] = _solved(self, self.posterior_sample)
        draws: Draws = vars(self)["_solved"]
        return draws


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(_Questions, bayes.Posterior):
    """Draws of the parameters of `fit`, with its `history`, `irf` and `forecast` over them."""

    result_type: ClassVar[str] = "dge.posterior"

    fit: Fit

    def headline(self) -> str:
        """Name the model, and say whether the chains have mixed."""
        return f"{self.fit.model}: posterior\n{self.verdict()}"

    def log_likelihood(self) -> np.ndarray:
        """Give each period's log density given the earlier ones, as (chain, draw, period)."""
        problem = self.fit._problem()
        return bayes.pointwise(problem.contributions, problem.data, self.draws)

    def _observed(self) -> bayes.Observed:
        data = self.fit.data.iloc[self.fit.specification.presample :]
        coords: dict[str, Any] = {"period": list(map(str, data.index)), "series": list(data)}
        return bayes.Observed("data", data.to_numpy(), coords, {"data": ["period", "series"]})

    def _draws(self) -> Draws:
        if "_solved" not in vars(self):
            vars(self)["_solved"] = _solved(self.fit, self)
        draws: Draws = vars(self)["_solved"]
        return draws


def _without_noise(solved: Solved) -> Solved:
    """Zero what is only rounding, which a figure would magnify into an effect."""
    sizes = np.abs(solved.loading)
    return solved._replace(loading=np.where(sizes < 1e-14 * sizes.max(axis=0), 0.0, solved.loading))


def _solved(fit: Fit, posterior: bayes.Posterior | None) -> Draws:
    posed, points = fit._pose(), [fit.params]
    basis = f"at the {fit.method}{' estimate' * (fit.method == MAXIMUM)}"
    warnings = search_warnings(fit.search) if fit.search else []
    if posterior is not None:
        count = min(DRAWS_USED, posterior.sample_stats["lp"].size)
        points = pd.DataFrame(bayes.thinned(posterior.draws, count)).to_dict("records")
        warnings += [] if posterior.mixed else posterior.warnings[:1]
    # A draw at the very edge of determinacy may fall outside it by another solver's rounding.
    solutions = [_without_noise(solved) for solved in map(posed.solve, points) if solved.valid]
    if len(solutions) < 0.9 * len(points):
        raise InputError("The model does not solve at this fit's parameters. Estimate it again.")
    if posterior is not None:
        basis = f"over {len(solutions)} draws from the posterior"
    if fit.not_identified:
        warnings.append(
            f"The data do not identify {', '.join(fit.not_identified)}, so whatever depends on "
            "that is not learned from them."
        )
    return Draws(fit.model, posed, solutions, basis, tuple(warnings), fit.provenance)
