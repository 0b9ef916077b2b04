"""MATLAB scripts that only list data. Nothing in them is executed.

A statement may assign numbers, text or a list of text, or rearrange an earlier matrix by
``data(:, 2)``, ``x(5:end)``, ``reshape(data, 5, 86)`` or a transpose. Any other statement could
change the numbers, so it is refused.
"""

import re
from collections.abc import Iterator

import numpy as np

from estimation.errors import InputError
from lastro.data.cells.words import tidy
from lastro.data.formats.grid import check_limit
from lastro.data.formats.matlab_files import Value

LARGEST_SCRIPT_BYTES = 16 * 2**20

_NAME = r"[A-Za-z]\w*+"
_TEXT = r"""(?<![\w\])}.'])'[^'\n]*+'|"[^"\n]*+\""""
_LEXEMES = re.compile(rf"{_TEXT}|[%#][^\n]*+|\.\.\.[^\n]*+\n?|[\[\](){{}};,\n]")
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|NaN|nan|NA|[Ii]nf)", re.A)
_HARMLESS = re.compile(r"clc|close(?: all)?|format(?: \w+)*|(?:disp|save)\b[^=]*")
_SLICE = re.compile(r":|(\d{1,9}|end)(?::(\d{1,9}|end))?")


def script_variables(text: str, name: str) -> dict[str, Value]:
    """Give the variables that a script of literal assignments leaves behind."""
    if len(text) > LARGEST_SCRIPT_BYTES:
        raise InputError(
            f"{name} is too large: the limit for a MATLAB script is "
            f"{LARGEST_SCRIPT_BYTES // 2**20} MiB. Save the series as a MAT-file or CSV."
        )
    found: dict[str, Value] = {}
    cells = 0
    for count, (line, statement) in enumerate(_statements(text)):
        check_limit(name, "series", count)
        assigned = re.match(rf"({_NAME})\s*+=(?!=)", statement)
        try:
            if assigned:
                found[assigned[1]] = value = _value(statement[assigned.end() :].strip(), found)
                check_limit(name, "cells", cells := cells + np.size(value))
            elif cleared := re.fullmatch(r"clear(?:vars)?((?>(?: ++\w++)*))", statement):
                names = cleared[1].split()
                kept = names not in ([], ["all"])
                found = {key: v for key, v in found.items() if kept and key not in names}
            elif not _HARMLESS.fullmatch(statement):
                raise ValueError(f"'{tidy(statement, 60)}' does not just list numbers")
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{name}, line {line}: {error}. lastro does not run MATLAB. Run the script in "
                "MATLAB or Octave, then save the series with save -v7 data.mat, or as CSV."
            ) from None
    return found


def _without_block_comments(text: str) -> str:
    lines, depth = re.split(r"\r\n|\r|\n", text), 0
    for at, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        lines[at] = "" if depth else line
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines) + "\n"


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement without its comments, with the line on which it starts."""
    text = _without_block_comments(text)
    parts: list[str] = []
    depth = done = 0
    line = first = 1
    for match in _LEXEMES.finditer(text):
        parts.append(text[done : match.start()])
        lexeme, done = match[0], match.end()
        line += lexeme.endswith("\n")
        depth += (lexeme in "[({") - (lexeme in "])}")
        if lexeme in ";,\n" and depth <= 0:
            if statement := "".join(parts).strip():
                yield first, statement
            parts, first, depth = [], line, 0
        elif lexeme[0] not in "%#":
            parts.append(" " if lexeme.startswith("...") else lexeme)
    if statement := "".join(parts).strip():  # A bracket was left open.
        yield first, statement


def _value(text: str, known: dict[str, Value]) -> Value:
    if re.fullmatch(_TEXT, text):
        return text[1:-1]
    if text[:1] == "{" and not re.sub(rf"{_TEXT}|[\s,;]", "", text[1:]).strip("}'"):
        return [item[1:-1] for item in re.findall(_TEXT, text)]
    bare = text.removesuffix(".'").removesuffix("'").rstrip()
    matrix = _matrix(bare, known)
    return matrix if bare == text else matrix.T


def _matrix(text: str, known: dict[str, Value]) -> np.ndarray:
    if _NUMBER.fullmatch(text):
        return _literal(text)
    if text[:1] == "[":
        if text[-1] != "]":
            raise ValueError("the list of numbers is not closed, or is followed by a calculation")
        return _literal(text[1:-1])
    call = re.fullmatch(rf"({_NAME})\s*+(?:\(([^()]*+)\))?", text)
    if call:
        arguments = [] if call[2] is None else call[2].replace(" ", "").split(",")
        if isinstance(matrix := known.get(call[1]), np.ndarray) and len(arguments) <= 2:
            return _part(matrix, arguments)
        if call[1] == "reshape" and re.fullmatch(r"\w+(,(\d{1,9}|\[\])){2}", ",".join(arguments)):
            if isinstance(matrix := known.get(arguments[0]), np.ndarray):
                return matrix.reshape(
                    [-1 if a == "[]" else int(a) for a in arguments[1:]], order="F"
                )
    raise ValueError(f"'{tidy(text, 60)}' is a calculation, not a list of numbers")


def _literal(text: str) -> np.ndarray:
    rows = [row for line in re.split(r"[;\n]", text) if (row := line.replace(",", " ").split())]
    if len({len(row) for row in rows}) > 1:
        raise ValueError("the rows of the list differ in length")
    words = [word for row in rows for word in row]
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise ValueError(f"'{tidy(word, 30)}' in the list is not a number")
    numbers = ["nan" if word.endswith("NA") else word.lower().replace("d", "e") for word in words]
    return np.array(numbers, dtype=float).reshape(len(rows), len(rows[0]) if rows else 0)


def _part(matrix: np.ndarray, indices: list[str]) -> np.ndarray:
    if len(indices) == 1:
        row = len(matrix) == 1 and indices != [":"]
        column = _part(matrix.reshape(-1, 1, order="F"), [*indices, ":"])
        return column.T if row else column
    slices = []
    for index, length in zip(indices, matrix.shape, strict=False):
        if not (match := _SLICE.fullmatch(index)):
            raise ValueError(f"the index '{tidy(index, 30)}' is a calculation")
        ends = ("1", "end") if index == ":" else (match[1], match[2] or match[1])
        first, last = (length if end == "end" else int(end) for end in ends)
        if not 1 <= first <= last <= length:
            raise ValueError(f"the index {index} is outside the matrix")
        slices.append(slice(first - 1, last))
    return matrix[tuple(slices)]
