"""The overlapping-generations model's parameters, policy options and named experiments."""

from collections.abc import Mapping
from typing import Any

from dge.framework.plugin import Experiment
from dge.framework.settings import Choice, Count, Number, Setting

MOST_STAGES = 200
LONGEST_HORIZON = 5_000
SHOCKS = ("seize_money", "seize_savings", "seize_debt", "spending_cut")


def _share(meaning: str, default: float = 0.0) -> Number:
    return Number(meaning, default, 0, 1, "[]")


PARAMETERS: dict[str, Setting] = {  # Mérette (2000): Brazil in the last quarter of 1988.
    "n_stages": Count("quarters in an investor's plan", 6, 3, MOST_STAGES),
    "alpha": Number("share of fixed capital in output", 0.4, 0, 1),
    "capital": Number("fixed capital / quarterly GDP", 8.0, 0, 1e6),
    "employment0": Number("initial employment; the real rate is (1 - alpha) / this", 13.26, 0, 1e6),
    "inflation0": Number("initial inflation a quarter (1.053 is 105.3%)", 1.053, 0, 1000),
    "inflation_tax0": Number("initial inflation tax / GDP", 0.08, 0, 1),
    "debt0": Number("bonds held by investors / quarterly GDP", 0.48832, 0, 100, "[)"),
    "gov_spending0": Number("government consumption / GDP", 0.0946, 0, 1, "[)"),
    "transfer_rate": Number("transfers per unit of money", 0.243, 0, 100, "[)"),
    "low_wage_share": Number("share of jobs held by low-wage workers", 0.55, 0, 1),
    "wage_premium": Number("investors' wage / average wage", 1.4, 0, 100),
    "monetized_share": _share("share of the deficit met by printing money", 0.455),
}

OPTIONS: dict[str, Setting] = {
    "seize_money": _share("share of money seized"),
    "seize_savings": Number("share of savings seized", 0.0, 0, 1, "[)"),
    "seize_debt": _share("share of investors' bonds cancelled"),
    "refund_share": _share("share of seized money and savings given back"),
    "refund_start": Count("quarter of the first refund", 7, 2, LONGEST_HORIZON),
    "refund_installments": Count("number of equal quarterly refunds", 4, 1, LONGEST_HORIZON),
    "spending_cut": Number("lasting cut in government consumption, as a share", 0.0, -10, 1, "[]"),
    "frozen_share": _share("share of seized savings kept idle, not spent"),
    "money_revenue_share": _share("share of seized money booked as revenue, not withdrawn"),
    "rate_passthrough": _share("weight of the market rate in the coupon on investors' bonds"),
    "debt_cap_period": Count("last quarter of new borrowing (0: no cap)", 0, 0, LONGEST_HORIZON),
    "terminal": Choice("what investors expect after the horizon", "flat", ("flat", "baseline")),
    "horizon": Count("quarters solved", 34, 4, LONGEST_HORIZON),
    "max_iterations": Count("most Newton steps (default: what takes about a minute)", None, 2),
}

_SEIZURE = {"seize_money": 0.1, "seize_savings": 0.1, "seize_debt": 0.1}
_COLLOR = _SEIZURE | {"refund_share": 1.0}

EXPERIMENTS = {
    "baseline": Experiment("the steady state, with no policy unless you set one"),
    "collor": Experiment("seize 10% of all assets, and refund deposits after 18 months", _COLLOR),
    "collor_frozen": Experiment(
        "collor, with the seized savings kept idle", _COLLOR | {"frozen_share": 1.0}
    ),
    "no_refund": Experiment("seize 10% of all assets for good", _SEIZURE),
    "debt_only": Experiment("cancel 10% of investors' bonds", {"seize_debt": 0.1}),
    "money_only": Experiment("seize 10% of money", {"seize_money": 0.1}),
    "savings_only": Experiment(
        "seize 10% of savings and keep them idle", {"seize_savings": 0.1, "frozen_share": 1.0}
    ),
    "austerity": Experiment("cut government consumption by 10% for good", {"spending_cut": 0.1}),
}


def is_shocked(settings: Mapping[str, Any]) -> bool:
    """Say whether any policy moves the economy from its steady state."""
    return any(settings[name] for name in SHOCKS)
