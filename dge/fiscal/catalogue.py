"""The fiscal model's parameters, options, calibrations and named experiments."""

from collections.abc import Mapping
from typing import Any

from dge.fiscal.equations import INSTRUMENTS
from dge.fiscal.kernels import RULES
from dge.framework.plugin import Experiment
from dge.framework.settings import Choice, Count, Number, Setting, Switch

LONGEST_HORIZON = 20_000

INSTRUMENT_NAMES = {
    "tau_c": "the consumption tax",
    "tau_l": "the labour tax",
    "tau_k": "the capital tax",
    "gc": "public consumption",
    "gi": "public investment",
    "gtr": "transfers",
}

PARAMETERS: dict[str, Setting] = {
    "alpha_k": Number("private capital elasticity", None, 0, 1),
    "alpha_g": Number("public capital elasticity", None, 0, 1, "[)"),
    "growth_n": Number("gross population growth (1.01 is 1% a year)", None, 0.8, 1.25),
    "growth_z": Number("gross technology growth", 1.02, 0.8, 1.25),
    "delta_k": Number("private depreciation", None, 0, 1, "[]"),
    "delta_g": Number("public depreciation", None, 0, 1, "[]"),
    "sigma": Number("utility curvature", 2.0, 0, 100),
    "beta": Number("discount factor, detrended", None, 0, 1),
    "gamma": Number("weight of consumption in utility", None, 0, 1),
    "theta": Number("value of public consumption in units of private", 0.1, -2, 2, "[]"),
    "tau_c": Number("consumption tax rate", None, -1, 5),
    "tau_l": Number("labour tax rate", None, -1, 1),
    "tau_k": Number("capital tax rate", None, -1, 1),
    "gc_y": Number("public consumption / output", None, 0, 1, "[)"),
    "gi_y": Number("public investment / output", None, 0, 1),
    "b_y": Number("debt / output", None, -10, 10),
    "gtr_y_data": Number("observed transfers / output (status quo only)", None, -1, 1),
    "i_y": Number("private investment / output to match; sets beta", None, 0, 1),
    "k_y": Number("private capital / output to match; sets beta", None, 0, 100),
    "h": Number("share of time worked to match; sets gamma", None, 0, 1),
}

_PUBLISHED = {  # Brum (2016): Greece, then Brazil.
    "alpha_k": (0.3985, 0.392),
    "alpha_g": (0.03, 0.02),
    "growth_n": (1.0066, 1.0086),
    "delta_k": (0.039, 0.0345),
    "delta_g": (0.0257, 0.0345),
    "beta": (0.9463, 0.9241),
    "gamma": (0.3865, 0.3432),
    "tau_c": (0.1613, 0.1902),
    "tau_l": (0.2819, 0.2171),
    "tau_k": (0.2213, 0.13),
    "gc_y": (0.1476, 0.2),
    "gi_y": (0.03, 0.02),
    "b_y": (0.8646, 0.66),
    "gtr_y_data": (0.1646, 0.094),
}
CALIBRATIONS = {
    country: {name: pair[column] for name, pair in _PUBLISHED.items()}
    for country, column in [("brazil", 1), ("greece", 0)]
}

SHOCKS = tuple(f"shocks.{name}" for name in INSTRUMENTS)
OPTIONS: dict[str, Setting] = {
    "adjust": Choice("the instrument that closes the budget", None, INSTRUMENTS),
    **{
        f"shocks.{name}": Number(f"lasting change in {words}, / baseline output", 0.0, -1, 1)
        for name, words in INSTRUMENT_NAMES.items()
    },
    "long_run": Switch("give a reform's new steady state, not its transition", False),
    "cut": Number("share of debt that a consolidation repays", 0.1, -10, 10),
    "years": Count("years that a consolidation takes", 10, 1, LONGEST_HORIZON),
    "name": Choice("the feedback rule", "debt_feedback", RULES),
    "target": Number("debt / output that a rule aims at (default: b_y)", None, -10, 10),
    "phi": Number("response to the debt gap (debt_feedback, surplus_rule)", 0.2, 0, 10, "[]"),
    "rho": Number("share of the debt gap left after a year (debt_target)", 0.9, 0, 2, "[]"),
    "cap_years": Count("years for which gc and gtr are frozen in real terms", 0, 0, 1000),
    "start": Count("year in which the policy takes effect", 0, 0, LONGEST_HORIZON),
    "announced": Count("year in which people learn of it, at most start", 0, 0, LONGEST_HORIZON),
    "terminal": Choice("terminal condition", "paper", ("paper", "flat")),
    "horizon": Count("years solved", 200, 5, LONGEST_HORIZON),
}

_TIMING = ("start", "announced", "horizon")
_REFORM = ("adjust", *SHOCKS, "long_run", "terminal", *_TIMING)
_CONSOLIDATION = ("adjust", "cut", "years", *SHOCKS, "terminal", *_TIMING)
_RULE = ("name", "adjust", "target", "phi", "rho", "cap_years", *SHOCKS, *_TIMING)

_PAID_BY = {  # In the order of the paper's Table 2.
    ("cut", "tau_l"): ("gtr", "tau_c", "tau_k"),
    ("cut", "tau_k"): ("gtr", "tau_c", "tau_l"),
    ("cut", "tau_c"): ("gtr", "tau_l", "tau_k"),
    ("raise", "gc"): ("gtr", "tau_c", "tau_l", "tau_k"),
    ("raise", "gi"): ("gtr", "tau_c", "tau_l", "tau_k"),
}
REFORMS = {
    f"{verb}_{changed}_by_{adjust}": Experiment(
        f"{verb} {INSTRUMENT_NAMES[changed]} by 1% of output, paid by {INSTRUMENT_NAMES[adjust]}",
        {"adjust": adjust, f"shocks.{changed}": 0.01 if verb == "raise" else -0.01},
        _REFORM,
    )
    for (verb, changed), instruments in _PAID_BY.items()
    for adjust in instruments
}
CONSOLIDATIONS = {
    f"consolidate_{adjust}": Experiment(
        f"repay 10% of debt in 10 years through {INSTRUMENT_NAMES[adjust]}",
        {"adjust": adjust},
        _CONSOLIDATION,
    )
    for adjust in ("tau_l", "tau_c", "tau_k", "gc", "gi")
}

EXPERIMENTS = {
    "baseline": Experiment("the steady state before any change", options=()),
    "calibrate": Experiment("beta and gamma that match your i_y (or k_y) and h", options=()),
    "status_quo": Experiment("observed transfers, and nothing adjusts", options=("horizon",)),
    "long_run": Experiment("the steady state after your shocks", options=("adjust", *SHOCKS)),
    "reform": Experiment("the transition after your shocks", options=_REFORM),
    "consolidation": Experiment("repay a share of debt by a deadline", options=_CONSOLIDATION),
    "rule": Experiment("an instrument follows the feedback rule that you name", options=_RULE),
    "debt_feedback": Experiment("the instrument responds to the debt ratio", options=_RULE),
    "surplus_rule": Experiment(
        "the primary surplus responds to the debt ratio",
        {"name": "surplus_rule", "phi": 0.15},
        _RULE,
    ),
    "debt_target": Experiment(
        "the debt ratio closes part of its gap each year", {"name": "debt_target"}, _RULE
    ),
    "spending_cap": Experiment(
        "freeze public consumption and transfers for 10 years, under debt_feedback",
        {"adjust": "tau_c", "cap_years": 10},
        _RULE,
    ),
    **CONSOLIDATIONS,
    **REFORMS,
}


def kind_of(settings: Mapping[str, Any]) -> str:
    """Tell from the options that apply which family of experiment this is."""
    if "cut" in settings:
        return "consolidation"
    if "name" in settings:
        return "rule"
    if SHOCKS[0] in settings:
        return "long_run" if settings.get("long_run", True) else "reform"
    return "status_quo" if "horizon" in settings else "baseline"


def last_change(settings: Mapping[str, Any]) -> int:
    """Give the last year in which policy changes by decision."""
    return int(sum(settings.get(name, 0) for name in ("start", "years", "cap_years")))
