"""A model's text, the file and line that each part came from, and the folder around it."""

import bisect
import dataclasses
import functools
import re
from typing import NamedTuple, Protocol

from estimation import caller
from estimation.errors import InputError


class Folder(Protocol):
    """The files beside a model, which the caller reads on its behalf."""

    def read(self, name: str) -> str | None:
        """Give a file's text, or None if there is no such file."""

    def has(self, name: str) -> bool:
        """Tell whether a file exists."""


class Place(NamedTuple):
    """A line of a file."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, message: object) -> "FileError":
        """Build the error for a fault on this line."""
        return FileError(f"{self}: {message}")


class FileError(InputError):
    """A fault whose message already has its file and line."""


@dataclasses.dataclass(frozen=True)
class Source:
    """The text after its macros, with the origin of each of its lines."""

    text: str
    places: list[Place]

    @functools.cached_property
    def _ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self.text)]

    def row(self, position: int) -> int:
        """Give the number of a character's line, from 0."""
        return min(bisect.bisect_left(self._ends, position), len(self.places) - 1)

    def place(self, position: int) -> Place:
        """Give the origin of a character."""
        return self.places[self.row(position)]


def parameter_advice(name: str) -> str:
    """Spell the setting of a parameter as the caller would type it."""
    return f"--set {name}=VALUE" if caller.in_terminal else f'parameters={{"{name}": VALUE}}'


def excerpt(text: str, width: int = 50) -> str:
    """Quote a user's text in a message: short, printable and on one line."""
    shown = "".join(c if c.isprintable() else "?" for c in " ".join(text[: 4 * width].split()))
    return f"'{shown}'" if len(shown) <= width else f"'{shown[:width]}...'"
