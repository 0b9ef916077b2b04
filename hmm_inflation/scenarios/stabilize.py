"""Policies to end an inflation, simulated side by side with the same shocks."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from estimation.errors import InputError, unknown_name
from estimation.words import counted
from hmm_inflation.equilibria import largest_stable_deficit
from hmm_inflation.model.checks import Model, checked_model
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.model.steady_state import largest_deficit, steady_states
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios import policies, projection
from hmm_inflation.scenarios.basis import AnyModel, Basis
from hmm_inflation.scenarios.fan import (
    UNITS,
    Fan,
    FanOptions,
    fan_table,
    percentile_table,
    simulate_fan,
)
from hmm_inflation.scenarios.policies import HOLD, Plans
from hmm_inflation.scenarios.projection import Projection
from hmm_inflation.scenarios.simulator import Start, stacked
from hmm_inflation.tables import percentile_band
from hmm_inflation.words import rate

_DEEP_DEFLATION = -5.0  # percent since the origin


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stabilization(Projection):
    """Inflation after the month `origin` under each policy; see `Projection` and `Fan` too.

    The deficits are those at `params`, even where the paths are spread over a posterior.

    Attributes
    ----------
    scenarios : dict of Fan
        By the name of the policy.
    current_deficit, reform_deficit : float
        The median deficit at `origin`, and after the fiscal reform. The first is that of the
        likeliest mean state, or under the drift model the mean over the rungs.
    largest_steady_deficit : float
        The largest with a steady state when there are no shocks, (A1).
    largest_stable_deficit : float or None
        The largest with a stable self-confirming equilibrium, given the shocks. Under the
        drift model this and the next leave the shocks out.
    largest_safe_deficit : float or None
        The largest whose equilibrium also attracts the beliefs held at `origin`.
    deficit_path : tuple
        The user's own path by month, in `path_units`; None where it leaves the deficit alone.
    """

    result_type: ClassVar[str] = "hyperinflation.stabilize"

    scenarios: dict[str, Fan]
    current_deficit: float
    reform_deficit: float
    largest_steady_deficit: float
    largest_stable_deficit: float | None
    largest_safe_deficit: float | None
    deficit_path: tuple[float | None, ...] = ()
    path_units: str = "model"

    def intervals(
        self, measure: str = "monthly", level: float = 90, *, policy: str | None = None
    ) -> pd.DataFrame:
        """Give median inflation inside its band, in percent.

        Parameters
        ----------
        measure, level
            As in `Forecast.intervals`.
        policy : str, optional
            One of `scenarios`. By default all, as the first level of the index.

        Returns
        -------
        DataFrame
            ``lower``, ``median`` and ``upper``, by month or by year.
        """
        if policy is not None and policy not in self.scenarios:
            raise unknown_name("policy", policy, self.scenarios)
        table = self._by_policy(measure)
        if policy is not None:
            table = percentile_table(self.scenarios[policy], self.months, measure)
        return percentile_band(table, table.index, UNITS[measure], level)

    def _by_policy(self, measure: str) -> pd.DataFrame:
        fans = self.scenarios.items()
        tables = {name: percentile_table(fan, self.months, measure) for name, fan in fans}
        return pd.concat(tables, names=["policy"])

    def _deficits(self) -> str:
        stable, safe = self.largest_stable_deficit, self.largest_safe_deficit
        share = self.current_deficit / self.largest_steady_deficit
        sentence = (
            f"{'At the best fit, the' if self.parameter_draws else 'The'} deficit that prices "
            f"imply is {self.current_deficit:.3g}, or {share:.0%} of the largest that could last "
            f"without shocks. The fiscal reform makes it {self.reform_deficit:.3g}."
        )
        if not self.data.was_high:
            return sentence
        if stable is None:
            return f"{sentence} With these shocks, no deficit leaves a stable equilibrium."
        if self.model_name == "paper":
            sentence += f" With shocks, the largest that leaves an equilibrium is {stable:.3g}."
        if safe is None:
            return f"{sentence} The model's beliefs are too high for any deficit to bring back."
        if safe < 0.999 * stable:
            sentence += f" The largest that brings the model's beliefs back down is {safe:.3g}."
        return sentence

    def headline(self) -> str:
        """Set the deficit beside the largest ones that can be sustained."""
        return (
            f"{self.data.name}: policies after {self.origin}, over {len(self.months)} months "
            f"({self.specification}; {self._uncertainty}).\n{self._deficits()}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the policies side by side at the horizon, and each one by month and by year."""
        rows = {
            name: {
                "median % in month 1": fan.percentiles["50%"][0],
                "median % at end": fan.percentiles["50%"][-1],
                "95th percentile": fan.percentiles["95%"][-1],
                "Pr(escape)": fan.escape_probability[-1],
                f"Pr(above {self.above:g}%)": fan.above_probability[-1],
            }
            for name, fan in self.scenarios.items()
        }
        paths = {name: fan_table(fan, self.months) for name, fan in self.scenarios.items()}
        longer = {
            "cumulative": self._by_policy("cumulative"),
            "december_on_december": self._by_policy("december"),
            "actual": self.outcome,
        }
        return {
            "policies": pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy"),
            "paths": pd.concat(paths, names=["policy"]),
        } | {name: table for name, table in longer.items() if not table.empty}

    def _price_rises(self) -> pd.DataFrame:
        """Each policy's median rise in prices over the first year and each calendar year."""
        step, first = min(12, len(self.months)), next(iter(self.scenarios.values()))
        if not first.cumulative:
            return pd.DataFrame()
        years = list(first.december_on_december)[:5]
        rows: dict[str, list[Any]] = {
            name: [fan.cumulative["50%"][step - 1]]
            + [fan.december_on_december[year]["50%"] for year in years]
            for name, fan in self.scenarios.items()
        }
        if self.actual:
            outcome = self.outcome.rename(index=str)
            rows["what happened"] = [
                outcome[UNITS["cumulative"]].get(self.months[step - 1], np.nan),
                *(outcome[UNITS["twelve_month"]].get(f"{year}-12", np.nan) for year in years),
            ]
        names = [f"first {counted(step, 'month')}", *(f"{year}, Dec. on Dec." for year in years)]
        table = pd.DataFrame.from_dict(rows, orient="index", dtype=float, columns=names)
        return table.dropna(how="all").rename_axis(index="policy", columns="median rise, %")

    def _summary_tables(self) -> list[pd.DataFrame]:
        return [self.tables()["policies"], self._price_rises()]


def _with_lowest_deficit(model: Any, deficit: float) -> Model:
    levels = {"deficit": [*np.maximum(model.arrays.deficit[:-1], deficit), deficit]}
    return checked_model(model.params | vars(model.settings), levels)


def _fiscal_reform(
    models: Sequence[AnyModel], start: Start, deficit: float | None
) -> tuple[Sequence[AnyModel], Policy, Any]:
    """The models and the policy under a fiscal reform, and the deficit that it leaves in each."""
    lam, theta = start.params.lam, start.settings.theta
    if deficit is not None and deficit > (most := largest_deficit(lam, theta).min()) * (1 + 1e-9):
        where = " in some draws of the posterior" if len(models) > 1 else ""
        raise InputError(
            f"deficit = {deficit:g} has no steady state{where}: it may be {most:.6g} at most."
        )
    if isinstance(models[0], DriftModel):
        # The ladder's lowest rung means deflation, so the default is the deficit of stable prices.
        levels = np.minimum((1 - theta) * (1 - lam), start.present_deficit())
        levels = levels if deficit is None else np.full(len(models), deficit)
        return models, HOLD._replace(deficit=levels[:, None]), levels
    if deficit is not None:
        models = [_with_lowest_deficit(model, deficit) for model in models]
    return models, HOLD._replace(lowest_deficit=True), stacked(models).deficit[:, -1]


def _limits(model: AnyModel, start: Start) -> dict[str, float | None]:
    """The largest deficits that leave a steady state, an equilibrium, and one within reach."""
    lam, theta = float(model.arrays.lam), model.settings.theta
    stable = safe = most = largest_deficit(lam, theta)
    if isinstance(model, Model):
        beliefs = start.outlooks.beliefs[0]
        belief = float(beliefs[start.mean_state()[0] if beliefs.size > 1 else 0])
        stable, safe = largest_stable_deficit(model), largest_stable_deficit(model, belief)
    elif (belief := float(start.outlooks.belief[0])) > np.sqrt(theta / lam):
        # The deficit whose high steady state, (A3), is this belief.
        safe = (1 - lam * belief) * (1 - theta / belief) if lam * belief < 1 else None
    return {
        "largest_steady_deficit": most,
        "largest_stable_deficit": stable,
        "largest_safe_deficit": safe,
    }


def _deflation_warnings(scenarios: dict[str, Fan]) -> tuple[str, ...]:
    """Warn where falling beliefs bring a fall in prices that few real stabilisations have had."""
    troughs = {name: fan.cumulative["50%"].min() for name, fan in scenarios.items()}
    name = min(troughs, key=troughs.__getitem__)
    if troughs[name] > _DEEP_DEFLATION:
        return ()
    return (
        f'Under "{name}", the median price level falls by as much as {rate(-troughs[name])}. The '
        "model's prices are fully flexible, and no money is printed to meet the demand that "
        "returns as beliefs fall. Go by the rate at which inflation settles, not by that fall.",
    )


def stabilize(
    data: Observations,
    basis: Basis,
    plans: Plans,
    options: FanOptions,
    month: str | None = None,
    actual: pd.Series | None = None,
) -> Stabilization:
    """Compare policies adopted after `month`, knowing only the data up to then."""
    position, models = projection.origin_of(data, month), projection.models_of(basis, options.seed)
    known = data.series.iloc[: position + 1]
    path = plans.monthly_path(pd.period_range(known.index[-1] + 1, periods=options.horizon))
    start = projection.start_of(models, data, position)
    best = projection.start_of([basis.model], data, position) if basis.draws else start

    reformed, fiscal, levels = _fiscal_reform(models, start, plans.deficit)
    high = projection.thresholds_of(models)
    high_after = high if reformed is models else projection.thresholds_of(reformed)
    after = start._replace(params=stacked(reformed))
    low = np.asarray(steady_states(start.params.lam, levels, start.settings.theta)[0])
    runs = {
        policies.NO_CHANGE: (start, HOLD, high),
        policies.FISCAL: (after, fiscal, high_after),
        policies.COSMETIC: (start, HOLD._replace(cosmetic_reform=True), high),
        policies.CREDIBLE: (start, HOLD._replace(cosmetic_reform=True, reset_beliefs=True), high),
        policies.FISCAL_WITH_RESET: (after.expecting(low), fiscal, high_after),
    }
    if path is not None:
        runs[policies.OWN_PATH] = start, policies.own_policy(path, plans.path_units, start), None
    scenarios = {
        name: simulate_fan(standing, policy, known, options, thresholds)
        for name, (standing, policy, thresholds) in runs.items()
    }
    common = data, basis, position, options, actual, scenarios[policies.NO_CHANGE], '"No change"'
    fields = projection.projection_fields(*common)
    if data.was_high:
        fields["warnings"] += _deflation_warnings(scenarios)
    return Stabilization(
        **fields,
        **_limits(basis.model, best),  # type: ignore[arg-type]
        scenarios=scenarios,
        current_deficit=float(best.present_deficit()[0]),
        reform_deficit=float(_fiscal_reform([basis.model], best, plans.deficit)[2][0]),
        deficit_path=() if path is None else tuple(None if np.isnan(x) else float(x) for x in path),
        path_units=plans.path_units,
    )
