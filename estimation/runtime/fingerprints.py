"""Digests that tell whether stored work was made by this same code from these same inputs."""

import dataclasses
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import pandas as pd

import estimation
from estimation.runtime import tricks

_KERNEL_PACKAGES = ("bvar", "dge", "estimation", "hmm_inflation")


@functools.cache
def _source_digest(package: str) -> bytes:
    """Any edit to a package makes the work of its kernels stale."""
    digest = hashlib.sha256()
    for source in sorted((Path(estimation.__file__).parents[1] / package).rglob("*")):
        if source.suffix in (".py", ".csv"):
            digest.update(source.read_bytes())
    return digest.digest()


def fingerprint(function: Callable[..., Any], arguments: Any, context: str = "") -> bytes | None:
    """Digest a call, or give None if it runs code from outside these packages.

    `arguments` is a pytree of arrays, tables, numbers, text, module-level functions, and
    dataclasses of numbers and text, such as a user's function known by its digest.
    Anything else gives None too.
    """
    leaves, tree = jax.tree.flatten((function, arguments))
    digest, packages = hashlib.sha256(), {"estimation"}
    words = [re.sub(r" at 0x\w+", "", f"{context} {tree} {tricks.OFF}")]
    for leaf in leaves:
        if isinstance(leaf, str | int | float | np.number | np.bool_):
            words.append(repr(leaf))
        elif isinstance(leaf, np.ndarray | jax.Array) and leaf.dtype != object:
            words.append(f"{leaf.dtype}{leaf.shape}")
            digest.update(np.asarray(leaf).tobytes())
        elif isinstance(leaf, pd.DataFrame):
            words.append(leaf.to_csv())
        elif hasattr(leaf, "__qualname__") and "<" not in leaf.__qualname__:
            words.append(f"{leaf.__module__}.{leaf.__qualname__}")
            packages.add(words[-1].partition(".")[0])
        elif dataclasses.is_dataclass(leaf) and not re.search(r"<|[Aa]rray\(|\n", repr(leaf)):
            words.append(repr(leaf))
        else:
            return None
    if "<lambda>" in words[0] or "<locals>" in words[0] or not packages <= set(_KERNEL_PACKAGES):
        return None
    text = " ".join(words)
    digest.update(f"{text} {jax.__version__} {jaxlib.__version__}".encode(errors="replace"))
    digest.update(b"".join(map(_source_digest, sorted(packages))))
    return digest.digest()
