"""The first release documented `Result` under this name."""

from estimation.results.records import Result

__all__ = ["Result"]
