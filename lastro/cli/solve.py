"""``lastro solve`` and its companions."""

import typer


def register(app: typer.Typer) -> None:
    """Add the commands to the top level."""
