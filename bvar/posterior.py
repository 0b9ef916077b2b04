"""The posterior of the VAR's hyperparameters, and forecasts that allow for it."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jax import Array

from bvar import model
from bvar.fit import tuning
from bvar.fit.result import Fit
from bvar.fit.system import System
from bvar.forecast.draws import DEFAULT_DRAWS, DEFAULT_LEVELS, quantile_bands
from bvar.forecast.projection import Outlook, project
from bvar.forecast.result import Forecast
from bvar.model import Design, Hyperparameters
from bvar.sample import numeric_table, usable_sample
from estimation.bayes import result as shared
from estimation.bayes.sample import sample
from estimation.caller import Progress
from estimation.filters import regression
from estimation.mle.problem import Problem
from estimation.options import SamplerOptions
from estimation.parameters import Parameter, Space
from estimation.results.fit import (
    FIXED,
)

DEFAULT_PRIORS = {
    "tightness": "gamma(1.64, 0.31)",  # mode 0.2 and standard deviation 0.4
    "cross": "lognormal(0.5, 1)",
    "decay": "gamma(2, 1)",
    "drift": "lognormal(0.0001, 2.5)",
    "level_noise": "lognormal(0.01, 2.5)",
    "slope_noise": "lognormal(1e-06, 2.5)",
    "obs_scale": "lognormal(0.8, 0.5)",
}
_LEAST_VARIANCE = 1e-14
_PARAMETERS = (
    Parameter("tightness", 1e-3, 10.0, log_scale=True),
    Parameter("cross", 1e-3, 10.0, log_scale=True),
    Parameter("decay", 0.0, 10.0),
    Parameter("drift", _LEAST_VARIANCE, 10.0, log_scale=True),
    Parameter("level_noise", _LEAST_VARIANCE, 10.0, log_scale=True),
    Parameter("slope_noise", _LEAST_VARIANCE, 1.0, log_scale=True),
    Parameter("obs_scale", 1e-3, 10.0, log_scale=True),
)
_DRAWS_IN_BANDS = 100

_Data = tuple[Design, dict[str, Any]]  # with the hyperparameters that are held


def _objective(free: dict[str, Array], data: _Data) -> Array:
    return model.log_likelihood(Hyperparameters(**free, **data[1]), data[0])


def _contributions(free: dict[str, Array], data: _Data) -> Array:
    design, held = data

    def equation(prior: regression.Regression, target: Array) -> Array:
        return regression.kalman_filter(
            prior, design.regressors, target
        ).innovations.contributions()

    priors = model.prior(Hyperparameters(**free, **held), design)
    terms: Array = regression.over_equations(equation, priors, design.targets).sum(axis=0)
    return terms


def _system(fit: Fit) -> System:
    values = tuning.checked_values(fit.hyperparameters, len(fit.variables))
    table = usable_sample(numeric_table(fit.tables()["data"]), fit.lags)
    return System.of(table, fit.lags, values)


def _data(system: System, free: Sequence[str]) -> _Data:
    return system.design, {k: v for k, v in system.hyper._asdict().items() if k not in free}


class _EveryPath(Outlook):
    """An outlook with a band edge at each simulated path, so that paths can be pooled."""

    def __post_init__(self) -> None:
        levels = np.linspace(100 / (self.draws - 1), 100, self.draws // 2)
        object.__setattr__(self, "levels", tuple(levels))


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
        conditions: Any = None,
        via: str | Sequence[str] | None = None,
        levels: Sequence[float] = DEFAULT_LEVELS,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Forecast:
        """Forecast as `Fit.forecast` does, with bands that also vary the hyperparameters.

        The point paths and their shocks remain those of the fit.
        """
        asked: dict[str, Any] = {"horizon": horizon, "levels": levels, "draws": draws}
        plain = self.fit.forecast(conditions=conditions, via=via, seed=seed, **asked)
        names, free = self.fit.variables, np.full(horizon, np.nan)
        wanted = np.column_stack([plain.conditions.get(name, free) for name in names])
        shock_sets = [range(len(names)), [names.index(name) for name in plain.via]]
        each: dict[str, Any] = asked | {
            "draws": 2 * math.ceil(draws / _DRAWS_IN_BANDS / 2),
            "bands": "full",
        }
        chosen = shared.thinned(self.draws, _DRAWS_IN_BANDS)
        paths = []
        for i in range(_DRAWS_IN_BANDS):
            hyper = self._base.hyper._replace(**{k: np.asarray(v[i]) for k, v in chosen.items()})
            system = dataclasses.replace(self._base, hyper=hyper)
            outlook = _EveryPath(**each, seed=int(seed) * _DRAWS_IN_BANDS + i)
            sets = shock_sets[: len(plain.scenarios) - 1]
            found = project(system, system.posterior(), outlook, wanted, sets)
            paths.append([list(scenario.bands.values()) for scenario in found])

        scenarios = {}
        for (key, scenario), pooled in zip(plain.scenarios.items(), np.hstack(paths), strict=True):
            by_name = self._base.by_name(pooled)
            bands = {name: quantile_bands(values, plain.levels) for name, values in by_name.items()}
            scenarios[key] = dataclasses.replace(scenario, bands=bands)
        warnings = (*(() if self.mixed else self.warnings[:1]), *plain.warnings)
        return dataclasses.replace(plain, bands=bands, scenarios=scenarios, warnings=warnings)

    def headline(self) -> str:
        """Name the model, and say whether the chains have mixed."""
        fit = self.fit
        return (
            f"Posterior of the hyperparameters: VAR of {', '.join(fit.variables)} with "
            f"{fit.lags} lag(s), {fit.periods[0]} to {fit.periods[-1]}.\n{self.verdict()}"
        )

    def log_likelihood(self) -> np.ndarray:
        """Give each fitted period's log density given the earlier ones: (chain, draw, period)."""
        terms = shared.pointwise(_contributions, _data(self._base, list(self.draws)), self.draws)
        return terms[..., self._fitted_rows()]

    @functools.cached_property
    def _base(self) -> System:
        return _system(self.fit)

    def _fitted_rows(self) -> np.ndarray:
        """Mark the rows that have all their lags and at least one value."""
        design = self._base.design
        return np.isfinite(design.regressors).all(axis=1) & np.isfinite(design.targets).any(axis=0)

    def _observed(self) -> shared.Observed:
        rows = self.fit.lags + np.flatnonzero(self._fitted_rows())
        coords: dict[str, Sequence[Any]] = {
            "period": [self.fit.periods[row] for row in rows],
            "variable": self.fit.variables,
        }
        return shared.Observed("y", self._base.values[rows], coords, {"y": ["period", "variable"]})


def posterior(
    fit: Fit,
    priors: Mapping[str, str] | None,
    options: SamplerOptions,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the hyperparameters that a fit estimated. The coefficients are integrated out."""
    space = Space(tuple(p for p in _PARAMETERS if fit.status[p.name] not in (FIXED, "no effect")))
    space = Space(
        tuple(dataclasses.replace(p, prior=DEFAULT_PRIORS[p.name]) for p in space.parameters)
    )
    system = _system(fit)
    options = shared.within_room(options, len(fit.periods))
    # An optimum without drift is far in the priors' tails, so the usual values are tried too.
    optima = [fit.hyperparameters, Hyperparameters()._asdict()]
    data = _data(system, space.labels)
    problem = Problem(contributions=_contributions, objective=_objective, space=space, data=data)
    found = sample(problem, priors, optima, options, progress)
    return Posterior.extending(found, fit=fit, provenance=system.provenance(options.seed))
