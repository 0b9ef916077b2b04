"""Small models in Dynare's language, to run by name or to copy and change."""

from pathlib import Path

EXAMPLES = ("monetary_fiscal", "unpleasant_arithmetic", "debt_and_inflation")


def example_path(name: str) -> Path:
    """Give an example's file."""
    return Path(__file__).with_name(f"{name}.mod")
