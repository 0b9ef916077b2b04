"""The second pass over a file: its assignments, blocks and commands, up to the chosen command."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dge.dynare import estimated, limits, vocabulary
from dge.dynare.equations import EXOGENOUS, PARAMETER, VARIABLE
from dge.dynare.ledger import Gap
from dge.dynare.lexer import END, Lexer
from dge.dynare.matlab import SKIP, Missing, Values, Workspace, refusal
from dge.dynare.outline import ASSIGNMENT, MATLAB, VERBATIM, Outline, Statement, located
from dge.dynare.shocks import Shocks
from dge.dynare.source import FileError, Place, Source, excerpt

_BLOCK_OPTIONS = ("overwrite", "all_values_required", "use_calibration")
# MATLAB's, which counts only in a verbatim block. Elsewhere Dynare reads the lines between.
_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*+%\{[ \t]*+$.*?(?:^[ \t]*+%\}[ \t]*+$|\Z)")


class Simulation(NamedTuple):
    """What ``perfect_foresight_setup`` lays out. Periods are lastro's, which count from 0."""

    periods: int
    initial: dict[str, int] | None
    terminal: dict[str, int]
    history: dict[tuple[str, int], int] | None
    levels: list[tuple[str, int, int, int]]


class Run:
    """A file's state at a command, or at its end if that is None.

    `unestimable` is the first fault that matters only to an estimation.
    """

    def __init__(
        self, outline: Outline, command: Statement | None, is_script: Callable[[str], bool]
    ) -> None:
        self.outline, self.lexer, self.graph = outline, outline.lexer, outline.graph
        self.space = Workspace(self.graph, outline.symbols, is_script)
        self.shocks, self.estimated = Shocks(), estimated.Estimated(outline)
        self.simulation: Simulation | None = None
        self.shown: list[str] = []
        self.options: dict[str, Any] = {}  # The last command's own.
        self.unestimable: FileError | None = None
        self._values = Values(self.lexer, self.space)
        self._initial: dict[str, int] | None = None
        self._history: dict[tuple[str, int], int] | None = None
        self._command = command
        with located(self.lexer):
            self._read()

    def _read(self) -> None:
        statements, reached = self.outline.statements, 0
        last = statements.index(self._command) + 1 if self._command else len(statements)
        for statement in statements[:last]:
            if statement.start >= reached:  # A matrix can run over several lines.
                self.lexer.jump(statement.start)
                try:
                    self._statement(statement, self.lexer.place)
                except Missing as error:
                    raise refusal(error.gap) from None
                reached = self.lexer.taken if statement.word == MATLAB else 0
        if all(statement.word != "estimation" for statement in statements):
            for statement in statements[last:]:  # The data are then the caller's to give.
                if statement.word in estimated.WORDS:
                    self.lexer.jump(statement.start)
                    self._estimated(statement.word, self.lexer.place)

    def _statement(self, statement: Statement, place: Place) -> None:
        word, space = statement.word, self.space
        if word == MATLAB:
            if (name := self.lexer.word) in space.symbols.kinds and self.lexer.following() == "(":
                raise place.error(f"{name}(...) cannot begin a statement outside a block.")
            for text, where in self.lexer.matlab_line():
                space.run(text, where)
        elif word == VERBATIM:
            self._verbatim(statement)
        elif space.mode == SKIP:
            if statement is self._command:
                raise place.error(f"A MATLAB condition skips this {word}. Choose another command.")
        elif word == ASSIGNMENT:
            self._assignment(statement, place)
        elif word in vocabulary.SKIPPED:
            space.skipped.append((word, place))
        elif word in vocabulary.REFUSED:
            raise place.error(f"{word} is not read: {vocabulary.REFUSED[word]}.")
        elif word in vocabulary.REFUSED_IN_ESTIMATION:
            error = place.error(f"{word} is not read: {vocabulary.REFUSED_IN_ESTIMATION[word]}.")
            self.unestimable = self.unestimable or error
            space.skipped.append((word, place))
        else:
            space.refuse_if_unsure(word, place)
            if word in estimated.WORDS:
                self._estimated(word, place)
            elif word in vocabulary.BLOCKS:
                self._block(word, place)
            else:
                self._command_line(statement, place)

    def _verbatim(self, statement: Statement) -> None:
        source = self.lexer.source
        text, first = source.text[statement.start : statement.stop], source.row(statement.start)
        text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        lexer = Lexer(Source(f"{text}\n", source.places[first : first + text.count("\n") + 1]))
        with located(lexer):
            while lexer.kind != END:
                for line, where in lexer.matlab_line():
                    self.space.run(line, where)

    def _assignment(self, statement: Statement, place: Place) -> None:
        lexer, space = self.lexer, self.space
        if (kind := space.symbols.kinds[name := lexer.take()]) != PARAMETER:
            raise place.error(f"{name} is declared as: {kind}. Give its value in an initval block.")
        lexer.expect("=")

        def read() -> Any:
            value = self._values.expression()
            lexer.expect(";")
            return value

        if isinstance(value := space.attempt(read, name, place), Gap):
            words = Lexer(lexer.source)
            words.jump(statement.start)
            space.check_calls(" " + "".join(iter(words.take, ";")), place, own=True)
        space.set_parameter(name, value, place)

    def _opening(self, word: str, place: Place) -> dict[str, Any]:
        self.lexer.take()
        options = self.lexer.options()
        self.lexer.expect(";")
        for name in options:
            if name not in _BLOCK_OPTIONS and (name, options[name]) != ("learnt_in", 1):
                raise _unread_option(name, word, place)
        return options

    def _estimated(self, word: str, place: Place) -> None:
        try:
            with located(self.lexer):
                self.estimated.read(word, self._opening(word, place), self._values, place)
        except FileError as error:
            self.unestimable = self.unestimable or error

    def _block(self, word: str, place: Place) -> None:
        lexer, space, options = self.lexer, self.space, self._opening(word, place)
        if word in ("shocks", "mshocks"):
            self.shocks = Shocks() if "overwrite" in options else self.shocks
            return self.shocks.read(self._values, self.outline.observed, place, word == "mshocks")
        self.graph.spend(len(space.values))
        if word == "endval":
            self._initial = dict(space.values)
        history = {}
        for line in lexer.block(word, place):
            name = space.symbols.take(lexer, VARIABLE, EXOGENOUS)
            if word == "histval":
                lexer.expect("(")
                if not -limits.SHIFT <= (period := lexer.integer()) <= 0:
                    raise line.error("The periods of histval are 0, -1 and so on.")
                lexer.expect(")")
                lexer.expect("=")
                history[name, period - 1] = self._values.number()
            else:
                lexer.expect("=")
                space.values[name] = self._values.number()
            lexer.expect(";")
        if word == "histval" and self.outline.model.hidden:
            raise place.error("histval cannot give a past EXPECTATION its value. Use initval.")
        if word == "histval":
            self._history = history
        space.values |= self.outline.model.hidden_at_rest(
            lambda name: space.parameters.get(name, space.values.get(name, self.graph.ZERO))
        )

    def _command_line(self, statement: Statement, place: Place) -> None:
        lexer, word = self.lexer, statement.word
        lexer.take()
        if word == "periods":
            lexer.accept("=")
            self.space.options["periods"] = lexer.integer()
            return
        self.options = lexer.options()
        self.shown = self.outline.names()
        if word != "resid":
            self._keep_options(word, place)
        if word == "steady":
            self._steady(solved=True)
        elif word in ("simul", "perfect_foresight_setup"):
            self.simulation = self._setup(place)
        elif word == "perfect_foresight_solver" and self.simulation is None:
            raise place.error("Put perfect_foresight_setup(periods=...) before this command.")
        elif word == "estimation" and statement is not self._command:
            raise place.error(
                "What follows an estimation uses its estimates, which the file does not hold. "
                "Estimate the model, and take responses from the fit."
            )
        elif word in ("resid", "stoch_simul") and statement is not self._command:
            if self.outline.steady_state.locals:
                self._steady(solved=False)

    def _keep_options(self, word: str, place: Place) -> None:
        for name, value in self.options.items():
            if name in vocabulary.FOLLOWED_OPTIONS:
                self.space.options[name] = value
            elif word != "estimation" and not vocabulary.IDLE_OPTIONS.fullmatch(name):
                raise _unread_option(name, word, place)

    def _steady(self, solved: bool) -> None:
        """Move to the steady state. If not `solved`, only the parameters that it sets move."""
        space, formulas = self.space, self.outline.steady_state.locals
        variables = (*space.symbols.of(VARIABLE), *self.outline.model.hidden) if solved else ()
        computed = [name for name in space.parameters if name in formulas]
        found = space.ledger.steady(space.values, space.parameters, [*variables, *computed], solved)
        space.values |= {name: found[name] for name in variables}
        space.parameters |= {name: found[name] for name in computed}

    def _setup(self, place: Place) -> Simulation:
        space = self.space
        periods = whole_option(space.options, "periods", 0, 1, limits.PERIODS, place)
        if self._history is not None and self._initial is not None:
            raise place.error("histval and endval cannot be used together. Use initval for one.")
        if self.outline.differenced:
            raise self.outline.differenced.error(
                "differentiate_forward_vars changes how a path ends, and is not read. Remove it, "
                "and set lastro's terminal to flat."
            )
        if self.outline.steady_state.locals:  # Dynare uses it even without `steady`.
            self._steady(solved=True)
        levels: list[tuple[str, int, int, int]] = []
        path: dict[tuple[str, int], int] = {}
        multiplied = any(level[4] for level in self.shocks.levels)
        for name, first, last, node, multiplies, line in self.shocks.levels:
            self.graph.spend(1 + (last - first) * multiplied)
            if last > periods:
                raise line.error(f"{name} has a shock in period {last}, of only {periods} periods.")
            if not multiplied:
                levels.append((name, first - 1, last - 1, node))
                continue
            for t in range(first - 1, last):
                before = path.get((name, t), space.values.get(name, self.graph.ZERO))
                path[name, t] = self.graph.mul(before, node) if multiplies else node
        levels += [(name, t, t, node) for (name, t), node in path.items()]
        return Simulation(periods, self._initial, dict(space.values), self._history, levels)


def _unread_option(name: str, word: str, place: Place) -> FileError:
    cure = vocabulary.REFUSED_OPTIONS.get(name, "Check its spelling, or remove it")
    return place.error(
        f"The option {excerpt(name)} of {word} could change the answer, and is not read. {cure}."
    )


def whole_option(
    options: Mapping[str, Any], name: str, default: int, least: int, most: int, place: Place
) -> int:
    """Give an option that must be a whole number."""
    value = options.get(name, default)
    if isinstance(value, str | bool) or not least <= value <= most or value % 1:
        raise place.error(f"Give {name} as a whole number from {least} to {most:,}.")
    return int(value)
