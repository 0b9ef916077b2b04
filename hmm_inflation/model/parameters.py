"""The paper's parameters: their meanings, ranges and priors, and where the search starts."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimation.errors import require_number
from estimation.parameters import Parameter, Space
from hmm_inflation.model.inputs import Sample, Settings
from hmm_inflation.model.steady_state import largest_deficit

# The open ranges of the model, closed just inside their ends.
_SMALLEST_SHARE = 1e-4
_SMALLEST_DEFICIT = 1e-8


@dataclasses.dataclass(frozen=True)
class Floors:
    """Lower limits of the standard deviations; without them the likelihood is unbounded."""

    sigma_d: float = 0.05
    sigma_pi: float = 0.01

    def __post_init__(self) -> None:
        for name in ("sigma_d", "sigma_pi"):
            floor = require_number(f"floor_{name}", getattr(self, name), 1e-6, 5, "[]")
            object.__setattr__(self, name, floor)


def _deficit_ceiling(earlier: Mapping[str, Any], data: tuple[Sample, Settings]) -> Any:
    return largest_deficit(earlier["lam"], data[1].theta)


_ORDERED: dict[str, Any] = {"log_scale": True, "descending": True}
# Each prior covers the estimates for all five of the paper's countries.
PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter(
            "lam",
            _SMALLEST_SHARE,
            1 - _SMALLEST_SHARE,
            meaning="Response of money demand to expected inflation",
            prior="beta(2, 2)",
        ),
        Parameter(
            "gain",
            _SMALLEST_SHARE,
            1 - _SMALLEST_SHARE,
            meaning="Speed of learning",
            prior="beta(1, 3)",
        ),
        Parameter(
            "deficit",
            _SMALLEST_DEFICIT,
            1.0,
            meaning="Median monetised deficit",
            prior="lognormal(0.01, 1.5)",
            ceiling=_deficit_ceiling,
            **_ORDERED,
        ),
        Parameter(
            "sigma_d",
            Floors.sigma_d,
            1e3,
            meaning="Spread of the log deficit",
            prior="lognormal(0.5, 1.5)",
            **_ORDERED,
        ),
        Parameter(
            "sigma_pi",
            Floors.sigma_pi,
            10.0,
            meaning="Spread of log inflation in a cosmetic reform",
            prior="lognormal(0.1, 1)",
            log_scale=True,
        ),
        Parameter(
            "stay_m",
            0.0,
            1.0,
            meaning="Monthly chance that the deficit state lasts",
            prior="beta(10, 1)",
        ),
        Parameter(
            "stay_v",
            0.0,
            1.0,
            meaning="Monthly chance that the volatility state lasts",
            prior="beta(2, 1)",
        ),
    )
}


def sizes(states: tuple[int, int], learning: str) -> dict[str, int | None]:
    """Give the length of each parameter; None for a scalar."""
    means, volatilities = states
    gains = None if learning == "constant" else means
    lengths = (None, gains, means, volatilities, None, means, volatilities)
    return dict(zip(PARAMETERS, lengths, strict=True))


def parameter_space(
    states: tuple[int, int],
    settings: Settings,
    floors: Floors,
    fixed: Mapping[str, Mapping[int, float]],
) -> Space:
    """Describe the parameters of a model with these numbers of mean and volatility states."""
    means, volatilities = states
    # A fixed deficit must have a steady state, which limits lam.
    deficit = max([2 * _SMALLEST_DEFICIT, *fixed.get("deficit", {}).values()])
    largest_lam = min(1 - _SMALLEST_SHARE, (1 - deficit**0.5) ** 2 / settings.theta)
    lam = fixed.get("lam", {0: largest_lam})[0]
    least_deficit = min(_SMALLEST_DEFICIT, largest_deficit(lam, settings.theta) / 2)
    ranges: dict[str, dict[str, Any]] = {
        "lam": {"lower": min(_SMALLEST_SHARE, largest_lam), "upper": largest_lam},
        "deficit": {"lower": least_deficit},
        "sigma_d": {"lower": floors.sigma_d},
        "sigma_pi": {"lower": floors.sigma_pi},
    }
    parameters = [
        dataclasses.replace(PARAMETERS[name], shape=size, **ranges.get(name, {}))
        for name, size in sizes(states, settings.learning).items()
    ]
    held = {name: {0: 1.0} for name, n in (("stay_m", means), ("stay_v", volatilities)) if n == 1}
    held |= {name: dict(elements) for name, elements in fixed.items()}
    space = Space(tuple(dataclasses.replace(p, fixed=held.get(p.name, {})) for p in parameters))
    for p in space.parameters:
        if p.descending and len(p.fixed) < len(p.labels):
            for index, value in p.fixed.items():  # Its free neighbours need room beside it.
                require_number(
                    f"{p.labels[index]}, to be fixed alone,", value, p.lower, p.upper, "[]"
                )
    return space


def draw_start(
    rng: np.random.Generator, gross: np.ndarray, states: tuple[int, int], theta: float
) -> dict[str, Any]:
    """Draw one dispersed start, with deficits that would sustain rates seen in the data.

    Half of the starts are typical. The others also try the corners that hold narrow maxima.
    """
    means, volatilities = states
    bold = rng.random() < 0.5

    def corner(chance: float = 0.4) -> bool:
        return bold and rng.random() < chance

    def log_uniform(lower: float, upper: float, size: int | None = None) -> Any:
        return np.exp(rng.uniform(np.log(lower), np.log(upper), size))

    lam, gain = rng.uniform(0.05, 0.97), log_uniform(0.005, 0.6)
    if corner():  # Money demand is about to vanish, and learning slow enough to keep it.
        lam = 1 - log_uniform(0.005, 0.1)
        gain = (1 - lam) * log_uniform(0.1, 1)
    # One rate from each band of the distribution, highest first.
    ranks = (np.arange(means)[::-1] + rng.uniform(0.1, 0.9, means)) / means
    rates = np.sort(gross)[(ranks * len(gross)).astype(int)]
    rates = np.clip(rates, theta + 1e-3, np.sqrt(theta / lam))
    deficit = np.abs((1 - lam * rates) * (1 - theta / rates)) * 0.9
    sigma_d = np.append(log_uniform(0.5, 8), log_uniform(0.1, 1, volatilities - 1))
    stay_m = 1 - log_uniform(0.005, 0.2, means)
    stay_v = 1 - log_uniform(0.02, 0.6, volatilities)
    if corner():  # The lowest deficit is a passing month of falling prices.
        deficit[-1] *= log_uniform(0.01, 0.3)
        stay_m[-1] = rng.uniform(0, 0.5)
    if corner():  # The calmest state fits a few months almost exactly.
        sigma_d[-1], stay_v[-1] = log_uniform(0.05, 0.15), rng.uniform(0, 0.7)
    if corner():
        sigma_d[0] = log_uniform(0.3, 1.5)
    for stay in (stay_m, stay_v):
        if corner(0.2):  # The highest state is a spike.
            stay[0] = rng.uniform(0, 0.7)
    peak = np.log(gross.max())  # A reform must be able to explain it without underflow.
    return {
        "lam": lam,
        "gain": gain * log_uniform(0.6, 1.6, means),
        "deficit": deficit,
        "sigma_d": np.sort(sigma_d)[::-1],
        "sigma_pi": log_uniform(max(0.03, peak / 25), max(0.6, peak / 2)),
        "stay_m": stay_m,
        "stay_v": stay_v,
    }
