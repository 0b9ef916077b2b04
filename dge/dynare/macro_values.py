"""The expressions of Dynare's macro language: numbers, truth values, text, tuples and lists."""

import itertools
import math
import operator
import re
from collections import ChainMap
from collections.abc import Callable
from typing import Any, NamedTuple

from dge.dynare import limits
from dge.dynare.source import excerpt
from estimation.errors import InputError

Tree = tuple[Any, ...]  # An operation, then its arguments.

_TOKEN = re.compile(
    r'\s*+(?://.*|("[^"]*+"|(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|\w++|[=!<>]=|&&|\|\||\S))',
    re.A,
)
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "", "^")
_BINDING = {op: level for level, ops in enumerate(_LEVELS, 1) for op in ops.split()}
_SIGN = _BINDING["^"] - 1
_NAME = re.compile(r"[A-Za-z_]\w*", re.A)
_WORDS = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}
_MATH = "exp log log10 sqrt cbrt sin cos tan asin acos atan floor ceil trunc erf erfc gamma lgamma"
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in _MATH.split()},
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"^": math.pow, "ln": math.log, "mod": math.fmod, "min": min, "max": max, "abs": abs},
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, m=0, s=1: math.exp(-(((x - m) / s) ** 2) / 2) / s / math.sqrt(math.tau),
    "normcdf": lambda x, m=0, s=1: math.erfc((m - x) / s / math.sqrt(2)) / 2,
}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_TYPES = {"bool": bool, "real": float, "string": str, "tuple": tuple, "array": list}
_TESTS = {f"is{name}": kind for name, kind in _TYPES.items()} | {"isboolean": bool}


def spell(value: Any) -> str:
    """Write a value as ``@{...}`` does."""
    if isinstance(value, list | tuple):
        inside = ", ".join(map(spell, value))
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.15g}"


class Words:
    """The words of one directive, read from left to right into trees."""

    def __init__(self, text: str) -> None:
        self._words = [word for word in _TOKEN.findall(text.rstrip()) if word][::-1]

    def peek(self, ahead: int = 1) -> str:
        """Give a coming word, or "" past the end."""
        return self._words[-ahead] if ahead <= len(self._words) else ""

    def accept(self, word: str) -> bool:
        """Take the next word if it is this one."""
        return self.peek() == word and bool(self._words.pop())

    def _unexpected(self, wanted: str) -> InputError:
        found = excerpt(self.peek()) if self._words else "the end of the line"
        return InputError(f"In this macro, {wanted} should come in place of {found}.")

    def expect(self, word: str) -> None:
        """Take the next word, which must be this one."""
        if not self.accept(word):
            raise self._unexpected(f"'{word}'")

    def finish(self) -> None:
        """Check that nothing is left."""
        if self._words:
            raise self._unexpected("the end of the line")

    def name(self) -> str:
        """Take a name."""
        if not _NAME.fullmatch(self.peek()):
            raise self._unexpected("a name")
        return self._words.pop()

    def items(self, closing: str, depth: int = 0) -> list[Tree]:
        """Take expressions between commas, up to a closing bracket."""
        found: list[Tree] = []
        while not self.accept(closing):
            found.append(self.expression(0, depth + 1))
            if self.peek() != closing:
                self.expect(",")
        return found

    def loop(self, depth: int = 0) -> Tree:
        """Take ``names in list [when condition]``."""
        names = self.expression(_BINDING["in"], depth + 1)
        self.expect("in")
        over = self.expression(0, depth + 1)
        return names, over, self.expression(0, depth + 1) if self.accept("when") else None

    def expression(self, above: int = 0, depth: int = 0) -> Tree:
        """Take an expression whose operators bind more tightly than `above`."""
        if depth > limits.NESTING:
            raise limits.TooLarge("This macro is nested too deeply", limits.NESTING, "Split it.")
        tree = self._operand(depth + 1)
        while _BINDING.get(op := self.peek(), 0) > above:
            self._words.pop()
            tree = (op, tree, self.expression(_BINDING[op], depth + 1))
            if op == ":" and self.accept(":"):
                tree = (*tree, self.expression(_BINDING[op], depth + 1))
        return tree

    def _operand(self, depth: int) -> Tree:
        word = self.peek()
        if word in ("-", "+", "!"):
            return (f"unary{self._words.pop()}", self.expression(_SIGN, depth))
        if word == "(" and self.peek(2) in _TYPES and self.peek(3) == ")":
            kind = self.peek(2)
            del self._words[-3:]
            return ("cast", ("value", kind), self.expression(_SIGN, depth))
        if self.accept("("):
            first = [] if self.peek() == ")" else [self.expression(0, depth)]
            if first and self.accept(")"):
                return first[0]
            self.accept(",")
            return ("tuple", *first, *self.items(")", depth))
        if self.accept("["):
            return self._list(depth)
        if re.match(r'\.?[0-9]|".*"', word):
            self._words.pop()
            return ("value", word[1:-1] if word[0] == '"' else float(re.sub("[dD]", "e", word)))
        if not _NAME.fullmatch(word):
            raise self._unexpected("a number, a name or text in double quotes")
        if (name := self.name()) in _WORDS:
            return ("value", _WORDS[name])
        if self.accept("("):
            return ("call", name, *self.items(")", depth))
        if self.accept("["):
            return ("index", ("name", name), ("list", *self.items("]", depth)))
        return ("name", name)

    def _list(self, depth: int) -> Tree:
        if self.accept("]"):
            return ("list",)
        first = self.expression(0, depth)
        if self.accept("for"):
            tree = ("each", first, self.loop(depth))
        elif first[0] == "in" and self.accept("when"):
            tree = ("each", first[1], (*first[1:], self.expression(0, depth)))
        else:
            if self.peek() != "]":
                self.expect(",")
            return ("list", first, *self.items("]", depth))
        self.expect("]")
        return tree


class Function(NamedTuple):
    """A function that ``@#define`` made."""

    arguments: list[str]
    body: Tree


class Scope:
    """The macro variables, and the evaluation of trees under a limit on the work."""

    def __init__(self) -> None:
        self.values: ChainMap[str, Any] = ChainMap()
        self.functions: dict[str, Function] = {}
        self.read: set[str] = set()
        self._steps = self._depth = 0

    def spend(self, steps: int = 1) -> None:
        """Count work against the limit."""
        self._steps += steps
        if self._steps > limits.MACRO_STEPS:
            cure = "Shorten their loops and lists."
            raise limits.TooLarge("The macros take too many steps", limits.MACRO_STEPS, cure)

    def is_defined(self, name: str) -> bool:
        """Tell whether a name has a value."""
        self.read.add(name)
        return name in self.values or name in self.functions

    def holds(self, tree: Tree) -> bool:
        """Evaluate a condition."""
        if not isinstance(value := self.evaluate(tree), bool | float):
            raise InputError(f"A condition must be true or false, not {excerpt(spell(value))}.")
        return bool(value)

    def each(self, names: Tree, over: Tree, condition: Tree | None) -> Any:
        """Give the loop's names each value in turn."""
        targets = names[1:] if names[0] == "tuple" else [names]
        items = self.evaluate(over)
        if not isinstance(items, list) or any(target[0] != "name" for target in targets):
            raise InputError('A macro loop needs a name and a list, as in: for c in ["a", "b"]')
        for item in items:
            self.spend()
            parts = item if names[0] == "tuple" else (item,)
            if not isinstance(parts, tuple) or len(parts) != len(targets):
                raise InputError(f"{excerpt(spell(item))} does not fit {len(targets)} names.")
            self.values.update(zip((target[1] for target in targets), parts, strict=True))
            if condition is None or self.holds(condition):
                yield item

    def evaluate(self, tree: Tree) -> Any:
        """Give a tree's value."""
        self._depth += 1
        if self._depth > 2 * limits.NESTING:
            cure = "Shorten it, or look for a function that calls itself without end."
            raise limits.TooLarge("This macro is nested too deeply", 2 * limits.NESTING, cure)
        try:
            value = self._value(*tree)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError):
            word = tree[1] if tree[0] == "call" else tree[0].removeprefix("unary")
            raise InputError(f"In this macro, '{word}' cannot take the values given.") from None
        self._depth -= 1
        self._weigh(value)
        return value

    def _weigh(self, value: Any) -> None:
        """Charge for every element, since a short list can hold long ones many times over."""
        if isinstance(value, bool | float):
            return self.spend(2)
        level, size = [value], 0
        for _ in range(limits.NESTING):
            size += sum(len(part) for part in level if isinstance(part, list | tuple | str))
            self._fits(size)
            if not (level := [x for part in level if isinstance(part, list | tuple) for x in part]):
                return self.spend(1 + size // 4)
        raise limits.TooLarge("This list is nested too deeply", limits.NESTING, "Flatten it.")

    def _fits(self, size: float) -> None:
        if size > limits.LIST_LENGTH:
            raise limits.TooLarge(
                "This list or text is too long", limits.LIST_LENGTH, "Shorten it."
            )

    def _value(self, op: str, *parts: Any) -> Any:
        match op:
            case "value":
                return parts[0]
            case "name":
                if not self.is_defined(parts[0]) or parts[0] not in self.values:
                    raise InputError(
                        f"The macro variable {excerpt(parts[0])} has no value. Give it one with "
                        "@#define. Macros are expanded inside comments too."
                    )
                return self.values[parts[0]]
            case "&&":
                return self.holds(parts[0]) and self.holds(parts[1])
            case "||":
                return self.holds(parts[0]) or self.holds(parts[1])
            case "unary!":
                return not self.holds(parts[0])
            case "each":
                return [self.evaluate(parts[0]) for _ in self.each(*parts[1])]
            case "call" if parts[0] == "defined" and [p[0] for p in parts[1:]] == ["name"]:
                return self.is_defined(parts[1][1])
            case "call":
                return self._call(parts[0], [self.evaluate(part) for part in parts[1:]])
        return self._operate(op, [self.evaluate(part) for part in parts])

    def _call(self, name: str, values: list[Any]) -> Any:
        if function := self.functions.get(name):
            outer, own = self.values, dict(zip(function.arguments, values, strict=True))
            self.values = ChainMap(own, outer.maps[-1])  # It does not see its caller's arguments.
            found, self.values = self.evaluate(function.body), outer
            return found
        if name in _ON_NUMBERS:
            return self._operate(name, values)
        if name not in (*_TESTS, "length", "isempty", "sum"):
            raise InputError(f"There is no macro function {excerpt(name)}. Check its spelling.")
        (value,) = values
        if name in _TESTS:
            return isinstance(value, _TESTS[name])
        return (
            not len(value) if name == "isempty" else float((sum if name == "sum" else len)(value))
        )

    def _operate(self, op: str, values: list[Any]) -> Any:
        match op, values:
            case "list" | "tuple", _:
                return values if op == "list" else tuple(values)
            case "unary-" | "unary+", [float(a)]:
                return 0.0 - a if op == "unary-" else a
            case "==" | "!=", [a, b]:
                return (type(a) is type(b) and a == b) == (op == "==")
            case _, [float(), float()] | [str(), str()] if op in _ORDER:
                return _ORDER[op](*values)
            case "in", [a, list(b) | tuple(b)]:
                return a in b
            case ":", [float(first), *middle, float(last)]:
                step = middle[0] if middle else 1.0
                self._fits(count := math.floor((last - first) / step + 1e-10) + 1)
                return [first + i * step for i in range(count)]
            case "index", [list(a) | str(a) | tuple(a), b]:
                return _pick(a, [i for part in b for i in (part if type(part) is list else [part])])
            case "cast", [kind, a]:
                return _cast(_TYPES[kind], a)
            case "+", [list(), list()] | [str(), str()]:
                return values[0] + values[1]
            case "-" | "|" | "&" | "*", [list(a), list(b)]:
                self.spend(len(a) * len(b) // (1 if op == "*" else 20))
                if op == "*":
                    return self._product(a, b)
                if op == "|":
                    return a + [x for x in b if x not in a]
                return [x for x in a if x not in b] if op == "-" else [x for x in b if x in a]
            case "^", [list(a), float(b)] if 1 <= b <= limits.NESTING:
                product = a
                for _ in range(int(b) - 1):
                    self._weigh(product := self._product(product, a))
                return product
        if op not in _ON_NUMBERS or not all(isinstance(value, float) for value in values):
            raise TypeError
        return float(_ON_NUMBERS[op](*values))

    def _product(self, a: list[Any], b: list[Any]) -> list[Any]:
        sides = [[x if isinstance(x, tuple) else (x,) for x in side] for side in (a, b)]
        self._fits(len(b) * sum(map(len, sides[0])) + len(a) * sum(map(len, sides[1])))
        return [x + y for x, y in itertools.product(*sides)]


def _pick(whole: Any, places: list[Any]) -> Any:
    for place in places:
        if not isinstance(place, float) or place % 1 or not 1 <= place <= len(whole):
            raise InputError(f"The index {excerpt(spell(place))} is not from 1 to {len(whole)}.")
    picked = [whole[int(place) - 1] for place in places]
    return "".join(picked) if isinstance(whole, str) else picked[0] if len(picked) == 1 else picked


def _cast(kind: type, value: Any) -> Any:
    if kind is str:
        return spell(value)
    if kind in (list, tuple):
        return kind(value if isinstance(value, list | tuple) else [value])
    while isinstance(value, list | tuple):
        (value,) = value
    if kind is bool and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    return kind(float(value))
