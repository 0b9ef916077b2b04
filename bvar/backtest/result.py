"""Out-of-sample forecasts from many past dates, scored against simple rivals."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvar.backtest import rivals
from bvar.fit import tuning
from bvar.fit.specification import Specification
from bvar.fit.system import System, require_finite
from bvar.forecast.draws import Bands, band_keys, normal_bands
from bvar.forecast.projection import Outlook, project
from bvar.model import Design
from bvar.sample import complete_runs, gap_warnings, rows_needed, usable_sample
from estimation.caller import Progress
from estimation.dates import Calendar
from estimation.errors import InputError, require_count
from estimation.results.records import Provenance, Result

MODELS = {"bvar": "this model", "random_walk": "random walk", "var": "least-squares VAR"}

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
        ``mae``, ``bias`` (forecast less outcome), and ``coverage_90`` and the like, in percent.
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

    def headline(self) -> str:
        """Say what was forecast, and how the errors compare."""
        refit = f"every {self.refit_every} origin(s)" if self.refit_every else "at the first origin"
        ratios = [
            f"{np.exp(np.log(self.relative_rmse(rival).to_numpy()).mean()):.2f} times the "
            f"{MODELS[rival]}'s"
            for rival in list(self.scores)[1:]
        ]
        return (
            f"{len(self.origins)} forecasts of up to {self.horizon} step(s), from "
            f"{self.origins[0]} to {self.origins[-1]}, with {self.lags} lag(s). Free "
            f"hyperparameters were estimated {refit}.\nOver all variables and steps, the root "
            f"mean squared error is {' and '.join(ratios)}."
        )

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
        return [self.overview()]


def backtest(
    table: pd.DataFrame,
    specification: Specification,
    outlook: Outlook,
    *,
    first_origin: Any = None,
    refit_every: int | None = None,
    notes: Sequence[str] = (),
    progress: Progress | None = None,
) -> Backtest:
    """Forecast from each origin with an expanding sample; nothing later than it is used."""
    if refit_every is not None:
        refit_every = require_count("refit_every", refit_every, 1, _MOST_ORIGINS)
    first = _first_origin(table, specification, first_origin)
    lags = specification.choose_lags(table.loc[:first])[0]
    sample = usable_sample(table, lags)
    usable_sample(table.loc[:first], lags)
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

    warnings = [*notes, *gap_warnings(table, sample, lags)]
    with_var = origins[0] + 1 >= rivals.var_rows_needed(values.shape[1], lags)
    if not with_var:
        warnings.append("The least-squares VAR is left out: the first sample is too short for it.")
    remarks: list[str] = []
    predictions, hyper = [], tuning.checked_values({}, values.shape[1])
    for done, origin in enumerate(origins):
        system = System.of(sample.iloc[: origin + 1], lags, hyper)
        design = _padded(system.design, len(values) - lags)
        if done == 0 or (refit_every and done % refit_every == 0):
            tuned = tuning.tune(design, specification.fixed, specification.search)
            hyper = tuned.values
            remarks += [f"In the fit up to {sample.index[origin]}: {w}" for w in tuned.warnings]
        system = dataclasses.replace(system, design=design, hyper=tuning.as_hyperparameters(hyper))
        predictions.append(_predict(system, outlook, with_var))
        if progress:
            progress(done + 1, len(origins))

    points = {m: np.stack([each[m][0] for each in predictions]) for m in predictions[0]}
    scores = {
        m: _scores(points[m], [each[m][1] for each in predictions], outcomes, outlook.levels)
        for m in points
    }
    require_finite("A forecast", scores)
    return Backtest(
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


def _predict(
    system: System, outlook: Outlook, with_var: bool
) -> dict[str, tuple[np.ndarray, Bands]]:
    ours = project(system, system.posterior(), outlook)[0]
    moments = {"random_walk": rivals.random_walk(system.values, outlook.horizon)}
    if with_var:
        moments["var"] = rivals.least_squares_var(system.values, system.lags, outlook.horizon)
    return {"bvar": (ours.point, ours.bands)} | {
        name: (mean, normal_bands(mean, deviation, outlook.levels))
        for name, (mean, deviation) in moments.items()
    }


def _scores(
    points: np.ndarray, bands: list[Bands], outcomes: np.ndarray, levels: Sequence[float]
) -> dict[str, np.ndarray]:
    errors = points - outcomes
    known = ~np.isnan(outcomes)
    with np.errstate(over="ignore"):
        scores = {
            "rmse": np.sqrt(np.mean(errors**2, axis=0, where=known)),
            "mae": np.mean(np.abs(errors), axis=0, where=known),
            "bias": np.mean(errors, axis=0, where=known),
        }
    for level in levels:
        lower, upper = (np.stack([each[key] for each in bands]) for key in band_keys(level))
        inside = (lower <= outcomes) & (outcomes <= upper)
        scores[f"coverage_{level:g}"] = 100 * np.mean(inside, axis=0, where=known)
    return scores
