"""Read sign and zero restrictions on impulse responses, and refuse those that cannot hold.

Each shock has a name, and restrictions on the steps from 0, which is the impact::

    policy: rate[0:3]>0, sum(cpi[0:3])<0, gdp=0           {"policy": {"rate[0:3]": "+", "gdp": 0}}
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from estimation.errors import InputError, unknown_name
from estimation.labels import split_label

Signs: TypeAlias = str | Sequence[str] | Mapping[str, Any] | None

LAST_STEP = 60
OTHER = "other"  # what the shocks without restrictions are called together

_EXAMPLE = "such as 'policy: rate[0:3]>0, cpi[0:3]<0, gdp=0'"
_RESTRICTION = re.compile(r"\s*(.+?)\s*(>=?|<=?|==?|≥|≤)\s*0(?:\.0*)?\s*(?:,|$)", re.S)
_STEPS = re.compile(r"\s*(\d{1,4})\s*(?::\s*(\d{1,4})\s*)?")
_SUM = re.compile(r"sum\s*\((.*)\)", re.S)
_SIGNS = {"+": 1, ">": 1, "≥": 1, "1": 1, "-": -1, "<": -1, "≤": -1, "-1": -1, "0": 0, "=": 0}


class Shock(NamedTuple):
    """A shock's responses r, as (step, variable), have ``positive r > 0`` and ``zero r = 0``."""

    name: str
    description: str
    positive: np.ndarray  # (s, steps, n)
    zero: np.ndarray  # (z, steps, n)


class _Item(NamedTuple):
    variable: int
    first: int
    last: int
    summed: bool
    sign: int


def read_signs(signs: Signs, names: Sequence[str]) -> list[Shock]:
    """Give the restricted shocks, in the order in which they were written."""
    items: dict[str, list[_Item]] = {}
    for name, target, sign in _written(signs):
        items.setdefault(name, []).append(_item(target, sign, names))
    if len(items) > len(names):
        raise InputError(f"{len(names)} variable(s) have only as many shocks, not {len(items)}.")
    if OTHER in items:
        raise InputError(
            f"'{OTHER}' stands for the shocks without restrictions. Choose a new name."
        )
    steps = 1 + max((item.last for own in items.values() for item in own), default=0)
    shocks = [_shock(name, own, names, steps) for name, own in items.items()]
    for place, shock in enumerate(sorted(shocks, key=lambda shock: -len(shock.zero)), 1):
        if len(shock.zero) > len(names) - place:
            raise InputError(
                f"The restrictions cannot hold: '{shock.name}' has {len(shock.zero)} zero(s), and "
                f"there is room for {len(names) - place}. With n variables, one shock may have "
                "n - 1 zeros, the next n - 2, and so on. Drop a zero."
            )
    return shocks


def overlap_warnings(shocks: Sequence[Shock]) -> list[str]:
    """Name the pairs of shocks whose restrictions one and the same shock could meet."""
    warnings = []
    for one, other in itertools.combinations(shocks, 2):
        ours, theirs = _rows(one.positive), _rows(other.positive)
        both_ways = theirs | _rows(-other.positive)
        zeros = _rows(one.zero) & both_ways or _rows(other.zero) & (ours | _rows(-one.positive))
        if not (zeros or (ours & theirs and ours & (both_ways - theirs))):
            warnings.append(
                f"The signs do not tell '{one.name}' from '{other.name}': some response should "
                "have the same sign under both, and another opposite signs. Each may be a mix "
                "of both."
            )
    return warnings


def _rows(rows: np.ndarray) -> set[bytes]:
    return {(row + 0.0).tobytes() for row in rows}


def _written(signs: Signs) -> Iterator[tuple[str, str, int]]:
    """Yield each restriction's shock, target and sign."""
    if isinstance(signs, Mapping):
        for shock, given in signs.items():
            if isinstance(given, Mapping) and given:
                for target, sign in given.items():
                    if (word := str(sign).removesuffix(".0")) not in _SIGNS:
                        raise InputError(f"A sign is '+', '-' or 0, not {repr(sign)[:40]}.")
                    yield str(shock), str(target), _SIGNS[word]
            else:
                parts = given if isinstance(given, list | tuple) else [given]
                yield from _text(str(shock), ", ".join(map(str, parts)))
    elif isinstance(signs, str | list | tuple):
        for text in [signs] if isinstance(signs, str) else signs:
            shock, _, listed = str(text).partition(":")
            if not shock.strip() or re.search(r"[\[<>=]", shock):
                raise InputError(f"Sign restrictions start with the shock's name, {_EXAMPLE}.")
            yield from _text(shock.strip(), listed)
    elif signs is not None:
        raise InputError(f"signs must be text, {_EXAMPLE}, or map each shock to its signs.")


def _text(shock: str, listed: str) -> Iterator[tuple[str, str, int]]:
    position = 0
    while position < len(listed) or not position:
        if not (found := _RESTRICTION.match(listed, position)):
            raise InputError(
                f"Cannot read the restriction '{listed[position:].strip()[:80]}' on "
                f"'{shock[:80]}'. Compare each response with 0, {_EXAMPLE}."
            )
        yield shock, found[1], _SIGNS[found[2][0]]
        position = found.end()


def _item(target: str, sign: int, names: Sequence[str]) -> _Item:
    summed = None if split_label(target)[0] in names else _SUM.fullmatch(target)
    cells = summed[1].strip() if summed else target
    name, span = (cells, None) if cells in names else split_label(cells)
    if name not in names:
        raise unknown_name("variable", name, names)
    steps = _STEPS.fullmatch("0" if span is None else span)
    first, last = (int(steps[1]), int(steps[2] or steps[1])) if steps else (1, 0)
    if not first <= last <= LAST_STEP:
        raise InputError(
            f"Cannot read the steps of '{target[:80]}'. Write one step or FIRST:LAST, from 0, the "
            f"impact, to at most {LAST_STEP}."
        )
    return _Item(names.index(name), first, last, bool(summed) and first < last, sign)


def _shock(name: str, items: list[_Item], names: Sequence[str], steps: int) -> Shock:
    signs: dict[tuple[int, int, int], int] = {}
    words = []
    for variable, first, last, summed, sign in dict.fromkeys(items):
        cells = f"{names[variable]}[{first}{f':{last}' * (last > first)}]"
        words.append(f"{f'sum({cells})' if summed else cells}{'=><'[sign]}0")
        for span in [(first, last)] if summed else [(s, s) for s in range(first, last + 1)]:
            if signs.setdefault((variable, *span), sign) != sign:
                raise InputError(
                    f"The restrictions on '{name}' cannot hold: {words[-1]} contradicts an earlier "
                    "one. Keep one of them."
                )
    rows = np.zeros((len(signs), steps, len(names)))
    for row, ((variable, first, last), sign) in zip(rows, signs.items(), strict=True):
        row[first : last + 1, variable] = sign or 1
    is_zero = np.array([sign == 0 for sign in signs.values()])
    if is_zero.all():
        raise InputError(
            f"The shock '{name}' has only zeros, so it could as well be its own opposite. Give it "
            "at least one sign."
        )
    return Shock(name, ", ".join(words), rows[~is_zero], rows[is_zero])
