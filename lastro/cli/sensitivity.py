"""``lastro sensitivity`` and ``lastro optimize``."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import lastro
from estimation.errors import InputError
from estimation.results.files import is_saved_result
from lastro.cli.options import Seed, command, parse_assignments
from lastro.cli.output import Output
from lastro.cli.solve_options import ScenarioChoice, parse_grid, parse_tables


def _range(option: str, assignment: str) -> tuple[float, float]:
    try:
        low, high = assignment.partition("=")[2].split(":")
        return float(low), float(high)
    except ValueError:
        raise InputError(
            f"{option} takes NAME=LOW:HIGH, with decimal points, not '{assignment}'."
        ) from None


def _values(option: str, assignment: str) -> list[Any]:
    try:
        return next(iter(parse_grid([assignment]).values()))
    except InputError as error:
        raise InputError(str(error).replace("--over", option)) from None


def _by_name(
    option: str, words: list[str] | None, read: Callable[[str, str], Any], bare: bool = True
) -> dict[str, Any] | None:
    """Read ``NAME=...`` texts. If `bare` names are allowed, they get None."""
    found = {}
    for word in words or []:
        name, equals, _ = (part.strip() for part in word.partition("="))
        if name in found:
            raise InputError(f"{option} gives {name} twice.")
        found[name] = read(option, word) if equals or not bare else None
    return found or None


def _scenario(choice: ScenarioChoice, example: str) -> dict[str, Any]:
    if choice.model is None:
        raise InputError(f"Say what to work on, as in: lastro {example}")
    names = {name: getattr(choice, name) for name in ("experiment", "calibration")}
    return names | {"model": choice.source(), "parameters": parse_assignments(choice.assignments)}


def _inflation_fit(source: str, model: str, seed: int) -> Any:
    """Fit a file of prices, or check that a saved fit is of this model."""
    if not is_saved_result(source):
        return lastro.hyperinflation.fit(source, model=model, seed=seed)
    saved = lastro.load(source)
    prefix = {"paper": "hyperinflation.fi", "drift": "hyperinflation.drift_"}.get(model)
    if not (prefix and saved.result_type.startswith(prefix)):
        raise InputError(f"{source} holds a '{saved.result_type}'. Drop --model {model}.")
    return saved


def sensitivity(
    choice: ScenarioChoice,
    output: Output,
    of: Annotated[
        list[str] | None,
        typer.Option(metavar="OUTPUT", help="A number, as zeta or 'y[10]', or a whole path, as y."),
    ] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="A range, for Sobol indices; may repeat."),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Sobol samples, a power of two.  [default: 256]"),
    ] = None,
    seed: Seed = 0,
    profile: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=FIRST:LAST:COUNT]", help="Profile a fit's likelihood; may repeat."
        ),
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="A VAR's steps ahead.  [default: 12]")
    ] = None,
    condition: Annotated[
        list[str] | None,
        typer.Option(metavar="'NAME[1:8]=VALUE'", help="As in bvar forecast; may repeat."),
    ] = None,
    via: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="As in bvar forecast; may repeat.")
    ] = None,
    which: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="paper|drift",
            help="Take a file of prices, and fit this model first.",
        ),
    ] = None,
) -> None:
    """Find which parameters a result depends on.

    It takes the arguments of solve, or the folder or result.json of a hyperinflation or VAR fit,
    and gives the derivative and elasticity of one output in every parameter.

    \b
    Examples:
      lastro sensitivity fiscal consolidate_tau_l --of zeta --out tornado
      lastro sensitivity fiscal consolidate_tau_l --over sigma=1:3 --over b_y=0.5:1
      lastro sensitivity peru --of 'sce_fixed_m[1,0]'
      lastro sensitivity brazil.csv --model drift --of 'deficit_ratio[1994-07]'
      lastro sensitivity peru --profile lam
      lastro sensitivity us --of 'realgdp[4]' --condition 'cpi[1:8]=0.5'
    """
    if of and len(of) > 1:
        raise InputError("--of takes one output. Run the command once for each.")
    scenario = _scenario(choice, "sensitivity fiscal consolidate_tau_l --of zeta")
    if which is not None:
        scenario["model"] = _inflation_fit(scenario["model"], which, seed)
    result = lastro.sensitivity(
        **scenario,
        tables=parse_tables(choice.tables),
        of=of[0] if of else None,
        over=_by_name("--over", over, _range, bare=False),
        samples=samples,
        seed=seed,
        profile=_by_name("--profile", profile, _values),
        horizon=horizon,
        conditions=condition,
        via=via,
    )
    output.show(result)


def optimize(
    choice: ScenarioChoice,
    output: Output,
    instruments: Annotated[
        list[str] | None,
        typer.Option(
            "--instrument",
            metavar="NAME[=LOW:HIGH]",
            help="One that may move, with its bounds; may repeat. Default: all but gtr.",
        ),
    ] = None,
    phases: Annotated[
        int | None,
        typer.Option(metavar="N", help="Steps before the deadline. Default: one a year, up to 10."),
    ] = None,
) -> None:
    """Find the best mix of taxes and spending to cut debt.

    --set cut and --set years give the fiscal model's debt target. Bounds on taxes are rates,
    and those on gc, gi and gtr are shares of baseline output.

    \b
    Example:
      lastro optimize fiscal --set cut=0.2 --instrument tau_c --instrument gc
    """
    if choice.tables:
        raise InputError("Optimal policy is for the fiscal model, which takes no tables.")
    scenario = _scenario(choice, "optimize fiscal --set cut=0.2")
    bounds = _by_name("--instrument", instruments, _range)
    output.show(lastro.optimize(**scenario, instruments=bounds, phases=phases))


def register(app: typer.Typer) -> None:
    """Add the commands to the top level."""
    for function in (sensitivity, optimize):
        command(app, long=True)(function)
