"""The built-in models, each imported on first use."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from estimation.errors import unknown_name

if TYPE_CHECKING:
    from dge.framework.plugin import Plugin

BUILT_IN = ("fiscal", "olg", "borrowing")


def model_names() -> list[str]:
    """List the built-in models that are installed."""
    return [
        name
        for name in BUILT_IN
        if importlib.util.find_spec(f"dge.{name}") and importlib.util.find_spec(f"dge.{name}.model")
    ]


def find_model(name: str) -> "Plugin":
    """Import a built-in model."""
    if name not in model_names():
        raise unknown_name("model", name, model_names())
    model: Plugin = importlib.import_module(f"dge.{name}.model").MODEL
    return model
