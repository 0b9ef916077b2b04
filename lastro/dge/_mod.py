"""Open a Dynare file, or one of the example models."""

import codecs
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dge.dynare import limits
from dge.dynare.model import from_text
from dge.dynare.source import excerpt
from dge.examples import EXAMPLES, example_path
from dge.framework.model import Model
from estimation.errors import InputError


def _text(path: Path) -> str:
    most = 4 * limits.CHARACTERS  # A character takes up to four bytes.
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > most:
        raise limits.TooLarge(f"{path.name} has too many characters", limits.CHARACTERS)
    if b"\0" not in content:  # So it is neither UTF-16 nor binary.
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        return text.replace("\ufeff", "").rstrip("\x1a")
    from lastro.data.formats.delimited import decode  # Slow to import.

    try:
        return decode(content, path.name)
    except InputError:
        raise InputError(f"{path.name} is not a text file. Save it as plain text.") from None


class _Folder:
    """The folder of a model's file, outside which nothing is read."""

    def __init__(self, path: Path) -> None:
        self._path = Path(os.path.realpath(path))

    def __str__(self) -> str:
        return str(self._path)

    def has(self, name: str) -> bool:
        return os.path.isfile(self._path / name)

    def read(self, name: str) -> str | None:
        path = Path(os.path.realpath(self._path / name.replace("\0", "")))
        if not path.is_relative_to(self._path):
            raise InputError(
                f"{excerpt(name, 100)} is outside the model's folder. Copy it into that folder."
            )
        return _text(path) if os.path.isfile(path) else None


def read_mod(
    path: str | os.PathLike[str],
    *,
    define: Mapping[str, Any] | None = None,
    command: int | str | None = None,
) -> Model:
    """Read a Dynare file. Nothing in it is executed.

    Parameters
    ----------
    path
        A ``.mod`` file, or the name of one of lastro's example models.
    define
        Values of macro variables, as Dynare's ``-D`` gives them.
    command
        The model is the file's state at its first computing command (``stoch_simul``, a
        perfect-foresight solve or ``estimation``). A number, from 1, picks another.

    Returns
    -------
    Model
        For `solve`, `check`, `irf` and every other call that takes a model.

    Raises
    ------
    InputError
        With the file and line of anything that could change the answer and is not read.

    Examples
    --------
    >>> lastro.dge.read_mod("monetary_fiscal").name
    'monetary_fiscal'
    """
    if not isinstance(path, str | os.PathLike) or not isinstance(define, Mapping | None):
        raise InputError("read_mod takes the path of a file, and define maps names to values.")
    file = example_path(str(path)) if path in EXAMPLES else Path(os.path.expanduser(path))
    if not os.path.isfile(file):
        raise InputError(f"There is no file {file}. Check the path.")
    return from_text(
        _text(file),
        file.stem,
        file=file.name,
        folder=_Folder(file.parent),
        define=define,
        command=command,
    )
