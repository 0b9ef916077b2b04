"""The fitted model, from which responses, forecasts and decompositions are computed."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvar.decomposition import History, history
from bvar.fit import tuning
from bvar.fit.specification import Specification
from bvar.fit.system import System, explosive_warnings, largest_root
from bvar.forecast.draws import DEFAULT_DRAWS, DEFAULT_LEVELS
from bvar.forecast.projection import Outlook
from bvar.forecast.result import Forecast, forecast
from bvar.irf import Responses, responses
from bvar.paths import Paths, paths, state_names
from bvar.sample import MOST_LAGS, gap_warnings, make_design, numeric_table, usable_sample
from estimation.caller import Progress
from estimation.dates import Calendar, period_index
from estimation.errors import require_count
from estimation.results.records import Result


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """A time-varying VAR. It carries its data, so a saved fit can do all that a new one can.

    Attributes
    ----------
    hyperparameters, standard_errors, status : dict
        The values, and for each whether it was estimated, fixed or ended on a bound.
    sigma : (n, n) ndarray
        Covariance of the one-step errors, in the order of `variables`.
    scale : (n,) ndarray
        Residual standard deviations of the series' own autoregressions.
    coefficients : (n, k) ndarray
        In the last period: level, slope, the n first lags, the n second lags, and so on.
    lag_logliks : tuple of float
        If the lags were chosen, the log-likelihoods with 1, 2, ... lags on a common sample.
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

    def forecast(
        self,
        *,
        horizon: int = 12,
        conditions: Any = None,
        via: str | Sequence[str] | None = None,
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
            it is free, or values by step or date. As text, ``"cpi[1:8]=0.5"``; steps count
            from 1 and both ends are included.
        via : name or list of names, optional
            Meet the conditions with these variables' shocks alone.
        bands : {"full", "simple"}
            Whether the bands include parameter uncertainty and drift, or shocks only.
        levels : sequence of float
            The bands' probabilities, in percent.
        """
        outlook = Outlook(horizon=horizon, bands=bands, levels=levels, draws=draws, seed=seed)
        return forecast(self._system, outlook, conditions, via)

    def irf(
        self,
        *,
        horizon: int = 16,
        dates: Any = None,
        cumulate: bool | str | Sequence[str] = False,
        smoothed: bool = False,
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
        """
        names: Any = cumulate
        if cumulate is None or isinstance(cumulate, bool | np.bool_):
            names = (self.growth_rates or self.variables) if cumulate else ()
        return responses(
            self._system,
            horizon=horizon,
            dates=dates,
            cumulated=self._system.positions(names),
            smoothed=smoothed,
            levels=levels,
            draws=draws,
            seed=seed,
        )

    def paths(self, *, smoothed: bool = True, levels: Sequence[float] = DEFAULT_LEVELS) -> Paths:
        """Trace the local trends and coefficients through the sample, with bands."""
        return paths(self._system, smoothed=smoothed, levels=levels)

    def history(self) -> History:
        """Decompose each series into the effects of past shocks."""
        return history(self._system)

    def headline(self) -> str:
        """Say what was fitted, and how well."""
        moving = any(self.hyperparameters[name] for name in tuning.DRIFT_VARIANCES)
        search = f" {self.starts_at_best} of {self.starts} starts reached this optimum."
        return (
            f"{'Time-varying' if moving else 'Constant-coefficient'} Bayesian VAR of "
            f"{', '.join(self.variables)} with {self.lags} lag(s), {self.periods[0]} to "
            f"{self.periods[-1]}.\nLog marginal likelihood {self.loglik:,.3f}; largest root "
            f"{self.largest_root:.3f}.{search if self.starts else ''}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the hyperparameters, Sigma, the last coefficients, the data and any lag choice."""
        rows = {}
        for name, value in self.hyperparameters.items():
            labels = [f"{name}[{v}]" for v in self.variables] if np.ndim(value) else [name]
            error = self.standard_errors[name]
            for label, number in zip(labels, np.ravel(value), strict=True):
                rows[label] = number, np.nan if error is None else error, self.status[name]
        terms = pd.Index(state_names(self.variables, self.lags), name="term")
        tables = {
            "hyperparameters": pd.DataFrame(
                list(rows.values()), list(rows), ["value", "standard error", "status"]
            ),
            "sigma": pd.DataFrame(self.sigma, list(self.variables), list(self.variables)),
            "coefficients": pd.DataFrame(self.coefficients.T, terms, list(self.variables)),
            "data": self._table(),
        }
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
        return [tables[name] for name in ("hyperparameters", "lag_choice") if name in tables]

    def _table(self) -> pd.DataFrame:
        columns = {name: self.data[name] for name in self.variables}
        return pd.DataFrame(columns, index=period_index(self.periods, self.frequency))

    @functools.cached_property
    def _system(self) -> System:
        # Checked again, because a saved file may have been edited.
        lags = require_count("lags", self.lags, 1, MOST_LAGS)
        hyper = tuning.checked_values(self.hyperparameters, len(self.variables))
        return System.of(
            usable_sample(numeric_table(self._table()), lags), lags, hyper, self.warnings
        )


def fit(
    table: pd.DataFrame,
    specification: Specification,
    *,
    notes: Sequence[str] = (),
    growth_rates: Sequence[str] = (),
    progress: Progress | None = None,
) -> Fit:
    """Fit the model to a table that `sample.numeric_table` has checked."""
    lags, lag_logliks = specification.choose_lags(table, progress)
    sample = usable_sample(table, lags)
    calendar = Calendar.of(sample.index)
    design = make_design(sample.to_numpy(), lags)
    tuned = tuning.tune(design, specification.fixed, specification.search, progress)
    system = System.of(sample, lags, tuned.values)
    known = system.posterior()
    root = largest_root(known.states.mean)
    usable = ~np.isnan(design.targets) & ~np.isnan(design.regressors).any(axis=1)
    warnings = [*notes, *gap_warnings(table, sample, lags), *tuned.warnings]
    if len(lag_logliks) == lags > 1:
        warnings.append(f"The best number of lags, {lags}, is the most tried. More may fit better.")
    return Fit(
        variables=system.names,
        lags=lags,
        loglik=float(known.loglik),
        hyperparameters=tuned.values,
        standard_errors=tuned.standard_errors,
        status=tuned.status,
        sigma=np.array(known.sigma),
        scale=design.scale,
        coefficients=np.array(known.states.mean),
        largest_root=root,
        observations=int(usable.sum()),
        starts=tuned.starts,
        starts_at_best=tuned.starts_at_best,
        lag_logliks=tuple(lag_logliks),
        growth_rates=tuple(name for name in system.names if name in growth_rates),
        frequency=calendar.frequency,
        periods=calendar.labels(range(len(sample))),
        data=system.by_name(system.values),
        warnings=(*warnings, *explosive_warnings(root, calendar.label(system.last))),
        provenance=system.provenance(specification.search.seed if tuned.starts else None),
    )
