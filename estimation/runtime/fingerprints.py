"""Digests that tell whether stored work was made by this same code from these same inputs."""

import dataclasses
import hashlib
import importlib.metadata
import inspect
import platform
import re
from collections.abc import Callable
from typing import Any

import jax
import jaxlib
import numpy as np
import pandas as pd

from estimation.runtime import source, tricks


def _installed() -> dict[str, str]:
    """Give the versions of the libraries that kernels import only when they are traced."""
    names = ("blackjax", "jaxopt", "optax")
    found = {name: next(iter(importlib.metadata.distributions(name=name)), None) for name in names}
    return {name: each.version if each else "none" for name, each in found.items()}


_AT_IMPORT = _installed()
_LIBRARIES = _AT_IMPORT | {each.__name__: each.__version__ for each in (jax, jaxlib, np)}


def code_is_unchanged() -> bool:
    """Tell whether what is imported now would still be the code that fingerprints describe."""
    return source.is_unchanged() and _installed() == _AT_IMPORT


def release() -> dict[str, str]:
    """Name the code that must be the same in every process of a cluster."""
    digests = [source.digest(package) for package in source.PACKAGES]
    ours = hashlib.sha256(b"".join(filter(None, digests))).hexdigest()[:12]
    return {
        "lastro": f"(source {ours})" if all(digests) else "(changed since it was imported)",
        "Python": ".".join(platform.python_version_tuple()[:2]),
        "JAX": jax.__version__,
        "blackjax": _LIBRARIES["blackjax"],
    }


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
        elif inspect.ismethod(leaf):  # Its name says nothing of the object that it is bound to.
            return None
        elif hasattr(leaf, "__qualname__") and "<" not in leaf.__qualname__:
            words.append(f"{leaf.__module__}.{leaf.__qualname__}")
            packages.add(words[-1].partition(".")[0])
        elif dataclasses.is_dataclass(leaf) and not re.search(r"<|[Aa]rray\(|\n", repr(leaf)):
            words.append(repr(leaf))
        else:
            return None
    if "<lambda>" in words[0] or "<locals>" in words[0] or not packages <= set(source.PACKAGES):
        return None
    digest.update(f"{' '.join(words)} {_LIBRARIES}".encode(errors="replace"))
    for package in sorted(packages):
        if (code := source.digest(package)) is None:
            return None
        digest.update(code)
    return digest.digest()
