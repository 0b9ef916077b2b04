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

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.plugin import Outputs, Problem
from dge.stacking import Named
from dge.status import Status
from estimation.devices import current_kind
from estimation.trace_cache import remembered

Layout = Sequence[tuple[str, Sequence[int], str]]  # Each array's name, shape and type.

# These kernels are many small loops, which XLA's older code generator compiles in half the time.
_CPU_OPTIONS = {
    # Without the second pass, a model's optimisation barriers last until loops are fused.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander",
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",  # A library call costs more than a short sum.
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


@functools.cache
def _jitted(remember: bool, on_cpu: bool) -> Callable[..., _Packed]:
    return jax.jit(
        remembered(_call, _Packed, 3) if remember else _call,
        static_argnums=(0, 1, 2),
        compiler_options=_CPU_OPTIONS if on_cpu else None,
    )


_read_key = functools.lru_cache(maxsize=64)(json.loads)


def _run(kernel: Callable[..., Outputs], static: tuple, settings: Named) -> Outputs:
    names = sorted(settings)
    flat = np.concatenate([settings[name] for name in names], axis=None, dtype=float)
    arguments = kernel, static, _layout({name: settings[name] for name in names}), flat
    # A user's model comes as a static argument, and a stored trace would miss edits to it.
    remember = all(isinstance(value, int | str) for value in static)
    try:
        packed = _jitted(remember, current_kind() == "cpu")(*arguments)
    except jax.errors.JaxRuntimeError as error:
        if "No such compile option" not in str(error):
            raise
        packed = _jitted(remember, False)(*arguments)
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
