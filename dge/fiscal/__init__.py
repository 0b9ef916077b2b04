"""Fiscal policy and public debt in a growth model, after Brum (2016)."""
