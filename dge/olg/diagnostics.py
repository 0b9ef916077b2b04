"""Which quarters of a path can be trusted, how accurate it is, and what is doubtful about it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dge.framework.plugin import Outputs, Scenario
from dge.olg.catalogue import is_shocked
from dge.solvers.settling import terminal_gap

Settings = Mapping[str, Any]

_STATES = ("inflation", "money", "savings", "credit", "c")
_AT_REST = 2e-3


def refund_quarters(settings: Settings) -> range:
    """Give the quarters in which something is refunded."""
    paid = settings["refund_share"] and (settings["seize_money"] or settings["seize_savings"])
    first = settings["refund_start"]
    return range(first, first + settings["refund_installments"] if paid else first)


def bent_quarters(settings: Settings) -> int:
    """Count the quarters at the end of the path that the terminal condition distorts."""
    return 2 * settings["n_stages"] if settings["terminal"] == "baseline" else 0


def last_quarter(settings: Settings) -> int:
    """Give the last quarter that findings and figures use."""
    return int(settings["horizon"] - bent_quarters(settings))


def _goods_market_gap(settings: Settings, outputs: Outputs) -> float:
    """Give the largest gap between output and its uses. No equation imposes that it be zero."""
    paths, refunds = outputs.paths, refund_quarters(settings)
    released = np.zeros(settings["horizon"] + 1)
    released[1] = -1
    released[list(refunds)] = settings["refund_share"] / settings["refund_installments"]
    idle = settings["frozen_share"] * settings["seize_savings"] * outputs.baseline["savings0"]
    consumption = paths["consumption_low_wage"] + paths["consumption_investors"]
    government = (1 - settings["spending_cut"]) * settings["gov_spending0"]
    uses = (consumption + government - idle * released)[1:] + np.diff(paths["credit"])
    return float(np.abs(paths["gdp"][1:] - uses).max())


def _states(settings: Settings, outputs: Outputs) -> dict[str, np.ndarray]:
    return {name: outputs.paths[name][: last_quarter(settings) + 1] for name in _STATES}


def accuracy(settings: Settings, outputs: Outputs) -> dict[str, float]:
    """Give two checks that the solver does not impose. Both are near zero for a good path."""
    return {
        "terminal_gap": terminal_gap(_states(settings, outputs)),
        "goods_market_gap": _goods_market_gap(settings, outputs),
    }


def _idle_options(scenario: Scenario) -> list[str]:
    """Name the user's own choices that change nothing."""
    s = scenario.settings
    no_refund = not refund_quarters(s) and "nothing is refunded (see refund_share)"
    reasons = {
        "refund_share": not (s["seize_money"] or s["seize_savings"]) and "no deposits are seized",
        "refund_start": no_refund,
        "refund_installments": no_refund,
        "frozen_share": not s["seize_savings"] and "no savings are seized",
        "money_revenue_share": not s["seize_money"] and "no money is seized",
        "debt_cap_period": s["debt_cap_period"] >= s["horizon"] and "it is not before the horizon",
    }
    return [
        f"{name} has no effect, because {reason}."
        for name, reason in reasons.items()
        if reason and scenario.given.get(name)
    ]


def warnings(scenario: Scenario, outputs: Outputs) -> list[str]:
    """Say what makes a solution of the equations doubtful as economics."""
    settings, found = scenario.settings, _idle_options(scenario)
    if not 0 <= (share := outputs.baseline["gov_capital"] / settings["capital"]) <= 1:
        found.append(
            f"To balance its initial budget, the government must own {100 * share:.3g}% of the "
            "capital stock. Read that as a lump-sum tax on investors or a transfer to them."
        )
    if is_shocked(settings):
        states, end = _states(settings, outputs), last_quarter(settings)
        # The ending itself flattens the very last quarter, so look a plan's length back.
        closing = range(end - min(settings["n_stages"], end // 4), end + 1)
        drift = max(terminal_gap({n: path[: t + 1] for n, path in states.items()}) for t in closing)
        if drift > _AT_REST:
            found.append(
                f"The path has not settled by quarter {end}: it still moves by up to "
                f"{100 * drift:.2g}% a quarter, so its last values are not a long run, and may "
                "depend on the ending. Raise horizon, and trust the quarters that do not change."
            )
    return found
