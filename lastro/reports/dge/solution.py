"""The report of a solution. A built-in model has its own, in the module of its name."""

from dge.framework.registry import BUILT_IN
from dge.framework.solution import Solution
from lastro._registry import resolve
from lastro.reports.dge import generic
from lastro.reports.page import Page


def page(result: Solution) -> Page:
    """Lay out the report."""
    if result.model not in BUILT_IN:
        return generic.solution_page(result, generic.path_sections(result))
    own: Page = resolve(f"lastro.reports.dge.{result.model}:page")(result)
    return own
