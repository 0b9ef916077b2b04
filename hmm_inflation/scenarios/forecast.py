"""The distribution of future inflation, with the deficit moving as it has in the past."""

import dataclasses
from typing import ClassVar

import numpy as np
import pandas as pd

from estimation.words import counted
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios import projection
from hmm_inflation.scenarios.basis import Basis
from hmm_inflation.scenarios.fan import (
    UNITS,
    Fan,
    FanOptions,
    fan_table,
    percentile_table,
    simulate_fan,
)
from hmm_inflation.scenarios.projection import Projection
from hmm_inflation.tables import percentile_band
from hmm_inflation.words import chance, price_change, rate


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Projection, Fan):
    """Inflation after the month `origin`; see `Fan` and `Projection` for the fields."""

    result_type: ClassVar[str] = "hyperinflation.forecast"

    def intervals(self, measure: str = "monthly", level: float = 90) -> pd.DataFrame:
        """Give the median forecast inside its band, in percent.

        Parameters
        ----------
        measure : {"monthly", "cumulative", "twelve_month", "december"}
            Inflation in each month, since the origin, over the twelve months to each month,
            or December on December.
        level : {90, 68}
            The band's probability, in percent.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month or by year.
        """
        table = percentile_table(self, self.months, measure)
        return percentile_band(table, table.index, UNITS[measure], level)

    def headline(self) -> str:
        """Give the rise in prices over the first year, and the risks over the whole horizon."""
        lines = [
            f"{self.data.name}: forecast from {self.origin} ({self.specification}; "
            f"{self._uncertainty})."
        ]
        if self.cumulative:
            step = min(12, len(self.months))
            rise = {name: band[step - 1] for name, band in self.cumulative.items()}
            lines.append(
                f"Prices {price_change(rise['50%'], step)}, with a 90% band from "
                f"{rate(rise['5%'])} to {rate(rise['95%'])}."
            )
        risks = {f"a month above {self.above:g}%": self.above_probability[-1]}
        if self.data.was_high:
            risks["an escape-provoking event"] = self.escape_probability[-1]
            risks["an escape of beliefs"] = self.belief_escape_probability[-1]
        listed = "; ".join(f"{event}, {chance(risk)}" for event, risk in risks.items())
        within = counted(len(self.months), "month")
        return "\n".join([*lines, f"Chances within {within}: {listed}."])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the monthly fan and probabilities, the longer rates, and what really happened."""
        longer = {
            "cumulative": percentile_table(self, self.months, "cumulative"),
            "twelve_month": percentile_table(self, self.months, "twelve_month"),
            "december_on_december": percentile_table(self, self.months, "december"),
            "actual": self.outcome,
        }
        filled = {name: table for name, table in longer.items() if not table.empty}
        return {"forecast": fan_table(self, self.months)} | filled

    def _summary_tables(self) -> list[pd.DataFrame]:
        horizon, outcome = len(self.months), self.outcome
        steps = np.array(sorted({h for h in (1, 3, 6, 12, 24, 60, horizon) if h <= horizon})) - 1
        shown = []
        for measure in ("monthly", "cumulative", "december"):
            table = percentile_table(self, self.months, measure)
            if measure == "december":
                actual = outcome.loc[outcome.index.month == 12, UNITS["twelve_month"]]
                actual = actual.set_axis(actual.index.year)
            else:
                table, actual = table.iloc[steps[steps < len(table)]], outcome[UNITS[measure]]
            if table.index.isin(actual.index).any():
                table["actual"] = actual
            shown.append(table.round(2))
        return shown


def forecast(
    data: Observations,
    basis: Basis,
    options: FanOptions,
    month: str | None = None,
    actual: pd.Series | None = None,
) -> Forecast:
    """Simulate on from `month`, by default the last, with the states moving as estimated."""
    position, models = projection.origin_of(data, month), projection.models_of(basis, options.seed)
    start, known = projection.start_of(models, data, position), data.series.iloc[: position + 1]
    fan = simulate_fan(start, Policy(), known, options, projection.thresholds_of(models))
    common = data, basis, position, options, actual, fan, "The forecast"
    return Forecast(**projection.projection_fields(*common), **vars(fan))
