"""Names of array elements, such as ``deficit[0]``, and named arrays as one vector."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

Shapes = tuple[tuple[str, tuple[int, ...]], ...]


def element_labels(name: str, shape: tuple[int, ...]) -> list[str]:
    """Name each element, row by row: ``a`` for a scalar, else ``a[0]`` or ``a[0,1]``."""
    if not shape:
        return [name]
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


def split_label(label: str) -> tuple[str, str | None]:
    """Split ``cpi[1:4]`` into its name and what stands in its last brackets, or None."""
    entry = re.fullmatch(r"(.*)\[([^\[]*)\]", label.strip(), re.S)
    return (entry[1].strip(), entry[2].strip()) if entry else (label.strip(), None)


def name_of(label: str) -> str:
    """Give the name of the array that an element belongs to."""
    return split_label(label)[0]


def by_element(nested: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten values of any type: ``{"deficit": [a, b]}`` gives ``deficit[0]`` and so on."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        cells = np.array(value, dtype=object)
        flat |= zip(element_labels(name, cells.shape), cells.ravel().tolist(), strict=True)
    return flat


def nest(flat: Iterable[Any], shapes: Shapes) -> dict[str, Any]:
    """Invert `by_element`: scalars stay scalars, and arrays become lists."""
    cells = np.fromiter(flat, dtype=object)
    return {name: part.tolist() for name, part in unflatten(cells, shapes).items()}


def shapes_of(arrays: Mapping[str, Any]) -> Shapes:
    """List names and shapes, in a form that can be a static argument."""
    return tuple((name, np.shape(value)) for name, value in arrays.items())


def flatten(arrays: Mapping[str, Any], shapes: Shapes | None = None, xp: Any = np) -> Any:
    """Join named arrays into a vector, in the order of `shapes`; `xp` is NumPy or JAX's."""
    names = arrays if shapes is None else dict(shapes)
    return xp.concatenate([xp.ravel(xp.asarray(arrays[name])) for name in names])


def unflatten(vector: Any, shapes: Shapes) -> dict[str, Any]:
    """Cut the last axis of `vector` into named arrays of these shapes."""
    parts, start = {}, 0
    for name, shape in shapes:
        part = vector[..., start : (start := start + math.prod(shape))]
        parts[name] = part.reshape((*part.shape[:-1], *shape))
    return parts
