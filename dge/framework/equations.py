"""A model written in Python, as a `System`: JAX finds what each equation reads, and its slopes."""

import functools
import math
import numbers
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from dge.solvers.stacking import Equations, Targets, Values, require_square
from dge.solvers.system import Array, System
from estimation.errors import InputError, unknown_name
from estimation.labels import Shapes, element_labels, flatten, shapes_of, unflatten
from estimation.runtime.jit import quick_jit, require_float64

LONGEST_SHIFT = 200


class Period:
    """One period's values, as ``last.k``. ``last(2).k`` and ``next(4).k`` reach further."""

    def __init__(self, read: Callable[[str, int], Any], shift: int) -> None:
        self._read, self._shift = read, shift

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._read(name, self._shift)

    def __call__(self, periods: int) -> "Period":
        """Go so many periods back, or ahead."""
        whole = isinstance(periods, numbers.Integral) and 0 <= periods <= LONGEST_SHIFT
        if not (whole and self._shift):
            raise InputError(
                f"For a longer lag or lead write last(2).k or next(2).k, up to {LONGEST_SHIFT}."
            )
        return Period(self._read, self._shift * int(periods))


def _labels(shapes: Shapes) -> tuple[str, ...]:
    return tuple(label for name, shape in shapes for label in element_labels(name, shape))


def _sources(jaxpr: Any) -> list[set[int]]:
    """Give the inputs that each output is computed from, whichever branch is taken."""
    found = {id(variable): {place} for place, variable in enumerate(jaxpr.invars)}
    for step in jaxpr.eqns:
        read = set().union(*(found.get(id(variable), ()) for variable in step.invars))
        found |= {id(variable): read for variable in step.outvars}
    return [found.get(id(variable), set()) for variable in jaxpr.outvars]


def _explained(function: Any, trace: Callable[[], Any], what: str) -> Any:
    """Report a mistake in the user's `function` with its line."""
    try:
        return trace()
    except InputError:
        raise
    except Exception as error:
        file = getattr(getattr(function, "__code__", None), "co_filename", None)
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        where = f" at line {frames[-1].lineno}" if frames else ""
        if isinstance(error, jax.errors.JAXTypeError):
            cause = "use jax.numpy (jnp.log, jnp.where) in place of math, numpy, max and if"
        else:
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise InputError(f"The {what} cannot be evaluated{where}: {cause}.") from error


class Written(System):
    """The user's functions. The parameters end with the exogenous variables' baseline values."""

    def __init__(
        self,
        equations: Equations,
        shapes: Shapes,
        parameters: tuple[str, ...],
        exogenous: tuple[str, ...],
        free: tuple[str, ...],
        targets: Targets | None,
        steady_state: Callable[[Values], Mapping[str, Any]] | None,
    ) -> None:
        self._equations, self._targets, self._steady_state = equations, targets, steady_state
        self._shapes, self._all = shapes, dict(shapes) | dict.fromkeys(exogenous, ())
        self.variables, self.exogenous = _labels(shapes), exogenous
        self.parameters, self.declared = parameters + exogenous, len(self.variables)
        self.free = np.array([self.parameters.index(name) for name in free], int)
        self._compiled: dict[str, Callable[..., Any]] = {}
        _explained(equations, self._trace, "equations")
        _explained(targets, self._trace_targets, "equations")
        if steady_state is not None:
            _explained(steady_state, self._trace_steady_state, "steady state")

    def _named(self, p: Array) -> Values:
        return Values({name: p[place] for place, name in enumerate(self.parameters)})

    def _call(self, value: Callable[[str, int], Any], p: Array, t: Any) -> dict[str, Any]:
        def read(name: str, shift: int) -> Any:
            if name != "t" and name not in self._all:
                raise unknown_name("name in the model's equations", name, [*self._all, "t"])
            return t + shift if name == "t" else value(name, shift)

        periods: Any = [Period(read, shift) for shift in (-1, 0, 1)]
        found = self._equations(periods[0], periods[1], periods[2], self._named(p))
        require_square(found, self._shapes, "equation", "variable")
        return {name: jnp.asarray(residual, float) for name, residual in found.items()}

    def _trace(self) -> None:
        """Find the dated values that the equations read, and which equation reads which."""
        seen: dict[tuple[str, int], None] = {}
        p, t = np.ones(len(self.parameters)), np.array(0)

        def note(name: str, shift: int) -> Any:
            seen[name, shift] = None
            return jnp.ones(self._all[name])

        def named(p: Array, t: Any) -> None:
            self._results = shapes_of(self._call(note, p, t))

        def listed(values: list[Array], p: Array, t: Any) -> list[Array]:
            by_key = dict(zip(seen, values, strict=True))
            return list(self._call(lambda *key: by_key[key], p, t).values())

        jax.eval_shape(named, p, t)
        ones = [np.ones(self._all[name]) for name, _ in seen]
        sources = _sources(jax.make_jaxpr(listed)(ones, p, t).jaxpr)
        used = {key: i for i, key in enumerate(seen) if any(i in some for some in sources)}
        self._dated: Any = tuple((key, self._all[key[0]]) for key in used)
        count = len(self.variables) + len(self.exogenous)
        columns = unflatten(np.arange(count), tuple(self._all.items()))
        for name in dict(self._shapes).keys() - {name for name, _ in used}:
            raise InputError(f"No equation reads the variable {name}. Use it, or remove it.")
        self.columns = np.concatenate([columns[name].ravel() for name, _ in used])
        self.shifts = np.concatenate([np.full(columns[name].size, shift) for name, shift in used])
        self.at_rest, self.equations = np.zeros(len(self.columns), bool), _labels(self._results)
        pattern = np.array([[i in some for i in used.values()] for some in sources])
        for axis, shapes in enumerate((self._results, self._dated)):
            pattern = np.repeat(pattern, [math.prod(shape) for _, shape in shapes], axis)
        self.rows, self.slots = np.nonzero(pattern)
        self._colour(pattern)

    def _colour(self, pattern: np.ndarray) -> None:
        """Let slots that share no equation share a direction of differentiation.

        Known values are differentiated apart, so that an infinite slope in one spoils no other.
        """
        kinds = np.where(self.columns < len(self.variables), np.sign(self.shifts), 2)
        self._seeds, direction, count = [], np.zeros(len(kinds), int), 0
        places = unflatten(np.arange(len(kinds)), self._dated)
        for kind in np.unique(kinds):
            slots = np.flatnonzero(kinds == kind)
            taken = np.zeros((len(slots), len(pattern)), bool)
            for slot in slots:
                direction[slot] = np.argmin(taken[:, pattern[:, slot]].any(axis=1))
                taken[direction[slot]] |= pattern[:, slot]
            seeds = np.eye(direction[slots].max() + 1)[:, direction[slots]]
            shapes = tuple(s for s in self._dated if places[s[0]].flat[0] in slots)
            self._seeds.append((shapes, seeds))
            direction[slots] += count
            count += len(seeds)
        self._directions = direction[self.slots]

    def _trace_targets(self) -> None:
        def named(path: Array, exogenous: Array, p: Array) -> None:
            found = self._named_misses(path, exogenous, p)
            require_square(found, (("", self.free.shape),), "target", "free scalar")
            self.targets = _labels(shapes_of(found))

        widths = len(self.variables), len(self.exogenous)
        jax.eval_shape(named, *(np.ones((1, w)) for w in widths), np.ones(len(self.parameters)))

    def _trace_steady_state(self) -> None:
        def named(p: Array) -> None:
            found, shapes = self._steady_state(self._named(p)), dict(self._shapes)  # type: ignore[misc]
            if not isinstance(found, Mapping):
                raise InputError("steady_state must return a dictionary of values, by variable.")
            for name, value in found.items():
                if name not in shapes:
                    raise unknown_name("variable in steady_state", name, shapes)
                jnp.broadcast_to(jnp.asarray(value), shapes[name])
            self.exact = len(found) == len(shapes)

        jax.eval_shape(named, np.ones(len(self.parameters)))

    def _run(self, method: str, xp: Any, *arguments: Any) -> Any:
        """Call one of the methods below: as it is under JAX, and compiled for NumPy."""
        if xp is not np:
            return getattr(self, method)(*arguments)
        require_float64()
        if method not in self._compiled:
            self._compiled[method] = quick_jit(getattr(self, method))
        with jax.core.eval_context():  # The caller may be in the midst of a trace.
            return jax.tree.map(np.array, self._compiled[method](*arguments))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}}

    def _period(self, values: Mapping[Any, Array], p: Array, t: Any) -> Array:
        def value(name: str, shift: int) -> Array:
            return values.get((name, shift), np.ones(self._all[name]))  # Else read but not used.

        return flatten(self._call(value, p, t), self._results, jnp)

    def _each(self, function: Callable[..., Array], values: Array, p: Array, t: Any) -> Array:
        def one(values: Array, t: Any) -> Array:
            return function(unflatten(jnp.asarray(values), self._dated), jnp.asarray(p), t)

        t = jnp.broadcast_to(t, values.shape[1:])
        return jax.vmap(one, (1, 0), 1)(values, t) if values.ndim > 1 else one(values, t)

    def _residuals(self, values: Array, p: Array, t: Any) -> Array:
        return self._each(self._period, values, p, t)

    def _slopes(self, values: Array, p: Array, t: Any) -> Array:
        def period(values: dict[Any, Array], p: Array, t: Any) -> Array:
            def along(shapes: Shapes, seed: Array) -> Array:
                def moved(part: Array) -> Array:
                    return self._period(values | unflatten(part, shapes), p, t)

                return jax.jvp(moved, (flatten(values, shapes, jnp),), (seed,))[1]

            parts = [jax.vmap(functools.partial(along, s))(seeds) for s, seeds in self._seeds]
            return jnp.concatenate(parts)[self._directions, self.rows]

        return self._each(period, values, p, t)

    def _closed_form(self, p: Array, x: Array, guess: Array) -> Array:
        p = jnp.concatenate([p[: len(p) - len(x)], x])
        found = unflatten(guess, self._shapes) | dict(self._steady_state(self._named(p)))  # type: ignore[misc]
        whole = {n: jnp.broadcast_to(jnp.asarray(found[n], float), s) for n, s in self._shapes}
        return flatten(whole, None, jnp)

    def _named_misses(self, path: Array, exogenous: Array, p: Array) -> Any:
        paths = unflatten(jnp.hstack([path, exogenous]), tuple(self._all.items()))
        named = Values(paths | {"t": jnp.arange(len(path))})
        return self._targets(named, self._named(p)) if self._targets else {}

    def _misses(self, path: Array, exogenous: Array, p: Array) -> Array:
        return flatten(self._named_misses(path, exogenous, p), None, jnp)

    def _border(self, values: Array, path: Array, exogenous: Array, p: Array) -> tuple[Array, ...]:
        p, t = jnp.asarray(p), np.arange(len(path))
        across = jax.jacfwd(lambda s: self._residuals(values, p.at[self.free].set(s), t).T)
        down, corner = jax.jacrev(self._misses, (0, 2))(path, exogenous, p)
        return across(p[self.free]), down, corner[:, self.free]

    def residuals(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Evaluate the equations."""
        return self._run("_residuals", xp, values, p, t)

    def slopes(self, values: Array, p: Array, t: Any, xp: Any = np) -> Array:
        """Differentiate the equations."""
        return self._run("_slopes", xp, values, p, t)

    def closed_form(self, p: Array, x: Array, guess: Array, xp: Any = np) -> tuple[Array, Array]:
        """Put what the user knows of the steady state in place of the guess."""
        return (self._run("_closed_form", xp, p, x, guess) if self._steady_state else guess), p

    def misses(self, path: Array, exogenous: Array, p: Array, xp: Any = np) -> Array:
        """Evaluate the targets."""
        return self._run("_misses", xp, path, exogenous, p)

    def border(self, values: Array, path: Array, exogenous: Array, p: Array, xp: Any = np) -> Any:
        """Differentiate equations in the free parameters, and targets in the path and in them."""
        return self._run("_border", xp, values, path, exogenous, p)
