"""Evaluate many expressions at once, under NumPy or JAX.

All the operations of one kind whose arguments are ready make one step on arrays. A model of any
size takes some tens of steps, so NumPy runs it quickly and JAX has little to compile.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dge.dynare.graph import LEAF, NUMBER, Graph
from dge.dynare.operations import VALUES
from dge.solvers.system import Array

_FEW = 100  # Up to this size, JAX compiles single numbers sooner than steps on arrays.
_CELLS = 4_000_000  # NumPy takes the periods in parts, so that its table has no more.
_LANES = 32  # operations in each pass of JAX's loop


def _schedule(graph: Graph, nodes: list[int]) -> list[list[int]]:
    """Group the operations into steps. The kind with the longest chain waiting on it goes first."""
    users: dict[int, list[int]] = defaultdict(list)
    missing, height = dict.fromkeys(nodes, 0), dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for argument in graph.nodes[node][1:]:
            if argument in missing:
                users[argument].append(node)
                missing[node] += 1
                height[argument] = max(height[argument], height[node] + 1)
    ready: dict[str, list[int]] = defaultdict(list)
    urgency: dict[str, int] = {}
    steps, freed = [], [node for node in nodes if not missing[node]]
    while freed or urgency:
        for node in freed:
            op = graph.nodes[node][0]
            ready[op].append(node)
            urgency[op] = max(urgency.get(op, 0), height[node])
        op = max(urgency, key=urgency.__getitem__)
        del urgency[op]
        steps.append(ready.pop(op))
        freed = []
        for user in (user for node in steps[-1] for user in users[node]):
            missing[user] -= 1
            if not missing[user]:
                freed.append(user)
    return steps


class Program:
    """The values of `roots`, from an array for each group of inputs.

    A leaf's key is its row in its group's array, unless `rows` translates it.
    """

    def __init__(
        self, graph: Graph, roots: Sequence[int], rows: Mapping[Any, int] | None = None
    ) -> None:
        numbers: list[int] = []
        operations: list[int] = []
        groups: dict[str, list[int]] = defaultdict(list)
        for node in graph.below(roots):
            op, a, _ = graph.nodes[node]
            (numbers if op == NUMBER else groups[a] if op == LEAF else operations).append(node)
        steps = _schedule(graph, operations)
        order = [node for part in (numbers, *groups.values(), *steps) for node in part]
        place = {node: i for i, node in enumerate(order)}
        self._numbers: np.ndarray = np.array([graph.nodes[node][1] for node in numbers], float)
        keys = {group: [graph.nodes[node][2] for node in part] for group, part in groups.items()}
        self._inputs = {
            group: np.array([(rows or {}).get(key, key) for key in part], int)
            for group, part in keys.items()
        }
        self._steps = []
        for step in steps:
            ops, *sides = zip(*(graph.nodes[node] for node in step), strict=True)
            arguments = [np.array([place[n] for n in side]) for side in sides if None not in side]
            start = place[step[0]]
            self._steps.append((VALUES[ops[0]], slice(start, start + len(step)), arguments))
        self._size, self._computed = len(order), len(operations)
        self._outputs = np.array([place[root] for root in roots], int)

    def __call__(self, inputs: Mapping[str, Array], xp: Any = np) -> Array:
        """Evaluate. If an input has a second axis, for the periods, so has the result."""
        periods = max((np.shape(array)[1:] for array in inputs.values()), default=())
        parts = [self._numbers, *(xp.asarray(inputs[g])[at] for g, at in self._inputs.items())]
        parts.append(np.zeros(self._computed))
        if not periods:
            return self._run(parts, xp)
        parts = [xp.broadcast_to(part.T, (*periods, len(part))).T for part in parts]
        width = max(_CELLS // max(self._size, 1), 1)
        if xp is not np or width >= periods[0]:
            return self._run(parts, xp)
        starts = range(0, periods[0], width)
        return np.hstack(
            [self._run([part[:, t : t + width] for part in parts], np) for t in starts]
        )

    def _run(self, parts: list[Array], xp: Any) -> Array:
        if xp is not np and parts[0].ndim == 1 and self._outputs.size and self._size <= _FEW:
            cells = [cell for part in parts[:-1] for cell in part]
            for function, _, arguments in self._steps:
                cells += [
                    function(xp, *(cells[i] for i in at)) for at in zip(*arguments, strict=True)
                ]
            return xp.asarray([cells[i] for i in self._outputs], float)
        table = xp.concatenate(parts, dtype=float)
        if xp is not np and table.ndim == 1 and self._steps:
            return self._looped(table, xp)[self._outputs]
        if xp is not np:
            for function, span, arguments in self._steps:
                table = table.at[span].set(function(xp, *(table[at] for at in arguments)))
            return table[self._outputs]
        table = np.ascontiguousarray(table)
        with np.errstate(all="ignore"):
            for function, span, arguments in self._steps:
                table[span] = function(np, *(table[at] for at in arguments))
        return table[self._outputs]

    def _looped(self, table: Array, xp: Any) -> Array:
        """Take the steps in a loop, so that each kind of operation is compiled once.

        A short step is padded with repeats, whose results the next steps overwrite.
        """
        from jax import lax

        kinds = list(dict.fromkeys((function, len(sides)) for function, _, sides in self._steps))
        passes = [
            (
                kinds.index((function, len(sides))),
                span.start + at,
                [np.resize(side[at : at + _LANES], _LANES) for side in (sides[0], sides[-1])],
            )
            for function, span, sides in self._steps
            for at in range(0, len(sides[0]), _LANES)
        ]
        branches = [lambda pair, f=f, count=count: f(xp, *pair[:count]) for f, count in kinds]

        def step(table: Array, one: Any) -> tuple[Array, None]:
            kind, start, places = one
            values = lax.switch(kind, branches, table[places])
            return lax.dynamic_update_slice(table, values, (start,)), None

        columns = [np.array(column) for column in zip(*passes, strict=True)]
        return lax.scan(step, xp.append(table, np.zeros(_LANES)), columns)[0]
