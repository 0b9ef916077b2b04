"""What a reader of the results should know about how the file was read."""

from dge.dynare import vocabulary
from dge.dynare.outline import Statement
from dge.dynare.source import Place
from dge.dynare.statements import Run, whole_option
from dge.dynare.system import FileSystem
from estimation.caller import option
from estimation.words import first_few

_LISTED = 8


def notes(run: Run, chosen: Statement | None, estimating: bool) -> tuple[str, ...]:
    """Say which command was taken, and what was skipped."""
    found, source = [], run.lexer.source
    commands = [s for s in run.outline.statements if s.word in vocabulary.COMMANDS]
    if chosen and len(commands) > 1:
        found.append(
            f"This is the model at {chosen.word} ({source.place(chosen.start)}), number "
            f"{commands.index(chosen) + 1} of the file's {len(commands)} computing commands. "
            f"{option('command', 1 + (chosen is commands[0]))} picks another."
        )
    elif chosen and chosen is not run.outline.statements[-1]:
        found.append(f"What follows {chosen.word} ({source.place(chosen.start)}) is not run.")
    if chosen and chosen.word == "estimation" and not estimating:
        found.append("Parameters have the values that the file assigns, not its estimates.")
    if skipped := [f"{word} ({place})" for word, place in dict.fromkeys(run.space.skipped)]:
        found.append(f"Skipped, with no effect on the model: {first_few(skipped)}.")
    if chosen and chosen.word == "stoch_simul" and run.space.options.get("periods"):
        found.append(
            "Moments are exact, where Dynare's periods option takes them from a simulation."
        )
    return tuple(found)


def uncalibrated(names: list[str]) -> str:
    """Say which parameters have only the value from which their estimation starts."""
    return (
        f"The file assigns no value to {first_few(names)}, so the starting values of "
        "estimated_params stand in. They are not estimates."
    )


def warnings(run: Run, system: FileSystem, word: str, place: Place) -> tuple[str, ...]:
    """Say where the answer may not be the one that the file's author meant."""
    options, outline = run.space.options, run.outline
    found = [
        f"{where}: as in Dynare, this sets a MATLAB variable and not the parameter {name}. Assign "
        "the parameter on a line of its own, after its declaration and outside verbatim."
        for name, where in list(run.space.shadowed.items())[:_LISTED]
    ]
    for where in run.lexer.misread[:1]:
        found.append(
            f"{where}: as in Dynare, a number such as 1d-1 loses its exponent in arithmetic with "
            "other numbers. Write 1e-1."
        )
    order = whole_option(options, "order", 2, 1, 100, place) if word == "stoch_simul" else 1
    if order > 1 and not system.is_linear:
        default = "" if "order" in options else ", which is Dynare's default"
        found.append(
            f"{place}: stoch_simul is of order {order}{default}. lastro solves the first order, "
            "which leaves out the effects of risk, so its responses and moments differ."
        )
    for name in ("one_sided_hp_filter", "bandpass_filter"):
        if options.get(name) and word == "stoch_simul":
            found.append(f"{place}: lastro has no {name}, so its moments are of unfiltered series.")
    bounds = [equation.place for equation in outline.model.equations if equation.bound]
    if bounds and system.bounded is system:
        found.append(
            f"{bounds[0]}: as in Dynare, the complementarity condition is ignored, since only "
            "perfect_foresight_solver(lmmcp) imposes it."
        )
    if system.exact and not system.checked:
        found.append("The file turns off the check of its steady state, so none is made.")
    return tuple(found)
