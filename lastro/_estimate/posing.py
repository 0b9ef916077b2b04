"""Make a `Problem` of a user's function and data, or of a registered likelihood."""

import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

import lastro
from estimation.errors import ConvergenceError, InputError, unknown_name
from estimation.labels import by_element
from estimation.mle.maximum import Estimate
from estimation.mle.problem import Problem, Simulator
from estimation.runtime.jit import require_float64
from lastro._estimate.declaration import declared_space, fixed_elements
from lastro._registry import LIKELIHOODS, resolve

_TRIAL_STARTS = 20


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Table:
    """A DataFrame inside compiled code: ``table["y"]``, or a matrix by position."""

    values: Any
    columns: tuple[Any, ...] = dataclasses.field(metadata={"static": True})

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, list) and all(isinstance(name, str) for name in key):
            return jnp.stack([self[name] for name in key], axis=1)
        if isinstance(key, str) and key not in self.columns:
            raise unknown_name("column", key, map(str, self.columns))
        return self.values[:, self.columns.index(key)] if isinstance(key, str) else self.values[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("values", "columns"):
            raise AttributeError(name)
        return self[name] if name in self.columns else getattr(self.values, name)

    def __len__(self) -> int:
        return len(self.values)

    def __matmul__(self, other: Any) -> Any:
        return self.values @ other


@dataclasses.dataclass(frozen=True)
class _Program:
    """A user's function, known by what it computes.

    An edited function, or a changed global that it reads, is thus compiled again, and an
    unchanged one finds its checkpoint.
    """

    digest: str
    function: Callable[..., Any] = dataclasses.field(compare=False, repr=False)

    def __call__(self, params: dict[str, Array], data: Any) -> Array:
        return jnp.asarray(self.function(params, data), float)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Posed:
    """A problem, and what its fit says of it. Only a registered model's data are `kept`."""

    problem: Problem
    name: str
    nobs: int
    notes: tuple[str, ...] = ()
    built_in: str | None = None
    kept: np.ndarray | None = None

    @property
    def flat_data(self) -> pd.Series:
        """All the data's numbers, for their hash."""
        return pd.Series(np.hstack([[], *map(np.ravel, jax.tree.leaves(self.problem.data))]))

    def require_maximum(self, found: Estimate) -> None:
        """Refuse a point where the likelihood still slopes, or one at infinity."""
        values = by_element(found.params)
        for p in self.problem.space.parameters:
            for label in (p.labels[i] for i in p.free):
                if p.is_out_of_reach(values[label]):
                    raise ConvergenceError(
                        f"The likelihood keeps rising as {label} runs off to {values[label]:.3g}. "
                        "Give it a finite range, or a start of the right size."
                    )
        if not found.stationary:
            raise found.not_stationary(
                "The likelihood may have a kink there, or no maximum, as when a variance can "
                "fall to zero. Narrow that range, give a start, or try another optimizer."
            )


def _as_arrays(data: Any) -> Any:
    """Turn tables and lists of numbers into arrays, keeping tuples and dictionaries."""
    if data is None or isinstance(data, _Table):
        return data
    if isinstance(data, Mapping):
        return {name: _as_arrays(part) for name, part in data.items()}
    if isinstance(data, tuple | list) and any(np.ndim(part) for part in data[:50]):
        if hasattr(data, "_make"):
            return data._make(map(_as_arrays, data))
        if isinstance(data, tuple) or not all(isinstance(row, list) for row in data):
            return tuple(map(_as_arrays, data))
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biuf":
            if array.dtype.kind != "O":
                raise TypeError
            array = np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"data must hold numbers only, but a {type(data).__name__} in it holds text or dates. "
            "Put dates in the index, and turn categories into numbers."
        ) from None
    if not array.size:
        raise InputError("data hold an empty array, so there is nothing to fit.")
    array = array.astype(float) if array.dtype.kind == "f" else array
    return _Table(array, tuple(data.columns)) if isinstance(data, pd.DataFrame) else array


def _simulated(params: Any, data: Any, simulate: Any, rng: np.random.Generator) -> Iterator[Any]:
    like, tree = jax.tree.flatten(data)
    while True:
        new = jax.tree.leaves(_as_arrays(simulate(params, data, rng)))
        if list(map(np.shape, new)) != list(map(np.shape, like)):
            raise InputError("simulate must return data of the same form and size as the data.")
        yield jax.tree.unflatten(tree, new)


def _traced(function: Callable[..., Any], params: Any, data: Any) -> Any:
    try:
        # A new wrapper, because JAX would reuse its trace of a function that it has seen.
        return jax.jit(lambda *both: jnp.asarray(function(*both), float)).lower(params, data)
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise InputError(
            "JAX cannot trace log_likelihood. Use jax.numpy in place of numpy, math and scipy, "
            "jnp.where in place of if, and jax.lax.scan in place of a loop over the data. "
            f"JAX says: {str(error).splitlines()[0]}"
        ) from error
    except KeyError as error:
        raise InputError(
            f"log_likelihood asks for {error}, which is neither in the data nor among the "
            f"parameters: {', '.join(params)}."
        ) from error


def own_problem(
    function: object, parameters: object, data: Any, fixed: object, simulate: object
) -> Posed:
    """Check a user's model by tracing it, and by evaluating it at a few starts."""
    require_float64()
    if not callable(function) or not (simulate is None or callable(simulate)):
        raise InputError("log_likelihood and simulate must be functions of (params, data).")
    space, arrays = declared_space(parameters), _as_arrays(data)
    space = space.holding(fixed_elements(space, fixed))
    rng = np.random.default_rng(0)
    guesses: tuple[dict[str, Any], ...] = ()
    if starts := {p.name: p.start for p in space.parameters if p.start is not None}:
        guesses = (space.draw(rng) | starts,)
    drawn = itertools.chain(guesses, (space.draw(rng) for _ in range(_TRIAL_STARTS)))
    trials = [space.constrain(space.unconstrain(start, arrays), arrays) for start in drawn]
    lowered = _traced(function, trials[0], arrays)
    if len(shape := lowered.out_info.shape) != 1 or shape[0] < 2:
        raise InputError(
            "log_likelihood must return a vector with one value for each observation, but its "
            f"result has the shape {shape}. Leave out the sum, and check that no column was "
            "broadcast against a row."
        )
    if any(np.isnan(part).any() for part in jax.tree.leaves(arrays)):
        evaluate = lowered.compile()
        if (lost := np.all([np.isnan(evaluate(p, arrays)) for p in trials], axis=0)).any():
            raise InputError(
                f"The data have missing values, and log_likelihood is NaN at observation "
                f"{lost.argmax()}, counted from 0. Drop those rows, or skip them in the function."
            )
    problem = Problem(
        contributions=_Program(hashlib.sha256(lowered.as_text().encode()).hexdigest(), function),
        space=space,
        data=arrays,
        guesses=guesses,
        simulator=None if simulate is None else Simulator(_simulated, simulate),
    )
    name = getattr(function, "__name__", "")
    return Posed(problem=problem, name=name if name.isidentifier() else "model", nobs=shape[0])


def registered_problem(name: str, gross: np.ndarray, fixed: object) -> Problem:
    """Pose a registered likelihood of gross monthly inflation."""
    if name not in LIKELIHOODS:
        raise unknown_name("likelihood", name, LIKELIHOODS)
    problem: Problem = resolve(LIKELIHOODS[name])(gross)
    return problem.holding(fixed_elements(problem.space, fixed))


def built_in_problem(name: str, data: Any, fixed: object) -> Posed:
    """Read a series as `lastro.read` does, and pose a registered likelihood of it."""
    percent = lastro.read(data)
    gross = 1 + percent.to_numpy() / 100
    return Posed(
        problem=registered_problem(name, gross, fixed),
        name=name,
        nobs=len(gross) - 1,
        notes=tuple(percent.attrs.get("notes", ())),
        built_in=name,
        kept=gross,
    )
