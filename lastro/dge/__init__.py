"""Dynamic models: `solve` a scenario, `compare` or `sweep`; `check` one, and give its `irf`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dge.analysis.check import Check
from dge.analysis.compare import Comparison, compare_solutions, require_comparable
from dge.analysis.irf import Responses
from dge.analysis.sweep import Sweep, sweep_scenario
from dge.framework.listing import Listing, list_names
from dge.framework.model import Model
from dge.framework.plugin import Plugin, Scenario
from dge.framework.scenario import flatten
from dge.framework.settings import Number
from dge.framework.solution import Solution, solve_scenario
from estimation.errors import InputError, LastroError
from lastro._keywords import forwards_to
from lastro._registry import resolve
from lastro.dge._first_order import check, irf
from lastro.dge._scenarios.choosing import Source, choose_scenario, open_model
from lastro.progress import progress_bar

if TYPE_CHECKING:
    from dge.estimation.fit import Fit
    from dge.solvers.stacking import complementary
    from lastro.dge._estimating import estimate
    from lastro.dge._mod import read_mod

# Imported on first use: a Dynare file is solved without JAX, and a built-in needs no parser.
_LAZY = {
    "Fit": "dge.estimation.fit",
    "complementary": "dge.solvers.stacking",
    "estimate": "lastro.dge._estimating",
    "read_mod": "lastro.dge._mod",
}
__all__ = [
    "Check",
    "Responses",
    "check",
    "irf",
    "read_mod",
    "Comparison",
    "Fit",
    "Listing",
    "Model",
    "Number",
    "Scenario",
    "Solution",
    "Sweep",
    "compare",
    "complementary",
    "estimate",
    "models",
    "scenario",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'lastro.dge' has no attribute '{name}'")
    return resolve(f"{_LAZY[name]}:{name}")


def __dir__() -> list[str]:
    return __all__


def scenario(
    model: Source | Plugin | Scenario,
    experiment: Source | None = None,
    *,
    calibration: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> Scenario:
    """Check a scenario without solving it. It takes the arguments of `solve`.

    Returns
    -------
    Scenario
        Its ``problem()`` is a pure JAX function of its numeric settings, for `jax.grad`,
        `jax.jacfwd` and `jax.vmap`.

    Examples
    --------
    >>> lastro.dge.scenario("fiscal", "consolidate_tau_l", options={"cut": 0.2}).settings["cut"]
    0.2
    """
    settings = flatten(parameters, options)
    if not isinstance(model, Scenario):
        return choose_scenario(model, experiment, calibration, settings, tables, name)
    return choose_scenario(
        model.model,
        experiment or model.experiment,
        calibration or model.calibration,
        {**model.given, **settings},
        {**model.tables, **(tables or {})},
        name or (None if experiment else model.name),
    )


def solve(
    model: Source | Plugin | Scenario,
    experiment: Source | None = None,
    *,
    calibration: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> Solution:
    """Solve one experiment of a model.

    Parameters
    ----------
    model
        A built-in model's name, a `Model`, its Python or Dynare file, a scenario file in
        TOML or JSON, or a `scenario`. The other arguments override what a scenario says.
    experiment
        An experiment's name, or a scenario file. `models` lists the names. For a Dynare file
        the default is what its own command does.
    calibration
        A named set of parameters. The default is the model's first.
    parameters, options
        Values by name. ``{"shocks": {"gc": 0.01}}`` and ``{"shocks.gc": 0.01}`` are the same.
    tables
        For a model that takes tables of data: a file or a DataFrame, by the table's name.
    name
        The scenario's label in a comparison.

    Returns
    -------
    Solution
        Index it by an output's name, as in ``solution["y[10]"]``. ``tables()`` gives DataFrames.

    Raises
    ------
    InputError
        If a name is unknown, a value is out of range, or settings do not fit together.
    ConvergenceError
        If no solution is found, or your own model's path is not unique and stable.

    Examples
    --------
    >>> solution = lastro.solve("fiscal", "consolidate_tau_l", calibration="brazil")
    >>> round(solution["zeta"], 4)
    -0.1091
    """
    chosen = scenario(
        model,
        experiment,
        calibration=calibration,
        parameters=parameters,
        options=options,
        tables=tables,
        name=name,
    )
    return solve_scenario(chosen)


def _solved(item: Scenario | Solution, label: str | None) -> Solution:
    if isinstance(item, Solution):
        return item
    try:
        return solve_scenario(item)
    except LastroError as error:
        raise type(error)(f"{label or item.name} ({item.calibration}): {error}") from None


def compare(
    scenarios: Iterable[Solution | Scenario | Source] | Mapping[str, Solution | Scenario | Source],
) -> Comparison:
    """Put solutions, scenarios or scenario files of one model side by side.

    Parameters
    ----------
    scenarios
        A list, or a dictionary whose keys are their labels. Those not yet solved are solved.

    Returns
    -------
    Comparison
        Its ``tables()`` have the key figures, the settings that differ, and the paths.

    Examples
    --------
    >>> plans = [lastro.dge.scenario("fiscal", f"consolidate_{x}") for x in ("tau_l", "gi")]
    >>> list(lastro.dge.compare(plans).tables()["comparison"])
    ['consolidate_tau_l', 'consolidate_gi']
    """
    if isinstance(scenarios, str) or not isinstance(scenarios, Iterable):
        raise InputError("compare takes a list or dictionary of solutions, scenarios or files.")
    labels = [str(label) for label in scenarios] if isinstance(scenarios, Mapping) else None
    given = scenarios.values() if isinstance(scenarios, Mapping) else scenarios
    items = [item if isinstance(item, Solution | Scenario) else scenario(item) for item in given]
    require_comparable([i.model if isinstance(i, Solution) else i.model.name for i in items])
    solutions = [_solved(item, labels[i] if labels else None) for i, item in enumerate(items)]
    return compare_solutions(solutions, labels)


@forwards_to(scenario)
def sweep(
    model: Source | Plugin | Scenario,
    experiment: Source | None = None,
    *,
    over: Mapping[str, Any],
    of: str | Sequence[str] = (),
    progress: bool = True,
    **choices: Any,
) -> Sweep:
    """Solve a scenario at each value of one setting, or at each pair of values of two.

    Parameters
    ----------
    model, experiment, **choices
        As in `solve`.
    over
        The values of each setting to vary, such as ``{"b_y": [0.5, 0.75, 1.0]}``.
    of
        The outputs to record, such as ``"zeta"`` or ``"y[10]"``. The model chooses by default.
    progress
        Show a progress bar, in a terminal.

    Returns
    -------
    Sweep
        With ``outputs`` at each point. One that cannot be solved has NaN, and a message.

    Examples
    --------
    >>> cuts = lastro.dge.sweep("fiscal", "consolidate_tau_l", over={"cut": [0, 0.1]}, of="zeta")
    >>> round(float(cuts.outputs["zeta"][1]), 2)
    -0.11
    """
    chosen = scenario(model, experiment, **choices)
    names = [of] if isinstance(of, str) else [str(name) for name in of]
    with progress_bar("Solving", progress) as advance:
        return sweep_scenario(chosen, over, names, advance)


def models(model: Source | Plugin | None = None) -> Listing:
    """List the built-in models, or one model's experiments, parameters and options.

    Parameters
    ----------
    model
        As in `solve`. Without one, the models are listed.

    Returns
    -------
    Listing
        Print it, or take its ``tables()``.

    Examples
    --------
    >>> "collor" in lastro.dge.models("olg").tables()["experiments"].index
    True
    """
    return list_names(None if model is None else open_model(model))
