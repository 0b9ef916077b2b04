"""From a file's text to a `Model`."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dge.dynare import limits, vocabulary
from dge.dynare.equations import EXOGENOUS
from dge.dynare.graph import Graph
from dge.dynare.ledger import stack
from dge.dynare.macros import expand
from dge.dynare.matlab import refusal
from dge.dynare.outline import Outline, Statement
from dge.dynare.remarks import notes, uncalibrated, warnings
from dge.dynare.source import Folder, Place, Source, parameter_advice
from dge.dynare.statements import Run, whole_option
from dge.dynare.system import FileSystem, build_system
from dge.estimation.declared import Declared
from dge.framework.model import Model
from dge.framework.script import Adjust, Calibration, Level, Script, Settle
from dge.solvers.system import scatter
from estimation.caller import option
from estimation.errors import InputError

ESTIMATION = "estimation"
_JITTER = 1e-14  # Dynare adds this to each variance before it takes impulses.


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class FileScript(Script):
    """A script that came from a file.

    Attributes
    ----------
    source, command, folder
        The text after its macros, the command as it was chosen, and the path of the file's folder.
    declared
        Gives what the file says about estimation, when some parameters have other values.
    reopen
        Gives the model at another command.
    """

    source: str
    command: int | str | None
    folder: str | None
    declared: Callable[[Mapping[str, float]], Declared]
    reopen: Callable[[int | str | None], Model]


def from_text(
    text: str,
    name: str = "model",
    *,
    file: str | None = None,
    folder: Folder | None = None,
    define: Mapping[str, Any] | None = None,
    command: int | str | None = None,
) -> Model:
    """Read a Dynare file's state at a computing command: the first, the Nth, or "estimation"."""
    file = file or f"{name}.mod"
    if folder and folder.has(steady := f"{name}_steadystate.m"):
        raise InputError(
            f"{steady} lies beside {file}. Dynare runs it for the steady state, and it often sets "
            "parameters too, but lastro runs no MATLAB. Put its formulas in a steady_state_model "
            "block, or its results in assignments and initval, and then move it away."
        )
    return _model(expand(text, file, folder, define), name, file, folder, command)


def _chosen(outline: Outline, command: int | str | None, file: str) -> Statement | None:
    commands = [s for s in outline.statements if s.word in vocabulary.COMMANDS]
    if command is None or command == ESTIMATION:
        return next((s for s in commands if s.word == command), next(iter(commands), None))
    if type(command) is not int or not 1 <= command <= len(commands):
        place = outline.lexer.source.place
        listed = [
            f"{n} is {s.word} (line {place(s.start).line})" for n, s in enumerate(commands, 1)
        ]
        raise InputError(
            f"{file} has {len(commands)} computing command(s), so it has none for "
            f"{option('command', command)}{': ' * bool(listed)}{', '.join(listed[:20])}."
        )
    return commands[command - 1]


def _model(
    source: Source, name: str, file: str, folder: Folder | None, command: int | str | None
) -> Model:
    outline = Outline(source)
    chosen = _chosen(outline, command, file)
    place = source.place(chosen.start if chosen else len(source.text))
    run = Run(outline, chosen, lambda word: bool(folder and folder.has(f"{word}.m")))
    options, word = run.space.options, chosen.word if chosen else ""
    if word not in ("simul", "perfect_foresight_solver"):
        run.simulation = None
    by_algorithm = options.get("stack_solve_algo") == 7 and options.get("solve_algo") in (10, 11)
    bounded = bool(run.simulation and (options.get("lmmcp") or by_algorithm))
    checked = not (options.get("nocheck") or run.options.get("diffuse_filter"))
    try:
        system = build_system(outline, file, bounded, checked)
    except limits.TooLarge as error:
        raise InputError(f"{file}: {error}") from None
    declared = _declarer(run, system, word)
    wanted = command == ESTIMATION
    try:
        estimation = declared({}) if wanted or outline.observed or word == ESTIMATION else None
    except InputError:
        if wanted:
            raise
        estimation = None
    borrowed = [] if wanted else run.estimated.lend_starts(run.space, system.needed)
    script = FileScript(
        calibrate=_calibrator(run, system),
        require=functools.partial(_require_values, run, system),
        computed=system.computed,
        periods=run.simulation.periods if run.simulation else None,
        horizon=whole_option(options, "irf", 40, 0, limits.PERIODS, place) or 40,
        shown=tuple(dict.fromkeys(run.shown)) if chosen else (),
        loglinear=bool(options.get("loglinear")),
        hp_filter=_positive(options, "hp_filter", 0.0, place),
        jitter=_JITTER,
        criterion=_positive(options, "qz_criterium", Script.criterion, place),
        meanings=outline.symbols.meanings,
        notes=notes(run, chosen, wanted),
        warnings=warnings(run, system, word, place)
        + ((uncalibrated(borrowed),) if borrowed else ()),
        source=source.text,
        command=command,
        folder=None if folder is None else str(folder),
        declared=declared,
        reopen=lambda other: _model(source, name, file, folder, other),
    )
    return Model.from_system(system, script, name=name, estimation=estimation)


def _positive(options: Mapping[str, Any], name: str, default: float, place: Place) -> float:
    value = options.get(name, default)
    if isinstance(value, str | bool) or not 0 <= value < math.inf:
        raise place.error(f"Give {name} as a number, zero or above.")
    return value


def _require_known(run: Run, system: FileSystem, roots: list[int]) -> None:
    for gap in run.space.ledger.gaps(roots, system.needed):
        raise refusal(gap)


def _require_values(run: Run, system: FileSystem, given: Mapping[str, Any]) -> None:
    """Refuse a parameter that the model needs, and that has no value."""
    ledger, symbols = run.space.ledger, run.space.symbols
    roots = {
        name: run.space.parameters[name] for name in system.parameters if name in system.needed
    }
    nodes = ledger.closure(roots.values())
    given = {name: value for name, value in given.items() if isinstance(value, int | float)}
    found = ledger.replay(nodes, system, given.get, lambda values, p: (values * 0 + 1, p), np)
    for name, node in roots.items():
        if math.isnan(found[node]) and not ledger.follows_steady_state(node):
            causes = [cause for cause in ledger.unassigned(node) if cause not in given]
            if not causes:
                raise symbols.places[name].error(
                    f"The formula for {name} gives no number. Look for a log or a power of a "
                    "negative number, or for 0/0."
                )
            use = f" where {name} is computed from it" * (causes[0] != name)
            raise symbols.places[causes[0]].error(
                f"The parameter {causes[0]} has no value{use}. Assign it one in the file, or with "
                f"{parameter_advice(causes[0])}."
            )


def _calibrator(run: Run, system: FileSystem) -> Callable[[Adjust, Settle, Any], Calibration]:
    """Give the function that replays the file."""
    space, simulation = run.space, run.simulation
    column = {name: i for i, name in enumerate(system.variables + system.exogenous)}

    def vector(values: dict[str, int]) -> list[int]:
        return [values.get(name, Graph.ZERO) for name in column]

    parameters = [space.parameters[name] for name in system.parameters]
    values = vector(simulation.terminal if simulation else space.values)
    initial = vector(simulation.initial) if simulation and simulation.initial is not None else []
    history, levels = (simulation.history, simulation.levels) if simulation else (None, [])
    size, first = len(system.exogenous), len(system.variables)
    covariances = {
        (column[a] - first) * size + column[b] - first: node
        for pair, node in run.shocks.covariances.items()
        if space.symbols.kinds[pair[0]] == EXOGENOUS
        for a, b in (pair, pair[::-1])
    }
    roots = [*values, *initial, *covariances.values(), *(history or {}).values()]
    roots += [level[-1] for level in levels]
    _require_known(run, system, [*roots, *(space.parameters[name] for name in system.needed)])
    nodes = space.ledger.closure([*roots, *parameters])

    def calibrate(adjust: Adjust, settle: Settle, xp: Any = np) -> Calibration:
        found = space.ledger.replay(nodes, system, adjust, settle, xp)

        def stacked(part: Any) -> Any:
            return stack([found[node] for node in part], xp)

        cells = scatter(
            size * size, np.array([*covariances], int), stacked(covariances.values()), xp
        )
        return Calibration(
            parameters=stacked(parameters),
            covariance=cells.reshape(size, size),
            values=stacked(values),
            initial=stacked(initial) if initial else None,
            history=None
            if history is None
            else {(column[name], t): found[node] for (name, t), node in history.items()},
            levels=[Level(column[name], a, b, found[node]) for name, a, b, node in levels],
        )

    return calibrate


def _declarer(run: Run, system: FileSystem, word: str) -> Callable[[Mapping[str, float]], Declared]:
    """Give the function that evaluates what the file says about estimation."""
    options = {n: v for n, v in run.space.options.items() if n in vocabulary.ESTIMATION_OPTIONS}
    options |= run.options if word == ESTIMATION else {}
    ledger, roots = run.space.ledger, run.estimated.nodes(run.shocks)

    def settle(values: Any, p: Any) -> tuple[Any, Any]:
        from dge.solvers.sparse.steady import Rest, find_rest

        n = len(system.variables)
        rest = find_rest(system, Rest.at(values[:n], p, values[n:]))
        return rest.values, rest.parameters

    def declared(given: Mapping[str, float]) -> Declared:
        if run.unestimable:
            raise run.unestimable
        _require_known(run, system, roots)
        found = ledger.replay(ledger.closure(roots), system, given.get, settle, np)
        return run.estimated.declared(found, run.shocks, options)

    return declared
