"""Split a model's text into words, on demand, since its MATLAB lines follow other rules."""

import re
from collections.abc import Iterator

from dge.dynare.source import FileError, Place, Source, excerpt

NAME, NUMBER, TEXT, TEX, END = "name", "number", "text", "tex", "end"

# Atomic groups, since possessive ones match wrongly before Python 3.11.5.
_GAP = re.compile(r"(?>(?:\s++|(?://|%)[^\n]*+|/\*(?s:.*?)\*/)*)")
_WORD = re.compile(
    r"(?P<number>(?:[0-9]++(?:\.(?![*/^])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_]*+)"
    r"""|(?P<text>(?<![\w)\]}'.])'(?>(?:[^']++|'')*)'|"[^"\n]*+")"""
    r"|(?P<tex>\$[^$]*+\$)"
    r"|(?P<sign>[=!~<>]=|&&|\|\||\.[*/^']|/\*|_\|_|\S)"
)
_MATLAB = re.compile(
    r"""(?P<text>(?<![\w)\]}'.])'(?>(?:[^'\n]++|'')*)'|"[^"\n]*+")"""
    r"|(?P<gap>(?://|%)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)|\.\.\.[^\n]*+\n)"
    r"|[\[({]|[\])}]|[;,\n]"
)


class Lexer:
    """A cursor on the text. `kind` and `word` describe the word that it has not yet taken."""

    def __init__(self, source: Source) -> None:
        self.source, self._text = source, source.text
        self.misread: list[Place] = []  # Where Dynare drops a number's exponent.
        self.jump(0)

    def jump(self, position: int) -> None:
        """Go to the first word at or after a position."""
        self.start = _GAP.match(self._text, position).end()  # type: ignore[union-attr]
        self.spaced, self.taken = self.start > position, position
        match = _WORD.match(self._text, self.start)
        self.kind, self.word = (str(match.lastgroup), match[0]) if match else (END, "")
        self.stop = self.start + len(self.word)
        if self.word == "/*":
            raise self.error("This comment is never closed. Add */.")

    def take(self) -> str:
        """Give the word, and move on."""
        word = self.word
        self.jump(self.stop)
        return word

    def following(self) -> str:
        """Give the word after this one."""
        match = _WORD.match(self._text, _GAP.match(self._text, self.stop).end())  # type: ignore[union-attr]
        return match[0] if match else ""

    def touches_next(self) -> bool:
        """Tell whether no space follows the word."""
        return not self._text[self.stop : self.stop + 1].isspace()

    def accept(self, word: str) -> bool:
        """Take the word if it is this one, in any case."""
        return self.word.lower() == word and bool(self.take())

    def expect(self, word: str) -> None:
        """Take the word, which must be this one."""
        if not self.accept(word):
            raise self.unexpected(f"'{word}'")

    def name(self) -> str:
        """Take a name."""
        if self.kind != NAME:
            raise self.unexpected("a name")
        return self.take()

    def integer(self) -> int:
        """Take a whole number, perhaps with a sign."""
        sign = -1 if self.word == "-" else 1
        if self.word in ("+", "-"):
            self.take()
        if not re.fullmatch("[0-9]{1,9}", self.word):
            raise self.unexpected("a whole number")
        return sign * int(self.take())

    def block(self, name: str, opening: Place) -> Iterator[Place]:
        """Stop before each statement of a block, and take its ``end;``."""
        while not self.accept("end"):
            if self.kind == END:
                raise opening.error(f"This {name} block is never closed. Add 'end;'.")
            if not self.accept(";"):
                yield self.place
        self.expect(";")

    @property
    def place(self) -> Place:
        """The file and line of the word."""
        return self.source.place(self.start)

    def error(self, message: object) -> FileError:
        """Build the error for a fault at the word."""
        return self.place.error(message)

    def unexpected(self, wanted: str) -> FileError:
        """Build the error for a word that cannot stand here."""
        found = "the end of the file" if self.kind == END else excerpt(self.word)
        hint = " Is a ';' missing before it?" if self.kind == NAME and wanted == "';'" else ""
        if self.word == "[" and wanted == "a whole number":
            hint = " If a macro wrote it, loop over 1:4 rather than [1:4], as Dynare now requires."
        if not self.word.isascii():
            hint = f" Retype that character (U+{ord(max(self.word)):04X}) in plain text."
        return self.error(f"Expected {wanted}, but found {found}.{hint}")

    def skip_statement(self) -> None:
        """Take everything up to the next ``;``."""
        while not self.accept(";"):
            if self.kind == END:
                raise self.unexpected("';'")
            self.take()

    def skip_line(self) -> None:
        """Take the rest of a line of MATLAB."""
        ends = (match for match in _MATLAB.finditer(self._text, self.start) if match[0] == "\n")
        self.jump(next((match.end() for match in ends), len(self._text)))

    def options(self) -> dict[str, float | str | bool]:
        """Take ``(name = value, flag)``, if it is there."""
        found: dict[str, float | str | bool] = {}
        if self.accept("("):
            while not self.accept(")"):
                name = self.take().lower() if self.kind == NUMBER else self.name().lower()
                found[name] = self._option_value() if self.accept("=") else True
                self.accept(",")
        return found

    def _option_value(self) -> float | str:
        parts, depth = [], 0
        while depth or self.word not in (",", ")"):
            if self.kind == END or (self.word == ";" and not depth):
                raise self.unexpected("')'")
            depth += (self.word in ("(", "[")) - (self.word in (")", "]"))
            parts.append(" " * self.spaced + self.take())
        text = "".join(parts).strip()
        try:
            return float(re.sub(r"(?<=[0-9.])[dD]", "e", text))
        except ValueError:
            return text[1:-1] if len(parts) == 1 and text[0] in "'\"" else text

    def matlab_line(self) -> list[tuple[str, Place]]:
        """Take the rest of the line as MATLAB, and give its statements without their comments.

        Brackets and ``...`` carry a line on, and in a matrix a new line is a new row.
        """
        statements, parts, depth = [], [], 0
        position = begun = self.start
        while match := _MATLAB.search(self._text, position):
            parts.append(self._text[position : match.start()])
            word, position = match[0], match.end()
            if match.lastgroup == "gap":
                word = " "
            depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
            if word in (";", ",", "\n") and depth <= 0:
                statements.append(("".join(parts).strip(), self.source.place(begun)))
                parts, begun = [], position
                if word == "\n":
                    break
            else:
                parts.append(";" if word == "\n" else word)
        if depth > 0:
            raise self.source.place(begun).error("A bracket on this line is never closed.")
        self.jump(position if match else len(self._text))
        return [statement for statement in statements if statement[0]]
