"""Any scenario as a `Subject`, for derivatives and Sobol indices."""

import functools
import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from dge.framework.model import Model
from dge.framework.plugin import Outputs, Problem, Scenario
from dge.framework.registry import is_built_in
from dge.framework.scenario import with_settings
from dge.framework.settings import Number
from dge.framework.solution import checked_outputs, provenance_of
from estimation.errors import InputError
from estimation.labels import by_element, name_of, shapes_of, split_label, unflatten
from estimation.sensitivity.derivatives import Output, Subject

_NEVER_STORED = object()


class _Call(NamedTuple):
    """A scenario's kernel, in a form that is equal for scenarios that can share compiled code.

    A built-in kernel goes by its name, and so can be stored and sent to other machines.
    A user's model may be edited, so its `mark` is a bare object, which has no fingerprint.
    """

    kernel: Any
    arguments: tuple[Any, ...]
    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    mark: object


def _call_of(scenario: Scenario, problem: Problem) -> _Call:
    kernel: Any = problem.kernel
    arguments: tuple[Any, ...] = ()
    built_in = is_built_in(scenario.model)
    if isinstance(kernel, functools.partial) and not kernel.keywords:
        kernel, arguments = kernel.func, kernel.args
        if built_in:
            kernel = f"{kernel.__module__}:{kernel.__name__}"
    return _Call(kernel, arguments, shapes_of(problem.values), None if built_in else _NEVER_STORED)


def _all_outputs(call: _Call, point: Array, fixed: dict[str, Any]) -> Array:
    kernel = pkgutil.resolve_name(call.kernel) if isinstance(call.kernel, str) else call.kernel
    *groups, status = kernel(*call.arguments, fixed | unflatten(point, call.shapes))
    flat = jnp.concatenate([jnp.ravel(group[name]) for group in groups for name in sorted(group)])
    return jnp.where(status.converged, flat, jnp.nan)


def _rows(outputs: Outputs) -> Outputs:
    """Replace each number by its place in the vector of `_all_outputs`."""
    groups, start = [], 0
    for group in outputs[:-1]:
        rows = {}
        for name in sorted(group):
            size, shape = np.size(group[name]), np.shape(group[name])
            rows[name] = np.arange(start, start := start + size).reshape(shape)
        groups.append(rows)
    return Outputs._make([*groups, None])


def _changed(scenario: Scenario, changes: Mapping[str, float]) -> Scenario:
    """Change settings, or single entries of them such as ``oil_capacity[1]``."""
    settings: dict[str, Any] = {}
    for label, value in changes.items():
        name, index = split_label(label)
        if index:
            settings.setdefault(name, list(scenario.settings[name]))[int(index)] = value
        else:
            settings[name] = value
    return with_settings(scenario, settings)


def with_values_for(scenario: Scenario, ranges: Mapping[str, tuple[float, float]]) -> Scenario:
    """Put at the middle of its range each setting that has no value as yet."""
    kinds = scenario.model.kinds(ranges)
    absent = [name for name in ranges if name in kinds and name not in scenario.settings]
    return with_settings(scenario, {name: sum(ranges[name]) / 2 for name in absent})


def title_of(scenario: Scenario) -> str:
    """Name a scenario in a few words."""
    several = len(scenario.model.calibrations) > 1
    return f"{scenario.model.name} {scenario.name}" + f" ({scenario.calibration})" * several


def scenario_subject(scenario: Scenario, of: str | None) -> tuple[Subject, Output]:
    """Solve the scenario, and pose it with the output `of`, or else the model's main one."""
    model, problem, outputs = scenario.model, scenario.problem(), checked_outputs(scenario)
    kinds = model.kinds(scenario.settings)
    if not (parameters := by_element(problem.values)):
        raise InputError(f"The {model.name} model has no parameters. Give it some.")
    if of is None:
        of = next(iter(model.key_outputs(scenario, outputs)), None)
        of = of or next(iter(outputs.paths or outputs.steady_state))
    warnings = tuple(model.warnings(scenario, outputs))
    if isinstance(model, Model):
        outputs.select(of)  # Refuse a wrong name while the right ones are at hand.
        group, _, name = name_of(of).partition(".")
        problem = model.problem(
            scenario, only=name if group in Outputs._fields and name else name_of(of)
        )
        outputs = problem.run()
    rows = np.asarray(_rows(outputs).select(of))

    def inspect(changes: Mapping[str, float]) -> Sequence[str]:
        changed = _changed(scenario, changes)
        return model.warnings(changed, checked_outputs(changed))

    subject = Subject(
        title=title_of(scenario),
        function=_all_outputs,
        static=_call_of(scenario, problem),
        data=problem.fixed,
        parameters=parameters,
        limits={
            label: (kind.lower, kind.upper)
            for label in parameters
            if isinstance(kind := kinds[name_of(label)], Number)
        },
        check=lambda changes: _changed(scenario, changes).problem(),
        inspect=inspect,
        warnings=warnings,
        provenance=provenance_of(scenario),
    )
    over_time = of.strip().removeprefix("paths.") in outputs.paths and rows.ndim == 1
    return subject, Output(of.strip(), rows, "period" if over_time else "entry")
