"""Months, rates and probabilities, as sentences give them."""

import calendar

from estimation.words import counted


def month_name(month: object) -> str:
    """Write 1990-08 as August 1990."""
    year, _, number = str(month).rpartition("-")
    return f"{calendar.month_name[int(number)]} {year}"


def chance(probability: float | None) -> str:
    """Write a probability as a percentage that does not round to a certainty."""
    if probability is None:
        return "–"
    if probability < 0.005:
        return "<1%"
    return ">99%" if probability > 0.995 else f"{probability:.0%}"


def rate(percent: float) -> str:
    """Write a rate of inflation with the digits that matter."""
    if percent >= 1e9:
        return "over a billion percent"
    return f"{percent:,.0f}%" if abs(percent) >= 20 else f"{round(percent, 1) + 0:.1f}%"


def price_change(percent: float, months: int) -> str:
    """Say that prices rise, or fall, by so much in so many months."""
    verb = "rise" if percent >= 0 else "fall"
    return f"{verb} by {rate(abs(percent))} in {counted(months, 'month')}"
