"""The economics of high inflation and public debt.

Everything is imported on first use, so ``import lastro`` itself is instant.
"""

import importlib
from typing import Any

from lastro._shadowing import explaining_shadows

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

__all__ = sorted(_EXPORTS)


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
