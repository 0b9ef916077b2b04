"""A user's own model: its equations, its names and numbers, and what can be asked of it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dge.framework import description, experiments, timing
from dge.framework.engine import Engine
from dge.framework.plugin import Description, Experiment, Outputs, Plugin, Problem, Scenario
from dge.framework.scenario import flatten
from dge.framework.script import Adjust, Calibration, Script, Settle
from dge.framework.settings import Choice, Number, Numbers, Setting
from dge.solvers.first_order import Layout
from dge.solvers.system import Array, System
from estimation.errors import InputError, require_number, unknown_name
from estimation.labels import Shapes, shapes_of, unflatten

if TYPE_CHECKING:
    from dge.solvers.stacking import Equations, Targets, Values

MOST_RESPONSES = 20_000_000  # Periods times variables times shocks.
_MOST_KEY_OUTPUTS = 24
_RESERVED = ("terminal", *timing.OPTIONS)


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
        if names.count(name) > 1 or (name in ("t", *_RESERVED) and name != "determinacy"):
            raise InputError(f"The name '{name}' is already in use. Choose another.")


def _checked_shocks(shocks: Any, parameters: Iterable[str]) -> dict[str, float | str]:
    if not isinstance(shocks, Mapping):
        raise InputError('shocks must map names to standard deviations, as in {"e": 0.01}.')
    for name, size in shocks.items():
        if not isinstance(size, str):
            require_number(f"The standard deviation of {name}", size, 0, ends="[)")
        elif size not in parameters:
            raise unknown_name(f"parameter for the standard deviation of {name},", size, parameters)
    return dict(shocks)


def _correlations(given: Any, shocks: Iterable[str], names: list[str]) -> np.ndarray:
    matrix = np.eye(len(names))
    for pair, value in given.items() if isinstance(given, Mapping) else [(None, None)]:
        if not (isinstance(pair, tuple) and len(pair) == len(set(pair) & set(shocks)) == 2):
            raise InputError('correlations takes pairs of declared shocks: {("e", "u"): 0.5}.')
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = require_number(f"The correlation {pair}", value, -1, 1, "[]")
    return matrix


class Model(Plugin):
    """A dynamic model, from its equations. `lastro.dge.read_mod` makes one from a Dynare file.

    Parameters
    ----------
    equations
        ``equations(last, now, next, p)`` gives one period's residuals by name, one for each
        variable. Read values as ``last.k``, ``next(4).pi`` and ``p.beta``, and compute with
        `jax.numpy`.
    variables
        A guess at each variable's steady state: a number, or a list for a vector.
    parameters
        Each parameter's value, or a `Number` to give it a meaning and a range too.
    exogenous
        The baseline value of each variable that is given from outside, such as a policy.
    shocks, correlations
        The standard deviation of each exogenous variable that is random, as a number or a
        parameter's name; its baseline is 0 unless given. Correlations are by pair of names.
    steady_state
        ``steady_state(p)`` gives variables' steady states by name. If it gives them all they
        are checked and used; otherwise they improve the guess.
    experiments
        Named sets of settings, beside ``steady_state``, ``transition`` and ``irf``.
    free, targets
        Parameters that a transition solves for, and a function ``targets(path, p)`` that
        gives as many named residuals to pin them, such as ``{"debt": path.b[10] - 0.5}``.
    name
        What scenario files call the model. The default is the function's name.

    Examples
    --------
    >>> def prices(last, now, next, p):
    ...     return {"money demand": now.m - now.p + p.alpha * (next.p - now.p)}
    >>> cagan = lastro.dge.Model(
    ...     prices, variables={"p": 0.0}, parameters={"alpha": 3.0}, shocks={"m": 0.1}
    ... )
    >>> lastro.dge.irf(cagan).responses["m"]["p"][0].round(3).item()
    0.025
    """

    system: System
    script: Script
    shapes: Shapes
    estimation: Any = None
    deviations: dict[str, float | str] | None = None  # None for a model that is not in Python.

    def __init__(
        self,
        equations: "Equations",
        *,
        variables: Mapping[str, Any],
        parameters: Mapping[str, float | Number] | None = None,
        exogenous: Mapping[str, float | Number] | None = None,
        shocks: Mapping[str, float | str] | None = None,
        correlations: Mapping[tuple[str, str], float] | None = None,
        steady_state: "Callable[[Values], Mapping[str, Any]] | None" = None,
        experiments: Mapping[str, Mapping[str, Any]] | None = None,
        free: Sequence[str] = (),
        targets: "Targets | None" = None,
        name: str | None = None,
    ) -> None:
        from dge.framework.equations import Written  # It imports JAX.

        parameters, exogenous = parameters or {}, exogenous or {}
        _check_names(variables, parameters, exogenous)
        self.deviations = _checked_shocks(shocks or {}, parameters)
        exogenous = {**exogenous, **{n: 0.0 for n in self.deviations if n not in exogenous}}
        _check_names(variables, parameters, exogenous)
        self._correlations = _correlations(correlations or {}, self.deviations, list(exogenous))
        free = (free,) if isinstance(free, str) else tuple(free)
        for unknown in set(free) - set(parameters):
            raise unknown_name("free parameter", unknown, parameters)
        self.name = str(name or getattr(equations, "__name__", "model"))
        described = (equations.__doc__ or "").strip().partition("\n")[0].removesuffix(".")
        self.title = described or f"The {self.name} model"
        meanings = dict.fromkeys(exogenous, "baseline value of an exogenous variable")
        self.parameters = {
            self.key(n): _number(meanings.get(n, "parameter"), n, value)
            for n, value in {**parameters, **exogenous}.items()
        }
        guess = {n: Numbers("").check(f"The guess at {n}", v) for n, v in variables.items()}
        self.shapes, self._guess = shapes_of(guess), np.concatenate([*guess.values()], axis=None)
        self.system = Written(
            equations, self.shapes, tuple(parameters), tuple(exogenous), free, targets, steady_state
        )
        self.script = Script(calibrate=self._calibrate)
        self._offer(experiments or {})

    def _calibrate(self, adjust: Adjust, settle: Settle, xp: Any) -> Calibration:
        system, sizes = self.system, self.deviations or {}
        values = {n: adjust(n, self.parameters[self.key(n)].default) for n in system.parameters}
        named = [sizes.get(name, 0.0) for name in system.exogenous]
        sd = xp.asarray([values[s] if isinstance(s, str) else s for s in named], float)
        exogenous = xp.asarray([values[name] for name in system.exogenous], float)
        return Calibration(
            xp.asarray(list(values.values()), float),
            xp.abs(xp.outer(sd, sd)) * self._correlations,
            xp.concatenate([self._guess, exogenous]),
        )

    @classmethod
    def from_system(
        cls,
        system: System,
        script: Script,
        *,
        name: str,
        title: str | None = None,
        estimation: Any = None,
    ) -> Self:
        """Make a model from equations that are already numbered, as those of a Dynare file are."""
        model = cls.__new__(cls)
        model.system, model.script, model.estimation = system, script, estimation
        model.name, model.title = name, title or f"The {name} model"
        model.shapes = tuple((variable, ()) for variable in system.variables[: system.declared])
        values = model._outline({})[0]
        model.parameters = {
            model.key(n): Number(script.meanings.get(n, "parameter"), values.get(model.key(n)))
            for n in system.parameters
            if n not in script.computed
        }
        model._offer({})
        return model

    def _offer(self, own: Mapping[str, Mapping[str, Any]]) -> None:
        """Declare the options and the experiments."""
        exogenous, variables, script = self.system.exogenous, dict(self.shapes), self.script
        shocks = {
            f"shocks.{n}": Numbers(f"added to {n} from start; a list's last number lasts", 0.0)
            for n in exogenous
        }
        endings: tuple[str, ...] = ("flat",) if self.system.free.size else ("steady_state", "flat")
        endings = ("values", *endings) if script.periods else endings
        dynamic = {
            **shocks,
            **{
                f"surprises.{n}": Numbers(
                    f"added to {n} from surprise_at; for several dates, set surprises.PERIOD.{n}"
                )
                for n in exogenous
            },
            **{f"initial.{n}": Numbers(f"{n} before period 0, if not at rest") for n in variables},
            **{f"terminal.{n}": Numbers(f"{n} after the last period") for n in variables},
            **timing.OPTIONS,
            "horizon": dataclasses.replace(
                timing.OPTIONS["horizon"], default=script.periods or 200
            ),
            "terminal": Choice("what follows the last period", endings[0], endings),
        }
        sizes = {
            f"stderr.{n}": Number(f"standard deviation of {n}, for irf", None, 0, ends="[)")
            for n in exogenous
        }
        self.options, self.has_irf = dynamic | sizes, bool(exogenous) and "irf" not in own
        self.experiments = experiments = {
            "steady_state": Experiment("the steady state after your shocks", options=list(shocks)),
            "transition": Experiment(
                "the model's own simulation, with any changes of yours"
                if script.periods
                else "the path after your shocks, or from your initial values"
            ),
        }
        if self.has_irf:
            meaning = "first-order responses to one standard deviation of each shock"
            experiments["irf"] = Experiment(
                meaning, {"horizon": script.horizon}, ["horizon", *sizes]
            )
        for label, settings in own.items():
            experiments[label] = self._experiment(flatten(settings))

    def _experiment(self, settings: dict[str, Any]) -> Experiment:
        kinds = self.kinds(settings)
        for unknown in settings.keys() - kinds.keys():
            raise unknown_name("setting in an experiment", unknown, kinds)
        preset = {name: kinds[name].check(name, value) for name, value in settings.items()}
        return Experiment(description.in_words(preset), preset)

    @functools.cached_property
    def layout(self) -> Layout:
        """The form of the first-order solution."""
        return Layout(self.system)

    @functools.cached_property
    def places(self) -> dict[str, np.ndarray]:
        """The column, or columns, of each of the user's variables."""
        return unflatten(np.arange(self.system.declared), self.shapes)

    @staticmethod
    def key(parameter: str) -> str:
        """Give the setting for a parameter, which may be named like an option."""
        return f"parameters.{parameter}" if parameter in _RESERVED else parameter

    @functools.cached_property
    def _joint(self) -> str:
        names = {f"{n}_{shock}" for n, _ in self.shapes for shock in self.system.exogenous}
        distinct = len(names - dict(self.shapes).keys()) == len(self.shapes) * len(
            self.system.exogenous
        )
        return "_" if distinct else "."

    def response_name(self, variable: str, shock: str) -> str:
        """Give ``y_e``, as Dynare does, or ``y.e`` in a model where that would be ambiguous."""
        return f"{variable}{self._joint}{shock}"

    def _outline(self, chosen: Mapping[str, Any]) -> tuple[dict[str, float], Calibration]:
        """Give the parameters' values, and the calibration, with no search for a steady state."""
        values, n = {}, len(self.system.variables)

        def adjust(name: str, value: Any) -> Any:
            values[self.key(name)] = used = np.float64(chosen.get(self.key(name), value))
            return used

        def settle(guess: Array, p: Array) -> tuple[Array, Array]:
            found, p = self.system.static.closed_form(p, guess[n:], guess[:n])
            return np.concatenate([found, guess[n:]]), p

        with np.errstate(all="ignore"):
            calibration = self.script.calibrate(adjust, settle, np)
        return {name: float(v) for name, v in values.items() if math.isfinite(v)}, calibration

    def kinds(self, names: Iterable[str] = ()) -> dict[str, Setting]:
        """Add the surprises that carry their own period, such as ``surprises.8.a``."""
        kinds = super().kinds()
        for name in names:
            if name in self.script.computed and name not in kinds:
                raise InputError(
                    f"{name} cannot be set: steady_state_model gives it its value. "
                    "Set what it is computed from."
                )
            if (dated := timing.DATED_SURPRISE.fullmatch(name)) and dated[
                2
            ] in self.system.exogenous:
                kinds[name] = kinds[f"surprises.{dated[2]}"]
        return kinds

    def default_experiment(self, given: Mapping[str, Any]) -> str | None:
        """Do what a Dynare file's own command does, unless the settings ask for a transition."""
        if self.deviations is not None:
            return None
        own = [key for key in given if key not in self.parameters and key != "horizon"]
        if self.script.periods or any(not key.startswith("stderr.") for key in own):
            return "transition"
        return "irf" if own or self._outline({})[1].covariance.any() else "steady_state"

    def implied(self, chosen: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give the parameters that a Dynare file computes from others."""
        follows = self.deviations is None and chosen.keys() & self.parameters.keys()
        values = self._outline(chosen)[0] if follows else {}
        return {name: value for name, value in values.items() if name in self.parameters}

    def chosen(self, scenario: Scenario) -> dict[str, Any]:
        """Give the settings that the user or the experiment chose, if they can all be used."""
        chosen = {**self.experiments[scenario.experiment].preset, **scenario.given}
        self.script.require({key.removeprefix("parameters."): v for key, v in chosen.items()})
        timing.refuse_idle(self, chosen)
        return chosen

    def problem(self, scenario: Scenario, only: str | None = None) -> Problem:
        """Check the settings, and pose the problem. With `only` one output, it compiles sooner."""
        settings, values, chosen = (
            scenario.settings,
            scenario.numeric_settings(),
            self.chosen(scenario),
        )
        usual = [
            math.nan if key in chosen else settings.get(key, math.nan)
            for key in map(self.key, self.system.parameters)
        ]
        fixed: dict[str, Any] = {"_usual": np.array(usual)}
        experiment: Callable[..., Outputs] = experiments.steady_state
        if "terminal" in settings:
            timing.check_dates(self, settings, chosen)
            dates = [key for key in ("start", "announced", "surprise_at") if key in settings]
            fixed |= {key: np.array(settings[key]) for key in dates}
            fixed["_news"] = np.array(timing.news_dates(settings, self._outline(chosen)[1].levels))
            manner = settings["horizon"], settings["terminal"], settings["determinacy"] == "require"
            experiment = functools.partial(experiments.transition, *manner)
        elif "horizon" in settings:
            self.check_responses(settings["horizon"])
            experiment = functools.partial(experiments.irf, settings["horizon"])

        @functools.cache
        def solved() -> tuple[Engine, Outputs]:
            engine = Engine(self, chosen, only)
            with np.errstate(all="ignore"):
                return engine, experiment(engine, fixed | values)

        @functools.cache
        def kernel() -> Callable[[dict[str, Any]], Outputs]:
            from dge.framework.kernels import compiled  # It imports JAX.

            return compiled(solved()[0], experiment)

        return Problem(
            lambda settings: kernel()(settings), values, fixed, direct=lambda: solved()[1]
        )

    def check_responses(self, horizon: int) -> None:
        """Refuse more responses than fit in memory."""
        each = len(self.layout.states) * max(len(self.system.exogenous), 1)
        if horizon * each > MOST_RESPONSES:
            raise InputError(
                f"For this model's responses, the longest horizon is {MOST_RESPONSES // each:,}."
            )

    def describe(self, scenario: Scenario, outputs: Outputs) -> Description:
        """Tabulate each variable before, on the way and after."""
        return description.describe(self, scenario, outputs)

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Choose the free parameters, and variables at rest, on impact or at a path's two ends."""
        names = list(self.script.shown) or [name for name, shape in self.shapes if not shape]
        if "terminal" in scenario.settings:
            names = [f"{n}[{t}]" for n in names for t in (scenario.settings["announced"], -1)]
        elif outputs.paths:
            pairs = [self.response_name(n, shock) for shock in self.system.exogenous for n in names]
            names = [f"{name}[0]" for name in pairs if name in outputs.paths][:_MOST_KEY_OUTPUTS]
        return [*outputs.scalars, *names]

    def warnings(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Give the doubts that arose in solving."""
        return list(dict.fromkeys(getattr(outputs.status, "warnings", ())))
