"""Out-of-sample forecasts from many past dates, scored against simple rivals."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvar.backtest import predictions, rivals
from bvar.backtest.minnesota import Minnesota
from bvar.backtest.predictions import Prediction
from bvar.fit import cautions, hyperparameters, tuning
from bvar.fit.dataset import Dataset
from bvar.fit.specification import Specification
from bvar.fit.system import System, require_finite
from bvar.forecast.draws import band_keys
from bvar.forecast.projection import Outlook
from bvar.model import Design
from bvar.sample import complete_runs, rows_needed, usable_sample
from estimation.caller import Progress
from estimation.dates import Calendar
from estimation.errors import InputError, require_count
from estimation.results.records import Provenance, Result
from estimation.words import counted

MODELS = {
    "bvar": "this model",
    "random_walk": "random walk",
    "var": "least-squares VAR",
    "minnesota": "Minnesota VAR",
}

_USUAL_ORIGINS = 100
_MOST_ORIGINS = 1000
_MOST_REMARKS = 3  # later refits mostly repeat the first ones' warnings


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest(Result):
    """Forecast errors and the coverage of bands, on data that the models had not seen.

    Attributes
    ----------
    scores : dict
        By model, measure and variable, a value for each step. The measures are ``rmse``,
        ``mae``, ``bias`` (forecast less outcome), ``coverage_90`` and the like, in percent, and
        ``log_score``, the mean log density of the outcomes, of which higher is better.
    counts : dict
        By variable, the number of forecasts scored at each step.
    forecasts, outcomes : dict
        By model and variable, and by variable: (origin, step) arrays.
    """

    result_type = "bvar.backtest"

    lags: int
    horizon: int
    origins: tuple[str, ...]
    refit_every: int | None
    band_method: str
    levels: tuple[float, ...]
    scores: dict[str, dict[str, dict[str, np.ndarray]]]
    counts: dict[str, np.ndarray]
    forecasts: dict[str, dict[str, np.ndarray]]
    outcomes: dict[str, np.ndarray]
    model: str = "paper"
    exog: tuple[str, ...] = ()

    @property
    def frame(self) -> pd.DataFrame:
        """Every score, by variable, model and step."""
        return self.tables()["scores"]

    def headline(self) -> str:
        """Say what was forecast, and how the errors compare."""
        every = self.refit_every
        refit = f"every {counted(every, 'origin')}" if every else "at the first origin"
        ratios = [
            f"{_geometric_mean(self.relative_rmse(rival)):.2f} times the {MODELS[rival]}'s"
            for rival in list(self.scores)[1:]
        ]
        listed = " and ".join(filter(None, [", ".join(ratios[:-1]), ratios[-1]]))
        given = f" The values of {', '.join(self.exog)} were taken as known." * bool(self.exog)
        return (
            f"{counted(len(self.origins), 'forecast')} of up to {counted(self.horizon, 'step')} "
            f"by the {self.model} model, from {self.origins[0]} to {self.origins[-1]}, with "
            f"{counted(self.lags, 'lag')}. Free hyperparameters were estimated {refit}.{given}\n"
            f"Over all variables and steps, the root mean squared error is {listed}."
        )

    def comparison(self) -> pd.DataFrame:
        """Give each model's scores at the first and last step, averaged over the variables.

        Errors are relative to the random walk's, and their mean is geometric.
        """
        table, level = self.frame, f"{self.levels[-1]:g}"
        ratio = table["rmse"] / table["rmse"].xs("random_walk", level="model")
        keys = ["step", "model"]
        means = table.groupby(keys, sort=False).mean()
        columns = {
            "rmse over random walk's": ratio.groupby(keys)
            .agg(_geometric_mean)
            .reindex(means.index),
            "log score": means.get("log_score"),
            f"% in {level}% band": means[f"coverage_{level}"].round(1),
        }
        return pd.DataFrame(columns).loc[sorted({1, self.horizon})].dropna(axis=1, how="all")

    def relative_rmse(self, rival: str) -> pd.DataFrame:
        """Divide the model's error by a rival's, by step and variable; below 1 is better."""
        steps = pd.RangeIndex(1, self.horizon + 1, name="step")
        ours, theirs = (pd.DataFrame(self.scores[m]["rmse"], index=steps) for m in ("bvar", rival))
        return ours / theirs

    def overview(self) -> pd.DataFrame:
        """Give errors and the widest band's coverage at the first, middle and last step."""
        table, level = self.tables()["scores"], f"{self.levels[-1]:g}"
        columns = {("rmse", m): table["rmse"].xs(m, level="model") for m in self.scores}
        columns |= {
            (f"% in {level}% band", m): table[f"coverage_{level}"].xs(m, level="model").round(1)
            for m in self.scores
        }
        steps = {1, (self.horizon + 1) // 2, self.horizon}
        overview = pd.DataFrame(columns)
        return overview[overview.index.get_level_values("step").isin(steps)]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give every score, and every forecast beside its outcome."""
        names, steps = list(self.outcomes), range(1, self.horizon + 1)
        scores = {
            measure: np.ravel([[self.scores[m][measure][v] for m in self.scores] for v in names])
            for measure in self.scores["bvar"]
        }
        scores["count"] = np.ravel([[self.counts[v]] * len(self.scores) for v in names]).astype(int)
        paths = {"outcome": self.outcomes} | self.forecasts
        product = pd.MultiIndex.from_product
        return {
            "scores": pd.DataFrame(
                scores, product([names, self.scores, steps], names=["variable", "model", "step"])
            ),
            "forecasts": pd.DataFrame(
                {key: np.ravel([arrays[v] for v in names]) for key, arrays in paths.items()},
                product([names, self.origins, steps], names=["variable", "origin", "step"]),
            ),
        }

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.comparison(), self.overview()["rmse"].rename_axis(columns="rmse")]


def _geometric_mean(ratios: Any) -> float:
    return float(np.exp(np.log(ratios.to_numpy()).mean()))


def backtest(
    data: Dataset,
    specification: Specification,
    outlook: Outlook,
    *,
    first_origin: Any = None,
    refit_every: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Forecast from each origin with an expanding sample; nothing later than it is used."""
    if refit_every is not None:
        refit_every = require_count("refit_every", refit_every, 1, _MOST_ORIGINS)
    table = data.table
    first = _first_origin(table, specification, first_origin)
    lags = specification.choose_lags(data, table.loc[:first])[0]
    sample = usable_sample(table, lags)
    usable_sample(table.loc[:first], lags)
    data.require_usable_exog(sample, lags)
    values = sample.to_numpy()
    complete = np.flatnonzero(complete_runs(values[:-1], lags))
    origins = complete[complete >= sample.index.get_loc(first)]
    if len(origins) > _MOST_ORIGINS:
        raise InputError(
            f"That makes {len(origins):,} origins, and the limit is {_MOST_ORIGINS:,}. Start later."
        )
    padded = np.vstack([values, np.full((outlook.horizon, values.shape[1]), np.nan)])
    outcomes = padded[origins[:, None] + np.arange(1, outlook.horizon + 1)]
    counts = (~np.isnan(outcomes)).sum(axis=0)
    if not counts.all():
        step, variable = np.argwhere(counts == 0)[0]
        raise InputError(
            f"No forecast of {sample.columns[variable]} {step + 1} step(s) ahead can be checked "
            f"from {first} on. Use an earlier first origin or a shorter horizon."
        )

    whole = System.of(data, sample, specification.model, lags, {})
    # Past the data, where nothing is scored, the exogenous variables keep their last values.
    exog = whole.exog.reset_index(drop=True).reindex(range(len(padded))).ffill().to_numpy(float)
    warnings = [*data.notes, *data.gap_warnings(sample, lags), *cautions.origin_warnings(whole)]
    with_var = origins[0] + 1 >= rivals.var_rows_needed(values.shape[1], lags) + exog.shape[1]
    if not with_var:
        warnings.append("The least-squares VAR is left out: the first sample is too short for it.")
    remarks: list[str] = []
    made: list[dict[str, Prediction]] = []
    for origin, happened in zip(origins, outcomes, strict=True):
        system = System.of(data, sample.iloc[: origin + 1], specification.model, lags, {})
        design = _padded(system.design, len(values) - lags)
        if refit := not made or bool(refit_every and len(made) % refit_every == 0):
            tuned = tuning.tune(design, specification.fixed, specification.search)
            remarks += [f"In the fit up to {sample.index[origin]}: {w}" for w in tuned.warnings]
        hyper = hyperparameters.as_hyperparameters(tuned.values)
        system = dataclasses.replace(system, design=design, hyper=hyper)
        past, future = np.split(exog[: origin + 1 + outlook.horizon], [origin + 1])
        moments = {"random_walk": rivals.random_walk(system.values, outlook.horizon)}
        if with_var:
            moments["var"] = rivals.least_squares_var(system.values, lags, past, future)
        minnesota = Minnesota(system)
        if refit:
            prior = minnesota.best_prior()
        moments["minnesota"] = minnesota.forecast(prior, future)
        made.append(
            {"bvar": predictions.predict(system, future, outlook, happened)}
            | {m: predictions.normal(*both, outlook, happened) for m, both in moments.items()}
        )
        if progress:
            progress(len(made), len(origins))

    warnings += cautions.outlier_warnings(
        whole, dataclasses.replace(whole, hyper=hyper).posterior().surprises
    )
    points = {m: np.stack([each[m].point for each in made]) for m in made[0]}
    scores = {m: _scores([each[m] for each in made], outcomes, outlook.levels) for m in points}
    require_finite("A forecast", scores)
    return Backtest(
        model=specification.model,
        exog=tuple(whole.exog),
        lags=lags,
        horizon=outlook.horizon,
        origins=system.calendar.labels(origins),
        refit_every=refit_every,
        band_method=outlook.bands,
        levels=tuple(outlook.levels),
        scores={m: {k: system.by_name(v) for k, v in part.items()} for m, part in scores.items()},
        counts=system.by_name(counts),
        forecasts={m: system.by_name(point) for m, point in points.items()},
        outcomes=system.by_name(outcomes),
        warnings=(*warnings, *remarks[:_MOST_REMARKS]),
        provenance=Provenance.of(sample, outlook.seed),
    )


def _first_origin(table: pd.DataFrame, specification: Specification, date: Any) -> Any:
    """Give the index label of the first origin: by default, the middle of the usable rows."""
    lags = specification.lags or specification.max_lags or 1
    sample = usable_sample(table, lags)
    fitted = np.cumsum(complete_runs(sample.to_numpy(), lags + 1))
    earliest = int(np.searchsorted(fitted, rows_needed(sample.shape[1], lags) - lags))
    latest = len(sample) - 2
    if earliest > latest:
        raise InputError("Too few rows: none is left to forecast after the first fit. Use more.")
    if date is None:
        return sample.index[max(earliest, len(sample) // 2, latest + 1 - _USUAL_ORIGINS)]
    row = Calendar.of(sample.index).row_within(date, earliest, latest, "The first origin")
    return sample.index[row]


def _padded(design: Design, periods: int) -> Design:
    """Add missing periods at the end, so that every origin runs the same compiled code."""
    extra = periods - len(design.regressors)
    return design._replace(
        regressors=np.pad(design.regressors, [(0, extra), (0, 0)], constant_values=np.nan),
        targets=np.pad(design.targets, [(0, 0), (0, extra)], constant_values=np.nan),
    )


def _scores(
    made: list[Prediction], outcomes: np.ndarray, levels: Sequence[float]
) -> dict[str, np.ndarray]:
    errors = np.stack([each.point for each in made]) - outcomes
    known = ~np.isnan(outcomes)
    with np.errstate(over="ignore"):
        scores = {
            "rmse": np.sqrt(np.mean(errors**2, axis=0, where=known)),
            "mae": np.mean(np.abs(errors), axis=0, where=known),
            "bias": np.mean(errors, axis=0, where=known),
        }
    for level in levels:
        lower, upper = (np.stack([each.bands[key] for each in made]) for key in band_keys(level))
        inside = (lower <= outcomes) & (outcomes <= upper)
        scores[f"coverage_{level:g}"] = 100 * np.mean(inside, axis=0, where=known)
    scores["log_score"] = np.mean([each.log_density for each in made], axis=0, where=known)
    return scores
