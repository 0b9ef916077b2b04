"""MAT-files of MATLAB's versions 5 to 7: their real matrices, text and lists of text.

The format is read here, and not by SciPy, so that a damaged file can only raise an error and
a compressed one cannot unpack past the limit on size.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from estimation.errors import InputError
from lastro.data.formats.grid import LIMITS, check_limit

Value = np.ndarray | str | list[str]

_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CHARACTERS = {1: "u1", 2: "u1", 4: "u2", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _TEXT, _NUMERIC = 1, 4, range(6, 16)
_COMPLEX = 0x800


def is_mat_file(content: bytes) -> bool:
    """Tell a MAT-file by its header."""
    return content[126:128] in (b"IM", b"MI") and content[124:126] in (b"\0\1", b"\1\0")


def mat_variables(content: bytes, name: str) -> dict[str, Value]:
    """Give the variables of a MAT-file by name. Structures and objects are left out."""
    if not is_mat_file(content):
        raise InputError(
            f"{name} is not a MAT-file of version 5 to 7 (version 7.3 and Octave's text format "
            "are not read). Load it in MATLAB or Octave, and save it again with save -v7."
        )
    order = "<" if content[126:128] == b"IM" else ">"
    found: dict[str, Value] = {}
    unpacked = cells = 0
    try:
        for count, (kind, body) in enumerate(_elements(memoryview(content)[128:], order)):
            check_limit(name, "series", count)
            if kind == _COMPRESSED:
                plain = zlib.decompressobj().decompress(body, LIMITS["bytes"] - unpacked + 1)
                check_limit(name, "bytes", unpacked := unpacked + len(plain), ", unpacked")
                kind, body = next(_elements(memoryview(plain), order))
            if kind == _MATRIX:
                label, value = _variable(body, order)
                if isinstance(value, np.ndarray):
                    check_limit(name, "cells", cells := cells + value.size)
                    value = value.astype(float)
                found |= {} if value is None else {label: value}
    except InputError:
        raise
    except (ValueError, KeyError, StopIteration, OverflowError, struct.error, zlib.error):
        raise InputError(f"{name} is damaged or cut short. Save or download it again.") from None
    return found


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # Up to four bytes are packed beside their tag.
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(content):
            raise ValueError
        yield kind, content[start : start + size]


def _variable(body: memoryview, order: str, in_cell: bool = False) -> tuple[str, Value | None]:
    if not body:
        return "", None
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    if flags & _COMPLEX or flags & 0xFF not in (_CELL, _TEXT, *_NUMERIC):
        return "", None
    shape = np.frombuffer(next(parts)[1], f"{order}i4").tolist()
    label = bytes(next(parts)[1]).decode("latin-1")
    if len(shape) != 2 or min(shape) < 1:
        return label, None
    if flags & 0xFF in _NUMERIC:
        kind, numbers = next(parts)
        return label, np.frombuffer(numbers, order + _NUMBERS[kind]).reshape(shape, order="F")
    if math.prod(shape) > LIMITS["series"] or in_cell and flags & 0xFF == _CELL:
        return label, None
    if flags & 0xFF == _CELL:
        items = [_variable(next(parts)[1], order, True)[1] for _ in range(math.prod(shape))]
        texts = [item for item in items if isinstance(item, str)]
        return label, texts if len(texts) == len(items) else None
    kind, letters = next(parts)
    codes = np.frombuffer(letters, order + _CHARACTERS[kind])
    if codes.size != math.prod(shape):  # Letters of several bytes: no name of a series has any.
        return label, None
    rows = ["".join(map(chr, row)).strip() for row in codes.reshape(shape, order="F").tolist()]
    return label, rows[0] if len(rows) == 1 else rows
