"""What a model provides in order to be solved, listed, compared, swept and reported.

A built-in model is a subpackage named in `dge.framework.registry`, whose module ``model`` holds
``MODEL``, an instance of a `Plugin` subclass. For a report of its own it adds
``lastro/reports/dge/NAME.py`` with ``page(solution)``.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from dge.framework.settings import Setting
from estimation.deferred import pd
from estimation.errors import InputError, unknown_name
from estimation.results.frames import SavedTable


def _require_float64() -> None:
    from estimation.runtime.jit import require_float64  # A Dynare file is solved without JAX.

    require_float64()


class Outcome(Protocol):
    """How a solve ended: a pytree, such as `dge.solvers.status.Status`."""

    @property
    def converged(self) -> Any:
        """Whether the outputs can be used."""

    def diagnostics(self) -> dict[str, Any]:
        """Give plain numbers and text for the result's ``solver``."""

    def failure(self) -> str:
        """Say why the solve failed, where, and by how much."""


class Outputs(NamedTuple):
    """What a model computes, as arrays by name. A path has time as its first axis.

    `baseline` is the steady state before the experiment, and `steady_state` is the same
    unless the experiment's answer is a new one.
    """

    steady_state: dict[str, Any]
    baseline: dict[str, Any]
    paths: dict[str, Any]
    scalars: dict[str, Any]
    status: Outcome

    def select(self, output: str) -> Any:
        """Pick an output: ``zeta``, ``y``, ``y[10]``, ``c[1,3]`` or ``steady_state.y``.

        A bare name is looked for among scalars, then paths, then the steady state.
        """
        found = self.steady_state | self.paths | self.scalars
        groups = {
            f"{group}.{name}": value
            for group in ("steady_state", "baseline", "paths", "scalars")
            for name, value in getattr(self, group).items()
        }
        parts = re.fullmatch(r"(.*?)(?:\[(-?\d{1,9}(?:, *-?\d{1,9})*)\])?", output.strip(), re.S)
        name, inside = parts.groups() if parts else (output, None)
        if name not in found and name not in groups:
            raise unknown_name("output", name, groups if "." in name else found)
        value = (groups | found)[name]
        if inside is None:
            return value
        index, shape = tuple(map(int, inside.split(","))), np.shape(value)
        if len(index) > len(shape) or any(not -n <= i < n for i, n in zip(index, shape)):  # noqa: B905
            limits = ", ".join(f"0 to {n - 1}" for n in shape)
            extent = f"its indices run from {limits}" if shape else "it is a single number"
            raise InputError(f"There is no {output}: {extent}.")
        return value[index]


@dataclasses.dataclass(frozen=True)
class Problem:
    """A scenario as a pure JAX function from its numeric settings to its `Outputs`.

    ``problem()`` solves the scenario, and ``problem({"beta": 0.95})`` solves it with that
    change, through calibration and steady state. It can go under `jax.jit`, `jax.vmap`,
    `jax.grad` and `jax.jacfwd`. It checks no ranges, and reports failure in ``status``.

    Attributes
    ----------
    kernel
        A jitted function of one dictionary, ``fixed | values``. Scenarios that share a
        kernel and shapes share compiled code.
    values
        The settings that can vary continuously, as float64 numbers or arrays.
    fixed
        The kernel's other arguments: dates, switches and data.
    tuned
        Optionally, a quicker form of `kernel` that cannot go under JAX's transformations.
    direct
        Optionally, a solve of the scenario as it stands by NumPy, which raises if it fails.
    """

    kernel: Callable[[dict[str, Any]], Outputs]
    values: dict[str, Any]
    fixed: dict[str, Any] = dataclasses.field(default_factory=dict)
    tuned: Callable[[dict[str, Any]], Outputs] | None = None
    direct: Callable[[], Outputs] | None = None

    def run(self) -> Outputs:
        """Solve the scenario as it stands, from plain Python, in the quickest way."""
        if self.direct is not None:
            return self.direct()
        _require_float64()
        import jax

        found = (self.tuned or self.kernel)(self.fixed | self.values)
        outputs: Outputs = jax.tree.map(np.asarray, found)
        return outputs

    def __call__(self, values: Mapping[str, Any] | None = None) -> Outputs:
        """Solve, with `values` in place of the scenario's own."""
        _require_float64()
        changes = {}
        for name, value in (values or {}).items():
            if name not in self.values:
                raise unknown_name("numeric setting", name, self.values)
            changes[name] = value.astype(float) if hasattr(value, "astype") else np.float64(value)
        return self.kernel(self.fixed | self.values | changes)

    __hash__ = object.__hash__


@dataclasses.dataclass(frozen=True)
class Experiment:
    """A named question: the settings that it presets, and the options that apply (None: all)."""

    meaning: str
    preset: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    options: Sequence[str] | None = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Description:
    """What a model says about a solved scenario. It is saved with the result.

    Attributes
    ----------
    headline
        The question on the first line, then a finding on each line.
    figures
        Key numbers in reading units, by label: the rows of a comparison.
    display
        Paths in reading units, a titled column each, indexed by period: what reports plot.
    tables
        The model's own tables. The first is the one that a summary prints. Their names
        become file names, so they may hold only letters, digits and underscores.
    notes
        What a reader should know about the model, such as departures from its paper.
    solver
        Diagnostics beyond those of the status, such as ``terminal_gap``.
    parameters
        Values that the solve itself gave to parameters.
    """

    headline: str
    figures: Mapping[str, float] = dataclasses.field(default_factory=dict)
    display: pd.DataFrame | SavedTable | None = None
    tables: Mapping[str, pd.DataFrame | SavedTable] = dataclasses.field(default_factory=dict)
    notes: Sequence[str] = ()
    solver: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    parameters: Mapping[str, float] = dataclasses.field(default_factory=dict)


class Plugin:
    """Base of every model.

    Attributes
    ----------
    name, title
        The word that selects the model, and one line about it.
    parameters, options
        The settings, by name; the two share one namespace. A dotted name, such as
        ``shocks.gc``, can also be given as a nested table.
    calibrations
        Named sets of values, over the settings' defaults. The first is the default.
    experiments
        Named presets, over the calibration and under the user's own settings.
    tables
        Name -> meaning of each table that a scenario may supply as a file or DataFrame.
    """

    name: str
    title: str
    parameters: Mapping[str, Setting]
    options: Mapping[str, Setting] = {}
    calibrations: Mapping[str, Mapping[str, Any]] = {"default": {}}
    experiments: Mapping[str, Experiment]
    tables: Mapping[str, str] = {}

    def kinds(self, names: Iterable[str] = ()) -> dict[str, Setting]:
        """Give the parameters and options, with any of `names` that follow a pattern of theirs."""
        return {**self.parameters, **self.options}

    def default_experiment(self, given: Mapping[str, Any]) -> str | None:
        """Name the experiment that is meant if none is named."""
        return None

    def implied(self, chosen: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give the parameters whose values follow from those `chosen`."""
        return {}

    def problem(self, scenario: Scenario) -> Problem:
        """Refuse settings that do not fit together, or else pose the problem. Keep it quick."""
        raise NotImplementedError

    def describe(self, scenario: Scenario, outputs: Outputs) -> Description:
        """Put converged outputs, as NumPy arrays, into words and tables."""
        raise NotImplementedError

    def key_outputs(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Name the numbers that a sweep records unless told otherwise; see `Outputs.select`."""
        numbers = outputs.scalars or outputs.steady_state
        return [name for name, value in numbers.items() if np.ndim(value) == 0]

    def warnings(self, scenario: Scenario, outputs: Outputs) -> Sequence[str]:
        """Say what is doubtful about converged outputs. Sweeps call this at every point."""
        return ()

    def advice(self, scenario: Scenario) -> str:
        """Give a sentence to add to the solver's own account of a failure."""
        return ""


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A model, an experiment and checked settings. Build one with `lastro.dge.scenario`.

    `settings` holds every parameter and applicable option that has a value, and `given`
    holds just those that the user chose.
    """

    model: Plugin
    calibration: str
    experiment: str
    settings: Mapping[str, Any]
    given: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    name: str

    def numeric_settings(self) -> dict[str, Any]:
        """Give the settings that can vary continuously, as float64 numbers or arrays."""
        kinds = self.model.kinds(self.settings)
        return {n: np.float64(v) for n, v in self.settings.items() if kinds[n].continuous}

    def problem(self) -> Problem:
        """Give the scenario as a pure JAX function."""
        return self.model.problem(self)
