"""Refuse an unknown keyword in the name of the function that the user called."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from estimation.errors import InputError, unknown_name

P = ParamSpec("P")
R = TypeVar("R")


class KeywordError(InputError, TypeError):
    """A function was given a keyword that it does not take."""


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    own = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return [*own, *getattr(function, "_forwarded", ())]


def forwards_to(*targets: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Mark a public function whose ``**keywords`` go to `targets`, after their first argument."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        forwarded = [name for target in targets for name in _keywords(target)[1:]]
        known = dict.fromkeys([*_keywords(function), *forwarded])
        module = function.__module__.partition("._")[0]

        @functools.wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords:
                if name not in known:
                    reason = unknown_name("keyword", name, known)
                    raise KeywordError(f"{module}.{function.__name__}(): {reason}")
            return function(*arguments, **keywords)

        checked._forwarded = forwarded  # type: ignore[attr-defined]
        return checked

    return decorate
