"""Conclusions about a country's inflation, and whether they survive other choices."""
