"""Reading and downloading inflation data."""

from lastro.data.downloads.fetching import fetch
from lastro.data.reader import read
from lastro.data.result import Download, Reading
from lastro.data.table import read_table

__all__ = ["Download", "Reading", "fetch", "read", "read_table"]
