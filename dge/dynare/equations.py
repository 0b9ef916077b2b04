"""The ``model`` and ``steady_state_model`` blocks."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from dge.dynare import limits
from dge.dynare.expressions import CONSTANTS, FUNCTIONS, Parser
from dge.dynare.graph import Graph
from dge.dynare.lexer import NAME, TEXT, Lexer
from dge.dynare.source import FileError, Place, Source, excerpt
from dge.dynare.vocabulary import REFUSED_ANYWHERE
from estimation.errors import unknown_name

VARIABLE, EXOGENOUS, PARAMETER, TREND = "variable", "exogenous variable", "parameter", "trend"
SLOT = "slot"  # The group of the leaves whose keys are `Dated`.


class Dated(NamedTuple):
    """A variable at a lead or lag, or in the steady state."""

    name: str
    shift: int = 0
    at_rest: bool = False


class Equation(NamedTuple):
    """The left side less the right. `bound` is a variable's name, then its two limits or None."""

    residual: int
    place: Place
    tags: dict[str, str]
    bound: tuple[str, int | None, int | None] | None = None


@dataclasses.dataclass
class Symbols:
    """The declared names, in order, and what is said of them."""

    kinds: dict[str, str] = dataclasses.field(default_factory=dict)
    places: dict[str, Place] = dataclasses.field(default_factory=dict)
    meanings: dict[str, str] = dataclasses.field(default_factory=dict)
    predetermined: set[str] = dataclasses.field(default_factory=set)
    # A trend's growth, or a variable's deflator, and whether it is added rather than multiplied.
    trends: dict[str, tuple[int, bool]] = dataclasses.field(default_factory=dict)
    deflators: dict[str, tuple[int, bool]] = dataclasses.field(default_factory=dict)

    def of(self, *kinds: str) -> tuple[str, ...]:
        """List the names of these kinds, one kind after another."""
        return tuple(name for kind in kinds for name, its in self.kinds.items() if its == kind)

    def take(self, lexer: Lexer, *kinds: str) -> str:
        """Take a name, which must be of one of these kinds."""
        if lexer.kind == NAME and (kind := self.kinds.get(lexer.word)) not in kinds:
            wanted = " or ".join(kinds)
            if kind is None:
                raise lexer.error(unknown_name(wanted, lexer.word, self.of(*kinds)))
            raise lexer.error(f"{lexer.word} is declared as: {kind}. Here it must be: {wanted}.")
        return lexer.name()


def shifted(graph: Graph, nodes: list[int], periods: int, only: Any = None) -> list[int]:
    """Move the variables in expressions, or `only` some of them, by a number of periods."""

    def moved(group: str, key: Any) -> int | None:
        if group != SLOT or key.at_rest or (only is not None and key.name not in only):
            return None
        return dated(graph, key.name, key.shift + periods)

    return graph.substitute(nodes, moved)


def dated(graph: Graph, name: str, shift: int = 0) -> int:
    """Give the node of a variable at a lead or lag."""
    if abs(shift) > limits.SHIFT:
        raise limits.TooLarge(f"The lead or lag of {name} is too long", limits.SHIFT, "Shorten it.")
    return graph.leaf(SLOT, Dated(name, shift))


def at_rest(graph: Graph, node: int) -> int:
    """Give ``STEADY_STATE(node)``."""
    return graph.substitute(
        [node],
        lambda group, key: graph.leaf(SLOT, Dated(key.name, 0, True)) if group == SLOT else None,
    )[0]


def read_tags(lexer: Lexer, closing: str) -> dict[str, str]:
    """Read ``name='text', flag`` up to a closing bracket."""
    tags = {}
    while not lexer.accept(closing):
        key = lexer.name().lower()
        tags[key] = ""
        if lexer.accept("="):
            if lexer.kind != TEXT:
                raise lexer.unexpected("text in quotes")
            tags[key] = " ".join(lexer.take()[1:-1].split())
        lexer.accept(",")
    return tags


class _Formulas(Parser):
    """Expressions of declared names and of Dynare's own functions."""

    scalar = True

    def __init__(self, lexer: Lexer, graph: Graph, symbols: Symbols) -> None:
        super().__init__(lexer, graph)
        self.symbols = symbols
        self.locals: dict[str, int] = {}

    def builtin(self, name: str) -> int:
        lexer, word = self.lexer, name.lower()
        if word in CONSTANTS:
            return self.graph.number(CONSTANTS[word])
        if lexer.word == "(" and word in FUNCTIONS:
            return int(self.call(word, self.arguments()))
        if lexer.word == "(" and lexer.following() not in ("+", "-", "0", "1"):
            raise lexer.error(
                f"{excerpt(name)} is not declared, nor one of the functions that lastro reads, and "
                "no MATLAB function is run. Write out its formula, or for a steady state give "
                "guesses in initval."
            )
        known = [*self.symbols.kinds, *self.locals]
        raise lexer.error(
            str(unknown_name("name", name, known)).partition(" Choose")[0] + " Declare it first."
        )


class ModelBlock(_Formulas):
    """The equations of every ``model`` block.

    `hidden` has an equation for each variable that stands for a past expectation.
    """

    def __init__(self, lexer: Lexer, graph: Graph, symbols: Symbols) -> None:
        super().__init__(lexer, graph, symbols)
        self.equations: list[Equation] = []
        self.hidden: dict[str, Equation] = {}

    def read(self, opening: Place) -> None:
        """Read one block."""
        lexer = self.lexer
        for place in lexer.block("model", opening):
            if lexer.accept("#"):
                if (name := lexer.name()) in self.symbols.kinds or name in self.locals:
                    raise place.error(f"The name {name} is already in use. Choose another.")
                lexer.expect("=")
                self.locals[name] = self.number()
            else:
                self.equations.append(self._equation())
            lexer.expect(";")

    def hidden_at_rest(self, value: Callable[[str], int]) -> dict[str, int]:
        """Give each past expectation its value at rest, from the `value` of each name."""
        found: dict[str, int] = {}

        def resting(group: str, key: Any) -> int:
            name = key.name if group == SLOT else key
            return found.get(name, Graph.ZERO) if name in self.hidden else value(name)

        for name, equation in self.hidden.items():  # Its residual is itself, less what is expected.
            found[name] = self.graph.neg(self.graph.substitute([equation.residual], resting)[0])
        return found

    def _equation(self) -> Equation:
        lexer, bound = self.lexer, None
        tags: dict[str, str] = {}
        while lexer.accept("["):
            tags |= read_tags(lexer, "]")
        place = lexer.place
        if tags.keys() & {"bind", "relax"}:
            raise place.error(f"{REFUSED_ANYWHERE['occbin_constraints']}.")
        residual = self.number()
        if lexer.accept("="):
            residual = self.graph.sub(residual, self.number())
        if lexer.accept("⟂") or lexer.accept("_|_"):
            bound = self._bound()
        elif "mcp" in tags:
            self.lexer = Lexer(Source(tags["mcp"], [place]))
            bound = self._bound()
            if self.lexer.word:
                raise self.lexer.unexpected("the end of the mcp tag")
            self.lexer = lexer
        return Equation(residual, place, tags, bound)

    def _bound(self) -> tuple[str, int | None, int | None]:
        """Read ``x > a``, ``x < b`` or ``a < x < b``."""
        chain = [self.term()]
        signs = set()
        while self.lexer.word in ("<", ">", "<=", ">="):
            signs.add(self.lexer.take()[0])
            chain.append(self.term())
        rising: list[Any] = [None, *(chain[::-1] if signs == {">"} else chain), None]
        keys = [[k for group, k in self.graph.leaves([n]) if group == SLOT] for n in rising[1:-1]]
        found = [at for at, inside in enumerate(keys, 1) if inside]
        if len(signs) == len(found) == 1 and max(found[0], len(chain) + 1 - found[0]) <= 2:
            at, name = found[0], keys[found[0] - 1][0].name
            if rising[at] == dated(self.graph, name) and self.symbols.kinds.get(name) == VARIABLE:
                return name, rising[at - 1], rising[at + 1]
        raise self.lexer.error("A complementarity condition bounds one variable, as in 'i > 0'.")

    def named(self, name: str) -> int:
        """Read a dated variable, a parameter, a # definition or an operator."""
        lexer, graph, kind = self.lexer, self.graph, self.symbols.kinds.get(name)
        if kind or name in self.locals:
            shift = self._shift() if lexer.word == "(" else 0
            if kind is None:
                node = self.locals[name]
                return shifted(graph, [node], shift)[0] if shift else node
            return graph.leaf(PARAMETER, name) if kind == PARAMETER else dated(graph, name, shift)
        match name.lower():
            case "steady_state":
                return at_rest(graph, self._argument())
            case "diff":
                node = self._argument()
                return graph.sub(node, shifted(graph, [node], -1)[0])
            case "expectation":
                place, shift = lexer.place, self._shift()
                (node,) = shifted(graph, [self._argument()], -shift)
                hidden = f"EXPECTATION_{node}"
                residual = graph.sub(dated(graph, hidden), node)
                self.hidden.setdefault(hidden, Equation(residual, place, {"name": hidden}))
                return dated(graph, hidden, shift)
        return self.builtin(name)

    def _argument(self) -> int:
        self.lexer.expect("(")
        node = self.number()
        self.lexer.expect(")")
        return node

    def _shift(self) -> int:
        self.lexer.expect("(")
        shift = self.lexer.integer()
        self.lexer.expect(")")
        return shift


class SteadyStateBlock(_Formulas):
    """The assignments of ``steady_state_model``, which are in `locals`."""

    premature: FileError | None = None  # It waits, since a later ramsey_model may be the cause.

    def read(self, opening: Place) -> None:
        """Read one block."""
        lexer = self.lexer
        for place in lexer.block("steady_state_model", opening):
            if lexer.word == "[":
                raise place.error(
                    "This calls a MATLAB function, and lastro runs none. Write out its formulas, "
                    "or give guesses in initval in place of this block."
                )
            if self.symbols.kinds.get(name := lexer.name()) in (EXOGENOUS, TREND):
                raise place.error(f"{name} is exogenous: give its value in initval.")
            lexer.expect("=")
            self.locals[name] = self.number()
            lexer.expect(";")

    def named(self, name: str) -> int:
        """Read an earlier result, a parameter or an exogenous variable."""
        if name in self.locals:
            return self.locals[name]
        if (kind := self.symbols.kinds.get(name)) in (VARIABLE, TREND):
            error = self.lexer.error(f"{name} is used before this block gives it a value.")
            self.premature = self.premature or error
        return self.graph.leaf(kind, name) if kind else self.builtin(name)
