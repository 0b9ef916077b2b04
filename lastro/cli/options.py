"""How commands are declared, and the options that every model shares."""

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from estimation.errors import InputError
from lastro.cli.running import Running

# Options that change nothing in what a job computes.
_INCIDENTAL = ("json", "out", "scheduler")

Seed = Annotated[int, typer.Option(help="Seed of the random draws.")]
Optimizer = Annotated[
    str,
    typer.Option(metavar="NAME", help="bfgs (ours), optax (L-BFGS) or jaxopt (L-BFGS-B)."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter; may repeat."),
]


def command_group(description: str) -> typer.Typer:
    """Make a group of commands with plain, quick help."""
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def command(
    group: typer.Typer, name: str | None = None, *, long: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command. A parameter whose type is a dataclass stands for all its fields.

    A `long` job also takes the options of `Running`, and resumes after an interruption.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        bundles: dict[str, Any] = {}
        flat: list[inspect.Parameter] = []
        for parameter in inspect.signature(function).parameters.values():
            if dataclasses.is_dataclass(parameter.annotation):
                bundles[parameter.name] = parameter.annotation
                flat += inspect.signature(bundles[parameter.name]).parameters.values()
            else:
                flat.append(parameter)
        if long:
            bundles["running"] = Running
            flat += inspect.signature(Running).parameters.values()

        @functools.wraps(function)
        def run(**values: Any) -> None:
            job = [(key, value) for key, value in sorted(values.items()) if key not in _INCIDENTAL]
            built = {
                key: bundle(**{f.name: values.pop(f.name) for f in dataclasses.fields(bundle)})
                for key, bundle in bundles.items()
            }
            with contextlib.ExitStack() as stack:
                if long:
                    stack.enter_context(built.pop("running").in_force(f"{function.__name__}{job}"))
                function(**built, **values)

        keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
        run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        group.command(name)(run)
        return function

    return register


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """Turn ``NAME=VALUE`` texts into numbers, lists of numbers, booleans or words."""
    parsed: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set takes NAME=VALUE, not '{assignment}'.")
        if name in parsed:
            raise InputError(f"--set gives {name} twice.")
        values = [_parse_value(item.strip()) for item in text.strip("[]").split(",")]
        parsed[name] = values if len(values) > 1 or text.startswith("[") else values[0]
    return parsed


def _parse_value(text: str) -> int | float | bool | str:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
