"""Results: records that summarise, tabulate, save and load themselves."""

from __future__ import annotations

import copy
import dataclasses
import functools
import hashlib
import html
import importlib.metadata
import os
import platform
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import msgspec
import numpy as np

from estimation import caller
from estimation.deferred import is_frame, pd
from estimation.errors import InputError, unknown_name
from estimation.results.files import read_json_object, result_file, write_atomically
from estimation.results.frames import SavedTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
# Users edit these to try other values, which must leave the result as it was.
_HANDED_OUT_AS_COPIES = frozenset(
    {"params", "hyperparameters", "standard_errors", "robust_standard_errors", "status"}
)
_LIBRARIES = ("lastro", "jax", "jaxlib", "numpy", "pandas")
_RESULT_CLASSES: dict[str, type[Result]] = {}


@functools.cache
def _version(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Provenance:
    """What produced a result: the SHA-256 of its data, the seed, and library versions."""

    data_hash: str | None
    seed: int | None
    versions: dict[str, str]

    @classmethod
    def of(cls, data: pd.Series | pd.DataFrame | None = None, seed: int | None = None) -> Self:
        """Record the present libraries, and hash the dates and values of `data`."""
        digest = None
        if data is not None:
            dates = ",".join(map(str, data.index)).encode()
            digest = hashlib.sha256(dates + data.to_numpy(dtype="<f8").tobytes()).hexdigest()
        versions = {"python": platform.python_version()} | {n: _version(n) for n in _LIBRARIES}
        return cls(data_hash=digest, seed=seed, versions=versions)

    def reseeded(self, seed: int) -> Self:
        """Record new work on the same data."""
        return dataclasses.replace(self.of(seed=seed), data_hash=self.data_hash)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Base of every result.

    A subclass is a dataclass with these same options and its own `result_type`. Its fields
    are its JSON keys. They may be numbers, text, tuples, dictionaries, other dataclasses,
    `pandas.DataFrame` and float `numpy.ndarray`; a number that is not finite is saved as null,
    which comes back as NaN in an array or table, and needs ``float | None`` elsewhere.
    """

    result_type: ClassVar[str]

    warnings: tuple[str, ...] = ()
    provenance: Provenance

    def __init_subclass__(cls) -> None:
        if "result_type" in vars(cls):
            _RESULT_CLASSES[cls.result_type] = cls

    def __post_init__(self) -> None:
        _lock_arrays(self)

    if not TYPE_CHECKING:  # Else every name would seem to be an attribute.

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            copied = name in _HANDED_OUT_AS_COPIES or is_frame(value)
            return copy.deepcopy(value) if copied else value

    @classmethod
    def extending(cls, base: Result, *, warnings: Iterable[str] = (), **fields: Any) -> Self:
        """Build a result from a more general one, adding fields and warnings."""
        given = {field.name: getattr(base, field.name) for field in dataclasses.fields(base)}
        given |= fields | {"warnings": (*base.warnings, *warnings)}
        return cls(**given)

    def headline(self) -> str:
        """Say in a few lines what was computed and what came out."""
        raise NotImplementedError

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give every table of the result, by name; the main one comes first."""
        raise NotImplementedError

    def _summary_tables(self) -> list[pd.DataFrame]:
        return list(self.tables().values())[:1]

    def summary(self) -> str:
        """Describe the result as short plain text, warnings included."""
        parts = [_wrapped(self.headline())]
        parts += [
            table.to_string(float_format=format_number, na_rep="-", max_rows=40)
            for table in self._summary_tables()
            if not table.empty
        ]
        parts += [_wrapped(f"Warning: {warning}") for warning in self.warnings]
        return "\n\n".join(parts)

    def plot(self, name: str | None = None) -> Figure:
        """Draw the main figure of the result's report, or the one called `name`.

        `lastro.figures` gives them all, by name.
        """
        figures = caller.figures(self)
        if not figures:
            raise InputError(f"A '{self.result_type}' result has no figure. See its tables().")
        if name is not None and name not in figures:
            raise unknown_name("figure", name, figures)
        figure: Figure = figures[name or next(iter(figures))]
        return figure

    def to_json(self) -> str:
        """Serialise the whole result, as `save` writes it and ``--json`` prints it."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        header = {"result_type": self.result_type, "format_version": FORMAT_VERSION}
        return msgspec.json.encode(header | fields, enc_hook=_encode).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a JSON file. An earlier file is replaced whole or not at all."""
        write_atomically(Path(path), self.to_json().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved result of this class, from its file or from an output folder."""
        return cls.from_saved(read_saved(path), str(path))

    @classmethod
    def from_saved(cls, saved: dict[str, Any], source: str) -> Self:
        """Rebuild a result from what `read_saved` returned for the file `source`."""
        found = _RESULT_CLASSES.get(saved["result_type"])
        if found is None or not issubclass(found, cls):
            wanted = getattr(cls, "result_type", "result that this release knows")
            raise InputError(f"{source} holds a '{saved['result_type'][:60]}', not a {wanted}.")
        try:
            result = msgspec.convert(saved, found, dec_hook=_decode)
            with warnings.catch_warnings(action="ignore"):
                result.summary()  # Fields that do not fit together should fail here, not in use.
                result.tables()
        except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
            raise InputError(f"{source} is damaged: {error}. Compute the result again.") from None
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.to_json())

    def __repr__(self) -> str:
        return self.summary() if hasattr(self, "result_type") else super().__repr__()

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(line)}</p>" for line in self.headline().splitlines()]
        parts += [
            table.to_html(float_format=format_number, na_rep="–", max_rows=40, border=0)
            for table in self._summary_tables()
            if not table.empty
        ]
        parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings]
        # These classes stop notebooks from typesetting dollar signs in users' names.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def read_saved(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a saved result's JSON, and check that this release understands its format."""
    file = result_file(path)
    saved = read_json_object(file)
    check_format(saved, str(file))
    return saved


def check_format(saved: dict[str, Any], file: str) -> None:
    """Refuse what is not a saved result, or was saved by a later release."""
    version = saved.get("format_version")
    if type(version) is not int or version < 1 or not isinstance(saved.get("result_type"), str):
        raise InputError(f"{file} is not a saved lastro result: it has no type or format version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version}, and this lastro reads up to "
            f"{FORMAT_VERSION}. Upgrade lastro to open it."
        )


def format_number(number: float) -> str:
    """Four significant digits, but never fewer than two decimals for large numbers."""
    return f"{number:,.2f}" if 100 <= abs(number) < 1e9 else f"{number + 0.0:.4g}"


def _wrapped(text: str) -> str:
    lines = text.splitlines()
    return "\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in lines)


def _lock_arrays(value: Any) -> None:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif dataclasses.is_dataclass(value) and not isinstance(value, SavedTable):
        _lock_arrays(vars(value))
    elif isinstance(value, dict | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            _lock_arrays(item)


def _encode(value: Any) -> Any:
    if is_frame(value):
        return SavedTable.of(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise NotImplementedError(f"cannot save a {type(value).__name__}")


def _decode(wanted: type, value: Any) -> Any:
    if wanted is pd.DataFrame:
        return msgspec.convert(value, SavedTable).frame()
    if wanted is np.ndarray:
        return np.array(value, dtype=float)
    raise NotImplementedError(f"cannot load a {wanted}")
