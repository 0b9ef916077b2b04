"""Read a series off the drifting-deficit model at given parameters."""

import dataclasses
import functools
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array, lax

from estimation.errors import InputError, unknown_name
from estimation.results.bands import band_table
from estimation.results.fit import parameter_table
from estimation.results.records import Provenance
from estimation.runtime.jit import tuned_jit
from hmm_inflation import tables
from hmm_inflation.drift import measures
from hmm_inflation.drift.events import find_events
from hmm_inflation.drift.problem import roomy_sample
from hmm_inflation.history.diagnostics import (
    Diagnostics,
    diagnose,
    diagnostic_warnings,
    low_inflation_warning,
)
from hmm_inflation.history.filtering import ModelResult
from hmm_inflation.history.prediction import QUANTILES
from hmm_inflation.model import drift, drift_likelihood
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.drift_likelihood import DriftSample
from hmm_inflation.model.drift_parameters import (
    NAME,
    DriftModel,
    PriorWeights,
    checked_drift_model,
    prior_terms,
)
from hmm_inflation.model.inputs import Settings
from hmm_inflation.model.steady_state import largest_deficit
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import Basis, LooksAhead
from hmm_inflation.words import month_name

DEFICIT_UNITS = "share of the largest deficit that can last"

_BISECTIONS = 22
_LOWEST_LOG_INFLATION = -10.0
_MONTHS_ON_END = 4


class _Readings(NamedTuple):
    """The arrays of `DriftHistory`, with each month's log density."""

    contributions: Any
    beliefs: Any
    filtered: Any
    smoothed: Any
    implied_deficit: Any
    reform_probability: Any
    reform_in_hindsight: Any
    rank: Any
    quantiles: Any


@functools.partial(tuned_jit, remember=_Readings)
def _read(params: DriftParams, sample: DriftSample, settings: Settings) -> _Readings:
    forward = drift_likelihood.run_filter(params, sample, settings)
    smoothed = drift_likelihood.smooth(params, forward)
    beliefs, pi = (forward.belief_before, forward.belief_now), jnp.asarray(sample.gross[1:])
    rank_of = functools.partial(
        drift_likelihood.predictive_distribution, params, sample, settings, forward
    )

    def quantile(level: Array) -> Array:
        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            below = rank_of(jnp.exp(middle)) < level
            return jnp.where(below, middle, bracket[0]), jnp.where(below, bracket[1], middle)

        ends = _LOWEST_LOG_INFLATION, -jnp.log(settings.delta)
        start = tuple(jnp.full(pi.shape, end, float) for end in ends)
        return jnp.exp(sum(lax.fori_loop(0, _BISECTIONS, halve, start)) / 2)

    foreseen = forward.predicted * drift.reform_chance(params, settings, beliefs)
    return _Readings(
        contributions=forward.contributions,
        beliefs=forward.belief_now,
        filtered=forward.filtered.reshape(len(pi), -1),
        smoothed=smoothed.reshape(len(pi), -1),
        implied_deficit=drift.implied_deficit(params.lam, settings, beliefs, forward.adjusted),
        reform_probability=foreseen.sum(axis=(1, 2)),
        reform_in_hindsight=(smoothed * forward.reform_share).sum(axis=(1, 2)),
        rank=rank_of(pi),
        quantiles=lax.map(quantile, jnp.array(QUANTILES)).T,
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DriftHistory(ModelResult, LooksAhead):
    """A series as the drift model reads it. Arrays have a row for each of `months`, t = 1..T.

    Attributes
    ----------
    loglik, objective : float
        The exact log-likelihood, and that less half the squared standardised priors.
    beliefs : ndarray
        The model's expected gross inflation, beta_t, less its season.
    filtered, smoothed : ndarray
        Probabilities of the 72 states given data to t, and given all; column 2 k + v.
    ladder, largest_deficit : ndarray, float
        The 36 deficits d_k, highest first, and the largest deficit with a steady state.
    implied_deficit : ndarray
        x_t, the deficit with the month's shock. It means nothing in a cosmetic reform.
    reform_probability, reform_in_hindsight : ndarray
        Of a cosmetic reform, given data to t - 1, and given all the data.
    prediction, rank : dict of ndarray, ndarray
        Percentiles of the one-step prediction, in percent a month, and where the month fell
        in it, from 0 to 1.
    """

    result_type: ClassVar[str] = "hyperinflation.drift_filter"

    objective: float
    loglik: float
    data: Observations
    months: tuple[str, ...]
    beliefs: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray
    ladder: np.ndarray
    largest_deficit: float
    implied_deficit: np.ndarray
    reform_probability: np.ndarray
    reform_in_hindsight: np.ndarray
    prediction: dict[str, np.ndarray]
    rank: np.ndarray
    diagnostics: Diagnostics

    @property
    def model(self) -> Any:
        """The parameters and settings together."""
        return checked_drift_model(self.params | vars(self.settings))

    @property
    def specification(self) -> str:
        """The model, in a few words."""
        return NAME

    def _basis(self) -> tuple[Observations, Basis]:
        return self.data, Basis(self.model, warnings=self.warnings)

    def intervals(self, name: str = "deficit", level: float = 90) -> pd.DataFrame:
        """Give a median inside its band, taking the parameters as known.

        Parameters
        ----------
        name : {"deficit", "prediction"}
            The deficit that prices imply, given all the data, or each month's inflation as
            predicted the month before.
        level : {90, 68}
            The band's probability, in percent.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month, headed by the units.
        """
        if name not in ("deficit", "prediction"):
            raise unknown_name("series", name, ("deficit", "prediction"))
        band = tables.percentile_band(self.prediction, self.data.months[1:], "% a month", level)
        if name == "prediction":
            return band
        # Each rung's probability is spread over its step of the ladder.
        below = np.pad(self._rungs(self.smoothed)[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0)))
        edges = np.log(self.ladder[-1]) + drift.STEP * (np.arange(RUNGS + 1) - 0.5)
        shares = np.array([50 - level / 2, 50, 50 + level / 2]) / 100
        ends = np.exp([np.interp(shares, row, edges) for row in below]).T
        return band_table(ends / self.largest_deficit, band.index, DEFICIT_UNITS, level)

    @staticmethod
    def _rungs(states: np.ndarray) -> np.ndarray:
        return states.reshape(-1, RUNGS, 2).sum(axis=2)

    @property
    def frame(self) -> pd.DataFrame:
        """The monthly series. Deficits are means, as shares of the largest that can last."""
        shares = self.ladder / self.largest_deficit
        columns = {
            "inflation": self.data.percent[1:],
            "belief": 100 * (self.beliefs - 1),
            "deficit": self._rungs(self.smoothed) @ shares,
            "filtered_deficit": self._rungs(self.filtered) @ shares,
            "high_volatility": self.smoothed[:, ::2].sum(axis=1),
        }
        columns |= {f"prediction_{name[:-1]}": band for name, band in self.prediction.items()}
        for name in ("rank", "reform_probability", "reform_in_hindsight"):
            columns[name] = getattr(self, name)
        units = f"rates in % a month, deficits as a {DEFICIT_UNITS}"
        return pd.DataFrame(columns, self.data.months[1:]).rename_axis(columns=units)

    def headline(self) -> str:
        """Name the data and the model, and give the likelihood."""
        return (
            f"{self.data.title}: {self.specification}\n"
            f"Objective {self.objective:.3f}, with the priors; log-likelihood {self.loglik:.3f}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the monthly series, the deficit's band, the stabilisations and the parameters."""
        return {
            "months": self.frame,
            "deficit": self.intervals(),
            "stabilizations": self._stabilizations(),
            "parameters": parameter_table(value=self.params),
        }

    def _stabilizations(self) -> pd.DataFrame:
        """Read each from the smoothed means. `explain` adds intervals and checks."""
        data, deficit = self.data, self._rungs(self.smoothed) @ self.ladder / self.largest_deficit
        adjusted = data.gross / np.exp(self.model.arrays.season)[data.months.month - 1]
        series = deficit, self.reform_in_hindsight, self.beliefs, adjusted
        path = measures.mean_path(*series, self.params["lam"], self.settings)
        found = list(find_events(data).stabilizations)
        columns = {
            "deficit_ratio": [measures.deficit_ratio(path, t)[0] for t in found],
            "reset_probability": [measures.reset_probability(path, t) for t in found],
        }
        return pd.DataFrame(columns, data.months[found])

    def _summary_tables(self) -> list[pd.DataFrame]:
        return []


def beyond_the_model(data: Observations, lam: float, beliefs: np.ndarray) -> str | None:
    """Warn if beliefs stay past 1/lam, where nobody would hold money, for months on end."""
    past = pd.Series(lam * beliefs >= 1, data.months[1:])
    runs = past.groupby((~past).cumsum()).cumsum()
    if runs.max() < _MONTHS_ON_END:
        return None
    return (
        f"These data may be beyond the model. For {runs.max()} months on end, to "
        f"{month_name(runs.idxmax())}, its beliefs are so high that nobody would hold money. It "
        "can only call each of those months a reset of prices, and learns little from them "
        "about the deficit."
    )


def calibration_warnings(data: Observations, diagnostics: Diagnostics) -> list[str]:
    """Warn of a coarse index and of poor predictions. The model has seasons and noise."""
    found = dataclasses.replace(diagnostics, seasonality_p=None, rounding=None)
    return diagnostic_warnings(data, found, 0.0)


def reading_warnings(
    data: Observations, diagnostics: Diagnostics, lam: float, beliefs: np.ndarray
) -> list[str]:
    """Warn of data that do not suit the model, and of beliefs and predictions that are poor."""
    unsuited = low_inflation_warning(data) or beyond_the_model(data, lam, beliefs)
    return [*filter(None, [unsuited]), *calibration_warnings(data, diagnostics)]


def history_fields(
    data: Observations, model: DriftModel, prior: PriorWeights | None = None, seed: int = 0
) -> dict[str, Any]:
    """Compute everything that a `DriftHistory` holds."""
    params, months = model.arrays, data.months[1:]
    padded = jax.device_get(_read(params, roomy_sample(data), model.settings))
    fields = {name: field[: len(months)] for name, field in padded._asdict().items()}
    for name, field in fields.items():
        if (broken := ~np.isfinite(field).reshape(len(months), -1).all(axis=1)).any():
            raise InputError(
                f"These parameters cannot account for {months[broken][0]}: the {name} of that "
                "month cannot be computed. Check the parameters and delta."
            )
    for name in ("filtered", "smoothed", "reform_probability", "reform_in_hindsight", "rank"):
        fields[name] = np.clip(fields[name], 0, 1).round(12)
    loglik, quantiles = float(fields.pop("contributions").sum()), fields.pop("quantiles")
    diagnostics, lam = diagnose(data, fields["rank"]), float(params.lam)
    return fields | {
        "params": model.params,
        "settings": model.settings,
        "objective": loglik + float(prior_terms(params._asdict(), prior or PriorWeights(), np)[0]),
        "loglik": loglik,
        "data": data,
        "months": tuple(months.astype(str)),
        "ladder": np.array(drift.ladder(params.lam, model.settings.theta)),
        "largest_deficit": float(largest_deficit(lam, model.settings.theta)),
        "prediction": dict(zip(tables.PERCENTILES, 100 * (quantiles.T - 1), strict=True)),
        "diagnostics": diagnostics,
        "warnings": (*data.notes, *reading_warnings(data, diagnostics, lam, fields["beliefs"])),
        "provenance": Provenance.of(data.series, int(seed)),
    }


def filter_history(data: Observations, model: DriftModel) -> DriftHistory:
    """Read a series at given parameters."""
    return DriftHistory(**history_fields(data, model))
