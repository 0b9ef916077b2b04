"""The posterior of the VAR's hyperparameters, and forecasts that allow for it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bvar.fit.result import Fit
from bvar.forecast.draws import DEFAULT_DRAWS, DEFAULT_LEVELS
from bvar.forecast.projection import Outlook
from bvar.forecast.result import Forecast
from bvar.forecast.scenarios import forecast
from bvar.identification.signs import Signs
from bvar.model import Hyperparameters
from estimation.bayes import result as shared
from estimation.bayes.sample import sample
from estimation.caller import Progress
from estimation.conditions import Written
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions
from estimation.parameters import Parameter, Space
from estimation.words import counted

_LEAST_VARIANCE = 1e-14
_LINEAR = ("decay", "vol_gain", "tail")  # The rest are sampled in logs.
_DRAWS_IN_BANDS = 100


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(shared.Posterior):
    """Draws of the hyperparameters; see `estimation.bayes.result.Posterior` for the summaries.

    `fit` is the fit from whose optimum the chains started.
    """

    result_type = "bvar.posterior"

    fit: Fit

    def forecast(
        self,
        *,
        horizon: int = 12,
        conditions: Written = None,
        via: str | Sequence[str] | None = None,
        signs: Signs = None,
        exog: Written = None,
        levels: Sequence[float] = DEFAULT_LEVELS,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Forecast:
        """Forecast as `Fit.forecast` does, with bands that also vary the hyperparameters.

        The point paths and their shocks remain those of the fit.
        """
        outlook = Outlook(horizon=horizon, bands="full", levels=levels, draws=draws, seed=seed)
        system, chosen = self.fit._system, shared.thinned(self.draws, _DRAWS_IN_BANDS)
        variants = [
            dataclasses.replace(
                system,
                hyper=system.hyper._replace(**{k: np.asarray(v[i]) for k, v in chosen.items()}),
            )
            for i in range(_DRAWS_IN_BANDS)
        ]
        found = forecast(
            system,
            outlook,
            conditions=conditions,
            via=via,
            exog=exog,
            signs=signs,
            variants=variants,
        )
        warnings = (*(() if self.mixed else self.warnings[:1]), *found.warnings)
        return dataclasses.replace(found, warnings=warnings)

    def headline(self) -> str:
        """Name the model, and say whether the chains have mixed."""
        fit = self.fit
        return (
            f"Posterior of the hyperparameters: VAR of {', '.join(fit.variables)} with "
            f"{counted(fit.lags, 'lag')}, {fit.periods[0]} to {fit.periods[-1]}.\n{self.verdict()}"
        )

    def log_likelihood(self) -> np.ndarray:
        """Give each fitted period's log density given the earlier ones: (chain, draw, period)."""
        problem = _problem(self.fit)
        return shared.pointwise(problem.contributions, problem.data, self.draws)[
            ..., self.fit._fitted_rows()
        ]

    def _observed(self) -> shared.Observed:
        rows = self.fit.lags + np.flatnonzero(self.fit._fitted_rows())
        coords: dict[str, Sequence[Any]] = {
            "period": [self.fit.periods[row] for row in rows],
            "variable": self.fit.variables,
        }
        return shared.Observed(
            "y", self.fit._system.values[rows], coords, {"y": ["period", "variable"]}
        )


def _problem(fit: Fit) -> Problem:
    """Pose the fit's problem for the sampler, whose priors take the place of the hyperprior."""
    problem = fit._problem()
    free = [_for_sampling(p) for p in problem.space.parameters if p.free]
    held = {p.name: np.asarray(p.fixed[0], float) for p in problem.space.parameters if not p.free}
    data = problem.data._replace(held=problem.data.held | held)
    return dataclasses.replace(problem, space=Space(tuple(free)), data=data, penalty=None)


def _for_sampling(parameter: Parameter) -> Parameter:
    in_logs = parameter.name not in _LINEAR
    lower = max(parameter.lower, _LEAST_VARIANCE) if in_logs else parameter.lower
    return dataclasses.replace(parameter, lower=lower, unit=None, log_scale=in_logs)


def posterior(
    fit: Fit,
    priors: Mapping[str, str] | None,
    options: SamplerOptions,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the hyperparameters that a fit estimated. The coefficients are integrated out."""
    options = shared.within_room(options, len(fit.periods))
    # An optimum without drift is far in the priors' tails, so the usual values are tried too.
    optima = [fit.hyperparameters, Hyperparameters()._asdict()]
    found = sample(_problem(fit), priors, optima, options, progress)
    return Posterior.extending(found, fit=fit, provenance=fit._system.provenance(options.seed))
