"""The small part of MATLAB's arithmetic that calibrations use. A matrix is an array of nodes."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from dge.dynare import limits
from dge.dynare.graph import Graph
from estimation.errors import InputError

Value = int | np.ndarray  # One node, or a matrix of two or more of them, or an empty one.
Size = Callable[[Value], int]  # Gives the whole number that a value stands for.


class Unknown(InputError):
    """A value that cannot be worked out. That is a fault only if the model needs it."""


def _tidy(matrix: np.ndarray) -> Value:
    return int(matrix.item()) if matrix.size == 1 else matrix


def allow(graph: Graph, *sides: int) -> None:
    """Refuse a matrix that would be too large, before it is made."""
    size = np.prod([max(side, 1) for side in sides], dtype=float)
    if size > limits.LIST_LENGTH:
        raise Unknown(f"a matrix may have at most {limits.LIST_LENGTH:,} elements")
    graph.spend(30 + int(size))


def scalar(value: Value) -> int:
    """Give the node of a value that must be one number."""
    if isinstance(value, np.ndarray):
        raise Unknown(f"it has {value.size} numbers, where one is needed")
    return value


def each(graph: Graph, function: Callable[..., int], *values: Value) -> Value:
    """Apply a function element by element."""
    if all(isinstance(value, int) for value in values):
        return function(*values)
    try:
        spread = np.broadcast(*values)
    except ValueError:
        raise Unknown("the sizes of its matrices differ") from None
    allow(graph, *spread.shape)
    found = [function(*map(int, parts)) for parts in spread]
    return np.array(found, int).reshape(spread.shape)


def operate(g: Graph, op: str, a: Value, b: Value) -> Value:
    """Apply one of MATLAB's binary operators."""
    if op in (">", ">="):
        op, a, b = op.replace(">", "<"), b, a
    if isinstance(a, int) and isinstance(b, int) and op[0] not in ".~&|":
        return g.apply(op, a, b)
    if op == "*" and isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        if a.shape[1] != len(b):
            raise Unknown("the sizes of its matrices differ")
        allow(g, len(a), b.shape[1])
        cells = [g.total(list(map(g.mul, x, y))) for x in a.tolist() for y in b.T.tolist()]
        return _tidy(np.array(cells, int).reshape(len(a), b.shape[1]))
    if op == "^" or (op == "/" and isinstance(b, np.ndarray)):
        raise Unknown("powers and inverses of matrices are not read")
    if op[0] in "&|":
        a, b = (operate(g, "!=", side, g.ZERO) for side in (a, b))
        op = "min" if op[0] == "&" else "max"
    op = op.lstrip(".").replace("~", "!")
    return each(g, lambda x, y: g.apply(op, x, y), a, b)


def join(graph: Graph, rows: list[list[Value]]) -> Value:
    """Give ``[a, b; c, d]``."""
    blocks = [[np.atleast_2d(part) for part in row if np.size(part)] for row in rows]
    allow(graph, sum(part.size for row in blocks for part in row))
    try:
        return _tidy(np.block([row for row in blocks if row] or np.zeros((0, 0), int)))
    except ValueError:
        raise Unknown("the rows of its matrix differ in length") from None


def _places(matrix: np.ndarray, indices: list[np.ndarray]) -> np.ndarray:
    """Give the positions, counted down the columns, that one or two indices from 1 pick."""
    if len(indices) > 2:
        raise Unknown("it has more than two indices")
    sizes = matrix.shape if indices[1:] else (matrix.size,)
    if any(np.any((at < 1) | (at > size)) for at, size in zip(indices, sizes, strict=True)):
        raise Unknown("an index is outside its matrix")
    if any(at.size > 1 and np.all(at == 1) for at in indices):  # It may be a mask, as in x(x > 0).
        raise Unknown("it picks elements by a condition")
    if indices[1:]:
        return indices[0].reshape(-1, 1) - 1 + len(matrix) * (indices[1].reshape(1, -1) - 1)
    at = indices[0] - 1
    if 1 in matrix.shape and 1 in at.shape and matrix.size > 1:
        return at.reshape((1, -1) if len(matrix) == 1 else (-1, 1))
    return at


def pick(graph: Graph, value: Value, indices: list[np.ndarray]) -> Value:
    """Give ``x(i)`` or ``x(i, j)``."""
    allow(graph, *(at.size for at in indices))
    matrix = np.atleast_2d(value)
    return _tidy(matrix.T.flat[_places(matrix, indices)])


def put(graph: Graph, old: Value, indices: list[np.ndarray], new: Value) -> Value:
    """Give `old` after ``old(i, j) = new``. It grows as need be, with zeros."""
    matrix, reach = np.atleast_2d(old), [int(at.max(initial=0)) for at in indices[:2]]
    if not indices[1:]:
        column = len(matrix) > 1
        grows = reach[0] > matrix.size and min(matrix.shape) <= 1
        reach = [0, 0] if not grows else [reach[0], 1] if column else [1, reach[0]]
    shape = np.maximum(matrix.shape, reach)
    allow(graph, *shape)
    allow(graph, *(at.size for at in indices))
    matrix = np.pad(matrix, [(0, more) for more in shape - matrix.shape])
    places = _places(matrix, indices)
    if np.size(new) not in (1, places.size):
        raise Unknown("the two sides of its assignment differ in size")
    matrix.T.flat[places.ravel("F")] = np.ravel(new, "F")
    return _tidy(matrix)


def _running(g: Graph, op: str, matrix: np.ndarray, whole: bool) -> np.ndarray:
    """Accumulate down the columns, or along a single row."""
    if len(matrix) == 1 and matrix.size > 1:
        return _running(g, op, matrix.T, whole).T
    if not matrix.size:
        raise Unknown("its matrix is empty")
    columns = [
        list(itertools.accumulate(c, lambda a, b: g.apply(op, a, b))) for c in matrix.T.tolist()
    ]
    return np.array(columns).T[0 if whole else -1 :]


_REDUCTIONS = {"sum": "+", "prod": "*", "max": "max", "min": "min", "cumsum": "+", "cumprod": "*"}
_OTHERS = "ones zeros eye repmat linspace mean diag length numel size"
NAMES = {*_REDUCTIONS, *_OTHERS.split()}


def call(g: Graph, name: str, values: list[Value], size: Size) -> Value:
    """Apply one of the functions in `NAMES`."""
    first = np.atleast_2d(values[0])
    g.spend(first.size)
    sides: Any
    match name, len(values):
        case "ones" | "zeros" | "eye", 1 | 2:
            parts = first.ravel().tolist() if len(values) == 1 and first.size == 2 else values
            allow(g, *(sides := [max(size(part), 0) for part in (parts[0], parts[-1])]))
            pattern = np.eye(*sides) if name == "eye" else np.full(sides, name == "ones")
            return _tidy(np.where(pattern, g.ONE, g.ZERO))
        case "repmat", 3:
            allow(g, *first.shape, *(sides := [max(size(part), 0) for part in values[1:]]))
            return _tidy(np.tile(first, sides))
        case "linspace", 3 if (count := size(values[2])) > 1:
            allow(g, count)
            low, gap = scalar(values[0]), g.sub(scalar(values[1]), scalar(values[0]))
            shares = np.linspace(0, 1, count)
            return np.array([[g.add(low, g.mul(gap, g.number(share))) for share in shares]])
        case _, 1 if name in _REDUCTIONS:
            return _tidy(_running(g, _REDUCTIONS[name], first, name.startswith("cum")))
        case "mean", 1:
            count = len(first) if len(first) > 1 else first.size
            return operate(g, "/", call(g, "sum", values, size), g.number(count))
        case "diag", 1 if first.size:
            if 1 not in first.shape:
                return np.diag(first)[:, None]
            allow(g, first.size, first.size)
            return _tidy(np.diag(first.ravel()))
        case "length" | "numel", 1:
            return g.number(max(first.shape) if name == "length" and first.size else first.size)
        case "size", 1:
            return np.array([[g.number(side) for side in first.shape]])
        case "size", 2 if size(values[1]) in (1, 2):
            return g.number(first.shape[size(values[1]) - 1])
    raise Unknown(f"this use of {name} is not read")
