"""Check the parameters that a user declares, and the values that they fix."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation import parameters
from estimation.bayes.priors import FLAT, parse_prior
from estimation.errors import InputError, require_count, require_number, unknown_name
from estimation.labels import element_labels
from estimation.parameters import Space

MOST_ELEMENTS = 2000
_WIDE = 1e4  # A range longer than this is searched as if it had no end.


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A parameter of your own model, for `lastro.estimate`. A dictionary of these keys will do.

    Parameters
    ----------
    lower, upper : float
        Its range, ends included. Either may be infinite.
    shape : int or pair of int, optional
        For a vector or a matrix.
    start : float or array, optional
        A likely value. Give one if the parameter is far from 1 in size.
    prior : str, optional
        For the posterior: ``"normal(mean, sd)"``, ``"beta(a, b)"``, ``"gamma(shape, scale)"``,
        ``"inverse_gamma(shape, scale)"``, ``"lognormal(median, sd_of_log)"`` or
        ``"uniform(lower, upper)"``. By default, flat over the range.
    meaning : str, optional
        What the report calls it.
    descending : bool
        Keep a vector in order, highest first. This stops hidden states from swapping names.

    Examples
    --------
    >>> lastro.Parameter(0, 1, shape=2, start=0.9, prior="beta(8, 2)").shape
    2
    """

    lower: float = -math.inf
    upper: float = math.inf
    _: dataclasses.KW_ONLY
    shape: int | tuple[int, ...] = ()
    start: ArrayLike | None = None
    prior: str | None = None
    meaning: str = ""
    descending: bool = False


def _as_declaration(name: str, given: Any) -> Parameter:
    if isinstance(given, Parameter):
        return given
    if isinstance(given, Mapping):
        known = [field.name for field in dataclasses.fields(Parameter)]
        for key in given.keys() - known:
            raise unknown_name(f"key in the declaration of {name},", key, known)
        return Parameter(**given)
    if isinstance(given, tuple | list) and len(given) == 2:
        return Parameter(*given)
    raise InputError(
        f"{name} must be declared as (lower, upper) or as a lastro.Parameter, not as "
        f"{repr(given)[:60]}."
    )


def _end(name: str, value: Any, missing: float) -> float:
    if value is None or (isinstance(value, numbers.Real) and value == missing):
        return missing
    return require_number(f"A limit of {name}", value)


def _values(what: str, value: Any, shape: tuple[int, ...], lower: float, upper: float) -> Any:
    try:
        array = np.broadcast_to(np.asarray(value, float), shape)
    except (TypeError, ValueError):
        wanted = f"one number, or numbers in the shape {shape}" if shape else "a number"
        raise InputError(f"{what} must be {wanted}, not {repr(value)[:60]}.") from None
    for number in array.ravel().tolist():
        require_number(what, number, lower, upper, "[]")
    return array


def _checked(name: object, given: Any) -> parameters.Parameter:
    if not isinstance(name, str) or not name.strip() or set(name) & set("[]"):
        raise InputError(f"A parameter's name must be text without brackets, not {name!r}.")
    declared = _as_declaration(name, given)
    lower, upper = _end(name, declared.lower, -math.inf), _end(name, declared.upper, math.inf)
    if not lower < upper:
        raise InputError(
            f"The range of {name} needs its lower end first, not ({lower:g}, {upper:g}). To hold "
            "it at a value, use fixed=."
        )
    sizes = declared.shape if isinstance(declared.shape, tuple | list) else [declared.shape]
    shape = tuple(require_count(f"The shape of {name}", n, 1, MOST_ELEMENTS) for n in sizes)
    if len(shape) > (1 if declared.descending else 2):
        raise InputError(f"{name} has too many axes: the most is two, or one if descending.")
    start = declared.start
    if start is not None:
        start = _values(f"The start of {name}", start, shape, lower, upper)
    scale: dict[str, Any] = {}
    if _WIDE < upper - lower < math.inf:
        origin = min(max(0.0, lower), upper)
        size = 0.0 if start is None else float(np.abs(start - origin).max())
        scale = {"origin": origin, "unit": (size or 1.0) * (1.0 if lower < 0 < upper else 0.01)}
    return parameters.Parameter(
        name,
        lower,
        upper,
        shape,
        start=start,
        prior=parse_prior(declared.prior or FLAT, name)[0],
        meaning=str(declared.meaning),
        descending=bool(declared.descending and shape),
        **scale,
    )


def declared_space(declarations: object) -> Space:
    """Check every declaration."""
    if not isinstance(declarations, Mapping) or not declarations:
        raise InputError("parameters must map each name to its range, as in {'sd': (0, 10)}.")
    space = Space(tuple(_checked(name, given) for name, given in declarations.items()))
    if (count := sum(math.prod(shape) for _, shape in space.shapes)) > MOST_ELEMENTS:
        raise InputError(f"{count:,} parameters are too many: the limit is {MOST_ELEMENTS:,}.")
    return space


def fixed_elements(space: Space, fixed: object) -> dict[str, float]:
    """Check values for whole parameters or for their elements, and give them by label."""
    if not isinstance(fixed, Mapping | None):
        raise InputError("fixed must be a dictionary, such as {'nu': 5}.")
    owners = {label: (p, ()) for p in space.parameters for label in p.labels}
    owners |= {p.name: (p, p.shape) for p in space.parameters}
    held: dict[str, float] = {}
    for key, value in (fixed or {}).items():
        if (label := key if key in owners else str(key).replace(" ", "")) not in owners:
            raise unknown_name("parameter", key, owners)
        parameter, shape = owners[label]
        values = _values(label, value, shape, parameter.lower, parameter.upper)
        held |= zip(element_labels(label, shape), values.ravel().tolist(), strict=True)
    for parameter in space.parameters:
        values = [held[label] for label in parameter.labels if label in held]
        if parameter.descending and values != sorted(values, reverse=True):
            raise InputError(f"{parameter.name} must be listed highest first, not as {values}.")
    return held
