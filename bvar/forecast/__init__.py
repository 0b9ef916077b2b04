"""Forecasts, free or under conditions, with their bands."""
