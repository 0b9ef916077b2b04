"""The quick way to call a kernel from Python: one array in, and one array out.

Passing a hundred small arrays costs about as much as solving a path, and each of them is
compiled apart.
"""

import dataclasses
import functools
import json
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.framework.plugin import Outputs, Problem
from dge.solvers.stacking import Named
from dge.solvers.status import Status
from estimation.runtime.jit import SOLVER_OPTIONS, tuned_jit

Layout = Sequence[tuple[str, Sequence[int], str]]  # Each array's name, shape and type.

# Without the second pass, a model's optimisation barriers last until loops are fused.
_OPTIONS = SOLVER_OPTIONS | {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander"
}


class _Packed(NamedTuple):
    """One array, under a key that describes it, so that a stored trace keeps the names too."""

    contents: dict[str, Array]


def _layout(values: Named) -> Layout:
    return tuple((name, value.shape, value.dtype.char) for name, value in values.items())


def _split(flat: Any, layouts: Sequence[Layout]) -> list[Named]:
    groups: list[Named] = []
    start = 0
    for layout in layouts:
        groups.append({})
        for name, shape, kind in layout:
            stop = start + math.prod(shape)
            part = flat[start:stop].reshape(shape)
            groups[-1][name], start = part if kind == "d" else part.astype(kind), stop
    return groups


def _call(kernel: Callable[..., Outputs], static: tuple, layout: Layout, flat: Array) -> _Packed:
    *results, status = kernel(*static, *_split(flat, [layout]))
    fields = {field.name: getattr(status, field.name) for field in dataclasses.fields(Status)}
    equations = fields.pop("equations")
    groups: list[Any] = [*results, fields]
    key = json.dumps([equations, *map(_layout, groups)])
    parts = [value.ravel().astype(float) for group in groups for value in group.values()]
    return _Packed({key: jnp.concatenate(parts)})


_packed_call = tuned_jit(_call, _Packed, _OPTIONS, static_argnums=(0, 1, 2))
_read_key = functools.lru_cache(maxsize=64)(json.loads)


def _run(kernel: Callable[..., Outputs], static: tuple, settings: Named) -> Outputs:
    names = sorted(settings)
    flat = np.concatenate([settings[name] for name in names], axis=None, dtype=float)
    packed = _packed_call(kernel, static, _layout({name: settings[name] for name in names}), flat)
    [(key, values)] = packed.contents.items()
    equations, *layouts = _read_key(key)
    *results, status = _split(np.asarray(values), layouts)
    return Outputs._make([*results, Status(**status, equations=tuple(equations))])


def packed_problem(
    kernel: Callable[..., Outputs], static: tuple, values: Named, fixed: Named
) -> Problem:
    """Pose ``kernel(*static, fixed | values)``, for NumPy settings and an outcome in `Status`."""
    quick = functools.partial(_run, kernel, static)
    return Problem(functools.partial(kernel, *static), values, fixed, quick)
