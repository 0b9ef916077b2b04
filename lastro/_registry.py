"""The one registry: families of results, typed ``"family.kind"``, and plain likelihoods."""

import importlib
from collections.abc import Callable
from typing import Any

from lastro._shadowing import explaining_shadows

# Importing a family's module defines its results. Its pages are in `lastro.reports.FAMILY`.
FAMILIES = {
    "bvar": "lastro.bvar",
    "data": "lastro.data.result",
    "dge": "lastro.dge",
    "hyperinflation": "lastro.hyperinflation",
    "model": "lastro._estimate",
    "replication": "lastro._replication",
    "sensitivity": "lastro._sensitivity.results",
}

# Likelihoods of gross monthly inflation that need no results or pages of their own. Each is a
# function from the series to a `Problem`, and `lastro.estimate(NAME, data=...)` does the rest.
LIKELIHOODS = {"switching_ar": "hmm_inflation.compare.autoregression:autoregression_problem"}


def resolve(target: str) -> Any:
    """Import ``"module"`` or ``"module:attribute"``."""
    module, _, attribute = target.partition(":")
    with explaining_shadows():
        found = importlib.import_module(module)
    return getattr(found, attribute) if attribute else found


def page_builder(result_type: str) -> Callable[[Any], Any]:
    """Find what lays out a result: the entry in its family's ``PAGES``, or the plain page."""
    family, _, kind = result_type.partition(".")
    pages = resolve(f"lastro.reports.{family}:PAGES") if family in FAMILIES else {}
    builder: Callable[[Any], Any] = resolve(f"lastro.reports.{pages.get(kind, 'plain:page')}")
    return builder
