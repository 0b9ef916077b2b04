"""The economics of high inflation and public debt.

Everything is imported on first use, so ``import lastro`` itself is instant.
"""

import contextlib
import importlib
from typing import TYPE_CHECKING, Any

from lastro._registry import resolve as _resolve

if TYPE_CHECKING:  # For editors, type checkers and the API reference.
    from estimation.errors import ConvergenceError as ConvergenceError
    from estimation.errors import InputError as InputError
    from estimation.errors import LastroError as LastroError
    from lastro import bvar as bvar
    from lastro import dge as dge
    from lastro import filters as filters
    from lastro import hyperinflation as hyperinflation
    from lastro._estimate import estimate as estimate
    from lastro._estimate.declaration import Parameter as Parameter
    from lastro._replication import replicate as replicate
    from lastro._running import running as running
    from lastro._sensitivity import optimize as optimize
    from lastro._sensitivity import sensitivity as sensitivity
    from lastro.data import fetch as fetch
    from lastro.data import read as read
    from lastro.data import read_table as read_table
    from lastro.dge import solve as solve
    from lastro.hyperinflation._explain import explain as explain
    from lastro.reports.publish import figures as figures
    from lastro.reports.publish import write_report as write_report
    from lastro.saved import load as load

# Public name -> "module" or "module:attribute".
_EXPORTS = {
    "ConvergenceError": "estimation.errors:ConvergenceError",
    "InputError": "estimation.errors:InputError",
    "LastroError": "estimation.errors:LastroError",
    "Parameter": "lastro._estimate.declaration:Parameter",
    "bvar": "lastro.bvar",
    "dge": "lastro.dge",
    "estimate": "lastro._estimate:estimate",
    "explain": "lastro.hyperinflation._explain:explain",
    "fetch": "lastro.data:fetch",
    "figures": "lastro.reports.publish:figures",
    "filters": "lastro.filters",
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

with contextlib.suppress(ImportError):  # A clash of names is explained at first use.
    _caller = _resolve("estimation.caller")
    _caller.progress_bar = _resolve("lastro.progress:progress_bar")
    _caller.figures = lambda result: __getattr__("figures")(result)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("lastro")
    if name not in _EXPORTS:
        raise AttributeError(f"module 'lastro' has no attribute '{name}'")
    return _resolve(_EXPORTS[name])


def __dir__() -> list[str]:
    return __all__
