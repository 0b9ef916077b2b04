"""What a forecast and a stabilisation share: the origin, what really happened, the warnings."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.results.records import Provenance
from hmm_inflation.equilibria import escape_thresholds, fixed_m_equilibria
from hmm_inflation.history.diagnostics import low_inflation_warning
from hmm_inflation.history.filtering import EitherModelResult
from hmm_inflation.model.checks import Model
from hmm_inflation.model.drift_parameters import DriftModel
from hmm_inflation.observations import Observations
from hmm_inflation.scenarios.basis import AnyModel, Basis
from hmm_inflation.scenarios.fan import UNITS, Fan, FanOptions, rises
from hmm_inflation.scenarios.simulator import Start
from hmm_inflation.words import chance

_RISK_WORTH_A_WARNING = 0.05
_FORCED_WORTH_A_WORD = 0.1


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Projection(EitherModelResult):
    """Simulated `months` after the month `origin`.

    Attributes
    ----------
    parameter_draws : int
        How many draws of a posterior the paths are spread over. If it is zero, `params` were
        taken as known; otherwise they are those that fit best.
    actual : tuple of float
        What really happened in the first of `months`, as far as it is known: percent a month.
    """

    data: Observations
    origin: str
    months: tuple[str, ...]
    above: float
    draws: int
    parameter_draws: int = 0
    actual: tuple[float, ...] = ()

    @property
    def outcome(self) -> pd.DataFrame:
        """What really happened after the origin, as far as it is known; in percent."""
        logs = np.log1p(np.array(self.actual) / 100)
        longer = 100 * np.expm1(rises(logs, self.data.series.loc[: self.origin]))
        months = pd.PeriodIndex(self.months[: len(logs)], freq="M", name="month")
        columns = dict(zip(UNITS.values(), [self.actual, *longer], strict=False))
        return pd.DataFrame(columns, months, dtype=float)

    @property
    def _uncertainty(self) -> str:
        return "averaged over the posterior" if self.parameter_draws else "parameters as known"


def origin_of(data: Observations, month: str | None) -> int:
    """Find the last month that a scenario may know."""
    position = len(data.percent) - 1 if month is None else data.position(month, "month")
    if position == 0:
        raise InputError(f"The model conditions on {data.first}. Choose a later month.")
    return position


def models_of(basis: Basis, seed: int) -> list[AnyModel]:
    """The sets of parameters, shuffled so that even a few paths span all the chains."""
    order = np.random.default_rng(seed).permutation(len(basis.draws))
    return [basis.draws[i] for i in order] or [basis.model]


def start_of(models: Sequence[AnyModel], data: Observations, position: int) -> Start:
    """Filter the data to the origin, and refuse parameters that cannot account for them."""
    start = Start.after(models, data, position)
    if not np.isfinite(start.outlooks.states).all():
        raise InputError(
            f"These parameters cannot account for the months to {data.months[position]}. "
            "Check the parameters and delta."
        )
    return start


def thresholds_of(models: Sequence[AnyModel]) -> np.ndarray | None:
    """The high equilibrium of each of the paper's models and mean states."""
    papers = [model for model in models if isinstance(model, Model)]
    found = map(escape_thresholds, papers, fixed_m_equilibria(papers))
    return np.array(list(found)) if papers else None


def _what_happened(
    data: Observations, months: pd.PeriodIndex, actual: pd.Series | None
) -> tuple[float, ...]:
    """Take `months` from the data, then from `actual`, up to the first that is missing."""
    values = data.series.reindex(months)
    if actual is not None:
        try:
            dated = pd.PeriodIndex(actual.index, freq="M")
            given = pd.Series(actual.to_numpy(dtype=float), dated).reindex(months)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                "actual must be a pandas Series of percent a month, with one value for each "
                "month, such as lastro.read gives."
            ) from None
        if (given <= -100).any() or np.isinf(given).any():
            raise InputError("actual is in percent a month, so it must be finite and above -100.")
        values = values.fillna(given)
    return tuple(values[values.notna().cummin()].tolist())


def forced_reform_sentence(fan: Fan, subject: str) -> str | None:
    """Say how far reforms that the model forces, and nobody chose, hold inflation down."""
    forced = chance(fan.reform_probability[-1])
    if fan.calms_only_by_reform:
        return (
            f"{subject} calms down only because the model forces a reform: on {forced} of the "
            "paths money can no longer finance the deficit, and prices are reset by assumption. "
            "Read that as a collapse, not as a recovery."
        )
    if fan.reform_probability[-1] >= _FORCED_WORTH_A_WORD:
        return (
            f"{subject} assumes that prices are reset whenever money can no longer finance the "
            f"deficit. The model forces such a reform on {forced} of the paths."
        )
    return None


def _known_parameters_warning(basis: Basis, risk: str) -> str:
    sample = basis.estimated_on
    source = "given" if sample is None else f"estimated from {len(sample.percent):,} months"
    return (
        f"{risk} takes the parameters, {source}, as exact. Averaged over the posterior it can be "
        "several times smaller or larger, so do not quote it: forecast from the fit's posterior."
    )


def projection_fields(
    data: Observations,
    basis: Basis,
    position: int,
    options: FanOptions,
    actual: pd.Series | None,
    baseline: Fan,
    subject: str,
) -> dict[str, Any]:
    """Give the fields of `Projection`. The warnings are about `baseline`, called `subject`."""
    origin = data.months[position]
    months = pd.period_range(origin + 1, periods=options.horizon)
    warnings = [*basis.warnings, *data.notes, low_inflation_warning(data)]
    if (sample := basis.estimated_on) is not None and sample.months[-1] > origin:
        warnings.append(
            f"The parameters were estimated on data to {sample.months[-1]}, so they know what "
            f"happened after {origin}. For a forecast out of sample, fit the data to that month."
        )
    if not basis.draws and (risk := baseline.above_probability[-1]) >= _RISK_WORTH_A_WARNING:
        event = f"The {chance(risk)} chance of a month above {options.above:g}%"
        warnings.append(_known_parameters_warning(basis, event))
    if data.was_high:
        warnings.append(forced_reform_sentence(baseline, subject))
    return {
        "params": basis.model.params,
        "settings": basis.model.settings,
        "model_name": "drift" if isinstance(basis.model, DriftModel) else "paper",
        "parameter_draws": len(basis.draws),
        "data": data,
        "origin": str(origin),
        "months": tuple(months.astype(str)),
        "above": float(options.above),
        "draws": int(options.draws),
        "actual": _what_happened(data, months, actual),
        "warnings": tuple(dict.fromkeys(filter(None, warnings))),
        "provenance": Provenance.of(data.series, int(options.seed)),
    }
