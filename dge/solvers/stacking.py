"""From one period's named equations to the residuals and Jacobian of a whole path."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dge.solvers.block_tridiagonal import Bordered, Vector
from estimation.errors import InputError, unknown_name
from estimation.labels import Shapes, element_labels, flatten, unflatten

Named = dict[str, Any]
SHARP = 1e-14  # The least rounding that leaves a corner a derivative.


class Values:
    """Numbers by name, read as attributes: ``now.k``, ``p.beta``."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise unknown_name("name in the model's equations", name, vars(self))


Equations = Callable[[Values, Values, Values, Values], Mapping[str, Any]]
Targets = Callable[[Values, Values], Mapping[str, Any]]


def fischer_burmeister(a: Any, b: Any, rounding: Any) -> Array:
    """Give a residual that is zero just when ``a, b > 0`` and ``2 a b = rounding ** 2``."""
    return a + b - jnp.sqrt(a * a + b * b + rounding**2)


def complementary(a: Any, b: Any) -> Array:
    """Give a residual that is zero just when ``a >= 0``, ``b >= 0`` and ``a * b = 0``.

    This is the Fischer-Burmeister function, rounded off by 1e-14 where both are zero.
    """
    return fischer_burmeister(a, b, SHARP)


class Inputs(NamedTuple):
    """All that a path depends on. The solution is differentiable in every float here.

    Attributes
    ----------
    parameters
        What the equations read from ``p``, beside the free scalars.
    exogenous
        Known paths, each of shape (T, ...), read from ``last``, ``now`` and ``next``.
    initial, terminal
        Values before the first period and after the last. A name that is left out repeats
        its value in the nearest period.
    history, first_period
        For a surprise: before `first_period`, variables keep their paths in `history`.
    """

    parameters: Named
    exogenous: Named = {}
    initial: Named = {}
    terminal: Named = {}
    history: Named | None = None
    first_period: Any = 0


def shapes_of(values: Mapping[str, Any], leading: int = 0) -> Shapes:
    """List names and shapes without the `leading` axes, in JAX's order of names: sorted."""
    return tuple((name, jnp.shape(values[name])[leading:]) for name in sorted(values))


def pack(values: Mapping[str, Any], shapes: Shapes) -> Array:
    """Join named arrays, if there are any, into a vector of floats."""
    return flatten(values, shapes, jnp).astype(float) if shapes else jnp.zeros(0)


def pack_path(paths: Mapping[str, Any], shapes: Shapes) -> Array:
    """Join named paths into an array with a row for each period."""
    return jax.vmap(lambda period: pack(period, shapes))(
        {n: jnp.asarray(paths[n]) for n, _ in shapes}
    )


def _labels(shapes: Shapes) -> list[str]:
    return [label for name, shape in shapes for label in element_labels(name, shape)]


def require_square(residuals: Any, unknowns: Shapes, what: str, unknown: str) -> None:
    """Refuse residuals that are not named, or are not one for each unknown."""
    if not isinstance(residuals, Mapping) or not all(isinstance(key, str) for key in residuals):
        raise InputError(f"The {what}s must be returned as a dictionary of residuals, by name.")
    given, needed = len(_labels(shapes_of(residuals))), len(_labels(unknowns))
    if given != needed:
        raise InputError(
            f"The model has {given} {what}(s) for {needed} {unknown}(s): give one for each."
        )


def _by_neighbour(residuals: Callable[..., Array]) -> Callable[..., list[Array]]:
    """Differentiate in last, now, next and s apart, which skips the terms that each is not in."""

    def apart(last: Array, now: Array, next_: Array, s: Array) -> Array:
        return residuals((last, now, next_), s)

    return lambda near, s: [jax.jacfwd(apart, argnums=i)(*near, s) for i in range(4)]


@dataclasses.dataclass(frozen=True)
class Stack:
    """A model's equations in every period, as a function of packed unknowns ``(x, s)``."""

    equations: Equations
    targets: Targets | None
    variables: Shapes
    scalars: Shapes

    def _period(self, near: tuple[Array, ...], s: Array, known: tuple[Named, ...], p: Named) -> Any:
        last, now, next_ = (
            Values(unflatten(x, self.variables) | others)
            for x, others in zip(near, known, strict=True)
        )
        residuals = self.equations(last, now, next_, Values(p | unflatten(s, self.scalars)))
        require_square(residuals, self.variables, "equation", "variable")
        return dict(residuals)

    def _targets(self, x: Array, s: Array, inputs: Inputs) -> Named:
        path = Values(unflatten(x, self.variables) | inputs.exogenous | {"t": jnp.arange(len(x))})
        p = Values(inputs.parameters | unflatten(s, self.scalars))
        residuals = self.targets(path, p) if self.targets else {}
        require_square(residuals, self.scalars, "target", "free scalar")
        return dict(residuals)

    def _neighbours(self, x: Array, inputs: Inputs) -> tuple[tuple[Array, ...], tuple[Named, ...]]:
        """Give last, current and next values in each period: the unknown, then the known."""

        def edge(values: Named, given: Named, index: int) -> Named:
            return {
                name: jnp.broadcast_to(given.get(name, value[index]), value.shape[1:])
                for name, value in values.items()
            }

        def around(before: Array, path: Array, after: Array) -> tuple[Array, ...]:
            padded = jnp.concatenate([before[None], path, after[None]])
            return padded[:-2], path, padded[2:]

        values = unflatten(x, self.variables)
        before = pack(edge(values, inputs.initial, 0), self.variables)
        after = pack(edge(values, inputs.terminal, -1), self.variables)
        first = edge(inputs.exogenous, inputs.initial, 0)
        final = edge(inputs.exogenous, inputs.terminal, -1)
        paths = {name: around(first[name], v, final[name]) for name, v in inputs.exogenous.items()}
        known = tuple(
            {name: path[i] for name, path in paths.items()} | {"t": jnp.arange(len(x)) + i - 1}
            for i in range(3)
        )
        return around(before, x, after), known

    def _each_period(self, transform: Callable[..., Any], unknowns: Vector, inputs: Inputs) -> Any:
        x, s = unknowns

        def one(near: tuple[Array, ...], known: tuple[Named, ...], past: Array | None) -> Any:
            def residuals(near: tuple[Array, ...], s: Array) -> Array:
                named = self._period(near, s, known, inputs.parameters)
                packed = pack(named, shapes_of(named))
                if past is None:
                    return packed
                return jnp.where(known[1]["t"] < inputs.first_period, near[1] - past, packed)

            return transform(residuals)(near, s)

        past = None if inputs.history is None else pack_path(inputs.history, self.variables)
        return jax.vmap(one)(*self._neighbours(x, inputs), past)

    def _border(self, x: Array, s: Array, inputs: Inputs) -> Array:
        named = self._targets(x, s, inputs)
        return pack(named, shapes_of(named))

    def residuals(self, unknowns: Vector, inputs: Inputs) -> Vector:
        """Evaluate every period's equations, shape (T, n), and the targets, shape (m,)."""
        return self._each_period(lambda f: f, unknowns, inputs), self._border(*unknowns, inputs)

    def jacobian(self, unknowns: Vector, inputs: Inputs) -> Bordered:
        """Differentiate `residuals`, at a cost that is linear in the horizon."""
        x, s = unknowns
        lower, diagonal, upper, columns = self._each_period(_by_neighbour, unknowns, inputs)

        def repeats(given: Named) -> Array:
            flags = {name: jnp.full(shape, name not in given) for name, shape in self.variables}
            return pack(flags, self.variables) > 0

        t = jnp.arange(len(x))[:, None, None]
        at_start, at_end = t == 0, t == len(x) - 1
        diagonal += jnp.where(at_start & repeats(inputs.initial), lower, 0.0)
        diagonal += jnp.where(at_end & repeats(inputs.terminal), upper, 0.0)
        if s.size:
            rows, corner = jax.jacrev(self._border, argnums=(0, 1))(x, s, inputs)
        else:
            rows, corner = jnp.zeros((0, *x.shape)), jnp.zeros((0, 0))
        lower, upper = jnp.where(at_start, 0.0, lower), jnp.where(at_end, 0.0, upper)
        return Bordered(lower, diagonal, upper, columns, rows.swapaxes(0, 1), corner)

    def names(self, unknowns: Vector, inputs: Inputs) -> tuple[str, ...]:
        """Name the n equations and then the m targets, in the order of `residuals`."""

        def evaluate(x: Array, s: Array, inputs: Inputs) -> tuple[Named, Named]:
            now = {name: path[0] for name, path in inputs.exogenous.items()} | {"t": jnp.array(0)}
            period = self._period((x[0],) * 3, s, (now,) * 3, inputs.parameters)
            return period, self._targets(x, s, inputs)

        period, targets = jax.eval_shape(evaluate, *unknowns, inputs)
        return (*_labels(shapes_of(period)), *_labels(shapes_of(targets)))
