"""Recompute the five papers' published figures."""

from lastro._replication.running import replicate
from lastro._replication.scoreboard import Replication

__all__ = ["Replication", "replicate"]
