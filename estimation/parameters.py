"""Maps between bounded, ordered parameters and the unconstrained vector a search moves.

A coordinate x puts its parameter at the share sin(x)^2 of the way between its limits.
Unlike a logistic map, this reaches the limits, so an optimum on a bound is an ordinary
stationary point that a search converges to.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import estimation.runtime.jit  # noqa: F401

# A function of the earlier parameters and the problem's data, for floats and arrays alike.
Ceiling = Callable[[Mapping[str, Any], Any], Any]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Parameter:
    """One named scalar or vector, with its limits.

    Attributes
    ----------
    size : int or None
        Length of a vector; None for a scalar.
    log_scale : bool
        Search over its logarithm. Both limits must then be positive.
    descending : bool
        Keep the elements in order, highest first.
    ceiling : callable, optional
        An upper limit that depends on earlier parameters; it takes the place of `upper`.
    fixed : mapping of int to float
        Elements that are not estimated; a scalar is element 0.
    """

    name: str = dataclasses.field(metadata={"static": True})
    lower: float
    upper: float
    size: int | None = dataclasses.field(default=None, metadata={"static": True})
    log_scale: bool = dataclasses.field(default=False, metadata={"static": True})
    descending: bool = dataclasses.field(default=False, metadata={"static": True})
    ceiling: Ceiling | None = dataclasses.field(default=None, metadata={"static": True})
    fixed: dict[int, float] = dataclasses.field(default_factory=dict)

    @property
    def labels(self) -> list[str]:
        """A name for each element, such as ``deficit[0]``."""
        return [self.name] if self.size is None else [f"{self.name}[{i}]" for i in range(self.size)]


class Space(NamedTuple):
    """All of a model's parameters. A pytree: changing a limit compiles nothing anew."""

    parameters: tuple[Parameter, ...]

    @property
    def labels(self) -> list[str]:
        """A name for each element of each parameter, in order."""
        return [label for parameter in self.parameters for label in parameter.labels]

    @property
    def is_free(self) -> np.ndarray:
        """For each of `labels`, whether it is estimated."""
        flags = [i not in p.fixed for p in self.parameters for i in range(len(p.labels))]
        return np.array(flags)

    def constrain(self, x: Array | np.ndarray, data: Any) -> dict[str, Any]:
        """Give the parameters at coordinates `x`, which has one entry for each free element.

        NumPy coordinates are mapped with NumPy, which needs no compiling.
        """
        xp: Any = np if isinstance(x, np.ndarray) else jnp
        shares = iter(xp.sin(x) ** 2)

        def place(parameter: Parameter, _: int, lower: Any, upper: Any) -> Any:
            return _between(lower, upper, next(shares), parameter.log_scale, xp)

        return self.walk(place, data, xp)

    def unconstrain(self, values: Mapping[str, Any], data: Any, margin: float = 0.0) -> np.ndarray:
        """Invert `constrain`, first moving values the share `margin` inside their limits."""
        coordinates = []

        def place(parameter: Parameter, index: int, lower: Any, upper: Any) -> Any:
            warp = math.log if parameter.log_scale else float
            value = min(max(np.ravel(values[parameter.name])[index], lower), upper)
            width = warp(upper) - warp(lower)
            share = (warp(value) - warp(lower)) / width if width > 0 else 0.5
            share = min(max(share, margin), 1 - margin)
            coordinates.append(math.asin(math.sqrt(share)))
            return _between(lower, upper, share, parameter.log_scale, np)

        self.walk(place, data, np)
        return np.array(coordinates)

    def flatten(self, values: Mapping[str, Array]) -> Array:
        """Put the parameters in one vector, in the order of `labels`."""
        return jnp.concatenate([jnp.ravel(values[p.name]) for p in self.parameters])

    def nest(self, flat: list[Any]) -> dict[str, Any]:
        """Invert `flatten` for a list of anything: scalars stay scalars, vectors become lists."""
        items = iter(flat)
        return {
            p.name: next(items) if p.size is None else [next(items) for _ in range(p.size)]
            for p in self.parameters
        }

    def walk(self, place: Callable[..., Any], data: Any, xp: Any) -> dict[str, Any]:
        """Fill in the elements in order, asking `place` for each one that is free."""
        values: dict[str, Any] = {}
        for parameter in self.parameters:
            top = parameter.ceiling(values, data) if parameter.ceiling else parameter.upper
            elements = list(_elements(parameter, top, place, xp))
            stacked = xp.stack([xp.asarray(element, dtype=float) for element in elements])
            values[parameter.name] = stacked[0] if parameter.size is None else stacked
        return values


def _elements(parameter: Parameter, top: Any, place: Callable[..., Any], xp: Any) -> Iterator[Any]:
    for index in range(len(parameter.labels)):
        if index in parameter.fixed:
            value = parameter.fixed[index]
        else:
            lower = parameter.lower
            fixed_below = [i for i in sorted(parameter.fixed) if i > index]
            if parameter.descending and fixed_below:
                lower = xp.maximum(lower, parameter.fixed[fixed_below[0]])
            value = place(parameter, index, lower, top)
        yield value
        if parameter.descending:
            top = value


def _between(lower: Any, upper: Any, share: Any, log_scale: bool, xp: Any) -> Any:
    # Measured from the top, so that a share of one gives exactly the upper limit.
    if log_scale:
        return upper * xp.exp((1 - share) * xp.log(lower / upper))
    return upper * share + lower * (1 - share)
