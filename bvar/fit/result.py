"""The fitted model, from which responses, forecasts and decompositions are computed."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bvar.decomposition import History, history
from bvar.fit import cautions, hyperparameters, tuning
from bvar.fit.dataset import Dataset, runs
from bvar.fit.specification import Specification
from bvar.fit.system import System, positions
from bvar.forecast.draws import DEFAULT_DRAWS, DEFAULT_LEVELS
from bvar.forecast.projection import Outlook
from bvar.forecast.result import Forecast
from bvar.forecast.scenarios import forecast
from bvar.identification.signs import Signs
from bvar.irf import Responses, responses
from bvar.model import MODELS
from bvar.paths import Paths, paths, state_names, volatility
from bvar.sample import MOST_LAGS, numeric_table, usable_sample
from estimation.caller import Progress
from estimation.conditions import Written
from estimation.dates import Calendar, period_index
from estimation.errors import require_count, unknown_name
from estimation.mle import standard_errors
from estimation.mle.problem import Problem
from estimation.mle.profile import Fitted
from estimation.options import SamplerOptions
from estimation.results import fit as shared
from estimation.results.fit import FIXED, NO_EFFECT
from estimation.words import counted

if TYPE_CHECKING:
    from bvar.posterior import Posterior


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(shared.Fit):
    """A time-varying VAR. It carries its data, so a saved fit can do all that a new one can.

    Attributes
    ----------
    model : {"robust", "paper"}
    hyperparameters, standard_errors, status : dict
        The values, and for each whether it was estimated, fixed or ended on a bound.
        `estimates` has them as a table.
    loglik, objective : float
        The log marginal likelihood, and that plus the robust model's hyperprior.
    sigma : (n, n) ndarray
        Covariance of the one-step errors, in the order of `variables`; in the robust model,
        of the next period's.
    volatility : DataFrame or None
        In the robust model, the standard deviation of each equation's noise, by period.
    centre : (n,) ndarray or None
        The means that the robust model subtracts from the series.
    scale : (n,) ndarray
        Residual standard deviations of the series' own autoregressions.
    coefficients : (n, k) ndarray
        In the last period: level, slope, the n first lags, the n second lags, and so on,
        and then the exogenous variables.
    exog : dict
        Each exogenous variable from the first period on, with any future values.
    exog_effects : DataFrame or None
        Their effects on impact, with standard errors, by variable and equation.
    outliers, excluded : tuple of str
        The dates with an outlying one-step error, and those that were left out.
    lag_logliks : tuple of float
        If the lags were chosen, the objectives with 1, 2, ... lags on a common sample.
    growth_rates : tuple of str
        The columns known to be growth rates.
    """

    result_type = "bvar.fit"

    variables: tuple[str, ...]
    lags: int
    loglik: float
    hyperparameters: dict[str, float | list[float]]
    standard_errors: dict[str, float | None]
    status: dict[str, str]
    sigma: np.ndarray
    scale: np.ndarray
    coefficients: np.ndarray
    largest_root: float
    observations: int
    starts: int
    starts_at_best: int
    lag_logliks: tuple[float, ...]
    growth_rates: tuple[str, ...]
    frequency: str | None
    periods: tuple[str, ...]
    data: dict[str, np.ndarray]
    model: str = "paper"
    objective: float | None = None
    centre: np.ndarray | None = None
    volatility: pd.DataFrame | None = None
    exog: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    exog_effects: pd.DataFrame | None = None
    outliers: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective is None:
            object.__setattr__(self, "objective", self.loglik)

    @property
    def params(self) -> dict[str, float | list[float]]:
        """The hyperparameters, under the name that every fit has."""
        return self.hyperparameters

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each hyperparameter, with its standard error and status."""
        names = ["estimate", "std_error", "status"]
        return self._hyperparameter_table().set_axis(names, axis=1).rename_axis("parameter")

    @property
    def nobs(self) -> int:
        """The periods that were fitted; `observations` counts their values."""
        return int(self._fitted_rows().sum())

    def forecast(
        self,
        *,
        horizon: int = 12,
        conditions: Written = None,
        via: str | Sequence[str] | None = None,
        signs: Signs = None,
        exog: Written = None,
        bands: str = "full",
        levels: Sequence[float] = DEFAULT_LEVELS,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Forecast:
        """Forecast, freely or with some variables held on a path.

        Parameters
        ----------
        conditions : mapping, DataFrame, text or list of texts, optional
            For each variable: one number for all steps, a list from step 1 with None where
            it is free, or values by step or date. As text, ``"cpi[1:8]=0.5"``,
            ``"mean(cpi[2010])=0.5"`` or ``"rate[1:4]<=5"``; steps count from 1.
        via : name or list of names, optional
            Meet the conditions with these shocks alone.
        signs : text, list of texts or mapping, optional
            Restrictions that identify and name the shocks, as in `irf`.
        exog : mapping, DataFrame, text or list of texts, optional
            Future values of the exogenous variables, written like conditions. By default,
            those that the data held.
        bands : {"full", "simple"}
            Whether the bands include parameter uncertainty and drift, or shocks only.
        levels : sequence of float
            The bands' probabilities, in percent.

        Returns
        -------
        Forecast
            With `frame`, `intervals()` and `comparison()`.

        Examples
        --------
        >>> fit = lastro.bvar.fit("example:us", lags=2)
        >>> fit.forecast(horizon=4, conditions="mean(cpi[1:4])=0.5").frame.shape
        (4, 4)
        """
        outlook = Outlook(horizon=horizon, bands=bands, levels=levels, draws=draws, seed=seed)
        return forecast(
            self._system, outlook, conditions=conditions, via=via, exog=exog, signs=signs
        )

    def irf(
        self,
        *,
        horizon: int = 16,
        dates: Any = None,
        cumulate: bool | str | Sequence[str] = False,
        smoothed: bool = False,
        signs: Signs = None,
        levels: Sequence[float] = DEFAULT_LEVELS,
        draws: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Responses:
        """Compute impulse responses and the variance decomposition, from impact to `horizon`.

        Parameters
        ----------
        dates : date or list of up to four, optional
            Whose coefficients to use; by default, the last period's.
        cumulate : bool, name or list of names
            The responses to sum over the steps, which turns growth rates into levels. True
            means `growth_rates`, or every variable if none is known to be one.
        smoothed : bool
            Estimate a date's coefficients from the whole sample, not the data up to it.
        signs : text, list of texts or mapping, optional
            Identify shocks by the signs and zeros of their responses, not by the order of the
            columns: ``"policy: rate[0:3]>0, cpi[0:3]<0, gdp=0"``, or
            ``{"policy": {"rate[0:3]": "+", "gdp": 0}}``. Step 0, the default, is the impact.

        Returns
        -------
        Responses
            With `frame`, `intervals()` and `last_shares()`.

        Examples
        --------
        >>> fit = lastro.bvar.fit("example:us", lags=2)
        >>> fit.irf(signs="policy: tbilrate>0, cpi<0, m1<0").shocks
        ('policy',)
        """
        names: Any = cumulate
        if cumulate is None or isinstance(cumulate, bool | np.bool_):
            names = (self.growth_rates or self.variables) if cumulate else ()
        return responses(
            self._system,
            horizon=horizon,
            dates=dates,
            cumulated=positions(names, self.variables),
            signs=signs,
            smoothed=smoothed,
            levels=levels,
            draws=draws,
            seed=seed,
        )

    def paths(self, *, smoothed: bool = True, levels: Sequence[float] = DEFAULT_LEVELS) -> Paths:
        """Trace the local trends, coefficients and volatility through the sample.

        Parameters
        ----------
        smoothed : bool
            Estimate each period's coefficients from the whole sample, not the data up to it.

        Returns
        -------
        Paths
            With `volatility`, and `intervals(equation, term)`.
        """
        return paths(self._system, smoothed=smoothed, levels=levels)

    def history(self, *, signs: Signs = None, seed: int = 0) -> History:
        """Decompose each series into the effects of past shocks.

        Parameters
        ----------
        signs : text, list of texts or mapping, optional
            Restrictions that identify the shocks, as in `irf`.

        Returns
        -------
        History
            Its `frame` has each series' baseline and each shock's contribution, by period.
        """
        return history(self._system, signs, seed)

    def headline(self) -> str:
        """Say what was fitted, and how well."""
        moving = any(self.hyperparameters[name] for name in hyperparameters.DRIFT_VARIANCES)
        search = f" {self.starts_at_best} of {self.starts} starts reached this optimum."
        which = "This is the " + ("robust model" if self.model == "robust" else "paper's model")
        calendar = Calendar(self.periods[0], self.frequency)
        left_out = ", ".join(runs([*map(calendar.row, self.excluded)], calendar))
        return (
            f"{'Time-varying' if moving else 'Constant-coefficient'} Bayesian VAR of "
            f"{', '.join(self.variables)} with {counted(self.lags, 'lag')}, {self.periods[0]} to "
            f"{self.periods[-1]}.\n{which}."
            + (f" Exogenous: {', '.join(self.exog)}." if self.exog else "")
            + (f" Left out, also as lags: {left_out}." if left_out else "")
            + f"\nLog marginal likelihood {self.loglik:,.3f}; largest root "
            f"{self.largest_root:.3f}.{search if self.starts else ''}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the hyperparameters, Sigma, the last coefficients, the data and any lag choice."""
        terms = pd.Index(state_names(self.variables, self.lags, self.exog), name="term")
        tables = {
            "hyperparameters": self._hyperparameter_table(),
            "sigma": pd.DataFrame(self.sigma, list(self.variables), list(self.variables)),
            "coefficients": pd.DataFrame(self.coefficients.T, terms, list(self.variables)),
            "data": self._table(),
        }
        optional = {"volatility": self.volatility, "exog_effects": self.exog_effects}
        tables |= {name: table for name, table in optional.items() if table is not None}
        if self.lag_logliks:
            logliks = np.array(self.lag_logliks)
            weights = np.exp(logliks - logliks.max())
            tables["lag_choice"] = pd.DataFrame(
                {"loglik": logliks, "probability": (weights / weights.sum()).round(4)},
                index=pd.RangeIndex(1, len(logliks) + 1, name="lags"),
            )
        return tables

    def _summary_tables(self) -> list[pd.DataFrame]:
        tables = self.tables()
        return [
            tables[name]
            for name in ("hyperparameters", "exog_effects", "lag_choice")
            if name in tables
        ]

    def _hyperparameter_table(self) -> pd.DataFrame:
        rows = {}
        for name, value in self.hyperparameters.items():
            labels = [f"{name}[{v}]" for v in self.variables] if np.ndim(value) else [name]
            error = self.standard_errors[name]
            for label, number in zip(labels, np.ravel(value), strict=True):
                rows[label] = number, np.nan if error is None else error, self.status[name]
        return pd.DataFrame(list(rows.values()), list(rows), ["value", "standard error", "status"])

    def _table(self) -> pd.DataFrame:
        columns = {name: self.data[name] for name in self.variables}
        return pd.DataFrame(columns, index=period_index(self.periods, self.frequency))

    @functools.cached_property
    def _system(self) -> System:
        # Checked again, because a saved file may have been edited.
        if self.model not in MODELS:
            raise unknown_name("model", self.model, MODELS)
        lags = require_count("lags", self.lags, 1, MOST_LAGS)
        hyper = hyperparameters.checked_values(
            self.hyperparameters, len(self.variables), self.model
        )
        table, exog = numeric_table(self._table()), pd.DataFrame()
        if self.exog:
            exog = pd.DataFrame({name: pd.Series(np.ravel(x)) for name, x in self.exog.items()})
            dates = Calendar.of(table.index).labels(range(max(len(exog), 1)))
            exog = numeric_table(exog).set_axis(period_index(dates, self.frequency))
        data = Dataset(
            table=table, exog=exog, excluded=self.excluded, growth_rates=self.growth_rates
        )
        sample = usable_sample(table, lags)
        data.require_usable_exog(sample, lags)
        system = System.of(data, sample, self.model, lags, hyper)
        return dataclasses.replace(system, warnings=self.warnings)

    def _fitted_rows(self) -> np.ndarray:
        """Mark, after the first lags, the rows that have all their lags and at least one value."""
        design = self._system.design
        return np.isfinite(design.regressors).all(axis=1) & np.isfinite(design.targets).any(axis=0)

    def _problem(self) -> Problem:
        held = {n: v for n, v in self.params.items() if self.status[n] in (FIXED, NO_EFFECT)}
        return hyperparameters.problem(self._system.design, held)

    def _optima(self) -> list[Mapping[str, Any]]:
        return [self.params]

    def _profiled(self) -> Fitted:
        return dataclasses.replace(super()._profiled(), title=self._title())

    def _title(self) -> str:
        return f"VAR of {', '.join(self.variables)}, {self.periods[0]} to {self.periods[-1]}"

    def _covariance(self) -> np.ndarray:
        problem, labels = self._problem(), self.estimates.index
        covariance = pd.DataFrame()
        if problem.space.is_free.any():
            x = problem.space.unconstrain(self.params, problem.data)
            at_x = standard_errors.derivatives(problem, x)
            found = standard_errors.infer(problem.space, x, at_x, np.zeros(x.size, bool))
            covariance = pd.DataFrame(found.covariance, problem.space.labels, problem.space.labels)
        values = covariance.reindex(index=labels, columns=labels).to_numpy(float)
        # Differences vary in their last digits by release and machine, so keep the saved errors.
        scale = self.estimates["std_error"].to_numpy(float) / np.sqrt(np.diag(values))
        return np.asarray(values * np.outer(scale, scale))

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "Posterior":
        from bvar.posterior import posterior

        return posterior(self, priors, options, progress)


def fit(data: Dataset, specification: Specification, progress: Progress | None = None) -> Fit:
    """Fit the model."""
    lags, lag_logliks = specification.choose_lags(data, data.table, progress)
    sample = usable_sample(data.table, lags)
    data.require_usable_exog(sample, lags)
    design = data.design(sample, specification.model, lags)
    tuned = tuning.tune(design, specification.fixed, specification.search, progress)
    system = System.of(data, sample, specification.model, lags, tuned.values)
    known, calendar = system.posterior(), system.calendar
    root = system.largest_root(known.states.mean)
    usable = ~np.isnan(design.targets) & ~np.isnan(design.regressors).any(axis=1)
    warnings = [*data.notes, *data.gap_warnings(sample, lags), *tuned.warnings]
    if len(lag_logliks) == lags > 1:
        warnings.append(f"The best number of lags, {lags}, is the most tried. More may fit better.")
    warnings += cautions.origin_warnings(system) + cautions.outlier_warnings(
        system, known.surprises
    )
    return Fit(
        model=system.model,
        variables=system.names,
        lags=lags,
        loglik=float(known.loglik),
        objective=tuned.objective if design.is_robust else None,
        hyperparameters=tuned.values,
        standard_errors=tuned.standard_errors,
        status=tuned.status,
        sigma=np.array(known.sigma),
        volatility=volatility(system, known),
        scale=design.scale,
        centre=design.centre,
        coefficients=np.array(known.states.mean),
        largest_root=root,
        observations=int(usable.sum()),
        starts=tuned.starts,
        starts_at_best=tuned.starts_at_best,
        lag_logliks=tuple(lag_logliks),
        growth_rates=data.growth_rates,
        frequency=calendar.frequency,
        periods=calendar.labels(range(len(sample))),
        data=system.by_name(system.values),
        exog={str(name): column.to_numpy(copy=True) for name, column in system.exog.items()},
        exog_effects=_exog_effects(system, known.states) if system.exog.size else None,
        outliers=calendar.labels(cautions.outlying_rows(system, known.surprises)),
        excluded=data.excluded,
        warnings=(
            *warnings,
            *cautions.explosive_warnings(system, root, calendar.label(system.last)),
        ),
        provenance=system.provenance(specification.search.seed if tuned.starts else None),
    )


def _exog_effects(system: System, states: Any) -> pd.DataFrame:
    first = system.design.lag_states.stop
    variances = np.maximum(np.diagonal(states.covariance, axis1=1, axis2=2), 0)
    columns = {"estimate": states.mean, "std_error": np.sqrt(variances)}
    index = pd.MultiIndex.from_product(
        [system.exog.columns, system.names], names=["exog", "equation"]
    )
    return pd.DataFrame({name: part[:, first:].T.ravel() for name, part in columns.items()}, index)
