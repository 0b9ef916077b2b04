"""The built-in models, each imported on first use."""

import importlib
from typing import TYPE_CHECKING

from estimation.errors import unknown_name

if TYPE_CHECKING:
    from dge.framework.plugin import Plugin

BUILT_IN = ("fiscal", "olg", "borrowing")


def is_built_in(model: "Plugin") -> bool:
    """Say whether this is one of ours, and not a user's model or subclass of the same name."""
    return type(model).__module__ in [f"dge.{name}.model" for name in BUILT_IN]


def find_model(name: str) -> "Plugin":
    """Import a built-in model."""
    if name not in BUILT_IN:
        raise unknown_name("model", name, BUILT_IN)
    model: Plugin = importlib.import_module(f"dge.{name}.model").MODEL
    return model
