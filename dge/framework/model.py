"""A user's own model: one function of a period's residuals, and its names and numbers."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dge.framework import kernels
from dge.framework.plugin import Description, Experiment, Outputs, Plugin, Problem, Scenario
from dge.framework.scenario import flatten
from dge.framework.settings import Choice, Count, Number, Numbers, Setting
from dge.framework.solution import entries, show_setting
from dge.solvers.packing import packed_problem
from dge.solvers.settling import settling_warnings, terminal_gap
from dge.solvers.stacking import Equations, Targets
from estimation.errors import InputError, unknown_name

LONGEST_HORIZON = 20_000
LARGEST_JACOBIAN = 50_000_000  # The horizon times the square of the number of variables.

_TIMING: dict[str, Setting] = {
    "start": Count("period in which the shocks begin", 0, 0, LONGEST_HORIZON),
    "announced": Count(
        "period in which people learn of them, at most start", 0, 0, LONGEST_HORIZON
    ),
    "surprise_at": Count(
        "period in which the surprises arrive, unforeseen", None, 0, LONGEST_HORIZON
    ),
    "horizon": Count("periods solved", 200, 3, LONGEST_HORIZON),
}


def _number(meaning: str, name: str, value: Any) -> Number:
    setting = (
        value if isinstance(value, Number) else Number(meaning, Number(meaning).check(name, value))
    )
    setting.check(name, setting.default)
    return setting


def _check_names(*groups: Any) -> None:
    if not all(isinstance(group, Mapping) for group in groups) or not groups[0]:
        raise InputError("variables, parameters and exogenous must each map names to numbers.")
    names = [name for group in groups for name in group]
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"{name!r} cannot be a name: start with a letter, and use no spaces.")
        if names.count(name) > 1 or name in ("t", "terminal", *_TIMING):
            raise InputError(f"The name '{name}' is already in use. Choose another.")


def _in_words(settings: Mapping[str, Any]) -> str:
    shown = (f"{name} = {show_setting(value)}" for name, value in settings.items())
    return textwrap.shorten(", ".join(shown), 150, placeholder=" ...")


def _guess(name: str, value: Any) -> np.ndarray:
    return np.array(Numbers("").check(f"The guess at {name}", value))


class Model(Plugin):
    """A perfect-foresight model, from its equations.

    Parameters
    ----------
    equations
        ``equations(last, now, next, p)`` gives one period's residuals by name, one for each
        variable. Read values as ``last.k`` and ``p.beta``, and compute with `jax.numpy`.
    variables
        A guess at each variable's steady state: a number, or a list for a vector.
    parameters
        Each parameter's value, or a `Number` to give it a meaning and a range too.
    exogenous
        The baseline value of each variable that is given from outside, such as a policy.
    experiments
        Named sets of settings, beside ``steady_state`` and ``transition``.
    free, targets
        Parameters that a transition solves for, and a function ``targets(path, p)`` that
        gives as many named residuals to pin them, such as ``{"debt": path.b[10] - 0.5}``.
    name
        What scenario files call the model. The default is the function's name.
    """

    def __init__(
        self,
        equations: Equations,
        *,
        variables: Mapping[str, Any],
        parameters: Mapping[str, float | Number] | None = None,
        exogenous: Mapping[str, float | Number] | None = None,
        experiments: Mapping[str, Mapping[str, Any]] | None = None,
        free: Sequence[str] = (),
        targets: Targets | None = None,
        name: str | None = None,
    ) -> None:
        parameters, exogenous = parameters or {}, exogenous or {}
        _check_names(variables, parameters, exogenous)
        free = (free,) if isinstance(free, str) else tuple(free)
        for unknown in set(free) - set(parameters):
            raise unknown_name("free parameter", unknown, parameters)
        self.name = str(name or getattr(equations, "__name__", "model"))
        described = (equations.__doc__ or "").strip().partition("\n")[0].removesuffix(".")
        self.title = described or f"The {self.name} model"
        self.parameters = {n: _number("parameter", n, v) for n, v in parameters.items()} | {
            n: _number("baseline value of an exogenous variable", n, v)
            for n, v in exogenous.items()
        }
        guess = {n: _guess(n, value) for n, value in variables.items()}
        self._system = kernels.System(equations, targets, guess, tuple(exogenous), free)
        self._system.check({n: setting.default for n, setting in self.parameters.items()})

        shocks = {
            f"shocks.{n}": Numbers(f"added to {n} from start; a list's last number lasts", 0.0)
            for n in exogenous
        }
        endings = ("flat",) if free else ("steady_state", "flat")
        self.options = {
            **shocks,
            **{f"surprises.{n}": Numbers(f"added to {n} from surprise_at") for n in exogenous},
            **{f"initial.{n}": Numbers(f"{n} before period 0, if not at rest") for n in guess},
            **_TIMING,
            "terminal": Choice("what follows the last period", endings[0], endings),
        }
        self.experiments = {
            "steady_state": Experiment("the steady state after your shocks", options=list(shocks)),
            "transition": Experiment("the path after your shocks, or from your initial values"),
        }
        for label, settings in (experiments or {}).items():
            self.experiments[label] = self._experiment(flatten(settings))

    def _experiment(self, settings: dict[str, Any]) -> Experiment:
        kinds = {**self.parameters, **self.options}
        for unknown in settings.keys() - kinds.keys():
            raise unknown_name("setting in an experiment", unknown, kinds)
        preset = {name: kinds[name].check(name, value) for name, value in settings.items()}
        return Experiment(_in_words(preset), preset)

    def _check_transition(self, settings: Mapping[str, Any]) -> None:
        horizon, width = settings["horizon"], sum(v.size for v in self._system.guess.values())
        if horizon * width**2 > LARGEST_JACOBIAN:
            raise InputError(
                f"For {width:,} variables, the longest horizon is {LARGEST_JACOBIAN // width**2:,}."
            )
        if settings["announced"] > settings["start"]:
            raise InputError("announced is after start. For a surprise, set both to its period.")
        if any(name.startswith("surprises.") for name in settings) != ("surprise_at" in settings):
            raise InputError("surprises and surprise_at, their period, go together: set both.")
        if settings.get("surprise_at", horizon) < settings["announced"]:
            raise InputError("surprise_at is before announced. Give the earlier news as shocks.")
        if (last := _last_change(settings)) + 3 > horizon:
            raise InputError(f"Shocks still change in period {last}: raise horizon well above it.")
        for name, guess in self._system.guess.items():
            if np.shape(settings.get(f"initial.{name}", 0.0)) not in ((), guess.shape):
                raise InputError(f"initial.{name} takes {guess.size} number(s).")

    def problem(self, scenario: Scenario) -> Problem:
        """Check that the dates fit together, and pose the problem."""
        settings, values = scenario.settings, scenario.numeric_settings()
        if "horizon" not in settings:
            return packed_problem(kernels.steady_state, (self._system,), values, {})
        self._check_transition(settings)
        # Each stage is a date at which people learn something, and what they then know.
        stages = [(0, 0, 0)] if settings["announced"] else []
        stages.append((settings["announced"], 1, 0))
        stages += [(settings["surprise_at"], 1, 1)] if "surprise_at" in settings else []
        dates = np.array([settings["start"], settings.get("surprise_at", 0)])
        fixed = {"_dates": dates, "_stages": np.array(stages)}
        static = (self._system, settings["horizon"], settings["terminal"] == "flat")
        return packed_problem(kernels.transition, static, values, fixed)

    def describe(self, scenario: Scenario, outputs: Outputs) -> Description:
        """Tabulate each variable, in levels, before, on the way and after."""
        chosen = {**self.experiments[scenario.experiment].preset, **scenario.given}
        what = "transition" if outputs.paths else "steady state"
        headline = [f"The {what} of {self.name}{' with ' if chosen else ''}{_in_words(chosen)}."]
        headline += [f"{name} is solved as {value:.6g}." for name, value in outputs.scalars.items()]
        table = pd.DataFrame({"baseline": dict(entries(self._ordered(outputs.baseline)))})
        display, solver = None, {}
        if outputs.paths:
            display = pd.DataFrame(
                dict(entries(self._ordered(outputs.paths), leading=1))
            ).rename_axis("period")
            first, last = scenario.settings["announced"], len(display) - 1
            for t in sorted({first, _last_change(scenario.settings), min(first + 10, last), last}):
                table[f"period {t}"] = display.loc[t].to_numpy()
            solver = {"terminal_gap": terminal_gap(self._endogenous(outputs))}
        else:
            table["steady state"] = dict(entries(outputs.steady_state))
        table = table.mask(table.abs().lt(1e-11 * table.abs().max(axis=1), axis=0), 0.0)  # Noise.
        figures = {f"{n}, {when}": v for (n, when), v in table.iloc[:, 1:].stack().items()}
        return Description(
            headline="\n".join(headline),
            figures=outputs.scalars | figures,
            display=display,
            tables={"levels": table},
            solver=solver,
        )

    def _ordered(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Restore the user's order of names, which JAX sorts."""
        return {name: values[name] for name in (*self._system.guess, *self._system.exogenous)}

    def _endogenous(self, outputs: Outputs) -> dict[str, np.ndarray]:
        return {name: outputs.paths[name] for name in self._system.guess}

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose the free parameters, and each variable at rest or at both ends of its path."""
        names = [name for name, guess in self._system.guess.items() if not guess.ndim]
        if outputs.paths:
            names = [f"{n}[{t}]" for n in names for t in (scenario.settings["announced"], -1)]
        return [*outputs.scalars, *names]

    def warnings(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Flag a path that explodes, or a horizon that is too short."""
        if not outputs.paths:
            return ()
        last_change = _last_change(scenario.settings)
        return settling_warnings(self._endogenous(outputs), last_change=last_change)


def _last_change(settings: Mapping[str, Any]) -> int:
    begins = {"shocks": settings["start"], "surprises": settings.get("surprise_at", 0)}
    changes = [
        begins[group] + np.size(value) - 1
        for name, value in settings.items()
        if "." in name and (group := name.partition(".")[0]) in begins
    ]
    return int(max([settings["start"], *changes]))
