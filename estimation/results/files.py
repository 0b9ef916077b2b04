"""Reading and writing the project's own files, with failures put in users' terms."""

import codecs
import json
import os
import secrets
from pathlib import Path
from typing import Any

from estimation.errors import InputError, WriteError

LARGEST_JSON_BYTES = 256 * 2**20


def read_text(path: Path, largest_bytes: int) -> str:
    """Read a text file as editors save it: UTF-8 or UTF-16, or else Windows-1252."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > largest_bytes
            content = b"" if too_large else file.read(largest_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from None
    if too_large or len(content) > largest_bytes:
        raise InputError(f"{path} is larger than the limit of {largest_bytes / 2**20:g} MiB.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a name that is given twice, as the ``object_pairs_hook`` of `json.loads`."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"{name[:60]!r} is given twice")
        found[name] = value
    return found


def parse_json_object(text: str, source: str) -> dict[str, Any]:
    """Parse a JSON object, refusing one that gives a name twice."""
    try:
        parsed = json.loads(text, object_pairs_hook=unique_keys)
    except RecursionError:
        raise InputError(f"{source} is not valid JSON: it is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON: {error}.") from None
    if not isinstance(parsed, dict):
        raise InputError(f"{source} must hold one JSON object, in braces.")
    return parsed


def read_json_object(path: Path) -> dict[str, Any]:
    """Read a file that holds one JSON object."""
    return parse_json_object(read_text(path, LARGEST_JSON_BYTES), str(path))


def draft_in(folder: Path) -> Path:
    """Name a hidden file or folder for work in progress.

    `tempfile` is avoided because of Windows. There it retries almost for ever in a folder that
    denies access, and whatever is moved out of its folders stays readable by its owner alone.
    """
    return folder / f".lastro-{secrets.token_hex(6)}.tmp"


def try_writing(folder: Path) -> None:
    """Raise the OSError that writing a file in `folder` would."""
    draft = draft_in(folder)
    draft.open("xb").close()
    draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a crash or a full disk leaves any earlier one untouched."""
    target = Path(os.path.realpath(path))
    draft = draft_in(target.parent)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


def result_file(path: str | os.PathLike[str]) -> Path:
    """Step from an output folder to the result in it. A file is left as it is."""
    return Path(path) / "result.json" if os.path.isdir(path) else Path(path)


def is_saved_result(source: object) -> bool:
    """Tell a saved result, or an output folder, from data, models and scenarios."""
    if not isinstance(source, str | os.PathLike) or str(source).lower().endswith(".py"):
        return False
    if not os.path.isfile(source):
        return os.path.isdir(source)
    try:
        with open(source, "rb") as file:
            return b'"result_type"' in file.read(2**20).replace(b"\0", b"")
    except OSError:
        return False  # Whoever reads it says what is wrong.
