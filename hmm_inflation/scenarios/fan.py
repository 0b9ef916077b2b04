"""Summarise simulated paths: percentiles of inflation, and the chances of trouble."""

import dataclasses

import numpy as np
import pandas as pd

from estimation.errors import require_count, require_number, unknown_name
from hmm_inflation.history.prediction import QUANTILES
from hmm_inflation.model.dynamics import Policy
from hmm_inflation.scenarios.simulator import Start
from hmm_inflation.tables import PERCENTILES, Percentiles

LONGEST_HORIZON = 600
MOST_SIMULATED_MONTHS = 10_000_000
EVENTS = [
    "escape_probability",
    "belief_escape_probability",
    "reform_probability",
    "above_probability",
]
UNITS = {
    "monthly": "% a month",
    "cumulative": "% since the origin",
    "twelve_month": "% over twelve months",
    "december": "% December on December",
}
_CALMER = 0.8  # of the worst log inflation so far
_ENOUGH_TO_JUDGE = 0.25  # of the paths
_TINY = 1e-300


@dataclasses.dataclass(frozen=True, kw_only=True)
class FanOptions:
    """How far and how many paths to simulate; `above` is in percent a month."""

    horizon: int = 24
    above: float = 50.0
    draws: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        require_count("horizon", self.horizon, 1, LONGEST_HORIZON)
        require_count(
            "draws", self.draws, 100, min(1_000_000, MOST_SIMULATED_MONTHS // self.horizon)
        )
        require_count("seed", self.seed, 0, 2**63 - 1)
        require_number("above", self.above, -100)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Fan:
    """Simulated inflation, month by month. Each probability is of "by that month".

    Attributes
    ----------
    percentiles : dict of ndarray
        Of inflation, in percent a month.
    cumulative, twelve_month : dict of ndarray
        Percentiles of the rise in prices since the origin, and over the twelve months to each
        month, in percent. The latter counts known months, and is NaN if they are too few.
    december_on_december : dict
        The percentiles of `twelve_month` in each December, by year.
    escape_probability : ndarray
        Of an escape-provoking event (definition IV.5).
    belief_escape_probability : ndarray
        Of beliefs above the high equilibrium (definition IV.1). Under the drift model, and
        on a user's path for the deficit, both take the high steady state as that equilibrium.
    reform_probability : ndarray
        Of a cosmetic reform, besides any that the scenario imposes.
    above_probability : ndarray
        Of a month with inflation above the chosen level.
    calms_only_by_reform : bool
        Whether the median falls only because the model forces a reform on most paths.
    """

    percentiles: dict[str, np.ndarray]
    escape_probability: np.ndarray
    belief_escape_probability: np.ndarray
    reform_probability: np.ndarray
    above_probability: np.ndarray
    cumulative: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    twelve_month: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    december_on_december: dict[str, dict[str, float | None]] = dataclasses.field(
        default_factory=dict
    )
    calms_only_by_reform: bool = False


def percentile_table(fan: Fan, months: tuple[str, ...], measure: str) -> pd.DataFrame:
    """Tabulate one of the `UNITS`. A fan saved by the first release has the monthly alone."""
    if measure not in UNITS:
        raise unknown_name("measure", measure, UNITS)
    if measure == "december":
        by_year = {int(year): row for year, row in fan.december_on_december.items()}
        table = pd.DataFrame.from_dict(by_year, orient="index", dtype=float).rename_axis("year")
    else:
        bands = fan.percentiles if measure == "monthly" else getattr(fan, measure)
        table = pd.DataFrame(bands, pd.PeriodIndex(months if bands else (), freq="M", name="month"))
    return table.reindex(columns=pd.Index(PERCENTILES, name=UNITS[measure]))


def fan_table(fan: Fan, months: tuple[str, ...]) -> pd.DataFrame:
    """Tabulate the monthly percentiles and the probabilities."""
    table = percentile_table(fan, months, "monthly").rename_axis(columns=None)
    return table.assign(**{name: getattr(fan, name) for name in EVENTS})


def rises(logs: np.ndarray, known: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Cumulate log inflation along the last axis: since the origin, and over twelve months.

    `known` is percent a month up to the origin.
    """
    since = logs.cumsum(axis=-1)
    past = np.log1p(known.to_numpy()[::-1][:11] / 100).cumsum()
    # What a twelve-month rate takes from before the origin: 11 months at first, then fewer.
    carried = np.append(np.pad(past, (0, 11 - len(past)), constant_values=np.nan)[::-1], 0)
    yearly = since.copy()
    yearly[..., :12] += carried[: since.shape[-1]]
    yearly[..., 12:] -= since[..., :-12]
    return since, yearly


def _percentiles(logs: np.ndarray) -> Percentiles:
    with np.errstate(over="ignore"):
        percent = 100 * np.expm1(np.quantile(logs, QUANTILES, axis=0))
    return dict(zip(PERCENTILES, percent, strict=True))


def _calms_only_by_reform(logs: np.ndarray, forced: np.ndarray, at_origin: float) -> bool:
    """Whether most paths end calmer, most of those after a forced reform, and few without one."""
    worst = max(at_origin, np.median(logs, axis=0).max())
    calm = (logs[:, -1] < _CALMER * worst) & (worst > 0)
    if calm.mean() <= 0.5 or forced[calm].mean() <= 0.5:
        return False
    return bool((~forced).mean() < _ENOUGH_TO_JUDGE or calm[~forced].mean() <= 0.5)


def simulate_fan(
    start: Start,
    policy: Policy,
    known: pd.Series,
    options: FanOptions,
    thresholds: np.ndarray | None = None,
) -> Fan:
    """Simulate the months after `known`. With the same seed, policies face the same shocks.

    `thresholds` is the high equilibrium of each set of parameters and mean state. Without
    it, the high steady state stands in.
    """
    rng, horizon = np.random.default_rng(options.seed), options.horizon
    imposed = policy.cosmetic_reform & (np.arange(horizon) == 0)
    batches, forced, counts = [], [], np.zeros((len(EVENTS), horizon))
    for paths in start.simulate(policy, horizon, options.draws, rng):
        high = paths.high_steady_state
        if thresholds is not None:
            high = thresholds[np.arange(len(high))[:, None] % len(thresholds), paths.state]
        events = [
            ~paths.reform & (paths.gross >= high),
            (paths.belief > high) & ~imposed,
            paths.reform & ~imposed,
            100 * (paths.gross - 1) > options.above,
        ]
        counts += np.logical_or.accumulate(events, axis=2).sum(axis=1)
        batches.append(paths.gross)
        forced.append(events[2].any(axis=1))
    gross = np.concatenate(batches)
    logs = np.log(np.maximum(gross, _TINY))
    cumulative, twelve_month = map(_percentiles, rises(logs, known))
    decembers = {
        str(month.year): {name: float(band[step]) for name, band in twelve_month.items()}
        for step, month in enumerate(pd.period_range(known.index[-1] + 1, periods=horizon))
        if month.month == 12 and np.isfinite(twelve_month["50%"][step])
    }
    monthly = 100 * (np.quantile(gross, QUANTILES, axis=0) - 1)
    at_origin = float(np.log1p(known.iloc[-1] / 100))
    return Fan(
        percentiles=dict(zip(PERCENTILES, monthly, strict=True)),
        **dict(zip(EVENTS, counts / options.draws, strict=True)),
        cumulative=cumulative,
        twelve_month=twelve_month,
        december_on_december=decembers,  # type: ignore[arg-type]
        calms_only_by_reform=_calms_only_by_reform(logs, np.concatenate(forced), at_origin),
    )
