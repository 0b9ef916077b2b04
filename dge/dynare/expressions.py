"""Read an arithmetic expression into the graph, by Dynare's grammar or by MATLAB's."""

import functools
import math
from collections.abc import Callable

import numpy as np

from dge.dynare import limits, matrices
from dge.dynare.graph import Graph
from dge.dynare.lexer import NAME, NUMBER, Lexer
from dge.dynare.matrices import Unknown, Value
from dge.dynare.operations import VALUES, density

_LEVELS = ("||", "&&", "|", "&", "== != ~=", "< > <= >=", ":", "+ -", "* / .* ./", "", "^ .^")
_BINDING = {op: level for level, ops in enumerate(_LEVELS, 1) for op in ops.split()}
_SIGN = _BINDING["^"] - 1
_MATLAB_BINDING = _BINDING | dict.fromkeys(("==", "!=", "~="), _BINDING["<"])
_SCALAR_BINDING = {op: level for op, level in _BINDING.items() if op[0] not in "|&~:."}
_LONG_SUM = 8

CONSTANTS = {"inf": math.inf, "nan": math.nan}


def _standardised(g: Graph, x: int, mean: int = Graph.ZERO, sd: int = Graph.ONE) -> int:
    return g.div(g.sub(x, mean), sd)


def _normpdf(g: Graph, x: int, mean: int = Graph.ZERO, sd: int = Graph.ONE) -> int:
    return g.div(density(g, _standardised(g, x, mean, sd)), sd)


def _norminv(g: Graph, p: int, mean: int = Graph.ZERO, sd: int = Graph.ONE) -> int:
    return g.add(mean, g.mul(sd, g.apply("ndtri", p)))


def _round(g: Graph, x: int) -> int:
    return g.mul(g.apply("sign", x), g.apply("floor", g.add(g.apply("abs", x), g.number(0.5))))


def _primitive(name: str) -> Callable[..., int]:
    return lambda g, *arguments: g.apply(name, *arguments)


# Functions of numbers: how many arguments each takes, and how it is built.
FUNCTIONS: dict[str, tuple[tuple[int, ...], Callable[..., int]]] = {
    **{
        n: ((1,), _primitive(n)) for n in VALUES if n.isalpha() and n not in ("if", "ndtr", "ndtri")
    },
    **{name: ((2,), _primitive(name)) for name in ("max", "min")},
    "ln": ((1,), _primitive("log")),
    "log10": ((1,), lambda g, x: g.div(g.apply("log", x), g.number(math.log(10)))),
    "round": ((1,), _round),
    "normcdf": ((1, 3), lambda g, *a: g.apply("ndtr", _standardised(g, *a))),
    "normpdf": ((1, 3), _normpdf),
    "norminv": ((1, 3), _norminv),
    "logncdf": ((1, 3), lambda g, x, *a: g.apply("ndtr", _standardised(g, g.apply("log", x), *a))),
}


class _Literal(int):
    """The node of written numbers alone, which Dynare works out as it reads them.

    In doing so it drops an exponent that is marked with d: ``1d-1 + .5`` is 1.5, though ``1d-1``
    is 0.1. `folded` is the node that it then uses.
    """

    folded: int

    @classmethod
    def of(cls, node: Value, folded: Value) -> "_Literal":
        literal = cls(node)
        literal.folded = int(folded)
        return literal


class Parser:
    """Operators, numbers and functions. A subclass says what the names mean."""

    matlab = False  # Whether powers chain, from the left, as they do in MATLAB.
    scalar = False  # Whether matrices and logic are left out, as they are in a model block.

    def __init__(self, lexer: Lexer, graph: Graph) -> None:
        self.lexer, self.graph = lexer, graph
        self._depth = 0
        self._in_matrix = False

    def named(self, name: str) -> Value:
        """Read what a name stands for, with any arguments that follow it."""
        raise NotImplementedError

    def expression(self) -> Value:
        """Read a whole expression."""
        outer, self._in_matrix = self._in_matrix, False
        try:
            return self._binary(0)
        finally:
            self._in_matrix = outer

    def number(self) -> int:
        """Read an expression that must be one number."""
        return matrices.scalar(self.expression())

    def term(self) -> int:
        """Read one side of a comparison."""
        return matrices.scalar(self._binary(_BINDING["<"]))

    def opens_arguments(self) -> bool:
        """Tell whether a bracket follows, and belongs to the name before it."""
        return self.lexer.word == "(" and not (self._in_matrix and self.lexer.spaced)

    def arguments(self) -> list[Value]:
        """Read ``(a, b, ...)``."""
        self.lexer.expect("(")
        found = [self.expression()]
        while self.lexer.accept(","):
            found.append(self.expression())
        self.lexer.expect(")")
        return found

    def call(self, name: str, arguments: list[Value]) -> Value:
        """Apply one of the `FUNCTIONS` to each element."""
        counts, build = FUNCTIONS[name]
        if len(arguments) not in counts:
            raise Unknown(f"{name} takes {' or '.join(map(str, counts))} argument(s)")
        each = functools.partial(matrices.each, self.graph, functools.partial(build, self.graph))
        return self._folding(each, *arguments)

    def _folding(self, build: Callable[..., Value], *values: Value) -> Value:
        literals = [value for value in values if isinstance(value, _Literal)]
        if len(literals) < len(values):
            return build(*values)
        if any(literal != literal.folded for literal in literals):
            self.lexer.misread.append(self.lexer.place)
        node = build(*(literal.folded for literal in literals))
        return _Literal.of(node, node)

    def _operate(self, op: str, a: Value, b: Value) -> Value:
        return self._folding(functools.partial(matrices.operate, self.graph, op), a, b)

    def _binding(self) -> int:
        lexer = self.lexer
        if self._in_matrix and lexer.word in ("+", "-") and lexer.spaced and lexer.touches_next():
            return 0  # [1 -2] has two elements.
        table = _SCALAR_BINDING if self.scalar else _MATLAB_BINDING if self.matlab else _BINDING
        return table.get(lexer.word, 0)

    def _binary(self, above: int) -> Value:
        self._depth += 1
        if self._depth > 2 * limits.NESTING:  # A bracket and its operator are a level each.
            cure = "Split it, for example with # definitions."
            raise limits.TooLarge("This expression is nested too deeply", limits.NESTING, cure)
        try:
            left = self._operand()
            while (level := self._binding()) > above:
                if level == _BINDING["+"]:
                    left = self._sum(left)
                elif (op := self.lexer.take()) == ":":
                    ends = [left, self._binary(level)]
                    ends += [self._binary(level)] if self.lexer.accept(":") else []
                    left = self.range(ends)
                else:
                    right = self._exponent() if level > _SIGN else self._binary(level)
                    left = self._operate(op, left, right)
            return left
        finally:
            self._depth -= 1

    def range(self, ends: list[Value]) -> Value:
        """Give ``first:last`` or ``first:step:last``."""
        raise NotImplementedError

    def _sum(self, first: Value) -> Value:
        terms = [("+", first)]
        while self._binding() == _BINDING["+"]:
            terms.append((self.lexer.take(), self._binary(_BINDING["+"])))
        written = all(isinstance(term, _Literal) for _, term in terms[:2])
        if len(terms) > _LONG_SUM and not written and all(isinstance(t, int) for _, t in terms):
            sides = ([int(term) for sign, term in terms if sign == side] for side in "+-")
            return self.graph.sub(*map(self.graph.total, sides))
        for sign, term in terms[1:]:
            first = self._operate(sign, first, term)
        return first

    def _exponent(self) -> Value:
        if not self.matlab:
            exponent = self._binary(_BINDING["^"])
            if self.lexer.word == "^":
                raise self.lexer.error("a^b^c is ambiguous. Write (a^b)^c or a^(b^c).")
            return exponent
        sign = 1.0
        while self.lexer.word in ("+", "-"):
            sign *= -1 if self.lexer.take() == "-" else 1
        return matrices.operate(self.graph, "*", self.graph.number(sign), self._primary())

    def _operand(self) -> Value:
        if self.lexer.word in ("+", "-") or (self.lexer.word in ("~", "!") and not self.scalar):
            op = {"+": "+", "-": "-"}.get(self.lexer.take(), "==")
            signed = functools.partial(matrices.operate, self.graph, op, self.graph.ZERO)
            if isinstance(value := self._binary(_SIGN), _Literal):
                return _Literal.of(signed(value), signed(value.folded))
            return signed(value)
        value = self._primary()
        while self.lexer.word in ("'", ".'") and not self.scalar:
            self.lexer.take()
            value = value.T if isinstance(value, np.ndarray) else value
        return value

    def _primary(self) -> Value:
        lexer = self.lexer
        if lexer.kind == NUMBER:
            text = lexer.take().lower()
            if lexer.kind == NAME and not lexer.spaced:
                raise lexer.unexpected("an operator")
            node, folded = (
                self.graph.number(float(t))
                for t in (text.replace("d", "e"), text.partition("d")[0])
            )
            return node if self.matlab else _Literal.of(node, folded)
        if lexer.kind == NAME:
            return self.named(lexer.take())
        if lexer.accept("("):
            inner = self.expression()
            lexer.expect(")")
            return inner
        if lexer.word == "[" and not self.scalar:
            return self._matrix()
        raise lexer.unexpected("a number, a name or '('")

    def _matrix(self) -> Value:
        self.lexer.take()
        outer, self._in_matrix = self._in_matrix, True
        rows: list[list[Value]] = [[]]
        try:
            while not self.lexer.accept("]"):
                if self.lexer.accept(";"):
                    rows.append([])
                elif not self.lexer.accept(","):
                    rows[-1].append(self._binary(0))
        finally:
            self._in_matrix = outer
        return matrices.join(self.graph, rows)
