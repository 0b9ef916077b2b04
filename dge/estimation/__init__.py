"""Estimate a model from its first-order solution, and use the estimate."""
