"""Wording that every model's sentences share."""


def counted(count: int, noun: str) -> str:
    """Write 1 month, or 12 months."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
