"""The paper's published figures, recomputed.

``data/published.csv`` holds them, model-transcribed from A. F. O. Brum (2016), "Políticas fiscais
para estabilização da dívida pública: uma abordagem de equilíbrio geral aplicada à Grécia e ao
Brasil", master's dissertation, Universidade do Estado do Rio de Janeiro.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dge.fiscal.description import LONG_RUN_YEAR
from dge.fiscal.equations import TAXES
from dge.fiscal.model import MODEL
from dge.framework.plugin import Outputs, Scenario
from dge.framework.scenario import build_scenario
from dge.framework.solution import checked_outputs
from estimation.results.verdict import DIFFERENT_DATA, MISPRINT, NOT_REPRODUCED, Row, judge

_RATIOS = {"greece": {"i_y": 0.1884, "h": 0.2555}, "brazil": {"i_y": 0.16, "h": 0.24}}
_UNROUNDED = ("quadro_1", "quadro_3", "table_1", "table_2", "listing_c2")

# One unit in the last printed digit. Tables 3 and 4 print four decimals, but their programs
# start from rounded levels, so they are held to the three decimals of Table 2.
_TOLERANCES = {
    "quadro_1": 1e-4,
    "quadro_3": 1e-4,
    "table_1": 1e-4,
    "listing_c2": 1e-5,
    "listing_c4": 1e-6,
    "section_4_2": 1e-3,
    "table_2": 1e-3,
    "table_3": 1e-3,
    "table_4": 1e-3,
}

# What the paper's other figures imply in place of a printed one, and how it shows.
_CORRECTIONS = {
    "quadro_3 calibrate beta": (0.9232, "its own k/y = 2.5288 implies this"),
    "quadro_3 calibrate rb": (0.1049, "its own k/y implies this, and no run uses 0.06"),
    "table_2 cut_tau_k_by_tau_l instrument": (1.260, "the cut in tau_k was printed"),
    "table_2 raise_gc_by_tau_k y": (-3.608, "the sign was dropped"),
    "table_2 raise_gi_by_gtr k": (2.153, "k must move with investment"),
    "table_2 raise_gi_by_gtr instrument": (-4.272, "digits were swapped"),
    "table_2 raise_gi_by_tau_c y": (1.628, "output must move with k"),
    "listing_c2 raise_gc_by_tau_k b": (0.43091, "Table 2's change in output implies this"),
    "table_3 consolidate_tau_c k[60]": (0.5292, "digits were swapped"),
}

# How far the rounding of the Greek program's inputs moves Table 3, and why.
_ROUNDED_START = (0.012, "starts from ratios rounded to four digits, off the steady state")
_ROUNDED_SPENDING = (0.25, "takes gc = 0.0763 for 0.076324, and gi, a fifth of its size, adjusts")
_LONG_RUN = f"The paper does not date its long run; year {LONG_RUN_YEAR} is the one that matches."
_TARGETS = {
    "table_1 h": "gamma is set to give these hours.",
    "table_1 c_y": "beta is set to give the share of investment, which leaves this one.",
    "table_1 b_y": "The debt ratio is an input.",
    "d_y_printed": "The paper's d/y row is not d/y. The formula that we compare, (d - e)/y^2 + e/y "
    "with e = tau_k*delta_k*k, was inferred from these figures.",
}


class _Row(NamedTuple):
    table: str
    country: str
    experiment: str
    variable: str
    period: str
    value: float

    @property
    def output(self) -> str:
        return f"{self.variable}[{self.period}]" if self.period.isdigit() else self.variable


@functools.cache
def _solved(table: str, country: str, experiment: str) -> tuple[Scenario, Outputs]:
    given: dict[str, Any] = dict(_RATIOS[country]) if table in _UNROUNDED else {}
    if table in ("table_2", "listing_c2"):
        given["long_run"] = True
    scenario = build_scenario(MODEL, experiment, country, given)
    return scenario, checked_outputs(scenario)


def _printed_deficit(v: dict[str, Any], delta_k: float) -> Any:
    allowance = v["tau_k"] * delta_k * v["k"]
    return (v["d"] - allowance) / v["y"] ** 2 + allowance / v["y"]


def _ours(row: _Row) -> float:
    """Compute a figure in the paper's units."""
    scenario, outputs = _solved(row.table, row.country, row.experiment)
    if row.variable == "zeta":
        return float(outputs.scalars["zeta"])
    base, new = outputs.baseline, outputs.steady_state
    if row.table not in ("table_2", "table_3", "table_4"):
        return float(new[row.variable])
    if outputs.paths:
        new = {name: path[int(row.period)] for name, path in outputs.paths.items()}
    name = scenario.settings["adjust"] if row.variable == "instrument" else row.variable
    if name == "d_y_printed":
        after, before = (_printed_deficit(v, scenario.settings["delta_k"]) for v in (new, base))
        return float(100 * (after - before))
    return float(100 * (new[name] - base[name]) / (1 if name in (*TAXES, "d_y") else base[name]))


def _excuse(row: _Row, ours: float) -> tuple[str, str]:
    """Give the verdict and its reason, for a figure that is outside its tolerance."""
    tolerance, gap = _TOLERANCES[row.table], abs(ours - row.value)
    spending = (row.experiment, row.variable) == ("consolidate_gi", "instrument")
    reach, cause = _ROUNDED_SPENDING if spending else _ROUNDED_START
    reach = reach if row.table == "table_3" else tolerance
    if correction := _CORRECTIONS.get(f"{row.table} {row.experiment} {row.output}"):
        value, evidence = correction
        if abs(ours - value) <= min(reach, gap):
            return MISPRINT, f"Should read {value:g}: {evidence}."
    if tolerance < gap <= reach:
        return DIFFERENT_DATA, f"The paper's program {cause}; that moves this by up to {reach:g}."
    return NOT_REPRODUCED, ""


def _judged(row: _Row) -> Row:
    ours, source = _ours(row), row.table.replace("_", " ").title().replace("4 2", "4.2")
    figure = f"{source}, {row.country.title()}, {row.experiment}: {row.output}"
    otherwise, note = _excuse(row, ours)
    note += f" {_LONG_RUN}" if row.period == str(LONG_RUN_YEAR) else ""
    target = _TARGETS.get(row.variable) or _TARGETS.get(f"{row.table} {row.variable}", "")
    return judge(
        figure, row.value, ours, _TOLERANCES[row.table], note, otherwise=otherwise, target=target
    )


def replicate() -> pd.DataFrame:
    """Recompute each published figure, and `judge` it.

    A figure outside its tolerance is a misprint if ours matches a known correction, and due to
    different data if the gap is no more than the paper's rounded inputs explain.
    """
    published = pd.read_csv(Path(__file__).parent / "data/published.csv", dtype={"period": str})
    return pd.DataFrame([_judged(_Row(*row)) for row in published.itertuples(index=False)])
