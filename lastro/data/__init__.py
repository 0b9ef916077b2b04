"""Reading users' inflation data."""

from lastro.data.reader import read, read_table

__all__ = ["read", "read_table"]
