"""The ``shocks`` block: variances, covariances, and the values of shocks in given periods."""

import numpy as np

from dge.dynare import limits
from dge.dynare.equations import EXOGENOUS, VARIABLE
from dge.dynare.lexer import NAME, NUMBER
from dge.dynare.matlab import Values
from dge.dynare.matrices import Value
from dge.dynare.source import Place

Pair = tuple[str, str]


class Shocks:
    """What the blocks have said so far. A pair of endogenous variables is of measurement errors.

    `levels` has, for each run of periods counted from 1: the variable, the first and last period,
    the value, whether that multiplies the baseline, and the line.
    """

    def __init__(self) -> None:
        self.covariances: dict[Pair, int] = {}
        self.correlations: dict[Pair, int] = {}
        self.levels: list[tuple[str, int, int, int, bool, Place]] = []

    def read(self, values: Values, observed: list[str], opening: Place, multiplies: bool) -> None:
        """Read one block. Correlations use the variances at its end."""
        lexer, graph, symbols = values.lexer, values.graph, values.workspace.symbols
        correlations: dict[Pair, int] = {}
        for place in lexer.block("shocks", opening):
            is_correlation = lexer.accept("corr")
            if not is_correlation:
                lexer.expect("var")
            names = [symbols.take(lexer, EXOGENOUS, VARIABLE)]
            if is_correlation or lexer.word == ",":
                lexer.expect(",")
                names.append(symbols.take(lexer, symbols.kinds[names[0]]))
            for name in (n for n in names if symbols.kinds[n] == VARIABLE and n not in observed):
                raise place.error(
                    f"{name} is endogenous, so it has no shock. Declare one in varexo, or for a "
                    f"measurement error list {name} in varobs."
                )
            pair = min(names), max(names)
            if is_correlation or names[1:] or lexer.word == "=":
                lexer.expect("=")
                self.correlations.pop(pair, None)
                (correlations if is_correlation else self.covariances)[pair] = values.number()
            else:
                lexer.expect(";")
                if lexer.accept("stderr"):
                    deviation = values.number()
                    self.covariances[pair] = graph.mul(deviation, deviation)
                elif symbols.kinds[names[0]] == EXOGENOUS and lexer.accept("periods"):
                    self._path(values, names[0], multiplies, place)
                else:
                    raise lexer.unexpected("'stderr', or for an exogenous variable 'periods'")
            lexer.expect(";")
        for pair, correlation in correlations.items():
            first, second = (self.covariances.get((name, name), graph.ZERO) for name in pair)
            scale = graph.mul(self._deviation(values, first), self._deviation(values, second))
            self.covariances[pair] = graph.mul(correlation, scale)
        self.correlations |= correlations

    @staticmethod
    def _deviation(values: Values, variance: int) -> int:
        """Give a variance's root, in a form whose derivative is finite where a stderr is zero."""
        op, a, b = values.graph.nodes[variance]
        return values.graph.apply(*(("abs", a) if op == "*" and a == b else ("sqrt", variance)))

    def _path(self, values: Values, name: str, multiplies: bool, place: Place) -> None:
        lexer, spans, given = values.lexer, [], []
        while not lexer.accept(";"):
            first = lexer.integer()
            last = lexer.integer() if lexer.accept(":") else first
            if not 1 <= first <= last <= limits.PERIODS:
                raise place.error(
                    f"A shock's periods run forward, from 1 to at most {limits.PERIODS:,}. "
                    "Give earlier values in initval or histval."
                )
            spans.append((first, last))
            lexer.accept(",")
        lexer.expect("values")
        while lexer.word != ";":
            given.append(_value(values))
            lexer.accept(",")
        if len(spans) != len(given):
            raise place.error(
                f"{name} has {len(spans)} period(s) or range(s) and {len(given)} value(s). "
                "Give one value, or one vector in brackets, for each."
            )
        for (first, last), value in zip(spans, given, strict=True):
            values.graph.spend(np.size(value) + (last - first) // 10)
            if isinstance(value, int):
                self.levels.append((name, first, last, value, multiplies, place))
            elif value.size == last - first + 1 and 1 in value.shape:
                nodes = enumerate(value.ravel().tolist(), first)
                self.levels += [(name, t, t, node, multiplies, place) for t, node in nodes]
            else:
                raise place.error(f"{name} has {value.size} values for periods {first}:{last}.")


def _value(values: Values) -> Value:
    """Read a signed number or an expression in brackets, since ``1 -2`` is two values."""
    lexer = values.lexer
    if lexer.accept("("):
        value = values.expression()
        lexer.expect(")")
        return value
    sign = lexer.take() if lexer.word in ("+", "-") else ""
    if lexer.kind == NAME and not sign and lexer.following() in (";", ","):
        return values.named(lexer.take())
    if lexer.kind != NUMBER:
        raise lexer.unexpected("a number, or an expression in brackets")
    return values.graph.number(float(sign + lexer.take().lower().replace("d", "e")))
