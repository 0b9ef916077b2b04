"""The first pass over a file: what holds throughout it, and a list of its other statements.

Declarations and equations hold wherever they stand. Assignments and commands act in their order.
"""

import collections
import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from dge.dynare import limits, vocabulary
from dge.dynare.equations import (
    EXOGENOUS,
    PARAMETER,
    TREND,
    VARIABLE,
    ModelBlock,
    SteadyStateBlock,
    Symbols,
    read_tags,
)
from dge.dynare.graph import Graph
from dge.dynare.lexer import END, NAME, TEX, Lexer
from dge.dynare.matrices import Unknown
from dge.dynare.source import FileError, Place, Source, excerpt
from estimation.errors import InputError

ASSIGNMENT, MATLAB, VERBATIM = "=", "MATLAB", "verbatim"

_KINDS = {
    "var": VARIABLE,
    "varexo": EXOGENOUS,
    "varexo_det": EXOGENOUS,
    "parameters": PARAMETER,
    "trend_var": TREND,
    "log_trend_var": TREND,
}
_MOST = {VARIABLE: limits.VARIABLES, PARAMETER: limits.PARAMETERS}
_MOST |= {EXOGENOUS: limits.SHOCKS, TREND: limits.SHOCKS}
_VERBATIM_END = re.compile(r"(?i)\bend\s*+;")
# In some versions of Dynare these are MATLAB functions, and need no semicolon.
_BARE = re.compile(r"(?:write_latex|collect_latex|model_diag)\w*+[ \t]*+(?:\n|%|//)")
_PRIOR = re.compile(r"(?:\w+|(?:std|corr)\s*\([\w\s,]*\))\s*\.\s*(?:prior|options|subsamples)\b")


class Statement(NamedTuple):
    """A keyword in lower case, `ASSIGNMENT`, `MATLAB` or `VERBATIM`, and where its text lies."""

    word: str
    start: int
    stop: int


@contextlib.contextmanager
def located(lexer: Lexer) -> Iterator[None]:
    """Give a fault the line that is being read."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        message = f"This cannot be read: {error}." if isinstance(error, Unknown) else error
        raise lexer.source.place(lexer.taken).error(message) from None
    except RecursionError:
        deep = limits.TooLarge("This expression is nested too deeply", limits.NESTING, "Split it.")
        raise lexer.error(deep) from None


class Outline:
    """A file's `symbols`, `model`, `steady_state`, `observed` variables and other `statements`."""

    def __init__(self, source: Source) -> None:
        self.lexer, self.graph, self.symbols = Lexer(source), Graph(), Symbols()
        self.model = ModelBlock(self.lexer, self.graph, self.symbols)
        self.steady_state = SteadyStateBlock(self.lexer, self.graph, self.symbols)
        self.statements: list[Statement] = []
        self.observed: list[str] = []
        self.differenced: Place | None = None
        self._counts: collections.Counter[str] = collections.Counter()
        with located(self.lexer):
            while self.lexer.kind != END:
                self.graph.spend(10)
                if not self.lexer.accept(";"):
                    self._statement()
        if self.steady_state.premature:
            raise self.steady_state.premature

    def _statement(self) -> None:
        lexer, place, start = self.lexer, self.lexer.place, self.lexer.start
        name, word, following = lexer.word, lexer.word.lower(), lexer.following()
        if name in self.symbols.kinds and following == "=":
            word = ASSIGNMENT
        elif _PRIOR.match(lexer.source.text[start : start + 200]) and word != "options_":
            word = "prior" if name in self.symbols.kinds or following == "(" else MATLAB
        elif following in ("=", ".", "{") and word != "sigma_e":
            word = MATLAB
        elif word in vocabulary.REFUSED_ANYWHERE:
            raise place.error(f"{word} is not read: {vocabulary.REFUSED_ANYWHERE[word]}.")
        elif self._holds_throughout(word, place):
            return
        elif word == VERBATIM:
            if not (end := _VERBATIM_END.search(lexer.source.text, start)):
                raise place.error("This verbatim block is never closed. Add 'end;'.")
            self.statements.append(Statement(word, lexer.stop, end.start()))
            return lexer.jump(end.end())
        elif word not in vocabulary.STATEMENTS:
            word = MATLAB
        if word == "sigma_e" and name != "Sigma_e":
            word = MATLAB
        if word == MATLAB or _BARE.match(lexer.source.text, start):
            lexer.skip_line()
        else:
            lexer.skip_statement()
        for _ in lexer.block(word, place) if word in vocabulary.BLOCKS else ():
            lexer.skip_statement()
        self.statements.append(Statement(word, start, lexer.taken))

    def _holds_throughout(self, word: str, place: Place) -> bool:
        lexer = self.lexer
        if word in _KINDS:
            self._declare(lexer.take().lower())
        elif word in ("model", "steady_state_model", "model_options"):
            lexer.take()
            if "differentiate_forward_vars" in lexer.options():
                self.differenced = place
            lexer.expect(";")
            if word != "model_options":
                (self.model if word == "model" else self.steady_state).read(place)
        elif word in ("predetermined_variables", "varobs"):
            lexer.take()
            names = self.names()
            if word == "varobs":
                self.observed += names
            else:
                self.symbols.predetermined.update(names)
        else:
            return False
        return True

    def names(self) -> list[str]:
        """Read a list of endogenous variables, up to its semicolon."""
        found = []
        while not self.lexer.accept(";"):
            found.append(self.symbols.take(self.lexer, VARIABLE))
            self.lexer.accept(",")
        return found

    def _declare(self, word: str) -> None:
        lexer, symbols, kind = self.lexer, self.symbols, _KINDS[word]
        trend = self._trend() if lexer.accept("(") else None
        if kind == TREND and trend is None:
            raise lexer.error(f"A trend needs its growth: {word}(growth_factor=g) A;")
        while not lexer.accept(";"):
            place = lexer.place
            if lexer.word.lower() in (*_KINDS, "model") and lexer.kind == NAME:
                raise lexer.unexpected("';'")
            if symbols.kinds.get(name := lexer.name(), kind) != kind or name in self.model.locals:
                raise place.error(f"The name {name} is already in use. Choose another.")
            self._counts[kind] += 1
            if self._counts[kind] > (most := _MOST[kind]):
                raise limits.TooLarge(f"{word} declares too many names", most)
            symbols.kinds[name], symbols.places[name] = kind, place
            if trend:
                (symbols.trends if kind == TREND else symbols.deflators)[name] = trend
            if lexer.kind == TEX:
                lexer.take()
            if lexer.accept("(") and (meaning := read_tags(lexer, ")").get("long_name")):
                symbols.meanings[name] = excerpt(meaning, 200)[1:-1]
            lexer.accept(",")

    def _trend(self) -> tuple[int, bool] | None:
        """Read a declaration's options. ``var(log)`` changes no answer that lastro gives."""
        lexer, trend = self.lexer, None
        while not lexer.accept(")"):
            word = lexer.name().lower()
            if word.removeprefix("log_") in ("deflator", "growth_factor"):
                lexer.expect("=")
                trend = self.model.number(), word.startswith("log_")
            elif word != "log":
                raise lexer.error(f"The option {excerpt(word)} of a declaration is not read.")
            lexer.accept(",")
        return trend
