"""An inflation series that the model can use, and the reasons to refuse one."""

import dataclasses
import math

import numpy as np
import pandas as pd

from estimation import caller
from estimation.caller import option
from estimation.errors import InputError

MOST_MONTHS = 20_000
HIGH_ANNUAL_PERCENT = 40.0  # Bruno and Easterly's (1998) line for an inflation crisis
_FEWEST_MONTHS_TO_FIT = 24
_MONTHS_PER_PARAMETER = 3


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """Monthly percent changes in prices, without gaps, from the month of pi_0."""

    name: str
    first: str
    percent: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def gross(self) -> np.ndarray:
        """pi_0..pi_T."""
        return 1 + self.percent / 100

    @property
    def months(self) -> pd.PeriodIndex:
        """The month of each value."""
        return pd.period_range(self.first, periods=len(self.percent), freq="M", name="month")

    @property
    def series(self) -> pd.Series:
        """The values, indexed by month."""
        return pd.Series(self.percent, self.months, name=self.name)

    @property
    def title(self) -> str:
        """The name and the span."""
        return f"{self.name}, {self.first} to {self.months[-1]}"

    @property
    def peak_annual_percent(self) -> float:
        """The highest inflation over twelve months; that of a shorter series is annualised."""
        months = min(12, len(self.percent))
        logs = np.convolve(np.log(self.gross), np.full(months, 12 / months), "valid")
        return float(100 * np.expm1(logs.max()))

    @property
    def was_high(self) -> bool:
        """Whether inflation was ever high enough for printing money to be a likely cause."""
        return self.peak_annual_percent >= HIGH_ANNUAL_PERCENT

    def position(self, month: object, what: str) -> int:
        """Find a month given as YYYY-MM; `what` names the option in the refusal."""
        labels = list(self.months.astype(str))
        if str(month)[:7] not in labels:
            raise InputError(
                f"{what} must be a month (YYYY-MM) from {labels[0]} to {labels[-1]}, not '{month}'."
            )
        return labels.index(str(month)[:7])


def checked_observations(percent: pd.Series, delta: float) -> Observations:
    """Check a series of percent changes with a monthly `PeriodIndex`."""
    months = percent.index
    if not isinstance(months, pd.PeriodIndex) or months.freqstr != "M":
        raise InputError("The model needs monthly data, indexed by month.")
    if not 2 <= len(months) <= MOST_MONTHS:
        raise InputError(
            f"The series has {len(months):,} month(s); the model takes 2 to {MOST_MONTHS:,}."
        )
    if (breaks := np.flatnonzero(np.diff(months.asi8) != 1)).size:
        before, after = months[breaks[0]], months[breaks[0] + 1]
        raise InputError(f"The months must be consecutive, but {after} follows {before}.")
    values = percent.to_numpy(dtype=float, copy=True)
    if (missing := ~np.isfinite(values)).any():
        raise InputError(
            f"Inflation is missing in {months[missing][0]} ({missing.sum()} month(s) in all). "
            "Supply it, or choose a span without it "
            f"({option('start', flag='from')}, {option('end', flag='to')})."
        )
    if (vanished := values <= -100).any():
        raise InputError(
            f"Inflation in {months[vanished][0]} is {values[vanished][0]:g}%, and prices cannot "
            f"fall by 100% or more. Check that month, and the kind of the data ({option('kind')})."
        )
    gross = 1 + values / 100
    if gross.max() * delta >= 1:
        enough = 10.0 ** math.floor(math.log10(0.5 / gross.max()))
        advice = f"--set delta={enough:g}" if caller.in_terminal else f"delta={enough:g}"
        raise InputError(
            f"Gross inflation reaches {gross.max():.4g} in {months[gross.argmax()]}, but the model "
            f"bounds it by 1/delta = {1 / delta:g}. Lower delta: {advice}."
        )
    return Observations(
        name="Inflation" if percent.name is None else str(percent.name),
        first=str(months[0]),
        percent=values,
        notes=tuple(percent.attrs.get("notes", ())),
    )


def months_needed(parameters: int) -> int:
    """The fewest months, pi_0 included, that are accepted for estimating so many parameters."""
    return max(_FEWEST_MONTHS_TO_FIT, _MONTHS_PER_PARAMETER * parameters)


def require_estimable(gross: np.ndarray, parameters: int, model_name: str) -> None:
    """Refuse data that cannot determine this many parameters."""
    if len(gross) < months_needed(parameters):
        raise InputError(
            f"Too few months: {len(gross)}. The model ({model_name}) has {parameters} free "
            f"parameters and needs at least {months_needed(parameters)}. Use a longer series or "
            "fewer states."
        )
    if np.ptp(gross[1:]) < 1e-7:
        raise InputError(
            f"Inflation is constant at {100 * (gross[-1] - 1):.4g}% a month, so there is nothing "
            "to estimate. Check the column and the kind of the data."
        )
