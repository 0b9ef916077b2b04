"""What every model's posterior has: draws, their summaries and diagnostics, and ArviZ data."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jax import lax

from estimation.bayes import arviz_adapter
from estimation.errors import InputError
from estimation.labels import by_element, name_of
from estimation.mle.problem import Likelihood
from estimation.options import SamplerOptions
from estimation.results.files import write_atomically
from estimation.results.fit import ByParameter, parameter_table
from estimation.results.records import Result
from estimation.runtime.jit import require_float64, tuned_jit
from estimation.runtime.workers import run_tasks
from estimation.words import counted

MOST_POINTWISE_TERMS = 100_000_000

_DRAWS_IN_A_TASK = 100
_SUMMARIES = ("mean", "sd", "lower", "median", "upper", "r_hat", "ess_bulk", "ess_tail")
_STAT_TYPES = {"diverging": bool, "n_steps": int, "tree_depth": int}


class Observed(NamedTuple):
    """A model's data and axes, as ArviZ is to name them."""

    name: str
    values: np.ndarray  # a row for each pointwise log-likelihood
    coords: dict[str, Sequence[Any]]
    dims: dict[str, list[str]]  # of `name`, and of each vector among the parameters


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result):
    """Draws from a posterior. The summaries have the shape of the model's parameters.

    Attributes
    ----------
    mixed : bool
        Whether every R-hat is under 1.01 and every effective sample size over 400. If not,
        nothing else here can be trusted, and the first warning says why.
    lower, upper : dict
        The equal-tailed interval of probability `level`, in percent.
    priors : dict
        The prior of each element that was sampled.
    modes : int
        The modes over which the chains' starts were spread.
    draws, sample_stats : dict of ndarray
        By name, with a row for each chain and a column for each draw.
    """

    mixed: bool
    divergences: int
    level: float
    mean: ByParameter
    sd: ByParameter
    lower: ByParameter
    median: ByParameter
    upper: ByParameter
    r_hat: ByParameter
    ess_bulk: ByParameter
    ess_tail: ByParameter
    priors: dict[str, str]
    modes: int
    options: SamplerOptions
    draws: dict[str, np.ndarray]
    sample_stats: dict[str, np.ndarray]

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each sampled element: its summaries, diagnostics and prior."""
        table = parameter_table(**{name: getattr(self, name) for name in _SUMMARIES}).astype(float)
        table = table.loc[list(self.priors)].round({"ess_bulk": 0, "ess_tail": 0})
        return table.assign(prior=list(self.priors.values()))

    @property
    def frame(self) -> pd.DataFrame:
        """The draws, with a column for each sampled element, indexed by chain and draw."""
        steps = map(range, self.sample_stats["lp"].shape)
        index = pd.MultiIndex.from_product(list(steps), names=["chain", "draw"])
        columns = np.hstack([values.reshape(len(index), -1) for values in self.draws.values()])
        labels = by_element({name: values[0, 0] for name, values in self.draws.items()})
        return pd.DataFrame(columns, index, list(labels))[list(self.priors)]

    def log_likelihood(self) -> np.ndarray:
        """Give each period's log density given the earlier ones, as (chain, draw, period)."""
        raise NotImplementedError

    def to_arviz(self) -> Any:
        """Give the draws, sampler statistics, pointwise log-likelihoods and data, for ArviZ.

        The result is an ``InferenceData`` under ArviZ 0.23, and a ``DataTree`` under 1.x.
        """
        observed, stats = self._observed(), self.sample_stats.items()
        sampled = {name_of(label) for label in self.priors}
        groups: dict[str, dict[str, np.ndarray]] = {
            "posterior": {name: values for name, values in self.draws.items() if name in sampled},
            "sample_stats": {k: v.astype(_STAT_TYPES.get(k, float)) for k, v in stats},
            "log_likelihood": {observed.name: self.log_likelihood()},
            "observed_data": {observed.name: observed.values},
        }
        return arviz_adapter.from_groups(groups, observed.coords, observed.dims)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write `to_arviz` to a file that ``arviz.from_netcdf`` opens."""
        write_atomically(Path(path), arviz_adapter.netcdf_bytes(self.to_arviz()))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the summaries, and the draws."""
        return {"posterior": self.estimates, "draws": self.frame}

    def verdict(self) -> str:
        """Say in a sentence or two whether the chains have mixed."""
        chains, draws = self.sample_stats["lp"].shape
        table = self.estimates
        r_hat, ess = table["r_hat"].max(), table[["ess_bulk", "ess_tail"]].min().min()
        state = "have mixed" if self.mixed else "have NOT mixed, so do not rely on these numbers"
        figures = (
            f"Largest R-hat {r_hat:.3f}; smallest effective sample size {ess:,.0f}; "
            if np.isfinite(r_hat + ess)
            else ""
        )
        return (
            f"{chains} chains of {draws:,} draws {state}.\n{figures}"
            f"{counted(self.divergences, 'divergence')}. Intervals are {self.level:g}%."
        )

    def _summary_tables(self) -> list[pd.DataFrame]:
        table = self.estimates.drop(columns=["median", "ess_tail"])
        for name, style in (("r_hat", "{:.3f}"), ("ess_bulk", "{:.0f}")):
            table[name] = table[name].map(style.format, na_action="ignore")
        return [table]

    def _observed(self) -> Observed:
        raise NotImplementedError


def thinned(draws: dict[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    """Take `count` draws at even steps through all the chains, along one first axis."""
    pooled = {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.items()}
    rows = np.arange(count) * len(next(iter(pooled.values()))) // count
    return {name: values[rows] for name, values in pooled.items()}


def require_pointwise_room(draws: int, periods: int) -> None:
    """Refuse more pointwise log-likelihoods than fit in memory."""
    if draws * periods > MOST_POINTWISE_TERMS:
        raise InputError(
            f"{draws:,} draws of {periods:,} periods make too many pointwise log-likelihoods. "
            f"For these data the limit is {MOST_POINTWISE_TERMS // periods:,} draws in all."
        )


def within_room(options: SamplerOptions, periods: int) -> SamplerOptions:
    """Check the draws asked for against that limit, and keep the extra draws under it."""
    require_pointwise_room(options.chains * options.draws, periods)
    room = MOST_POINTWISE_TERMS // periods // options.chains - options.draws
    return dataclasses.replace(options, extra_draws=min(options.extra_draws, room))


class _Terms(NamedTuple):
    values: Any


@functools.partial(tuned_jit, remember=_Terms, static_argnums=(0,))
def _terms(contributions: Likelihood, data: Any, draws: dict[str, Any]) -> _Terms:
    return _Terms(lax.map(lambda params: contributions(params, data), draws))


def _terms_task(contributions: Likelihood, data: Any, draws: dict[str, Any]) -> _Terms:
    return _terms(contributions, data, draws)


def pointwise(contributions: Likelihood, data: Any, draws: dict[str, np.ndarray]) -> np.ndarray:
    """Evaluate `contributions` at every draw: (chain, draw, period)."""
    require_float64()
    chains, length = next(iter(draws.values())).shape[:2]
    total = chains * length
    pooled = thinned(draws, total)
    # The last task repeats early draws, so that all have one shape.
    rows = np.resize(np.arange(total), (-(-total // _DRAWS_IN_A_TASK), _DRAWS_IN_A_TASK))
    tasks = ({name: values[batch] for name, values in pooled.items()} for batch in rows)
    parts = [terms for (terms,) in run_tasks(_terms_task, (contributions, data), tasks)]
    return np.concatenate(parts)[:total].reshape(chains, length, -1)
