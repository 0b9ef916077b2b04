"""The quick way to call a kernel from Python: one array in, and one array out.

Passing a hundred small arrays costs about as much as solving a path, and each of them is
compiled apart.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import msgspec
import numpy as np
from jax import Array

from dge.framework.plugin import Outputs, Problem
from dge.solvers.fast.compiling import NEWTON_OPTIONS
from dge.solvers.stacking import Named
from dge.solvers.status import Status
from estimation.labels import unflatten
from estimation.runtime.jit import tuned_jit


@dataclasses.dataclass(frozen=True)
class _Layout:
    """What a vector holds: each array's group and name, its shape, and its type."""

    shapes: tuple[tuple[tuple[int, str], tuple[int, ...]], ...]
    types: str
    equations: tuple[str, ...] = ()

    @classmethod
    def of(cls, groups: list[Any], equations: tuple[str, ...] = ()) -> tuple["_Layout", list]:
        arrays = {(i, name): v for i, group in enumerate(groups) for name, v in group.items()}
        shapes = tuple((key, array.shape) for key, array in arrays.items())
        types = "".join(array.dtype.char for array in arrays.values())
        return cls(shapes, types, equations), list(arrays.values())

    def split(self, vector: Any) -> list[Named]:
        groups: list[Named] = [{} for _ in Outputs._fields]
        arrays: Any = unflatten(vector, self.shapes)  # type: ignore[arg-type]
        for ((group, name), array), kind in zip(arrays.items(), self.types, strict=True):
            groups[group][name] = array if kind == "d" else array.astype(kind)
        return groups


# As a static output, a layout is kept with a stored trace.
jax.tree_util.register_static(_Layout)
jax.export.register_pytree_node_serialization(
    _Layout,
    serialized_name=f"{__name__}.Layout",
    serialize_auxdata=msgspec.msgpack.encode,
    deserialize_auxdata=functools.partial(msgspec.msgpack.decode, type=_Layout),
)


class _Packed(NamedTuple):
    vector: Array
    layout: _Layout


def _call(kernel: Callable[..., Outputs], static: tuple, layout: _Layout, flat: Array) -> _Packed:
    *results, status = kernel(*static, layout.split(flat)[0])
    fields = dict(vars(status))
    equations = fields.pop("equations")
    layout, arrays = _Layout.of([*results, fields], equations)
    return _Packed(jnp.concatenate([array.ravel().astype(float) for array in arrays]), layout)


_packed_call = tuned_jit(_call, _Packed, NEWTON_OPTIONS, static_argnums=(0, 1, 2))


def _run(kernel: Callable[..., Outputs], static: tuple, settings: Named) -> Outputs:
    layout, arrays = _Layout.of([dict(sorted(settings.items()))])
    packed = _packed_call(kernel, static, layout, np.concatenate(arrays, axis=None, dtype=float))
    *results, status = packed.layout.split(np.asarray(packed.vector))
    return Outputs._make([*results, Status(**status, equations=packed.layout.equations)])


def packed_problem(
    kernel: Callable[..., Outputs], static: tuple, values: Named, fixed: Named
) -> Problem:
    """Pose ``kernel(*static, fixed | values)``, for NumPy settings and an outcome in `Status`."""
    quick = functools.partial(_run, kernel, static)
    return Problem(functools.partial(kernel, *static), values, fixed, quick)
