"""What the lower layers need to know of their caller. The front door fills it in.

Models never print or plot, yet ``fit.plot()`` draws and ``fit.posterior()`` shows progress.
"""

import contextlib
from collections.abc import Callable
from typing import Any

# Called with the units of work done and the units planned; the plan may grow.
Progress = Callable[[int, int], None]

in_terminal = False


def _no_bar(description: str, show: bool) -> contextlib.AbstractContextManager[Progress | None]:
    return contextlib.nullcontext()


def _no_figures(result: Any) -> dict[str, Any]:
    raise ImportError("Figures are drawn by the package lastro: import lastro first.")


progress_bar: Callable[[str, bool], contextlib.AbstractContextManager[Progress | None]] = _no_bar
figures: Callable[[Any], dict[str, Any]] = _no_figures


def option(name: str, value: object = ..., *, flag: str | None = None) -> str:
    """Spell an option as the caller would type it: ``kind="index"`` or ``--kind index``.

    `name` is the Python keyword; give `flag` where the terminal's word is another.
    """
    if not in_terminal:
        shown = f'"{value}"' if isinstance(value, str) else "" if value is ... else repr(value)
        return f"{name}={shown}"
    word = flag or name.replace("_", "-")
    if value is ... or isinstance(value, bool):
        return f"--no-{word}" if value is False else f"--{word}"
    text = str(value)
    plain = text and all(letter.isalnum() or letter in "_-+.,:=/" for letter in text)
    return f"--{word} {text}" if plain else f'--{word} "{text}"'
