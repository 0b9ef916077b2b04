"""Downloading consumer prices from public services."""
