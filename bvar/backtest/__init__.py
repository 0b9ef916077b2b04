"""Forecasts from past dates, scored against rivals."""
