"""The file's assignments and steady states, kept as formulas so that they can be replayed.

Replaying them with one parameter changed gives what editing its line would give, and under JAX
it gives the derivatives of that.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dge.dynare import limits
from dge.dynare.graph import LEAF, NUMBER, Graph, compute
from dge.dynare.matrices import Unknown
from dge.dynare.operations import VALUES
from dge.dynare.source import Place
from dge.dynare.system import FileSystem
from dge.framework.script import Adjust, Settle
from dge.solvers.system import Array

_ASSIGNED, _STEADY, _UNKNOWN = "assigned", "steady", "unknown"


class _Assignment(NamedTuple):
    name: str
    formula: int


class _Steady(NamedTuple):
    """A steady state from these values and parameters. If not `solved`, only its formulas run."""

    values: dict[str, int]
    parameters: dict[str, int]
    solved: bool


class Gap(NamedTuple):
    """Where a value could not be worked out, and why."""

    place: Place
    reason: str


class Ledger:
    """Leaves of the graph that stand for an assignment, a steady state, or a gap."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._assignments: list[_Assignment] = []
        self._first: dict[str, int] = {}  # A parameter's first is the NaN that it is declared with.
        self._last: dict[str, int] = {}
        self._steady: list[_Steady] = []
        self._known: dict[int, float] = {}
        self._fixed: dict[int, Place] = {}  # Assignments that a size or a condition has used.

    def assign(self, name: str, formula: int) -> int:
        """Record an assignment to a parameter."""
        self._last[name] = len(self._assignments)
        self._first.setdefault(name, self._last[name])
        self._assignments.append(_Assignment(name, formula))
        return self.graph.leaf(_ASSIGNED, self._last[name])

    def steady(
        self, values: dict[str, int], parameters: dict[str, int], names: Sequence[str], solved: bool
    ) -> dict[str, int]:
        """Record a steady state, and give the new values of `names`."""
        if len(self._steady) >= limits.STEADY_STATES:
            cure = "Remove those that only print."
            raise limits.TooLarge("There are too many steady states", limits.STEADY_STATES, cure)
        self.graph.spend(len(values) + len(parameters))
        self._steady.append(_Steady(dict(values), dict(parameters), solved))
        return {name: self.graph.leaf(_STEADY, (len(self._steady) - 1, name)) for name in names}

    def gap(self, gap: Gap) -> int:
        """Give a node for a value that is not known."""
        return self.graph.leaf(_UNKNOWN, gap)

    def closure(
        self, roots: Iterable[int], known: Iterable[int] = (), deep: bool = True
    ) -> list[int]:
        """List in order all that `roots` depend on; unless `deep`, short of steady states."""
        found, stages, waiting = set(known), set(), list(roots)
        new: list[int] = []
        while waiting:
            nodes, waiting = self.graph.below(waiting, found), []
            found.update(nodes)
            new += nodes
            for op, group, key in map(self.graph.nodes.__getitem__, nodes):
                if op == LEAF and group == _ASSIGNED:
                    waiting.append(self._assignments[key].formula)
                elif op == LEAF and group == _STEADY and deep and key[0] not in stages:
                    stages.add(key[0])
                    waiting += self._steady[key[0]].values.values()
                    waiting += self._steady[key[0]].parameters.values()
        return sorted(new)

    def gaps(self, roots: Iterable[int], needed: Iterable[str]) -> list[Gap]:
        """List the gaps that reach `roots`, or the `needed` parameters of their steady states."""
        roots, needed = list(roots), list(needed)
        leaves = [self.graph.nodes[node] for node in self.closure(roots)]
        for stage in {key[0] for op, group, key in leaves if (op, group) == (LEAF, _STEADY)}:
            steady = self._steady[stage]
            roots += [*steady.values.values(), *(steady.parameters[name] for name in needed)]
        leaves = [self.graph.nodes[node] for node in self.closure(roots, deep=False)]
        return [key for op, group, key in leaves if (op, group) == (LEAF, _UNKNOWN)]

    def _leaves(self, node: int, group: str) -> list[Any]:
        rows = map(self.graph.nodes.__getitem__, self.closure([node], deep=False))
        return [key for op, its, key in rows if (op, its) == (LEAF, group)]

    def unassigned(self, node: int) -> list[str]:
        """Name the parameters that had no value when `node` used them."""
        used = ((at, self._assignments[at].name) for at in self._leaves(node, _ASSIGNED))
        return [name for at, name in used if self._first[name] == at]

    def follows_steady_state(self, node: int) -> bool:
        """Tell whether a value is computed from a steady state."""
        return bool(self._leaves(node, _STEADY))

    def value(self, node: int, place: Place) -> float:
        """Give a value now, for a size or a condition. Its parameters can then not change."""
        if node not in self._known:
            self.graph.spend(len(self._known) // 100)
            for below in self.closure([node], self._known, deep=False):
                self.graph.spend()
                op, a, b = self.graph.nodes[below]
                if op == LEAF and a != _ASSIGNED:
                    raise Unknown("a size or a condition in it depends on a value not yet known")
                if op == LEAF:
                    self._fixed[b] = place
                    self._known[below] = self._known[self._assignments[b].formula]
                else:
                    arguments = (
                        () if op == NUMBER else (self._known[n] for n in (a, b) if n is not None)
                    )
                    self._known[below] = a if op == NUMBER else compute(op, *arguments)
        return self._known[node]

    def replay(
        self, nodes: list[int], system: FileSystem, adjust: Adjust, settle: Settle, xp: Any
    ) -> dict[int, Any]:
        """Evaluate the `nodes` of a `closure`."""
        found: dict[int, Any] = {Graph.ZERO: np.float64(0)}
        stages: dict[int, Mapping[str, Any]] = {}
        with np.errstate(all="ignore"):
            for node in nodes:
                op, a, b = self.graph.nodes[node]
                if op == NUMBER:
                    found[node] = np.float64(a)
                elif op != LEAF:
                    arguments = [found[a]] if b is None else [found[a], found[b]]
                    plain = all(isinstance(argument, float) for argument in arguments)
                    found[node] = VALUES[op](np if plain else xp, *arguments)
                elif a == _ASSIGNED:
                    found[node] = self._adjusted(b, found, system, adjust, xp)
                elif a == _STEADY:
                    if b[0] not in stages:
                        stages[b[0]] = self._settled(self._steady[b[0]], found, system, settle, xp)
                    vector, row = stages[b[0]][b[1]]
                    found[node] = vector[row]
                else:
                    found[node] = np.float64(math.nan)
                if isinstance(found[node], np.ndarray | float | int):
                    found[node] = np.float64(found[node])
        return found

    def _adjusted(
        self, index: int, found: dict[int, Any], system: FileSystem, adjust: Adjust, xp: Any
    ) -> Any:
        name, formula = self._assignments[index]
        if self._last[name] != index or name in system.computed:
            return found[formula]
        value = adjust(name, found[formula])
        if index not in self._fixed:
            return value
        was = self._known[formula]
        if xp is not np:
            return xp.where(xp.isclose(value, was, 1e-14, 0), value, np.nan)
        if not np.isclose(value, was, 1e-14, 0, equal_nan=True):
            raise self._fixed[index].error(
                f"{name} decides a size or a condition here, so it must stay at {was:g}. "
                "Change it in the file, or make it a macro variable."
            )
        return value

    @staticmethod
    def _settled(
        steady: _Steady, found: dict[int, Any], system: FileSystem, settle: Settle, xp: Any
    ) -> dict[str, tuple[Array, int]]:
        columns, n = system.variables + system.exogenous, len(system.variables)
        values = stack([found[steady.values.get(name, Graph.ZERO)] for name in columns], xp)
        p = stack([found[steady.parameters[name]] for name in system.parameters], xp)
        if steady.solved:
            values, p = settle(values, p)
        else:
            values, p = system.closed_form(p, values[n:], values[:n], xp)
        parts = ((system.variables, values), (system.parameters, p))
        return {name: (vector, row) for names, vector in parts for row, name in enumerate(names)}


def stack(values: Sequence[Any], xp: Any) -> Array:
    """Make a vector. Only the elements that JAX is tracing cost it an operation."""
    traced = [i for i, value in enumerate(values) if not isinstance(value, float)]
    vector = xp.asarray([value if isinstance(value, float) else 0.0 for value in values], float)
    return (
        vector.at[np.array(traced)].set(xp.stack([values[i] for i in traced])) if traced else vector
    )
