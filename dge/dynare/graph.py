"""Expressions, as one table of nodes in which each distinct subexpression stands once.

A node is its row's number, and follows its arguments. So every walk is a loop, however deep the
expression.
"""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

from dge.dynare import limits
from dge.dynare.operations import VALUES, partial

NUMBER, LEAF = "number", "leaf"
Leaf = tuple[str, Any]  # The group of inputs that it belongs to, and its key in that group.


def compute(op: str, *arguments: float) -> float:
    """Apply an operation to numbers. Outside its domain it gives NaN."""
    with np.errstate(all="ignore"):
        return float(VALUES[op](np, *map(np.float64, arguments)))


class Graph:
    """Rows of ``(operation, a, b)``, ``(NUMBER, value, None)`` or ``(LEAF, group, key)``."""

    ZERO, ONE = 0, 1

    def __init__(self) -> None:
        self.nodes: list[tuple[str, Any, Any]] = []
        self._rows: dict[tuple[str, Any, Any], int] = {}
        self._work = 0
        self.number(0.0)
        self.number(1.0)

    def spend(self, operations: int = 1) -> None:
        """Count work against the limit."""
        self._work += operations
        if self._work > limits.OPERATIONS:
            raise limits.TooLarge("The expressions take too many operations", limits.OPERATIONS)

    def _row(self, *node: Any) -> int:
        row = self._rows.setdefault(node, len(self.nodes))  # type: ignore[arg-type]
        if row == len(self.nodes):
            self.spend(3)  # A new row costs memory too.
            self.nodes.append(node)  # type: ignore[arg-type]
        return row

    def number(self, value: float) -> int:
        """Give a constant."""
        return self._row(NUMBER, float(value) if value == value else math.nan, None)

    def leaf(self, group: str, key: Any) -> int:
        """Give an input."""
        return self._row(LEAF, group, key)

    def constant(self, node: int) -> float | None:
        """Give a node's value if it is a number."""
        op, value, _ = self.nodes[node]
        return value if op == NUMBER else None

    def apply(self, op: str, a: int, b: int | None = None) -> int:
        """Give an operation on nodes, simplified as Dynare would: ``0*x(-1)`` has no lag."""
        self.spend()
        left, right = self.constant(a), None if b is None else self.constant(b)
        if left is not None and (b is None or right is not None):
            return self.number(compute(op, left) if right is None else compute(op, left, right))
        if b is None:
            return self._row(op, a, None)
        if op in ("+", "*") and a > b:
            a, b, left, right = b, a, right, left
        match op:
            case "+" if left == 0:
                return b
            case "*" if left == 1:
                return b
            case "*" | "/" if left == 0:
                return self.ZERO
            case "-" if a == b:
                return self.ZERO
            case "-" if self.nodes[a][0] == self.nodes[b][0] == "log":
                # As in MATLAB's complex arithmetic, a negative variable then has a growth rate.
                return self.apply("log", self.div(self.nodes[a][1], self.nodes[b][1]))
            case "-" if right == 0:
                return a
            case "/" | "^" if right == 1:
                return a
            case "^" if right == 0:
                return self.ONE
        return self._row(op, a, b)

    def add(self, a: int, b: int) -> int:
        """Give ``a + b``."""
        return self.apply("+", a, b)

    def sub(self, a: int, b: int) -> int:
        """Give ``a - b``."""
        return self.apply("-", a, b)

    def mul(self, a: int, b: int) -> int:
        """Give ``a * b``."""
        return self.apply("*", a, b)

    def div(self, a: int, b: int) -> int:
        """Give ``a / b``."""
        return self.apply("/", a, b)

    def neg(self, a: int) -> int:
        """Give ``-a``."""
        return self.apply("-", self.ZERO, a)

    def total(self, terms: Sequence[int]) -> int:
        """Add in pairs, so that a long sum is a shallow expression."""
        while len(terms) > 1:
            odd = terms[len(terms) & ~1 :]
            terms = [*map(self.add, terms[::2], terms[1::2]), *odd]
        return terms[0] if terms else self.ZERO

    def below(self, roots: Iterable[int], known: Container[int] = ()) -> list[int]:
        """List in order the nodes that `roots` are made of, without entering those `known`."""
        seen: set[int] = set()
        waiting = list(roots)
        while waiting:
            if (node := waiting.pop()) is not None and node not in seen and node not in known:
                seen.add(node)
                op, a, b = self.nodes[node]
                if op not in (NUMBER, LEAF):
                    waiting += a, b
        return sorted(seen)

    def leaves(self, roots: Iterable[int]) -> list[Leaf]:
        """List the inputs that `roots` depend on."""
        return [self.nodes[n][1:] for n in self.below(roots) if self.nodes[n][0] == LEAF]

    def substitute(self, roots: Sequence[int], new: Callable[[str, Any], int | None]) -> list[int]:
        """Rebuild `roots`, with ``new(group, key)`` for each input unless that is None."""
        image: dict[Any, Any] = {None: None}
        for node in self.below(roots):
            self.spend()
            op, a, b = self.nodes[node]
            if op in (NUMBER, LEAF):
                found = new(a, b) if op == LEAF else None
            else:
                same = (image[a], image[b]) == (a, b)
                found = None if same else self.apply(op, image[a], image[b])
            image[node] = node if found is None else found
        return [image[root] for root in roots]

    def gradients(self, roots: Sequence[int], group: str) -> list[dict[Any, int]]:
        """Differentiate each root in the inputs of `group`, by the chain rule from the top down."""
        moving: set[int] = set()
        fixed: set[int] = set()
        for node in self.below(roots):
            op, a, b = self.nodes[node]
            moves = a == group if op == LEAF else op != NUMBER and (a in moving or b in moving)
            (moving if moves else fixed).add(node)
        found = []
        for root in roots:
            terms, slopes = {root: [self.ONE]}, {}
            for node in reversed(self.below([root], fixed)):
                op, a, b = self.nodes[node]
                weight = self.total(terms.pop(node))
                if op == LEAF:
                    slopes[b] = weight
                    continue
                for second, argument in ((False, a), (True, b)):
                    if argument in moving:
                        term = self.mul(weight, partial(self, node, second))
                        terms.setdefault(argument, []).append(term)
            found.append(slopes)
        return found
