"""Advice on a model's settings, spelt as the caller would type it."""

from estimation import caller


def setting(**values: object) -> str:
    """Give ``--set horizon=60`` in a terminal, and ``options={"horizon": 60}`` in Python."""
    if caller.in_terminal:
        words = {name: str(v).lower() if isinstance(v, bool) else v for name, v in values.items()}
        return " ".join(caller.option("set", f"{name}={word}") for name, word in words.items())
    return caller.option("options", values).replace("'", '"')
