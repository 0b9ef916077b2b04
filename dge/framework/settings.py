"""The kinds of value that a model's parameters and options take, and their checks."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from estimation.errors import InputError, require_count, require_number, unknown_name


@dataclasses.dataclass(frozen=True)
class Setting:
    """A parameter or option. With no default it is absent unless something sets it."""

    meaning: str
    default: Any = None
    continuous: ClassVar[bool] = False

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in plain Python form, or refuse it."""
        raise NotImplementedError

    def allowed(self) -> str:
        """Say briefly which values are allowed."""
        raise NotImplementedError


@dataclasses.dataclass(frozen=True)
class Number(Setting):
    """A real number in an interval; `ends` is as in ``"[)"``."""

    lower: float = -math.inf
    upper: float = math.inf
    ends: str = "()"
    continuous: ClassVar[bool] = True

    def check(self, name: str, value: Any) -> Any:
        """Return a float."""
        if isinstance(value, list | tuple):
            raise InputError(f"{name} takes one number, not a list. Write decimals with a point.")
        if getattr(value, "shape", None) == ():
            value = value.item()
        return require_number(name, value, self.lower, self.upper, self.ends)

    def allowed(self) -> str:
        """Give the interval."""
        if (self.lower, self.upper) == (-math.inf, math.inf):
            return "any number"
        return f"{self.ends[0]}{self.lower:g}, {self.upper:g}{self.ends[1]}"


@dataclasses.dataclass(frozen=True)
class Numbers(Number):
    """One number, or a list of them."""

    longest: int = 10_000

    def check(self, name: str, value: Any) -> Any:
        """Return a float, or a list of floats."""
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            return super().check(name, value)
        if not 1 <= len(value) <= self.longest:
            raise InputError(f"{name} takes 1 to {self.longest:,} numbers, not {len(value):,}.")
        return [Number.check(self, f"{name}[{i}]", item) for i, item in enumerate(value)]

    def allowed(self) -> str:
        """Give the interval."""
        return f"{super().allowed()}, or a list"


@dataclasses.dataclass(frozen=True)
class Count(Setting):
    """A whole number."""

    least: int = 0
    most: int = 1_000_000

    def check(self, name: str, value: Any) -> int:
        """Return an int."""
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            value = int(value)
        return require_count(name, value, self.least, self.most)

    def allowed(self) -> str:
        """Give the range."""
        return f"{self.least} to {self.most}"


@dataclasses.dataclass(frozen=True)
class Choice(Setting):
    """One of a few words."""

    choices: Sequence[str] = ()

    def check(self, name: str, value: Any) -> str:
        """Return the word."""
        if not isinstance(value, str) or value.strip() not in self.choices:
            raise unknown_name(f"value of {name}", value, self.choices)
        return value.strip()

    def allowed(self) -> str:
        """List the words."""
        return ", ".join(self.choices)


@dataclasses.dataclass(frozen=True)
class Switch(Setting):
    """True or false."""

    def check(self, name: str, value: Any) -> bool:
        """Return a bool."""
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {repr(value)[:100]}.")
        return bool(value)

    def allowed(self) -> str:
        """List the two values."""
        return "true, false"
