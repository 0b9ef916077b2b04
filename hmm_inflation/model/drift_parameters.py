"""The drifting-deficit model's parameters: their meanings, ranges and priors.

Each prior is normal on the scale that its parameter calls for. With z the standardised
values on those scales, a fit maximises ``loglik - sum(z^2) / 2``.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from estimation.errors import InputError, require_number, unknown_name
from estimation.labels import by_element, name_of
from estimation.parameters import Parameter, Space
from estimation.runtime.jit import require_float64
from hmm_inflation.model.checks import SETTING_NAMES, ParamValues, as_list, checked_settings
from hmm_inflation.model.drift import RUNGS, DriftParams
from hmm_inflation.model.inputs import Settings

NAME = "drifting deficit"
SETTINGS = ("theta", "delta")

_ALMOST_ONE = 1 - 1e-4
_LARGEST_SEASON = 0.06  # fifteen of its prior's standard deviations
_ZERO_SUM = 1e-4  # Rounded effects are accepted.
_TINY = 1e-300


def _scale(name: str, lower: float, upper: float, meaning: str, **more: Any) -> Parameter:
    return Parameter(name, lower, upper, meaning=meaning, log_scale=True, **more)


SPACE = Space(
    (
        Parameter("lam", 1e-4, _ALMOST_ONE, meaning="Response of money demand to beliefs"),
        _scale("gain", 1e-4, _ALMOST_ONE, "Speed of learning"),
        _scale("drift", 1e-4, 10.0, "Scale of a month's change in the log deficit"),
        _scale("jump", 1e-7, 0.9, "Monthly chance of a fiscal reform"),
        _scale("sigma_d", 1e-3, 100.0, "Scale of deficit shocks", shape=2, descending=True),
        Parameter("stay_v", 1e-4, _ALMOST_ONE, 2, meaning="Monthly chance that volatility lasts"),
        _scale("noise", 1e-6, 10.0, "Size of price shocks that are not deficits"),
        _scale("sigma_pi", 1e-3, 10.0, "Scale of log inflation in a cosmetic reform"),
        Parameter(
            "season",
            -_LARGEST_SEASON,
            _LARGEST_SEASON,
            12,
            meaning="Effect of the calendar month on log inflation",
            zero_sum=True,
        ),
    )
)
# The scale, mean and standard deviation. sigma_d[0] is measured from sigma_d[1].
_NORMAL = {
    "lam": ("logit", 0.85, 0.8),
    "gain": ("logit", -2.3, 0.5),
    "drift": ("log", -3.0, 1.0),
    "jump": ("logit", -5.0, 1.0),
    "sigma_d": ("log", -1.5, 1.0),
    "stay_v": ("logit", 2.5, 1.0),
    "noise": ("log", -5.0, 1.0),
    "sigma_pi": ("log", -2.6, 0.6),
    "season": ("", 0.0, 0.004),
}
_SCALES, _MEANS, _SDS = map(
    np.array, zip(*(_NORMAL[name_of(n)] for n in SPACE.labels), strict=True)
)
_HIGHER = SPACE.labels.index("sigma_d[0]")


def prior_texts() -> dict[str, str]:
    """Describe the prior of each element."""
    rows = zip(SPACE.labels, _SCALES, _MEANS, _SDS, strict=True)
    texts = {name: f"{scale} normal({mean:g}, {sd:g})".strip() for name, scale, mean, sd in rows}
    return texts | {"sigma_d[0]": f"excess: {texts['sigma_d[0]']}"}


class PriorWeights(NamedTuple):
    """Which elements keep their prior, and how many times wider than usual it is."""

    in_force: Array | np.ndarray = np.ones(len(_MEANS))
    width: Array | float = 1.0

    def without(self, labels: Any) -> "PriorWeights":
        """Drop the priors of these elements, or of these whole parameters."""
        dropped = [label in labels or name_of(label) in labels for label in SPACE.labels]
        return self._replace(in_force=np.where(dropped, 0.0, self.in_force))


def prior_terms(params: Mapping[str, Any], weights: PriorWeights, xp: Any = jnp) -> tuple[Any, Any]:
    """Give ``-sum(z^2) / 2``, and the log Jacobian that makes it a density of the parameters."""
    values = SPACE.flatten(params, xp)
    values = values - (np.arange(len(_MEANS)) == _HIGHER) * params["sigma_d"][1]
    log = xp.log(xp.where(_SCALES != "", xp.maximum(values, _TINY), 1.0))
    log_rest = xp.log(xp.where(_SCALES == "logit", xp.maximum(1 - values, _TINY), 1.0))
    z = (xp.where(_SCALES == "", values, log - log_rest) - _MEANS) / (_SDS * weights.width)
    return -(weights.in_force * z * z).sum() / 2, -(weights.in_force * (log + log_rest)).sum()


def from_standardised(z: np.ndarray) -> dict[str, Any]:
    """Give the parameters at standardised values `z`, one for each element."""
    u = _MEANS + _SDS * z
    values = np.select([_SCALES == "log", _SCALES == "logit"], [np.exp(u), 1 / (1 + np.exp(-u))], u)
    values[_HIGHER] += values[_HIGHER + 1]
    values[-12:] -= values[-12:].mean()
    return SPACE.nest(values.tolist())


@dataclasses.dataclass(frozen=True)
class DriftModel:
    """A complete set of parameters and settings that has been checked."""

    params: ParamValues
    settings: Settings

    @property
    def states(self) -> tuple[int, int]:
        """The numbers of rungs and of volatility states."""
        return RUNGS, 2

    @property
    def arrays(self) -> DriftParams:
        """The parameters as the kernels take them."""
        require_float64()
        arrays: dict[str, Any] = {n: np.asarray(v, dtype=float) for n, v in self.params.items()}
        return DriftParams(**arrays)


def drift_settings(**chosen: Any) -> Settings:
    """Check theta and delta, and refuse the settings that only the paper's model has."""
    settings, usual = checked_settings(**chosen), Settings()
    for name in SETTING_NAMES:
        if name not in SETTINGS and getattr(settings, name) != getattr(usual, name):
            raise InputError(f"{name} belongs to the paper's model, not the drift model. Drop it.")
    if settings.theta == 1:
        raise InputError("The drift model needs theta under 1: its deficits scale with 1 - theta.")
    return settings


def drift_elements(assignments: Mapping[str, Any]) -> dict[str, float]:
    """Check values for whole parameters or their elements, and give them by label."""
    found: dict[str, float] = {}
    for key, value in assignments.items():
        key, values = str(key).replace(" ", ""), as_list(value)
        labels = [label for label in SPACE.labels if key in (label, name_of(label))]
        if not labels:
            raise unknown_name("parameter of the drift model", key, [*_NORMAL, *SETTINGS])
        if key == "season" and values == [0]:
            values *= 12
        if len(values) != len(labels):
            raise InputError(f"{key} was given {len(values)} value(s), but takes {len(labels)}.")
        limits = {"logit": (0, 1, "()"), "log": (1e-8, 1e3, "[]"), "": (-1, 1, "[]")}
        lower, upper, ends = limits[_NORMAL[name_of(key)][0]]
        ends = "[]" if name_of(key) in ("jump", "stay_v") else ends
        for label, number in zip(labels, values, strict=True):
            found[label] = require_number(label, number, lower, upper, ends)
    if found.get("sigma_d[0]", np.inf) <= found.get("sigma_d[1]", 0):
        raise InputError("sigma_d must be two different values, listed highest first.")
    seasons = [value for label, value in found.items() if name_of(label) == "season"]
    if len(seasons) == 12 and abs(sum(seasons)) > _ZERO_SUM:
        raise InputError(f"The twelve values of season must sum to zero, not {sum(seasons):.3g}.")
    return found


def is_drift(values: Mapping[str, Any]) -> bool:
    """Whether these parameters are the drift model's rather than the paper's."""
    return "deficit" not in values and any(name in values for name in ("drift", "jump", "noise"))


def checked_drift_model(
    values: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> DriftModel:
    """Check a full set of parameters, which may include settings, after applying `overrides`."""
    merged = {**values, **{k: v for k, v in (overrides or {}).items() if v is not None}}
    settings = drift_settings(**{n: merged.pop(n) for n in SETTING_NAMES if n in merged})
    elements = by_element({"season": [0.0] * 12}) | drift_elements(merged)
    if missing := dict.fromkeys(name_of(n) for n in SPACE.labels if n not in elements):
        raise InputError(f"The parameters lack {', '.join(missing)}. Give a value for each.")
    drift_elements(elements)  # A season that was given alone must also sum to zero.
    return DriftModel(SPACE.nest([elements[label] for label in SPACE.labels]), settings)
