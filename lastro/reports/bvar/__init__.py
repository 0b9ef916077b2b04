"""Reports of the time-varying VAR."""

from lastro.reports.bvar.pages import page

__all__ = ["page"]
