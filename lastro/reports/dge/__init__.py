"""Reports of the perfect-foresight models. A built-in model may add ``NAME.py`` with its own."""

import importlib
import importlib.util

from dge.analysis.compare import Comparison
from dge.analysis.sweep import Sweep
from dge.framework.registry import BUILT_IN
from dge.framework.solution import Solution
from estimation.results.records import Result
from lastro.reports.dge import generic
from lastro.reports.page import Page

__all__ = ["page"]


def page(result: Result) -> Page:
    """Lay out the report of a solution, a comparison, a sweep or a listing."""
    if isinstance(result, Comparison):
        return generic.comparison_page(result)
    if isinstance(result, Sweep):
        return generic.sweep_page(result)
    if not isinstance(result, Solution):
        return generic.listing_page(result)
    module = f"{__name__}.{result.model}"
    if result.model in BUILT_IN and importlib.util.find_spec(module):
        own: Page = importlib.import_module(module).page(result)
        return own
    return generic.solution_page(result, generic.path_sections(result))
