"""``lastro demo`` and the ``lastro hyperinflation`` commands."""

from lastro.cli.options import command_group

app = command_group("Why did inflation take off, and what ended it?")


def demo() -> None:
    """Fit Peru."""
