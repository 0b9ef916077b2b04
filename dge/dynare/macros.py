"""Dynare's macro processor: ``@#`` directives and ``@{...}``, which rewrite a file's text.

It comes before anything else, so it acts inside comments too.
"""

import contextlib
import dataclasses
import numbers
import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import Any

from dge.dynare import limits
from dge.dynare.macro_values import Function, Scope, Tree, Words, spell
from dge.dynare.source import FileError, Folder, Place, Source, excerpt, parameter_advice
from estimation.errors import InputError

_DIRECTIVE = re.compile(r"[ \t]*+@#[ \t]*+([A-Za-z]*+)(.*)")
_CONTINUED = re.compile(r"\\\\[ \t]*+(?://.*)?$")
_INSERTION = re.compile(r'@\{((?>(?:[^"}]++|"[^"]*+")*))(\}?)')
_OPENED_BY = {"elseif": "if", "else": "if", "endif": "if", "endfor": "for"}


@dataclasses.dataclass
class _Line:
    """A line of text or a directive, with the lines that it governs and its other branches."""

    place: Place
    word: str | None
    text: str
    body: list["_Line"] = dataclasses.field(default_factory=list)
    branches: list["_Line"] = dataclasses.field(default_factory=list)


def _lines(text: str, file: str) -> Iterator[_Line]:
    numbered = enumerate(re.split(r"\r{0,2}\n|\r", text), 1)
    for number, line in numbered:
        if not (match := _DIRECTIVE.match(line)):
            yield _Line(Place(file, number), None, line)
            continue
        parts = [match[2]]
        while more := _CONTINUED.search(parts[-1]):
            parts[-1:] = parts[-1][: more.start()], next(numbered, (0, ""))[1]
        yield _Line(Place(file, number), match[1].lower(), " ".join(parts))


def _outline(text: str, file: str) -> list[_Line]:
    """Put the lines under the ``@#if`` and ``@#for`` that govern them."""
    opened = [_Line(Place(file, 1), "", "")]
    for line in _lines(text, file):
        inner = opened[-1]
        last = (inner.branches or [inner])[-1]
        if line.word not in _OPENED_BY:
            last.body.append(line)
            if line.word in ("if", "ifdef", "ifndef", "for"):
                opened.append(line)
        elif not str(inner.word).startswith(wanted := _OPENED_BY[line.word]):
            raise line.place.error(f"This @#{line.word} has no @#{wanted} before it.")
        elif line.word.startswith("end"):
            opened.pop()
        elif last.word == "else":
            raise line.place.error(f"This @#{line.word} follows @#else. Close that with @#endif.")
        else:
            inner.branches.append(line)
        if line.word == "else" and Words(line.text).peek() == "if":
            raise line.place.error("Write @#elseif as one word.")
    if len(opened) > 1:
        word = opened[-1].word
        closing = "endfor" if word == "for" else "endif"
        raise opened[-1].place.error(f"This @#{word} is never closed. Add @#{closing}.")
    return opened[0].body


@contextlib.contextmanager
def _at(place: Place) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise place.error(error) from None


class _Expansion:
    def __init__(self, folder: Folder | None) -> None:
        self.folder, self.scope = folder, Scope()
        self.lines: list[str] = []
        self.places: list[Place] = []
        self.given: set[str] = set()
        self._paths = [""]
        self._files: dict[str, list[_Line]] = {}
        self._trees: dict[str, Tree] = {}
        self._written = self._read = 0

    def outline(self, text: str, file: str) -> list[_Line]:
        self._read += len(text)
        if self._read > limits.CHARACTERS:
            raise limits.TooLarge(f"{file} has too many characters", limits.CHARACTERS)
        self.scope.spend(4 * (text.count("\n") or text.count("\r")))
        return _outline(text, file)

    def tree(self, text: str) -> Tree:
        if text not in self._trees:
            words = self._words(text)
            self._trees[text] = words.expression()
            words.finish()
        return self._trees[text]

    def _words(self, text: str) -> Words:
        self.scope.spend(len(text))
        return Words(text)

    def run(self, lines: list[_Line], depth: int = 0) -> None:
        if depth > limits.NESTING:
            cure = "Look for a file that includes itself."
            raise limits.TooLarge("The macros are nested too deeply", limits.NESTING, cure)
        for line in lines:
            with _at(line.place):
                self.scope.spend(2)
                if line.word is None:
                    self._write(line)
                else:
                    for body in self._obey(line):
                        self.run(body, depth + 1)

    def _count(self, text: str) -> str:
        self._written += len(text) + 1
        if self._written > limits.CHARACTERS:
            raise limits.TooLarge("The macros write too many characters", limits.CHARACTERS)
        return text

    def _write(self, line: _Line) -> None:
        def inserted(match: re.Match[str]) -> str:
            if not match[2]:
                raise InputError("This @{ is never closed. Add } on the same line.")
            return self._count(spell(self.scope.evaluate(self.tree(match[1]))))

        self.lines.append(_INSERTION.sub(inserted, self._count(line.text)))
        self.places.append(line.place)

    def _obey(self, line: _Line) -> Iterator[list[_Line]]:
        """Carry out a directive, and give the lines to expand in its place."""
        match line.word:
            case "define":
                self._define(self._words(line.text))
            case "if" | "ifdef" | "ifndef":
                yield next((b.body for b in (line, *line.branches) if self._holds(b)), [])
            case "for":
                words = self._words(line.text)
                loop = words.loop()
                words.finish()
                yield from (line.body for _ in self.scope.each(*loop))
            case "include":
                yield self._included(self._text(line))
            case "includepath":
                self._paths.append(self._text(line))
            case "error":
                raise InputError(f"The file stops itself: {excerpt(self._text(line), 200)}.")
            case "echo" | "echomacrovars" | "line":
                pass
            case _:
                raise InputError(f"There is no directive {excerpt(f'@#{line.word}')}.")

    def _text(self, line: _Line) -> str:
        return spell(self.scope.evaluate(self.tree(line.text)))

    def _holds(self, branch: _Line) -> bool:
        with _at(branch.place):
            if branch.word in ("ifdef", "ifndef"):
                name = self._words(branch.text).name()
                return self.scope.is_defined(name) == (branch.word == "ifdef")
            return branch.word == "else" or self.scope.holds(self.tree(branch.text))

    def _define(self, words: Words) -> None:
        name = words.name()
        arguments = words.items(")") if words.accept("(") else None
        tree: Tree = ("value", 1.0)
        if words.peek():
            words.expect("=")
            tree = words.expression()
        words.finish()
        if arguments is not None:
            if any(argument[0] != "name" for argument in arguments):
                raise InputError("The arguments of a macro function must be names.")
            self.scope.functions[name] = Function([a[1] for a in arguments], tree)
            return
        self.scope.values[name] = self.scope.evaluate(tree)
        if name in self.given and name not in self.scope.read:
            raise InputError(
                f"This line overwrites the {name} that you defined, which would then do nothing. "
                f"Put it between @#ifndef {name} and @#endif."
            )

    def _included(self, name: str) -> list[_Line]:
        self.scope.spend(50 * len(self._paths))
        for path in self._paths:
            file = posixpath.normpath(posixpath.join(path, name).replace("\\", "/"))
            if file not in self._files and self.folder:
                if (text := self.folder.read(file)) is not None:
                    self._files[file] = self.outline(text, excerpt(file, 100)[1:-1])
            if file in self._files:
                return self._files[file]
        raise InputError(f"There is no file {excerpt(name, 100)} in the model's folder to include.")

    def given_value(self, value: Any) -> Any:
        """Read a caller's definition. Text is an expression, or else stands for itself."""
        if isinstance(value, str):
            try:
                return Scope().evaluate(self.tree(value))
            except InputError:
                return " ".join(value.split())
        return _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    if not isinstance(value, numbers.Real | str):
        raise InputError(f"A macro variable is a number, text or a list, not {value!r:.60}.")
    return value if isinstance(value, bool | str) else float(value)


def expand(
    text: str, file: str, folder: Folder | None = None, define: Mapping[str, Any] | None = None
) -> Source:
    """Expand a file's macros. `define` gives variables their values first, as Dynare's -D does."""
    expansion = _Expansion(folder)
    expansion.scope.values |= {n: expansion.given_value(v) for n, v in (define or {}).items()}
    expansion.given = set(expansion.scope.values)
    try:
        expansion.run(expansion.outline(text, file))
    except RecursionError:
        raise InputError(f"The macros of {file} are nested too deeply. Simplify them.") from None
    for name in sorted(expansion.given - expansion.scope.read):
        known = ", ".join(sorted(expansion.scope.read)[:30])
        raise InputError(
            f"{file} never uses the macro variable {excerpt(str(name))}"
            f"{f', only: {known}' if known else ''}. To change a parameter, use "
            f"{parameter_advice('NAME')}."
        )
    return Source("\n".join(expansion.lines) + "\n", expansion.places or [Place(file, 1)])
