"""Take out the trends that ``trend_var`` and ``var(deflator=...)`` declare.

A variable x with the deflator D becomes ``x D``. A trend A with the growth factor g is then set
to one in the current period, so that ``A(+1) = g(+1)`` and ``A(-1) = 1 / g``.
"""

from typing import Any

import numpy as np

from dge.dynare.equations import PARAMETER, SLOT, Equation, Symbols, shifted
from dge.dynare.graph import Graph
from dge.dynare.program import Program

_LEVEL = "level"


def detrended(graph: Graph, symbols: Symbols, equations: list[Equation]) -> list[Equation]:
    """Rewrite the equations in stationary variables."""
    nodes = [equation.residual for equation in equations]
    for name, (deflator, added) in reversed(symbols.deflators.items()):
        nodes = _inflated(graph, nodes, name, deflator, "+" if added else "*")

    def grown(group: str, key: Any) -> int | None:
        if group != SLOT or key.name not in symbols.trends:
            return None
        growth, added = symbols.trends[key.name]
        node = graph.leaf(_LEVEL, key.name)
        op = ("+-" if added else "*/")[key.shift < 0]
        for period in range(min(key.shift, 0) + 1, max(key.shift, 0) + 1):
            node = graph.apply(op, node, shifted(graph, [growth], period)[0])
        return node

    def unit(group: str, key: Any) -> int | None:
        return None if group != _LEVEL else graph.ZERO if symbols.trends[key][1] else graph.ONE

    nodes = graph.substitute(nodes, grown)
    for equation, balanced in zip(equations, _balanced(graph, nodes), strict=True):
        if not balanced:
            raise equation.place.error(
                "The trends do not cancel in this equation, so the model has no balanced growth "
                "path. Check the deflators of its variables."
            )
    nodes = graph.substitute(nodes, unit)
    return [e._replace(residual=node) for e, node in zip(equations, nodes, strict=True)]


def _inflated(graph: Graph, nodes: list[int], name: str, deflator: int, op: str) -> list[int]:
    def new(group: str, key: Any) -> int | None:
        if group != SLOT or key.name != name or key.at_rest:
            return None
        return graph.apply(op, graph.leaf(SLOT, key), shifted(graph, [deflator], key.shift)[0])

    return graph.substitute(nodes, new)


def _balanced(graph: Graph, nodes: list[int]) -> np.ndarray:
    """Tell for each equation whether the trends' levels only scale it, at two arbitrary points."""
    leaves, rng = graph.leaves(nodes), np.random.default_rng(0)
    rows = {key: row for row, (_, key) in enumerate(leaves)}
    points, levels = rng.uniform(0.4, 0.6, (2, len(leaves), 2))
    inputs = {group: points[:, [0, 0, 1, 1]] for group, _ in leaves}
    inputs |= {PARAMETER: points[:, [0] * 4], _LEVEL: levels[:, [0, 1, 0, 1]]}
    a, b, c, d = Program(graph, nodes, rows)(inputs).T
    with np.errstate(all="ignore"):
        return ~(np.abs(a * d - b * c) > 1e-6 * np.abs(a * d))
