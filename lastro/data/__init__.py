"""Reading users' inflation data."""

from lastro.data.reader import read

__all__ = ["read"]
