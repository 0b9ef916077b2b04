"""The public surface, as flat facts that can be added to but not taken away."""

import dataclasses
import inspect

import typer

import lastro
from lastro.cli import app


def _arguments(name, function):
    facts = {}
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = f"{place} " if p.kind == p.POSITIONAL_OR_KEYWORD else ""
        default = "required" if p.default is p.empty else repr(p.default)
        variadic = p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        facts[f"{name}({p.name})"] = "any" if variadic else position + default
    return facts


def _members(name, value):
    facts = {name: "exists"}
    if inspect.ismodule(value):
        for member in value.__all__:
            facts |= _members(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value) and not issubclass(value, Exception):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for member in {*dir(value), *(field.name for field in fields)} - {*dir(tuple)}:
            if not member.startswith("_"):
                facts |= _members(f"{name}.{member}", getattr(value, member, None))
    elif inspect.isfunction(value):
        facts |= _arguments(name, value)
    return facts


def commands(name="lastro", command=None):
    """Every command and group, by its full name."""
    command = command or typer.main.get_command(app)
    found = {name: command}
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(f"{name} {word}", child)
    return found


def surface():
    facts = _members("lastro", lastro)
    for name, command in commands().items():
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                facts[f"$ {name} {flag}"] = "required" if option.required else repr(option.default)
    return facts
