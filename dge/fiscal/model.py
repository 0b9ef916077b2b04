"""The fiscal model as a plug-in: its checks, and the kernel that each experiment runs."""

from collections.abc import Callable, Sequence

import numpy as np

from dge.advice import setting
from dge.fiscal import catalogue, description, diagnostics, kernels
from dge.fiscal.calibration import calibrate
from dge.fiscal.catalogue import SHOCKS, kind_of
from dge.fiscal.equations import INSTRUMENTS
from dge.framework.plugin import Outputs, Plugin, Problem, Scenario
from dge.solvers.packing import packed_problem
from dge.solvers.stacking import Named
from estimation.errors import InputError

# Every kernel takes the same dictionary, so settings that are not in use get harmless values.
_UNUSED = {"i_y": 0.2, "k_y": 3.0, "h": 0.25, "cut": 0.0, "target": 0.0, "phi": 0.0, "rho": 0.0}
_UNUSED |= dict.fromkeys(SHOCKS, 0.0)
_MATCHES = {"i_y": "beta", "k_y": "beta", "h": "gamma"}
_KERNELS: dict[str, Callable[..., Outputs]] = {
    "baseline": kernels.baseline,
    "long_run": kernels.long_run,
    "status_quo": kernels.status_quo,
    "reform": kernels.levels,
    "consolidation": kernels.levels,
    "rule": kernels.rule,
}


def _check_choices(scenario: Scenario, kind: str) -> None:
    settings, given = scenario.settings, scenario.given
    for pair in [*_MATCHES.items(), ("i_y", "k_y")]:
        if all(name in given for name in pair):
            raise InputError(f"{pair[0]} and {pair[1]} determine each other: set only one.")
    if scenario.experiment == "calibrate" and not set(_MATCHES) & set(given):
        raise InputError("calibrate needs ratios to match: set i_y (or k_y), h, or both.")
    if kind in ("baseline", "status_quo"):
        return
    if "adjust" not in settings:
        raise InputError(
            f"{scenario.experiment} needs adjust, the instrument that closes the budget. "
            f"Choose one of {', '.join(INSTRUMENTS)}, as in {setting(adjust='tau_c')}."
        )
    if settings[f"shocks.{settings['adjust']}"]:
        raise InputError(
            f"{settings['adjust']} cannot both take a shock and adjust. "
            "Set adjust to another instrument."
        )
    if kind == "long_run":
        if dated := [n for n in ("start", "announced", "terminal", "horizon") if n in given]:
            raise InputError(f"{dated[0]} does not apply to a long run, which has no dates.")
        return
    if kind == "rule":
        unused, used = ("phi", "rho") if settings["name"] == "debt_target" else ("rho", "phi")
        if unused in given:
            raise InputError(f"The rule {settings['name']} takes {used}, not {unused}.")
    if settings["announced"] > settings["start"]:
        raise InputError(
            f"announced = {settings['announced']} is after start = {settings['start']}. "
            f"For a surprise in that year, use {setting(start=settings['announced'])}."
        )
    last_change = catalogue.last_change(settings)
    if last_change + 3 > settings["horizon"]:
        longer = min(last_change + 200, catalogue.LONGEST_HORIZON)
        cure = f"try {setting(horizon=longer)}" if longer >= last_change + 3 else "act sooner"
        raise InputError(
            f"Policy still changes in year {last_change}, so horizon = {settings['horizon']} is "
            f"too short. It must be at least {last_change + 3}: {cure}."
        )


def _check_baseline(settings: Named) -> None:
    if (shares := settings["alpha_k"] + settings["alpha_g"]) >= 1:
        raise InputError(f"alpha_k + alpha_g = {shares:g} leaves labour no share: keep it below 1.")
    for rate in ("delta_k", "delta_g"):
        if settings["growth_n"] * settings["growth_z"] - 1 + settings[rate] <= 0:
            raise InputError(f"No steady state: growth_n * growth_z + {rate} must exceed 1.")
    with np.errstate(all="ignore"):
        p, base = calibrate(settings)
    if not 0 < base["k_y"] < np.inf:
        raise InputError("No steady state: capital would grow without end. Lower beta.")
    if not 0 < p["beta"] < 1:
        raise InputError(
            f"These ratios imply beta = {p['beta']:.4g}, outside (0, 1). Lower i_y or k_y."
        )
    if min(base["c_y"], base["c_y"] + settings["theta"] * settings["gc_y"]) <= 0:
        raise InputError(
            f"No steady state: investment and public spending leave c/y = {base['c_y']:.3g}, and "
            "c and c + theta*gc must be positive. Lower gc_y, gi_y, or beta (or i_y)."
        )
    if not 1e-100 < base["y"] < 1e100:
        raise InputError("Baseline output is too extreme to compute. Lower alpha_k or alpha_g.")


class Fiscal(Plugin):
    """Brum's (2016) growth model with distorting taxes, public spending and debt."""

    name = "fiscal"
    title = "Taxes, spending and public debt in Brazil and Greece (Brum 2016)"
    parameters = catalogue.PARAMETERS
    options = catalogue.OPTIONS
    calibrations = catalogue.CALIBRATIONS
    experiments = catalogue.EXPERIMENTS
    describe = staticmethod(description.describe)
    warnings = staticmethod(diagnostics.warnings)

    def problem(self, scenario: Scenario) -> Problem:
        """Check the scenario, and turn its words and dates into the kernel's numbers."""
        settings, kind = scenario.settings, kind_of(scenario.settings)
        _check_choices(scenario, kind)
        values = scenario.numeric_settings()
        fixed: Named = {name: np.float64(value) for name, value in _UNUSED.items()}
        for ratio, parameter in _MATCHES.items():
            fixed[f"match_{ratio}"] = np.float64(ratio in settings)
            if ratio in settings:
                fixed[parameter] = values.pop(parameter)
        if kind == "rule":
            del values["phi" if settings["name"] == "debt_target" else "rho"]
        if "adjust" in settings:
            del values[f"shocks.{settings['adjust']}"]
        fixed |= {n: np.int64(settings.get(n, 0)) for n in ("start", "announced", "cap_years")}
        fixed |= {
            "years": np.int64(settings.get("years", 1)),
            "adjust": np.int64(INSTRUMENTS.index(settings.get("adjust", "gtr"))),
            "rule": np.int64(kernels.RULES.index(settings.get("name", "debt_feedback"))),
            "flat": np.bool_(settings.get("terminal") == "flat"),
            "two_phases": np.bool_(kind == "consolidation"),
            "has_target": np.bool_("target" in settings),
        }
        _check_baseline(fixed | values)
        static: tuple = () if kind in ("baseline", "long_run") else (settings["horizon"],)
        if kind in ("reform", "consolidation"):
            static += (kind == "reform" and settings["terminal"] == "paper",)
        return packed_problem(_KERNELS[kind], static, values, fixed)

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose welfare, output, debt and revenue, at the dates that the tables use."""
        kind = kind_of(scenario.settings)
        if kind == "baseline":
            return ["y", "revenue", "h", "k_y", "gtr_y", "rb"]
        if kind == "long_run":
            return ["zeta", "y", "revenue", "x", "h", "k"]
        years = description.table_years(scenario.settings)
        first, last = years[0], years[-1]
        if kind == "status_quo":
            return ["debt_factor", "fiscal_gap_y", *(f"b_y[{t}]" for t in years[1:])]
        return ["zeta", *(f"{n}[{t}]" for n in ("y", "x") for t in (first, last)), f"b_y[{last}]"]

    def advice(self, scenario: Scenario) -> str:
        """Point to the usual economic causes."""
        settings = scenario.settings
        if kind_of(settings) == "rule":
            stronger = "a lower rho" if settings["name"] == "debt_target" else "a higher phi"
            return f"A rule that is too weak lets debt explode: try {stronger}, or another adjust."
        return (
            f"{settings['adjust']} may be unable to raise that much (a tax has a Laffer peak): "
            "another adjust may work."
        )


MODEL = Fiscal()
