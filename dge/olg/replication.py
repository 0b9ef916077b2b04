"""The paper's published figures, recomputed.

They are model-transcribed from the text and tables of Mérette (2000), whose charts were not
available. The paper's quarter 1 is our quarter 0.
"""

import numpy as np
import pandas as pd

from dge.framework.plugin import Outputs
from dge.framework.scenario import build_scenario
from dge.framework.solution import checked_outputs
from dge.olg.model import MODEL
from estimation.results.verdict import Row, judge

_TABLE_2 = {  # Output, printed value, and half a unit in the last printed digit.
    "A": ("tfp", 0.0923, 5e-5),
    "w": ("wage", 0.0443, 5e-5),
    "r0": ("r0", 0.0452, 5e-5),
    "M0": ("money0", 0.156, 5e-4),
    "S0": ("savings0", 0.2712, 5e-5),
    "investors' consumption": ("consumption_investors", 0.688, 5e-4),
    "low-wage consumption": ("consumption_low_wage", 0.217, 5e-4),
}
_TABLE_4 = {
    "debt_only": {"inflation": -24.2, "debt": -1.1, "gdp": 0.0},
    "money_only": {"inflation": -12.5, "debt": 0.5, "gdp": 0.0},
    "savings_only": {"inflation": 18.6, "debt": -1.5, "gdp": -2.8},
}
_INPUTS = {
    "money0": "beta is set so that investors hold this much money.",
    "r0": "It is the paper's initial employment, an input, in other units.",
}
_ACCOUNTS = "The paper gives no accounts of the seizure, and ours were chosen to give this effect."
_SIGN = "The paper gives a direction only: 1 is up, and -1 is down."


def _solved(experiment: str) -> Outputs:
    return checked_outputs(build_scenario(MODEL, experiment))


def _change(path: np.ndarray, quarter: int = 1) -> float:
    return float(100 * (path[quarter] / path[0] - 1))


def _steady_state(collor: Outputs) -> list[Row]:
    base = collor.baseline
    rows = [
        judge(f"Table 2: {label}", published, base[name], tolerance, target=_INPUTS.get(name, ""))
        for label, (name, published, tolerance) in _TABLE_2.items()
    ]
    _, savings, rounding = _TABLE_2["S0"]
    note = "It is L0 / S0, so the tolerance is what the rounding of the printed S0 implies."
    return [*rows, judge("Table 2: eta", 48.8939, base["eta"], 48.8939 * rounding / savings, note)]


def _collor(collor: Outputs, frozen: Outputs, no_refund: Outputs) -> list[Row]:
    paths, gdp = collor.paths, collor.paths["gdp"]
    inflation = 100 * paths["inflation"]
    rich_to_poor = paths["consumption_investors"] / paths["consumption_low_wage"]
    resources = [_change(stage) for stage in paths["resources"].T]
    refund_effect = (gdp - no_refund.paths["gdp"])[7:11].mean()
    idle = f"With the seized savings kept idle it is {100 * frozen.paths['inflation'][-1]:.1f}."
    refund = (
        f"{_SIGN} The paper also calls the refund's effect on inflation marginal. In quarter 8 we "
        f"find {inflation[8]:.0f}%, against {100 * no_refund.paths['inflation'][8]:.0f}% without."
    )
    chosen = {"note": _SIGN, "target": _ACCOUNTS}
    holders = "The paper defines neither income nor the group. Ours is resources at stage"
    rows = [
        judge("GDP in quarter 1 (% change)", -6, _change(gdp), 0.5, target=_ACCOUNTS),
        judge(
            "jobs in quarter 1 (% change)", -10, _change(paths["employment"]), 0.5, target=_ACCOUNTS
        ),
        judge("inflation in quarter 1 (sign)", -1, np.sign(_change(inflation)), 0, **chosen),
        judge("deficit in quarter 1 (sign)", 1, np.sign(paths["deficit"][1]), 0, **chosen),
        judge("first quarter of higher inflation", 2, np.argmax(inflation > inflation[0]), 0),
        judge("first quarter of budget surplus", 2, 1 + np.argmax(paths["deficit"][1:] < 0), 0),
        judge("GDP growth in quarter 2 (sign)", 1, np.sign(gdp[2] - gdp[1]), 0, _SIGN),
        judge("GDP growth in quarter 3 (sign)", -1, np.sign(gdp[3] - gdp[2]), 0, _SIGN),
        judge("final debt (% of GDP)", 45, 100 * paths["debt"][-1], 0.5),
        judge("final inflation (%)", 103, inflation[-1], 0.5, idle),
        judge("effect of the refund on GDP (sign)", 1, np.sign(refund_effect), 0, refund),
        judge(
            "rich / poor consumption in quarter 1 (% change)",
            15,
            _change(rich_to_poor),
            0.5,
            "With goods clearing, 15% needs a further fall in credit, which would rule out the "
            "recovery that the paper reports.",
        ),
        judge("income of money holders (% change)", 5.6, resources[1], 0.05, f"{holders} 2."),
        judge("income of savings holders (% change)", -3.5, resources[4], 0.05, f"{holders} 5."),
    ]
    return [row | {"figure": f"Section 6A, collor: {row['figure']}"} for row in rows]


def _single_assets() -> list[Row]:
    rows = []
    for experiment, printed in _TABLE_4.items():
        paths = _solved(experiment).paths
        for name, published in printed.items():
            ours = _change(paths[name])
            note = "The paper gives no size for the seizure: ours is 10%, with no refund."
            if published:
                note += f" The signs {'agree' if published * ours > 0 else 'differ'}."
            else:
                note = "Only a seizure of savings can move output on impact."
            figure = f"Table 4, {experiment}: {name} in quarter 1 (% change)"
            idle = (experiment, name) == ("savings_only", "inflation")
            target = "The savings are kept idle here because that gives this sign." if idle else ""
            rows.append(judge(figure, published, ours, 0.05, note, target=target))
    return rows


def _austerity() -> Row:
    inflation = _solved("austerity").paths["inflation"]
    points = 100 * (inflation[-1] - inflation[0])
    note = f"If the paper means percentage points, ours is {points:.1f}."
    figure = "Section 6D, austerity: final inflation (% change)"
    return judge(figure, -2.2, _change(inflation, -1), 0.05, note)


def replicate() -> pd.DataFrame:
    """Recompute each published figure, and `judge` it.

    The tolerance is half a unit in the last printed digit, and zero for a sign or a date.
    """
    collor = _solved("collor")
    plan = _collor(collor, _solved("collor_frozen"), _solved("no_refund"))
    return pd.DataFrame([*_steady_state(collor), *plan, *_single_assets(), _austerity()])
