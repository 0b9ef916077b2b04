"""The two ways a computation can refuse, and helpers that word the refusal."""

import difflib
import math
import numbers
from collections.abc import Iterable


class LastroError(Exception):
    """Base of every error raised on purpose. The message is meant for the user."""


class InputError(LastroError, ValueError):
    """Data, parameters or options cannot be used. The message names cause and cure."""


class WriteError(InputError):
    """A result was computed, but could not be written."""


class ClusterError(InputError):
    """A cluster cannot carry on. The work that it has finished is still good."""


class ConvergenceError(LastroError, RuntimeError):
    """A solver or search ended without an answer that can be trusted."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `known`, with the nearest match."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower()[:100], by_lower_case, n=1)
    hint = f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""
    listed = ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")
    return InputError(f"Unknown {what} '{str(name)[:100]}'.{hint} Choose from: {listed}.")


def require_count(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number in the range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if least <= int(value) <= most:
            return int(value)
    raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")


def require_number(
    name: str,
    value: object,
    lower: float = -math.inf,
    upper: float = math.inf,
    ends: str = "()",
) -> float:
    """Return `value` as a finite float, or refuse it with its range.

    `ends` says which ends belong to the range, in interval notation: ``"[)"``.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {repr(value)[:100]}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    above = number >= lower if ends[0] == "[" else number > lower
    below = number <= upper if ends[1] == "]" else number < upper
    if not (math.isfinite(number) and above and below):
        raise InputError(
            f"{name} = {number:g} is out of range: "
            f"it must lie in {ends[0]}{lower:g}, {upper:g}{ends[1]}."
        )
    return number
