"""Read a country's history off the model at given parameters."""

import dataclasses
from typing import Any, ClassVar

import jax
import numpy as np
import pandas as pd

from estimation.errors import InputError, require_count, require_number, unknown_name
from estimation.results.bands import band_table
from estimation.results.fit import parameter_table
from estimation.results.records import Provenance, Result
from estimation.runtime.jit import quick_jit
from hmm_inflation import tables
from hmm_inflation.equilibria import EquilibriumSet, escape_thresholds, find_equilibria
from hmm_inflation.history.diagnostics import (
    Diagnostics,
    belief_warning,
    diagnose,
    diagnostic_warnings,
    low_inflation_warning,
)
from hmm_inflation.history.episodes import (
    Episode,
    find_episodes,
    fragility_warning,
    near_miss_warnings,
)
from hmm_inflation.history.prediction import Readings, read_months
from hmm_inflation.history.seigniorage import Seigniorage, seigniorage_bands
from hmm_inflation.model.checks import Model, ParamValues, checked_model, describe
from hmm_inflation.model.drift_parameters import NAME, DriftModel
from hmm_inflation.model.inputs import Settings, padded_sample
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import Basis, LooksAhead
from hmm_inflation.words import chance

_read_months = quick_jit(read_months, remember=Readings)


@dataclasses.dataclass(frozen=True, kw_only=True)
class HistoryOptions:
    """How a history is read: the threshold of an episode, and the scale of seigniorage.

    Series that are padded to the same `room_for` months share compiled code.
    """

    episode_threshold: float = 15.0
    seigniorage: pd.Series | None = None
    seed: int = 0
    room_for: int = 0

    def __post_init__(self) -> None:
        require_number("episode_threshold", self.episode_threshold, 0)
        require_count("seed", self.seed, 0, 2**63 - 1)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelResult(Result):
    """A result that holds a complete model, and so can serve as parameters."""

    params: ParamValues
    settings: Settings

    @property
    def model(self) -> Model:
        """The parameters and settings together."""
        return Model(self.params, self.settings)

    @property
    def specification(self) -> str:
        """The states, learning rule and kind of reform, in a few words."""
        return describe(self.model.states, self.settings)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EitherModelResult(ModelResult):
    """A kind of result that both models give; `model_name` is "paper" or "drift"."""

    model_name: str = "paper"

    @property
    def model(self) -> Any:
        """The parameters and settings together."""
        return (DriftModel if self.model_name == "drift" else Model)(self.params, self.settings)

    @property
    def specification(self) -> str:
        """The model, in a few words."""
        return NAME if self.model_name == "drift" else super().specification


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History(ModelResult, LooksAhead):
    """A series as the model reads it. Arrays have a row for each of `months`, t = 1..T.

    Attributes
    ----------
    objective, loglik : float
        The log-likelihood with the blurred edge, and the exact one.
    equilibria : EquilibriumSet
        Call it, ``fit.equilibria()``, to have them as a result with tables and a figure.
    beliefs : ndarray
        Expected gross inflation beta_t, before any reset. Under a state-dependent rule it
        has a column for each mean state.
    filtered, smoothed : ndarray
        State probabilities given data to t, and given all; column m * V + v.
    reform_probability, escape_probability : ndarray
        Of a cosmetic reform (16) and an escape-provoking event (15), given data to t - 1.
    reform_in_hindsight : ndarray
        Probability that the month was a cosmetic reform, given all the data.
    prediction : dict of ndarray
        Percentiles of the one-step prediction, in percent a month.
    rank : ndarray
        Where the month's inflation fell in that prediction, from 0 to 1.
    """

    result_type: ClassVar[str] = "hyperinflation.filter"

    objective: float
    loglik: float
    data: Observations
    months: tuple[str, ...]
    beliefs: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray
    reform_probability: np.ndarray
    escape_probability: np.ndarray
    reform_in_hindsight: np.ndarray
    prediction: dict[str, np.ndarray]
    rank: np.ndarray
    equilibria: EquilibriumSet
    episode_threshold: float
    episodes: tuple[Episode, ...]
    seigniorage: Seigniorage
    diagnostics: Diagnostics

    def __post_init__(self) -> None:
        super().__post_init__()
        found = dataclasses.replace(self.equilibria)
        object.__setattr__(found, "_model", self.model)  # No field, so it is not saved.
        object.__setattr__(self, "equilibria", found)

    def _basis(self) -> tuple[Observations, Basis]:
        model = checked_model(self.params | vars(self.settings))
        return self.data, Basis(model, warnings=self.warnings)

    def intervals(self, name: str = "prediction", level: float | None = None) -> pd.DataFrame:
        """Give a median inside its band.

        Parameters
        ----------
        name : {"prediction", "seigniorage"}
            Each month's inflation as predicted the month before, or each year's seigniorage.
        level : {90, 68}, optional
            The band's probability, in percent: 90 by default, but seigniorage has only 68.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month or by year, headed by the units.
        """
        if name == "seigniorage":
            return seigniorage_band(self.seigniorage, level)
        if name != "prediction":
            raise unknown_name("series", name, ("prediction", "seigniorage"))
        level = 90 if level is None else level
        return tables.percentile_band(self.prediction, self.data.months[1:], "% a month", level)

    @property
    def frame(self) -> pd.DataFrame:
        """All the monthly series, indexed by month; rates are in percent a month."""
        expected = _expected_percent(self.beliefs, self.smoothed, self.model.states)
        columns = {"inflation": self.data.percent[1:], "belief": expected}
        if self.beliefs.ndim == 2:
            columns |= {f"belief_m{m}": 100 * (b - 1) for m, b in enumerate(self.beliefs.T)}
        columns |= {f"prediction_{name[:-1]}": band for name, band in self.prediction.items()}
        for name in ("rank", "escape_probability", "reform_probability", "reform_in_hindsight"):
            columns[name] = getattr(self, name)
        for name in ("filtered", "smoothed"):
            states = zip(np.ndindex(self.model.states), getattr(self, name).T, strict=True)
            columns |= {f"{name}_m{m}_v{v}": values for (m, v), values in states}
        units = "rates in % a month, probabilities from 0 to 1"
        return pd.DataFrame(columns, self.data.months[1:]).rename_axis(columns=units)

    def headline(self) -> str:
        """Name the data and the model, and give the likelihood."""
        return (
            f"{self.data.title}: {self.specification}\n"
            f"Objective {self.objective:.3f}; exact log-likelihood {self.loglik:.3f}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the episodes, the monthly series, equilibria, seigniorage and parameters."""
        bands = self.seigniorage
        annual = {"16%": bands.lower, "50%": bands.median, "84%": bands.upper}
        annual |= {} if bands.actual is None else {"actual": bands.actual}
        return {
            "episodes": tables.records_table(self.episodes, Episode),
            "months": self.frame,
            "equilibria": tables.equilibria_table(self.equilibria),
            "seigniorage": pd.DataFrame(annual, pd.Index(bands.years, name="year")),
            "parameters": parameter_table(value=self.params),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [episode_summary(self.episodes)] if self.data.was_high else []


def episode_summary(episodes: tuple[Episode, ...]) -> pd.DataFrame:
    """Give each episode's classes, beside the chances of a reset and of a lower deficit."""
    table = tables.records_table(episodes, Episode)
    table = table[["start", "end", "peak_percent", "cause", "cure"]].round(1)
    table = table.rename(columns={"peak_percent": "peak %"})
    table["price reset"] = [chance(episode.cosmetic_probability) for episode in episodes]
    table["deficit lower, year 1 / 2"] = [
        f"{chance(e.fiscal_probability)} / {chance(e.lasting_probability)}".replace("–", "-")
        for e in episodes
    ]
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def seigniorage_band(bands: Seigniorage, level: float | None) -> pd.DataFrame:
    """Give annual seigniorage as ``intervals()`` does."""
    if level not in (None, 68):
        raise InputError(f"Seigniorage has only the paper's 68% band, so level cannot be {level}.")
    units = "model units" if bands.actual is None else "units of the seigniorage given"
    ends = bands.lower, bands.median, bands.upper
    return band_table(ends, pd.Index(bands.years, name="year"), units, 68)


def _expected_percent(beliefs: np.ndarray, smoothed: np.ndarray, states: tuple[int, int]) -> Any:
    """The belief; with one for each mean state, their average under `smoothed`."""
    weights = smoothed.reshape(-1, *states).sum(axis=2)
    return 100 * ((weights * beliefs.reshape(len(weights), -1)).sum(axis=1) - 1)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Equilibria(ModelResult, EquilibriumSet):
    """The equilibria of a model; see `EquilibriumSet` for the fields."""

    result_type: ClassVar[str] = "hyperinflation.equilibria"

    def headline(self) -> str:
        """Name the model, and the equilibria that it lacks."""
        title = f"Equilibria ({self.specification}). SCE: self-confirming; a dash: none."
        return "\n".join([title, *tables.missing_equilibria(self)])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the equilibria, the mean dynamics and the parameters."""
        states = [f"{name} deficit" for name in tables.level_names(len(self.ree))]
        beliefs = pd.Index(self.belief_grid, name="belief")
        return {
            "equilibria": tables.equilibria_table(self),
            "mean_dynamics": pd.DataFrame(self.mean_dynamics.T, beliefs, states),
            "parameters": parameter_table(value=self.params),
        }


def as_result(found: EquilibriumSet, model: Model | None = None) -> Equilibria:
    """Make a result of a model's equilibria. Those that a `History` holds know their model."""
    if isinstance(found, Equilibria):
        return found
    fields = dict(vars(found))
    model = fields.pop("_model", model)
    return Equilibria(**vars(model), **fields, provenance=Provenance.of())


def equilibria(model: Model) -> Equilibria:
    """Compute the equilibria of a model, as a result."""
    return as_result(find_equilibria(model), model)


def read(data: Observations, model: Model, thresholds: np.ndarray, room_for: int = 0) -> Readings:
    """Run `read_months` on a series, and drop the padding."""
    sample = padded_sample(data.gross, room_for)
    padded = _read_months(model.arrays, sample, model.settings, thresholds)
    months = len(data.percent) - 1
    readings = Readings(*(field[:months] for field in jax.device_get(padded)))
    for name, field in readings._asdict().items():
        if (broken := ~np.isfinite(field).reshape(months, -1).all(axis=1)).any():
            raise InputError(
                f"These parameters cannot account for {data.months[1:][broken][0]}: the "
                f"{name} of that month cannot be computed. Check the parameters and delta."
            )
    return readings


def reading_warnings(
    data: Observations, diagnostics: Diagnostics, beliefs: np.ndarray, settings: Settings
) -> list[str]:
    """Warn of data that do not suit the model, and of beliefs and predictions that are poor."""
    unsuited = low_inflation_warning(data) or belief_warning(data, beliefs)
    return [*filter(None, [unsuited]), *diagnostic_warnings(data, diagnostics, settings.edge)]


def history_fields(data: Observations, model: Model, options: HistoryOptions) -> dict[str, Any]:
    """Compute everything that a `History` holds."""
    found = find_equilibria(model)
    thresholds = escape_thresholds(model, found.sce_fixed_m)
    readings = read(data, model, thresholds, options.room_for)
    unblurred = Model(model.params, dataclasses.replace(model.settings, edge=0.0))
    exact = read(data, unblurred, thresholds, options.room_for)
    diagnostics = diagnose(data, np.asarray(readings.rank))
    probabilities = (
        "filtered smoothed reform_probability escape_probability reform_in_hindsight rank"
    )
    fields = {name: np.clip(getattr(readings, name), 0, 1) for name in probabilities.split()}
    beliefs = np.asarray(readings.beliefs)
    smoothed = np.reshape(readings.smoothed, (-1, *model.states))
    chances = readings.escape_probability, readings.reform_in_hindsight, smoothed
    episodes = find_episodes(data, *chances, options.episode_threshold)
    expected = _expected_percent(beliefs, smoothed, model.states)
    warnings = [*data.notes, *reading_warnings(data, diagnostics, expected, model.settings)]
    if data.was_high:
        warnings += filter(None, [*near_miss_warnings(episodes), fragility_warning(episodes)])
    return fields | {
        "params": model.params,
        "settings": model.settings,
        "objective": float(readings.contributions.sum()),
        "loglik": float(exact.contributions.sum()),
        "data": data,
        "months": tuple(data.months[1:].astype(str)),
        "beliefs": beliefs[:, 0] if model.settings.learning == "constant" else beliefs,
        "prediction": dict(zip(tables.PERCENTILES, 100 * (readings.quantiles.T - 1), strict=True)),
        "equilibria": found,
        "episode_threshold": float(options.episode_threshold),
        "episodes": episodes,
        "seigniorage": seigniorage_bands(
            model, data.months[1:], fields["smoothed"], options.seigniorage, options.seed
        ),
        "diagnostics": diagnostics,
        "warnings": tuple(warnings),
        "provenance": Provenance.of(data.series, int(options.seed)),
    }


def filter_history(data: Observations, model: Model, options: HistoryOptions) -> History:
    """Read a series at given parameters."""
    return History(**history_fields(data, model, options))
