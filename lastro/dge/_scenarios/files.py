"""Scenario files, in TOML or JSON. They are data: reading one never runs code."""

import dataclasses
import re
import tomllib
from pathlib import Path
from typing import Any

from dge.framework.scenario import flatten
from estimation.errors import InputError, unknown_name
from estimation.results.files import parse_json_object, read_text

LARGEST_BYTES = 2**20
_LONG_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?>(?:[^"\\\n]|\\.)*)"|'[^'\n]*+')[ \t]*+){50}"""
)
_WORDS = ("model", "calibration", "experiment", "name")
_GROUPS = ("parameters", "options", "tables")
_JSON_START = re.compile(r"\s*(?>(?:(?://|#)[^\n]*\n\s*)*)(?=\{)")
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " "})


@dataclasses.dataclass(frozen=True)
class ScenarioFile:
    """What a scenario file says, before it is checked against its model."""

    model: str | None = None
    calibration: str | None = None
    experiment: str | None = None
    name: str | None = None
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    tables: dict[str, Any] = dataclasses.field(default_factory=dict)


def _parse_as_written(text: str, source: str) -> dict[str, Any]:
    if json := _JSON_START.match(text):
        return parse_json_object(text[json.end() :], source)
    # The time that TOML's parser takes grows as the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise InputError(f"{source} is not a scenario: it is nested too deeply.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source} is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        raise InputError(
            f"{source} is not valid TOML: {str(error)[:200]}. Put words in quotes and write "
            'decimals with a point, as in: model = "fiscal" and parameters = { b_y = 0.85 }.'
        ) from None


def _parse(text: str, source: str) -> dict[str, Any]:
    """Parse text as editors, mail and word processors leave it."""
    text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).strip().rstrip("\x1a")
    if text.startswith("```"):
        text = text.partition("\n")[2].removesuffix("```")
    try:
        return _parse_as_written(text, source)
    except InputError:
        if (plain := text.translate(_TYPOGRAPHY)) == text:
            raise
        return _parse_as_written(plain, source)


def parse_scenario(text: str, path: Path) -> ScenarioFile:
    """Read the text of the scenario file at `path`. Tables are found beside that file."""
    found = _parse(text, str(path))
    if "result_type" in found:
        raise InputError(f"{path} is a saved result, not a scenario. Give a scenario file.")
    if not found:
        raise InputError(f"{path} is empty. It needs at least a model and an experiment.")
    for key, value in found.items():
        if key not in (*_WORDS, *_GROUPS):
            error = unknown_name("key", key, (*_WORDS, *_GROUPS))
            raise InputError(f"{path}: {error} Settings go under parameters or options.")
        if value is not None and not isinstance(value, str if key in _WORDS else dict):
            wanted = "text in quotes" if key in _WORDS else "names with values, in braces"
            raise InputError(f"{path}: {key} must be {wanted}, not {repr(value)[:100]}.")
    tables = found.get("tables") or {}
    for name, file in tables.items():
        if not isinstance(file, str):
            raise InputError(f"{path}: the table '{name[:60]}' must be a file's name, in quotes.")
    words = {key: (found.get(key) or "").strip() or None for key in _WORDS}
    # JSON can spell half a character, which no file can then hold.
    name = (words.pop("name") or path.stem).encode(errors="replace").decode()
    return ScenarioFile(
        **words,
        name=" ".join(name.split())[:100],
        settings=flatten(found.get("parameters"), found.get("options")),
        tables={name: path.parent / file for name, file in tables.items()},
    )


def read_scenario(path: Path) -> ScenarioFile:
    """Read a scenario file. Its content, not its name, tells TOML from JSON."""
    return parse_scenario(read_text(path, LARGEST_BYTES), path)
