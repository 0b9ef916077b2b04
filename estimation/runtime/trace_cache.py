"""Keep traced kernels on disk, so that a second run does not trace them again.

JAX's compilation cache spares compiling but not tracing, which for a Hessian takes longer
than running it.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from estimation.errors import InputError
from estimation.results.files import write_atomically
from estimation.runtime.cache import before_writing, cache_folder
from estimation.runtime.devices import current_kind
from estimation.runtime.fingerprints import code_is_unchanged, fingerprint

_DIGEST_BYTES = hashlib.sha256().digest_size


def _entry(function: Callable[..., Any], static: tuple[Any, ...], signature: str) -> Path | None:
    """Name the file for this trace; None if it is not one that can be kept."""
    if current_kind() != jax.default_backend():  # An export is made for the default device.
        return None
    digest = fingerprint(function, static, f"{signature} {jax.default_backend()}")
    if digest is None or (folder := cache_folder("traced")) is None:
        return None
    return folder / digest.hex()


def _store(entry: Path, content: bytes) -> None:
    if code_is_unchanged():
        before_writing(entry.parent, "[0-9a-f]" * len(entry.name))
        with contextlib.suppress(InputError):  # A full disk costs time, nothing else.
            write_atomically(entry, hashlib.sha256(content).digest() + content)


def _load(entry: Path) -> jax.export.Exported | None:
    try:
        stored = entry.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    intact = hashlib.sha256(content).digest() == checksum
    return jax.export.deserialize(bytearray(content)) if intact else None


def remembered(
    function: Callable[..., Any], returns: Callable[..., Any], static_count: int
) -> Callable[..., Any]:
    """Wrap `function`, for `jax.jit`, so that its trace is read from disk when it can be.

    Its first `static_count` arguments are static. It must return the named tuple `returns`,
    with an array in each field. The result cannot be differentiated or vmapped.
    """

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        static = arguments[:static_count]
        leaves, tree = jax.tree.flatten(arguments[static_count:])
        types = [jax.typeof(leaf) for leaf in leaves]
        entry = _entry(function, static, f"{tree} {types}")
        if entry is None:
            return function(*arguments)

        def flat(*leaves: Any) -> tuple[Any, ...]:
            return tuple(function(*static, *jax.tree.unflatten(tree, leaves)))

        exported = _load(entry)
        if exported is None:
            shapes = [jax.ShapeDtypeStruct(t.shape, t.dtype, weak_type=t.weak_type) for t in types]
            content = jax.export.export(jax.jit(flat))(*shapes).serialize()
            _store(entry, bytes(content))
            # Use what a later run will read, so that both ask for the same compiled code.
            exported = jax.export.deserialize(content)
        return returns(*exported.call(*leaves))

    return call
