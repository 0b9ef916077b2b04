"""The shape that every fit shares, as users of statsmodels know it."""

import dataclasses
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation import caller
from estimation.caller import Progress
from estimation.errors import InputError, require_number
from estimation.labels import by_element
from estimation.options import BootstrapOptions, SamplerOptions
from estimation.results.records import Result

if TYPE_CHECKING:
    from estimation.bayes.result import Posterior
    from estimation.mle.bootstrap_result import Bootstrap
    from estimation.mle.problem import Problem
    from estimation.mle.profile import Fitted, Profiles

_OPTIMA_TRIED = 12

# How each estimate was arrived at. Only the first kind has a standard error.
ESTIMATED = "estimated"
FIXED = "fixed"
NO_EFFECT = "no effect"
LOWER_BOUND = "on lower bound"
UPPER_BOUND = "on upper bound"
NOT_IDENTIFIED = "not identified"
AT_JUMP = "at a jump"

# Numbers in the shape of a model's parameters, with None where there is none.
ByParameter = dict[str, float | None | list[float | None | list[float | None]]]
Statuses = dict[str, str | list[str | list[str]]]


def parameter_table(**columns: Mapping[str, Any]) -> pd.DataFrame:
    """Set parameter-shaped values side by side, a row for each element."""
    flat = {name: by_element(values) for name, values in columns.items()}
    table = pd.DataFrame(flat, index=pd.Index(next(iter(flat.values())), name="parameter"))
    return table.replace({None: np.nan}).infer_objects()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """Base of every fit. It has no fields of its own, so each model keeps its JSON keys.

    A subclass has `loglik` and `nobs`, and the fields that `Estimate.fields` gives; where its
    own differ, it overrides `estimates` and `_covariance`. The next steps call `_problem`,
    `_posterior` and `_bootstrap`.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each parameter, with its standard errors and status."""
        return parameter_table(
            estimate=self.params,
            std_error=self.standard_errors,
            robust_std_error=self.robust_standard_errors,
            status=self.status,
        )

    @property
    def df_model(self) -> int:
        """The number of parameters that were estimated, those on a bound included."""
        return int((~self.estimates["status"].isin([FIXED, NO_EFFECT])).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2 df_model - 2 loglik``. Lower is better."""
        return float(2 * self.df_model - 2 * self.loglik)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``df_model log(nobs) - 2 loglik``. Lower is better."""
        return float(self.df_model * math.log(self.nobs) - 2 * self.loglik)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give normal intervals of probability ``1 - alpha``, from the Hessian.

        They are NaN where there is no standard error, and may pass a parameter's limits. A
        likelihood profile or the posterior has neither fault.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, with the rows of `estimates`.
        """
        tail = require_number("alpha", alpha, 1e-12, 1, "[)") / 2
        table = self.estimates
        reach = statistics.NormalDist().inv_cdf(1 - tail) * table["std_error"].astype(float)
        return pd.DataFrame(
            {"lower": table["estimate"] - reach, "upper": table["estimate"] + reach}
        )

    def cov_params(self) -> pd.DataFrame:
        """Give the covariance of the estimates; NaN where there is no standard error."""
        table = self.estimates
        known = table["std_error"].notna().to_numpy()
        covariance = np.where(np.outer(known, known), self._covariance(), np.nan)
        return pd.DataFrame(covariance, table.index, table.index)

    def posterior(
        self,
        *,
        priors: Mapping[str, str] | None = None,
        chains: int = SamplerOptions.chains,
        draws: int = SamplerOptions.draws,
        warmup: int = SamplerOptions.warmup,
        extra_draws: int = SamplerOptions.extra_draws,
        target_accept: float = SamplerOptions.target_accept,
        level: float = SamplerOptions.level,
        seed: int = 0,
        progress: bool = True,
    ) -> "Posterior":
        """Sample the posterior with NUTS, starting from the optima of this fit.

        Parameters
        ----------
        priors : mapping, optional
            Changes to the declared priors, such as ``{"lam": "beta(6, 4)"}``.
        chains, draws, warmup : int
            The number of chains, and for each the draws kept and those spent on tuning.
        extra_draws : int
            The most that each chain adds while the chains have not mixed.
        target_accept : float
            Raise it for shorter steps, if trajectories diverge.
        level : float
            Probability of the intervals, in percent.

        Returns
        -------
        Posterior
            Check its `mixed`: chains that have not mixed are returned, with a warning.
        """
        lengths = {"chains": chains, "draws": draws, "warmup": warmup, "extra_draws": extra_draws}
        options = SamplerOptions(**lengths, target_accept=target_accept, level=level, seed=seed)  # type: ignore[arg-type]
        with caller.progress_bar("Draws", progress) as advance:
            return self._posterior(priors, options, advance)

    def bootstrap(
        self,
        *,
        replicates: int = BootstrapOptions.replicates,
        refit_starts: int = BootstrapOptions.refit_starts,
        level: float = BootstrapOptions.level,
        seed: int = 0,
        progress: bool = True,
    ) -> "Bootstrap":
        """Give intervals from refits to data that are simulated from this fit.

        Parameters
        ----------
        replicates, refit_starts : int
            The data sets to simulate, and the starts of each refit.
        level : float
            Probability of the intervals, in percent.

        Returns
        -------
        Bootstrap
            An estimate on a bound, which has no standard error, gets an interval too.
        """
        options = BootstrapOptions(
            replicates=replicates, refit_starts=refit_starts, level=level, seed=seed
        )
        with caller.progress_bar("Refits", progress) as advance:
            return self._bootstrap(options, advance)

    def profile(
        self, parameters: str | Sequence[str] | Mapping[str, Any], *, progress: bool = True
    ) -> "Profiles":
        """Hold a parameter at each of many values, and estimate the others again.

        Parameters
        ----------
        parameters : name, list of names, or mapping of names to the values to try

        Returns
        -------
        Profiles
            The curves, and 95% likelihood-ratio intervals.
        """
        from estimation.mle.profile import profiles

        with caller.progress_bar("Profiling", progress) as advance:
            return profiles(self._profiled(), parameters, advance)

    def _problem(self) -> "Problem":
        raise NotImplementedError

    def _optima(self) -> list[Mapping[str, Any]]:
        return [self.params, *(rival.params for rival in self.search.optima[1:_OPTIMA_TRIED])]

    def _profiled(self) -> "Fitted":
        from estimation.mle.profile import Fitted

        return Fitted.of(self, self._problem(), self._optima())

    def _posterior(
        self, priors: Mapping[str, str] | None, options: SamplerOptions, progress: Progress | None
    ) -> "Posterior":
        raise NotImplementedError

    def _bootstrap(self, options: BootstrapOptions, progress: Progress | None) -> "Bootstrap":
        raise InputError("This model has no bootstrap. Use its posterior, or a profile.")

    def _covariance(self) -> np.ndarray:
        return np.asarray(self.covariance)


def require_settled(**given: object) -> None:
    """Refuse options about the data or the model, other than None, where a fit was passed."""
    for name, value in given.items():
        if value is not None:
            raise InputError(
                f"A fit's data and model are settled, so it takes no {name}. Drop that, or give "
                "the data instead."
            )
