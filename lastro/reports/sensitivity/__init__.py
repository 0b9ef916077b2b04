"""Reports of sensitivities, likelihood profiles and optimal policy."""

import importlib

from estimation.results.records import Result
from lastro.reports.page import Page

__all__ = ["page"]


def page(result: Result) -> Page:
    """Ask the module named after the kind of result, so that no other model is imported."""
    kind = result.result_type.partition(".")[2]
    found: Page = importlib.import_module(f"{__name__}.{kind}").page(result)
    return found
