"""The result of `explain`."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from estimation.results.bands import ENDS
from estimation.results.records import Result
from hmm_inflation import tables
from hmm_inflation.drift.posterior import models_of, monthly_band, monthly_table
from hmm_inflation.explain import sentences
from hmm_inflation.explain.conclusions import Disinflation, Episode, Outlook, Standing, risks_agree
from hmm_inflation.explain.seigniorage import Agreement
from hmm_inflation.history.diagnostics import Diagnostics
from hmm_inflation.model.checks import ParamValues
from hmm_inflation.model.drift_parameters import checked_drift_model
from hmm_inflation.model.inputs import Settings
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import Basis, LooksAhead


@dataclasses.dataclass(frozen=True, kw_only=True)
class Variant:
    """One estimation. The paper's model is read at its maximum, so it has no diagnostics.

    Attributes
    ----------
    r_hat, ess : float or None
        The largest R-hat, and the smallest bulk effective sample size, among the parameters.
    """

    name: str
    first: str
    objective: float
    draws: int = 0
    r_hat: float | None = None
    ess: float | None = None
    divergences: int = 0
    settled: bool = True


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Explanation(Result, LooksAhead):
    """Conclusions about a country's inflation, each with its uncertainty and its robustness.

    Attributes
    ----------
    findings : tuple of str
        The conclusions in sentences. `cautions` names the warnings in a few words each.
    episodes, stabilizations : tuple
        Both are empty where inflation was never high, and `deficit_now` is then None.
    outlook : Outlook
        The next twelve months. `forecast()` and `stabilize()` go further, over the posterior.
    seigniorage : Agreement or None
        The comparison with measured seigniorage, if any was given.
    variants : tuple of Variant
        The main estimation, and then those that check it.
    params, draws : dict
        The drift model's best parameters, and draws from its posterior as (chain, draw, ...).
    bands, reform_in_hindsight
        As in `DriftPosterior`.
    """

    result_type: ClassVar[str] = "hyperinflation.explain"

    findings: tuple[str, ...] = ()
    cautions: tuple[str, ...]
    episodes: tuple[Episode, ...]
    stabilizations: tuple[Disinflation, ...]
    deficit_now: Standing | None
    outlook: Outlook
    seigniorage: Agreement | None
    variants: tuple[Variant, ...]
    diagnostics: Diagnostics
    data: Observations
    params: ParamValues
    settings: Settings
    bands: dict[str, dict[str, np.ndarray]]
    reform_in_hindsight: np.ndarray
    draws: dict[str, np.ndarray]

    def _basis(self) -> tuple[Observations, Basis]:
        model = checked_drift_model(self.params | vars(self.settings))
        draws = models_of(self.draws, self.settings)
        return self.data, Basis(model, draws, self.warnings, self.data)

    def intervals(self, name: str = "deficit", level: float = 90) -> pd.DataFrame:
        """Give a median over the posterior inside its band.

        Parameters
        ----------
        name : {"deficit", "belief", "outlook"}
            The deficit that prices imply, the model's beliefs, or next year's monthly inflation.
        level : {90, 68}
            The band's probability, in percent.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month, headed by the units.
        """
        if name != "outlook":
            return monthly_band(self.bands | {"outlook": {}}, self.data, name, level)
        ahead = pd.period_range(self.data.months[-1] + 1, periods=12, name="month")
        return tables.percentile_band(self.outlook.percentiles, ahead, "% a month", level)

    def headline(self) -> str:
        """Give the findings."""
        return "\n\n".join([self.data.title, *(self.findings or sentences.findings(self))])

    def checks(self) -> pd.DataFrame:
        """Give each conclusion under each variant; NaN where a variant cannot judge it."""
        rows: dict[str, tuple[dict[str, float], Any]] = {}
        for episode in (episode for episode in self.episodes if episode.variants):
            rows[f"expectations' share, {episode.start}"] = episode.variants, episode.robust
        for one in self.stabilizations:
            rows[f"deficit ratio, {one.month}"] = one.variants, one.robust
            rows[f"price reset, {one.month}"] = one.reset_variants, one.reset_robust
        if self.deficit_now:
            rows["deficit now, share of limit"] = self.deficit_now.variants, self.deficit_now.robust
        rows["next year's inflation, %"] = self.outlook.variants, self.outlook.robust
        rows["risk of a take-off"] = self.outlook.take_off_variants, self.outlook.take_off_robust
        if above_50 := self.outlook.above_50_variants:
            rows["risk of a month above 50 percent"] = above_50, risks_agree(above_50)
        return pd.DataFrame(
            [values | {"robust": robust} for values, robust in rows.values()],
            pd.Index(rows, name="conclusion"),
            [*(variant.name for variant in self.variants), "robust"],
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the stabilisations, episodes, checks, outlook, monthly series and variants."""
        found = {
            "stabilizations": _flat(self.stabilizations, Disinflation, "deficit_ratio"),
            "episodes": _flat(self.episodes, Episode, "expectations_share"),
            "checks": self.checks(),
            "outlook": self.intervals("outlook"),
            "months": monthly_table(self.bands, self.reform_in_hindsight, self.data),
            "variants": tables.records_table(self.variants, Variant),
        }
        if compared := self.seigniorage:
            columns = {name: getattr(compared, name) for name in ("actual", *ENDS)}
            found["seigniorage"] = pd.DataFrame(columns, pd.Index(compared.years, name="year"))
        return found

    def _summary_tables(self) -> list[pd.DataFrame]:
        return []


def _flat(records: tuple, record_class: type, interval: str) -> pd.DataFrame:
    """Tabulate records, with a column for each end of `interval`; `checks` has the variants."""
    table = tables.records_table(records, record_class)
    ends = {
        f"{interval}_{end}": [getattr(getattr(one, interval), end, np.nan) for one in records]
        for end in ENDS
    }
    nested = [name for name in table if name.endswith((interval, "variants", "range"))]
    return table.drop(columns=nested).assign(**ends)
