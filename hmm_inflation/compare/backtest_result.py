"""The result of a backtest: scores by forecaster and horizon, and who wins."""

import dataclasses
from typing import ClassVar

import numpy as np
import pandas as pd

from estimation.errors import unknown_name
from estimation.labels import by_element
from estimation.options import SearchOptions
from estimation.results.records import Result
from estimation.words import counted, listed
from hmm_inflation.compare import scoring
from hmm_inflation.compare.forecasters import LAST_YEAR, MONTHS
from hmm_inflation.compare.scoring import BEHIND, BEST, TIE, Errors
from hmm_inflation.history.diagnostics import coverage
from hmm_inflation.model.checks import ParamValues
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations

STRUCTURAL = "hyperinflation model"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Refit:
    """The structural model's estimates from the data up to `last_month`."""

    last_month: str
    objective: float
    confirmed: bool
    params: ParamValues


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest(Result):
    """Out-of-sample forecasts that start with each of `months`, by forecaster.

    The model under test has the key ``"hyperinflation model"``, whichever `model_name` is.

    Attributes
    ----------
    log_scores, ranks : dict of ndarray
        A month ahead: the log density of gross inflation, so that higher is better, and where
        the outcome fell in the forecast.
    winner : str
        Who has the highest mean log score. `scores` says whether others tie with it.
    errors : dict
        By horizon in months, then by forecaster, the `Errors` of each forecast with an outcome.
    above_probability : ndarray
        For each forecast with a year of outcomes, the model's probability that a month of
        that year passes `above` percent.
    """

    result_type: ClassVar[str] = "hyperinflation.backtest"

    data: Observations
    specification: str
    settings: Settings
    search: SearchOptions
    winner: str
    months: tuple[str, ...]
    log_scores: dict[str, np.ndarray]
    ranks: dict[str, np.ndarray]
    refits: tuple[Refit, ...]
    model_name: str = "paper"
    errors: dict[str, dict[str, Errors]] = dataclasses.field(default_factory=dict)
    above: float = 50.0
    above_probability: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))

    def _called(self, name: str) -> str:
        return "drift model" if (name, self.model_name) == (STRUCTURAL, "drift") else name

    @property
    def scores(self) -> pd.DataFrame:
        """Log scores a month ahead, best first. The t ratio is of the lag behind the winner."""
        verdicts = _verdicts({name: -scores for name, scores in self.log_scores.items()}, 1)
        rows = {
            name: {
                "mean_log_score": scores.mean(),
                "median_log_score": np.median(scores),
                "t_ratio": scoring.t_ratio(self.log_scores[self.winner] - scores),
                "coverage_68": coverage(self.ranks[name], 0.68),
                "coverage_90": coverage(self.ranks[name], 0.90),
                "verdict": verdicts[name],
            }
            for name, scores in self.log_scores.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecaster")
        return table.sort_values("mean_log_score", ascending=False)

    def accuracy(self, horizon: int = 12) -> pd.DataFrame:
        """Score the forecasts of the rise in prices over 1, 3 or 12 months, best first.

        Returns
        -------
        DataFrame
            By forecaster: the mean CRPS and mean absolute error (``mae``), in log points times
            100; the latter as a share of that of "same as last year"; the t ratio of the CRPS
            against the best; the bands' coverage; and "best", "tie" or "behind".
        """
        if str(horizon) not in self.errors:
            raise unknown_name("horizon", str(horizon), self.errors)
        found, horizon = self.errors[str(horizon)], int(horizon)
        best = min((errors.crps for errors in found.values()), key=np.mean)
        verdicts = _verdicts({name: errors.crps for name, errors in found.items()}, horizon)
        rows = {
            name: {
                "crps": errors.crps.mean(),
                "mae": np.abs(errors.error).mean(),
                "t_ratio": scoring.t_ratio(errors.crps - best, horizon),
                "coverage_68": coverage(errors.rank, 0.68),
                "coverage_90": coverage(errors.rank, 0.90),
                "verdict": verdicts[name],
            }
            for name, errors in found.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecaster")
        table.insert(2, "relative_mae", table["mae"] / table.at[LAST_YEAR, "mae"])
        return table.sort_values("crps")

    def _verdict(self, opening: str, losses: dict[str, np.ndarray], horizon: int) -> str:
        """Say who is best, who ties, and where that leaves the model under test."""
        verdicts = _verdicts(losses, horizon)
        best = next(name for name, verdict in verdicts.items() if verdict == BEST)
        tied = [name for name, verdict in verdicts.items() if verdict == TIE]

        def the(name: str) -> str:
            return f'"{name}"' if name == LAST_YEAR else f"the {self._called(name)}"

        if not tied:
            return f"{opening}, {the(best)} is best, clearly ahead of every other."
        sentence = (
            f"{opening}, it is a tie: {the(best)} scores best, but within sampling error of "
            f"{listed(list(map(the, tied)))}."
        )
        # A few huge misses make a mean uncertain, even for one who loses month after month.
        for name in tied:
            if scoring.is_clear(np.sign(gaps := losses[name] - losses[best]), horizon):
                sentence += (
                    f" Still, {the(name)} did worse than the best in {np.mean(gaps > 0):.0%} of "
                    "the forecasts."
                )
        if verdicts[STRUCTURAL] == BEHIND:
            sentence += f" The {self._called(STRUCTURAL)} is clearly behind."
        return sentence

    def _risk(self) -> list[str]:
        """Set the model's chances of a very high month beside how often one came."""
        if not (count := len(self.above_probability)):
            return []
        high = (self.data.series.loc[self.months[0] :] > self.above).to_numpy()
        seen = np.mean([high[first : first + MONTHS].any() for first in range(count)])
        return [
            f"On average the {self._called(STRUCTURAL)} gave a month above {self.above:g}% within "
            f"a year a chance of {self.above_probability.mean():.1%}; one came after {seen:.1%} of "
            "the forecasts."
        ]

    def headline(self) -> str:
        """Say who wins at each horizon, and whether clearly."""
        log_losses = {name: -scores for name, scores in self.log_scores.items()}
        lines = [
            f"{self.data.name}: forecasts from {counted(len(self.months), 'origin')}, for "
            f"{self.months[0]} to {self.months[-1]}, by {counted(len(self.refits), 'fit')} "
            f"({self.specification}).",
            self._verdict("A month ahead, by the log score", log_losses, 1),
        ]
        for horizon, found in self.errors.items():
            if horizon != "1":
                losses = {name: errors.crps for name, errors in found.items()}
                opening = f"Over {horizon} months, by the CRPS"
                lines.append(self._verdict(opening, losses, int(horizon)))
        return "\n".join([*lines, *self._risk()])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the scores by horizon, each month's log score, and the estimates of each refit."""
        months = pd.PeriodIndex(self.months, freq="M", name="month")
        refits = {
            refit.last_month: {"objective": refit.objective} | by_element(refit.params)
            for refit in self.refits
        }
        tables = {
            "scores": self.scores,
            "log_scores": pd.DataFrame(self.log_scores, months),
            "refits": pd.DataFrame.from_dict(refits, orient="index").rename_axis("last_month"),
        }
        if by_horizon := {int(horizon): self.accuracy(int(horizon)) for horizon in self.errors}:
            tables["accuracy"] = pd.concat(by_horizon, names=["months"])
        return tables

    def _summary_tables(self) -> list[pd.DataFrame]:
        tables = self.tables()
        shown = [tables[name] for name in ("scores", "accuracy") if name in tables]
        return [
            table.drop(columns=["median_log_score", "mae"], errors="ignore")
            .rename(index={STRUCTURAL: self._called(STRUCTURAL)})
            .round({"t_ratio": 1, "relative_mae": 2, "coverage_68": 2, "coverage_90": 2})
            for table in shown
        ]


def _verdicts(losses: dict[str, np.ndarray], horizon: int) -> dict[str, str]:
    best = min(losses, key=lambda name: losses[name].mean())
    lags = {name: scoring.is_clear(loss - losses[best], horizon) for name, loss in losses.items()}
    return {name: BEHIND if behind else TIE for name, behind in lags.items()} | {best: BEST}
