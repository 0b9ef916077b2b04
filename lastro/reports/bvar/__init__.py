"""Reports of the time-varying VAR."""

from lastro.reports.bvar.pages import page
from lastro.reports.bvar.posterior import posterior_page

page.register(posterior_page)

__all__ = ["page"]
