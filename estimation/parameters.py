"""A model's parameters, each declared once, and the coordinates in which a search moves them.

A coordinate x puts its parameter at the share sin(x)^2 of the way between its limits.
Unlike a logistic map, this reaches the limits, so an optimum on a bound is an ordinary
stationary point that a search converges to.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import estimation.runtime.jit  # noqa: F401
from estimation import labels

# A function of the earlier parameters and the problem's data, for floats and arrays alike.
Ceiling = Callable[[Mapping[str, Any], Any], Any]
# Gives the values at some positions among the free elements, from their limits.
Place = Callable[["Parameter", Any, Any, Any], Any]

START_MARGIN = 1e-3  # a start exactly on a bound could never leave it

_REACH = 1e9  # in units; this far stands for infinity
_LONG_VECTOR = 4  # XLA fuses shorter ones best element by element


@functools.partial(
    jax.tree_util.register_dataclass,
    data_fields=["lower", "upper", "fixed", "unit", "origin"],
    meta_fields=["name", "shape", "log_scale", "descending", "zero_sum", "ceiling"],
    drop_fields=["meaning", "start", "prior"],
)
@dataclasses.dataclass(frozen=True)
class Parameter:
    """One named scalar or array.

    Attributes
    ----------
    lower, upper : float
        Its range. Either end may be infinite.
    shape : int or tuple, optional
        By default, a scalar.
    meaning : str
        What reports call it.
    start : value or callable, optional
        A value around which to start, or ``start(rng, shape)``, which draws one.
    prior : str
        Such as ``"beta(2, 2)"``; see `estimation.bayes.priors`.
    log_scale : bool
        Search over its logarithm. Both limits must then be positive.
    unit, origin : float, optional
        Search on a scale that is linear within `unit` of `origin` (by default, of `lower`)
        and logarithmic beyond, so that a variance reaches zero without crossing a plateau.
    descending : bool
        Keep the elements in order, highest first.
    zero_sum : bool
        Make the last element whatever brings the sum to zero.
    ceiling : callable, optional
        An upper limit that depends on earlier parameters; it takes the place of `upper`.
    fixed : mapping of int to float
        Elements that are not estimated, counted row by row; a scalar is element 0.
    """

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    shape: Any = ()
    _: dataclasses.KW_ONLY
    meaning: str = ""
    start: Any = None
    prior: str = "flat"
    log_scale: bool = False
    unit: float | None = None
    origin: float | None = None
    descending: bool = False
    zero_sum: bool = False
    ceiling: Ceiling | None = None
    fixed: dict[int, float] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.shape, tuple):
            vars(self)["shape"] = () if self.shape is None else (self.shape,)
        # JAX also builds these around tracers.
        if any(isinstance(end, float) and math.isinf(end) for end in (self.lower, self.upper)):
            vars(self).update(self._closed_range())

    def _closed_range(self) -> dict[str, Any]:
        ends = [end for end in (self.lower, self.upper) if math.isfinite(end)]
        anchor = ends[0] if ends else 0.0
        known = self.start is not None and not callable(self.start)
        size = float(np.abs(np.subtract(self.start, anchor)).max()) if known else 0.0
        # Beside a limit, powers of ten matter more than differences.
        unit = self.unit or (size or 1.0) * (0.01 if ends else 1.0)
        reach = _REACH * max(unit, 1.0)
        return {
            "lower": max(self.lower, anchor - reach),
            "upper": min(self.upper, anchor + reach),
            "unit": unit,
            "origin": anchor,
        }

    @property
    def labels(self) -> list[str]:
        """A name for each element, such as ``deficit[0]``."""
        return labels.element_labels(self.name, self.shape)

    @property
    def free(self) -> list[int]:
        """The elements that have a coordinate."""
        return [i for i in range(math.prod(self.shape) - self.zero_sum) if i not in self.fixed]

    def is_out_of_reach(self, value: float) -> bool:
        """Whether `value` is about where an infinite range was cut off."""
        return (
            self.origin is not None
            and abs(value - self.origin) > _REACH * max(self.unit or 1, 1) / 2
        )

    def warp(self, value: Any, xp: Any = np) -> Any:
        """Put a value on the scale along which shares are measured."""
        if self.unit is None:
            return xp.log(value) if self.log_scale else value
        if self.origin is None:
            return xp.log1p((value - self.lower) / self.unit)
        return xp.arcsinh((value - self.origin) / self.unit)

    def between(self, lower: Any, upper: Any, share: Any, rest: Any, xp: Any) -> tuple[Any, Any]:
        """Give the value `share` of the way up, and its slope in that; `rest` is 1 - share."""
        if self.log_scale:
            # Measured from the top, so that a share of one gives exactly the upper limit.
            width = -xp.log(lower / upper)
            value = upper * xp.exp(-rest * width)
            return value, value * width
        low, high = self.warp(lower, xp), self.warp(upper, xp)
        u, width = high * share + low * rest, high - low
        if self.unit is None:
            return u, width
        if self.origin is None:
            return self.lower + self.unit * xp.expm1(u), width * self.unit * xp.exp(u)
        return self.origin + self.unit * xp.sinh(u), width * self.unit * xp.cosh(u)

    def share_of(self, value: float, lower: float, upper: float, margin: float) -> float:
        """Invert `between`, keeping the share `margin` inside the limits."""
        xp = math if self.origin is None else np
        low, at, high = (self.warp(v, xp) for v in (lower, min(max(value, lower), upper), upper))
        share = (at - low) / (high - low) if high > low else 0.5
        return float(min(max(share, margin), 1 - margin))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a dispersed start."""
        if callable(self.start):
            values = self.start(rng, self.shape)
        elif self.origin is not None and self.unit:
            centre, spread = self.origin + np.zeros(self.shape), 1.0
            if self.start is not None:
                centre = centre + np.subtract(self.start, self.origin)
            elif self.origin in (self.lower, self.upper):
                centre, spread = centre + 30 * self.unit * (-1) ** (self.origin == self.upper), 2.0
            values = self.origin + self.unit * np.sinh(rng.normal(self.warp(centre), spread))
        else:
            share = rng.uniform(0.05, 0.95, self.shape)
            values = self.between(self.lower, self.upper, share, 1 - share, np)[0]
            if self.start is not None:
                values = self.start + (values - self.start) * rng.random() ** 2
        return np.sort(values)[::-1] if self.descending else np.asarray(values)


class Space(NamedTuple):
    """All of a model's parameters. A pytree: changing a limit compiles nothing anew."""

    parameters: tuple[Parameter, ...]

    @property
    def labels(self) -> list[str]:
        """A name for each element of each parameter, in order."""
        return [label for parameter in self.parameters for label in parameter.labels]

    @property
    def shapes(self) -> Any:
        """Names and shapes, as `estimation.labels` takes them."""
        return tuple((parameter.name, parameter.shape) for parameter in self.parameters)

    @property
    def is_free(self) -> np.ndarray:
        """For each of `labels`, whether it has a coordinate."""
        flags = [np.isin(range(len(p.labels)), p.free) for p in self.parameters]
        return np.concatenate([np.zeros(0, bool), *flags])

    @property
    def varies(self) -> np.ndarray:
        """For each of `labels`, whether it is free, or follows from elements that are."""
        return np.array(
            [
                bool(p.free) and i not in p.fixed
                for p in self.parameters
                for i in range(len(p.labels))
            ]
        )

    def holding(self, values: Mapping[str, float]) -> "Space":
        """Fix the elements that have these labels."""

        def held(p: Parameter) -> dict[int, float]:
            return {i: values[label] for i, label in enumerate(p.labels) if label in values}

        return Space(
            tuple(dataclasses.replace(p, fixed=p.fixed | held(p)) for p in self.parameters)
        )

    def draw(self, rng: np.random.Generator) -> dict[str, Any]:
        """Draw a dispersed start of every parameter that is estimated."""
        return {
            parameter.name: parameter.draw(rng) for parameter in self.parameters if parameter.free
        }

    def constrain(self, x: Array | np.ndarray, data: Any) -> dict[str, Any]:
        """Give the parameters at coordinates `x`, which has one entry for each free element.

        NumPy coordinates are mapped with NumPy, which needs no compiling.
        """
        xp: Any = np if isinstance(x, np.ndarray) else jnp
        shares = xp.sin(x) ** 2

        def place(parameter: Parameter, at: Any, lower: Any, upper: Any) -> Any:
            return parameter.between(lower, upper, shares[at], 1 - shares[at], xp)[0]

        return self.walk(place, data, xp)

    def plain(self, x: np.ndarray, data: Any) -> dict[str, Any]:
        """Give the parameters at coordinates `x` as floats and lists."""
        return {name: value.tolist() for name, value in self.constrain(x, data).items()}

    def shares(
        self, values: Mapping[str, Any], data: Any, margin: float, limits: Any = None
    ) -> np.ndarray:
        """Say how far up its range each free element is. `limits` may narrow the ranges."""
        wanted = [np.ravel(values[p.name])[i] for p in self.parameters for i in p.free]
        found = np.zeros(len(wanted))

        def place(parameter: Parameter, at: int, lower: Any, upper: Any) -> Any:
            if limits is not None:
                lower, upper = max(lower, limits.lower[at]), min(upper, limits.upper[at])
            found[at] = share = parameter.share_of(wanted[at], lower, upper, margin)
            return parameter.between(lower, upper, share, 1 - share, np)[0]

        self.walk(place, data, np)
        return found

    def unconstrain(self, values: Mapping[str, Any], data: Any, margin: float = 0.0) -> np.ndarray:
        """Invert `constrain`, first moving values the share `margin` inside their limits."""
        return np.arcsin(np.sqrt(self.shares(values, data, margin)))

    def flatten(self, values: Mapping[str, Any], xp: Any = jnp) -> Any:
        """Put the parameters in one vector, in the order of `labels`."""
        return labels.flatten(values, self.shapes, xp)

    def nest(self, flat: list[Any]) -> dict[str, Any]:
        """Invert `flatten` for a list of anything: scalars stay scalars, arrays become lists."""
        return labels.nest(flat, self.shapes)

    def walk(self, place: Place, data: Any, xp: Any) -> dict[str, Any]:
        """Fill in the parameters in order, asking `place` for the elements that are free.

        When tracing, a long array is placed whole, by a slice of positions.
        """
        values: dict[str, Any] = {}
        first = 0
        for p in self.parameters:
            top, count = p.ceiling(values, data) if p.ceiling else p.upper, len(p.free)
            if xp is not np and count > _LONG_VECTOR and not (p.fixed or p.descending):
                flat = place(p, slice(first, first + count), p.lower, top)
            else:
                flat = xp.stack([xp.asarray(v, float) for v in _elements(p, first, top, place, xp)])
            if p.zero_sum and len(flat) < math.prod(p.shape):
                flat = xp.append(flat, -flat.sum())
            values[p.name] = flat.reshape(p.shape) if p.shape else flat[0]
            first += count
        return values


def _elements(parameter: Parameter, first: int, top: Any, place: Place, xp: Any) -> list[Any]:
    values = []
    positions = {index: at for at, index in enumerate(parameter.free, first)}
    for index in sorted({*positions, *parameter.fixed}):
        if index in parameter.fixed:
            values.append(parameter.fixed[index])
        else:
            lower = parameter.lower
            fixed_below = [i for i in sorted(parameter.fixed) if i > index]
            if parameter.descending and fixed_below:
                lower = xp.maximum(lower, parameter.fixed[fixed_below[0]])
            values.append(place(parameter, positions[index], lower, top))
        if parameter.descending:
            top = values[-1]
    return values
