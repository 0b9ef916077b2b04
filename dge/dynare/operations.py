"""Every operation that an expression can hold: its value, and its derivatives."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from dge.dynare.graph import Graph


def _special(name: str) -> Callable[..., Any]:
    def function(xp: Any, a: Any) -> Any:
        if xp is np:
            from scipy import special
        else:
            from jax.scipy import special  # type: ignore[no-redef]
        return getattr(special, name)(a)

    return function


def _named(name: str) -> Callable[..., Any]:
    return lambda xp, *arguments: getattr(xp, name)(*arguments)


def _power(xp: Any, a: Any, b: Any) -> Any:
    if xp is np:
        return np.power(a, b)
    # JAX's derivative in b takes log(a), whose NaN would spread to every other derivative.
    sign = xp.where(b % 2 == 0, 1.0, xp.where(b % 2 == 1, -1.0, xp.nan))
    return xp.where(a < 0, sign, 1.0) * xp.abs(a) ** b


_ELEMENTARY = "exp log sqrt cbrt abs sign floor ceil sin cos tan sinh cosh tanh"
_INVERSE = "sin cos tan sinh cosh tanh"

VALUES: dict[str, Callable[..., Any]] = {
    "+": lambda xp, a, b: a + b,
    "-": lambda xp, a, b: a - b,
    "*": lambda xp, a, b: a * b,
    "/": lambda xp, a, b: a / b,
    "^": _power,
    "<": lambda xp, a, b: 1.0 * (a < b),
    "<=": lambda xp, a, b: 1.0 * (a <= b),
    "==": lambda xp, a, b: 1.0 * (a == b),
    "!=": lambda xp, a, b: 1.0 * (a != b),
    "if": lambda xp, a, b: xp.where(a != 0, b, 0.0),  # Zero even where b is NaN.
    "max": _named("maximum"),
    "min": _named("minimum"),
    **{name: _named(name) for name in _ELEMENTARY.split()},
    **{f"a{name}": _named(f"arc{name}") for name in _INVERSE.split()},
    **{name: _special(name) for name in ("erf", "erfc", "ndtr", "ndtri")},
}


def density(g: "Graph", x: int) -> int:
    """Build the standard normal density."""
    bell = g.apply("exp", g.mul(g.number(-0.5), g.mul(x, x)))
    return g.mul(g.number(1 / math.sqrt(2 * math.pi)), bell)


def partial(g: "Graph", node: int, second: bool) -> int:
    """Build a node's derivative in its first or second argument.

    As in Dynare, ``max`` and ``min`` follow their second argument where the two are equal.
    """
    op, a, b = g.nodes[node]
    one = g.ONE
    match op:
        case "+":
            return one
        case "-":
            return g.number(-1.0) if second else one
        case "*":
            return a if second else b
        case "/":
            return g.neg(g.div(node, b)) if second else g.div(one, b)
        case "^" if second:
            return g.mul(node, g.apply("log", a))
        case "^":
            return g.mul(b, g.apply("^", a, g.sub(b, one)))
        case "max" | "min":
            first = g.apply("<", b, a) if op == "max" else g.apply("<", a, b)
            return g.sub(one, first) if second else first
        case "exp":
            return node
        case "log":
            return g.div(one, a)
        case "sqrt":
            return g.div(g.number(0.5), node)
        case "cbrt":
            return g.div(g.number(1 / 3), g.mul(node, node))
        case "abs":
            return g.apply("sign", a)
        case "sin" | "sinh" | "cosh":
            return g.apply({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[op], a)
        case "cos":
            return g.neg(g.apply("sin", a))
        case "tan" | "tanh":
            return g.apply("+" if op == "tan" else "-", one, g.mul(node, node))
        case "atan" | "atanh":
            return g.div(one, g.apply("+" if op == "atan" else "-", one, g.mul(a, a)))
        case "asin" | "acos":
            root = g.apply("sqrt", g.sub(one, g.mul(a, a)))
            return g.div(one if op == "asin" else g.neg(one), root)
        case "asinh" | "acosh":
            square = g.apply("+" if op == "asinh" else "-", g.mul(a, a), one)
            return g.div(one, g.apply("sqrt", square))
        case "erf" | "erfc":
            height = g.number((2 if op == "erf" else -2) / math.sqrt(math.pi))
            return g.mul(height, g.apply("exp", g.neg(g.mul(a, a))))
        case "ndtr":
            return density(g, a)
        case "ndtri":
            return g.div(one, density(g, node))
    return g.ZERO  # Comparisons and rounding are flat.
