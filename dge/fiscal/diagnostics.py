"""What is doubtful about a solved fiscal scenario."""

import numpy as np

from dge.fiscal.catalogue import kind_of, last_change
from dge.fiscal.equations import UNKNOWNS
from dge.framework.plugin import Outputs, Scenario
from dge.solvers.settling import settling_warnings
from estimation.words import counted


def warnings(scenario: Scenario, outputs: Outputs) -> list[str]:
    """Say what makes a solution of the equations doubtful as economics."""
    settings, base = scenario.settings, outputs.baseline
    found = []
    if outputs.paths:
        found += settling_warnings(
            {name: outputs.paths[name] for name in UNKNOWNS},
            last_change=last_change(settings),
            can_explode=kind_of(settings) in ("rule", "status_quo"),
        )
    if base["rb"] <= settings["growth_n"] * settings["growth_z"] - 1:
        found.append(
            "The return on debt does not exceed the growth rate, so debt never needs repaying, "
            "and terminal conditions, not the budget, decide the instrument."
        )
    values = outputs.paths or outputs.steady_state
    impossible = {
        "Consumption is negative": values["c"] < 0,
        "Private investment is negative": values["i"] < 0,
        "Public consumption is negative": values["gc"] < 0,
        "Public investment is negative": values["gi"] < 0,
        "Transfers are negative (a lump-sum tax)": values["gtr"] < 0,
        "The capital tax is above 100%": values["tau_k"] > 1,
    }
    for words, where in impossible.items():
        if np.any(where):
            when = f" in {counted(int(np.sum(where)), 'year')}, first in year {np.argmax(where)}"
            found.append(f"{words}{when if outputs.paths else ''}. The model sets no bound there.")
    return found
