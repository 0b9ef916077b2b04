"""Check users' state counts, settings and parameter values, and make kernel inputs of them."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimation.errors import InputError, require_number, unknown_name
from estimation.labels import name_of
from estimation.runtime.jit import require_float64
from hmm_inflation.model import parameters
from hmm_inflation.model.inputs import LEARNING_RULES, Params, Settings
from hmm_inflation.model.steady_state import largest_deficit

MOST_STATES = 36
SETTING_NAMES = tuple(field.name for field in dataclasses.fields(Settings))
ParamValues = dict[str, float | list[float]]

_RANGES = {
    "lam": (0, 1, "()"),
    "gain": (0, 1, "()"),
    "deficit": (0, 1, "()"),
    "sigma_d": (1e-6, 1e6, "[]"),
    "sigma_pi": (1e-6, 1e3, "[]"),
    "stay_m": (0, 1, "[]"),
    "stay_v": (0, 1, "[]"),
}


@dataclasses.dataclass(frozen=True)
class Model:
    """A complete set of parameters and settings that has been checked."""

    params: ParamValues
    settings: Settings

    @property
    def arrays(self) -> Params:
        """The parameters as the kernels take them."""
        require_float64()
        arrays: dict[str, Any] = {n: np.asarray(v, dtype=float) for n, v in self.params.items()}
        return Params(**arrays)

    @property
    def states(self) -> tuple[int, int]:
        """The numbers of mean and volatility states."""
        return np.size(self.params["deficit"]), np.size(self.params["sigma_d"])


def describe(states: tuple[int, int], settings: Settings) -> str:
    """Name a specification in a few words."""
    reset = ", belief reset" if settings.reset_beliefs else ""
    return f"{states[0]}x{states[1]}, {settings.learning} gain{reset}"


def parse_states(states: object) -> tuple[int, int]:
    """Read ``"3x2"`` as three mean states and two volatility states."""
    text = "x".join(map(str, states)) if isinstance(states, tuple) else str(states)
    match = re.fullmatch(r"\s*(\d{1,6})\s*[xX×]\s*(\d{1,6})\s*", text)
    if not match or min(map(int, match.groups())) < 1:
        raise InputError(
            f"states must look like 3x2 (mean states x volatility states, each at least 1), "
            f"not '{text[:40]}'."
        )
    if int(match[1]) * int(match[2]) > MOST_STATES:
        raise InputError(f"{text} is too many states: their product may be {MOST_STATES} at most.")
    return int(match[1]), int(match[2])


def checked_settings(base: Settings | None = None, **changes: Any) -> Settings:
    """Apply the `changes` that are not None, and check the result."""
    given = {name: value for name, value in changes.items() if value is not None}
    settings = dataclasses.replace(base or Settings(), **given)
    if not isinstance(settings.learning, str) or settings.learning not in LEARNING_RULES:
        raise unknown_name("learning rule", settings.learning, LEARNING_RULES)
    if not isinstance(settings.reset_beliefs, bool | np.bool_):
        raise InputError(f"reset_beliefs must be true or false, not {settings.reset_beliefs!r}.")
    edge = require_number("edge", settings.edge, 0, 0.1, "[]")
    return Settings(
        learning=settings.learning,
        reset_beliefs=bool(settings.reset_beliefs),
        theta=require_number("theta", settings.theta, 0.5, 1, "[]"),
        delta=require_number("delta", settings.delta, 1e-30, 0.5, "[]"),
        edge=require_number("edge, unless it is 0,", edge, 1e-12, 0.1, "[]") if edge else 0.0,
    )


def as_list(value: Any) -> list[Any]:
    """Give a number, an array or a sequence as a list."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else [value]


def checked_elements(
    assignments: Mapping[str, Any], states: tuple[int, int], settings: Settings
) -> dict[str, dict[int, float]]:
    """Check values for whole parameters (``deficit``) or their elements (``deficit[0]``)."""
    sizes = parameters.sizes(states, settings.learning)
    elements: dict[str, dict[int, float]] = {}
    for label, value in assignments.items():
        match = re.fullmatch(r"(\w+)(?:\[(\d{1,6})\])?", str(label).replace(" ", ""))
        if not match or match[1] not in sizes:
            raise unknown_name("parameter", label, [*sizes, "theta", "delta", "edge"])
        name, size, values = match[1], sizes[match[1]] or 1, as_list(value)
        indices = list(range(size)) if match[2] is None else [int(match[2])]
        if name == "gain" and len(values) == 1:
            values *= len(indices)
        if indices[-1] >= size or len(values) != len(indices):
            raise InputError(
                f"{label} was given {len(values)} value(s), but a model that is "
                f"{describe(states, settings)} has {size} for {name}, counted from 0."
            )
        for index, number in zip(indices, values, strict=True):
            element = name if sizes[name] is None else f"{name}[{index}]"
            checked = require_number(element, number, *_RANGES[name])
            elements.setdefault(name, {})[index] = checked
    _check_together(elements, sizes, settings.theta)
    return elements


def _check_together(
    elements: dict[str, dict[int, float]], sizes: dict[str, int | None], theta: float
) -> None:
    for name in ("deficit", "sigma_d"):
        values = [value for _, value in sorted(elements.get(name, {}).items())]
        if values != sorted(values, reverse=True):
            raise InputError(f"{name} must be listed highest first, not as {values}.")
    for name in ("stay_m", "stay_v"):
        if sizes[name] == 1 and name in elements:
            elements[name] = {0: 1.0}  # A single state has nowhere to go.
    if "lam" in elements and "deficit" in elements:
        lam, deficit = elements["lam"][0], max(elements["deficit"].values())
        if deficit > largest_deficit(lam, theta) * (1 + 1e-9):
            raise InputError(
                f"deficit = {deficit:g} has no steady state: with lam = {lam:g} and theta = "
                f"{theta:g} it may be {largest_deficit(lam, theta):.6g} at most."
            )


def checked_model(values: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Model:
    """Check a full set of parameters, which may include settings, after applying `overrides`."""
    merged = {**values, **{k: v for k, v in (overrides or {}).items() if v is not None}}
    chosen = {name: merged.pop(name) for name in SETTING_NAMES if name in merged}
    for chain, levels in (("stay_m", "deficit"), ("stay_v", "sigma_d")):
        if levels in merged and len(as_list(merged[levels])) == 1:
            merged.setdefault(chain, 1.0)
    if missing := [name for name in Params._fields if name not in merged]:
        for name in merged:
            if name_of(str(name)) not in Params._fields:
                raise unknown_name("parameter", name, Params._fields)
        raise InputError(f"The parameters lack {', '.join(missing)}. Give a value for each.")
    if len(as_list(merged["gain"])) > 1:
        chosen.setdefault("learning", "by-state")
    settings = checked_settings(**chosen)
    states = parse_states((len(as_list(merged["deficit"])), len(as_list(merged["sigma_d"]))))
    elements = checked_elements(merged, states, settings)
    params: ParamValues = {
        name: elements[name][0] if size is None else [elements[name][i] for i in range(size)]
        for name, size in parameters.sizes(states, settings.learning).items()
    }
    return Model(params, settings)
