"""Small models in Dynare's language, to run by name or to copy and change."""

from pathlib import Path

EXAMPLES = {
    "monetary_fiscal": "who stabilises the debt: taxes, or inflation",
    "unpleasant_arithmetic": "tight money without fiscal reform, under perfect foresight",
    "debt_and_inflation": "a linear model to estimate, with simulated data",
}


def example_path(name: str) -> Path:
    """Give an example's file."""
    return Path(__file__).with_name(f"{name}.mod")
