"""The MATLAB between Dynare's statements, which is read and never run.

Arithmetic is followed. A line that cannot be followed leaves a gap in the variable that it sets,
which is a fault only if the model needs that variable. A line that might change the model in any
other way is refused.
"""

import math
import re
from collections.abc import Callable

import numpy as np

from dge.dynare import matrices, vocabulary
from dge.dynare.equations import PARAMETER, Symbols
from dge.dynare.expressions import CONSTANTS, FUNCTIONS, Parser
from dge.dynare.graph import Graph
from dge.dynare.ledger import Gap, Ledger
from dge.dynare.lexer import END, NAME, TEXT, Lexer
from dge.dynare.matrices import Unknown, Value
from dge.dynare.source import FileError, Place, Source, excerpt

RUN, SKIP, DONE, UNSURE = "run", "skip", "done", "unsure"  # What is known of a branch.

_CONSTANTS = CONSTANTS | {"Inf": math.inf, "NaN": math.nan, "pi": math.pi, "eps": 2.0**-52}
_CONSTANTS |= {"true": 1.0, "false": 0.0}
_STRUCTURES = ("M_", "oo_", "options_", "estim_params_", "bayestopt_", "ys0_", "ex0_")
_KNOWN = {*FUNCTIONS, *matrices.NAMES, *vocabulary.HARMLESS, *_CONSTANTS, *_STRUCTURES}
_KNOWN |= {"end", "get_param_by_name"}
_OPENING = ("if", "for", "parfor", "while", "switch", "try")
_CLOSING = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_TEXT = re.compile(r"""(?<![\w)\]}'.])'(?>(?:[^']++|'')*)'|"[^"]*+\"""")
_NAMES = re.compile(r"(?<![\w.])[A-Za-z_]\w*+", re.A)
_EQUALS = re.compile(r"[(\[{]|[)\]}]|(?<![=~!<>])=(?!=)")
_EXPRESSION_STARTS = "(['\"+-.0123456789"
_BRACKET = re.compile(r"\s*+\(")
_CURE = "lastro runs no MATLAB: write the result as a number or a formula"


class Missing(Unknown):
    """The use of a variable that has a gap."""

    def __init__(self, gap: Gap) -> None:
        super().__init__(gap.reason)
        self.gap = gap


class Workspace:
    """The state of a file's script.

    As in Dynare, a parameter's assignment also sets a MATLAB variable of the same name, and the
    two can part: `parameters` and `values` are the model's, and `variables` are MATLAB's.
    """

    def __init__(self, graph: Graph, symbols: Symbols, is_script: Callable[[str], bool]) -> None:
        self.graph, self.symbols, self.ledger = graph, symbols, Ledger(graph)
        nan = graph.number(math.nan)
        self.parameters = {name: self.ledger.assign(name, nan) for name in symbols.of(PARAMETER)}
        self.values: dict[str, int] = {}
        self.variables: dict[str, Value | Gap] = {}
        self.options: dict[str, float | str | bool] = {}
        self.skipped: list[tuple[str, Place]] = []
        self.shadowed: dict[str, Place] = {}  # Parameters whose MATLAB variable alone was set.
        self.branches: list[tuple[str, Place]] = []
        self._is_script = is_script

    @property
    def mode(self) -> str:
        """Whether the current line runs, does not, or may run any number of times."""
        return self.branches[-1][0].replace(DONE, SKIP) if self.branches else RUN

    def refuse_if_unsure(self, what: str, place: Place) -> None:
        """Refuse a statement in a loop, or under a condition that is not known."""
        if self.mode == UNSURE:
            raise place.error(
                f"{what} is inside the MATLAB loop or condition of line {self.branches[-1][1].line}"
                ", and lastro runs no MATLAB. Take it out; lastro's sweep can do a loop's work."
            )

    def attempt(self, read: Callable[[], Value], name: str, place: Place) -> Value | Gap:
        """Evaluate what is assigned to `name`, or say why it is not known."""
        try:
            if self.mode == UNSURE:
                raise Unknown("it is set in a MATLAB loop or condition")
            return read()
        except Missing as error:
            return error.gap
        except Unknown as error:
            return Gap(place, f"{name} cannot be worked out: {error}")

    def set_parameter(self, name: str, value: Value | Gap, place: Place) -> None:
        """Assign to one of the model's parameters."""
        if isinstance(value, np.ndarray):
            value = Gap(place, f"{name} is given {value.size} numbers, and needs one")
        node = self.ledger.gap(value) if isinstance(value, Gap) else value
        self.variables[name] = self.parameters[name] = self.ledger.assign(name, node)
        self.shadowed.pop(name, None)

    def check_calls(self, text: str, place: Place, own: bool = False) -> None:
        """Refuse a call of a function that might change the model."""
        bare = _TEXT.sub("''", text)
        arguments = {
            n for part in re.findall(r"@\s*\(([^()]*)\)", bare) for n in _NAMES.findall(part)
        }
        for match in _NAMES.finditer(bare):
            name = match[0]
            if name in self.variables or name in self.symbols.kinds or name in arguments:
                continue
            if name in _KNOWN or (own and name.lower() in _KNOWN):
                if name in ("fzero", "fsolve", "fminsearch", "fminbnd") and "@(" not in bare:
                    raise self._unread(text, place)
                continue
            self.graph.spend(100)
            called = not match.start() or _BRACKET.match(bare, match.end())
            if called or self._is_script(name):
                raise self._unread(text, place)

    @staticmethod
    def _unread(text: str, place: Place) -> FileError:
        return place.error(
            f"{excerpt(text)} is not a Dynare statement that lastro knows, and as MATLAB it could "
            f"change the model. {_CURE}, or remove the line."
        )

    def run(self, text: str, place: Place) -> None:
        """Follow one MATLAB statement."""
        self.graph.spend(20 + len(text) // 4)
        first = match[0] if (match := _NAMES.match(text)) else ""
        rest = text[len(first) :].strip()
        if self._branch(first, rest, place) or self.mode == SKIP:
            return
        if (at := _assignment(_TEXT.sub(lambda m: "_" * len(m[0]), text))) is not None:
            return self._assign(text[:at].strip(), text[at + 1 :].strip(), place)
        if first == "set_param_value":
            return self._set_param_value(rest, place)
        if first in ("clear", "clearvars"):
            self.refuse_if_unsure(first, place)
            for name in list(self.variables) if rest in ("", "all") else _NAMES.findall(rest):
                if "except" not in rest:
                    self.variables.pop(name, None)
        elif first == "error" and self.mode == RUN:
            raise place.error(f"The file stops itself: {excerpt(text, 200)}.")
        elif first == "load":
            raise place.error(f"{excerpt(text)} takes values from another file. {_CURE}.")
        elif {"++", "--"} & {text[:2], text[-2:]} or not (first or text[0] in _EXPRESSION_STARTS):
            raise self._unread(text, place)
        elif first not in vocabulary.HARMLESS or rest.startswith("("):  # Not as in `close all`.
            self.check_calls(text, place)
        self.skipped.append(("MATLAB", place))

    def _branch(self, word: str, condition: str, place: Place) -> bool:
        """Follow ``if``, ``for`` and the like. Only a condition on known numbers is decided."""
        if word in (*_OPENING, *_CLOSING, "elseif", "case", "catch"):
            header = re.sub(r"^\(?\s*\w+\s*=", "", condition) if "for" in word else condition
            if re.search(r"(?<![=~!<>])=(?!=)|set_param_value", _TEXT.sub("", header)):
                raise place.error(f"Put what follows '{word}' and its condition on a new line.")
        if word in _OPENING:
            mode = {SKIP: DONE}.get(self.mode, self.mode)
            if word != "if" and mode != DONE:
                mode = UNSURE
                if counter := re.match(r"\(?\s*(\w+)\s*=(?!=)", condition):
                    self.variables[counter[1]] = Gap(place, f"{counter[1]} counts a MATLAB loop")
            if mode != DONE:
                self.check_calls(f" {condition}", place)
            self.branches.append((self._decide(condition, place) if mode == RUN else mode, place))
        elif word in (*_CLOSING, "else", "elseif", "case", "otherwise", "catch"):
            if not self.branches:
                raise place.error(f"This '{word}' closes nothing. Remove it.")
            mode, opened = self.branches.pop()
            if word == "elseif" and mode in (SKIP, UNSURE):
                self.check_calls(f" {condition}", place)
            if mode == SKIP:
                mode = self._decide(condition, place) if word == "elseif" else RUN
            elif mode == RUN:
                mode = DONE
            if word not in _CLOSING:
                self.branches.append((mode, opened))
            if word in ("else", "otherwise") and condition:
                self.run(condition, place)
        else:
            return word in ("break", "continue")
        return True

    def _decide(self, condition: str, place: Place) -> str:
        try:
            value = self.ledger.value(matrices.scalar(self._evaluate(condition, place)), place)
        except Unknown:
            return UNSURE
        return RUN if value else SKIP

    def _evaluate(self, text: str, place: Place, read: Callable[..., Value] | None = None) -> Value:
        try:
            parser = Values(Lexer(Source(text, [place])), self, matlab=True)
            value = (read or Values.expression)(parser)
            if parser.lexer.kind == END:
                return value
        except FileError:
            pass
        raise Unknown(f"{excerpt(text)} is more than the arithmetic that lastro reads")

    def _assign(self, target: str, text: str, place: Place) -> None:
        names = _NAMES.findall(_TEXT.sub("", target))
        self.check_calls(f" {text}", place)
        if names[:1] == ["options_"]:
            return self._set_option(target, text, place)
        several = target.startswith("[")
        if (
            not names
            or target[-1] in "+-*/^"
            or set(names if several else names[:1]) & {*_STRUCTURES}
        ):
            raise place.error(
                f"{excerpt(target)} is changed by MATLAB, which lastro does not run. Use an "
                "assignment to a parameter, or an initval, histval or shocks block."
            )
        if several:
            self.variables |= {n: Gap(place, f"{n} is set by a MATLAB function") for n in names}
            return
        name = names[0]

        def read() -> Value:
            value = self._evaluate(text, place)
            if target == name:
                return value
            return self._evaluate(target, place, lambda parser: parser.updated(value))

        self.variables[name] = self.attempt(read, name, place)
        if self.symbols.kinds.get(name) == PARAMETER:
            self.shadowed[name] = place

    def _set_param_value(self, arguments: str, place: Place) -> None:
        match = re.fullmatch(r"""\(\s*+['"](\w+)['"]\s*+,(.*)\)""", arguments, re.S)
        if not match or match[1] not in self.parameters:
            raise place.error("set_param_value needs a declared parameter's name, in quotes.")
        self.check_calls(f" {match[2]}", place)
        value = self.attempt(lambda: self._evaluate(match[2], place), match[1], place)
        self.set_parameter(match[1], value, place)

    def _set_option(self, target: str, text: str, place: Place) -> None:
        name = "_".join(re.findall(r"\w+", target)[1:]).lower()
        name = {"lmmcp_status": "lmmcp", "steadystate_nocheck": "nocheck"}.get(name, name)
        if vocabulary.IDLE_OPTIONS.fullmatch(name):
            return self.skipped.append(("MATLAB", place))
        if name not in vocabulary.FOLLOWED_OPTIONS | vocabulary.ESTIMATION_OPTIONS:
            raise place.error(
                f"{excerpt(target)} could change the answer, and is not read. Remove it."
            )
        self.refuse_if_unsure(excerpt(target), place)
        if text == "[]":
            self.options.pop(name, None)
        else:
            node = matrices.scalar(self._evaluate(text, place))
            self.options[name] = self.ledger.value(node, place)


def _assignment(text: str) -> int | None:
    """Find the ``=`` of an assignment."""
    depth = 0
    for match in _EQUALS.finditer(text):
        if match[0] == "=" and not depth:
            return match.start()
        depth += (match[0] in "([{") - (match[0] in ")]}")
    return None


def refusal(gap: Gap) -> FileError:
    """Build the error for a gap that the model needs."""
    return gap.place.error(f"{gap.reason}. {_CURE}.")


class Values(Parser):
    """Expressions in the workspace: those of Dynare's statements, or with `matlab` of its lines."""

    def __init__(self, lexer: Lexer, workspace: Workspace, matlab: bool = False) -> None:
        super().__init__(lexer, workspace.graph)
        self.workspace, self.matlab = workspace, matlab
        self._ends: list[int] = []

    def named(self, name: str) -> Value:
        """Read a parameter, a variable's current value, a MATLAB variable or a function."""
        space, word = self.workspace, name if self.matlab else name.lower()
        if not self.matlab and name in space.symbols.kinds:
            return space.parameters.get(name, space.values.get(name, self.graph.ZERO))
        if name in space.variables or name in _STRUCTURES:
            value = self._field(name) if name in _STRUCTURES else self._variable(name)
            if not self.opens_arguments():
                return value
            return matrices.pick(self.graph, value, self._indices(value))
        if name == "end" and self._ends:
            return self.graph.number(self._ends[-1])
        if not self.opens_arguments():
            if name in _CONSTANTS or word in CONSTANTS:
                return self.graph.number(_CONSTANTS.get(name, _CONSTANTS.get(word, 0)))
            raise Unknown(f"{name} has no value at this point")
        if name == "get_param_by_name":
            self.lexer.take()
            if self.lexer.kind == TEXT and (key := self.lexer.take()[1:-1]) in space.parameters:
                self.lexer.expect(")")
                return space.parameters[key]
        elif word in FUNCTIONS or name in matrices.NAMES:
            arguments = self.arguments()
            if word in FUNCTIONS and (name not in matrices.NAMES or arguments[1:]):
                return self.call(word, arguments)
            return matrices.call(self.graph, name, arguments, self._whole)
        raise Unknown(f"it calls the MATLAB function {name}")

    def _variable(self, name: str) -> Value:
        if isinstance(value := self.workspace.variables[name], Gap):
            raise Missing(value)
        return value

    def _field(self, name: str) -> Value:
        space = self.workspace
        if self.lexer.accept(".") and self.lexer.kind == NAME:
            name = f"{name}.{self.lexer.take()}"
        if name == "M_.params":
            nodes = list(space.parameters.values())
        elif name == "oo_.steady_state" and not space.options.get("loglinear"):
            nodes = [space.values.get(n, self.graph.ZERO) for n in space.symbols.of("variable")]
        else:
            raise Unknown(f"it uses Dynare's {name}")
        return matrices.join(self.graph, [[node] for node in nodes])

    def _now(self, value: Value) -> float:
        return self.workspace.ledger.value(matrices.scalar(value), self.lexer.place)

    def _whole(self, value: Value) -> int:
        if not ((number := self._now(value)).is_integer() and abs(number) < 1e9):
            raise Unknown(f"a size or an index in it is {number:g}")
        return int(number)

    def range(self, ends: list[Value]) -> Value:
        """Give ``first:last`` or ``first:step:last``."""
        first, *middle, last = map(self._now, ends)
        step = middle[0] if middle else 1.0
        if not math.isfinite(steps := (last - first) / step if step else -1):
            raise Unknown("its range has no end")
        count = max(math.floor(steps + 1e-10) + 1, 0)
        matrices.allow(self.graph, count)
        nodes = [self.graph.number(first + i * step) for i in range(count)]
        return nodes[0] if count == 1 else np.array([nodes], int)

    def _indices(self, value: Value) -> list[np.ndarray]:
        lexer, shape, start = self.lexer, np.atleast_2d(value).shape, self.lexer.start
        for ends in ([shape[0] * shape[1]], list(shape)):  # `end` depends on how many there are.
            lexer.jump(start)
            lexer.expect("(")
            found = []
            for end in ends:
                if lexer.word == ":" and lexer.following() in (",", ")"):
                    lexer.take()
                    found.append(np.arange(1, end + 1)[:, None])
                else:
                    self._ends.append(end)
                    index = self.expression()
                    self._ends.pop()
                    found.append(np.atleast_2d(matrices.each(self.graph, self._whole, index)))
                if not lexer.accept(","):
                    lexer.expect(")")
                    return found
        raise Unknown("it has more than two indices")

    def updated(self, new: Value) -> Value:
        """Read ``x(i)``, and give x with `new` in that place."""
        name = self.lexer.name()
        old = self._variable(name) if name in self.workspace.variables else np.zeros((0, 0), int)
        return matrices.put(self.graph, old, self._indices(old), new)
