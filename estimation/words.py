"""Wording that every model's sentences share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Write 1 month, or 12 months."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Join names with commas, and the last with "and"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def first_few(names: Sequence[str], most: int = 8, joint: str = ", ") -> str:
    """Join at most so many names, each cut to a readable length, and count the rest."""
    rest = len(names) - most
    return joint.join(name[:200] for name in names[:most]) + f" and {rest:,} more" * (rest > 0)
