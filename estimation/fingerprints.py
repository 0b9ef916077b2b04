"""Digests that tell whether stored work was made by this same code from these same inputs."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

_KERNEL_PACKAGES = ("bvar", "dge", "estimation", "hmm_inflation")


@functools.cache
def _source_digest(package: str) -> bytes:
    """Any edit to a package makes the work of its kernels stale."""
    digest = hashlib.sha256()
    for source in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


def fingerprint(function: Callable[..., Any], arguments: Any, context: str = "") -> bytes | None:
    """Digest a call, or give None if it runs code from outside these packages.

    `arguments` is a pytree of arrays, module-level functions and values with a faithful repr.
    """
    leaves, tree = jax.tree.flatten((function, arguments))
    digest, words, packages = hashlib.sha256(), [context, str(tree)], {"estimation"}
    for leaf in leaves:
        if isinstance(leaf, np.ndarray | jax.Array):
            if leaf.dtype == object:
                return None
            words.append(f"{leaf.dtype}{leaf.shape}")
            digest.update(np.asarray(leaf).tobytes())
        elif callable(leaf):
            words.append(f"{leaf.__module__}.{getattr(leaf, '__qualname__', '<unnamed>')}")
            packages.add(words[-1].partition(".")[0])
        else:
            words.append(repr(leaf))
    text = re.sub(r" at 0x\w+", "", " ".join(words))
    unknown = re.search(r"<(lambda|locals|unnamed)>| object>|\.\.\.", text)
    if unknown or not packages <= set(_KERNEL_PACKAGES):
        return None
    digest.update(f"{text} {jax.__version__} {jaxlib.__version__}".encode())
    digest.update(b"".join(map(_source_digest, sorted(packages))))
    return digest.digest()
