"""A solved fiscal scenario in words, and in the units of the paper's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dge.fiscal.catalogue import INSTRUMENT_NAMES, kind_of, last_change
from dge.fiscal.equations import INSTRUMENTS, SPENDING, TAXES, UNKNOWNS
from dge.framework.plugin import Description, Outputs, Scenario
from dge.solvers.settling import terminal_gap

LONG_RUN_YEAR = 60  # The date of the "long run" in the paper's Tables 3 and 4.

LABELS = {
    "y": "Output",
    "c": "Consumption",
    "h": "Hours",
    "i": "Investment",
    "k": "Private capital",
    "kg": "Public capital",
    "w": "Wage",
    "rk": "Rental rate",
    "revenue": "Tax revenue",
    "d_y": "Primary deficit / output",
    "b_y": "Debt / output",
} | {name: words.removeprefix("the ").capitalize() for name, words in INSTRUMENT_NAMES.items()}

DEBT_LEVEL = "Debt level (% of output)"
_WELFARE = "Welfare (% of consumption)"
_NOTES = (
    "The model is Brum's (2016): a closed economy with perfect foresight, flexible prices and "
    "no default risk. It has no demand-side multiplier, and debt does not move interest rates.",
    "Changes are from the baseline steady state, in percent (%), or in percentage points (pp) "
    "for tax rates and the deficit. Welfare is the lasting percent change in consumption, "
    "public consumption's value included, that households would like as much as the policy.",
)
_KIND_NOTES = {
    "long_run": "A long run compares two steady states at the same debt ratio. It leaves out the "
    "transition, which can reverse the sign of the welfare change.",
    "reform": "A reform does not end at its long-run comparison: debt settles wherever the "
    "transition leaves it.",
    "consolidation": "The deficit shown is the true ratio to output. The paper's Tables 3 and 4 "
    "print a different quantity under that name, about two to three times as large.",
    "rule": "The paper suggests feedback rules in words only. Their formulas are lastro's.",
}


def table_years(settings: Mapping[str, Any]) -> list[int]:
    """Choose the years to tabulate: impact, each change of policy, and the long run."""
    start = settings.get("start", 0)
    years = {settings.get("announced", 0), start, start + settings.get("years", 10)}
    years |= {20} if kind_of(settings) == "status_quo" else {last_change(settings)}
    years.add(LONG_RUN_YEAR if max(years) < LONG_RUN_YEAR else max(years) + LONG_RUN_YEAR)
    return sorted({min(year, settings["horizon"] - 1) for year in years})


def change(name: str, values: Mapping[str, Any], base: Mapping[str, Any]) -> tuple[str, Any]:
    """Give a label with its unit, and the change from the baseline in that unit."""
    difference = values[name] - base[name]
    if name in (*TAXES, "d_y") or (name == "b_y" and base[name] < 1e-9):
        unit, size = "pp", 100 * difference
    elif base[name] < 1e-9 * base["y"]:  # A percent of nothing, or of a negative, misleads.
        unit, size = "% of baseline output", 100 * difference / base["y"]
    else:
        unit, size = "%", 100 * difference / base[name]
    return f"{LABELS[name]} ({unit})", np.where(np.abs(size) < 1e-8, 0.0, size)[()]


def moved_instruments(
    settings: Mapping[str, Any], values: Mapping[str, Any], base: Mapping[str, Any]
) -> list[str]:
    """Name the instrument that adjusts, and any other that leaves its baseline."""
    adjust = settings.get("adjust", "gtr")
    return [n for n in INSTRUMENTS if n == adjust or np.any(np.abs(values[n] - base[n]) > 1e-12)]


def _changes(scenario: Scenario, values: Mapping[str, Any], base: Mapping[str, Any]) -> dict:
    names = [name for name in LABELS if name not in INSTRUMENTS]
    names += moved_instruments(scenario.settings, values, base)
    return dict(change(name, values, base) for name in names)


def _question(scenario: Scenario, kind: str) -> str:
    s = scenario.settings
    country = scenario.calibration.capitalize()
    if set(scenario.given) & set(scenario.model.parameters):
        country += ", with your parameters"
    if kind in ("baseline", "status_quo"):
        what = "the baseline steady state" if kind == "baseline" else "the status quo"
        return f"{country}: {what}."
    parts = [
        f"{'raise' if size > 0 else 'cut'} {words} by {100 * abs(size):.4g}% of output"
        for name, words in INSTRUMENT_NAMES.items()
        if (size := s[f"shocks.{name}"])
    ]
    if kind == "consolidation":
        verb = "cut" if s["cut"] >= 0 else "raise"
        parts.append(f"{verb} debt by {100 * abs(s['cut']):.4g}% in {s['years']} years")
    if kind == "rule":
        parts += [f"cap spending for {s['cap_years']} years"] if s["cap_years"] else []
        parts.append(f"aim at debt of {100 * s.get('target', s['b_y']):.4g}% of output")
    text = f"{' and '.join(parts) or 'change nothing'}, adjusting {INSTRUMENT_NAMES[s['adjust']]}"
    text += f" by the rule {s['name']}" if kind == "rule" else ""
    text += ", in the long run" if kind == "long_run" else ""
    if s.get("start"):
        text += f", from year {s['start']} (announced in year {s['announced']})"
    return f"{country}: {text}."


def _instrument(name: str, values: Mapping[str, Any]) -> Any:
    """Give a tax rate in percent, or spending in percent of output."""
    return 100 * values[name if name in TAXES else f"{name}_y"]


def _welfare(zeta: float) -> str:
    if abs(zeta) < 1e-8:
        return "Welfare does not change."
    verb = "rises" if zeta > 0 else "falls"
    return f"Welfare {verb} by the equivalent of {abs(zeta):.3g}% of consumption, for ever."


def _baseline(scenario: Scenario, outputs: Outputs) -> Description:
    base = {name: float(value) for name, value in outputs.baseline.items()}
    names = ["beta", "gamma", "y", "h", "rb", *(name for name in base if name.endswith("_y"))]
    figures = {name: base[name] for name in names}
    finding = (
        f"With beta = {base['beta']:.5g} and gamma = {base['gamma']:.5g}, debt pays "
        f"{100 * base['rb']:.2f}% a year. Holding it at {100 * base['b_y']:.4g}% of output takes a "
        f"primary surplus of {-100 * base['d_y'] + 0.0:.2f}% of output, which leaves "
        f"{100 * base['gtr_y']:.2f}% for transfers."
    )
    return Description(
        headline=f"{_question(scenario, 'baseline')}\n{finding}",
        figures=figures,
        tables={"ratios": pd.DataFrame({"baseline": figures})},
        notes=_NOTES[:1],
    )


def _long_run(scenario: Scenario, outputs: Outputs) -> Description:
    new, base, adjust = outputs.steady_state, outputs.baseline, scenario.settings["adjust"]
    zeta = float(outputs.scalars["zeta"])
    figures = _changes(scenario, new, base) | {_WELFARE: zeta}
    lines = [
        _question(scenario, "long_run"),
        f"Output changes by {change('y', new, base)[1]:+.3g}%. {_welfare(zeta)}",
        f"{LABELS[adjust]}: {_instrument(adjust, base):.2f}% before, "
        f"{_instrument(adjust, new):.2f}% after{' (of output)' if adjust in SPENDING else ''}.",
    ]
    return Description(
        headline="\n".join(lines),
        figures=figures,
        tables={"changes": pd.DataFrame({"long run": figures})},
        notes=(*_NOTES, _KIND_NOTES["long_run"]),
    )


def _transition(scenario: Scenario, outputs: Outputs, kind: str) -> Description:
    settings, paths, base = scenario.settings, outputs.paths, outputs.baseline
    years = table_years(settings)
    columns = _changes(scenario, paths, base) | {DEBT_LEVEL: 100 * paths["b_y"]}
    display = pd.DataFrame(columns).rename_axis("year")
    table = display.loc[years].T.set_axis([f"year {year}" for year in years], axis=1)

    def timeline(values: Any, form: str) -> str:
        return ", ".join(f"{values[year]:{form}}% in year {year}" for year in years)

    debt = f"Debt, {100 * base['b_y']:.1f}% of output before, is "
    debt += f"{timeline(100 * paths['b_y'], ',.1f')}."
    zeta = float(outputs.scalars["zeta"])
    if kind == "status_quo":
        gap = 100 * outputs.scalars["fiscal_gap_y"]
        lines = [
            f"Transfers are {abs(gap):.2f}% of output {'above' if gap >= 0 else 'below'} the level "
            "that would hold debt steady, and nothing adjusts.",
            debt,
        ]
        rows = [DEBT_LEVEL, change("d_y", paths, base)[0]]
        table = table.loc[rows]
    else:
        adjust = settings["adjust"]
        lines = [
            _welfare(zeta),
            f"Output changes by {timeline(change('y', paths, base)[1], '+.2f')}.",
            debt,
            f"{LABELS[adjust]}{' (share of output)' if adjust in SPENDING else ''}: "
            f"{_instrument(adjust, base):.2f}% before, "
            f"{timeline(_instrument(adjust, paths), '.2f')}.",
        ]
        rows = [*(change(name, paths, base)[0] for name in ("y", "c", "h")), DEBT_LEVEL]
    figures = {_WELFARE: zeta}
    dates = sorted({*years, *(t for t in (0, 10, LONG_RUN_YEAR) if t < len(display))})
    figures |= {f"{row}, year {t}": display.at[t, row] for row in rows for t in dates}
    notes = [*_NOTES, *([_KIND_NOTES[kind]] if kind in _KIND_NOTES else [])]
    if settings.get("terminal") == "paper":
        notes.append(
            "The paper's terminal condition bends the last decades of the path, and leaves the "
            "earlier ones alone. Set terminal to flat for a path that stays at rest."
        )
    return Description(
        headline="\n".join([_question(scenario, kind), *lines]),
        figures=figures,
        display=display,
        tables={"changes": table},
        notes=notes,
        solver={"terminal_gap": terminal_gap({name: paths[name] for name in UNKNOWNS})},
    )


def describe(scenario: Scenario, outputs: Outputs) -> Description:
    """Describe any fiscal experiment."""
    kind = kind_of(scenario.settings)
    if kind in ("baseline", "long_run"):
        return (_baseline if kind == "baseline" else _long_run)(scenario, outputs)
    return _transition(scenario, outputs, kind)
