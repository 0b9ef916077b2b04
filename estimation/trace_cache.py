"""Keep traced kernels on disk, so that a second run does not trace them again.

JAX's compilation cache spares compiling but not tracing, which for a Hessian takes longer
than running it.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib

from estimation.cache import cache_folder
from estimation.errors import InputError
from estimation.files import write_atomically

_KERNEL_PACKAGES = ("bvar", "dge", "estimation", "hmm_inflation")
_DIGEST_BYTES = hashlib.sha256().digest_size


@functools.cache
def _code_fingerprint(package: str) -> bytes:
    """Any edit to a package makes the traces of its kernels stale."""
    digest = hashlib.sha256()
    for source in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


def _entry(function: Callable[..., Any], static: tuple[Any, ...], signature: str) -> Path | None:
    """Name the file for this trace; None if it depends on code that we cannot fingerprint."""
    functions = [function, *filter(callable, static)]
    names = [f"{f.__module__}.{getattr(f, '__qualname__', '<unnamed>')}" for f in functions]
    packages = sorted({"estimation", *(name.partition(".")[0] for name in names)})
    constants = [value for value in static if not callable(value)]
    text = re.sub(r" at 0x\w+", "", f"{names} {constants} {signature}")
    if not set(packages) <= set(_KERNEL_PACKAGES) or re.search("<(lambda|locals|unnamed)>", text):
        return None
    setup = f"{jax.__version__} {jaxlib.__version__} {jax.default_backend()}"
    digest = hashlib.sha256(f"{text} {setup}".encode() + b"".join(map(_code_fingerprint, packages)))
    folder = cache_folder("traced")
    return None if folder is None else folder / digest.hexdigest()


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
            return tuple(function(*static, *tree.unflatten(leaves)))

        exported = _load(entry)
        if exported is None:
            shapes = [jax.ShapeDtypeStruct(t.shape, t.dtype, weak_type=t.weak_type) for t in types]
            content = jax.export.export(jax.jit(flat))(*shapes).serialize()
            with contextlib.suppress(InputError):  # A full disk costs time, nothing else.
                write_atomically(entry, hashlib.sha256(content).digest() + content)
            # Use what a later run will read, so that both ask for the same compiled code.
            exported = jax.export.deserialize(content)
        return returns(*exported.call(*leaves))

    return call
