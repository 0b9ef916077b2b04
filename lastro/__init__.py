"""The economics of high inflation and public debt.

Everything is imported on first use, so ``import lastro`` itself is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lastro._shadowing import explaining_shadows

if TYPE_CHECKING:  # For editors, type checkers and the API reference.
    from estimation.errors import ConvergenceError, InputError, LastroError
    from lastro import bvar, dge, hyperinflation
    from lastro._replication import replicate
    from lastro._running import running
    from lastro._sensitivity import optimize, sensitivity
    from lastro.data import fetch, read, read_table
    from lastro.dge import solve
    from lastro.reports.publish import figures, write_report
    from lastro.saved import load

# Public name -> "module" or "module:attribute".
_EXPORTS = {
    "ConvergenceError": "estimation.errors:ConvergenceError",
    "InputError": "estimation.errors:InputError",
    "LastroError": "estimation.errors:LastroError",
    "bvar": "lastro.bvar",
    "dge": "lastro.dge",
    "fetch": "lastro.data:fetch",
    "figures": "lastro.reports.publish:figures",
    "hyperinflation": "lastro.hyperinflation",
    "load": "lastro.saved:load",
    "optimize": "lastro._sensitivity:optimize",
    "read": "lastro.data:read",
    "read_table": "lastro.data:read_table",
    "replicate": "lastro._replication:replicate",
    "running": "lastro._running:running",
    "sensitivity": "lastro._sensitivity:sensitivity",
    "solve": "lastro.dge:solve",
    "write_report": "lastro.reports.publish:write_report",
}

__all__ = [
    "ConvergenceError",
    "InputError",
    "LastroError",
    "bvar",
    "dge",
    "fetch",
    "figures",
    "hyperinflation",
    "load",
    "optimize",
    "read",
    "read_table",
    "replicate",
    "running",
    "sensitivity",
    "solve",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("lastro")
    if name not in _EXPORTS:
        raise AttributeError(f"module 'lastro' has no attribute '{name}'")
    module, _, attribute = _EXPORTS[name].partition(":")
    with explaining_shadows():
        found = importlib.import_module(module)
    return getattr(found, attribute) if attribute else found


def __dir__() -> list[str]:
    return __all__
